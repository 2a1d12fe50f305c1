from collections.abc import Sequence

from mapdisc.search._search import Search
from mapdisc.search._weights import Weights
from mapdisc.search.query import Anchor

class TimedTable:
    """It is used while an account is entered, and keeps the three searches to itself."""

    def __init__(
        self, outward: Search, inward: Search, unpacking: Search, weights: Weights, tolerance: float, memo_bytes: int
    ) -> None: ...
    def close(self) -> None:
        """Give the memory back. No other call may follow."""

    def aim(self, ends: Sequence[Sequence[Anchor]], untimed: Weights) -> None:
        """Choose the ends. `untimed` are weights without a clock that are never higher."""

    def from_start(self, starts: Sequence[Anchor]) -> list[tuple[float, float, int] | tuple[()] | None]:
        """For each end the seconds, the metres and the last resorts.

        None is for no route, and an empty tuple for a pair that must be planned by itself.
        """
