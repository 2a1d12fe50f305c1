"""The block of a cell's ways: the roads of its fastest route edges, so that a reader need not search for them.

Together these are few roads, which fall into *runs* without a fork or a merge. See docs/disc-format-ways.md.
"""

from collections.abc import Sequence, Sized

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import Indices, distinct, find_among, offsets, ranges
from mapdisc_compiler.costs._matrices import BLOCKED_COST
from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.costs.metrics import Costs
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.writer._ways import best_arcs, runs_of
from mapdisc_compiler.writer.draft import packed, pointers
from mapdisc_formats.disc._layout import Constant
from mapdisc_formats.disc._ways_layout import WayColumn
from mapdisc_formats.disc.container import Ref

# A cell of leaves gets ways from so many junctions on; a smaller one is searched about as quickly.
LEAST_JUNCTIONS = 1500
# Beyond these, a cell's ways cost more to read than those of its children.
MOST_BYTES, MOST_EDGES = 96 << 10, 60_000


class WayEncoder:
    def __init__(self, graph: RoadGraph, graphs: CellGraphs, fastest: Costs, reach: NDArray[np.uint8]) -> None:
        self._graphs, self._fastest, self._head = graphs, fastest, graph.edge_head
        self._is_leaf = graphs.is_leaf
        self._depth = graphs.tree.depths()
        # The leaves' slots that some inner cell's route edge uses, and the depth of the largest such cell.
        slots = np.flatnonzero(reach > 1)
        cells = np.searchsorted(graphs.first_slot, slots, side="right") - 1
        self._slots, self._leaves = slots[self._is_leaf[cells]], cells[self._is_leaf[cells]]
        levels = reach[self._slots]
        self._top = np.where(levels < Constant.HIGHEST_REACH, self._depth[self._leaves] + 1 - levels, 0)

    def encode(self, cell: int, first_cell: int, refs: Sequence[Ref]) -> list[Sized]:
        """The columns for an inner cell, or nothing if it is to have none. Its subtree starts at `first_cell`."""
        graphs = self._graphs
        size = graphs.tree.end[cell] - graphs.tree.first[cell]
        if size < LEAST_JUNCTIONS and self._is_leaf[graphs.children_of(cell)].all():
            return []
        within = slice(*np.searchsorted(self._leaves, [first_cell, cell]))
        kept = self._top[within] <= self._depth[cell]
        slots, leaves = self._slots[within][kept], self._leaves[within][kept]
        if not 0 < len(slots) <= MOST_EDGES:
            return []
        entries, exits = graphs.boundary(cell)
        # A node is an entry or one of those edges. It is left by way of its slot in the leaf of its head.
        edges = np.concatenate([entries, graphs.slot_edge[slots]])
        leaves = np.concatenate([np.full(len(entries), -1), leaves])
        slots = np.concatenate([np.full(len(entries), -1), slots])
        heads = graphs.leaf_of[self._head[edges]]
        arrivals = self._arrivals(edges, slots, leaves, heads, (heads >= first_cell) & (heads <= cell))
        onward = self._onward(edges, slots, arrivals, len(entries), exits)
        numbers = slots - graphs.first_slot[leaves], np.maximum(arrivals - graphs.first_slot[heads], 0)
        columns = _columns(onward, len(entries), leaves, *numbers, refs)
        ordered = [columns[column] for column in sorted(columns)]
        return ordered if len(packed(ordered)) <= MOST_BYTES else []

    def _arrivals(
        self, edges: Indices, slots: Indices, leaves: Indices, heads: Indices, is_inside: NDArray[np.bool_]
    ) -> NDArray[np.int64]:
        """Each edge's slot in the leaf of its head, or -1 if that is outside."""
        graphs, arrivals, crosses = self._graphs, np.where(is_inside, slots, -1), is_inside & (heads != leaves)
        entered = np.unique(heads[crosses])
        counts = graphs.first_entry[entered + 1] - graphs.first_entry[entered]
        entry_slots = np.repeat(graphs.first_slot[entered], counts)
        entry_slots += graphs.entry_slot[ranges(graphs.first_entry[entered], counts)]
        arrivals[crosses] = entry_slots[find_among(graphs.slot_edge[entry_slots], edges[crosses])]
        return arrivals

    def _onward(
        self, edges: Indices, slots: Indices, arrivals: Indices, entries: int, exits: Indices
    ) -> NDArray[np.int32]:
        graphs = self._graphs
        counts = np.where(arrivals >= 0, graphs.slot_arcs[arrivals], 0)
        tail = np.repeat(np.arange(len(edges), dtype=np.int32), counts)
        cost = self._fastest[ranges(graphs.slot_cost[arrivals], counts)]
        first_slot = graphs.first_slot[graphs.leaf_of[self._head[edges]]]
        head = find_among(slots, first_slot[tail] + graphs.targets[ranges(graphs.slot_target[arrivals], counts)])
        usable = np.flatnonzero((head >= 0) & (cost < BLOCKED_COST))
        usable = usable[np.argsort(head[usable], kind="stable")]
        first = offsets(np.bincount(head[usable], minlength=len(edges)))
        return best_arcs(first, tail[usable], cost[usable], entries, find_among(edges, exits))


