"""The squares by which tiles and their halos are reckoned, and how large the pieces of a split are."""

from typing import NamedTuple

import numpy as np

from mapdisc_compiler.arrays import distinct, ranges
from mapdisc_compiler.sources.osm.objects import Ids
from mapdisc_compiler.sources.tiles._kernels import leaves_at, leaves_meeting
from mapdisc_compiler.sources.tiles.tiling import HALF_TURN

SQUARE_BITS = 44  # a square is its row and its column; the bits above are free for a tile's number
SQUARE_MASK = (1 << SQUARE_BITS) - 1

_COLUMN_BITS = 22
_COLUMN_MASK = (1 << _COLUMN_BITS) - 1
_UNITS_PER_METRE = 9.05  # of latitude, at most
_NARROWEST = 0.05  # of a degree of longitude against one of latitude, as reckoned near the poles


class Grid(NamedTuple):
    """The bytes of a disc depend on `side`, `block` and `tile_weight`. A point weighs 1, and an object a few more."""

    side: int = 8000  # of a square, in millionths of a degree: from 100, and a divisor of 90 degrees
    block: int = 4  # tiles are made of blocks with so many squares to a side
    tile_weight: int = 1_000_000
    bucket_weight: int = 1_200_000
    halo_metres: int = 800

    def squares(self, lat: Ids, lon: Ids) -> Ids:
        """Longitude 180 has a column of its own here."""
        return (lat + HALF_TURN // 2) // self.side << _COLUMN_BITS | (lon + HALF_TURN) // self.side

    def wrapped(self, squares: Ids) -> Ids:
        """Without that column."""
        return np.where(squares & _COLUMN_MASK == self._columns, squares - self._columns, squares)

    def corners(self, squares: Ids) -> tuple[Ids, Ids]:
        """In the south-west."""
        rows, columns = (squares & SQUARE_MASK) >> _COLUMN_BITS, squares & _COLUMN_MASK
        return rows * self.side - HALF_TURN // 2, columns * self.side - HALF_TURN

    def blocks(self, squares: Ids) -> Ids:
        """The first square of each one's block."""
        squares = self.wrapped(squares)
        rows, columns = squares >> _COLUMN_BITS, squares & _COLUMN_MASK
        return np.asarray(rows // self.block * self.block << _COLUMN_BITS | columns // self.block * self.block)

    def tiles(self, cuts: Ids, squares: Ids) -> Ids:
        return leaves_at(cuts, *self.corners(self.wrapped(squares))).astype(np.int64)

    def dilated(self, squares: Ids, metres: int) -> Ids:
        """All that come so near to one of these. The bits above SQUARE_BITS go along."""
        steps = int(np.ceil(metres * _UNITS_PER_METRE / self.side))
        shifts = np.arange(-steps, steps + 1)
        rows = ((squares & SQUARE_MASK) >> _COLUMN_BITS)[:, None] + shifts
        is_on_earth = (rows >= 0) & (rows <= self._columns // 2)
        squares = distinct((squares[:, None] + (shifts << _COLUMN_BITS))[is_on_earth])
        reach = -(-_across(np.full(len(squares), metres), abs(self.corners(squares)[0]) + self.side) // self.side)
        columns = ranges((squares & _COLUMN_MASK) - reach, 2 * reach + 1) % self._columns
        return distinct(np.repeat(squares & ~_COLUMN_MASK, 2 * reach + 1) | columns)

    def boxes(self, squares: Ids, starts: Ids) -> Ids:
        """Round each run of squares, given where it starts."""
        corners = self.corners(squares)
        low, high = ([extreme.reduceat(axis, starts) for axis in corners] for extreme in (np.minimum, np.maximum))
        return np.column_stack([*low, *(axis + self.side - 1 for axis in high)])

    @property
    def _columns(self) -> int:
        return 2 * HALF_TURN // self.side


def tiles_near(cuts: Ids, boxes: Ids, metres: Ids) -> tuple[Ids, Ids]:
    """Pairs of a box, which is a row of south, west, north and east, and a tile that it comes so near to.

    Across longitude 180 a pair may come twice.
    """
    up = np.ceil(metres * _UNITS_PER_METRE).astype(np.int64)
    over = _across(metres, np.maximum(-boxes[:, 0], boxes[:, 2]) + up)
    boxes = boxes + np.column_stack([-up, -over, up, over])
    west, east = np.flatnonzero(boxes[:, 1] < -HALF_TURN), np.flatnonzero(boxes[:, 3] >= HALF_TURN)
    turn = np.array([0, 2, 0, 2]) * HALF_TURN
    found, tiles = leaves_meeting(cuts, np.concatenate([boxes, boxes[west] + turn, boxes[east] - turn]))
    return np.concatenate([np.arange(len(boxes)), west, east])[found], tiles


def _across(metres: Ids, lat: Ids) -> Ids:
    """In millionths of a degree of longitude."""
    width = np.maximum(np.cos(np.minimum(lat / HALF_TURN, 0.5) * np.pi), _NARROWEST)
    return np.asarray(np.ceil(metres * _UNITS_PER_METRE / width), np.int64)
