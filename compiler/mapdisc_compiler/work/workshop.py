"""Runs the tasks of a stage."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

from mapdisc_compiler.stages import Stages
from mapdisc_compiler.work.memory import Budget
from mapdisc_compiler.work.store import Store

R = TypeVar("R")


class Task(NamedTuple):
    """A `Path` among the arguments is an input file: the task is done again when it changes, and on this machine."""

    arguments: tuple[Any, ...]
    memory: int  # bytes that it needs beyond a bare worker


class Workshop:
    """This one runs tasks in the calling process, one after the other."""

    def __init__(
        self, store: Store | None = None, threads: int = 1, stages: Stages | None = None, budget: Budget | None = None
    ) -> None:
        self.store = store or Store(threads)
        self.threads = threads  # that the calling process may use between stages
        self.stages = stages or Stages()
        self._budget = budget
        self._total = self._reused = 0

    def run(self, stage: str, function: Callable[..., R], tasks: Sequence[Task]) -> list[R]:
        """`function(store, *arguments)` of each task, in order. It must be pure, and at the top of its module."""
        if not tasks:
            return []
        self.stages.begin(stage)
        self._total += len(tasks)
        return self._results(stage, function, tasks)

    def require_space(self, size: int) -> None:
        """Refuse to go on unless the tasks to come can store so many bytes."""

    def tally(self) -> dict[str, int]:
        """For the report: the tasks so far, and how many of them an earlier compile had done."""
        return {"total": self._total, "reused": self._reused}

    def _results(self, stage: str, function: Callable[..., R], tasks: Sequence[Task]) -> list[R]:
        if self._budget:
            self._budget.require_here(max(task.memory for task in tasks), stage)
        return [function(self.store, *task.arguments) for task in tasks]
