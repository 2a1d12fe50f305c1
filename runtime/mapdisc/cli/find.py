from typing import Annotated

from typer import Argument, Option

import mapdisc
from mapdisc.cli import options
from mapdisc.outputs import places
from mapdisc.planning.given import point_in
from mapdisc_formats.console import show, write
from mapdisc_formats.errors import InputError

_DOCUMENTS = {"json": places.as_json, "geojson": places.as_geojson}


def command(
    path: options.DiscPath,
    words: Annotated[list[str], Argument(metavar="TEXT", help="A name, an address, a crossing, a kind or LAT,LON.")],
    near: Annotated[str | None, Option("--near", metavar="PLACE", help="Prefer what lies near this place.")] = None,
    along: Annotated[
        list[str] | None,
        Option("--along", metavar="PLACE", help="Search along the route through two or more of these."),
    ] = None,
    limit: Annotated[int, Option("--limit", metavar="N", help="Give at most N results.")] = 10,
    format: Annotated[str, Option("--format", metavar="FORMAT", help="text, json or geojson.")] = "text",
    memory: options.Memory = "8MiB",
) -> None:
    """Find places by name, address or kind, or the address at a point."""
    format, text = options.chosen("--format", format, ("text", *_DOCUMENTS)), " ".join(words)
    if along and len(along) < 2:
        raise InputError("give --along twice: for the start of the route, and for its end")
    with mapdisc.open(path, memory=memory) as disc:
        route = disc.route(along[0], along[-1], via=along[1:-1]) if along else None
        is_point = point_in(text) is not None
        found = [disc.place_at(text)] if is_point else disc.find(text, near=near, limit=limit, along=route)
        attribution = disc.info()["attribution"]
    if format != "text":
        write(_DOCUMENTS[format](found, attribution))
    elif found:
        show([*places.lines(found), *filter(None, [attribution])])
    if not found:
        raise mapdisc.NoPlace(f"no place {'along this route' if along else 'on this map'} fits {text.strip()!r}")
