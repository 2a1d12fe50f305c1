"""Routes as GeoJSON, by RFC 7946."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from mapdisc.outputs.records import record
from mapdisc.roads.model import Point
from mapdisc.route import Route
from mapdisc_formats.files.escaping import json_text

Position = tuple[float, float]  # longitude first


def collection(features: Iterable[dict[str, Any]], attribution: str) -> Iterator[str]:
    """The parts of a FeatureCollection, with a line for each feature."""
    yield f'{{"type": "FeatureCollection", "attribution": {json_text(attribution)}, "features": ['
    for number, each in enumerate(features):
        yield f"{',' if number else ''}\n{json_text(each)}"
    yield "\n]}\n"


def feature(route: Route | None, properties: Mapping[str, Any]) -> dict[str, Any]:
    if route is None:
        return {"type": "Feature", "geometry": None, "properties": properties}
    facts = record(route)
    shape = geometry(facts.pop("coordinates"))
    for step in facts["steps"]:
        step["location"] = step["location"][::-1]
    for stop in facts["stops"]:
        stop.update(point=stop["point"][::-1], given=stop["given"][::-1])
    return {"type": "Feature", "geometry": shape, "properties": {**properties, **facts}}


def geometry(points: Iterable[Point]) -> dict[str, Any]:
    """A LineString, or a MultiLineString that is cut where it crosses the antimeridian (RFC 7946, 3.1.9)."""
    lines: list[list[Position]] = [[]]
    for lat, lon in points:
        line = lines[-1]
        if line and abs(lon - line[-1][0]) > 180:
            last_lon, last_lat = line[-1]
            side = math.copysign(180, last_lon)
            if lon == -side:
                lon = side  # it only touches the line so far
            else:
                share = (side - last_lon) / (lon + 2 * side - last_lon)
                crossing = round(last_lat + share * (lat - last_lat), 6)
                if share:
                    line.append((side, crossing))
                lines.append([(-side, crossing)])
        lines[-1].append((lon, lat))
    lines = [line for line in lines if len(line) > 1]
    if len(lines) == 1:
        return {"type": "LineString", "coordinates": lines[0]}
    return {"type": "MultiLineString", "coordinates": lines}
