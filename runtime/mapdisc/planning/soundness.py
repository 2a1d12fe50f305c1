"""Whether a driver would take an alternative seriously: no loop, no drive out and back, and no pointless detour."""

from functools import cached_property

from mapdisc.planning.planner import Planner
from mapdisc.planning.snapping import metres_between
from mapdisc.roads._edges import line_of
from mapdisc.roads.model import Edge, Point
from mapdisc.roads.places import original_of
from mapdisc.search._likeness import revisited, sharp_returns
from mapdisc.search._path import Path
from mapdisc.search.query import Anchor, Piece, Query

# The part within this share of a leg on either side of its via edge must be about the best way between its own ends.
_LOCAL_SHARE, _LOCAL_COST = 0.1, 1.05
# A U-turn ends up within this angle of the way back, after crossing at most a central reservation.
_U_TURN_DEGREES, _U_TURN_METRES = 30, 40
_OUT_AND_BACK_SHARE = 0.05  # of a leg; a shorter drive to a U-turn is just how one gets onto some roads


class Soundness:
    """The tests for the alternatives of one leg. They may do whatever its optimum does."""

    def __init__(self, planner: Planner, query: Query, clock: float, optimum: Path) -> None:
        self._planner, self._query, self._clock, self._optimum = planner, query, clock, optimum

    def holds(self, path: Path, via: int, plateau: tuple[int, int]) -> bool:
        """The path is known to be the optimum from the plateau's first piece on, and up to its last."""
        if (turns := _u_turns(path)) and not turns <= self._own_turns:
            return False
        if (loops := revisited(path)) and not loops <= self._own_loops:
            return False
        return self._is_sensible_around(path, via, plateau)

    @cached_property
    def _own_turns(self) -> set[Edge]:
        return _u_turns(self._optimum)

    @cached_property
    def _own_loops(self) -> set[int]:
        return revisited(self._optimum)

    def _is_sensible_around(self, path: Path, via: int, plateau: tuple[int, int]) -> bool:
        """From the end of one piece to the start of another, so that a long edge does not widen the test."""
        middle, reach = _piece(path, via).distance, _LOCAL_SHARE * path.distance
        first, last = min(path.piece_at(middle - reach), via), path.piece_at(middle + reach)
        if first >= plateau[0] or last <= plateau[1] + 1:
            return True
        start, end = _piece(path, first), _piece(path, last)
        clock = self._clock + start.duration if self._query.depart else 0
        own = self._planner.empty_path(path.weights, clock)
        own.follow_between(path, first, last)
        starts, ends = [Anchor(start.edge, start.end)], [Anchor(end.edge, end.start)]
        direct = self._planner.plan(self._query, starts, ends, clock=clock)
        return direct is None or own.mean_cost <= _LOCAL_COST * direct.mean_cost


def _piece(path: Path, index: int) -> Piece:
    return path.pieces(index, index + 1)[0]


def _u_turns(path: Path) -> set[Edge]:
    """The edges that are entered by turning back where the way is at much the same place well before and after."""
    turns, reach = set(), _OUT_AND_BACK_SHARE * path.distance / 2
    for index in sharp_returns(path, _U_TURN_DEGREES, _U_TURN_METRES):
        before, piece = path.pieces(index - 1, index + 1)
        if metres_between(_place(path, before.distance - reach), _place(path, before.distance + reach)) < reach / 2:
            turns.add(original_of(path.account, piece.edge, piece.flags))
    return turns


def _place(path: Path, metres: float) -> Point:
    """The point so far along, or else the nearer end."""
    index = path.piece_at(metres)
    piece, before = _piece(path, index), _piece(path, index - 1).distance if index else 0
    share = min(max((metres - before) / (piece.distance - before or 1), 0), 1)
    fraction = piece.start + share * (piece.end - piece.start)
    return line_of(path.account, piece.edge, fraction, fraction)[0]
