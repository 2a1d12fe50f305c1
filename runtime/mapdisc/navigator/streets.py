"""The street that a car is on, with or without a trip."""

from datetime import datetime
from typing import NamedTuple

from mapdisc.engine.request import Request
from mapdisc.guidance.limits import speed_limit
from mapdisc.planning.snapping import spots_near
from mapdisc.roads._edges import facts_of
from mapdisc.roads.model import Point
from mapdisc.roads.texts import read_signs
from mapdisc.roads.traffic_rules import keeps_left
from mapdisc_formats.disc.roads import Flag

_REACH_METRES, _SPREAD_DEGREES = 35.0, 50.0


class Street(NamedTuple):
    point: Point  # the car's place on it
    name: str
    ref: str
    keeps_left: bool
    speed_limit: int | None


def street_at(request: Request, point: Point, heading: float | None, time: datetime | None) -> Street | None:
    aim = {} if heading is None else {"heading": heading, "spread": _SPREAD_DEGREES}
    spots = spots_near(request.volume, request.account, point, radius=_REACH_METRES, skipped=Flag.COPY, **aim)
    if not spots:
        return None
    signs = read_signs(request.account, facts_of(request.account, spots[0].edge).signs)
    spot, limit = spots[0], speed_limit(request.planner, spots[0].edge, time)
    return Street(spot.point, signs.name, signs.ref, keeps_left(request.volume, spot.flags), limit)
