"""Scenery as geometries in Web Mercator, where the world is 1 wide and y runs south."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.sections.scenery.objects import Object
from mapdisc_compiler.sections.scenery.sea import make_sea
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE, Flag
from mapdisc_formats.disc.scenery import Kind

_MOST_LATITUDE = 85.05
_LAND_POINTS = 2000


class Shapes(NamedTuple):
    geometry: NDArray[Any]
    kind: NDArray[np.int64]
    names: list[str]


def make_shapes(objects: Sequence[Object], graph: RoadGraph, findings: Findings) -> Shapes | None:
    found: list[tuple[shapely.Geometry, Kind, str]] = []
    coast, open_areas = [], []
    for kind, source, lines, name in objects:
        points = [_projected(line.lat, line.lon) for line in lines if len(line.lat) > 1 or kind >= Kind.CITY]
        if kind >= Kind.CITY:
            found.append((shapely.Point(points[0][0]), kind, name))
        elif kind >= Kind.RIVER:
            found += [(shapely.LineString(line), kind, "") for line in points]
        elif kind == Kind.SEA:
            coast += [shapely.LineString(line) for line in points]
        elif area := _area(points):
            found.append((area, kind, ""))
        else:
            open_areas.append(source)
    findings.add("ignored", "scenery: the outline of an area is not closed", open_areas)
    if coast:
        on_land = graph.tail[graph.flags[::2] & (Flag.FERRY | Flag.BRIDGE | Flag.TUNNEL).value == 0]
        on_land = on_land[:: len(on_land) // _LAND_POINTS + 1]
        found += [
            (sea, Kind.SEA, "") for sea in make_sea(coast, _projected(graph.lat[on_land], graph.lon[on_land]), findings)
        ]
    if not found:
        return None
    geometry, kinds, names = zip(*sorted(found, key=lambda shape: shape[1]), strict=True)
    return Shapes(np.array(geometry, object), np.array(kinds, np.int64), list(names))


def _projected(lat: NDArray[np.int32], lon: NDArray[np.int32]) -> NDArray[np.float64]:
    """Rounded, so that the last bit of a processor's functions does not reach the disc."""
    north = np.arcsinh(np.tan(np.radians(np.clip(lat / UNITS_PER_DEGREE, -_MOST_LATITUDE, _MOST_LATITUDE))))
    points = np.column_stack([lon / UNITS_PER_DEGREE / 360 + 0.5, 0.5 - north / (2 * np.pi)])
    return np.asarray(points.round(10), np.float64)


def _area(lines: list[NDArray[np.float64]]) -> shapely.Geometry | None:
    """What the closed rings among these lines enclose; a ring within a ring is a hole."""
    is_ring = len(lines) == 1 and len(lines[0]) > 3 and (lines[0][0] == lines[0][-1]).all()
    if is_ring and (simple := shapely.Polygon(lines[0])).is_valid:
        return simple
    area = shapely.build_area(shapely.union_all([shapely.LineString(line) for line in lines]))
    return None if area.is_empty else area
