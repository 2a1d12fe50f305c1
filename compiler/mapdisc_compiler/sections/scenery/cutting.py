"""Simplifies shapes for a level, and cuts them along the squares of Web Mercator."""

from collections.abc import Container, Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from mapdisc_formats.disc.scenery import EXTENT, LEVELS, MARGIN

# In a tile's units. A pixel is 8 of them at the zoom after a level's own; the last level is looked at far more closely.
_TOLERANCE, _LAST_TOLERANCE = 6.0, 2.0
_LEAST_SIDE = 5  # times the tolerance, of an area that is kept
_GROUP_ZOOMS = 2  # the tiles of a level are made together within a square that is so many zooms coarser

Square = tuple[int, int, int]
"""Zoom, x and y."""


class Shapes(NamedTuple):
    geometry: NDArray[Any]
    names: NDArray[Any]
    order: NDArray[np.int64]  # of drawing: rows of the kind and two more numbers

    @property
    def kind(self) -> NDArray[np.int64]:
        return self.order[:, 0]

    def take(self, rows: NDArray[Any] | slice) -> "Shapes":
        return Shapes._make(column[rows] for column in self)


class Parts(NamedTuple):
    """Shapes as they are stored."""

    wkb: list[bytes]
    names: list[str]
    order: NDArray[np.int64]


def joined(parts: list[Parts]) -> Shapes:
    """In the order of drawing."""
    geometry = shapely.from_wkb([wkb for part in parts for wkb in part.wkb])
    names, order = [name for part in parts for name in part.names], np.concatenate([part.order for part in parts])
    return Shapes(geometry, np.array(names, object), order).take(np.lexsort(order.T[::-1]))


def tolerance_at(level: int) -> float:
    return (_LAST_TOLERANCE if level == LEVELS[-1] else _TOLERANCE) / EXTENT / (1 << level)


def box_side(zoom: int) -> float:
    return (1 + 2 * MARGIN / EXTENT) / (1 << zoom)


def simplified(shapes: Shapes, tolerance: float, is_part: NDArray[np.bool_] | bool = False) -> Shapes:
    """Without the areas that are too small to see, unless they are parts of larger ones."""
    is_large = shapely.area(shapes.geometry) >= (_LEAST_SIDE * tolerance) ** 2
    seen = shapes.take((shapely.get_dimensions(shapes.geometry) < 2) | is_large | is_part)
    return seen._replace(geometry=shapely.simplify(seen.geometry, tolerance))


def parts_by_group(shapes: Shapes, level: int, skipped: Container[Square] = ()) -> dict[Square, Parts]:
    return {
        square: Parts(shapely.to_wkb(own.geometry).tolist(), own.names.tolist(), own.order)
        for square, own in cut((0, 0, 0), max(level - _GROUP_ZOOMS, 0), shapes, skipped)
    }


def cut(square: Square, level: int, shapes: Shapes, skipped: Container[Square] = ()) -> Iterator[tuple[Square, Shapes]]:
    """The squares of a zoom within one square, each with its parts of the shapes."""
    zoom, x, y = square
    if square in skipped:
        return
    left, top = ((side - MARGIN / EXTENT) / (1 << zoom) for side in (x, y))
    box = left, top, left + box_side(zoom), top + box_side(zoom)
    west, north, east, south = shapely.bounds(shapes.geometry).T
    is_near = (west < box[2]) & (east > box[0]) & (north < box[3]) & (south > box[1])
    if not is_near.any():
        return
    is_cut = ((west < box[0]) | (east > box[2]) | (north < box[1]) | (south > box[3]))[is_near]
    shapes = shapes.take(is_near)
    geometry = shapes.geometry
    try:
        geometry[is_cut] = shapely.clip_by_rect(geometry[is_cut], *box)
    except shapely.errors.GEOSException:  # the quick way can leave rings that it cannot cut again
        geometry[is_cut] = shapely.intersection(shapely.make_valid(geometry[is_cut]), shapely.box(*box))
    shapes = shapes.take(~shapely.is_empty(geometry))
    if len(shapes.order) and zoom == level:
        yield square, shapes
    elif len(shapes.order):
        for part in range(4):
            yield from cut((zoom + 1, 2 * x + part % 2, 2 * y + part // 2), level, shapes, skipped)
