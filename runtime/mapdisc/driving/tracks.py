"""Whole tracks, from a GPX file, in which any fault is an error, or from an NMEA log."""

import io
import os
from datetime import datetime
from itertools import groupby
from typing import NamedTuple

from mapdisc.roads.model import Point
from mapdisc_formats.console import counted, say
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.nmea import NmeaReader, Reading, is_nmea
from mapdisc_formats.files.text import StrPath, Text, open_bytes, reading
from mapdisc_formats.files.traces.gpx import Fault, gpx_points

MOST_LOG_BYTES = 256 << 20
_SNIFFED_BYTES = 1 << 16


class TrackPoint(NamedTuple):
    position: Point
    heading: float | None
    time: datetime | None


class Track(NamedTuple):
    """A `trk`, an `rte`, or all of a file's `wpt`."""

    name: str
    segments: list[list[TrackPoint]]  # none is empty


def parse_tracks(text: str, source: str) -> list[Track]:
    """A GPX document's tracks, or else its routes, or else its waypoints."""
    points, tracks = [], []
    for point in list(gpx_points([text], source)):
        if isinstance(point, Fault):
            raise InputError(f"{source}:{point.line}: {point.cause}")
        points.append(point)
    for (_, name), own in groupby(points, lambda point: point.track):
        tracks.append(track := Track(name, []))
        for point in own:
            if point.starts_segment or not track.segments:
                track.segments.append([])
            track.segments[-1].append(TrackPoint(point.position, point.heading, point.time))
    return tracks


def read_track(path: StrPath) -> list[TrackPoint]:
    """The positions of a GPX file, with all its tracks and segments as one, or those of an NMEA log."""
    return [TrackPoint(position, heading, time) for position, heading, time, _ in read_log(path) if position]


def read_log(path: StrPath) -> list[Reading]:
    """As `read_track`, with the moments without a fix."""
    name, reader = os.fspath(path), NmeaReader()
    with open_bytes(path) as file, reading(name):
        content = file.read(MOST_LOG_BYTES + 1)
    if len(content) > MOST_LOG_BYTES:
        raise InputError(f"{name} is past the limit of {MOST_LOG_BYTES >> 20} MiB for a track")
    if not content.strip():
        raise InputError(f"{name} is empty")
    if not is_nmea(content[:_SNIFFED_BYTES]):
        tracks = parse_tracks("".join(Text(name, io.BufferedReader(io.BytesIO(content)), None).chunks()), name)
        return [Reading(*point) for track in tracks for segment in track.segments for point in segment]
    readings = list(reader.read([content]))
    if not any(each.position for each in readings):
        raise InputError(
            f"{name}: the log has no fix{f', and {reader.spoilt:,} spoilt sentences' * bool(reader.spoilt)}"
        )
    if reader.spoilt:
        say(f"{name}: passed over {counted(reader.spoilt, 'sentence')} with a wrong checksum or an impossible value")
    return readings
