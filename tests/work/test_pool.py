"""Worker processes keep to the jobs and the memory, and none outlives its compile."""

import csv
import os
import subprocess
import sys
from itertools import pairwise

import pytest

import errands
from errands import MIB, is_running, tasks, until, workshop_in
from mapdisc_compiler.work.memory import allowed
from mapdisc_formats.errors import InputError

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="memory is measured in /proc")


def are_apart(spans):
    return all(earlier[1] <= later[0] for earlier, later in pairwise(sorted(spans)))


def test_tasks_run_side_by_side_as_far_as_their_estimates_allow(tmp_path, monkeypatch):
    monkeypatch.setenv("MAPDISC_TASK_LOG", str(tmp_path / "log.csv"))
    with workshop_in(tmp_path, memory="512MiB") as workshop:
        met = workshop.run("meeting", errands.meet, tasks(*((str(tmp_path), number, 2) for number in range(2))))
        assert len({os.getpid(), *(pid for pid, _ in met)}) == 3 and [threads for _, threads in met] == [1, 1]
        assert workshop.run("alone", errands.threads, tasks(())) == [2]
        assert are_apart(workshop.run("holding", errands.hold, tasks((90, 0.1, 0), (1, 0.1, 1), memory=200 * MIB)))
        with pytest.raises(InputError, match=r"512 MiB of memory is too little: more needs --memory 6\d\dMiB"):
            workshop.run("more", errands.threads, tasks((1,), memory=450 * MIB))
    assert not any(is_running(pid) for pid, _ in met)
    large, small = list(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))[-2:]
    assert large["estimated_mib"] == "280" and 80 < int(large["peak_mib"]) - int(small["peak_mib"]) < 100


def test_tasks_that_take_more_than_they_said(tmp_path):
    with workshop_in(tmp_path, memory="512MiB") as workshop:
        assert are_apart(workshop.run("holding", errands.hold, tasks((220, 1, 0), (220, 1, 1))))
        assert workshop.run("holding", errands.hold_per_thread, tasks(230)) == [1]
        with pytest.raises(InputError, match="holding took more than was foreseen, and needs --memory"):
            workshop.run("holding", errands.hold, tasks((450, 30, 0)))


def test_errors_and_deaths(tmp_path):
    with workshop_in(tmp_path) as workshop:
        with pytest.raises(InputError) as caught:
            workshop.run("refusing", errands.refuse, tasks("input"))
        assert str(caught.value) == "no good"
        with pytest.raises(KeyError, match="in refuse"):
            workshop.run("refusing", errands.refuse, tasks("fault"))
        assert workshop.run("dying", errands.die, tasks(str(tmp_path / "mark"))) == ["alive"]
        with pytest.raises(InputError, match=r"a worker ended twice while dying \(signal 9"):
            workshop.run("dying", errands.die, tasks(str(tmp_path / "nowhere" / "mark")))


SCRIPT = """
import pathlib, sys
sys.path.insert(0, {support!r})
import errands
folder = pathlib.Path({folder!r})
with errands.workshop_in(folder, **{options!r}) as workshop:
    totals = errands.totals(workshop, [3, 4])
    workshop.run("hanging", errands.hang_once, errands.tasks((str(folder / "mark"), True)))
    print(totals, workshop.tally()["reused"], "distributed" in sys.modules)
"""


@pytest.mark.parametrize(("options", "reused", "left"), [({}, 4, ["scratch"]), ({"scratch": None}, 0, [])])
def test_a_killed_script_without_a_main_guard(tmp_path, options, reused, left):
    script, mark = tmp_path / "script.py", tmp_path / "mark"
    support = os.path.dirname(errands.__file__)
    script.write_text(SCRIPT.format(support=support, folder=str(tmp_path), options=options | {"jobs": 1}))
    with subprocess.Popen([sys.executable, script]) as child:
        try:
            until(mark.exists)
        finally:
            child.kill()
    until(lambda: not any(map(is_running, mark.read_text().split())), 20)
    assert subprocess.check_output([sys.executable, script], text=True) == f"[3, 6] {reused} False\n"
    assert sorted(os.listdir(tmp_path)) == ["mark", "mark.claim", *left, "script.py"]


@pytest.mark.parametrize(
    ("groups", "files", "mebibytes"),
    [
        ("0::/\n", {}, 4000),
        ("0::/a/b\n", {"a/b/memory.max": "max", "a/memory.max": 900 * MIB}, 900),
        ("0::/a\n", {"a/memory.max": 900 * MIB, "a/memory.high": 800 * MIB}, 800),
        ("4:memory:/a\n1:cpu:/b\n0::/\n", {"memory/a/memory.limit_in_bytes": 700 * MIB}, 700),
        ("4:memory:/docker/1\n", {"memory/memory.limit_in_bytes": 600 * MIB}, 600),
        ("4:memory:/\n", {"memory/memory.limit_in_bytes": 2**63 - 4096}, 4000),
    ],
)
def test_what_a_machine_or_its_container_allows(tmp_path, groups, files, mebibytes):
    texts = {"proc/meminfo": f"MemTotal: 9000000 kB\nMemAvailable: {4000 * 1024} kB\n", "proc/self/cgroup": groups}
    for name, text in (texts | {f"sys/fs/cgroup/{name}": f"{limit}\n" for name, limit in files.items()}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert allowed(tmp_path) == mebibytes * MIB
