"""The cells above the regions, of whose children only the borders and the matrices are known."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import find_among, mixed, offsets
from mapdisc_compiler.costs._matrices import CellSolver
from mapdisc_compiler.costs.cell_graphs import CellGraphs, check_size
from mapdisc_compiler.costs.metrics import Costs, solved_in_turn
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.partition.tree import CellTree
from mapdisc_compiler.work import Kept, Store
from mapdisc_formats.disc._layout import Metric
from mapdisc_formats.disc.roads import Flag

Edges = NDArray[np.int64]
"""A row for each edge: its name, and the latitude and longitude of its head."""


class Border(NamedTuple):
    entries: Edges
    exits: Edges


class Rim(NamedTuple):
    """Some siblings: the top cells of a region, or one upper cell."""

    borders: list[Border]
    matrices: dict[Metric, Kept[Costs]]  # one cell's after another's


def borders_of(graph: RoadGraph, graphs: CellGraphs, edge_name: NDArray[np.int64]) -> list[Border]:
    """Those of the root's children."""
    head, copies = graph.edge_head, np.flatnonzero(graph.flags & Flag.COPY.value)
    # A copy comes with the name of its original. No copy leaves its region, but it may join two of the top cells.
    edge_name = edge_name.copy()
    edge_name[copies] = mixed(edge_name[copies], copies + 1)

    def rows(edges: NDArray[np.int32]) -> Edges:
        return np.column_stack([edge_name[edges], graph.lat[head[edges]], graph.lon[head[edges]]])

    return [Border(*map(rows, graphs.boundary(top))) for top in graphs.children_of(graphs.root).tolist()]


class Upper:
    """A cell as the root of `graphs`, in which its children have no slots."""

    def __init__(self, rims: Sequence[Rim]) -> None:
        self._rims = rims
        borders = [border for rim in rims for border in rim.borders]
        entries, exits = (np.concatenate(side) for side in zip(*borders, strict=True))
        exit_slot = find_among(entries[:, 0], exits[:, 0])
        is_own_entry, leaves = find_among(exits[:, 0], entries[:, 0]) < 0, exit_slot < 0
        own_exits = len(entries) + np.arange(np.count_nonzero(leaves), dtype=np.int32)
        exit_slot[leaves] = own_exits
        self.border = Border(entries[is_own_entry], exits[leaves])
        edges = np.concatenate([entries, exits[leaves]])  # of its slots
        self.names, self.heads = edges[:, 0], edges[:, 1:].T.astype(np.int32, order="C")

        count, slots = len(borders), self.heads.shape[1]
        rows, columns = (np.array([len(side) for side in sides]) for sides in zip(*borders, self.border, strict=True))
        check_size(slots, int((rows * columns).max()))
        first_entry, first_exit, first_cost = offsets(rows), offsets(columns), offsets(rows * columns)
        child = np.repeat(np.arange(count), rows[:-1])
        row, no_arcs = np.arange(len(entries)) - first_entry[child], np.zeros(len(own_exits), np.int64)
        numbers = np.arange(count + 1, dtype=np.int32)
        self.graphs = CellGraphs(
            tree=CellTree(
                numbers[:-1], numbers % count, np.minimum(numbers + 1, count), np.where(numbers < count, count, -1)
            ),
            leaf_of=numbers[:-1],
            first_child=offsets(count * (numbers == count)),
            children=numbers[:-1],
            first_entry=first_entry,
            entry_slot=np.concatenate([0 * child, np.flatnonzero(is_own_entry)]).astype(np.int32),
            first_exit=first_exit,
            exit_slot=np.concatenate([0 * exit_slot, own_exits]),
            first_cost=first_cost,
            first_slot=offsets(slots * (numbers == count)),
            slot_edge=np.arange(slots, dtype=np.int32),
            slot_arcs=np.concatenate([columns[child], no_arcs]).astype(np.int32),
            slot_cost=np.concatenate([first_cost[child] + row * columns[child], no_arcs]),
            slot_target=np.concatenate([first_exit[child], no_arcs]),
            targets=np.concatenate([exit_slot, 0 * own_exits]),
        )

    @property
    def route_edges(self) -> int:
        return len(self.border.entries) * len(self.border.exits)

    def costs(self, store: Store, metric: Metric) -> Costs:
        """The children's matrices, and room for the cell's own."""
        matrices = (store.get(rim.matrices[metric]) for rim in self._rims)
        return np.concatenate([*matrices, np.zeros(self.route_edges, np.uint32)])


def solve_upper(store: Store, rims: Sequence[Rim]) -> Rim:
    """The task of a cell between the regions and the root."""
    upper = Upper(rims)
    graphs, cell, solver = upper.graphs, upper.graphs.root, CellSolver(upper.graphs)

    def solve(metric: Metric, similar: Costs | None) -> Costs:
        costs = upper.costs(store, metric)
        solver.fill(cell, cell + 1, costs, similar)
        return costs

    matrices = {}
    for metric, known in solved_in_turn(solve):
        matrices[metric] = store.put(known[metric][graphs.first_cost[cell] :].copy())
    return Rim([upper.border], matrices)
