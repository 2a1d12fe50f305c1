from collections.abc import Callable, Sequence

from mapdisc.roads.model import Point, Spot
from mapdisc.search.query import Piece

REACH_METRES: float
BEND_DEGREES: float
FARTHEST_VERTICES: float

def thinned(line: Sequence[Point], closest: float) -> tuple[list[Point], list[float]]:
    """The vertices that tell something, and the metres before each: the ends, bends, and a few between."""

def candidates_at(find: Callable[..., list[Spot]], points: list[Point], index: int) -> list[tuple[float, Spot]]:
    """The places that a vertex may mean, with their prices, the lowest being 0. `find` is `spots_near` of a point."""

def cheapest_chain(
    along: list[float],
    candidates: list[list[tuple[float, Spot]]],
    join: Callable[[Spot, Spot, float], list[Piece] | None],
) -> list[tuple[float, list[Piece]]]:
    """Each join's metres of line and pieces of road. `join` gives the roads between two places, if they fit."""
