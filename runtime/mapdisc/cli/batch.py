from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import Annotated, Any

from typer import Argument, Option

from mapdisc.cli import options
from mapdisc.cli.pairs import AXES, ENDS, TIME_COLUMNS, open_pairs
from mapdisc.cli.route import plan
from mapdisc.engine.open_map import OpenMap
from mapdisc.outputs import answers
from mapdisc.outputs.answers import Answer
from mapdisc.planning.alternatives import checked_count
from mapdisc.planning.given import parse_place
from mapdisc.planning.place import AmbiguousPlace, NoPlace
from mapdisc.planning.snapping import checked_point
from mapdisc.planning.times import Time
from mapdisc.roads.model import Point
from mapdisc.route import Route
from mapdisc_formats.console import counted, needing, say, write
from mapdisc_formats.errors import BudgetExceeded, InputError, NoRoute, OffMap
from mapdisc_formats.files.spellings import parse_number, parse_time
from mapdisc_formats.files.tables import Row, Table, column_key
from mapdisc_formats.files.text import quoted

_STATUSES: dict[type, str] = {NoPlace: "no place", AmbiguousPlace: "ambiguous"}
_STATUSES |= {OffMap: "off map", NoRoute: "no route", BudgetExceeded: "over budget", InputError: "bad input"}


def _heading(option: str, content: str) -> Any:
    return Option(option, metavar="COLUMN", help=f"The column with {content}.")


def command(
    path: options.DiscPath,
    pairs: Annotated[
        str, Argument(metavar="PAIRS.csv", help="from, to, or from_lat, from_lon, to_lat, to_lon; - for a pipe.")
    ],
    by: options.By = "fastest",
    avoid: options.Avoid = None,
    depart: options.Depart = None,
    arrive: options.Arrive = None,
    beta: options.Beta = None,
    gamma: options.Gamma = None,
    confidence: options.Confidence = None,
    incidents: options.Incidents = None,
    alternatives: options.Alternatives = None,
    language: options.Language = "en",
    units: options.Units = "metric",
    flat: options.Flat = False,
    memory: options.Memory = "8MiB",
    medium: options.Medium = "sd",
    max_read: options.MaxRead = None,
    access: options.Access = "auto",
    format: Annotated[str, Option("--format", metavar="FORMAT", help="csv, json (lines), geojson or gpx.")] = "csv",
    plot: options.Plot = None,
    encoding: Annotated[
        str | None, Option("--encoding", metavar="NAME", help="The table's code page, such as cp1251.")
    ] = None,
    from_lat: Annotated[str | None, _heading("--from-lat", "the start's latitude")] = None,
    from_lon: Annotated[str | None, _heading("--from-lon", "the start's longitude")] = None,
    to_lat: Annotated[str | None, _heading("--to-lat", "the end's latitude")] = None,
    to_lon: Annotated[str | None, _heading("--to-lon", "the end's longitude")] = None,
    depart_column: Annotated[str | None, _heading("--depart-column", "the time of departure")] = None,
) -> None:
    """Plan a route for each row of a table. A row that fails gets its reason, and the rest go on."""
    format = options.chosen("--format", "csv" if format == "text" else format, ("csv", "json", "geojson", "gpx"))
    if plot is not None:
        with needing("--plot", "plot"):
            from mapdisc.pictures import check_picture_path, draw_routes
        check_picture_path(plot)
    times = options.given(depart=depart, arrive=arrive, beta=beta, gamma=gamma, confidence=confidence)
    wishes = options.given(by=by, avoid=avoid, incidents=options.read_once(incidents), flat=flat, **times)
    wishes |= {"language": language, "units": units}
    most = checked_count(alternatives or 1)
    source = "/dev/stdin" if pairs == "-" else pairs
    headings = {"from_lat": from_lat, "from_lon": from_lon, "to_lat": to_lat, "to_lon": to_lon, "depart": depart_column}
    with (
        OpenMap(path, memory=memory, medium=medium, max_read=max_read, access=access) as open_map,
        open_pairs(source, options.given(**headings), encoding) as table,
    ):
        has_times = any(column in table.columns for column in TIME_COLUMNS)
        _check_wishes(open_map, wishes, has_times=has_times)
        for name in table.unread if not has_times else ():
            if column_key(name).startswith("depart"):
                say(f"The column {quoted(name)} is only passed through; name it depart, or give --depart-column.")
        tally = _Tally(keeps_routes=plot is not None)
        results = tally.watch(_answer(open_map, table, row, wishes, alternatives, format, plot) for row in table)
        if format == "csv":
            write(answers.as_csv(results, table.header, is_timed=has_times or bool(times), most=most))
        else:
            write(answers.DOCUMENTS[format](results, table.header, open_map.info()["attribution"]))
        if table.warning:
            say(f"{table.warning}; --encoding names another code page")
    say(tally.summary())
    if plot is not None:
        draw_routes(path, plot, tally.routes)


