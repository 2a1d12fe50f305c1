"""Searches over the route edges of an `Upper` cell's children: the trees of its ways, and the costs to a target."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.costs._crossings import spread
from mapdisc_compiler.costs._matrices import BLOCKED_COST
from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.costs.metrics import Costs


class Arcs(NamedTuple):
    """A slot has so many arcs, with the costs from `first_cost` on, to the slots from `first_target` on."""

    counts: NDArray[np.int32]
    first_cost: NDArray[np.int64]
    first_target: NDArray[np.int64]
    targets: NDArray[np.int32]
    costs: Costs


def way_trees(graphs: CellGraphs, fastest: Costs) -> Iterator[list[NDArray[np.uint32]]]:
    """For each entry of the cell, the columns of the tree of its fastest ways: see docs/disc-format-bands.md."""
    arcs = Arcs(graphs.slot_arcs, graphs.slot_cost, graphs.slot_target, graphs.targets, fastest)
    exits = graphs.exit_slot[graphs.first_exit[graphs.root] :]
    for entry in graphs.entry_slot[graphs.first_entry[graphs.root] :]:
        reached, before = spread(arcs, np.array([entry], np.int32))
        before[before < 0] = entry
        is_passed, slots = np.zeros(len(before), np.bool_), before[exits]
        is_passed[entry] = True
        while len(slots := slots[~is_passed[slots]]):
            is_passed[slots], slots = True, before[slots]
        is_passed[entry] = False
        nodes = np.concatenate([exits, np.flatnonzero(is_passed)])
        costs = (reached[nodes] - reached[before[nodes]]) * (reached[nodes] < BLOCKED_COST)
        numbers = np.cumsum(is_passed) * is_passed
        yield [column.astype(np.uint32) for column in (nodes[len(exits) :], numbers[before[nodes]], costs)]


def costs_to_targets(graphs: CellGraphs, costs: Costs, targets: Iterable[range]) -> Iterator[Costs]:
    """For each run of the root's children, the least cost from each slot to any of their entries.

    The matrices in `costs` are transposed in place.
    """
    entries, exits = np.diff(graphs.first_entry)[:-1], np.diff(graphs.first_exit)[:-1]
    for first, rows, columns in zip(graphs.first_cost.tolist(), entries.tolist(), exits.tolist(), strict=False):
        matrix = costs[first : first + rows * columns]
        matrix[:] = matrix.reshape(rows, columns).T.flatten()
    # Each slot of the root is an exit of one child, and is reached from that child's entries.
    exit_of = np.argsort(graphs.targets[: exits.sum()])
    child = np.repeat(np.arange(len(exits)), exits)[exit_of]
    first_cost = graphs.first_cost[child] + (exit_of - graphs.first_exit[child]) * entries[child]
    slots = np.arange(len(child), dtype=np.int32)
    arcs = Arcs(entries[child].astype(np.int32), first_cost, graphs.first_entry[child], slots, costs)
    for run in targets:
        remaining, _ = spread(arcs, slots[graphs.first_entry[run.start] : graphs.first_entry[run.stop]])
        # Where only a last resort leads on, any finite estimate is low enough.
        is_reached = remaining < BLOCKED_COST
        remaining[~is_reached] = remaining.max(initial=0, where=is_reached)
        yield remaining
