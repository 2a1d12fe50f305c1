"""Runs tasks in worker processes, as many at a time as the jobs and the memory allow."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from multiprocessing.connection import wait

from mapdisc_compiler.work.memory import BARE, MIB, PER_THREAD, Budget, give_back
from mapdisc_compiler.work.records import Endings, Order, Outcome
from mapdisc_compiler.work.worker import Worker
from mapdisc_formats.errors import InputError

_MAIN = 240 * MIB  # left to the calling process for its work between stages

_GLANCE_SECONDS = 0.04
_RESERVE = 0.04  # of the limit, for what tasks take between two glances
_MOST_IDLE = BARE + 48 * MIB  # a worker that keeps more after a task is replaced
_AFTER_OVERRUN = 1.25  # times what a task had when it was stopped, is set aside for it the next time


@dataclass(eq=False)
class _Job:
    order: Order
    need: int  # with the worker
    has_died: bool = False
    was_stopped: bool = False
    threads: int = 1
    peak: int = 0

    def claim(self) -> int:
        return max(self.need + PER_THREAD * (self.threads - 1), self.peak)


class Pool:
    """Estimates decide what starts. Measurements correct them: near the limit, the youngest task is put back."""

    def __init__(self, jobs: int, budget: Budget) -> None:
        self._jobs, self._budget = jobs, budget
        self._idle: list[Worker] = []
        self._busy: dict[Worker, _Job] = {}  # the youngest last

    def run(self, stage: str, orders: Sequence[Order]) -> Endings:
        give_back()
        waiting = deque(_Job(order, BARE + order.memory) for order in sorted(orders, key=lambda order: -order.memory))
        self._budget.require(self._budget.own() + waiting[0].need, stage)
        try:
            while waiting or self._busy:
                self._start(waiting)
                ready = wait([worker.connection for worker in self._busy], _GLANCE_SECONDS)
                for worker in [worker for worker in self._busy if worker.connection in ready]:
                    yield self._collect(worker, stage, waiting)
                self._watch(stage, waiting)
                yield None
        finally:
            while self._busy:
                self._busy.popitem()[0].end()
        self._dismiss(keep=(self._budget.limit - max(_MAIN, self._budget.own())) // _MOST_IDLE)

    def close(self) -> None:
        self._dismiss(keep=0)

    def _room(self) -> int:
        """For all workers together."""
        return int(self._budget.limit * (1 - _RESERVE)) - self._budget.own()

    def _start(self, waiting: deque[_Job]) -> None:
        while waiting and len(self._busy) < self._jobs:
            room = self._room()
            free = room - sum(job.claim() for job in self._busy.values())
            job = next((job for job in waiting if job.need <= free or not self._busy), None)
            if job is None:
                return
            waiting.remove(job)
            worker = self._idle.pop() if self._idle else Worker()
            self._busy[worker] = job
            # Cores for which there are no tasks, or no memory, go to threads.
            at_once = min(len(self._busy) + len(waiting), max(room // job.need, len(self._busy)))
            if not (job.has_died or job.was_stopped):
                spare = min(free, room // at_once) - job.need
                job.threads = max(min(self._jobs // at_once, 1 + spare // PER_THREAD), 1)
            self._dismiss(keep=(free - job.claim()) // _MOST_IDLE)
            worker.give(job.order, job.threads)

    def _collect(self, worker: Worker, stage: str, waiting: deque[_Job]) -> tuple[Order, Outcome] | None:
        outcome, job = worker.outcome(), self._busy.pop(worker)
        if outcome is None:
            how = worker.end()
            if job.has_died:
                raise InputError(
                    f"a worker ended twice while {stage} ({how}); if the machine is short of memory, give --memory"
                )
            waiting.appendleft(_Job(job.order, max(self._room(), job.need), has_died=True))  # alone this time
            return None
        if worker.resident() > _MOST_IDLE:
            worker.end()
        else:
            self._idle.append(worker)
        return job.order, outcome._replace(peak=max(outcome.peak, job.peak))

    def _watch(self, stage: str, waiting: deque[_Job]) -> None:
        used = {worker: worker.resident() for worker in self._busy}
        for worker, job in self._busy.items():
            job.peak = max(job.peak, used[worker])
        if sum(used.values()) + len(self._idle) * _MOST_IDLE > self._room():
            self._dismiss(keep=0)
        # One task on one thread can be made no smaller.
        while sum(job.threads for job in self._busy.values()) > 1 and sum(used.values()) > self._room():
            worker, job = self._busy.popitem()
            worker.end()
            del used[worker]
            need = max(job.need, int(job.peak * _AFTER_OVERRUN))
            waiting.appendleft(_Job(job.order, need, job.has_died, was_stopped=True))
        if (total := self._budget.own() + sum(used.values())) > self._budget.limit:
            self._budget.require(int(total * _AFTER_OVERRUN), f"{stage} took more than was foreseen, and")

    def _dismiss(self, keep: int) -> None:
        while len(self._idle) > max(keep, 0):
            self._idle.pop().end()
