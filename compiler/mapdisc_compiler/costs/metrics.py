"""The stored cost functions, and each cell's matrix under them."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.costs._matrices import BLOCKED_COST, CellSolver
from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.network.prepare import Network
from mapdisc_formats.disc._layout import Constant, Metric
from mapdisc_formats.disc.roads import Flag

Costs = NDArray[np.uint32]

_AVOIDED = {
    Metric.NO_TOLL: Flag.TOLL,
    Metric.NO_FERRY: Flag.FERRY,
    Metric.NO_TUNNEL: Flag.TUNNEL,
    Metric.NO_MOTORWAY: Flag.MOTORWAY,
}
_MOTORWAY_TENTHS = {
    Metric.MORE_MOTORWAYS: Constant.MORE_MOTORWAYS_TENTHS,
    Metric.FEWER_MOTORWAYS: Constant.FEWER_MOTORWAYS_TENTHS,
}
_BY_LENGTH = (Metric.SHORTEST, Metric.OPEN_SHORTEST)
_EXACT = (Metric.FASTEST, Metric.SHORTEST)


def edge_costs(graph: RoadGraph, metric: Metric) -> Costs:
    costs = np.repeat(graph.length, 2) if metric in _BY_LENGTH else graph.duration.copy()
    for edge, _, duration in graph.rules:
        if metric in _EXACT and duration <= 0:
            costs[edge] = BLOCKED_COST
        elif metric not in _EXACT + _BY_LENGTH and duration > 0:
            costs[edge] = min(costs[edge], duration)
    if metric in _MOTORWAY_TENTHS:
        motorways = graph.flags & Flag.MOTORWAY.value != 0
        costs[motorways] = (costs[motorways].astype(np.int64) * int(_MOTORWAY_TENTHS[metric]) + 9) // 10
    if metric in _AVOIDED:
        costs[graph.flags & _AVOIDED[metric].value != 0] = BLOCKED_COST
    return costs


def route_costs(network: Network, graphs: CellGraphs, metric: Metric, jobs: int, similar: Costs | None = None) -> Costs:
    """The costs of all arcs of the cell graphs. `similar` is the result for a metric that is mostly the same."""
    turns = network.turns
    costs = np.empty(graphs.first_cost[-1], np.uint32)
    of_turns = costs[: len(turns.onto)]
    of_turns[:] = edge_costs(network.graph, metric)[turns.onto]
    if metric not in _BY_LENGTH:
        of_turns += turns.duration
    of_turns[turns.restricted | (turns.sometimes_banned & (metric in _EXACT))] = BLOCKED_COST
    np.minimum(of_turns, BLOCKED_COST, out=of_turns)
    with ThreadPoolExecutor(jobs) as pool:
        list(
            pool.map(lambda cells: CellSolver(graphs).fill(cells.start, cells.stop, costs, similar), graphs.subtrees())
        )
    return costs


def slot_reach(graphs: CellGraphs, fastest: Costs, jobs: int) -> NDArray[np.uint8]:
    """For each slot, how far up it matters: 1 if a route edge of its cell uses it, 2 if one of the parent's does, ...

    Most roads of a cell are on no long route, and unpacking one need not look at them.
    """
    of_arcs, of_slots = np.zeros(len(fastest), np.uint8), np.zeros(len(graphs.slot_edge), np.uint8)

    def mark(cells: range) -> None:
        CellSolver(graphs).mark_reach(cells.start, cells.stop, fastest, of_arcs, of_slots)

    with ThreadPoolExecutor(jobs) as pool:
        list(pool.map(mark, graphs.subtrees()))
    return of_slots
