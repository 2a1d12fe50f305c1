"""Matches a line to the roads that it runs along, in its direction.

Each vertex has a few candidate places, and the match is the cheapest chain of them that roads join (after Newson and
Krumm, 2009). A chain pays, in metres, for being off its vertices and for being longer or shorter than the line. It
may leave the roads at a price, so a line that is partly off the map matches in part. Joins are planned only when the
search for the chain needs them.
"""

import heapq
import itertools
from collections.abc import Sequence
from typing import NamedTuple

from mapdisc.planning.planner import Planner
from mapdisc.planning.snapping import metres_between, spots_near
from mapdisc.roads._edges import facts_of
from mapdisc.roads.model import Point, Spot
from mapdisc.roads.places import Part, angle_between, bearing_to, original_of, twins_of
from mapdisc.search.query import Anchor, Piece, Query
from mapdisc.storage._store import Account
from mapdisc_formats.disc.roads import Flag

REACH_METRES = 50.0  # from a vertex to its road
_SLACK_METRES = 25.0  # by which a candidate may be farther than the nearest
_SPREAD_DEGREES, _BEND_DEGREES = 75.0, 30.0
_MOST_CANDIDATES = 6
_PER_METRE_OFF, _PER_DEGREE_OFF = 2.0, 0.3
_SKIP_PRICE, _LEAVE_PRICE, _OFF_ROAD_PRICE = 60.0, 60.0, 100.0
_CLOSEST_VERTICES, _FARTHEST_VERTICES = 20.0, 150.0
_EXACT_METRES, _OVERSHOOT_METRES = 0.2, 12.0
_WHOLE = 0.999  # of a line
_OFF_ROAD = -1

_Node = tuple[int, int]  # a vertex, and one of its candidates or _OFF_ROAD


class _Vertex(NamedTuple):
    along: float  # metres of the line before it
    candidates: list[tuple[float, Spot]]  # with their prices, the lowest being 0


def match_line(planner: Planner, line: Sequence[Point]) -> tuple[list[Part], float]:
    """The parts of edges along a line, in order, and the share of the line that they cover."""
    kept = _thinned(line, _CLOSEST_VERTICES)
    match = _match(planner, line, kept)
    # No route joins two vertices across a banned turn, but the chain can step over it at the corner's own vertex.
    if match[1] < _WHOLE and (corners := _thinned(line, _EXACT_METRES)) != kept:
        return max(match, _match(planner, line, corners), key=lambda found: found[1])
    return match


def _match(planner: Planner, line: Sequence[Point], kept: list[tuple[Point, float]]) -> tuple[list[Part], float]:
    points = [point for point, _ in kept]
    vertices = [_Vertex(along, _candidates(planner, points, index)) for index, (_, along) in enumerate(kept)]
    distinct = [point for point, _ in itertools.groupby(line)]
    for end, tip, chord in (0, distinct[:2], points[:2]), (-1, distinct[-2:], points[-2:]):
        # Thinning may have hidden a last sharp turn, which is no noise if the line ends right on a road.
        if angle_between(bearing_to(*tip), bearing_to(*chord)) > _BEND_DEGREES:
            exact = [found for found in _candidates(planner, tip, -end) if found[1].distance < _EXACT_METRES]
            vertices[end] = _Vertex(vertices[end].along, exact or vertices[end].candidates)
    parts: list[Part] = []
    covered = 0.0
    for metres, pieces in _cheapest_chain(planner, vertices):
        covered += metres
        for piece in pieces:
            edge = original_of(planner.account, piece.edge, piece.flags)
            if parts and parts[-1].edge == edge and parts[-1].end == piece.start:
                parts[-1] = parts[-1]._replace(end=piece.end)
            elif piece.start < piece.end:
                parts.append(Part(edge, piece.start, piece.end))
    offset = max(min((spot.distance for _, spot in vertices[end].candidates), default=0) for end in (0, -1))
    for end in (0, -1):
        if len(parts) > 1 and _is_overshoot(planner.account, parts[end], offset):
            del parts[end]
    return parts, covered / (vertices[-1].along or 1)


def _is_overshoot(account: Account, part: Part, offset: float) -> bool:
    """A line drawn a little past its junction does not mean the road beyond."""
    share = part.end - part.start
    return share * facts_of(account, part.edge).length < 1.5 * offset + (_OVERSHOOT_METRES if share < 0.5 else 0)


