"""The roads and cells in a part of the map, for pictures of it.

A box is south, west, north and east in degrees, with longitudes as in `Volume.bounds`. Level 1 holds the top cells.
"""

import math
from array import array
from collections.abc import Callable, Iterator
from typing import NamedTuple

from mapdisc.roads._survey import collect_roads, describe_cell, simplified
from mapdisc.roads.model import Coordinates, Edge
from mapdisc.storage._store import Account
from mapdisc.storage.volume import Volume
from mapdisc_formats.disc.roads import METRES_PER_DEGREE, UNITS_PER_DEGREE, RoadClass
from mapdisc_formats.errors import DiscError

Box = tuple[float, float, float, float]

_UNITS_PER_METRE = UNITS_PER_DEGREE / METRES_PER_DEGREE
_HEAD = 8  # integers before each road's points
_DEEPEST_TREE = 100


class Road(NamedTuple):
    line: Coordinates  # in the direction of `edge`
    road_class: int
    flags: int
    is_one_way: bool
    cell: int  # the `Cell.id` of its cell on the level that was asked for
    edge: Edge


class Survey(NamedTuple):
    packed: bytes
    road_class: int  # the least important class that there was room for
    tolerance: float  # metres

    def roads(self) -> Iterator[Road]:
        values, at = array("i", self.packed), 0
        while at < len(values):
            count, road_class, flags, is_one_way, cell, address, size, number = values[at : at + _HEAD]
            first, at = at + _HEAD, at + _HEAD + 2 * count
            edge = Edge(address & 0xFFFFFFFF, size, number)
            yield Road(Coordinates(values[first:at]), road_class, flags, bool(is_one_way), cell & 0xFFFFFFFF, edge)


class Cell(NamedTuple):
    id: int  # its block's address; those of the cells inside it lie above `floor` and below this
    floor: int
    level: int
    is_leaf: bool
    outline: Coordinates  # convex and anticlockwise; it may cut off outlying roads, and overlap its neighbours


def roads_in(
    volume: Volume,
    account: Account,
    box: Box,
    *,
    road_class: int = RoadClass.FERRY,
    tolerance: float = 0,
    level: int = 1,
    most_bytes: int = 1 << 22,
) -> Survey:
    """The roads that may touch a box, down to a class and simplified to `tolerance` metres.

    The result takes at most `most_bytes`, and at most a third of the budget: 32 bytes a road and 8 a point. To fit,
    it gives up the least important classes, and then detail.
    """
    most_bytes = min(most_bytes, volume.store.budget // 3)
    packed, road_class, units = collect_roads(
        account, volume.root, _in_units(box), road_class, tolerance * _UNITS_PER_METRE, most_bytes, level
    )
    return Survey(packed, road_class, units / _UNITS_PER_METRE)


def cells_in(volume: Volume, account: Account, box: Box, level: int, *, smallest: float = 0) -> Iterator[Cell]:
    """The cells of a level that may touch a box, and the leaves above it; without those under `smallest` metres."""
    south, west, north, east = _in_units(box)
    least = smallest * _UNITS_PER_METRE

    def is_wanted(depth: int, _address: int, _floor: int, sides: tuple[int, int, int, int]) -> bool:
        is_seen = sides[0] <= north and south <= sides[2] and sides[1] <= east and west <= sides[3]
        return depth <= level and is_seen and max(sides[2] - sides[0], sides[3] - sides[1]) >= least

    return (cell for cell in _walk(volume, account, is_wanted) if cell.level == level or cell.is_leaf)


def cells_around(volume: Volume, account: Account, ids: set[int]) -> Iterator[Cell]:
    """These cells and all that hold them, except the whole map."""
    cells = _walk(volume, account, lambda _depth, address, floor, _box: any(floor < each <= address for each in ids))
    return (cell for cell in cells if cell.level or cell.is_leaf)


def simplify(line: Coordinates, tolerance: float) -> Coordinates:
    """The line without the points that lie within `tolerance` metres of what is left."""
    return Coordinates(simplified(line.units, tolerance * _UNITS_PER_METRE))


def _walk(
    volume: Volume, account: Account, is_wanted: Callable[[int, int, int, tuple[int, int, int, int]], bool]
) -> Iterator[Cell]:
    squeeze = math.cos(math.radians((volume.bounds[0] + volume.bounds[2]) / 2))
    waiting: list[tuple[tuple[int, int], int, int]] = [(volume.root, 0, 0)]
    while waiting:
        ref, floor, depth = waiting.pop()
        if depth > _DEEPEST_TREE:
            raise DiscError("the disc is damaged: the cells are nested too deeply")
        corners, children = describe_cell(account, ref, floor, squeeze)
        outline = Coordinates(array("i", (unit for corner in corners for unit in corner)))
        yield Cell(ref[0], floor, depth, not children, outline)
        waiting += [
            (child, low, depth + 1)
            for child, low, box in reversed(children)
            if is_wanted(depth + 1, child[0], low, box)
        ]


def _in_units(box: Box) -> tuple[int, int, int, int]:
    south, west, north, east = (min(max(side, -720), 720) * UNITS_PER_DEGREE for side in box)
    return math.floor(south), math.floor(west), math.ceil(north), math.ceil(east)
