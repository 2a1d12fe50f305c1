"""`mapdisc navigate` with a real gpsd, a pseudo-terminal and a log, and its page in headless Chromium."""

import http.client
import os
import shutil
import subprocess
import sys
import time
from contextlib import closing
from datetime import timedelta

import pytest

from browsing import PHONE, browser, expect, page_of  # noqa: F401
from mapdisc.navigator.prompts import Prompt
from mapdisc.navigator.voice import Voice
from receivers import NOON, fake_gpsd, free_port, log_of, moment, navigating

pytest.importorskip("gpsdclient", reason="the extra gps is not installed")


def written(point):
    return "{},{}".format(*point)


def log_file(folder, fixes, start=NOON):
    (folder / "log.nmea").write_bytes(b"".join(log_of(fixes, start)))
    return folder / "log.nmea"


class Plug:
    """A pseudo-terminal under a steady name, as udev gives a receiver."""

    def __init__(self, path):
        self.path, self.seconds = path, 0

    def insert(self):
        self.own, self.other = os.openpty()
        os.set_blocking(self.own, False)
        self.path.unlink(missing_ok=True)
        self.path.symlink_to(os.ttyname(self.other))

    def pull(self):
        os.close(self.own), os.close(self.other)
        self.path.unlink()

    def sending(self, point, heading=90, speed=14.0):
        def send():
            self.seconds += 1
            os.write(self.own, moment(point, heading, NOON + timedelta(seconds=self.seconds), speed))

        return send


@pytest.fixture
def plug(tmp_path):
    plug = Plug(tmp_path / "gps0")
    plug.insert()
    yield plug
    plug.pull()


def is_at(point):
    return lambda state: state["signal"] == "fix" and state["position"] == pytest.approx(point, abs=3e-5)


@pytest.mark.skipif(not shutil.which("gpsfake"), reason="there is no gpsfake on PATH")
def test_a_trip_through_gpsd_goes_on_after_its_restart_and_arrives(town, tmp_path):
    disc, at, along = town
    port, options = free_port(), ("--to", written(at["J"]), "--state", tmp_path / "state")
    with navigating(disc, "--gps", f"gpsd://127.0.0.1:{port}", *options) as navigator:
        assert navigator.state()["signal"] == "no_receiver"
        with fake_gpsd(log_file(tmp_path, [(at["a"], 90)] * 5000), port, 0.03):
            navigator.until(lambda state: "trip" in state)
        navigator.until(lambda state: state["signal"] != "fix")
        fixes = [*[(at["a"], 90)] * 60, *along("aCJ"), *[(at["J"], 180)] * 99]
        with fake_gpsd(log_file(tmp_path, fixes, NOON + timedelta(hours=1)), port, 0.02):
            navigator.until(lambda state: state["arrived"])
    assert "Turn right onto JC Road" in navigator.said and "Waiting for the receiver (gpsd at" in navigator.complaints


def test_an_unplugged_receiver_is_waited_for_and_a_power_cut_loses_nothing(town, tmp_path, plug):
    disc, at, _ = town
    options = "--gps", plug.path, "--state", tmp_path / "state"
    with navigating(disc, *options) as navigator:
        navigator.until(is_at(at["A"]), meanwhile=plug.sending(at["A"]))
        assert navigator.ask("go", point=at["D"], label="Work").status == 200
        assert navigator.ask("avoid", avoid=["toll"]).status == 200
        plug.pull()
        navigator.until(lambda state: state["signal"] != "fix")
        plug.insert()
        navigator.until(is_at(at["a"]), meanwhile=plug.sending(at["a"]))
        navigator.process.kill()
    with navigating(disc, *options) as navigator:
        state = navigator.until(lambda state: "trip" in state, meanwhile=plug.sending(at["C"]))
        assert (state["goal"]["label"], state["avoid"], state["trip"]["distance_left"]) == (
            "Work",
            ["toll"],
            pytest.approx(560, abs=2),
        )
        assert state["time"].startswith("2026-06-01T10:")
        assert [place["label"] for place in navigator.ask("recent").json["places"]] == ["Work"]


