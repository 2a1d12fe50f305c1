"""A disc appears whole or not at all, whatever happens to its compile."""

import json
import os
import re
import shutil
import signal
from pathlib import Path

import pytest

import errands
import mapdisc
import mapdisc_compiler
from mapdisc_compiler import pipeline
from mapdisc_workbench.demo.region import DEMO_END, DEMO_START

# Holds a compile when nearly all of its disc is written.
PAUSE = """
import signal, time
from mapdisc_formats.disc.container import ContainerWriter
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
def pause(*_):
    print("paused", flush=True)
    for _ in range(6000):  # in short naps, since a signal just before a blocking call waits for its end
        time.sleep(0.02)
ContainerWriter.finish = pause
"""
IN_PIECES = f"""
sys.path.insert(0, {os.path.dirname(errands.__file__)!r})
import errands, pytest
errands.in_pieces(pytest.MonkeyPatch())
"""
# Kills it as the second region has been drafted.
KILL = """
import os, signal
from mapdisc_compiler.stages import Stages
def count(self, done, total, left):
    if self._starts[-1][0] == "costing route edges" and done == 2:
        os.kill(os.getpid(), signal.SIGKILL)
Stages.count = count
"""


@pytest.fixture
def older(hostile, tmp_path):
    """A disc that must stay as it is, and alone in its folder."""
    path = Path(shutil.copy(hostile.disc, tmp_path / "map.disc"))
    yield path
    assert os.listdir(tmp_path) == ["map.disc"]
    assert path.read_bytes() == Path(hostile.disc).read_bytes()


def test_a_failed_compile(cli, demo_map, older):
    cli("compile", demo_map, "-o", older, "--levels", "many", "--report", older.with_name("report.json")).failure(2)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_an_interrupted_compile(spawn, demo_map, older, number):
    with spawn("compile", demo_map, "-o", older, before=PAUSE) as child:
        assert child.stdout.readline() == "paused\n" and len(os.listdir(older.parent)) == 2
        child.send_signal(number)
        assert (child.wait(60), child.stderr.read()) == (128 + number, "")


def test_a_killed_compile_leaves_no_litter_after_the_next(cli, spawn, demo_map, hostile, older):
    content = older.read_bytes()
    again = "compile", Path(hostile.disc).with_suffix(".osm"), "-o", older, "--timezone", "America/Sao_Paulo"
    with spawn("compile", demo_map, "-o", older, before=PAUSE) as child:
        assert child.stdout.readline() == "paused\n"
        assert "another run" in cli(*again).failure(2)
        child.kill()
    assert older.read_bytes() == content and len(os.listdir(older.parent)) == 2
    assert cli(*again).status == 0


def test_a_full_disk(process, demo_map, older):
    # Under the limit Python would cache a module cut short, and every later import of it would fail.
    limit = "sys.dont_write_bytecode = True; import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))"
    assert "File too large" in process("compile", demo_map, "-o", older, before=limit).failure(2)


def test_a_compile_in_workers_goes_on_after_a_full_disk_and_a_kill(
    cli, process, demo_map, older, tmp_path_factory, monkeypatch
):
    folder = tmp_path_factory.mktemp("work")
    command = "compile", demo_map, "--profiles", "city", "--scratch", folder
    limit = "sys.dont_write_bytecode = True; import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))"
    message = process(*command, "-o", older, "--jobs", 1, before=IN_PIECES + limit).failure(2)
    assert "cannot write in the scratch folder" in message and "File too large" in message
    new = shutil.copy(older, folder / "new.disc")
    assert process(*command, "-o", new, "--jobs", 2, before=IN_PIECES + KILL).status == -signal.SIGKILL
    assert new.read_bytes() == older.read_bytes()

    errands.in_pieces(monkeypatch)
    outcome = cli(*command, "-o", new, "--jobs", 1, "--memory", "600MiB", "--report", folder / "report.json")
    report = json.loads((folder / "report.json").read_text())
    assert "tasks reused from the scratch folder" in outcome.out
    assert 2 * report["regions"] + 2 < report["tasks"]["reused"] < report["tasks"]["total"]
    monkeypatch.setattr(pipeline, "is_small", lambda paths: True)
    mapdisc_compiler.compile(demo_map, folder / "alone.disc", profiles="city")
    assert new.read_bytes() == (folder / "alone.disc").read_bytes()


def test_the_memory_that_is_asked_for_will_do(process, demo_map, demo, tmp_path):
    command = "compile", demo_map, "-o", tmp_path / "map.disc", "--profiles", "typical", "--memory"
    needed = re.search(r"8 MiB of memory is too little: .* needs --memory (\w+)", process(*command, "8MiB").failure(2))
    assert not os.listdir(tmp_path) and process(*command, needed[1]).status == 0
    assert (tmp_path / "map.disc").read_bytes() == Path(demo.disc).read_bytes()


def test_recompiling_does_not_disturb_a_reader(cli, demo, hostile, tmp_path):
    path = shutil.copy(demo.disc, tmp_path / "map.disc")
    with mapdisc.open(path) as replaced, mapdisc.open(demo.disc) as original:
        assert cli("compile", Path(hostile.disc).with_suffix(".osm"), "-o", path).status == 0
        assert replaced.route(DEMO_START, DEMO_END).coordinates == original.route(DEMO_START, DEMO_END).coordinates
        replaced.verify()
    assert cli("route", path, *hostile[1:]).status == 0
