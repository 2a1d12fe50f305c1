"""The time zones and the driving sides of a map that has several."""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from functools import cache, lru_cache
from typing import cast
from zoneinfo import ZoneInfo

import numpy as np

from mapdisc_compiler import locality
from mapdisc_compiler.graph import RoadGraph
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE, Flag
from mapdisc_formats.disc.schedule import Schedule, ZonedPeriod


def main_zone(graph: RoadGraph) -> str:
    return locality.timezone_at(*locality.middle(graph.lat, graph.lon))


def zone_finder(main: str) -> Callable[[float, float], str]:
    """Gives the zone of a position; `main` at sea, and where the clocks are the same as there."""

    def zone_at(lat: float, lon: float) -> str:
        zone = locality.timezone_at(lat, lon)
        return main if zone == main or locality.is_at_sea(zone) or _clocks(zone) == _clocks(main) else zone

    return zone_at


def put_in_zones(graph: RoadGraph, main: str) -> None:
    """Name the zone in each schedule of a road or turn outside the main one. No set operation may follow."""
    zone_at, tail = zone_finder(main), graph.edge_tail

    @cache
    def in_zone(schedule: Schedule, zone: str) -> Schedule:
        return cast(Schedule, tuple(ZonedPeriod(*period, zone) for period in schedule))

    def local(schedule: Schedule, edge: int) -> Schedule:
        zone = zone_at(*(int(axis[tail[edge]]) / UNITS_PER_DEGREE for axis in (graph.lat, graph.lon)))
        return schedule if zone == main else in_zone(schedule, zone)

    graph.rules = [rule._replace(schedule=local(rule.schedule, rule.edge)) for rule in graph.rules]
    graph.timed_limits = [(edge, local(times, edge), kmh) for edge, times, kmh in graph.timed_limits]
    graph.bans = [
        ban._replace(schedule=local(ban.schedule, ban.edges[-1])) if ban.schedule else ban for ban in graph.bans
    ]


def mark_other_side(graph: RoadGraph) -> None:
    is_other = (graph.flags & Flag.LEFT_HAND.value != 0) != graph.left_hand
    graph.flags[is_other & (graph.flags & Flag.FERRY.value == 0)] |= Flag.OTHER_SIDE.value


def required_features(graph: RoadGraph) -> Iterator[str]:
    """What a reader must know, or it would get a time or a turn's cost wrong."""
    schedules = [*(ban.schedule for ban in graph.bans), *(row[1] for row in [*graph.rules, *graph.timed_limits])]
    if any(len(schedule[0]) == len(ZonedPeriod._fields) for schedule in schedules if schedule):
        yield "zones"
    if (graph.flags & Flag.OTHER_SIDE.value).any():
        yield "sides"


@lru_cache(maxsize=1024)
def _clocks(zone: str) -> bytes:
    """Its offsets from UTC, every three hours of a year."""
    clock, first = ZoneInfo(zone), datetime(locality.UNDATED.year + 1, 1, 1, tzinfo=UTC)
    offsets = [(first + timedelta(hours=3 * step)).astimezone(clock).utcoffset() for step in range(8 * 365)]
    return np.array(offsets, "m8[s]").tobytes()
