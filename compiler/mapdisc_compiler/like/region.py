"""One region's cells and groups of texts, kept from an older disc."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mapdisc_compiler.arrays import least_of_each
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.like.cells import carry_over
from mapdisc_compiler.like.drift import Wear, worn
from mapdisc_compiler.like.marks import NOWHERE, marks_of, recognise
from mapdisc_compiler.like.old_cells import OldCells
from mapdisc_compiler.partition import partition
from mapdisc_compiler.partition.piece import Ints
from mapdisc_compiler.partition.tree import CellTree


class TextPlan(NamedTuple):
    """Which leaves share a block of texts, and what is in it."""

    group: Ints  # per cell, or NOWHERE
    records: list[list[bytes]]  # per group


class Tally(NamedTuple):
    """How a region fared."""

    junctions: int
    known: int  # those that the old cells had; 0 if it was partitioned afresh
    wear: Wear


class KeptCells(NamedTuple):
    tree: CellTree
    texts: TextPlan  # the old groups: each leaf has that of most of its junctions
    tally: Tally
    old_cell: Ints  # per cell, the old one that it mostly is, or NOWHERE


def keep_cells(old: OldCells, graph: RoadGraph, own: int, **partition_options: Any) -> KeptCells:
    """Like `partition`, for a graph whose first `own` junctions are the region's. If most are new, it is just that."""
    edge_tail = graph.edge_tail
    marks = marks_of(graph.lat, graph.lon, edge_tail, graph.duration, graph.length).take(slice(own))
    old_leaf, is_same = recognise(old.junctions, old.leaf_of, marks, edge_tail)
    known = np.flatnonzero(old_leaf != NOWHERE)
    divide = partial(partition, graph, own=own, **partition_options)
    if 2 * len(known) < own:
        tree, known, wear = divide(), known[:0], Wear()
    else:
        tree = divide(keep=partial(carry_over, old, old_leaf, ~is_same))
        changes = max(own, int(old.size[-1])) - int(np.count_nonzero(is_same))
        wear = worn(old.wear, changes, graph, tree, divide)
    old_cell = np.full(len(tree.parent), NOWHERE, np.int32)
    cells, formers = tree.leaf_of()[known], old_leaf[known]
    while len(cells):
        pairs, votes = np.unique(cells.astype(np.int64) << 32 | formers, return_counts=True)
        pairs = pairs[least_of_each(pairs >> 32, -votes)]
        old_cell[pairs >> 32] = pairs & 0xFFFFFFFF
        cells, formers = tree.parent[pairs >> 32], old.parent[pairs & 0xFFFFFFFF]
        is_below_root = (tree.parent[cells] >= 0) & (old.parent[formers] >= 0)
        cells, formers = cells[is_below_root], formers[is_below_root]
    group = np.where(old_cell == NOWHERE, np.int32(NOWHERE), old.text_group[old_cell])
    return KeptCells(tree, TextPlan(group, old.texts), Tally(own, len(known), wear), old_cell)
