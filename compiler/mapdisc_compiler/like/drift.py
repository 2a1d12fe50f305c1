"""How much more work a kept partition makes than a fresh one would."""

from typing import NamedTuple

import numpy as np

from mapdisc_compiler.arrays import sums_by
from mapdisc_compiler.graph import CLOSED, RoadGraph
from mapdisc_compiler.partition.hierarchy import TOP_LEVEL_SHARE
from mapdisc_compiler.partition.piece import Ints
from mapdisc_compiler.partition.tree import CellTree

EDGES_PER_JUNCTION = 2.4
GROWTH = 0.5
"""With fresh partitions, a query's work grows as this power of the junctions in the same area."""


class Load(NamedTuple):
    """The terms of a query's searchgraph. Those of a map are the sums of its regions'."""

    junctions: int = 0
    top_edges: float = 0  # the route edges of the top cells
    inner_edges: float = 0  # the edges in each cell's own graph, times its junctions

    @property
    def expected_edges(self) -> float:
        return TOP_LEVEL_SHARE * self.top_edges + 2 * self.inner_edges / self.junctions


def load_of(parent: Ints, size: Ints, boundary_edges: Ints) -> Load:
    """Of cells in post-order."""
    edges = sums_by(parent[:-1], np.square(boundary_edges[:-1] / 2), len(parent))
    is_leaf = np.bincount(parent[:-1], minlength=len(parent)) == 0
    edges[is_leaf] = EDGES_PER_JUNCTION * size[is_leaf]
    return Load(int(size[-1]), float(edges[-1]), float((edges * size)[:-1].round().sum()))


def load_of_tree(tree: CellTree, graph: RoadGraph) -> Load:
    """Junctions that are in no cell lie in other regions."""
    leaf, place = np.full((2, len(graph.lat)), -1, np.int32)
    leaf[tree.order], place[tree.order] = tree.leaf_of()[tree.order], np.arange(len(tree.order))
    roads = np.flatnonzero(leaf[graph.tail] != leaf[graph.head])
    edges = np.tile((graph.duration.reshape(-1, 2)[roads] != CLOSED).sum(axis=1), 2)
    cell = leaf[np.concatenate([graph.tail[roads], graph.head[roads]])]
    far = place[np.concatenate([graph.head[roads], graph.tail[roads]])]
    boundary = np.zeros(len(tree.parent))
    while (crosses := (cell >= 0) & ((far < tree.first[cell]) | (far >= tree.end[cell]))).any():
        cell, far, edges = cell[crosses], far[crosses], edges[crosses]
        boundary += sums_by(cell, edges, len(boundary))
        cell = tree.parent[cell]
    return load_of(tree.parent, tree.end - tree.first, boundary.astype(np.int32))


def drift_after(before: float, old: Load, new: Load) -> float:
    """The share by which a query's work has grown since the last fresh partition, beyond the map's own growth."""
    growth: float = (new.junctions / old.junctions) ** GROWTH
    return (1 + before) * new.expected_edges / old.expected_edges / growth - 1
