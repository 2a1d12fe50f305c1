from collections.abc import Collection, Sequence

from mapdisc.search._path import Path
from mapdisc.search._search import Search
from mapdisc.search._weights import Weights
from mapdisc.search.query import Anchor
from mapdisc.storage._store import Account

class Overlap:
    """The via routes between two stops. It is used while its account is entered."""

    def __init__(self, search: Search, account: Account, weights: Weights) -> None:
        """It keeps `search` to itself."""

    def close(self) -> None:
        """Give the memory back. No other call may follow."""

    def explore(
        self,
        starts: Sequence[Anchor],
        ends: Sequence[Anchor],
        opened: Collection[int],
        clock: float,
        key: int,
        slack: float,
    ) -> int:
        """Find the via routes that cost at most `slack` more than a key. Return the searchgraph's number of labels."""

    def take(self, path: Path) -> tuple[int, int] | None:
        """Fill an empty path with the most promising via route left, and return its plateau's first and last piece."""

    def shun_last(self) -> None:
        """From now on, prefer routes that differ from the last one taken, as from the optimum."""

    def crossed_cells(self) -> set[int]:
        """The addresses of the cells that via routes cross. Opening them gives more."""
