"""Routes that differ from the optimum and are still worth driving (thesis 7.6.3).

An alternative is the optimum to a *via edge* and the optimum from it, which leaves one place for anything pointless to
be: around the via edge, where it is tested. One search from each end proposes all via edges at once; see _overlap.pyx.
Where that gives too few, the cells that they cross are opened, for a finer choice.
"""

import itertools
from collections.abc import Sequence
from contextlib import closing, suppress
from typing import NamedTuple

from mapdisc.planning.arrival import Due, leaving_in_time
from mapdisc.planning.journey import Journey, followed, next_leg
from mapdisc.planning.snapping import end_anchors, start_anchors
from mapdisc.planning.soundness import Soundness
from mapdisc.roads._edges import facts_of
from mapdisc.search._likeness import Footprint, middle_street
from mapdisc.search._overlap import Overlap
from mapdisc.search._path import Path
from mapdisc.search._weights import PENALTY_BITS, Weights
from mapdisc.search.query import Anchor
from mapdisc_formats.errors import BudgetExceeded, InputError

MOST_ROUTES = 20
MOST_COST = 1.25  # of the optimum's
MOST_SHARED = 0.75  # of a route's own length

_TRIES, _TRIES_PER_ROUTE = 8, 4  # via routes that are unpacked from one searchgraph
_MOST_LABELS = 6000  # of a searchgraph that is still made finer
_SAME = 0.9  # a route that shares so much with a known one stands for it
_LEAST_LAST_ROAD = 0.1  # of a leg


class _Candidate(NamedTuple):
    journey: Journey
    footprint: Footprint


class _Proposal(NamedTuple):
    path: Path
    via: int  # the index of a piece
    plateau: tuple[int, int]  # the path is the optimum from the first of these pieces on, and up to the second


def checked_count(count: int) -> int:
    if isinstance(count, bool) or not hasattr(count, "__index__") or count < 1:
        raise InputError(f"the number of routes must be a whole number from 1 up, not {count!r:.60}")
    return min(int(count), MOST_ROUTES)


def find_alternatives(best: Journey, count: int, due: Due | None) -> list[Journey]:
    """Up to `count` journeys in order of cost. `best` is the first, unless profiles hid a slightly better one."""
    if count == 1:
        return [best]
    if len(best.paths) == 1:
        return [candidate.journey for candidate in _Leg(best, 0, due).alternatives(count)]
    options = [_Leg(best, leg, None).alternatives(count)[1:] for leg in range(len(best.paths))]
    found = [_candidate(best)]
    for others in itertools.zip_longest(*options):
        ways = {leg: other.journey.paths[0] for leg, other in enumerate(others) if other}
        # Detours on every leg share least, but may cost too much together.
        for changed in [ways, *({leg: way} for leg, way in ways.items())]:
            journey = _timed(best, [changed.get(leg, usual) for leg, usual in enumerate(best.paths)], due)
            if journey and len(_different([*found, _candidate(journey)])) > len(_different(found)):
                found.append(_candidate(journey))
                break
    return [candidate.journey for candidate in _different(found)[:count]]


def _candidate(journey: Journey) -> _Candidate:
    return _Candidate(journey, Footprint(journey.paths))


def _different(found: list[_Candidate], slack: float | None = None) -> list[_Candidate]:
    """Those that keep the limits. `slack` is how much dearer than the best they may be, if not the usual share."""
    chosen: list[_Candidate] = []
    for candidate in sorted(found, key=lambda candidate: candidate.journey.rank):
        least = (chosen[0] if chosen else candidate).journey.cost
        if candidate.journey.cost > (MOST_COST * least if slack is None else least + slack):
            continue
        if all(candidate.footprint.share_on(other.footprint) < MOST_SHARED for other in chosen):
            chosen.append(candidate)
    return chosen


def _timed(best: Journey, ways: Sequence[Path], due: Due | None) -> Journey | None:
    """The journey along other ways, if it can be driven with no more last resorts."""
    journey: Journey | None = followed(best, best.query, ways)
    if journey and due is not None:
        journey = leaving_in_time(journey, due)
    return journey if journey and journey.rank[:2] <= best.rank[:2] else None


