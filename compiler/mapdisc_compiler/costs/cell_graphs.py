"""For each cell, the small graph in which its route edges are found.

Its nodes are *slots*: a slot is the state of having driven one edge to its end. A leaf has a slot for both edges of
each road that touches it, and its arcs are turns. An inner cell has a slot for each entry of each child and then one
for each of its own exits, and its arcs are the children's route edges. A route edge runs from the end of an entering
boundary edge (an entry) to the end of a leaving one (an exit), so it includes the exit itself.

All arcs' costs lie in one array: first the turns, each with the edge that it leads onto, then the cells' matrices.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import Indices, offsets
from mapdisc_compiler.graph import CLOSED
from mapdisc_compiler.network.prepare import Network
from mapdisc_compiler.network.select import edges_of
from mapdisc_compiler.partition.tree import CellTree
from mapdisc_formats.errors import InputError

MOST_SLOTS = (1 << 24) - 1
MOST_ROUTE_EDGES = 1 << 28


@dataclass(frozen=True)
class CellGraphs:
    """Each `first_x` has one item more than there are cells. Slot numbers in the arrays are local to their cell."""

    tree: CellTree
    leaf_of: NDArray[np.int32]  # per junction; the root for one of another region
    first_child: NDArray[np.int64]
    children: NDArray[np.int32]
    # A cell's entries and exits: the rows and columns of its matrix, with their slots in its own graph.
    first_entry: NDArray[np.int64]
    entry_slot: NDArray[np.int32]
    first_exit: NDArray[np.int64]
    exit_slot: NDArray[np.int32]
    first_cost: NDArray[np.int64]  # of its matrix, row by row; first_cost[0] is the number of turns
    # Per slot. Its arcs have the costs from `slot_cost` on, and lead to the slots in `targets` from `slot_target` on.
    first_slot: NDArray[np.int64]
    slot_edge: NDArray[np.int32]
    slot_arcs: NDArray[np.int32]
    slot_cost: NDArray[np.int64]
    slot_target: NDArray[np.int64]
    targets: NDArray[np.int32]  # one for each turn, then one for each exit of each cell: its slot in the parent

    @property
    def root(self) -> int:
        return len(self.tree.parent) - 1

    @property
    def is_leaf(self) -> NDArray[np.bool_]:
        return np.asarray(np.diff(self.first_child) == 0)

    def children_of(self, cell: int) -> NDArray[np.int32]:
        return self.children[self.first_child[cell] : self.first_child[cell + 1]]

    def boundary(self, cell: int) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """The edges of a cell's entries, and those of its exits."""
        entries = self.entry_slot[self.first_entry[cell] : self.first_entry[cell + 1]]
        exits = self.exit_slot[self.first_exit[cell] : self.first_exit[cell + 1]]
        return self.slot_edge[self.first_slot[cell] + entries], self.slot_edge[self.first_slot[cell] + exits]

    def subtrees(self) -> list[range]:
        """The cells under each child of the root, itself last: independent units of work."""
        tops = self.children_of(self.root).tolist()
        return [range(before + 1, top + 1) for before, top in zip([-1, *tops], tops, strict=False)]


def check_size(slots: int, route_edges: int) -> None:
    if slots > MOST_SLOTS or route_edges > MOST_ROUTE_EDGES:
        raise InputError("a cell is too large for a disc; use the default partition")


def positions(tree: CellTree, junctions: int) -> NDArray[np.int32]:
    """Each junction's place in the tree's order; after the last for all those of other regions."""
    position = np.full(junctions, len(tree.order), np.int32)
    position[tree.order] = np.arange(len(tree.order))
    return position


