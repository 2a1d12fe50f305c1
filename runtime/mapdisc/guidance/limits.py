"""The speed limit on a road."""

from datetime import datetime

from mapdisc.planning.planner import Planner
from mapdisc.roads._limits import limits_of
from mapdisc.roads.model import Edge
from mapdisc.search.calendar import Calendar


def speed_limit(planner: Planner, edge: Edge, time: datetime | None) -> int | None:
    """The km/h that the disc's vehicle may do, if there is a known limit. Without a time, the lowest of any hour."""
    usual, timed = limits_of(planner.account, edge)
    if time is None:
        limits = [usual, *(kmh for _, kmh in timed)]
    else:
        calendar = Calendar(planner.account, time, planner.index.zone)
        limits = [kmh for schedule, kmh in timed if calendar.state(schedule, 0)[0]] or [usual]
    return min(filter(None, limits), default=None)
