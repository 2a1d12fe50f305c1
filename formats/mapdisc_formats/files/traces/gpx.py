"""Reads the points of a GPX document as it comes in."""

from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime
from itertools import chain
from typing import NamedTuple, NoReturn
from xml.parsers import expat

from mapdisc_formats.errors import InputError
from mapdisc_formats.files.nmea import STANDING
from mapdisc_formats.files.positions import checked_position
from mapdisc_formats.files.spellings import parse_number, parse_time
from mapdisc_formats.files.text import quoted

MOST_NESTING = 100
MOST_HELD = 5_000_000  # route points or waypoints, which wait for the end of the file in case it has a track

_KINDS = ("trkpt", "rtept", "wpt")  # the first kind that a file has is its track
_HEADINGS = ("course", "heading", "bearing")  # GPX 1.0 has the first; receivers put any of them in extensions
_MOTION = (*_HEADINGS, "speed")


class GpxPoint(NamedTuple):
    track: tuple[int, str]  # the number and the name of its `trk` or `rte`; all of a file's `wpt` are one track
    starts_segment: bool
    position: tuple[float, float]
    heading: float | None
    time: datetime | None


class Fault(NamedTuple):
    """In place of a point that cannot be read."""

    line: int
    cause: str


class _Element(NamedTuple):
    name: str
    is_own: bool  # in GPX's namespace, and within no extension
    prefixes: dict[str, str]  # the namespaces in force


class _Reader:
    """It follows namespaces itself, since real files use prefixes that they never declare, which expat refuses."""

    def __init__(self, parser: expat.XMLParserType) -> None:
        self.found: dict[str, list[GpxPoint | Fault]] = {kind: [] for kind in _KINDS}
        self.blank_lines = 0  # before the document, which expat does not see
        self._tracks = 0
        self._parser = parser
        self._open: list[_Element] = []
        self._namespace = self._name = ""
        self._starts_segment = True
        self._point: tuple[int, dict[str, str]] | None = None  # its depth and attributes
        self._fields: dict[str, str] = {}
        self._hints: dict[str, str] = {}  # what a point's extensions say of its motion
        self._text: list[str] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        element, self._text = self._element(tag, attributes), []
        self._open.append(element)
        if not element.is_own or self._point:
            return
        if element.name in _KINDS:
            self._point, self._fields, self._hints = (len(self._open), attributes), {}, {}
        elif element.name in ("trk", "rte"):
            self._name, self._tracks, self._starts_segment = "", self._tracks + 1, True
        elif element.name == "trkseg":
            self._starts_segment = True

    def _element(self, tag: str, attributes: dict[str, str]) -> _Element:
        if len(self._open) >= MOST_NESTING:
            raise InputError(f"elements are nested more than {MOST_NESTING} deep")
        prefix, _, name = tag.rpartition(":")
        prefixes = self._open[-1].prefixes if self._open else {"": ""}
        if declared := {key[6:]: uri for key, uri in attributes.items() if key.partition(":")[0] == "xmlns"}:
            prefixes = prefixes | declared
        name, namespace = name.lower(), prefixes.get(prefix, prefix)
        if not self._open:
            if name != "gpx":
                raise InputError(f"this is XML of the kind {quoted(name)}, not GPX")
            self._namespace = namespace
            return _Element(name, True, prefixes)
        is_gpx = namespace in (self._namespace, "") or namespace.rstrip("/").lower().endswith(("gpx/1/0", "gpx/1/1"))
        return _Element(name, is_gpx and self._open[-1].is_own and name != "extensions", prefixes)

    def text(self, text: str) -> None:
        self._text.append(text)

    def end(self, _: str) -> None:
        depth, (name, is_own, _prefixes) = len(self._open), self._open.pop()
        text, self._text = "".join(self._text).strip(), []
        if not self._point:
            if is_own and name == "name" and self._open[-1].name in ("trk", "rte"):
                self._name = text
        elif depth == self._point[0]:
            try:
                self._add(name, _position(name, self._point[1]))
            except InputError as error:
                self.found[name].append(Fault(self.line, str(error)))
            self._point = None
        elif text and text.lower() != "nan":
            if is_own and depth == self._point[0] + 1:
                self._fields[name] = text
            elif name in _MOTION:
                self._hints.setdefault(name, text)

    @property
    def line(self) -> int:
        return self.blank_lines + self._parser.CurrentLineNumber

    def _add(self, kind: str, position: tuple[float, float]) -> None:
        found, is_waypoint = self.found[kind], kind == "wpt"
        if len(found) >= MOST_HELD:
            raise InputError(f"the file has over {MOST_HELD:,} of these points")
        track, starts = ((0, ""), False) if is_waypoint else ((self._tracks, self._name), self._starts_segment)
        found.append(GpxPoint(track, starts, position, self._heading(), self._time()))
        self._starts_segment &= is_waypoint

    def _heading(self) -> float | None:
        heading = self._number(_HEADINGS)
        return None if heading < 0 or 0 <= self._number(["speed"]) < STANDING else heading

    def _number(self, names: Iterable[str]) -> float:
        """Receivers write -1 for what they do not know. An extension's word may mean anything, so it is no fault."""
        if (own := next((self._fields[name] for name in names if name in self._fields), None)) is not None:
            return parse_number(own)
        try:
            return next((parse_number(self._hints[name]) for name in names if name in self._hints), -1)
        except InputError:
            return -1

    def _time(self) -> datetime | None:
        """GPX times are in UTC unless they say otherwise."""
        time = parse_time(self._fields["time"], date.today()) if "time" in self._fields else None
        return time and time.replace(tzinfo=time.tzinfo or UTC)


def _position(kind: str, attributes: dict[str, str]) -> tuple[float, float]:
    """An attribute with a prefix counts only where there is none without."""
    given = {key.rpartition(":")[2].lower(): value for key, value in attributes.items() if ":" in key}
    given |= {key.lower(): value for key, value in attributes.items()}
    if not given.keys() >= {"lat", "lon"}:
        raise InputError(f"a {kind} needs lat and lon")
    return checked_position(parse_number(given["lat"]), parse_number(given["lon"]))


def _refuse_entities(*_: object) -> NoReturn:
    raise InputError("the file declares XML entities, which GPX has no use for")


def gpx_points(chunks: Iterable[str], source: str) -> Iterator[GpxPoint | Fault]:
    """Those of a document's tracks, or else of its routes, or else its waypoints.

    Where it stops being GPX, the error follows the track points before. No entity is expanded, and no file is read.
    """
    parser = expat.ParserCreate()
    reader = _Reader(parser)
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = reader.text, _refuse_entities
    has_begun = has_track = False
    for chunk in chain(filter(None, chunks), [""]):
        text = chunk if has_begun else chunk.lstrip()
        reader.blank_lines += chunk.count("\n", 0, len(chunk) - len(text))
        has_begun, cause = has_begun or bool(text), ""
        try:
            parser.Parse(text.rstrip("\0\x1a"), not chunk)
        except (expat.ExpatError, InputError) as error:
            cause = str(error) if isinstance(error, InputError) else f"not GPX: {expat.ErrorString(error.code)}"
        points, reader.found["trkpt"] = reader.found["trkpt"], []
        has_track |= bool(points)
        yield from points
        if cause:
            raise InputError(f"{source}:{reader.line}: {cause}")
    if not has_track:
        if not any(reader.found.values()):
            raise InputError(f"{source}: the file has no track points")
        yield from reader.found["rtept"] or reader.found["wpt"]