def build_cell_graphs(network: Network, tree: CellTree) -> CellGraphs:
    """The root is the region. It has exits, to give those of its children a slot, but no entries and so no matrix."""
    graph, turns = network.graph, network.turns
    cell_count, edge_count, root = len(tree.parent), len(graph.duration), len(tree.parent) - 1
    children = np.argsort(tree.parent[:-1], kind="stable").astype(np.int32)
    child_counts = np.bincount(tree.parent[:-1], minlength=cell_count)
    position = positions(tree, len(graph.lat))
    leaf_of = np.pad(tree.leaf_of(), (0, len(graph.lat) - network.own), constant_values=root)
    tail, head = graph.edge_tail, graph.edge_head

    cut = np.flatnonzero((leaf_of[tail] != leaf_of[head]) & (graph.duration != CLOSED))
    come, go = cut[head[cut] < network.own], cut[tail[cut] < network.own]
    entry_cell, entry_edge = _boundary(tree, come, leaf_of[head[come]], position[head[come]], position[tail[come]])
    entry_cell, entry_edge = entry_cell[entry_cell != root], entry_edge[entry_cell != root]
    exit_cell, exit_edge = _boundary(tree, go, leaf_of[tail[go]], position[tail[go]], position[head[go]])
    entries, exits = np.bincount(entry_cell, minlength=cell_count), np.bincount(exit_cell, minlength=cell_count)
    first_entry, first_exit = offsets(entries), offsets(exits)
    first_cost = len(turns.onto) + offsets(entries * exits)

    # Slots in three groups: the leaves' edges, the children's entries, and the inner cells' exits.
    roads = np.flatnonzero(graph.tail < network.own)
    cut_roads = np.flatnonzero((leaf_of[graph.tail] != leaf_of[graph.head]) & (graph.head < network.own))
    road_edges = edges_of(np.concatenate([roads, cut_roads]))
    road_cell = np.repeat(np.concatenate([leaf_of[graph.tail[roads]], leaf_of[graph.head[cut_roads]]]), 2)
    is_inner_exit = child_counts[exit_cell] > 0
    slot_cell = np.concatenate([road_cell, tree.parent[entry_cell], exit_cell[is_inner_exit]])
    order = np.argsort(slot_cell, kind="stable")
    first_slot = offsets(np.bincount(slot_cell, minlength=cell_count))
    check_size(int(max(np.diff(first_slot).max(), exits.max())), int((entries * exits).max()))
    no_arcs = np.zeros(np.count_nonzero(is_inner_exit), np.int64)

    def per_slot(of_roads: Indices, of_entries: Indices, of_exits: Indices = no_arcs) -> NDArray[np.int64]:
        return np.asarray(np.concatenate([of_roads, of_entries, of_exits], dtype=np.int64)[order])

    slot_edge = per_slot(road_edges, entry_edge, exit_edge[is_inner_exit]).astype(np.int32)
    slot_cell = slot_cell[order]
    local = (np.arange(len(order)) - first_slot[slot_cell]).astype(np.int32)
    # An edge's slot in the leaf of its tail serves the turns onto it; the few others are found by search.
    at_tail = np.zeros(edge_count, np.int32)
    owns = leaf_of[tail[slot_edge]] == slot_cell
    at_tail[slot_edge[owns]] = local[owns]
    is_cut = leaf_of[tail[slot_edge]] != leaf_of[head[slot_edge]]
    keys = slot_cell[is_cut].astype(np.int64) * edge_count + slot_edge[is_cut]
    by_key = np.argsort(keys)
    keys, key_slots = keys[by_key], local[is_cut][by_key]

    def slot_in(cells: Indices, edges: Indices) -> NDArray[np.int32]:
        return np.asarray(key_slots[np.searchsorted(keys, cells.astype(np.int64) * edge_count + edges)])

    row = np.arange(len(entry_cell)) - first_entry[entry_cell]
    turns_here = np.where(leaf_of[head[road_edges]] == road_cell, np.diff(turns.first)[road_edges], 0)
    return CellGraphs(
        tree=tree,
        leaf_of=leaf_of,
        first_child=offsets(child_counts),
        children=children,
        first_entry=first_entry,
        entry_slot=slot_in(entry_cell, entry_edge),
        first_exit=first_exit,
        exit_slot=slot_in(exit_cell, exit_edge),
        first_cost=first_cost,
        first_slot=first_slot,
        slot_edge=slot_edge,
        slot_arcs=per_slot(turns_here, exits[entry_cell]).astype(np.int32),
        slot_cost=per_slot(turns.first[road_edges], first_cost[entry_cell] + row * exits[entry_cell]),
        slot_target=per_slot(turns.first[road_edges], len(turns.onto) + first_exit[entry_cell]),
        targets=np.concatenate(
            [at_tail[turns.onto], slot_in(np.where(exit_cell < root, tree.parent[exit_cell], root), exit_edge)]
        ),
    )


def _boundary(
    tree: CellTree, edges: Indices, cells: Indices, inside: Indices, outside: Indices
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Pair each edge with every cell that holds its one end and not the other, sorted by cell.

    Within a cell, edges are in the order of their far ends, which keeps similar rows of its matrix together.
    """
    found = []
    while True:
        crosses = ((outside < tree.first[cells]) | (outside >= tree.end[cells])) & (cells >= 0)
        edges, cells, inside, outside = edges[crosses], cells[crosses], inside[crosses], outside[crosses]
        found.append((edges, outside, inside, cells))
        if not len(edges):
            break
        cells = tree.parent[cells]
    keys = [np.concatenate(part) for part in zip(*found, strict=True)]
    order = np.lexsort(keys)
    return keys[3][order].astype(np.int32), keys[0][order].astype(np.int32)