def _check_wishes(open_map: OpenMap, wishes: dict[str, Any], *, has_times: bool) -> None:
    """Refuse a bad option at once, and not in every row."""
    stand_in: dict[str, Any] = {"depart": "Mon 12:00"} if has_times and "arrive" not in wishes else {}
    open_map.wishes(**stand_in | {name: value for name, value in wishes.items() if name != "incidents"})


def _answer(
    open_map: OpenMap, table: Table, row: Row, wishes: dict[str, Any], count: int | None, format: str, plot: str | None
) -> Answer:
    try:
        stops = [row.parse(end, parse_place) if end in table.columns else _point(row, end) for end in ENDS]
        routes = plan(open_map, stops, count, _with_own_time(table, row, wishes))
        for route in routes:
            # A route is read lazily, and a budget that it breaks later would no longer be this row's failure alone.
            _ = route.distance, route.notices, route.latest_arrival
            if format != "csv" or plot:
                _ = route.coordinates
            if format != "csv":
                len(route.steps)
    except (OffMap, NoRoute, BudgetExceeded, InputError) as error:
        status = next(status for kind, status in _STATUSES.items() if isinstance(error, kind))
        return Answer(row.line, row.cells, [], status, str(error).removeprefix(f"{row.place}: "))
    return Answer(row.line, row.cells, routes)


def _point(row: Row, end: str) -> Point:
    return checked_point([row.parse(f"{end}_{axis}", lambda text: parse_number(text, {"°": 1})) for axis in AXES])


def _with_own_time(table: Table, row: Row, wishes: dict[str, Any]) -> dict[str, Any]:
    """A row's time replaces that of the options. A local one stays text, since only the disc knows its date."""
    own: dict[str, Time] = {}
    for column in TIME_COLUMNS:
        if time := row.parse_optional(column, lambda text: parse_time(text, datetime.now(UTC).date())):
            is_utc = not time.tzinfo and column_key(table.header[table.columns[column]]).endswith(("utc", "gmt"))
            own[column] = time.replace(tzinfo=UTC) if is_utc else row.text(column)
    return {**{name: value for name, value in wishes.items() if name not in TIME_COLUMNS}, **own} if own else wishes


class _Tally:
    def __init__(self, *, keeps_routes: bool) -> None:
        self._keeps_routes = keeps_routes
        self._counts = {answers.ROUTED: 0}
        self.routes: list[tuple[str, Route]] = []

    def watch(self, results: Iterable[Answer]) -> Iterator[Answer]:
        for answer in results:
            self._counts[answer.status] = self._counts.get(answer.status, 0) + 1
            if self._keeps_routes:
                self.routes += [(answer.name(number), route) for number, route in enumerate(answer.routes)]
            yield answer

    def summary(self) -> str:
        counts = ", ".join(f"{count:,} {status}" for status, count in self._counts.items())
        return f"{counted(sum(self._counts.values()), 'row')}: {counts}"
