"""A trace's parts, each with the plan of its drive."""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from mapdisc.engine.open_map import OpenMap
from mapdisc.engine.plan import Plan
from mapdisc.engine.request import Request
from mapdisc.engine.wishes import Wishes
from mapdisc.matching.legs import journey_along, split_at_turns
from mapdisc.matching.matcher import Matcher, Part
from mapdisc.planning.snapping import checked_point
from mapdisc.planning.times import Time
from mapdisc.roads.model import Point
from mapdisc.search.query import Piece, listed
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.traces.fixes import Fix


class Matched(NamedTuple):
    part: Part
    plan: Plan | None  # in free flow; None if the part has no pieces


def matched_parts(request: Request, fixes: Iterable[Fix], most: float = math.inf) -> Iterator[Matched]:
    """As `Matcher.parts`. Other requests may take turns with it."""
    for part in Matcher(request.planner).parts(fixes, most):
        yield Matched(part, plan_along(request, split_at_turns(part.pieces)) if part.pieces else None)


def plan_along(request: Request, ways: Sequence[Sequence[Piece]]) -> Plan:
    return request.adopt(Wishes(), journey_along(request.planner, ways))


def checked_fixes(open_map: OpenMap, points: Iterable[Point], times: Iterable[Time | float | None] | None) -> list[Fix]:
    """A user's points and times."""
    places = [checked_point(point) for point in listed(points, "points", "points")]
    if times is None:
        return [Fix(*place) for place in places]
    seconds = [_seconds(open_map, time) for time in listed(times, "times", "datetimes or seconds")]
    if len(seconds) != len(places):
        raise InputError(f"there are {len(places):,} points and {len(seconds):,} times")
    latest = -math.inf
    for index, second in enumerate(seconds):
        if second is not None:
            if second < latest:
                raise InputError(f"times must not fall, but time {index} is earlier than one before it")
            latest = second
    return [Fix(*place, second) for place, second in zip(places, seconds, strict=True)]


def _seconds(open_map: OpenMap, time: Time | float | None) -> float | None:
    if time is None:
        return None
    if isinstance(time, datetime | str):
        return open_map.local_time(time).timestamp()
    try:
        if math.isfinite(seconds := float(time)):
            return seconds
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"a time is a datetime or a number of seconds, not {time!r:.60}")
