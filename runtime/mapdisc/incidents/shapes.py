"""Where an incident is: any GeoJSON geometry, as points, lines and areas of (lat, lon)."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from mapdisc.planning.snapping import checked_point
from mapdisc.roads.model import Point
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.spellings import folded, parse_number
from mapdisc_formats.files.text import quoted

Line = tuple[Point, ...]
Area = tuple[Line, ...]  # an outline and its holes

MOST_POINTS = 100_000
MOST_NESTING = 20  # of GeometryCollections


class Shape(NamedTuple):
    points: tuple[Point, ...] = ()
    lines: tuple[Line, ...] = ()
    areas: tuple[Area, ...] = ()

    def vertices(self) -> Iterator[Point]:
        yield from self.points
        for line in (*self.lines, *(ring for area in self.areas for ring in area)):
            yield from line


def members(value: Any, what: str) -> dict[str, Any]:
    """A JSON object's members that are not blank, by their names in lower case."""
    if not isinstance(value, Mapping):
        raise InputError(f"{what} must be a JSON object")
    found: dict[str, Any] = {}
    for name, member in value.items():
        is_blank = member is None or (isinstance(member, str) and not member.strip())
        if not is_blank and found.setdefault(folded(str(name)), member) is not member:
            raise InputError(f"{what} has {quoted(folded(str(name)))} twice")
    return found


def shape_of(where: Any) -> Shape:
    """From a (lat, lon), a sequence of them along a road, or a GeoJSON geometry."""
    where = getattr(where, "__geo_interface__", where)
    if isinstance(where, Shape):
        return where
    if isinstance(where, Mapping):
        shape = _from_geojson(where)
    else:
        items = _items(where, "an incident's place")
        is_line = all(hasattr(item, "__len__") and not isinstance(item, str) for item in items)
        shape = _line(tuple(map(checked_point, items))) if is_line else Shape((checked_point(items),))
    if sum(1 for _ in shape.vertices()) > MOST_POINTS:
        raise InputError(f"the geometry has more than {MOST_POINTS:,} points")
    return shape


def _from_geojson(geometry: Any, depth: int = 0) -> Shape:
    given = members(geometry, "a geometry")
    kind = folded(str(given.get("type", "")))
    if kind == "geometrycollection":
        if depth == MOST_NESTING:
            raise InputError(f"its geometry is nested more than {MOST_NESTING} deep")
        parts = [_from_geojson(part, depth + 1) for part in _items(given.get("geometries"), "geometries")]
    elif kind.removeprefix("multi") in _READERS:
        coordinates = _items(given.get("coordinates"), "coordinates")
        read = _READERS[kind.removeprefix("multi")]
        parts = [read(part) for part in (coordinates if kind.startswith("multi") else [coordinates])]
    else:
        raise InputError(f"the geometry is of type {quoted(kind)}, and must be a LineString, Point or Polygon")
    return Shape(
        tuple(point for part in parts for point in part.points),
        tuple(line for part in parts for line in part.lines),
        tuple(area for part in parts for area in part.areas),
    )


def _items(value: Any, what: str) -> Sequence[Any]:
    if isinstance(value, str | bytes | Mapping) or not hasattr(value, "__iter__"):
        raise InputError(f"{what} must be a list")
    return list(value)


def position_of(value: Any) -> Point:
    try:
        lon, lat = (parse_number(item) if isinstance(item, str) else float(item) for item in _items(value, "")[:2])
    except (TypeError, ValueError, OverflowError):
        lon = lat = math.nan
    if not math.isfinite(lat + lon):
        raise InputError(f"a position is [longitude, latitude], not {quoted(str(value))}")
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        cause = "are they swapped?" if abs(lon) <= 90 and abs(lat) <= 180 else "convert the file to WGS 84"
        raise InputError(f"[{lon}, {lat}] is not [longitude, latitude] in degrees; {cause}")
    return lat, lon


def _positions(value: Any) -> Line:
    return tuple(map(position_of, _items(value, "a line")))


def _line(points: Line) -> Shape:
    if len(set(points)) < 2:
        raise InputError("a line needs two different points")
    return Shape(lines=(points,))


def _polygon(rings: Any) -> Shape:
    area = tuple(map(_positions, _items(rings, "a polygon")))
    if not area or any(len(set(ring)) < 3 for ring in area):
        raise InputError("a polygon needs three different points in each ring")
    return Shape(areas=(area,))


_READERS = {
    "point": lambda position: Shape((position_of(position),)),
    "linestring": lambda positions: _line(_positions(positions)),
    "polygon": _polygon,
}
