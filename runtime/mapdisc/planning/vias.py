"""Keeps the rules of the road at via points.

A via point is a stop, and a car may leave it either way. But nobody stops and turns inside a junction, so where that
would excuse a turn that is not allowed, the car drives through on one edge.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from mapdisc.planning.planner import Planner
from mapdisc.planning.snapping import end_anchors, start_anchors
from mapdisc.planning.stops import Stop
from mapdisc.roads._edges import edges_beside, facts_of
from mapdisc.roads.model import Edge
from mapdisc.roads.places import original_of
from mapdisc.search._path import Path
from mapdisc.search._weights import PENALTY_BITS
from mapdisc.search.query import Anchor, Piece, Query
from mapdisc.storage._store import Account
from mapdisc_formats.disc.roads import Flag

_JUNCTION_METRES = 20.0  # from its middle
_COPY = int(Flag.COPY)


def excusing_vias(planner: Planner, paths: Sequence[Path]) -> set[int]:
    """The indices of the stops at which these legs do what no car could do in one drive."""
    driven: list[Piece] = []
    stops = []
    for path in paths:
        driven += [piece for piece in path.pieces() if piece.start < piece.end]
        stops.append(len(driven))
    return {
        index
        for index, at in enumerate(stops, 1)
        if 0 < at < len(driven) and _is_excused(planner, driven[max(at - 2, 0) : at], driven[at : at + 2])
    }


def _is_excused(planner: Planner, before: list[Piece], after: list[Piece]) -> bool:
    account, arrival, departure = planner.account, before[-1], after[0]
    if arrival.end == 1:
        return _is_forbidden(planner, arrival.edge, departure.edge)
    if original_of(account, arrival.edge, arrival.flags) == original_of(account, departure.edge, departure.flags):
        return arrival.edge != departure.edge  # the stop has made it forget how far into a long ban it is
    length = facts_of(account, arrival.edge).length
    is_just_past = length * arrival.end <= _JUNCTION_METRES and len(before) == len(after) == 2
    if is_just_past and _is_forbidden(planner, before[0].edge, after[1].edge):
        return True
    return length * (1 - arrival.end) <= _JUNCTION_METRES and _is_forbidden(planner, arrival.edge, departure.edge)


def _is_forbidden(planner: Planner, off: Edge, onto: Edge) -> bool:
    """Whether the turn from one edge onto the next is banned, at some time, or only a last resort."""
    if _is_mid_road(planner.account, onto):
        return False
    turn = planner.plan(Query("shortest"), [Anchor(off, 1)], [Anchor(onto, 0)])
    return turn is None or turn.key >> PENALTY_BITS > 0 or turn.distance > 0


def _is_mid_road(account: Account, edge: Edge) -> bool:
    """Whether it starts where one road merely goes on as another, or ends."""
    return len(edges_beside(account, edge)) < 2


class _Drive(NamedTuple):
    penalty: int
    cost: float
    clock: float
    stops: list[Stop]


def driven_through(planner: Planner, query: Query, stops: list[Stop], vias: Collection[int]) -> list[Stop] | None:
    """The stops, those with these indices each on the one edge that makes the best journey; None if there is none."""
    drives = [_Drive(0, 0, 0, stops[:1])]
    for index, stop in enumerate(stops[1:], 1):
        longer = []
        for choice in _ways_through(stop) if index in vias else [stop]:
            ways = []
            for drive in drives:
                starts, ends = start_anchors(drive.stops[-1].spots), end_anchors(choice.spots)
                if path := planner.plan(query, starts, ends, clock=drive.clock):
                    penalty, cost = drive.penalty + (path.key >> PENALTY_BITS), drive.cost + path.mean_cost
                    ways.append(_Drive(penalty, cost, path.clock if query.depart else 0, [*drive.stops, choice]))
            longer += sorted(ways, key=lambda drive: drive[:2])[:1]
        drives = longer
    return min(drives, key=lambda drive: drive[:2]).stops if drives else None


def _ways_through(stop: Stop) -> list[Stop]:
    """A stop for each edge by which a car can get there. Unlike a start, it may be on a copy."""
    arriving = [spot for spot in stop.spots if spot.fraction > 0] or stop.spots
    return [stop._replace(spots=[spot._replace(flags=spot.flags & ~_COPY)], all_spots=stop.spots) for spot in arriving]
