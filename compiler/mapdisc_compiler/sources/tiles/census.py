"""Where the weight of a map lies, and the cut into tiles that follows from it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mapdisc_compiler.arrays import distinct, run_starts
from mapdisc_compiler.sources.osm.objects import Ids
from mapdisc_compiler.sources.tiles.batches import pack_table, unpack_table
from mapdisc_compiler.sources.tiles.grid import Grid
from mapdisc_compiler.sources.tiles.tiling import HALF_TURN, Box
from mapdisc_compiler.work import Kept, Store
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE

Census = Kept[bytes]
"""A row for each block: its first square, its weight, the roads on land that begin in it, and where one does."""

_BLOCK, _WEIGHT, _ROADS, _SPOT = range(4)
_NO_SPOT = 1 << 62
_LEEWAY = 0.05  # of the weight, within which a cut looks for a round place, so that small edits do not move it


class Cut(NamedTuple):
    cuts: Ids  # see `_kernels.leaves_at`
    boxes: list[Box]
    middle: tuple[float, float]
    ferries: Kept[Ids]  # their squares


def take_census(store: Store, grid: Grid, squares: Ids, weights: Ids, road_starts: Ids | None = None) -> Census:
    """`road_starts` are rows of latitude and longitude."""
    rows = np.column_stack([grid.blocks(squares), weights, np.zeros_like(weights), np.full_like(weights, _NO_SPOT)])
    if road_starts is not None:
        lat, lon = road_starts.T
        spots = lat << 32 | lon + HALF_TURN
        starts = np.column_stack([grid.blocks(grid.squares(lat, lon)), np.zeros_like(lat), np.ones_like(lat), spots])
        rows = np.concatenate([rows, starts])
    return store.put(pack_table(_summed(rows)))


def _summed(rows: Ids) -> Ids:
    rows = rows.take(np.argsort(np.ascontiguousarray(rows[:, _BLOCK])), axis=0)
    starts = run_starts(rows[:, _BLOCK])
    sums = np.add.reduceat(rows[:, _WEIGHT:_SPOT], starts)
    return np.column_stack([rows[starts, _BLOCK], sums, np.minimum.reduceat(rows[:, _SPOT], starts)])


def cut_tiles(store: Store, grid: Grid, counted: Sequence[Census], ferries: Sequence[Kept[Ids]]) -> Cut:
    tables = [np.empty((0, 4), np.int64)]
    for census in counted:
        tables.append(unpack_table(store.get(census)))
        if 2 * sum(map(len, tables[1:])) > len(tables[0]):
            tables = [_summed(np.concatenate(tables))]
    blocks = _summed(np.concatenate(tables))
    cutter = _Cutter(grid)
    cutter.cut(Box(), np.column_stack(grid.corners(blocks[:, _BLOCK])), blocks[:, _WEIGHT])
    at_sea = distinct(np.concatenate([store.get(squares) for squares in ferries]))
    return Cut(np.array(cutter.cuts, np.int64).reshape(-1, 4), cutter.boxes, _middle(grid, blocks), store.put(at_sea))


def _middle(grid: Grid, blocks: Ids) -> tuple[float, float]:
    """In the block with the most roads near the median latitude."""
    roads = blocks[:, _ROADS]
    if not roads.any():
        return 0.0, 0.0
    lat, running = grid.corners(blocks[:, _BLOCK])[0], np.cumsum(roads)
    south, north = lat[np.searchsorted(running, running[-1] * np.array([0.5 - _LEEWAY, 0.5 + _LEEWAY]))]
    spot = int(blocks[np.argmax(roads * ((lat >= south) & (lat <= north))), _SPOT])
    return (spot >> 32) / UNITS_PER_DEGREE, (spot % (1 << 32) - HALF_TURN) / UNITS_PER_DEGREE


class _Cutter:
    def __init__(self, grid: Grid) -> None:
        self._most, self._side = grid.tile_weight, grid.side * grid.block
        self.cuts: list[list[int]] = []
        self.boxes: list[Box] = []

    def cut(self, box: Box, corners: Ids, weights: Ids) -> int:
        """Across the direction in which the blocks spread most, until no part is too heavy."""
        total = int(weights.sum())
        if total <= self._most or len(weights) < 2:
            self.boxes.append(box)
            return -len(self.boxes)
        mean = np.average(corners, 0, weights)
        spread = np.average((corners - mean) ** 2, 0, weights) * [1, np.cos(mean[0] / HALF_TURN * np.pi) ** 2]
        axis = int(np.argmax(np.where(np.ptp(corners, axis=0) > 0, spread, -1)))
        tiles = -(-total * 11 // (10 * self._most))  # with room for the leeway
        at = self._place(corners[:, axis], weights, tiles // 2 / tiles, Box()[axis])
        number, is_below = len(self.cuts), corners[:, axis] < at
        self.cuts.append([axis, at])
        below, above = (
            (box._replace(east=at), box._replace(west=at)) if axis else (box._replace(north=at), box._replace(south=at))
        )
        for part, rows in (below, is_below), (above, ~is_below):
            self.cuts[number].append(self.cut(part, corners[rows], weights[rows]))
        return number

    def _place(self, places: Ids, weights: Ids, share: float, origin: int) -> int:
        order = np.argsort(places)
        steps, running = (places[order] - origin) // self._side, np.cumsum(weights[order])
        first, last = steps[np.searchsorted(running, running[-1] * np.array([share - _LEEWAY, share + _LEEWAY]))]
        low = min(int(first), int(steps[-1]) - 1)  # the cut lies above this, and up to `high`
        high = max(int(last), low + 1)
        zeros = (low ^ high).bit_length() - 1
        return origin + (high >> zeros << zeros) * self._side
