from collections.abc import Sequence

from mapdisc.search._search import Search
from mapdisc.search._weights import Weights
from mapdisc.search.query import Anchor
from mapdisc.storage._store import Account

def search_table(
    search: Search,
    account: Account,
    weights: Weights,
    starts: Sequence[Sequence[Anchor]],
    ends: Sequence[Sequence[Anchor]],
    memo_bytes: int,
) -> list[tuple[float, float | None] | tuple[()] | None]:
    """Row by row, each optimum's duration and distance; None for no path, and () where that is left open.

    A pair is left open if a stored cost on its way was too low, or if it uses an avoided road.
    With no `memo_bytes` nothing is unpacked: there are no distances, and the weights must be exactly FASTEST's.
    """
