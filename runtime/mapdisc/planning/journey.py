"""A route through a list of stops: one path from each stop to the next."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from functools import reduce
from itertools import pairwise
from operator import or_
from typing import NamedTuple

from mapdisc.planning.planner import Planner
from mapdisc.planning.snapping import end_anchors, start_anchors
from mapdisc.planning.stops import Stop, moved_stop
from mapdisc.planning.vias import driven_through, excusing_vias
from mapdisc.roads.model import Point
from mapdisc.search._path import Path
from mapdisc.search._weights import PENALTY_BITS, EffectKind
from mapdisc.search.query import Piece, Query
from mapdisc.storage._store import Account
from mapdisc_formats.disc.roads import UNITS_PER_SECOND
from mapdisc_formats.errors import NoRoute

# The slope of each further search after S*, as a share of the tangent's.
_SLOPES = (0.6, 1.0)


class Journey(NamedTuple):
    planner: Planner
    query: Query
    stops: list[Stop]
    paths: list[Path]

    @property
    def account(self) -> Account:
        return self.planner.account

    @property
    def duration(self) -> float:
        return round(sum(path.duration for path in self.paths), 6)

    @property
    def sigma(self) -> float:
        return math.hypot(*(path.sigma for path in self.paths))

    @property
    def cost(self) -> float:
        mean = sum(path.mean_cost for path in self.paths)
        return round(mean + self.query.beta * self.sigma if self.query.beta else mean, 6)

    @property
    def is_broken(self) -> bool:
        return any(path.is_broken for path in self.paths)

    @property
    def has_wait(self) -> bool:
        return self.query.depart is not None and any(path.wait for path in self.paths)

    @property
    def resorts(self) -> int:
        """The flags of the last resorts that it uses."""
        return reduce(or_, (path.resorts for path in self.paths))

    @property
    def rank(self) -> tuple[bool, int, float]:
        """Orders journeys under one query, the best first."""
        return self.is_broken, sum(path.key >> PENALTY_BITS for path in self.paths), self.cost

    def time_after(self, seconds: float, at: Point | None = None) -> datetime | None:
        """The time so long after the departure, if there is one, in the zone of this point or else of the end."""
        depart = self.query.depart
        return depart and (depart.astimezone(UTC) + timedelta(seconds=seconds)).astimezone(self.zone_at(at))

    def zone_at(self, point: Point | None = None) -> tzinfo:
        return self.planner.zone_at(point or self.stops[-1].spots[0].point)


def plan_journey(planner: Planner, query: Query, stops: Sequence[Stop]) -> Journey:
    """Stops on cut-off roads are moved only if there is no route else. For via points, see vias.py."""
    journey = _connected(planner, query, [stop.freed for stop in stops])
    if len(stops) > 2:
        journey = _within_the_rules(journey)
    return _steadiest(journey) if query.beta and planner.volume.metadata.get("profiles") else journey


def _connected(planner: Planner, query: Query, stops: list[Stop]) -> Journey:
    while True:
        paths = _paths(planner, query, stops)
        if len(paths) == len(stops) - 1:
            return Journey(planner, query, stops, paths)
        ends = slice(len(paths), len(paths) + 2)
        start, end = stops[ends]
        moved = [moved_stop(planner, stop) for stop in (start, end)]
        if moved == [start, end]:
            when = "" if query.depart is None else " at that time"
            closed = any(effect.kind == EffectKind.CLOSURE for effect in query.effects)
            why = " with these closures" if closed else ""
            raise NoRoute(f"no route from {_written(start.point)} to {_written(end.point)}{when}{why}")
        stops[ends] = moved


def _within_the_rules(journey: Journey) -> Journey:
    planner, query, stops, paths = journey
    passed = {index for index, stop in enumerate(stops[1:-1], 1) if stop.is_passed}
    settled: set[int] = set()
    while more := (passed | excusing_vias(planner, paths)) - settled:
        settled |= more
        through = driven_through(planner, query, stops, settled)
        paths = [] if through is None else _paths(planner, query, through)
        if through is None or len(paths) < len(journey.paths):
            raise NoRoute(f"no route through {_written(stops[min(more)].point)} without a turn that is not allowed")
        journey = Journey(planner, query, through, paths)
    return journey


def ways_of(journey: Journey) -> list[list[Piece]]:
    return [path.pieces() for path in journey.paths]


def followed(journey: Journey, query: Query, ways: Sequence[Sequence[Piece] | Path]) -> Journey:
    """The journey along a given way for each leg, costed and timed under a query. It may be broken."""
    paths: list[Path] = []
    for way in ways:
        onward, clock = next_leg(query, paths)
        paths.append(journey.planner.follow(onward, way, clock))
    return journey._replace(query=query, paths=paths)


def _steadiest(best: Journey) -> Journey:
    """Improve on S*, which keeps one label an edge and so can miss the least mean + beta * sigma.

    That cost is concave in the variance, so its optimum is also that of its tangent there, mean + lambda * variance,
    which adds up along a route and so suits one label. S* errs on the steady side, as it judges a deviation before
    knowing the others that will dilute it; so the first lambda tried is less than the tangent's at its route.
    """
    planner, query, stops, _ = best
    for share in _SLOPES:
        slope = share * query.beta / (2 * best.sigma * UNITS_PER_SECOND) if best.sigma else 0
        paths = _paths(planner, query._replace(beta=0, per_variance=slope), stops)
        if len(paths) < len(best.paths):
            break
        rival = followed(best, query, [path.pieces() for path in paths])
        if rival.rank >= best.rank:
            break
        best = rival
    return best


def _paths(planner: Planner, query: Query, stops: Sequence[Stop]) -> list[Path]:
    """The paths up to the first stop that cannot be reached."""
    paths: list[Path] = []
    for start, end in pairwise(stops):
        onward, clock = next_leg(query, paths)
        path = planner.plan(onward, start_anchors(start.spots), end_anchors(end.spots), clock=clock)
        if path is None:
            break
        paths.append(path)
    return paths


def next_leg(query: Query, paths: list[Path]) -> tuple[Query, float]:
    """The query and the clock for the next leg. A stop on a road that has closed meanwhile does not hold the car."""
    if not paths or query.depart is None:
        return query, 0
    last = paths[-1].pieces(paths[-1].unpack() - 1)[0]
    return query._replace(entered=last.edge if last.start < last.end else None), paths[-1].clock


def _written(point: Point) -> str:
    return f"{point[0]},{point[1]}"