def _thinned(line: Sequence[Point], closest: float) -> list[tuple[Point, float]]:
    """The vertices that tell something, each with the metres before it: the ends, bends, and a few between."""
    along = [0.0, *itertools.accumulate(itertools.starmap(metres_between, itertools.pairwise(line)))]
    kept = [0]
    for index in range(1, len(line) - 1):
        last = line[kept[-1]]
        chord = metres_between(last, line[index + 1])
        tells = chord > _FARTHEST_VERTICES or along[index + 1] - along[kept[-1]] > chord + 0.3
        if tells and min(metres_between(last, line[index]), along[-1] - along[index]) >= closest:
            kept.append(index)
    points = [line[index] for index in (*kept, -1)]
    chords = itertools.starmap(metres_between, itertools.pairwise(points))
    return list(zip(points, [0.0, *itertools.accumulate(chords)], strict=True))


def _candidates(planner: Planner, points: list[Point], index: int) -> list[tuple[float, Spot]]:
    headings = [bearing_to(a, b) for a, b in itertools.pairwise(points[max(index - 1, 0) : index + 2])]
    found = {}
    for heading in headings if angle_between(headings[0], headings[-1]) > _BEND_DEGREES else headings[:1]:
        for spot in spots_near(
            planner.volume,
            planner.account,
            points[index],
            radius=REACH_METRES,
            slack=_SLACK_METRES,
            skipped=Flag.COPY,
            heading=heading,
            spread=_SPREAD_DEGREES,
        ):
            askew = min(angle_between(spot.bearing, heading) for heading in headings)
            # A vertex that is right on a road says more than a coarse line's heading.
            price = _PER_METRE_OFF * spot.distance + _PER_DEGREE_OFF * askew * min(spot.distance / 2 + 0.1, 1)
            found[spot.edge, spot.fraction] = price, spot
    best = sorted(found.values())[:_MOST_CANDIDATES]
    return [(price - best[0][0], spot) for price, spot in best]


def _cheapest_chain(planner: Planner, vertices: list[_Vertex]) -> list[tuple[float, list[Piece]]]:
    """Dijkstra's search over the candidates. Returns each join's metres of line and pieces of road."""
    settled: dict[_Node, tuple[_Node | None, list[Piece]]] = {}
    order = itertools.count(0, -1)  # of equal prices, the one that has got farthest goes first
    queue: list[tuple[float, int, _Node, _Node | None, list[Piece] | None]] = [(0, 0, (0, _OFF_ROAD), None, [])]
    while True:
        price, _, node, parent, pieces = heapq.heappop(queue)
        if node in settled:
            continue
        index, choice = node
        if pieces is None and parent is not None:
            before, metres = vertices[parent[0]], vertices[index].along - vertices[parent[0]].along
            start, end = before.candidates[parent[1]][1], vertices[index].candidates[choice][1]
            if joined := _join(planner, start, end, metres):
                misfit = min(abs(joined[-1].distance - metres), metres)
                heapq.heappush(queue, (price + max(misfit - 0.02 * metres, 0), next(order), node, parent, joined))
            continue
        settled[node] = parent, pieces or []
        if index == len(vertices) - 1:
            break
        for more, onward, is_join in _moves(vertices, node):
            heapq.heappush(queue, (price + more, next(order), onward, node, None if is_join else []))
    chain = []
    while (parent := settled[node][0]) is not None:
        if settled[node][1]:
            chain.append((vertices[node[0]].along - vertices[parent[0]].along, settled[node][1]))
        node = parent
    return chain[::-1]


def _moves(vertices: list[_Vertex], node: _Node) -> list[tuple[float, _Node, bool]]:
    """Where a chain can go next, at what price, and whether roads must join the two."""
    index, choice = node
    if choice == _OFF_ROAD:
        metres = vertices[index + 1].along - vertices[index].along
        onto = [(price, (index, other), False) for other, (price, _) in enumerate(vertices[index].candidates)]
        return [(_OFF_ROAD_PRICE + 2 * metres, (index + 1, _OFF_ROAD), False), *onto]
    return [(_LEAVE_PRICE, (index, _OFF_ROAD), False)] + [
        (price + skipped * _SKIP_PRICE, (index + 1 + skipped, other), True)
        for skipped, vertex in enumerate(vertices[index + 1 : index + 3])
        for other, (price, _) in enumerate(vertex.candidates)
    ]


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
    if metres > 2 * _FARTHEST_VERTICES and path.mean_cost > 1.01 * metres:
        # A coarse line across a bend means the main road, even if side streets cut the corner.
        fastest = planner.plan(Query(ignores_schedules=True), starts, ends)
        if fastest and fastest.distance <= 1.15 * path.mean_cost:
            path = fastest
    return path.pieces()
