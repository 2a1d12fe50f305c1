"""Made-up tasks, in a module that workers can import."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from mapdisc_compiler.work import Task, open_workshop
from mapdisc_formats.errors import InputError

MIB = 1 << 20


def workshop_in(folder, **options):
    return open_workshop(**{"scratch": folder / "scratch", "output": folder / "map.disc", "jobs": 2} | options)


def tasks(*arguments, memory=0):
    return [Task(own if isinstance(own, tuple) else (own,), memory) for own in arguments]


def until(is_so, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := is_so()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def numbers(store, count):
    """A handle of a handle."""
    return store.put([store.put(np.arange(count))])


def total(store, kept):
    return int(store.get(store.get(kept)[0]).sum())


def totals(workshop, counts):
    return workshop.run("adding", total, tasks(*workshop.run("counting", numbers, tasks(*counts))))


def text_of(store, path):
    return path.read_text(), os.getpid()


def refuse(store, kind):
    raise {"input": InputError, "fault": KeyError}[kind]("no good")


def hold(store, mebibytes, seconds, _number):
    """When it had the memory."""
    held, start = np.ones(mebibytes * MIB, np.uint8), time.time()
    time.sleep(seconds)
    del held
    return start, time.time()


def meet(store, folder, number, count):
    """Ends only if so many run at once."""
    Path(folder, f"here-{number}").touch()
    until(lambda: len(list(Path(folder).glob("here-*"))) == count)
    return os.getpid(), store.threads


def threads(store):
    return store.threads


def hold_per_thread(store, mebibytes):
    hold(store, mebibytes * store.threads, 30 * (store.threads > 1), 0)
    return store.threads


def die(store, mark):
    """Unless the mark is there, which it makes if it can."""
    if not os.path.exists(mark):
        if os.path.isdir(os.path.dirname(mark)):
            Path(mark).touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return "alive"


def hang_once(store, mark, with_child):
    """The first to come writes the ids of its processes into the mark, and waits to be killed."""
    try:
        claim = open(f"{mark}.claim", "x")  # noqa: SIM115
    except FileExistsError:
        return
    with claim:
        command = [sys.executable, "-c", "import time; time.sleep(60)"]
        print(os.getpid(), *([subprocess.Popen(command).pid] if with_child else []), file=claim)
    os.link(claim.name, mark)
    time.sleep(60)


def hang_in_a_draft(mark):
    """From now on, in this process."""
    from mapdisc_compiler.regions import tasks

    draft_region = tasks.draft_region

    def hanging(store, *arguments):
        region = draft_region(store, *arguments)
        hang_once(store, mark, False)
        return region

    tasks.draft_region = hanging


def in_pieces(monkeypatch):
    """Cuts the demo's map into a few tiles and regions."""
    from regions import tiny_regions
    from tiling import tiny_tiles

    tiny_tiles(monkeypatch, 2000)
    tiny_regions(monkeypatch, 80)
