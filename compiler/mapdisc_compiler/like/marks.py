"""Knowing a junction again. A disc has no ids, so it goes by its position and, where that is shared, by its roads."""

from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from mapdisc_compiler.arrays import Indices, locate
from mapdisc_compiler.graph import CLOSED
from mapdisc_compiler.partition.piece import Ints
from mapdisc_formats.disc.roads import METRES_PER_DEGREE, UNITS_PER_DEGREE

NOWHERE = -1
FARTHEST_MOVE = 25
"""The metres within which a junction that has appeared is taken for one that has gone."""

Keys = NDArray[np.uint64]
Mask = NDArray[np.bool_]


class Marks(NamedTuple):
    """Per junction."""

    lat: Ints
    lon: Ints  # from 0 to 360 degrees, wherever the map has its seam
    roads: NDArray[np.uint32]  # a hash of where they lead, how long they are, and whether they are open

    def take(self, which: NDArray[Any] | slice) -> "Marks":
        return Marks(self.lat[which], self.lon[which], self.roads[which])

    @property
    def position(self) -> Keys:
        return position_keys(self.lat, self.lon)

    @property
    def whole(self) -> Keys:
        return scrambled(self.position) + self.roads


def marks_of(
    lat: Ints, lon: Ints, edge_tail: Indices, duration: NDArray[np.uint32], length: NDArray[np.uint32]
) -> Marks:
    lon = lon % np.int32(360 * UNITS_PER_DEGREE)
    edge_head = edge_tail.reshape(-1, 2)[:, ::-1].ravel()
    arms = scrambled(position_keys(lat, lon))[edge_head] + (np.repeat(length, 2) * np.uint32(2) + (duration != CLOSED))
    roads = np.zeros(len(lat), np.uint32)
    np.add.at(roads, edge_tail, scrambled(arms).astype(np.uint32))
    return Marks(lat, lon, roads)


def position_keys(lat: Ints, lon: Ints) -> Keys:
    return (lat.astype(np.int64) << 32 | lon % (360 * UNITS_PER_DEGREE)).view(np.uint64)


def scrambled(keys: Keys) -> Keys:
    """A hash of each, good enough that sums of them differ too."""
    keys = (keys ^ keys >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15)
    keys = (keys ^ keys >> np.uint64(29)) * np.uint64(0xD6E8FEB86659FD93)
    return keys ^ keys >> np.uint64(32)


def recognise(old: Marks, old_home: Ints, new: Marks, edge_tail: Indices) -> tuple[Ints, Mask]:
    """For each new junction the home, such as the leaf, that it had or NOWHERE, and whether it is just as it was.

    `edge_tail` may name junctions beyond the new ones.
    """
    old_keys, new_keys = old.whole, new.whole
    source = pair_equal(old_keys, new_keys)
    is_same = source != NOWHERE
    for pair in (_pair_by_position, _pair_near):
        is_left = np.ones(len(old_home) + 1, np.bool_)
        is_left[source] = False
        gone, come = np.flatnonzero(is_left[:-1]), np.flatnonzero(source == NOWHERE)
        if len(gone) and len(come):
            source[come] = np.append(gone, NOWHERE)[pair(old.take(gone), new.take(come))]
    home = np.append(old_home, np.int32(NOWHERE))[source]
    _tell_twins_apart(np.flatnonzero(is_same), new_keys, home, edge_tail)
    return home, is_same


def pair_equal(old: Keys, new: Keys) -> NDArray[np.int64]:
    """For each new key the place of an equal old one, or NOWHERE. Those that repeat are paired in their order."""
    old_order, new_order = np.argsort(old, kind="stable"), np.argsort(new, kind="stable")
    old, new = old[old_order], new[new_order]
    first = locate(old, new)
    at = first + np.arange(len(new)) - np.searchsorted(new, new)
    found = np.flatnonzero((first >= 0) & (at < len(old)))
    found = found[old[at[found]] == new[found]]
    source = np.full(len(new), NOWHERE)
    source[new_order[found]] = old_order[at[found]]
    return source


def nearest(old: Marks, new: Marks, metres: float | None = None) -> NDArray[np.int64]:
    """For each new junction the nearest old one, or NOWHERE if none is within so many metres."""
    squeeze = round(float(np.cos(np.radians(np.median(new.lat) / UNITS_PER_DEGREE))), 3)
    old_points, new_points = (shapely.points(marks.lon * squeeze, marks.lat) for marks in (old, new))
    most = None if metres is None else metres / METRES_PER_DEGREE * UNITS_PER_DEGREE
    asked, found = shapely.STRtree(old_points).query_nearest(new_points, most)
    source = np.full(len(new_points), NOWHERE)
    np.maximum.at(source, asked, found)  # of those equally near, always the same
    return source


def _pair_by_position(old: Marks, new: Marks) -> NDArray[np.int64]:
    return pair_equal(old.position, new.position)


def _pair_near(old: Marks, new: Marks) -> NDArray[np.int64]:
    return nearest(old, new, FARTHEST_MOVE)


def _tell_twins_apart(known: Indices, keys: Keys, home: Ints, edge_tail: Indices) -> None:
    """Junctions that are alike in everything but had different homes share those out by their neighbours'."""
    known = known[np.argsort(keys[known], kind="stable")]
    differs = (keys[known[1:]] == keys[known[:-1]]) & (home[known[1:]] != home[known[:-1]])
    if not differs.any():
        return
    twins = np.sort(known[np.isin(keys[known], keys[known[1:]][differs])]).tolist()
    edges = np.flatnonzero(np.isin(edge_tail, twins))
    neighbours: dict[int, list[int]] = defaultdict(list)
    for twin, neighbour in zip(edge_tail[edges].tolist(), edge_tail[edges ^ 1].tolist(), strict=True):
        neighbours[twin] += [neighbour] * (neighbour < len(home))
    vacant: dict[int, Counter[int]] = defaultdict(Counter)
    for twin in twins:
        vacant[keys[twin]][home[twin]] += 1
    home[twins] = NOWHERE
    for twin in twins:
        homes = vacant[keys[twin]]
        near = Counter(home[neighbour] for neighbour in neighbours[twin] if home[neighbour] in homes)
        home[twin] = chosen = near.most_common(1)[0][0] if near else next(iter(homes))
        homes[chosen] -= 1
        if not homes[chosen]:
            del homes[chosen]
