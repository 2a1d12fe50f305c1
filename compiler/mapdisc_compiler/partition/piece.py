"""The map as the partitioner sees it: an undirected graph of junctions."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import offsets, sums_by
from mapdisc_compiler.graph import CLOSED, RoadGraph
from mapdisc_compiler.partition import _graphs
from mapdisc_formats.disc.roads import METRES_PER_DEGREE, UNITS_PER_DEGREE

Ints = NDArray[np.int32]
Positions = NDArray[np.float32]


@dataclass(frozen=True)
class Piece:
    """The junctions of one cell, numbered from 0, with a link each way between those that roads join."""

    junctions: Ints  # their numbers in the road graph
    position: Positions  # metres east and north
    first: Ints  # junction j has the links from first[j] up to first[j + 1]
    neighbour: Ints  # per link
    edges: Ints  # per link: the open edges between its two junctions, in either direction
    outside: Ints  # per junction: its open edges to and from junctions beyond the piece

    def __len__(self) -> int:
        return len(self.junctions)

    def measure(self, cell: Ints) -> Ints:
        """A row for each cell: its junctions, inner edges, boundary junctions and boundary edges."""
        return _graphs.measure(self, cell, int(cell.max()) + 1)

    def divide(self, cell: Ints) -> list["Piece"]:
        """Make a piece of each cell, given every junction's cell from 0."""
        order = np.argsort(cell, kind="stable").astype(np.int32)
        bounds = offsets(np.bincount(cell))
        rank = np.empty_like(order)
        rank[order] = np.arange(len(order)) - bounds[cell[order]]
        first, neighbour, edges, outside = _graphs.separate(self, cell, order, rank)
        junctions, position = self.junctions[order], self.position[order]
        return [
            Piece(
                junctions[start:end],
                position[start:end],
                first[start : end + 1] - first[start],
                neighbour[first[start] : first[end]],
                edges[first[start] : first[end]],
                outside[start:end],
            )
            for start, end in pairwise(bounds.tolist())
        ]


def open_edges(graph: RoadGraph) -> Ints:
    """How many each road has."""
    return np.asarray((graph.duration != CLOSED).reshape(-1, 2).sum(axis=1, dtype=np.int32))


def whole_map(graph: RoadGraph, own: int | None = None) -> Piece:
    """The piece of all junctions, or of the first `own`."""
    return piece_of(graph.lat[:own], graph.lon[:own], graph.tail, graph.head, open_edges(graph))


def piece_of(lat: Ints, lon: Ints, tail: Ints, head: Ints, edges: Ints) -> Piece:
    """Near junctions are numbered alike, and each island is tied to land nearby as if by an edge.

    A road has so many open `edges`, and may end beyond the junctions whose positions are given.
    """
    position = _project(lat, lon)
    order = _curve_order(position)
    count, position = len(order), position[order]
    rank = np.empty_like(order)
    rank[order] = np.arange(count)
    leaves = np.maximum(tail, head) >= count
    outside = sums_by(rank[np.minimum(tail, head)[leaves]], edges[leaves], count).astype(np.int32)
    roads = (tail != head) & ~leaves
    tail, head, edges = rank[tail[roads]], rank[head[roads]], edges[roads]
    ones, others = _ties(_graphs.connect(count, tail, head)[0], position)
    tail, head = np.concatenate([tail, ones]), np.concatenate([head, others])
    edges = np.tile(np.concatenate([edges, np.ones_like(ones)]), 2)

    keys = np.concatenate([tail, head]).astype(np.int64) * count + np.concatenate([head, tail])
    by_key = np.argsort(keys)
    keys = keys[by_key]
    starts = np.flatnonzero(np.diff(keys, prepend=-1))  # parallel roads make one link
    keys = keys[starts]
    return Piece(
        order,
        position,
        np.searchsorted(keys, np.arange(count + 1, dtype=np.int64) * count).astype(np.int32),
        (keys % count).astype(np.int32),
        np.add.reduceat(edges[by_key], starts, dtype=np.int32),
        outside,
    )


def _project(lat_units: Ints, lon_units: Ints) -> Positions:
    lat, lon = lat_units / UNITS_PER_DEGREE, lon_units / UNITS_PER_DEGREE
    # Rounded, so that the last digit of a library's cosine cannot change a disc.
    shrink = round(float(np.cos(np.radians((lat.min() + lat.max()) / 2))), 3)
    return np.array(np.column_stack([(lon - lon.min()) * shrink, lat - lat.min()]) * METRES_PER_DEGREE, np.float32)


def _curve_order(position: Positions, shift: float = 0) -> Ints:
    """Sort points along a Z-order curve of one-metre squares."""
    bits = (position + shift).astype(np.uint64)
    for width in (16, 8, 4, 2, 1):
        bits |= bits << np.uint64(width)
        bits &= np.uint64((2**64 - 1) // (2**width + 1))
    return np.argsort(bits[:, 0] | bits[:, 1] << np.uint64(1), kind="stable").astype(np.int32)


def _ties(island: Ints, position: Positions) -> tuple[Ints, Ints]:
    """Short links that make one whole of all islands: a spanning tree over neighbours on two shifted curves."""
    pairs = []
    for order in (np.arange(len(island), dtype=np.int32), _curve_order(position, 2**20 / 3)):
        changes = np.flatnonzero(np.diff(island[order]))
        pairs.append(np.stack([order[changes], order[changes + 1]]))
    ones, others = np.concatenate(pairs, axis=1)
    shortest_first = np.argsort(np.square(position[ones] - position[others]).sum(axis=1), kind="stable")
    ones, others = ones[shortest_first], others[shortest_first]
    needed = _graphs.connect(int(island.max()) + 1, island[ones], island[others])[1]
    return ones[needed], others[needed]
