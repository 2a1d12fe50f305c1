"""Whole tracks, in which any fault is an error."""

import os
from datetime import datetime
from itertools import groupby
from typing import NamedTuple

from mapdisc.roads.model import Point
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.text import StrPath, read_text
from mapdisc_formats.files.traces.gpx import Fault, gpx_points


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
    """All its tracks and segments as one."""
    tracks = parse_tracks(read_text(path), os.fspath(path))
    return [point for track in tracks for segment in track.segments for point in segment]
