from collections.abc import Collection, Sequence

from mapdisc.roads.model import Coordinates
from mapdisc.search._search import Search
from mapdisc.search._weights import Weights
from mapdisc.search.query import Anchor, Piece
from mapdisc.storage._store import Account

class Path:
    """Fill it once, by `plan` or `follow`. Its figures are in seconds and metres, and unpack all of it."""

    account: Account
    weights: Weights
    bound: int  # the key that the search expected
    stale: list[int]  # the cells, unpacked so far, that cost more than their route edge promised
    opened: set[int] | None  # the cells that `plan` was told to open, beside those of its starts and ends
    is_broken: bool  # something unpacked so far cannot be driven
    resorts: int  # the avoided flags and Resort bits met so far
    is_lazy: bool  # the bound is known to be its cost, so `key` and `mean_cost` unpack nothing
    is_dearer_than_bound: bool
    key: int  # orders paths under the same weights: penalty first, then cost
    mean_cost: float  # without the deviation's part
    distance: float
    duration: float  # expected, with any waits
    sigma: float  # with edges taken as independent
    clock: float  # at its end, with gamma's margin
    wait: float
    def __init__(self, search: Search, account: Account, weights: Weights, clock: float = 0) -> None:
        """`clock` is when it starts, in seconds after the weights' departure."""

    def plan(
        self,
        starts: Sequence[Anchor],
        ends: Sequence[Anchor],
        opened: Collection[int] | None,
        *,
        limit: int | None = None,
        tolerance: float = 0,
        is_exact: bool = False,
    ) -> bool:
        """Search with the cells at these addresses opened (None: all), for a key of at most `limit`.

        `is_exact` promises that the weights are those of the stored metric. `tolerance` is the share by which a cell
        may exceed its route edge without being stale.
        """

    def follow(self, way: Sequence[Piece] | Path) -> None:
        """Drive given pieces, of which only edge, previous, start and end are read; or, far quicker, a path's."""

    def follow_between(self, path: Path, first: int, last: int) -> None:
        """Drive a path from the end of one piece to the start of a later one."""

    def piece_at(self, metres: float) -> int:
        """The index of the first piece that reaches so far, or else of the last."""

    def unpack(self, count: int = ...) -> int:
        """Unpack until there are `count` pieces or the path ends, and return how many there are."""

    def pieces(self, first: int = 0, end: int = ...) -> list[Piece]: ...
    def coordinates(self, first: int = 0, end: int = ...) -> Coordinates:
        """The geometry of a range of pieces."""
