"""A matched part as a journey, whose legs end where the car turned round in the road."""

from collections.abc import Sequence
from itertools import pairwise

from mapdisc.matching.matcher import QUERY, Matcher
from mapdisc.planning.journey import Journey
from mapdisc.planning.planner import Planner
from mapdisc.planning.stops import Stop
from mapdisc.roads._edges import facts_of, line_of
from mapdisc.roads.model import Edge, Point, Spot
from mapdisc.roads.places import bearing_to
from mapdisc.search.query import Piece
from mapdisc_formats.files.traces.fixes import Fix


def split_at_turns(pieces: Sequence[Piece]) -> list[Sequence[Piece]]:
    starts = [index for index, piece in enumerate(pieces) if piece.previous is None or not index]
    return [pieces[first:end] for first, end in pairwise([*starts, len(pieces)])]


def journey_along(planner: Planner, ways: Sequence[Sequence[Piece]]) -> Journey:
    with planner.account:
        places = [(ways[0][0], ways[0][0].start), *((way[-1], way[-1].end) for way in ways)]
        spots = [_spot_on(planner, piece, fraction) for piece, fraction in places]
        stops = [Stop(spot.point, [spot]) for spot in spots]
        return Journey(planner, QUERY, stops, [planner.follow(QUERY, way) for way in ways])


def last_edge(planner: Planner, seen: Sequence[tuple[Point, float | None]]) -> Edge | None:
    """The edge on which a few positions with their times end, if the last is on any."""
    *_, part = Matcher(planner).parts(Fix(*point, time) for point, time in seen)
    return part.pieces[place.piece].edge if (place := part.places[-1]) else None


def _spot_on(planner: Planner, piece: Piece, fraction: float) -> Spot:
    account, edge = planner.account, piece.edge
    if fraction < 0.999:
        point, ahead = line_of(account, edge, fraction, 1)[:2]
        bearing = bearing_to(point, ahead)
    else:
        behind, point = line_of(account, edge, 0, fraction)[-2:]
        bearing = bearing_to(behind, point)
    return Spot(0, edge, fraction, point, bearing, facts_of(account, edge).flags)
