"""Grouping and nearness for many points at once. A point is a row of lat and lon in millionths of a degree."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import Indices, locate, offsets, ranges, run_starts
from mapdisc_compiler.network._components import strong_components
from mapdisc_compiler.sections.search.gazetteer import Ints
from mapdisc_formats.disc.roads import METRES_PER_DEGREE, UNITS_PER_DEGREE

METRES_PER_UNIT = METRES_PER_DEGREE / UNITS_PER_DEGREE

# A table, so that the result does not depend on how a processor rounds a cosine.
_SQUEEZE = np.round(np.cos(np.radians(np.arange(901) / 10)), 4)
_BATCH, _MOST_PAIRS = 100_000, 200_000
_MIX = 0x1E3779B97F4A7C15


def squeeze(lat: Ints) -> NDArray[np.float64]:
    return np.asarray(_SQUEEZE[np.minimum((abs(lat) + 50_000) // 100_000, 900)], np.float64)


def metres(a: Ints, b: Ints) -> NDArray[np.float64]:
    north, east = (a[..., 0] - b[..., 0]).astype(np.float64), (a[..., 1] - b[..., 1]) * squeeze(a[..., 0])
    return np.asarray(np.sqrt(north * north + east * east) * METRES_PER_UNIT)


def batches(keys: Indices) -> Iterator[Ints]:
    """The rows in parts that bound the memory; those with one key stay together."""
    count = 1 + len(keys) // _BATCH
    batch = (keys % count).astype(np.uint16)
    return (np.flatnonzero(batch == number) for number in range(count))


def in_order(group: Indices) -> Ints:
    """Groups numbered anew from 0, in the order of their first rows."""
    first = np.full(group.max(initial=0) + 1, len(group))
    np.minimum.at(first, group, np.arange(len(group)))
    return np.asarray(np.cumsum(first[group] == np.arange(len(group)))[first[group]] - 1)


def rows_by(values: Ints) -> defaultdict[int, Ints]:
    """The rows that have each value."""
    order = np.argsort(values, kind="stable")
    first = run_starts(values[order])
    return defaultdict(lambda: order[:0], zip(values[order[first]].tolist(), np.split(order, first[1:]), strict=False))


def rows_of(ids: Ints, wanted: Ints) -> Ints:
    """The row of each wanted id among ids in any order, or -1."""
    order = np.argsort(ids)
    return np.append(order, -1)[locate(ids[order], wanted)]


def components(count: int, *pairs: tuple[Indices, Indices]) -> Ints:
    """Numbers from 0 for `count` things in their order, the same for those that the pairs join."""
    tail = np.concatenate([side.astype(np.int32) for pair in pairs for side in pair])
    head = np.concatenate([side.astype(np.int32) for pair in pairs for side in pair[::-1]])
    if not len(tail):
        return np.arange(count)
    return in_order(strong_components(offsets(np.bincount(tail, minlength=count)), head[np.argsort(tail)]))


def sharing(keys: Ints, owner: Indices) -> tuple[Indices, Indices]:
    """Pairs of owners that join all those with the same key."""
    order = np.argsort(keys, kind="stable")
    same = np.flatnonzero(np.diff(keys[order]) == 0)
    return owner[order[same]], owner[order[same + 1]]


class Grid:
    """Points by a key and by their square. Of those that share both, one stands for all."""

    def __init__(self, keys: Ints, points: Ints, side: float, lat: int) -> None:
        # By whole degrees, so that the squares stay where they are when the map changes.
        narrowing = max(squeeze(np.array(round(lat / UNITS_PER_DEGREE) * UNITS_PER_DEGREE)), 0.05)
        self._step = np.maximum(side / METRES_PER_UNIT / np.array([1, narrowing]), 1).astype(int)
        squares = self._square(keys, points)
        self._order = np.argsort(squares)
        self._first = run_starts(squares[self._order])
        self._squares = squares[self._order[self._first]]
        self.rows = np.minimum.reduceat(self._order, self._first) if len(keys) else self._order

    def _square(self, keys: Ints, points: Ints) -> Ints:
        """Row and column are added to a hash of the key, so that a step keeps sorted squares in order."""
        row, column = (points // self._step).T
        return np.asarray(keys * np.int64(_MIX) + (row << 22) + column)

    def _beside(self, squares: Ints, north: int, east: int) -> Ints:
        wanted = squares + (north << 22) + east
        at = np.minimum(np.searchsorted(self._squares, wanted), len(self._squares) - 1)
        return np.where(self._squares[at] == wanted, self.rows[at], -1)

    def neighbours(self) -> tuple[Ints, Ints]:
        """Pairs of rows that join all points with the same key in the same or in touching squares."""
        ones, others = [self._order], [np.repeat(self.rows, np.diff(self._first, append=len(self._order)))]
        for step in ((0, 1), (1, -1), (1, 0), (1, 1)) if len(self.rows) > 1 else ():
            other = self._beside(self._squares, *step)
            ones.append(self.rows[other >= 0])
            others.append(other[other >= 0])
        return np.concatenate(ones), np.concatenate(others)

    def around(self, keys: Ints, points: Ints) -> Ints:
        """For each of these points, the rows in the nine squares around it that have its key; -1 for none."""
        if not len(self.rows):
            return np.full((len(keys), 9), -1)
        squares = self._square(keys, points)
        return np.column_stack([self._beside(squares, north, east) for north in (-1, 0, 1) for east in (-1, 0, 1)])


def clusters(keys: Ints, points: Ints, side: float, lat: int) -> Ints:
    """Groups of points with one key and no gap of much more than `side` metres."""
    return components(len(keys), Grid(keys, points, side, lat).neighbours()) if len(keys) else keys


def middles(group: Ints, points: Ints) -> Ints:
    """The mean point of each group."""
    sums = np.column_stack([np.bincount(group, side) for side in points.T])
    return np.asarray(sums / np.maximum(np.bincount(group), 1)[:, None]).astype(np.int64)


def nearest(keys: Ints, points: Ints, wanted: Ints, origins: Ints, sides: tuple[int, ...]) -> Ints:
    """For each origin, about the nearest point with its key, in ever larger squares; or -1."""
    found = np.full(len(wanted), -1)
    for side in sides:
        left = np.flatnonzero(found < 0)
        if len(left) and len(keys):
            grid = Grid(keys, points, side, int(points[0, 0]))
            for part in np.array_split(left, 1 + len(left) // 100_000):
                rows = grid.around(wanted[part], origins[part])
                away = np.where(rows >= 0, metres(origins[part, None], points[rows]), np.inf)
                found[part] = rows[np.arange(len(rows)), away.argmin(axis=1)]
    return found


def inside(segments: Ints, by_lat: Ints) -> Ints:
    """The rows of the points, which are sorted by latitude, that lie within closed lines."""
    lat = by_lat[:, 0]
    first, end = np.searchsorted(lat, [segments[:, ::2].min(), segments[:, ::2].max()])
    lon = by_lat[first:end, 1]
    rows = first + np.flatnonzero((lon >= segments[:, 1::2].min()) & (lon <= segments[:, 1::2].max()))
    low, high = np.searchsorted(lat[rows], np.sort(segments[:, ::2], axis=1)).T
    crossed, pairs = np.zeros(len(rows), np.int64), np.cumsum(high - low)
    for part in np.split(np.arange(len(segments)), run_starts(pairs // _MOST_PAIRS)[1:]):
        counts = high[part] - low[part]
        point, line = ranges(low[part], counts), segments[np.repeat(part, counts)]
        lat, lon = by_lat[rows[point]].T
        side = (lon - line[:, 1]) * (line[:, 2] - line[:, 0]) - (lat - line[:, 0]) * (line[:, 3] - line[:, 1])
        crossed += np.bincount(point[side * np.sign(line[:, 2] - line[:, 0]) < 0], minlength=len(rows))
    return np.asarray(rows[crossed % 2 == 1])
