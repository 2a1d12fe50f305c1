"""Simplifies the scenery for each level, cuts it into tiles, and writes those with their index."""

from collections.abc import Iterator
from typing import Any

import msgpack
import numpy as np
import shapely
from numpy.typing import NDArray

from mapdisc_compiler.sections.scenery.objects import FIRST_ZOOM
from mapdisc_compiler.sections.scenery.shapes import Shapes
from mapdisc_formats.disc._codec import pack_columns
from mapdisc_formats.disc.container import ContainerWriter, Ref, encode_block
from mapdisc_formats.disc.scenery import EXTENT, LEVELS, MARGIN, MOST_TILE_BYTES, Kind, tile_key

# In a tile's units. A pixel is 8 of them at the zoom after a level's own; the last level is looked at far more closely.
_TOLERANCE, _LAST_TOLERANCE = 6.0, 2.0
_LEAST_SIDE = 5  # times the tolerance, of an area that is kept
_TILES_PER_PAGE = 512

_Geometries = NDArray[Any]
_Tile = tuple[int, int, int]


def write_tiles(disc: ContainerWriter, shapes: Shapes) -> Ref:
    """Returns the root of the index."""
    written: dict[bytes, Ref] = {}

    def add(packed: bytes) -> Ref:
        if packed not in written:
            written[packed] = disc.add(encode_block(pack_columns([np.array([len(packed)], np.uint32), packed])))
        return written[packed]

    rows, open_sea = [], set[_Tile]()
    first_zoom = np.array([FIRST_ZOOM[kind] for kind in Kind])[shapes.kind]
    for level in LEVELS:
        tolerance = (_LAST_TOLERANCE if level == LEVELS[-1] else _TOLERANCE) / EXTENT / 2**level
        numbers = np.flatnonzero(first_zoom <= level)
        geometry, numbers = _simplified(shapes.geometry[numbers], numbers, tolerance)
        for tile, parts, own in _cut((0, 0, 0), level, geometry, numbers, open_sea):
            if len(own) == 1 and shapes.kind[own[0]] == Kind.SEA and parts[0].area >= 0.9999 * _box_side(level) ** 2:
                open_sea.add(tile)
                rows.append((tile_key(*tile), 0, 0))
            elif packed := _packed(shapes, tile, parts, own, tolerance):
                rows.append((tile_key(*tile), *add(packed)))
    rows.sort()
    pages = [rows[first : first + _TILES_PER_PAGE] for first in range(0, len(rows), _TILES_PER_PAGE)]
    listed = [(page[0][0], *add(msgpack.packb(page))) for page in pages]
    return add(msgpack.packb(listed))


def _box_side(zoom: int) -> float:
    return (1 + 2 * MARGIN / EXTENT) / (1 << zoom)


def _simplified(
    geometry: _Geometries, numbers: NDArray[np.int64], tolerance: float
) -> tuple[_Geometries, NDArray[np.int64]]:
    is_seen = (shapely.get_dimensions(geometry) < 2) | (shapely.area(geometry) >= (_LEAST_SIDE * tolerance) ** 2)
    return shapely.simplify(geometry[is_seen], tolerance), numbers[is_seen]


def _cut(
    tile: _Tile, level: int, geometry: _Geometries, numbers: NDArray[np.int64], open_sea: set[_Tile]
) -> Iterator[tuple[_Tile, _Geometries, NDArray[np.int64]]]:
    """The tiles of a level within one tile, each with its parts of the geometries."""
    zoom, x, y = tile
    if tile in open_sea:
        return
    left, top = ((side - MARGIN / EXTENT) / (1 << zoom) for side in (x, y))
    box = left, top, left + _box_side(zoom), top + _box_side(zoom)
    west, north, east, south = shapely.bounds(geometry).T
    is_near = (west < box[2]) & (east > box[0]) & (north < box[3]) & (south > box[1])
    is_cut = ((west < box[0]) | (east > box[2]) | (north < box[1]) | (south > box[3]))[is_near]
    geometry, numbers = geometry[is_near], numbers[is_near]
    try:
        geometry[is_cut] = shapely.clip_by_rect(geometry[is_cut], *box)
    except shapely.errors.GEOSException:  # the quick way can leave rings that it cannot cut again
        geometry[is_cut] = shapely.intersection(shapely.make_valid(geometry[is_cut]), shapely.box(*box))
    is_left = ~shapely.is_empty(geometry)
    geometry, numbers = geometry[is_left], numbers[is_left]
    if len(numbers) and zoom == level:
        yield tile, geometry, numbers
    elif len(numbers):
        for part in range(4):
            yield from _cut((zoom + 1, 2 * x + part % 2, 2 * y + part // 2), level, geometry, numbers, open_sea)


def _packed(shapes: Shapes, tile: _Tile, geometry: _Geometries, numbers: NDArray[np.int64], tolerance: float) -> bytes:
    """A crowded tile gives up detail, and at last every second shape."""
    while True:
        features = []
        for shape, number in zip(geometry, numbers.tolist(), strict=True):
            kind = int(shapes.kind[number])
            for lines in _parts(shape, kind, tile):
                points = np.concatenate(lines)
                steps = [np.diff(line, axis=0, prepend=[[0, 0]]).ravel().tolist() for line in lines]
                features.append([kind, shapes.names[number], [*points.min(0).tolist(), *points.max(0).tolist()], steps])
        packed: bytes = msgpack.packb(features)
        if len(packed) <= MOST_TILE_BYTES:
            return packed if features else b""
        tolerance *= 2
        geometry, numbers = _simplified(geometry, numbers, tolerance)
        if tolerance * 2 ** tile[0] > 1 / 64:
            geometry, numbers = geometry[::2], numbers[::2]


def _parts(shape: shapely.Geometry, kind: int, tile: _Tile) -> Iterator[list[NDArray[np.int64]]]:
    """Each point, line or polygon. A polygon's outline runs clockwise as drawn, its holes the other way."""
    zoom, x, y = tile
    dimension = 2 if kind < Kind.RIVER else 1 if kind < Kind.CITY else 0
    for part in shapely.get_parts(shapely.get_parts(shape)):
        if shapely.get_dimensions(part) != dimension:
            continue
        lines = []
        for index, ring in enumerate(shapely.get_rings(part) if dimension == 2 else [part]):
            points = np.rint((shapely.get_coordinates(ring) * (1 << zoom) - (x, y)) * EXTENT).astype(np.int64)
            points = points[np.concatenate([[True], np.diff(points, axis=0).any(axis=1)])]
            area = int(points[:-1, 0] @ points[1:, 1] - points[1:, 0] @ points[:-1, 1])
            if dimension == 2 and area:
                lines.append((points if (area > 0) == (index == 0) else points[::-1])[:-1])
            elif dimension < 2 and len(points) > dimension:
                lines.append(points)
            elif index == 0:
                break
        if lines:
            yield lines
