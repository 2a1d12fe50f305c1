"""The areas that the map page shows around its start or its end."""

from collections.abc import Mapping
from typing import Any

from mapdisc.engine.open_map import OpenMap
from mapdisc.planning.snapping import checked_point
from mapdisc.server.page import wishes_asked
from mapdisc.server.replies import Json
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE
from mapdisc_formats.errors import InputError

_MOST_LIMITS = 4


def reach(open_map: OpenMap, asked: Mapping[str, Any]) -> Json:
    """For each limit, all its rings; a place is inside if an odd number of them surround it."""
    from mapdisc.engine import reaching
    from mapdisc.outputs.areas import polygons_in

    seconds = asked.get("seconds")
    if not isinstance(seconds, list) or len(seconds) > _MOST_LIMITS:
        raise InputError(f"seconds are a list of at most {_MOST_LIMITS} limits")
    place, is_reverse = checked_point(asked.get("place")), bool(asked.get("reverse"))
    found = reaching.reach(open_map, place, seconds, reverse=is_reverse, **wishes_asked(asked))
    return {"areas": [[_line(ring) for polygon in polygons_in(area) for ring in polygon] for area in found.areas]}


def _line(ring: list[list[float]]) -> list[int]:
    return [round(degrees * UNITS_PER_DEGREE) for lon, lat in ring for degrees in (lat, lon)]
