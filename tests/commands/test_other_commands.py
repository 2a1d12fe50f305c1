import json
import os
import pty
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import mapdisc


def test_help_lists_the_commands_and_the_reference_has_every_option(cli):
    commands = re.findall(r"^  ([a-z]+)  ", cli("--help").out, re.M)
    assert {"compile", "route", "serve"} < set(commands) and cli().out == cli("--help").out
    reference = (Path(__file__).parents[2] / "docs" / "commands.md").read_text(encoding="utf-8")
    for name in commands:
        status, out, _ = cli(name, "--help")
        assert status == 0 and f"mapdisc {name}" in reference
        assert [option for option in re.findall(r"--[a-z-]+[a-z]", out) if option not in reference] == []


def test_the_module_runs_and_knows_its_version():
    out = subprocess.check_output([sys.executable, "-m", "mapdisc", "--version"], text=True)
    assert out == f"mapdisc {mapdisc.__version__}\n"


def test_an_unknown_command_gets_a_suggestion(cli):
    assert "'route'" in cli("rout").failure(2)


def test_demo_compiles_and_prints_a_timed_route(cli, tmp_path):
    status, out, err = cli("demo", tmp_path / "new" / "folder")
    assert (status, err) == (0, "")
    assert "Latest likely" in out and "Arrive at your destination" in out
    assert sorted(os.listdir(tmp_path / "new" / "folder")) == ["demo.disc", "demo.gpx", "demo.osm"]
    assert "demo.osm" in cli("demo", tmp_path / "new" / "folder" / "demo.osm").failure(2)


def test_demo_overwrites_only_its_own_map(cli, demo_map, tmp_path):
    (tmp_path / "demo.osm").write_text("<osm>mine</osm>")
    assert "overwritten" in cli("demo", tmp_path).failure(2)
    assert (tmp_path / "demo.osm").read_text() == "<osm>mine</osm>"
    (tmp_path / "demo.osm").write_bytes(demo_map.read_bytes())
    assert cli("demo", tmp_path).status == 0


def test_compile_sums_up_its_report(cli, south, tmp_path):
    source = Path(south[0]).with_suffix(".osm")
    status, out, err = cli("compile", source, "-o", tmp_path / "a.disc", "--report", tmp_path / "report.json")
    report = json.loads((tmp_path / "report.json").read_text())
    assert (status, err) == (0, "")
    assert f"{report['junctions']} junctions, {report['edges']} edges" in out and report["findings"]
    for finding in report["findings"]:
        assert f"{finding['count']} {finding['action']}: {finding['cause']}" in out


def test_compile_hands_on_every_option(cli, monkeypatch):
    def record(inputs, output, progress, **options):
        raise mapdisc.InputError(json.dumps([inputs, output, options]))

    monkeypatch.setattr("mapdisc_compiler.compile", record)
    names = ["profiles", "links", "timezone", "vehicle", "mapping", "partitioner", "levels", "objective", "report"]
    options = {name: name.upper() for name in names} | {"epsilon": 0.5, "delay_per_sigma": 2.5, "jobs": 3, "seed": 4}
    typed = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    line = cli("compile", "a", "b", "-o", "c", *typed).failure(2)
    assert json.loads(line.removeprefix("mapdisc: ")) == [["a", "b"], "c", options]


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("MAP", "--output"),
        ("missing.osm -o a.disc", "missing.osm"),
        ("empty.osm -o a.disc", "road"),
        ("MAP -o missing/a.disc", "missing/a.disc"),
        ("MAP -o .", "folder"),
        ("empty.osm -o empty.osm", "empty.osm"),
        ("MAP -o a.disc --timezone Mars/Olympus", "Mars/Olympus"),
        ("MAP -o a.disc --partitioner magic", "magic"),
        ("MAP -o a.disc --jobs 0", "jobs"),
        ("MAP -o a.disc --profiles missing.csv", "missing.csv"),
    ],
)
def test_compile_refuses_bad_input(cli, south, tmp_path, monkeypatch, typed, cause):
    monkeypatch.chdir(tmp_path)
    Path("empty.osm").write_text('<osm version="0.6"><node id="1" lat="1" lon="1"/></osm>')
    words = [Path(south[0]).with_suffix(".osm") if word == "MAP" else word for word in typed.split()]
    assert cause in cli("compile", *words).failure(2)
    assert os.listdir() == ["empty.osm"]


def test_compile_shows_its_stages_on_a_terminal(cli, demo_map, tmp_path, monkeypatch):
    screen, terminal = pty.openpty()
    with open(screen, "rb", buffering=0) as shown, open(terminal, "w") as stderr, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stderr)
        assert cli("compile", demo_map, "-o", tmp_path / "a.disc").status == 0
        assert re.search(rb"reading the map \.\.\. +\d+\.\d s\r\n", shown.read(4096))


def test_info(cli, demo):
    info = json.loads(cli("info", demo.disc, "--format", "json").out)
    assert all(info[name] > 0 for name in ("format_version", "junctions", "edges", "cells", "levels", "profiles"))
    assert 0.9 * info["bytes"] < sum(info["sections"].values()) < info["bytes"] == os.path.getsize(demo.disc)
    text = cli("info", demo.disc).out
    assert re.search(rf"^edges +{info['edges']:,}$", text, re.M) and all(name in text for name in info["sections"])
    assert re.search(r"^calendar until +20\d\d$", text, re.M)


def test_verify_tells_a_whole_disc_from_a_damaged_one(cli, demo, tmp_path):
    assert cli("verify", demo.disc).status == 0
    content = bytearray(Path(demo.disc).read_bytes())
    content[len(content) // 2] ^= 1
    (tmp_path / "a.disc").write_bytes(content)
    assert "damaged" in cli("verify", tmp_path / "a.disc").failure(3)


@pytest.mark.parametrize("command", ["info", "verify", "route", "day", "batch"])
def test_a_missing_file_is_bad_input_and_a_wrong_one_a_bad_disc(cli, demo, demo_map, tmp_path, command):
    rest = {"route": demo[1:], "day": demo[1:], "batch": ["pairs.csv"]}.get(command, [])
    (tmp_path / "short.disc").write_bytes(Path(demo.disc).read_bytes()[:-100])
    for path, status in (tmp_path / "missing", 2), (tmp_path, 2), (demo_map, 3), (tmp_path / "short.disc", 3):
        assert str(path) in cli(command, path, *rest).failure(status)


def test_a_closed_pipe_is_no_error_to_show(process, demo):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe:
        assert process("route", *demo, stdout=pipe) == (141, "", "")


def test_closed_streams_leave_the_exit_status(process, demo):
    assert process("route", *demo, before="sys.stdout = sys.stderr = None") == (0, "", "")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no device that is always full")
def test_output_to_a_full_disk_gets_one_line(process, demo):
    with open("/dev/full", "w") as full:
        assert "No space left" in process("route", *demo, stdout=full).failure(2)


def test_ctrl_c_shows_no_traceback(spawn, demo):
    listening = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    with spawn("batch", demo.disc, "-", stdin=subprocess.PIPE, before=listening) as child:
        print("from_lat,from_lon,to_lat,to_lon", file=child.stdin, flush=True)
        child.stdout.readline()
        child.send_signal(signal.SIGINT)
        # This ends the input too: a signal that comes just before a read is seen only once that returns.
        assert (child.communicate(timeout=60), child.returncode) == (("", ""), 130)
