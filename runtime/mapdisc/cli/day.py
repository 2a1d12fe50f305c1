from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any

from typer import Option

from mapdisc.cli import options
from mapdisc.engine.open_map import OpenMap
from mapdisc.outputs import records
from mapdisc.outputs.answers import csv_line
from mapdisc.outputs.wording import distance_words
from mapdisc.planning.given import Where
from mapdisc.route import Route
from mapdisc_formats.console import needing, say, write
from mapdisc_formats.errors import InputError, NoRoute

_COLUMNS = (*records.TIMES, "duration", "distance")


def command(
    path: options.DiscPath,
    points: options.Points,
    day: Annotated[str, Option("--day", metavar="DAY", help="A weekday or a date.")] = "today",
    every: Annotated[int, Option("--every", metavar="MINUTES", min=1, max=720, help="Between departures.")] = 15,
    by: options.By = "fastest",
    avoid: options.Avoid = None,
    beta: options.Beta = None,
    gamma: options.Gamma = None,
    confidence: options.Confidence = None,
    incidents: options.Incidents = None,
    memory: options.Memory = "8MiB",
    plot: options.Plot = None,
) -> None:
    """Tabulate or chart a trip's duration for a whole day's departures."""
    stops = options.parse_points(points)
    if plot is not None:
        with needing("--plot", "plot"):
            from mapdisc.pictures import check_picture_path, draw_day
        check_picture_path(plot)
    way = options.given(by=by, avoid=avoid)
    traffic = options.given(beta=beta, gamma=gamma, confidence=confidence, incidents=options.read_once(incidents))
    with OpenMap(path, memory=memory) as open_map:
        info = open_map.info()
        if not info["profiles"]:
            raise InputError(f"{path} has no speed profiles; compile it with --profiles typical, or with your own")
        free = Route(open_map.plans(stops, **way)[0])
        times = list(_departures(open_map.local_time(f"{day} 00:00", free.coordinates[0]), every))
        stops = [stop.place or stop.given for stop in free.stops]
        routes = [_route_or_none(open_map, stops, depart=time, **way, **traffic) for time in times]
        if not any(routes):
            raise NoRoute(f"no route at any time on {times[0]:%A %Y-%m-%d}")
        if plot is not None:
            start, *_, end = (stop.place or "{},{}".format(*stop.given) for stop in free.stops)
            title = f"From {start} to {end}: {distance_words(free.distance)}"
            draw_day(plot, times, routes, free, title, info["attribution"])
        rows = [
            records.figures(route) if route else {"departure": time.isoformat()}
            for time, route in zip(times, routes, strict=True)
        ]
        write([csv_line(_COLUMNS), *(csv_line(map(row.get, _COLUMNS)) for row in rows)])
        taken = free.notices[: sum(stop.place is not None for stop in free.stops)]
        for notice in dict.fromkeys([*taken, *(notice for route in routes if route for notice in route.notices)]):
            say(notice)


def _route_or_none(open_map: OpenMap, stops: list[Where], **wishes: Any) -> Route | None:
    try:
        return Route(open_map.plans(stops, **wishes)[0])
    except NoRoute:
        return None


def _departures(midnight: datetime, minutes: int) -> Iterator[datetime]:
    time = midnight
    while time.date() == midnight.date():
        yield time
        time = (time.astimezone(UTC) + timedelta(minutes=minutes)).astimezone(midnight.tzinfo)
