"""Matches all traces on all cores, into a temporary file that the fit reads again and again."""

import multiprocessing
import os
import pickle
import signal
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import offsets
from mapdisc_compiler.speeds import DAY, Floats
from mapdisc_compiler.traffic.streets import Numbers
from mapdisc_formats.files.traces.fixes import Trace
from mapdisc_workbench.learn.discs import Discs
from mapdisc_workbench.learn.trips import MOST_FIXES, TRIP, Digest, digest, forget_discs

_Batch = list[tuple[str, list[tuple[float, float, float | None]]]]


class Chunk(NamedTuple):
    """Runs laid end to end, on one clock."""

    trips: NDArray[Any]
    # By piece.
    trip: Numbers
    run: Numbers
    day: Numbers
    second: Floats  # of the week
    edge: Numbers
    start: Floats
    end: Floats
    turn: Floats  # seconds, after it
    # By fix.
    piece: Numbers
    fraction: Floats
    clock: Floats


class Spool:
    def __init__(self, path: Path) -> None:
        self._path, self._chunks = path, 0
        self.traces = self.fixes = 0
        self.trips_by_day: Counter[int] = Counter()
        self.left_out: Counter[str] = Counter()
        self.examples: dict[str, str] = {}

    def fill(self, traces: Iterable[Trace], discs: Discs, jobs: int, tell: Callable[[str], None]) -> None:
        with open(self._path, "wb") as file:
            for found in _digests(self._batches(traces), discs.plain, jobs):
                self.fixes += found.fixes
                self.left_out += found.left_out
                self.examples = found.examples | self.examples
                self.trips_by_day.update(trip[0] for trip in found.trips)
                if found.trips:
                    pickle.dump(_chunk(found, discs), file)
                    self._chunks += 1
                tell(f"{self.trips_by_day.total():,} trips")

    def __iter__(self) -> Iterator[Chunk]:
        with open(self._path, "rb") as file:
            for _ in range(self._chunks):
                yield pickle.load(file)

    def _batches(self, traces: Iterable[Trace]) -> Iterator[_Batch]:
        batch: _Batch = []
        size = 0
        for name, fixes in traces:
            self.traces += 1
            while some := [fix[:3] for fix in islice(fixes, MOST_FIXES)]:
                batch.append((name, some))
                if (size := size + len(some)) >= MOST_FIXES:
                    yield batch
                    batch, size = [], 0
        if batch:
            yield batch


def _digests(batches: Iterator[_Batch], disc: Path, jobs: int) -> Iterator[Digest]:
    """In order, with only a few batches under way."""
    first = list(islice(batches, 2))
    if jobs == 1 or len(first) < 2:
        try:
            yield from (digest(disc, batch) for batch in chain(first, batches))
        finally:
            forget_discs()
        return
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _end_with_parent)
    waiting: deque[Future[Digest]] = deque()
    try:
        for batch in chain(first, batches):
            waiting.append(pool.submit(digest, disc, batch))
            if len(waiting) > 2 * jobs:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    except BrokenProcessPool:
        raise MemoryError from None  # what else kills a process unasked
    finally:
        pool.shutdown(cancel_futures=True)


def _end_with_parent() -> None:
    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


def _chunk(found: Digest, discs: Discs) -> Chunk:
    runs = [run for of_trip in found.runs for run in of_trip]
    pieces, counts = np.concatenate([run.pieces for run in runs]), np.array([len(run.pieces) for run in runs])
    edge, turn = discs.edges(pieces["address"], pieces["edge"])
    first, began = offsets(counts), np.cumsum([0, *(run.clock[-1] for run in runs)])
    turn[first[1:] - 1] = 0
    run_of = np.repeat(np.arange(len(runs)), counts)
    piece = np.concatenate([np.minimum(run.places.astype(np.int64), len(run.pieces) - 1) for run in runs])
    seconds = [run.second + np.interp(np.arange(len(run.pieces)), run.places, run.clock) for run in runs]
    return Chunk(
        trips=np.array(found.trips, TRIP),
        trip=np.repeat(np.arange(len(found.runs)), list(map(len, found.runs)))[run_of],
        run=run_of,
        day=np.array([trip[0] for trip, of_trip in zip(found.trips, found.runs, strict=True) for _ in of_trip])[run_of],
        second=np.concatenate(seconds) % (7 * DAY),
        edge=edge,
        start=pieces["start"],
        end=pieces["end"],
        turn=turn,
        piece=piece + np.repeat(first[:-1], [len(run.clock) for run in runs]),
        fraction=np.concatenate([run.places for run in runs]) - piece,
        clock=np.concatenate([run.clock + start for run, start in zip(runs, began, strict=False)]),
    )
