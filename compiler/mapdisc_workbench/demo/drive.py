"""A route as a receiver in the car would have recorded it."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np

from mapdisc import Route
from mapdisc.planning.snapping import metres_between


def write_drive(path: Path, route: Route, departure: datetime, creator: str) -> None:
    """A GPX track with a position every second. The car keeps one speed from each manoeuvre to the next."""
    line = list(route.coordinates)
    along = np.cumsum([0, *(metres_between(a, b) for a, b in pairwise(line))])
    step_seconds, step_metres = np.cumsum([(0, 0), *((step.duration, step.distance) for step in route.steps)], axis=0).T
    driven = np.interp(np.arange(step_seconds[-1] + 1), step_seconds, step_metres * along[-1] / step_metres[-1])
    lats, lons = (np.interp(driven, along, degrees) for degrees in zip(*line, strict=True))
    start = departure.astimezone(UTC)
    points = (
        f'<trkpt lat="{lat:.6f}" lon="{lon:.6f}"><time>{start + timedelta(seconds=second):%FT%TZ}</time></trkpt>'
        for second, (lat, lon) in enumerate(zip(lats, lons, strict=True))
    )
    head = f'<gpx version="1.1" creator="{creator}" xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>'
    path.write_text("\n".join([head, *points, "</trkseg></trk></gpx>", ""]), encoding="utf-8")
