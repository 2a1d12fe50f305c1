"""A route as plain values, under the names of its attributes."""

from datetime import datetime
from typing import Any

from mapdisc.guidance.step import Step, known_lanes
from mapdisc.route import Route
from mapdisc_formats.errors import InputError

TOTALS = ("cost", "duration", "distance")
TIMES = ("departure", "arrival", "latest_arrival", "confidence", "stddev")


def figures(route: Route) -> dict[str, Any]:
    return {name: _plain(getattr(route, name)) for name in TOTALS + TIMES}


def stats(route: Route) -> dict[str, Any]:
    """Ask for these last: they grow as more of the route is read."""
    return {name: _plain(value) for name, value in route.stats._asdict().items()}


def record(route: Route) -> dict[str, Any]:
    return {
        **figures(route),
        "knows_traffic": route.knows_traffic,
        "notices": route.notices,
        "stops": [{**stop._asdict(), "place": stop.place and stop.place.label} for stop in route.stops],
        "steps": [_step(step) for step in route.steps],
        "coordinates": list(route.coordinates),
        **_ways(route),
        "stats": stats(route),
    }


def _ways(route: Route) -> dict[str, Any]:
    try:
        return {"ways": route.ways}
    except InputError:  # the disc has no ids
        return {}


def _step(step: Step) -> dict[str, Any]:
    lanes = [lane._asdict() for lane in known_lanes(step)]
    return {**{name: _plain(value) for name, value in step._asdict().items()}, "lanes": lanes}


def _plain(value: object) -> object:
    if isinstance(value, datetime):
        return value.isoformat(timespec="seconds")
    return round(value, 6) if isinstance(value, float) else value
