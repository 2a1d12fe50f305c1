"""Reads the positions of a GPX file."""

import os
from collections.abc import Iterable
from datetime import UTC, date, datetime
from typing import NamedTuple, NoReturn
from xml.parsers import expat

from mapdisc.planning.snapping import checked_point
from mapdisc.roads.model import Point
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.spellings import parse_number, parse_time
from mapdisc_formats.files.text import StrPath, quoted, read_text

MOST_NESTING = 100

_KINDS = ("trkpt", "rtept", "wpt")  # the first kind that a file has is its track
_HEADINGS = ("course", "heading", "bearing")  # GPX 1.0 has the first; receivers put any of them in extensions
_MOTION = (*_HEADINGS, "speed")
_STANDING = 1.0  # metres a second, below which a heading is noise


class TrackPoint(NamedTuple):
    position: Point
    heading: float | None
    time: datetime | None


class Track(NamedTuple):
    """A `trk`, an `rte`, or all of a file's `wpt`."""

    name: str
    segments: list[list[TrackPoint]]  # none is empty


class _Element(NamedTuple):
    name: str
    is_own: bool  # in GPX's namespace, and within no extension
    prefixes: dict[str, str]  # the namespaces in force


class _Reader:
    """It follows namespaces itself, since real files use prefixes that they never declare, which expat refuses."""

    def __init__(self, parser: expat.XMLParserType) -> None:
        self.tracks: dict[str, list[Track]] = {kind: [] for kind in _KINDS}
        self.faults: dict[str, tuple[int, str]] = {}  # the first of each kind; only the track's kind matters
        self._parser = parser
        self._open: list[_Element] = []
        self._namespace = self._name = ""
        self._starts_track = self._starts_segment = True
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
            self._name, self._starts_track = "", True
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
                self._add(name, TrackPoint(_position(name, self._point[1]), self._heading(), self._time()))
            except InputError as error:
                self.faults.setdefault(name, (self._parser.CurrentLineNumber, str(error)))
            self._point = None
        elif text and text.lower() != "nan":
            if is_own and depth == self._point[0] + 1:
                self._fields[name] = text
            elif name in _MOTION:
                self._hints.setdefault(name, text)

    def _add(self, kind: str, point: TrackPoint) -> None:
        tracks = self.tracks[kind]
        if not tracks or (self._starts_track and kind != "wpt"):
            tracks.append(Track("" if kind == "wpt" else self._name, [[]]))
        elif self._starts_segment and kind == "trkpt":
            tracks[-1].segments.append([])
        tracks[-1].segments[-1].append(point)
        if kind != "wpt":
            self._starts_track = self._starts_segment = False

    def _heading(self) -> float | None:
        heading = self._number(_HEADINGS)
        return None if heading < 0 or 0 <= self._number(["speed"]) < _STANDING else heading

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


def _position(kind: str, attributes: dict[str, str]) -> Point:
    """An attribute with a prefix counts only where there is none without."""
    given = {key.rpartition(":")[2].lower(): value for key, value in attributes.items() if ":" in key}
    given |= {key.lower(): value for key, value in attributes.items()}
    if not given.keys() >= {"lat", "lon"}:
        raise InputError(f"a {kind} needs lat and lon")
    return checked_point([parse_number(given[key]) for key in ("lat", "lon")])


def _refuse_entities(*_: object) -> NoReturn:
    raise InputError("the file declares XML entities, which GPX has no use for")


def parse_tracks(text: str, source: str) -> list[Track]:
    """A document's tracks, or else its routes, or else its waypoints. No entity is expanded, and no file is read."""
    parser = expat.ParserCreate()
    reader = _Reader(parser)
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = reader.text, _refuse_entities
    blank_lines = text.count("\n", 0, len(text) - len(text.lstrip()))
    try:
        parser.Parse(text.lstrip().rstrip("\0\x1a"), True)
    except (expat.ExpatError, InputError) as error:
        cause = error if isinstance(error, InputError) else f"not GPX: {expat.ErrorString(error.code)}"
        raise InputError(f"{source}:{blank_lines + parser.CurrentLineNumber}: {cause}") from None
    for kind in _KINDS:
        if fault := reader.faults.get(kind):
            raise InputError(f"{source}:{blank_lines + fault[0]}: {fault[1]}")
        if reader.tracks[kind]:
            return reader.tracks[kind]
    raise InputError(f"{source}: the file has no track points")


def read_track(path: StrPath) -> list[TrackPoint]:
    """All its tracks and segments as one."""
    tracks = parse_tracks(read_text(path), os.fspath(path))
    return [point for track in tracks for segment in track.segments for point in segment]
