"""Divides the road graph into a tree of cells."""

import numpy as np

from ..graph import RoadGraph
from . import _merging
from .piece import Piece, positions, whole_map
from .tree import CellTree

__all__ = ["CellTree", "partition"]


def partition(
    graph: RoadGraph,
    *,
    partitioner: str = "merging",
    levels: str = "split",
    objective: str = "clique",
    seed: int = 0,
    jobs: int = 1,
) -> CellTree:
    """Partition a map. The same graph and seed give the same tree."""
    order, first, end, parent = [], [], [], []

    def add(piece: Piece, start: int, root: bool = False) -> int:
        children = []
        if len(piece) > 200 or root:
            count = min(10, -(-len(piece) // 120))
            pairs, _ = _merging.merge(piece, np.arange(len(piece), dtype=np.int32), len(piece), seed)
            at = start
            for part in piece.divide(_merging.cells_after(pairs, len(piece) - count)):
                children.append(add(part, at))
                at += len(part)
        else:
            order.append(piece.junctions)
        for child in children:
            parent[child] = len(first)
        first.append(start)
        end.append(start + len(piece))
        parent.append(-1)
        return len(first) - 1

    add(whole_map(graph, positions(graph)), 0, True)
    return CellTree(np.concatenate(order), *(np.array(column, np.int32) for column in (first, end, parent)))
