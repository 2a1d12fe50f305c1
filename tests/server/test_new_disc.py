"""A server whose disc is replaced."""

import errno
import os
import re
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from browsing import browser, expect, page_of  # noqa: F401
from drawing import draw
from mapdisc.engine.watch import Watch
from mapdisc_compiler import compile
from mapdisc_formats.disc.container import HEADER_SIZE
from mapdisc_formats.errors import NoRoute
from replacing import copied, flipped, needs_proc, old_files, replace, wait_until
from serving import TOWN, WAYS, Served, compile_town, serve_command


@pytest.fixture(scope="module")
def discs(tmp_path_factory):
    """The town, the same with High Street renamed and Low Road gone, and their points."""
    folder = tmp_path_factory.mktemp("discs")
    old, at = compile_town(folder)
    ways = {**WAYS, "ABCD": {"highway": "primary", "name": "New Street"}}
    del ways["FGHI"]
    draw(folder / "new.osm", TOWN, ways, metres=400)
    compile(folder / "new.osm", folder / "new.disc")
    return old, folder / "new.disc", at


@contextmanager
def telling_server(disc):
    with subprocess.Popen(serve_command(disc, "--port", "0"), stderr=subprocess.PIPE, text=True) as process:
        try:
            yield Served(process, int(re.search(r"http://127\.0\.0\.1:(\d+)/", process.stderr.readline())[1]))
            process.terminate()
            assert (process.stderr.read(), process.wait(30)) == ("", 0)
        finally:
            process.kill()


@needs_proc
def test_no_request_fails_and_each_is_answered_from_one_disc(discs, tmp_path):
    (old, new, at), is_over = discs, threading.Event()
    path, ends = copied(old, tmp_path), "{1},{0};{3},{2}".format(*at["A"], *at["D"])

    def names():
        reply = server.ask(f"/route/v1/driving/{ends}?steps=true&hints=old;old")
        assert reply.status == 200
        (name,) = {step["name"] for step in reply.json["routes"][0]["legs"][0]["steps"]}
        return name

    def keep_asking():
        seen = []
        while not is_over.is_set():
            seen.append(names())
            for url in f"/table/v1/driving/{ends}", "/tiles/9/267/173.pbf", "/search?q=Mill+Lane":
                assert server.ask(url).status == 200
            closing = {"start": at["A"], "end": at["D"], "closures": [at["L"]]}
            assert server.ask("/page/routes", closing).status == 200
        return seen

    with telling_server(path) as server, ThreadPoolExecutor(4) as clients:
        asking, told = [clients.submit(keep_asking) for _ in range(4)], server.process.stderr.readline
        try:
            replace(path, new)
            assert told().startswith(f"Took up the new {path}") and names() == "New Street"
            replace(path, old, flipped)
            assert re.match("The disc in use stays: .* is damaged", told()) and names() == "New Street"
            replace(path, old)
            assert told().startswith("Took up") and names() == "High Street"
        finally:
            is_over.set()
        assert all(set(each.result()) == {"High Street", "New Street"} for each in asking)
        wait_until(lambda: not old_files(server.process.pid, path))


def test_an_open_page_shows_the_new_disc(discs, tmp_path, browser):
    (old, new, at), picture = discs, "document.getElementById('canvas').toDataURL()"
    path, ends = copied(old, tmp_path), "start={},{}&end={},{}".format(*at["A"], *at["D"])

    def settled(page, street):
        expect(page.locator("#steps")).to_contain_text(street)
        for part in "#answer", "#canvas":
            expect(page.locator(part)).to_have_attribute("aria-busy", "false")

    with telling_server(path) as server, page_of(browser, server.url, ends) as page:
        settled(page, "High Street")
        before = page.evaluate(picture)
        replace(path, new)
        assert server.process.stderr.readline().startswith("Took up")
        with page.expect_request("**/page/roads"):
            settled(page, "New Street")
        wait_until(lambda: page.evaluate(picture) != before)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path, new: replace(path, new, flipped), "does not match its checksum"),
        (lambda path, new: replace(path, new, lambda data: data[:-9]), "truncated"),
        (lambda path, new: replace(path, new, lambda data: b""), "empty"),
        (lambda path, new: replace(path, new, lambda data: data[:8] + b"\x02" + data[9:]), "newer format"),
        (lambda path, new: path.unlink(), "No such file"),
        (lambda path, new: (path.unlink(), os.mkfifo(path)), "not a file"),
    ],
)
def test_what_is_no_whole_disc_is_told_of_once_and_a_later_one_is_taken(discs, tmp_path, spoil, cause):
    (old, new, at), offers = discs, []
    path = copied(old, tmp_path)

    def take(open_map):
        offers.append(open_map)
        return True

    with Watch(path, "1MiB") as watch:
        spoil(path, new)
        (news,) = filter(None, (watch.step(take) for _ in range(5)))
        assert cause in news and not offers and watch.maps[0].plans([at["F"], at["I"]])[0].steps[0].name == "Low Road"
        replace(path, new)
        assert watch.step(take).startswith("Took up") and watch.maps == offers


def test_a_card_that_fails_under_the_new_disc_is_told_of(discs, tmp_path, monkeypatch):
    path, read = copied(discs[0], tmp_path), os.pread

    def failing(descriptor, size, offset):
        if offset == HEADER_SIZE:
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        return read(descriptor, size, offset)

    with Watch(path, "1MiB") as watch:
        replace(path, discs[1])
        monkeypatch.setattr(os, "pread", failing)
        assert watch.step(bool) + watch.step(bool) == f"The disc in use stays: cannot read {path}: Input/output error"


def test_a_copy_that_is_under_way_is_not_complained_of(discs, tmp_path):
    path, data = copied(discs[0], tmp_path), discs[1].read_bytes()
    with Watch(path, "1MiB") as watch:
        path.unlink()
        for size in 0, 100, len(data) - 1:
            path.write_bytes(data[:size])
            assert watch.step(bool) == ""
        path.write_bytes(data)
        assert watch.step(bool).startswith("Took up")


def test_a_disc_that_has_to_wait_holds_no_cache_and_says_why_once(discs, tmp_path):
    (old, new, at), reads = discs, []
    path = copied(old, tmp_path)

    def refuse(open_map):
        reads.append(open_map.plans([at["A"], at["D"]])[0].stats.reads)
        raise NoRoute("not yet")

    with Watch(path, "1MiB") as watch:
        replace(path, new)
        assert [watch.step(refuse) for _ in range(3)] == [f"The new {path} has to wait: not yet", "", ""]
        assert reads[0] and len(set(reads)) == 1
        assert watch.step(bool).startswith("Took up")