def _columns(
    onward: NDArray[np.int32], entries: int, leaves: Indices, numbers: Indices, lasts: Indices, refs: Sequence[Ref]
) -> dict[WayColumn, Sized]:
    """Of each node, `numbers` has the number in its own leaf, and `lasts` that in the leaf of its head."""
    count = onward.shape[1]
    tail, head = np.divmod(distinct((np.arange(count, dtype=np.int64) * count + onward)[onward >= 0]), count)
    leaving, entering = np.bincount(tail, minlength=count), np.bincount(head, minlength=count)
    goes_on = (leaving[tail] == 1) & (entering[head] == 1) & (leaves[tail] == leaves[head])
    following = np.full(count, -1, np.int32)
    following[tail[goes_on]] = head[goes_on]
    starts = np.concatenate([np.arange(entries), distinct(head[~goes_on])]).astype(np.int32)
    first, nodes = runs_of(following, starts)
    run_of, ends = np.zeros(count, np.int64), nodes[first[1:] - 1]
    run_of[starts] = np.arange(len(starts))

    first_arc, is_fork = offsets(leaving), leaving[ends] > 1
    forks = ends[is_fork]
    next_run = np.where(leaving[ends] == 1, np.append(run_of[head], 0)[first_arc[ends]], len(starts))
    next_run[is_fork] = len(starts) + 1 + np.arange(len(forks))
    chosen = np.searchsorted(tail * count + head, forks.astype(np.int64) * count + onward[:, forks]) - first_arc[forks]
    used_leaves, run_leaf = np.unique(leaves[starts[entries:]], return_inverse=True)
    addresses, sizes = pointers(refs[leaf] for leaf in used_leaves.tolist())
    columns = {
        WayColumn.RUN_LEAF: np.concatenate([np.zeros(entries), run_leaf]),
        WayColumn.RUN_LAST: lasts[ends],
        WayColumn.RUN_NEXT: next_run,
        WayColumn.FIRST_STEP: np.maximum(first - entries, 0),
        WayColumn.STEP_EDGE: numbers[nodes[entries:]],
        WayColumn.FIRST_BRANCH: offsets(leaving[forks])[:-1],
        WayColumn.BRANCH_RUN: run_of[head[ranges(first_arc[forks], leaving[forks])]],
        WayColumn.FORK_CHOICE: np.where(onward[:, forks] >= 0, chosen, 0).ravel(),
    }
    numbered = {column: values.astype(np.uint32) for column, values in columns.items()}
    return {WayColumn.WAY_LEAF_ADDRESS: addresses, WayColumn.WAY_LEAF_SIZE: sizes, **numbered}
