"""What every reader of traces hands out."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

FIRST_DATED = 300_000_000  # POSIX; 1979

Skip = Callable[[str, str], None]
"""Is told of each thing that is left out: a fixed phrase for the cause, and where it stands, perhaps with a detail."""


class Fix(NamedTuple):
    lat: float
    lon: float
    time: float | None = None  # POSIX
    heading: float | None = None  # degrees from north
    spread: float = 180  # degrees by which the road may differ from the heading
    noise: float = 0  # the deviation of the position in metres; 0 if unknown


class Trace(NamedTuple):
    """Its fixes are read from the file as they are asked for, and only until the next trace is."""

    name: str
    fixes: Iterator[Fix]


def is_dated(fix: Fix) -> bool:
    """Times without a date count from 1970, long before the first satellite."""
    return fix.time is not None and fix.time >= FIRST_DATED


class Skipped:
    """Counts what was left out, by cause, and keeps the first of each as an example. It serves as a `Skip`."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.examples: dict[str, str] = {}

    def __call__(self, cause: str, place: str) -> None:
        self.counts[cause] += 1
        self.examples.setdefault(cause, place)

    def lines(self) -> Iterator[str]:
        for cause, count in self.counts.most_common():
            yield f"{count:>9,} left out: {cause}{', the first' * (count > 1)} at {self.examples[cause]}"
