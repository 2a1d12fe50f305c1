"""Routes that differ from the optimum and are still worth driving (thesis 7.6.3).

A surcharge on the roads found so far pushes the search elsewhere, but its result dodges the surcharge wherever it can,
off each ramp and on again. So it only proposes a *via edge*, halfway along a stretch that is new. The alternative is
the optimum to that edge and the optimum from it, under the true costs, which leaves one place for anything pointless
to be: around the via edge, where it is tested.
"""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mapdisc.planning.arrival import Due, leaving_in_time
from mapdisc.planning.journey import Journey, followed
from mapdisc.planning.snapping import end_anchors, metres_between, start_anchors
from mapdisc.roads._edges import facts_of, line_of
from mapdisc.roads.model import Edge, Point
from mapdisc.roads.places import angle_between, original_of
from mapdisc.search._path import Path
from mapdisc.search._weights import PENALTY_BITS, EffectKind
from mapdisc.search.query import Anchor, Effect, Piece
from mapdisc.storage._store import Account
from mapdisc_formats.disc.roads import Flag, RoadClass, class_in
from mapdisc_formats.errors import BudgetExceeded, InputError

MOST_ROUTES = 20
MOST_COST = 1.25  # of the optimum's
MOST_SHARED = 0.75  # of a route's own length

_SURCHARGE, _MOST_FACTOR = 0.3, 20.0  # on a road's cost each time that it is found, and in all
_LEAST_SURCHARGED = 1 / 16  # of a route
_SPARE_ROUNDS = 3
_VIAS_PER_ROUND = 2
_LEAST_NEW = 0.1  # of a leg, for a new stretch to be tried
# The part within this share of a leg on either side of its via edge must be about the best way between its own ends.
_LOCAL_SHARE, _LOCAL_COST = 0.1, 1.05
# A U-turn ends up within this angle of the way back, after crossing at most a central reservation.
_U_TURN_DEGREES, _U_TURN_METRES = 30, 40
_OUT_AND_BACK_SHARE = 0.05  # of a leg; a shorter drive to a U-turn is just how one gets onto some roads

_LINK, _SERVICE = int(Flag.LINK), int(RoadClass.SERVICE)


class _Candidate(NamedTuple):
    journey: Journey
    metres: dict[Edge, float]  # driven on each edge


class _Surcharges:
    """A search must open every cell with a surcharge. On a small budget, only the routes' middles get one."""

    def __init__(self) -> None:
        self._rounds: list[list[list[Edge]]] = []
        self._share = 1.0

    def add(self, routes: list[list[Edge]]) -> None:
        self._rounds.append(routes)

    def proposals(self, best: Journey) -> list[list[Piece]]:
        """For each leg, the optimum under the surcharges."""
        while True:
            try:
                return self._search(best)
            except BudgetExceeded:
                if self._share <= _LEAST_SURCHARGED:
                    raise
                self._share /= 2

    def _search(self, best: Journey) -> list[list[Piece]]:
        counts: Counter[Edge] = Counter()
        for routes in self._rounds:
            ends = [int(len(edges) * (1 - self._share) / 2) for edges in routes]
            counts.update(
                set().union(*(edges[end : len(edges) - end] for edges, end in zip(routes, ends, strict=True)))
            )
        kind, factor = EffectKind.SURCHARGE, 1 + _SURCHARGE / self._share
        extra = [Effect(edge, kind, min(factor**count, _MOST_FACTOR)) for edge, count in counts.items()]
        query, cells = best.query._replace(effects=(*best.query.effects, *extra)), {edge.address for edge in counts}
        proposals = []
        for leg, (start, end) in enumerate(itertools.pairwise(best.stops)):
            starts, ends_at = start_anchors(start.spots), end_anchors(end.spots)
            path = best.planner.plan(query, starts, ends_at, clock=_clock_at(best, leg), open_cells=cells)
            proposals.append(path.pieces() if path else [])
        return proposals


