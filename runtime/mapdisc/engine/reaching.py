"""The request for what can be reached from a place, or from where it can."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from mapdisc.engine.notices import about_area, about_texts
from mapdisc.engine.open_map import OpenMap
from mapdisc.planning.given import Where
from mapdisc.planning.stops import Stop
from mapdisc.reach.areas import AreaSearch, Geometry
from mapdisc_formats.errors import InputError

if TYPE_CHECKING:
    from mapdisc.incidents.reading import Incidents

MOST_LIMITS = 60
LONGEST_SECONDS = 86_400


class Reach(NamedTuple):
    stop: Stop
    seconds: list[float]
    areas: list[Geometry]  # one for each
    notices: list[str]


def reach(
    open_map: OpenMap,
    place: Where,
    seconds: float | Iterable[float],
    *,
    reverse: bool = False,
    incidents: "Incidents | None" = None,
    **options: Any,
) -> Reach:
    limits, wishes = _checked(seconds), open_map.wishes(**options)
    with open_map.request() as request:
        (stop,), traffic = request.stops([place]), request.traffic(incidents)
        wishes = request.in_zones(wishes, [stop], [stop])
        search = AreaSearch(
            request.planner, wishes.query, wishes.due, wishes.confidence, traffic.complete, stop, bool(reverse)
        )
        areas = search.within(limits)
    notices = [*about_texts([stop]), *traffic.remarks, *about_area(wishes, open_map.volume, stop)]
    return Reach(stop, limits, areas, notices)


def _checked(seconds: Any) -> list[float]:
    is_list = isinstance(seconds, Iterable) and not isinstance(seconds, str | bytes)
    given = list(seconds) if is_list else [seconds]
    if not 0 < len(given) <= MOST_LIMITS:
        raise InputError(f"give from 1 to {MOST_LIMITS} limits of time, not {len(given)}")
    limits = []
    for limit in given:
        try:
            limits.append(math.nan if isinstance(limit, bool) else float(limit))
        except (TypeError, ValueError, OverflowError):
            limits.append(math.nan)
        if not 0 < limits[-1] <= LONGEST_SECONDS:
            raise InputError(f"a limit of time is above 0 and at most {LONGEST_SECONDS:,} seconds, not {limit!r:.60}")
    return limits
