import os
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Annotated

from typer import Argument, Option

from mapdisc.cli import options
from mapdisc.engine.matches import Matched, matched_parts
from mapdisc.engine.open_map import OpenMap
from mapdisc.outputs import matches
from mapdisc_formats.console import needing, say, show, write
from mapdisc_formats.errors import OffMap
from mapdisc_formats.files.traces import named_columns, traces_in
from mapdisc_formats.files.traces.fixes import Fix, Skipped

_WRITERS = {"text": matches.lines, "json": matches.as_json, "geojson": matches.as_geojson, "gpx": matches.as_gpx}
_MOST_IN_A_PART = 20_000  # fixes or edges; a longer drive is printed in several


def command(
    path: options.DiscPath,
    files: Annotated[
        list[str], Argument(metavar="TRACES", help="GPX, NMEA, or tables with trip, time, lat, lon; also .gz or .xz.")
    ],
    columns: Annotated[
        str | None, Option("--columns", metavar="NAMES", help="A table's headings, as in trip=Ride,time=When.")
    ] = None,
    memory: options.Memory = "8MiB",
    format: Annotated[str, Option("--format", metavar="FORMAT", help="text, json, geojson or gpx.")] = "text",
    plot: options.Plot = None,
) -> None:
    """Find the roads that were driven, from GPS traces of any length."""
    format = options.chosen("--format", format, _WRITERS)
    picture, skipped, placed = None, Skipped(), 0
    if plot is not None:
        with needing("--plot", "plot"):
            from mapdisc.pictures import check_picture_path
            from mapdisc.pictures.matches import MatchPicture
        check_picture_path(plot)
        picture = MatchPicture()

    def see(matched: Matched) -> None:
        nonlocal placed
        placed += sum(map(bool, matched.part.places))
        if picture:
            picture.add(matched)

    with OpenMap(path, memory=memory) as open_map:
        traces = traces_in(files, open_map.zone, skipped, named_columns(columns))
        first = next(traces)  # so that files without a trace are refused before anything is printed
        named = ((name, _parts(open_map, fixes, see)) for name, fixes in chain([first], traces))
        (show if format == "text" else write)(_WRITERS[format](named, open_map.zone, open_map.info()["attribution"]))
    for line in skipped.lines():
        say(line)
    if picture and plot:
        picture.draw(path, plot)
    if not placed:
        raise OffMap(f"no fix is near a road of {os.path.basename(path)}; are latitude and longitude swapped?")


def _parts(open_map: OpenMap, fixes: Iterable[Fix], see: Callable[[Matched], None]) -> Iterator[Matched]:
    for matched in matched_parts(open_map.request(), fixes, _MOST_IN_A_PART):
        see(matched)
        yield matched
