"""Tasks on a real Dask scheduler with two workers, all on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import NamedTuple

import pytest

import errands
import mapdisc_compiler
from errands import MIB, in_pieces, tasks, totals, until, workshop_in
from mapdisc_compiler import pipeline
from mapdisc_formats.errors import InputError
from mapdisc_workbench.demo.region import write_demo_map

distributed = pytest.importorskip("distributed")
cluster = pytest.importorskip("mapdisc_compiler.work.cluster")

LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


class Dask(NamedTuple):
    address: str
    scheduler: subprocess.Popen
    client: object
    add_worker: object


@contextmanager
def started(folder, workers):
    environment = os.environ | {"PYTHONPATH": os.path.dirname(errands.__file__), "TMPDIR": str(folder)}
    with ExitStack() as stack:

        def dask(*arguments):
            log = stack.enter_context((folder / "dask.log").open("a"))
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            child = stack.enter_context(subprocess.Popen(command, cwd=folder, env=environment, stderr=log))
            stack.callback(child.kill)
            return child

        def add_worker():
            dask("worker", address, "--nthreads", "1", "--no-nanny", "--memory-limit", "2GiB")

        described = folder / "scheduler.json"
        scheduler = dask("scheduler", "--port", "0", "--scheduler-file", described)
        until(lambda: described.exists() and described.read_text().rstrip().endswith("}"))
        address = json.loads(described.read_text())["address"]
        for _ in range(workers):
            add_worker()
        with distributed.Client(address, set_as_default=False) as client:
            until(lambda: len(client.nthreads()) == workers)
            yield Dask(address, scheduler, client, add_worker)


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with started(tmp_path_factory.mktemp("dask"), workers=2) as running:
        yield running


@contextmanager
def one_worker_after(dask, statement, undoing):
    worker = min(dask.client.nthreads())
    dask.client.run(exec, f"import sys, mapdisc_formats as formats; {statement}", {}, workers=[worker])
    try:
        yield worker
    finally:
        dask.client.run(exec, f"import sys; {undoing}", {}, workers=[worker])


def test_tasks_run_on_the_workers_but_for_those_that_read_the_input(dask, tmp_path):
    (tmp_path / "map").write_text("roads")
    workers = set(dask.client.run(os.getpid).values())
    with workshop_in(tmp_path, cluster=dask.address, is_small=True) as workshop:
        assert totals(workshop, range(9)) == [sum(range(count)) for count in range(9)]
        met = workshop.run("meeting", errands.meet, tasks(*((str(tmp_path), number, 2) for number in range(2))))
        assert {pid for pid, _ in met} == workers
        assert workshop.run("reading", errands.text_of, tasks(tmp_path / "map")) == [("roads", os.getpid())]
        with pytest.raises(InputError) as caught:
            workshop.run("refusing", errands.refuse, tasks("input"))
        assert str(caught.value) == "no good"
        with pytest.raises(InputError, match=r"more needs a worker with a --memory-limit of 3\.0 GiB"):
            workshop.run("more", errands.threads, tasks((), memory=3000 * MIB))
    with workshop_in(tmp_path, is_small=True) as workshop:
        totals(workshop, range(9))
        assert workshop.tally() == {"total": 18, "reused": 18}


@pytest.mark.parametrize(
    ("statement", "undoing", "message"),
    [
        (
            "sys.was, formats.__version__ = formats.__version__, '0.9'",
            "sys.modules['mapdisc_formats'].__version__ = sys.was",
            r"has mapdisc 0\.9, but this is version \d",
        ),
        (
            "from mapdisc_compiler.work.version import versions; versions()['tzdata'] = '1999'",
            "sys.modules['mapdisc_compiler.work.version'].versions.cache_clear()",
            "has tzdata 1999, but this is version 20",
        ),
        (
            "sys.was, sys.modules['mapdisc_formats'] = formats, None",
            "sys.modules['mapdisc_formats'] = sys.was",
            "lacks the compiler of mapdisc",
        ),
    ],
    ids=["release", "library", "none"],
)
def test_a_worker_with_other_software(dask, tmp_path, statement, undoing, message):
    with workshop_in(tmp_path, cluster=dask.address) as begun, one_worker_after(dask, statement, undoing) as worker:
        with pytest.raises(InputError, match=f"{worker} {message}"), workshop_in(tmp_path, cluster=dask.address):
            pass
        with pytest.raises(InputError, match=f"{worker} {message}"):
            totals(begun, range(20))


@pytest.mark.skipif(sys.platform != "linux", reason="needs a path that differs from process to process")
def test_workers_without_a_view_of_the_folder(dask, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = {"cluster": dask.address, "scratch": "/proc/self/cwd/scratch"}
    with pytest.raises(InputError, match="cannot see the scratch folder"), workshop_in(tmp_path, **options):
        pass


def test_a_compile_gives_the_same_bytes_though_a_worker_is_killed_in_mid_task(dask, tmp_path, monkeypatch):
    write_demo_map(tmp_path / "map.osm")
    in_pieces(monkeypatch)
    compile_to = partial(mapdisc_compiler.compile, tmp_path / "map.osm", profiles="typical", jobs=1)
    with monkeypatch.context() as patch:
        patch.setattr(pipeline, "is_small", lambda paths: True)
        compile_to(tmp_path / "alone.disc")
    mark = tmp_path / "mark"
    dask.client.run(errands.hang_in_a_draft, str(mark))
    with ThreadPoolExecutor() as threads:
        killing = threads.submit(lambda: until(mark.exists, 300) and os.kill(int(mark.read_text()), signal.SIGKILL))
        try:
            report = compile_to(tmp_path / "map.disc", cluster=dask.address, scratch=tmp_path / "scratch")
        finally:
            mark.touch()
    assert killing.exception() is None and len(dask.client.nthreads()) == 1 and report["regions"] > 2
    assert (tmp_path / "map.disc").read_bytes() == (tmp_path / "alone.disc").read_bytes()
    dask.add_worker()
    until(lambda: len(dask.client.nthreads()) == 2)


def test_a_scheduler_that_has_no_workers_and_then_goes(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "JOIN_SECONDS", 0)
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 1)
    with started(tmp_path, workers=0) as dask:
        with pytest.raises(InputError, match="has no workers"), workshop_in(tmp_path, cluster=dask.address):
            pass
        monkeypatch.setattr(cluster.Cluster, "check", lambda self: None)
        with workshop_in(tmp_path, cluster=dask.address) as workshop:
            with pytest.raises(InputError, match="has no workers"):
                totals(workshop, [3])
            dask.client.close()
            dask.scheduler.kill()
            dask.scheduler.wait()
            with pytest.raises(InputError, match="stopped answering while counting"):
                totals(workshop, [3])


@pytest.mark.parametrize("is_listening", [False, True])
def test_a_scheduler_that_does_not_answer(tmp_path, monkeypatch, is_listening):
    monkeypatch.setattr(cluster, "ANSWER_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if is_listening:
            silent.listen()
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match=f"no Dask scheduler answers at {address}"):  # noqa: SIM117
            with workshop_in(tmp_path, cluster=address):
                pass


def test_the_address_of_a_worker(dask, tmp_path):
    address = min(dask.client.nthreads())
    with pytest.raises(InputError, match="no Dask scheduler answers"), workshop_in(tmp_path, cluster=address):
        pass


@pytest.mark.parametrize("address", ["pigeon://127.0.0.1:1", "127.0.0.1:port", "127.0.0.1"])
def test_what_is_no_address(tmp_path, address):
    with pytest.raises(InputError, match="cannot use the scheduler at"), workshop_in(tmp_path, cluster=address):
        pass
