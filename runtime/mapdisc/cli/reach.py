import re
from typing import Annotated

from typer import Argument, Option

from mapdisc.cli import options
from mapdisc.engine.open_map import OpenMap
from mapdisc_formats.console import needing, say, show, write
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.spellings import parse_number


def command(
    path: options.DiscPath,
    place: Annotated[str, Argument(metavar="PLACE", help="LAT,LON, or a name in quotes.")],
    minutes: Annotated[list[str], Option("--minutes", metavar="N,N", help="The limits of time, as 10,20.")],
    reverse: Annotated[bool, Option("--reverse", help="The area from which the place can be reached.")] = False,
    by: options.By = "fastest",
    avoid: options.Avoid = None,
    depart: options.Depart = None,
    arrive: options.Arrive = None,
    beta: options.Beta = None,
    gamma: options.Gamma = None,
    confidence: options.Confidence = None,
    incidents: options.Incidents = None,
    flat: options.Flat = False,
    language: options.Language = "en",
    units: options.Units = "metric",
    memory: options.Memory = "8MiB",
    medium: options.Medium = "sd",
    max_read: options.MaxRead = None,
    access: options.Access = "auto",
    format: Annotated[str, Option("--format", metavar="FORMAT", help="geojson or text.")] = "geojson",
    plot: options.Plot = None,
) -> None:
    """Find the area that can be reached within some minutes."""
    from mapdisc.engine.reaching import reach
    from mapdisc.outputs import areas

    format = options.chosen("--format", format, ("geojson", "json", "text"))
    where, seconds = options.parse_place(place), _seconds(minutes)
    if plot is not None:
        with needing("--plot", "plot"):
            from mapdisc.pictures import check_picture_path
            from mapdisc.pictures.areas import draw_areas
        check_picture_path(plot)
    times = options.given(depart=depart, arrive=arrive, beta=beta, gamma=gamma, confidence=confidence)
    wishes = options.given(by=by, avoid=avoid, incidents=incidents, flat=flat, language=language, units=units, **times)
    with OpenMap(path, memory=memory, medium=medium, max_read=max_read, access=access) as open_map:
        found, attribution = reach(open_map, where, seconds, reverse=reverse, **wishes), open_map.info()["attribution"]
    if plot is not None:
        draw_areas(path, plot, found, is_reverse=reverse)
    if format == "text":
        show([*areas.lines(found, is_imperial=units.lower() == "imperial"), attribution])
    else:
        write([areas.document(found, attribution, is_reverse=reverse)])
    for notice in found.notices:
        say(notice)


def _seconds(minutes: list[str]) -> list[float]:
    words = [word for text in minutes for word in re.split(r"[,;]|\s+(?=\d)", text) if word.strip()]
    try:
        return [parse_number(word, {"min": 1, "h": 60}) * 60 for word in words]
    except InputError as error:
        raise InputError(f"--minutes: {error}") from None
