from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any

from typer import Argument, Option

import mapdisc
from mapdisc.cli import options
from mapdisc.outputs.wording import distance_words, duration_words
from mapdisc.roads.model import Point
from mapdisc_formats.console import say, show

_Moment = tuple[Point, float | None, datetime | None]


def command(
    path: options.DiscPath,
    track: Annotated[
        str, Argument(metavar="TRACK", help="A GPX file or an NMEA log. Times and headings are used if it has them.")
    ],
    to: Annotated[str, Option("--to", metavar="PLACE", help="The destination, as LAT,LON or by name.")],
    via: Annotated[
        list[str] | None, Option("--via", metavar="PLACE", help="A stop on the way; may be repeated.")
    ] = None,
    by: options.By = "fastest",
    avoid: options.Avoid = None,
    depart: options.Depart = None,
    beta: options.Beta = None,
    gamma: options.Gamma = None,
    incidents: options.Incidents = None,
    language: options.Language = "en",
    units: options.Units = "metric",
    memory: options.Memory = "8MiB",
    max_read: options.MaxRead = None,
    access: options.Access = "auto",
) -> None:
    """Replay a track as a drive, printing the instructions and each re-plan.

    The drive starts at the track's first time, unless --depart moves it to another.
    """
    from mapdisc.driving.tracks import read_track

    end, stops, points = options.parse_place(to), [options.parse_place(text) for text in via or ()], read_track(track)
    first_time = next((point.time for point in points if point.time), None)
    wishes: dict[str, Any] = options.given(
        by=by, avoid=avoid, depart=depart or first_time, beta=beta, gamma=gamma, incidents=incidents
    )
    with mapdisc.open(path, memory=memory, max_read=max_read, access=access) as disc:
        trip = disc.trip(
            points[0].position, end, heading=points[0].heading, via=stops, language=language, units=units, **wishes
        )
        departure = trip.route.departure
        shift = departure.astimezone(UTC) - first_time if departure and first_time else timedelta()
        moments = ((position, heading, time and time + shift) for position, heading, time in points)
        show(_replayed(trip, moments, units))


def _replayed(trip: "mapdisc.Trip", moments: Iterable[_Moment], units: str) -> Iterator[str]:
    before, told, replans = trip.progress, set[str](), 0
    zone = before.arrival.tzinfo if before.arrival else None
    _tell(trip, told)
    yield f"Route: {_outlook(before, units)}"
    yield trip.route.steps[0].instruction
    yield _instruction(before, units)
    for number, (position, heading, time) in enumerate(moments, 1):
        now = trip.update(position, heading, time)
        when = f"{time.astimezone(zone):%H:%M:%S}" if time else f"point {number}"
        if now.arrived:
            yield f"{when}  Arrived after {distance_words(now.distance_driven, units)}; re-plans: {replans}"
            return
        if now.replanned:
            replans += 1
            _tell(trip, told)
            yield f"{when}  Re-planned ({now.replanned}): {_outlook(now, units)}"
        if now.blocked and not before.blocked:
            yield f"{when}  There is no route from here"
        if now.replanned or now.step != before.step:
            yield f"{when}  {_instruction(now, units)}"
        before = now
    where = "before the destination" if before.on_route else "before the destination, off the route"
    yield f"The track ends {distance_words(before.distance_left, units)} {where}; re-plans: {replans}"


def _instruction(progress: "mapdisc.Progress", units: str) -> str:
    return f"In {distance_words(progress.step_distance, units)}: {progress.step.instruction}"


def _outlook(progress: "mapdisc.Progress", units: str) -> str:
    arrival = f", arriving at {progress.arrival:%H:%M}" if progress.arrival else ""
    return f"{distance_words(progress.distance_left, units)}, {duration_words(progress.duration_left)}{arrival}"


def _tell(trip: "mapdisc.Trip", told: set[str]) -> None:
    for notice in trip.notices:
        if notice not in told:
            told.add(notice)
            say(notice)
