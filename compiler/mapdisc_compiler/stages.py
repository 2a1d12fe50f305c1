"""Times the stages of a compile, and tells a listener when each begins."""

import time
from collections.abc import Callable

from mapdisc_formats.console import Progress


class Stages:
    def __init__(self, listener: Callable[[str], None] | None = None) -> None:
        self._listener = listener
        self._starts: list[tuple[str, float]] = []

    def begin(self, name: str) -> None:
        """Nothing happens if it is the current stage."""
        if self._starts and self._starts[-1][0] == name:
            return
        self._starts.append((name, time.perf_counter()))
        if self._listener:
            self._listener(name)

    def count(self, done: int, total: int, seconds_left: float | None) -> None:
        """How far the tasks of the current stage are. Only the command's own display is told."""
        if isinstance(self._listener, Progress):
            self._listener.count(done, total, seconds_left)

    def seconds(self) -> dict[str, float]:
        """How long each stage took; the last is taken to end now."""
        ends = [start for _, start in self._starts[1:]] + [time.perf_counter()]
        totals: dict[str, float] = {}
        for (name, start), end in zip(self._starts, ends, strict=True):
            totals[name] = round(totals.get(name, 0) + end - start, 3)
        return totals
