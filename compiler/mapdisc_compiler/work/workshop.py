"""Runs the tasks of a stage."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

from mapdisc_compiler.work.store import Store

R = TypeVar("R")


class Task(NamedTuple):
    """A `Path` among the arguments is an input file: the task is done again when it changes, and on this machine."""

    arguments: tuple[Any, ...]
    memory: int  # bytes that it needs beyond a bare worker


class Workshop:
    """This one runs tasks in the calling process, one after the other."""

    def __init__(self, store: Store | None = None, threads: int = 1) -> None:
        self.store = store or Store(threads)
        self.threads = threads  # that the calling process may use between stages

    def run(self, stage: str, function: Callable[..., R], tasks: Sequence[Task]) -> list[R]:
        """`function(store, *arguments)` of each task, in order. It must be pure, and at the top of its module."""
        return [function(self.store, *task.arguments) for task in tasks]
