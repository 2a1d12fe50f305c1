"""What lets C* look towards its destination: lower bounds on the cost that is still to come."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import offsets, ranges
from mapdisc_compiler.costs._matrices import BLOCKED_COST, costs_to
from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.costs.metrics import Costs, edge_costs
from mapdisc_compiler.graph import CLOSED, RoadGraph
from mapdisc_formats.disc._layout import Constant, Metric
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE

# The table grows with the square of the top level, so a very wide one goes without.
MOST_ESTIMATES_PER_SLOT = 256


def squeeze_of(south: int, north: int) -> float:
    """The length of a degree of longitude on a map, in degrees of latitude. It is rounded to outlast most updates."""
    return round(math.cos(math.radians((south + north) / 2 / UNITS_PER_DEGREE)), 3)


def least_rate(graph: RoadGraph, metric: Metric, squeeze: float) -> float:
    """The least cost per unit of straight line, with longitudes scaled by `squeeze`.

    It is measured on the map's own edges, so the straight-line estimate is never too high, whatever the projection.
    """
    tail, head = graph.tail, graph.head
    chord = np.repeat(np.hypot(graph.lat[head] - graph.lat[tail], (graph.lon[head] - graph.lon[tail]) * squeeze), 2)
    counted = (graph.duration != CLOSED) & (chord > 0)
    rates = edge_costs(graph, metric)[counted] / chord[counted]
    return round(0.9999 * float(rates.min()), 9) if len(rates) else math.inf


def top_level_estimates(graphs: CellGraphs, costs: Costs) -> Iterator[NDArray[np.uint32]]:
    """For each child of the root, the least cost from each of the root's slots to any of that child's entries."""
    tops = graphs.children_of(graphs.root)
    if len(tops) > MOST_ESTIMATES_PER_SLOT:
        return
    slots = slice(*graphs.first_slot[graphs.root :])
    arcs = graphs.slot_arcs[slots]
    cost = costs[ranges(graphs.slot_cost[slots], arcs)]
    usable = cost < BLOCKED_COST
    head = graphs.targets[ranges(graphs.slot_target[slots], arcs)][usable]
    order = np.argsort(head, kind="stable")
    tail, cost = np.repeat(np.arange(len(arcs), dtype=np.int32), arcs)[usable][order], cost[usable][order]
    first = offsets(np.bincount(head, minlength=len(arcs)))
    first_entry = offsets(np.diff(graphs.first_entry)[tops]).tolist()
    for low, high in pairwise(first_entry):
        remaining = costs_to(first, tail, cost, low, high)
        # Where only a last resort leads on, any finite estimate is low enough.
        reachable = remaining < BLOCKED_COST
        remaining[~reachable] = remaining.max(initial=0, where=reachable)
        yield remaining >> np.uint32(Constant.ESTIMATE_BITS)
