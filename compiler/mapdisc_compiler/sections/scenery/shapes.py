"""The scenery of a tile as geometries in Web Mercator, where the world is 1 wide and y runs south."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from mapdisc_compiler.sections import Reading
from mapdisc_compiler.sections.scenery.cutting import Parts, Shapes, Square, parts_by_group, simplified, tolerance_at
from mapdisc_compiler.sections.scenery.objects import FIRST_ZOOM, Object
from mapdisc_compiler.sections.scenery.sea import Shore, shore_of
from mapdisc_compiler.sources.tiles.tiling import HALF_TURN
from mapdisc_compiler.work import Kept
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE, Flag
from mapdisc_formats.disc.scenery import LEVELS, Kind

_MOST_LATITUDE = 85.05
_ELEMENTS = {"way": 0, "relation": 1, "node": 2}


class Landscape(NamedTuple):
    groups: dict[int, dict[Square, Kept[Parts]]]  # by level
    shore: Shore


def make_landscape(objects: Sequence[Object], reading: Reading) -> Landscape:
    """An object belongs to the tile that holds its first point."""
    firsts = [next(((line.lat[0], line.lon[0]) for line in one.lines if len(line.lat)), None) for one in objects]
    is_held = reading.holds(*np.array([first or (0, 0) for first in firsts], np.int64).reshape(-1, 2).T)
    is_held |= np.array([first is None for first in firsts], np.bool_)
    found: list[tuple[shapely.Geometry, str, tuple[int, int, int]]] = []
    coast, open_areas = [], []
    for kind, source, lines, name in compress(objects, is_held):
        points = [_projected(line.lat, line.lon) for line in lines if len(line.lat) > 1 or kind >= Kind.CITY]
        element, _, number = source.partition("/")
        order = kind, _ELEMENTS[element], int(number)
        if kind >= Kind.CITY:
            found.append((shapely.Point(points[0][0]), name, order))
        elif kind >= Kind.RIVER:
            found += [(shapely.LineString(line), "", order) for line in points]
        elif kind == Kind.SEA:
            coast += [shapely.LineString(line) for line in points]
        elif area := _area(points):
            found.append((area, "", order))
        else:
            open_areas.append(source)
    reading.findings.add("ignored", "scenery: the outline of an area is not closed", open_areas)
    groups = {}
    if found:
        geometry, names, orders = zip(*found, strict=True)
        shapes = Shapes(np.array(geometry, object), np.array(names, object), np.array(orders, np.int64))
        first_zoom = np.array([FIRST_ZOOM[kind] for kind in Kind])[shapes.kind]
        for level in LEVELS:
            shown = simplified(shapes.take(first_zoom <= level), tolerance_at(level))
            groups[level] = reading.store.put_parts(parts_by_group(shown, level))
    return Landscape(groups, shore_of(reading.store, coast, _land(reading)))


def _land(reading: Reading) -> NDArray[np.float64]:
    """Points on the tile's roads."""
    if not (graph := reading.graph):
        return np.empty((0, 2))
    rows = graph.tail[graph.flags[::2] & (Flag.FERRY | Flag.BRIDGE | Flag.TUNNEL).value == 0]
    rows = rows[reading.holds(graph.lat[rows], graph.lon[rows])]
    return _projected(graph.lat[rows], np.where(graph.lon > HALF_TURN, graph.lon - 2 * HALF_TURN, graph.lon)[rows])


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