def test_another_site_can_neither_call_the_controls_nor_see_the_car(town, tmp_path):
    disc, at, along = town
    with navigating(
        disc, "--gps", log_file(tmp_path, along("Aa")), "--speed", 0, "--to", written(at["D"])
    ) as navigator:
        navigator.until(lambda state: state["signal"] == "log_ended")
        own = f"127.0.0.1:{navigator.server.port}"

        def status(method, path, **headers):
            with closing(http.client.HTTPConnection("127.0.0.1", navigator.server.port, timeout=60)) as connection:
                connection.request(
                    method, path, b"{}" * (method == "POST"), {k.replace("_", "-"): v for k, v in headers.items()}
                )
                reply = connection.getresponse()
                assert not reply.headers["Access-Control-Allow-Origin"]
                return reply.status

        for foreign in (
            {"Origin": "http://other.example"},
            {"Origin": "null"},
            {"Origin": "http://127.0.0.1:1"},
            {"Sec_Fetch_Site": "cross-site"},
            {"Host": "other.example", "Origin": "http://other.example"},
        ):
            assert [status(*asked, **foreign) for asked in (("POST", "/car/stop"), ("GET", "/car/states"))] == [
                403,
                403,
            ]
        assert status("GET", "/car/stop") != 200 and status("GET", "/tiles.json") == 200 and "trip" in navigator.state()
        for control, fields in (
            ("go", {"point": "x"}),
            ("avoid", {"avoid": [1]}),
            ("choose", {}),
            ("detour", {}),
            ("x", {}),
        ):
            assert navigator.ask(control, **fields).status == 400
        assert status("POST", "/car/stop", Origin=f"http://{own}") == 200 and "trip" not in navigator.state()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--gps", "no-such.nmea"], "No such file"),
        (["--gps", "gpsd://127.0.0.1:port"], "gpsd://HOST:PORT"),
        (["--voice"], "needs the program espeak-ng"),
        (["--to", "Nowhere Avenue"], "Nowhere Avenue"),
        (["--language", "xx"], "language"),
    ],
)
def test_a_bad_option_is_refused_at_the_start(town, tmp_path, options, cause):
    log = log_file(tmp_path, town[2]("Aa"))
    command = [sys.executable, "-m", "mapdisc", "navigate", town[0], "--port", "0", "--gps", log, *options]
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=60, env=os.environ | {"PATH": ""}, check=False
    )
    assert done.returncode in (1, 2) and cause in done.stderr and done.stderr.count("\n") == 1


def test_the_voice_gets_text_alone_and_drops_what_is_overtaken(tmp_path, monkeypatch):
    (tmp_path / "espeak-ng").write_text(f'#!/bin/sh\necho "$* < $(cat)" >>{tmp_path}/heard\nexec sleep 60\n')
    (tmp_path / "espeak-ng").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")

    def heard(count):
        deadline = time.monotonic() + 30
        while len(lines := (tmp_path / "heard").read_text().splitlines()) < count and time.monotonic() < deadline:
            time.sleep(0.02)
        return lines

    (tmp_path / "heard").touch()
    with closing(Voice("en")) as voice:
        voice.speak(Prompt("--path=/x [[h@loU]] <b>\x01100S", False))
        heard(1)
        voice.speak(Prompt("in a kilometre", False))
        voice.speak(Prompt("now", True))
        assert heard(2) == ["-v en -b 1 --stdin < --path=/x   h@loU    b  100S", "-v en -b 1 --stdin < now"]


@pytest.mark.parametrize(
    "device", [{"viewport": {"width": 800, "height": 480}, "has_touch": True}, PHONE], ids=["pi", "phone"]
)
def test_a_trip_by_touch(town, tmp_path, plug, browser, device):
    disc, at, _ = town
    with (
        navigating(disc, "--gps", plug.path, "--state", tmp_path / "state") as navigator,
        page_of(browser, navigator.server.url, **device) as page,
    ):
        navigator.until(is_at(at["a"]), meanwhile=plug.sending(at["a"], speed=0))
        expect(page.locator("#limit")).to_have_text("50")
        page.tap("#where")
        if page.locator("#keys").is_visible():
            for key in "pump":
                page.locator("#keys").get_by_text(key, exact=True).tap()
        else:
            page.fill("#text", "pump")
        page.locator("#places button", has_text="Last Pump").tap()
        expect(page.locator("#instruction")).to_contain_text("Turn right onto --path=/tmp [[h@loU]] <img")
        expect(page.locator("#arrival")).to_contain_text("12:0")
        page.tap("#open-menu")
        page.get_by_role("button", name="Tolls").tap()
        expect(page.get_by_role("button", name="Tolls")).to_have_attribute("aria-pressed", "true")
        page.tap("#alternatives")
        page.locator("#choices button").first.tap()
        navigator.until(is_at(at["u"]), meanwhile=plug.sending(at["u"]))
        expect(page.locator("#lanes svg")).to_have_count(2)
        expect(page.locator("#then-road")).to_have_text("Last Lane")
        expect(page.locator("#status")).to_contain_text("estimate")
        page.tap("#open-menu")
        page.tap("#colours")
        expect(page.locator("html")).to_have_class("night")
        page.tap("#open-menu")
        page.tap("#stop")
        page.tap("#where")
        expect(page.locator("#places")).to_contain_text("Last Pump")
