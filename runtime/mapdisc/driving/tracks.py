"""Whole tracks, from a GPX file, in which any fault is an error, or from an NMEA log."""

import io
import os
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any, AnyStr, NamedTuple

from mapdisc.roads.model import Point
from mapdisc_formats.console import counted, say
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.nmea import NmeaReader, Reading, is_nmea
from mapdisc_formats.files.text import MAX_DOCUMENT, StrPath, Text, open_bytes, reading
from mapdisc_formats.files.traces.gpx import Fault, gpx_points

MOST_LOG_SIZE = MAX_DOCUMENT  # characters of GPX or bytes of NMEA, when unpacked
_CHUNK = 1 << 16


class TrackPoint(NamedTuple):
    position: Point
    heading: float | None
    time: datetime | None


class _Rejoined(io.RawIOBase):
    """A file with the start that was taken off it, since a pipe cannot go back."""

    def __init__(self, start: bytes, rest: io.BufferedReader) -> None:
        self._start, self._rest = io.BytesIO(start), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._start.readinto(buffer) or self._rest.readinto(buffer)


def read_track(path: StrPath) -> list[TrackPoint]:
    """The positions of a GPX file, with all its tracks and segments as one, or those of an NMEA log."""
    return [TrackPoint(position, heading, time) for position, heading, time, _ in _readings(path) if position]


def read_log(path: StrPath) -> list[Reading]:
    """As `read_track`, with the moments without a fix."""
    return list(_readings(path))


def _readings(path: StrPath) -> Iterator[Reading]:
    name = os.fspath(path)
    with open_bytes(path) as file, reading(name):
        start = file.read(_CHUNK)
        if len(start) < _CHUNK and not start.strip():
            raise InputError(f"{name} is empty")
        whole: io.BufferedReader = io.BufferedReader(_Rejoined(start, file))
        if is_nmea(start):
            yield from _of_nmea(_limited(iter(lambda: whole.read(_CHUNK), b""), name), name)
            return
        for point in gpx_points(_limited(Text(name, whole, None).chunks(), name), name):
            if isinstance(point, Fault):
                raise InputError(f"{name}:{point.line}: {point.cause}")
            yield Reading(point.position, point.heading, point.time)


def _limited(chunks: Iterable[AnyStr], name: str) -> Iterator[AnyStr]:
    size = 0
    for chunk in chunks:
        if (size := size + len(chunk)) > MOST_LOG_SIZE:
            raise InputError(f"{name} is past the limit of {MOST_LOG_SIZE >> 30} GiB for a track")
        yield chunk


def _of_nmea(chunks: Iterable[bytes], name: str) -> list[Reading]:
    reader = NmeaReader()
    readings = list(reader.read(chunks))
    if not any(each.position for each in readings):
        raise InputError(
            f"{name}: the log has no fix{f', and {reader.spoilt:,} spoilt sentences' * bool(reader.spoilt)}"
        )
    if reader.spoilt:
        say(f"{name}: passed over {counted(reader.spoilt, 'sentence')} with a wrong checksum or an impossible value")
    return readings
