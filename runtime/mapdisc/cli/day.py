import math
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Annotated

from typer import Option

import mapdisc
from mapdisc.cli import options
from mapdisc.cli.console import needing, say, write
from mapdisc.outputs import records
from mapdisc.outputs.answers import csv_line
from mapdisc.outputs.wording import distance_words
from mapdisc.planning.options import local_time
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
    """Tabulate a trip's duration and its uncertainty over a day's departures; --plot charts them."""
    start, *via, end = options.parse_points(points)
    if plot is not None:
        with needing("--plot", "plot"):
            from mapdisc.pictures import Departure, check_picture_path, draw_day
        check_picture_path(plot)
    way = options.given(via=via, by=by, avoid=avoid)
    traffic = options.given(beta=beta, gamma=gamma, confidence=confidence, incidents=options.read_once(incidents))
    with mapdisc.open(path, memory=memory) as disc:
        info = disc.info()
        if not info["profiles"]:
            raise InputError(f"{path} has no speed profiles; compile it with --profiles typical, or with your own")
        free = disc.route(start, end, **way)
        lines, departures, notices, chance = [csv_line(_COLUMNS)], [], set(), None
        for time in _departures(local_time(f"{day} 00:00", disc._planner.zone), every):
            try:
                route = disc.route(start, end, depart=time, **way, **traffic)
            except NoRoute:
                lines.append(csv_line([time.isoformat(), *[None] * (len(_COLUMNS) - 1)]))
                departures.append((time, math.nan, math.nan))
                continue
            lines.append(csv_line(map(records.figures(route).get, _COLUMNS)))
            departures.append((time, route.duration, (route.latest_arrival or time).timestamp() - time.timestamp()))
            notices.update(route.notices)
            chance = route.confidence
        if chance is None:
            raise NoRoute(f"no route at any time on {time:%A %Y-%m-%d}")
        if plot is not None:
            title = "From {},{} to {},{}: {}".format(*start, *end, distance_words(free.distance))
            draw_day(plot, [Departure(*each) for each in departures], free.duration, chance, title, info["attribution"])
    write(lines)
    for notice in sorted(notices):
        say(notice)


def _departures(midnight: datetime, minutes: int) -> Iterator[datetime]:
    time = midnight
    while time.date() == midnight.date():
        yield time
        time = (time.astimezone(UTC) + timedelta(minutes=minutes)).astimezone(midnight.tzinfo)
