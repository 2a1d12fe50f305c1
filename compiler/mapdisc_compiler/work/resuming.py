"""The workshop on a scratch folder, which does only the tasks that no earlier compile has left there."""

import csv
import os
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from typing import Protocol, TypeVar

from mapdisc_compiler.stages import Stages
from mapdisc_compiler.work.kept import File
from mapdisc_compiler.work.memory import BARE, MIB, Budget
from mapdisc_compiler.work.records import LOG_VARIABLE, Endings, Order, Outcome, order_for, perform, recorded
from mapdisc_compiler.work.scratch import Journal
from mapdisc_compiler.work.store import FolderStore
from mapdisc_compiler.work.workshop import Task, Workshop
from mapdisc_formats.errors import InputError

R = TypeVar("R")

_LOG_COLUMNS = ("stage", "function", "ended", "seconds", "cpu_seconds", "estimated_mib", "peak_mib")


class Runner(Protocol):
    def run(self, stage: str, orders: Sequence[Order]) -> Endings: ...


class InProcess:
    def __init__(self, threads: int, budget: Budget) -> None:
        self._threads, self._budget = threads, budget

    def run(self, stage: str, orders: Sequence[Order]) -> Endings:
        self._budget.require_here(max(order.memory for order in orders), stage)
        for order in orders:
            yield order, perform(order, self._threads)


class ResumingWorkshop(Workshop):
    store: FolderStore

    def __init__(self, journal: Journal, threads: int, stages: Stages, local: Runner, remote: Runner | None) -> None:
        super().__init__(FolderStore(journal.folder, threads), threads, stages)
        self._journal, self._local, self._remote = journal, local, remote
        self._whole: set[File] = set()
        self._done: set[str] = set()  # by this compile

    def require_space(self, size: int) -> None:
        self._journal.require(size + sum(file.size for file in self._whole))

    def _results(self, stage: str, function: Callable[..., R], tasks: Sequence[Task]) -> list[R]:
        orders = [order_for(self.store.folder, function, *task) for task in tasks]
        results: dict[str, R] = {}
        to_do = []
        for order in {order.name: order for order in orders}.values():
            if (outcome := recorded(order)) and self._keep(order, outcome.files, is_thorough=True):
                results[order.name] = outcome.result
            else:
                to_do.append(order)
        self._reused += sum(order.name in results and order.name not in self._done for order in orders)
        pace = _Pace(to_do)
        here = [order for order in to_do if order.reads_inputs or not self._remote]
        there = [order for order in to_do if self._remote and not order.reads_inputs]
        for runner, own in (self._local, here), (self._remote, there):
            if runner and own:
                with closing(runner.run(stage, own)) as endings:
                    for ending in endings:
                        if ending:
                            results[ending[0].name] = self._accept(stage, *ending).result
                            pace.passed(ending[0])
                        self.stages.count(len(orders) - pace.tasks_left, len(orders), pace.seconds_left())
        return [results[order.name] for order in orders]

    def _accept(self, stage: str, order: Order, outcome: Outcome) -> Outcome:
        if outcome.error:
            raise outcome.error
        if not self._keep(order, outcome.files):
            raise InputError(f"files have vanished from the scratch folder {self.store.folder}; compile again")
        self._done.add(order.name)
        if path := os.environ.get(LOG_VARIABLE):
            _log(path, stage, order, outcome)
        return outcome

    def _keep(self, order: Order, files: Iterable[File], *, is_thorough: bool = False) -> bool:
        """Enter a task and its files in the journal, if they are all there."""
        if (found := self.store.whole(files, self._whole, is_thorough=is_thorough)) is None:
            return False
        self._whole |= found
        self._journal.note([order.name, *(file.name for file in found)])
        return True


class _Pace:
    """Takes a task's time to be in proportion to its memory."""

    def __init__(self, orders: Sequence[Order]) -> None:
        self.tasks_left, self._work_left, self._work_done = len(orders), sum(order.memory + 1 for order in orders), 0
        self._began = self._expected_end = time.monotonic()

    def passed(self, order: Order) -> None:
        self.tasks_left -= 1
        self._work_left -= order.memory + 1
        self._work_done += order.memory + 1
        now = time.monotonic()
        self._expected_end = now + (now - self._began) * self._work_left / self._work_done

    def seconds_left(self) -> float | None:
        return max(self._expected_end - time.monotonic(), 0) if self._work_done else None


def _log(path: str, stage: str, order: Order, outcome: Outcome) -> None:
    seconds = (f"{value:.3f}" for value in (time.time(), outcome.seconds, outcome.cpu_seconds))
    row = stage, order.function.__name__, *seconds, (BARE + order.memory) // MIB, outcome.peak // MIB
    try:
        with open(path, "a", newline="") as file:
            csv.writer(file).writerows([row] if file.tell() else [_LOG_COLUMNS, row])
    except OSError as error:
        raise InputError(f"cannot write {path}, which {LOG_VARIABLE} names: {error.strerror}") from None