class _Leg:
    """The search for other ways between two stops. Each is given as a journey of that one leg."""

    def __init__(self, best: Journey, leg: int, due: Due | None) -> None:
        self._planner, self._due, self._optimum = best.planner, due, best.paths[leg]
        self._query, self._clock = next_leg(best.query, best.paths[:leg])
        self._alone = Journey(best.planner, self._query, best.stops[leg : leg + 2], [self._optimum])
        self._starts, self._ends = start_anchors(best.stops[leg].spots), end_anchors(best.stops[leg + 1].spots)
        self._slack = (MOST_COST - 1) * best.cost
        self._is_whole = len(best.paths) == 1
        self._found = [_candidate(self._alone)]
        self._chosen = self._found[:]
        self._opened, self._labels = set(self._optimum.opened or ()), 0
        self._soundness = Soundness(best.planner, self._query, self._clock, self._optimum)

    def alternatives(self, count: int) -> list[_Candidate]:
        if self._optimum.distance:
            # Deviations do not add up along a route, so the proposals do without.
            weights = self._planner.weights(self._query._replace(beta=0))
            with closing(self._planner.overlap(weights)) as overlap:
                self._by_via_edges(overlap, weights, count)
            self._by_last_roads(count)
        return self._chosen[:count]

    def _by_via_edges(self, overlap: Overlap, weights: Weights, count: int) -> None:
        self._try_via_routes(overlap, weights, count)
        with suppress(BudgetExceeded):
            while len(self._chosen) < count and self._labels <= _MOST_LABELS and (finer := overlap.crossed_cells()):
                self._opened |= finer
                self._try_via_routes(overlap, weights, count)

    def _try_via_routes(self, overlap: Overlap, weights: Weights, count: int) -> None:
        limits = self._optimum.key, self._slack
        self._labels = overlap.explore(self._starts, self._ends, self._opened, self._clock, *limits)
        for _ in range(_TRIES + _TRIES_PER_ROUTE * count):
            path = self._planner.empty_path(weights, self._clock)
            if len(self._chosen) >= count or (plateau := overlap.take(path)) is None:
                return
            footprint = Footprint([path])
            self._opened.update(path.stale)
            shared = max(footprint.share_on(other.footprint) for other in self._chosen)
            via = middle_street(path, *plateau) if shared < MOST_SHARED else None
            if shared >= _SAME or (via is not None and self._consider(_Proposal(path, via, plateau), footprint)):
                overlap.shun_last()

    def _by_last_roads(self, count: int) -> None:
        """A route that differs only in the road that it ends on has no via edge before that."""
        account, least = self._planner.account, _LEAST_LAST_ROAD * self._optimum.distance
        for end in self._ends:
            if len(self._chosen) < count and facts_of(account, end.edge).length * end.fraction >= least:
                path = self._planner.plan(self._query, self._starts, [end], clock=self._clock)
                if path and middle_street(path, last := path.unpack() - 1, last) is not None:
                    self._keep(_Proposal(path, last, (last, last)))

    def _consider(self, proposal: _Proposal, footprint: Footprint) -> bool:
        """The searchgraph's costs are lower bounds, and it times the way on from a via edge for an earlier car."""
        if self._query.depart is None and not proposal.path.is_dearer_than_bound:
            return self._keep(proposal, footprint)
        planner, query = self._planner, self._query
        (piece,) = proposal.path.pieces(proposal.via, proposal.via + 1)
        via = [Anchor(piece.edge, piece.end)]
        dearer = () if query.depart else proposal.path.stale
        there = planner.plan(query, self._starts, via, clock=self._clock, open_cells=dearer)
        onward = there and planner.plan(query, via, self._ends, clock=there.clock if query.depart else 0)
        if not there or not onward:
            return False
        path, index = planner.follow(query, there.pieces() + onward.pieces()[1:], self._clock), there.unpack() - 1
        return self._keep(_Proposal(path, index, (index, index)))

    def _keep(self, proposal: _Proposal, footprint: Footprint | None = None) -> bool:
        """Add a route if it is sound and makes the choice larger."""
        path = proposal.path
        journey: Journey | None = self._alone._replace(paths=[path])
        if path.is_broken or path.key >> PENALTY_BITS > self._optimum.key >> PENALTY_BITS:
            return False
        if self._due is not None:
            journey = _timed(self._alone, [path], self._due)
        if journey is None:
            return False
        found = [*self._found, _Candidate(journey, footprint or Footprint([path]))]
        chosen = _different(found, None if self._is_whole else self._slack)
        if len(chosen) <= len(self._chosen) or not self._soundness.holds(*proposal):
            return False
        self._found, self._chosen = found, chosen
        return True