def checked_count(count: int) -> int:
    if isinstance(count, bool) or not hasattr(count, "__index__") or count < 1:
        raise InputError(f"the number of routes must be a whole number from 1 up, not {count!r:.60}")
    return min(int(count), MOST_ROUTES)


def find_alternatives(best: Journey, count: int, due: Due | None) -> list[Journey]:
    """Up to `count` journeys in order of cost. `best` is the first, unless profiles hid a slightly better one."""
    found = [_candidate(best)]
    chosen = found[:]
    surcharges = _Surcharges()
    surcharges.add([list(found[0].metres)])
    for _ in range(count - 1 + _SPARE_ROUNDS):
        if len(chosen) >= count:
            break
        proposals = surcharges.proposals(best)
        known = {edge for candidate in chosen for edge in candidate.metres}
        options = [_other_ways(best, leg, pieces, known) for leg, pieces in enumerate(proposals)]
        for ways in itertools.zip_longest(*options):
            journey = _joined(best, ways, due)
            if journey and journey.rank[:2] <= best.rank[:2]:
                found.append(_candidate(journey))
                before, chosen = chosen, _different(found)
                if len(chosen) > len(before):
                    break
        proposed = [piece.edge for pieces in proposals for piece in pieces]
        surcharges.add([proposed, *(list(candidate.metres) for candidate in chosen)])
    return [candidate.journey for candidate in chosen[:count]]


def _candidate(journey: Journey) -> _Candidate:
    metres: dict[Edge, float] = {}
    for path in journey.paths:
        before = 0.0
        for piece in path.pieces():
            edge = original_of(journey.account, piece.edge, piece.flags)
            metres[edge], before = metres.get(edge, 0) + piece.distance - before, piece.distance
    return _Candidate(journey, metres)


def _different(found: list[_Candidate]) -> list[_Candidate]:
    chosen: list[_Candidate] = []
    for candidate in sorted(found, key=lambda candidate: candidate.journey.rank):
        if chosen and candidate.journey.cost > MOST_COST * chosen[0].journey.cost:
            continue
        own = candidate.metres
        shared = (sum(own[edge] for edge in own.keys() & other.metres.keys()) for other in chosen)
        if all(metres < MOST_SHARED * sum(own.values()) for metres in shared):
            chosen.append(candidate)
    return chosen


def _clock_at(best: Journey, leg: int) -> float:
    return best.paths[leg - 1].clock if leg and best.query.depart else 0


def _other_ways(best: Journey, leg: int, proposal: list[Piece], known: set[Edge]) -> Iterator[list[Piece]]:
    """The sound ways for one leg through the proposal's longest new stretches."""
    for via in _vias(best, proposal, known)[:_VIAS_PER_ROUND]:
        (planner, query, stops, paths), account = best, best.account
        there = planner.plan(query, start_anchors(stops[leg].spots), [via], clock=_clock_at(best, leg))
        clock = there.clock if there and query.depart else 0
        onward = there and planner.plan(query, [via], end_anchors(stops[leg + 1].spots), clock=clock)
        if not there or not onward or there.mean_cost + onward.mean_cost > MOST_COST * best.cost:
            continue
        if (there.key + onward.key) >> PENALTY_BITS > paths[leg].key >> PENALTY_BITS:
            continue
        if (loops := _revisited(there, onward)) and not loops <= _revisited(paths[leg]):
            continue
        first, second = there.pieces(), onward.pieces()[1:]
        if (turns := _u_turns(account, first + second)) and not turns <= _u_turns(account, paths[leg].pieces()):
            continue
        if _is_sensible_around(best, first, second, clock):
            yield first + second


def _vias(best: Journey, proposal: list[Piece], known: set[Edge]) -> list[Anchor]:
    """The middle of each long new stretch, the longest first. Ramps and service roads make no stretch long."""
    stretches: list[list[tuple[float, Anchor]]] = [[]]
    for before, piece in zip([0, *(piece.distance for piece in proposal)], proposal, strict=False):
        if original_of(best.account, piece.edge, piece.flags) in known:
            if stretches[-1]:
                stretches.append([])
        elif not piece.flags & _LINK and class_in(piece.flags) != _SERVICE:
            metres = stretches[-1][-1][0] if stretches[-1] else 0
            stretches[-1].append((metres + piece.distance - before, Anchor(piece.edge, piece.end)))
    long = [stretch for stretch in stretches if stretch and stretch[-1][0] >= _LEAST_NEW * proposal[-1].distance]
    return [
        next(via for metres, via in stretch if 2 * metres >= stretch[-1][0])
        for stretch in sorted(long, key=lambda stretch: -stretch[-1][0])
    ]


