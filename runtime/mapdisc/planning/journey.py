"""A route through a list of stops: one path from each stop to the next."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from mapdisc.planning._path import Path
from mapdisc.planning._weights import EffectKind
from mapdisc.planning.planner import Planner
from mapdisc.planning.query import Query
from mapdisc.planning.snapping import OFF_MAP_METRES, checked_point, end_anchors, reconnected, snap, start_anchors
from mapdisc.roads.model import Point, Spot
from mapdisc.storage._store import Account
from mapdisc_formats.errors import NoRoute


class Stop(NamedTuple):
    point: Point  # as it was given
    spots: list[Spot]  # one place, on each edge that passes it
    is_moved: bool = False  # from a cut-off road


class Journey(NamedTuple):
    planner: Planner
    account: Account
    query: Query
    stops: list[Stop]
    paths: list[Path]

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

    def time_after(self, seconds: float) -> datetime | None:
        """The local time so long after the departure, if there is one."""
        depart = self.query.depart
        return depart and (depart.astimezone(UTC) + timedelta(seconds=seconds)).astimezone(depart.tzinfo)


def stops_at(planner: Planner, account: Account, points: Sequence[Point], radius: float = OFF_MAP_METRES) -> list[Stop]:
    checked = [checked_point(point) for point in points]
    return [Stop(point, snap(planner.volume, account, point, radius)) for point in checked]


def plan_journey(planner: Planner, account: Account, query: Query, stops: Sequence[Stop]) -> Journey:
    """A car may leave a stop in either direction. Stops on cut-off roads are moved only if there is no route else."""
    stops = list(stops)
    while True:
        paths = _paths(planner, account, query, stops)
        if len(paths) == len(stops) - 1:
            return Journey(planner, account, query, stops, paths)
        ends = slice(len(paths), len(paths) + 2)
        start, end = stops[ends]
        moved = [_moved(planner, account, stop) for stop in (start, end)]
        if moved == [start, end]:
            when = "" if query.depart is None else " at that time"
            closed = any(effect.kind == EffectKind.CLOSURE for effect in query.effects)
            why = " with these closures" if closed else ""
            raise NoRoute(f"no route from {_written(start.point)} to {_written(end.point)}{when}{why}")
        stops[ends] = moved


def _paths(planner: Planner, account: Account, query: Query, stops: Sequence[Stop]) -> list[Path]:
    """The paths up to the first stop that cannot be reached."""
    paths: list[Path] = []
    for start, end in zip(stops, stops[1:], strict=False):
        clock = paths[-1].clock if paths and query.depart else 0
        path = planner.plan(account, query, start_anchors(start.spots), end_anchors(end.spots), clock=clock)
        if path is None:
            break
        paths.append(path)
    return paths


def _moved(planner: Planner, account: Account, stop: Stop) -> Stop:
    spots = reconnected(planner.volume, account, stop.point, stop.spots)
    return stop if spots is stop.spots else Stop(stop.point, spots, is_moved=True)


def _written(point: Point) -> str:
    return f"{point[0]},{point[1]}"
