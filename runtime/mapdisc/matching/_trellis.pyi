from array import array
from collections.abc import Callable, Iterable, Sequence

from mapdisc.matching._trail import Trail
from mapdisc.matching.model import Model
from mapdisc.search._weights import Weights
from mapdisc.search.query import Piece
from mapdisc.storage._store import Account

Anchors = list[tuple[tuple[int, int, int], float]]

class Trellis:
    trail: Trail
    def __init__(
        self,
        account: Account,
        root: tuple[int, int],
        weights: Weights,
        model: Model,
        bridge: Callable[[Anchors, Anchors], Iterable[Sequence[Piece]]],
    ) -> None:
        """`bridge` finds ways from any of some starts to some ends that are far away."""
    def feed(self, fixes: array[float], is_last: bool) -> None:
        """Six numbers a fix, as in the struct Fix. After the last fixes of a trace, those of another may follow."""