def _revisited(*paths: Path) -> set[int]:
    """The points that the paths, driven in a row, come back to."""
    lines = (memoryview(path.coordinates().units).cast("B").cast("q") for path in paths)
    points = [point for point, _ in itertools.groupby(itertools.chain(*lines))]
    return (
        set() if len(set(points)) == len(points) else {point for point, count in Counter(points).items() if count > 1}
    )


def _u_turns(account: Account, pieces: Sequence[Piece]) -> set[Edge]:
    """The edges that are entered by turning back at the far end of a long drive out and back."""
    turns = set()
    behind: list[tuple[float, float]] = []  # the way back at the latest junctions, and the metres since each
    for index, piece in enumerate(pieces):
        if piece.previous is None:
            continue
        facts = facts_of(account, piece.edge)
        behind.append((facts_of(account, piece.edge._replace(number=piece.previous ^ 1)).bearing, 0))
        is_u_turn = any(angle_between(facts.bearing, back) < _U_TURN_DEGREES for back, _ in behind)
        if is_u_turn and _doubles_back(account, pieces, index):
            turns.add(original_of(account, piece.edge, piece.flags))
        behind = [(back, metres + facts.length) for back, metres in behind if metres + facts.length <= _U_TURN_METRES]
    return turns


def _doubles_back(account: Account, pieces: Sequence[Piece], turn: int) -> bool:
    """Whether the way is at much the same place some distance before and after entering a piece."""
    lengths = [facts_of(account, piece.edge).length * (piece.end - piece.start) for piece in pieces]
    reach = _OUT_AND_BACK_SHARE * sum(lengths) / 2

    def place(indices: range) -> Point:
        left = reach
        for index in indices:
            piece = pieces[index]
            if left < lengths[index] or index == indices[-1]:
                part = (piece.end - piece.start) * min(left / (lengths[index] or 1), 1)
                fraction = piece.start + part if indices.step > 0 else piece.end - part
                break
            left -= lengths[index]
        return line_of(account, piece.edge, fraction, fraction)[0]

    return metres_between(place(range(turn - 1, -1, -1)), place(range(turn, len(pieces)))) < reach / 2


def _is_sensible_around(best: Journey, first: list[Piece], second: list[Piece], clock: float) -> bool:
    planner, query = best.planner, best.query
    reach = _LOCAL_SHARE * (first[-1].distance + (second[-1].distance if second else 0))
    around = [piece for piece in first if piece.distance >= first[-1].distance - reach]
    if query.depart:
        clock -= first[-1].duration - around[0].duration
    around += second[: 1 + sum(piece.distance < reach for piece in second[:-1])]
    # From the end of the first piece to the start of the last, so that a long edge does not widen the test.
    around[0] = around[0]._replace(previous=None, start=around[0].end)
    around[-1] = around[-1]._replace(end=around[-1].start)
    own = planner.follow(query, around, clock)
    starts, ends = [Anchor(around[0].edge, around[0].end)], [Anchor(around[-1].edge, around[-1].end)]
    direct = planner.plan(query, starts, ends, clock=clock)
    return direct is None or own.mean_cost <= _LOCAL_COST * direct.mean_cost


def _joined(best: Journey, ways: Sequence[list[Piece] | None], due: Due | None) -> Journey | None:
    """The journey with other ways for some of its legs, if it can be driven."""
    legs = [way or usual.pieces() for way, usual in zip(ways, best.paths, strict=True)]
    journey = followed(best, best.query, legs)
    if due is not None:
        return leaving_in_time(journey, due)
    return None if journey.is_broken else journey
