from collections.abc import Iterator, Sequence
from typing import Annotated, Any

from typer import Option

from mapdisc.cli import options
from mapdisc.engine.notices import about_texts
from mapdisc.engine.open_map import OpenMap
from mapdisc.outputs.wording import route_name
from mapdisc.planning.given import Where
from mapdisc.route import Route
from mapdisc_formats.console import needing, say, show, write

Format = Annotated[str, Option("--format", metavar="FORMAT", help="text, json, geojson or gpx.")]


def command(
    path: options.DiscPath,
    points: options.Points,
    by: options.By = "fastest",
    avoid: options.Avoid = None,
    depart: options.Depart = None,
    arrive: options.Arrive = None,
    beta: options.Beta = None,
    gamma: options.Gamma = None,
    confidence: options.Confidence = None,
    incidents: options.Incidents = None,
    alternatives: options.Alternatives = None,
    flat: options.Flat = False,
    language: options.Language = "en",
    units: options.Units = "metric",
    memory: options.Memory = "8MiB",
    medium: options.Medium = "sd",
    max_read: options.MaxRead = None,
    access: options.Access = "auto",
    format: Format = "text",
    plot: options.Plot = None,
) -> None:
    """Plan the optimum route from one point to another."""
    format = options.chosen("--format", format, ("text", "json", "geojson", "gpx"))
    stops = options.parse_points(points)
    if plot is not None:
        with needing("--plot", "plot"):
            from mapdisc.pictures import check_picture_path, draw_routes
        check_picture_path(plot)
    times = options.given(depart=depart, arrive=arrive, beta=beta, gamma=gamma, confidence=confidence)
    wishes = options.given(by=by, avoid=avoid, incidents=incidents, flat=flat, language=language, units=units, **times)
    with OpenMap(path, memory=memory, medium=medium, max_read=max_read, access=access) as open_map:
        plans, attribution = open_map.plans(stops, alternatives, **wishes), open_map.info()["attribution"]
        routes = [Route(found) for found in plans]
        # A route is read lazily. All is read before anything is printed, so that a failure prints no half of it.
        if format == "text":
            from mapdisc.outputs import text

            output = list(text.lines(routes, attribution, medium, units))
        else:
            output = list(_document(format, routes, attribution, lists_alternatives=alternatives is not None))
        notices = [] if format == "json" else list(_notices(routes, alternatives))
        if format == "text":  # what the texts were taken for belongs to the answer
            meant = list(about_texts(plans[0].journey.stops))
            output, notices = [*meant, *output], [notice for notice in notices if notice not in meant]
        if plot is not None:  # before the cache is freed, or the geometry would be read again
            given = [stop.given for stop in routes[0].stops]
            draw_routes(path, plot, [(route_name(number), route) for number, route in enumerate(routes)], given)
    (show if format == "text" else write)(output)
    for notice in notices:
        say(notice)


def plan(open_map: OpenMap, stops: Sequence[Where], count: int | None, wishes: dict[str, Any]) -> list[Route]:
    return [Route(found) for found in open_map.plans(stops, count, **wishes)]


def _notices(routes: Sequence[Route], wanted: int | None) -> Iterator[str]:
    yield from routes[0].notices
    for number, route in enumerate(routes[1:], 1):
        yield from (f"{route_name(number)}: {notice}" for notice in route.notices if notice not in routes[0].notices)
    if wanted and len(routes) < wanted:
        yield f"Only {len(routes)} of {wanted} routes: any other is too dear, or too much like these."


def _document(format: str, routes: Sequence[Route], attribution: str, *, lists_alternatives: bool) -> Iterator[str]:
    named = [(route, route_name(number)) for number, route in enumerate(routes)]
    if format == "gpx":
        from mapdisc.outputs import gpx

        elements = [element(route, name) for element in (gpx.manoeuvres, gpx.track) for route, name in named]
        yield from gpx.document(elements, attribution)
    elif format == "geojson":
        from mapdisc.outputs import geojson

        yield from geojson.collection((geojson.feature(route, {"name": name}) for route, name in named), attribution)
    else:
        from mapdisc.outputs.records import record
        from mapdisc_formats.files.escaping import json_text

        others = {"alternatives": [record(route) for route in routes[1:]]} if lists_alternatives else {}
        yield json_text({**record(routes[0]), **others, "attribution": attribution}) + "\n"
