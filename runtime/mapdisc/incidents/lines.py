"""Matches a line to the roads that it runs along, in its direction.

Each vertex has a few candidate places, and the match is the cheapest chain of them that roads join (after Newson and
Krumm, 2009). A chain pays, in metres, for being off its vertices and for being longer or shorter than the line. It
may leave the roads at a price, so a line that is partly off the map matches in part. Joins are planned only when the
search for the chain needs them.
"""

import itertools
from collections.abc import Sequence
from functools import partial

from mapdisc.incidents._chains import BEND_DEGREES, FARTHEST_VERTICES, candidates_at, cheapest_chain, thinned
from mapdisc.planning.planner import Planner
from mapdisc.planning.snapping import spots_near
from mapdisc.roads._edges import facts_of
from mapdisc.roads.model import Point, Spot
from mapdisc.roads.places import Part, angle_between, bearing_to, original_of, twins_of
from mapdisc.search.query import Anchor, Piece, Query
from mapdisc.storage._store import Account

_CLOSEST_VERTICES = 20.0
_EXACT_METRES, _OVERSHOOT_METRES = 0.2, 12.0
_WHOLE = 0.999  # of a line


def match_line(planner: Planner, line: Sequence[Point]) -> tuple[list[Part], float]:
    """The parts of edges along a line, in order, and the share of the line that they cover."""
    kept = thinned(line, _CLOSEST_VERTICES)
    match = _match(planner, line, *kept)
    # No route joins two vertices across a banned turn, but the chain can step over it at the corner's own vertex.
    if match[1] < _WHOLE and (corners := thinned(line, _EXACT_METRES)) != kept:
        return max(match, _match(planner, line, *corners), key=lambda found: found[1])
    return match


def _match(
    planner: Planner, line: Sequence[Point], points: list[Point], along: list[float]
) -> tuple[list[Part], float]:
    find = partial(spots_near, planner.volume, planner.account)
    candidates = [candidates_at(find, points, index) for index in range(len(points))]
    distinct = [point for point, _ in itertools.groupby(line)]
    for end, tip, chord in (0, distinct[:2], points[:2]), (-1, distinct[-2:], points[-2:]):
        # Thinning may have hidden a last sharp turn, which is no noise if the line ends right on a road.
        if angle_between(bearing_to(*tip), bearing_to(*chord)) > BEND_DEGREES:
            exact = [found for found in candidates_at(find, tip, -end) if found[1].distance < _EXACT_METRES]
            candidates[end] = exact or candidates[end]
    parts: list[Part] = []
    covered = 0.0
    for metres, pieces in cheapest_chain(along, candidates, partial(_join, planner)):
        covered += metres
        for piece in pieces:
            edge = original_of(planner.account, piece.edge, piece.flags)
            if parts and parts[-1].edge == edge and parts[-1].end == piece.start:
                parts[-1] = parts[-1]._replace(end=piece.end)
            elif piece.start < piece.end:
                parts.append(Part(edge, piece.start, piece.end))
    offset = max(min((spot.distance for _, spot in candidates[end]), default=0) for end in (0, -1))
    for end in (0, -1):
        if len(parts) > 1 and _is_overshoot(planner.account, parts[end], offset):
            del parts[end]
    return parts, covered / (along[-1] or 1)


def _is_overshoot(account: Account, part: Part, offset: float) -> bool:
    """A line drawn a little past its junction does not mean the road beyond."""
    share = part.end - part.start
    return share * facts_of(account, part.edge).length < 1.5 * offset + (_OVERSHOOT_METRES if share < 0.5 else 0)


def _join(planner: Planner, start: Spot, end: Spot, metres: float) -> list[Piece] | None:
    """The roads from one place to the next, if their length fits that of the line."""
    if start.edge == end.edge and start.fraction <= end.fraction:
        length = (end.fraction - start.fraction) * facts_of(planner.account, start.edge).length
        return [Piece(start.edge, None, start.fraction, end.fraction, length)] if length >= 0.4 * metres else None
    starts = [Anchor(start.edge, start.fraction)]
    ends = [Anchor(edge, end.fraction) for edge in twins_of(planner.account, end.edge)]
    path = planner.plan(Query("shortest", ignores_schedules=True), starts, ends)
    if path is None or not 0.4 * metres <= path.mean_cost <= 2 * metres + 20:
        return None
    if metres > 2 * FARTHEST_VERTICES and path.mean_cost > 1.01 * metres:
        # A coarse line across a bend means the main road, even if side streets cut the corner.
        fastest = planner.plan(Query(ignores_schedules=True), starts, ends)
        if fastest and fastest.distance <= 1.15 * path.mean_cost:
            path = fastest
    return path.pieces()
