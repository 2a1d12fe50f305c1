"""Reads the positions of a GPX file."""

import os
from datetime import UTC, date, datetime
from typing import NamedTuple, NoReturn
from xml.parsers import expat

from mapdisc.planning.snapping import checked_point
from mapdisc.roads.model import Point
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.spellings import parse_number, parse_time
from mapdisc_formats.files.text import StrPath, quoted, read_text

_KINDS = ("trkpt", "rtept", "wpt")  # the first kind that a file has is its track
_HEADINGS = ("course", "heading", "bearing")  # GPX 1.0 has the first; receivers put any of them in extensions
_STANDING = 1.0  # metres a second, below which a heading is noise


class TrackPoint(NamedTuple):
    position: Point
    heading: float | None
    time: datetime | None


class _Reader:
    def __init__(self) -> None:
        self.points: dict[str, list[TrackPoint]] = {kind: [] for kind in _KINDS}
        self._has_root = False
        self._position: Point | None = None
        self._fields: dict[str, str] = {}
        self._text: list[str] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name, self._text = _local(tag), []
        if not self._has_root and name != "gpx":
            raise InputError(f"this is XML of the kind {quoted(name)}, not GPX")
        self._has_root = True
        if name in _KINDS:
            given = {_local(key): value for key, value in attributes.items()}
            if not given.keys() >= {"lat", "lon"}:
                raise InputError(f"a {name} needs lat and lon")
            self._position, self._fields = checked_point([parse_number(given[key]) for key in ("lat", "lon")]), {}

    def text(self, text: str) -> None:
        self._text.append(text)

    def end(self, tag: str) -> None:
        name, text, self._text = _local(tag), "".join(self._text).strip(), []
        if name in _KINDS and self._position:
            self.points[name].append(TrackPoint(self._position, self._heading(), self._time()))
            self._position = None
        elif text and text.lower() != "nan":
            self._fields[name] = text

    def _heading(self) -> float | None:
        """Receivers write -1 for what they do not know."""
        heading = next((parse_number(self._fields[name]) for name in _HEADINGS if name in self._fields), -1)
        return None if heading < 0 or 0 <= parse_number(self._fields.get("speed", "-1")) < _STANDING else heading

    def _time(self) -> datetime | None:
        """GPX times are in UTC unless they say otherwise."""
        time = parse_time(self._fields["time"], date.today()) if "time" in self._fields else None
        return time and time.replace(tzinfo=time.tzinfo or UTC)


def _local(name: str) -> str:
    return name.rpartition(":")[2].lower()


def _refuse_entities(*_: object) -> NoReturn:
    raise InputError("the file declares XML entities, which GPX has no use for")


def read_track(path: StrPath) -> list[TrackPoint]:
    """All its segments as one. No entity is expanded and nothing outside the file is read."""
    text, reader, parser = read_text(path), _Reader(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = reader.text, _refuse_entities
    blank_lines = text.count("\n", 0, len(text) - len(text.lstrip()))
    try:
        parser.Parse(text.lstrip(), True)
    except (expat.ExpatError, InputError) as error:
        cause = error if isinstance(error, InputError) else f"not GPX: {expat.ErrorString(error.code)}"
        raise InputError(f"{os.fspath(path)}:{blank_lines + parser.CurrentLineNumber}: {cause}") from None
    if track := next(filter(None, reader.points.values()), None):
        return track
    raise InputError(f"{os.fspath(path)}: the file has no track points")
