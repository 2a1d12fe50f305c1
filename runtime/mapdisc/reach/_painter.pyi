from collections.abc import Collection, Sequence

from mapdisc.reach._canvas import Canvas
from mapdisc.search._weights import Weights
from mapdisc.search.query import Anchor
from mapdisc.storage._store import Account

def paint(
    account: Account,
    root: tuple[int, int],
    weights: Weights,
    anchors: Sequence[Anchor],
    opened: Collection[int] | None,
    seconds: float,
    around: tuple[float, float, float, float],
    *,
    is_backward: bool,
    margin: tuple[float, float],
    smaller: Canvas | None,
) -> Canvas:
    """The filled canvas of what lies within so many seconds of a place, and of a smaller area too.

    `opened` are the leaves with effects; None opens all. `around` is a box in degrees that the area cannot leave.
    Searching back, the clock of the weights starts that many seconds before the arrival.
    A way's time is its duration, and gamma's margin in tenths of a second to the power and by the factor of `margin`.
    """
