"""How much more work a kept partition makes than a fresh one. Only a fresh one can tell, so one is made at times."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import sums_by
from mapdisc_compiler.graph import CLOSED, RoadGraph
from mapdisc_compiler.partition.hierarchy import TOP_LEVEL_SHARE
from mapdisc_compiler.partition.tree import CellTree

COMPARED_AFTER = 0.02
"""The share of a region's junctions that may change before its partition is compared with a fresh one again."""
EDGES_PER_JUNCTION = 2.4


class Wear(NamedTuple):
    """Of one region."""

    drift: float = 0.0  # the share by which a query's work exceeded that on a fresh partition, when last compared
    changes: int = 0  # junctions that have come, gone or changed since


def worn(before: Wear, changes: int, graph: RoadGraph, tree: CellTree, afresh: Callable[[], CellTree]) -> Wear:
    if before.changes + changes <= COMPARED_AFTER * len(tree.order) or not changes:
        return before._replace(changes=before.changes + changes)
    return Wear(round(expected_edges(tree, graph) / expected_edges(afresh(), graph) - 1, 3))


def expected_edges(tree: CellTree, graph: RoadGraph) -> float:
    """The slots in the cells that a query opens."""
    size = tree.end - tree.first
    slots = sums_by(tree.parent[:-1], _boundary_edges(tree, graph)[:-1] / 2, len(size))
    is_leaf = np.bincount(tree.parent[:-1], minlength=len(size)) == 0
    slots[is_leaf] = EDGES_PER_JUNCTION * size[is_leaf]
    return float(TOP_LEVEL_SHARE * slots[-1] + 2 * (slots * size)[:-1].round().sum() / size[-1])


def _boundary_edges(tree: CellTree, graph: RoadGraph) -> NDArray[np.float64]:
    """Junctions that are in no cell lie in other regions."""
    leaf, place = np.full((2, len(graph.lat)), -1, np.int32)
    leaf[: len(tree.order)], place[tree.order] = tree.leaf_of(), np.arange(len(tree.order))
    roads = np.flatnonzero(leaf[graph.tail] != leaf[graph.head])
    edges = np.tile((graph.duration.reshape(-1, 2)[roads] != CLOSED).sum(axis=1), 2)
    cell = leaf[np.concatenate([graph.tail[roads], graph.head[roads]])]
    far = place[np.concatenate([graph.head[roads], graph.tail[roads]])]
    boundary = np.zeros(len(tree.parent))
    while (crosses := (cell >= 0) & ((far < tree.first[cell]) | (far >= tree.end[cell]))).any():
        cell, far, edges = cell[crosses], far[crosses], edges[crosses]
        boundary += sums_by(cell, edges, len(boundary))
        cell = tree.parent[cell]
    return boundary
