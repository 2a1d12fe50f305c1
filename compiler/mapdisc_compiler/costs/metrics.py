"""The stored cost functions, and each cell's matrix under them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.costs._matrices import BLOCKED_COST, CellSolver
from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.network.prepare import Network
from mapdisc_compiler.threads import in_threads
from mapdisc_formats.disc._layout import Constant, Metric
from mapdisc_formats.disc.roads import Flag

Costs = NDArray[np.uint32]


class Stored(NamedTuple):
    similar: Metric | None = None  # has mostly the same costs
    base: Metric | None = None  # it is stored as the difference from this one
    falls_back: bool = False  # on the similar one, in a cell where they are equal


# Each after those that it needs.
METRICS = {
    Metric.FASTEST: Stored(),
    Metric.SHORTEST: Stored(),
    Metric.OPEN_SHORTEST: Stored(Metric.SHORTEST, Metric.SHORTEST),
    Metric.OPEN_FASTEST: Stored(Metric.FASTEST, Metric.FASTEST),
    Metric.MORE_MOTORWAYS: Stored(Metric.OPEN_FASTEST, Metric.FASTEST),
    Metric.FEWER_MOTORWAYS: Stored(Metric.OPEN_FASTEST, Metric.FASTEST),
    Metric.NO_TOLL: Stored(Metric.OPEN_FASTEST, Metric.FASTEST),
    Metric.NO_FERRY: Stored(Metric.OPEN_FASTEST, Metric.FASTEST),
    Metric.NO_TOLL_FERRY: Stored(Metric.NO_FERRY, Metric.FASTEST, falls_back=True),
    Metric.NO_TUNNEL: Stored(Metric.OPEN_FASTEST, Metric.FASTEST),
    Metric.NO_TOLL_TUNNEL: Stored(Metric.NO_TUNNEL, Metric.FASTEST, falls_back=True),
    Metric.NO_MOTORWAY: Stored(Metric.OPEN_FASTEST, Metric.FASTEST),
    Metric.NO_TOLL_MOTORWAY: Stored(Metric.NO_MOTORWAY, Metric.FASTEST, falls_back=True),
}
_AVOIDED = {
    Metric.NO_TOLL_FERRY: Flag.TOLL | Flag.FERRY,
    Metric.NO_TOLL_TUNNEL: Flag.TOLL | Flag.TUNNEL,
    Metric.NO_TOLL_MOTORWAY: Flag.TOLL | Flag.MOTORWAY,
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
# Whatever a schedule closes is a last resort in these.
_EXACT = (Metric.FASTEST, Metric.SHORTEST, *(metric for metric, stored in METRICS.items() if stored.falls_back))


def section_name(metric: Metric) -> str:
    return metric.name.lower().replace("_", "-")


def solved_in_turn(solve: Callable[[Metric, Costs | None], Costs]) -> Iterator[tuple[Metric, dict[Metric, Costs]]]:
    """Each metric, with its costs among those that are still needed. `solve` is given those of the similar one."""
    known: dict[Metric, Costs] = {}
    for at, (metric, stored) in enumerate(METRICS.items()):
        needed = {each for later in list(METRICS.values())[at:] for each in (later.similar, later.base)}
        for stale in known.keys() - needed:
            del known[stale]
        known[metric] = solve(metric, None if stored.similar is None else known[stored.similar])
        yield metric, known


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
    list(
        in_threads(
            jobs, lambda cells: CellSolver(graphs).fill(cells.start, cells.stop, costs, similar), graphs.subtrees()
        )
    )
    return costs


def slot_reach(graphs: CellGraphs, fastest: Costs, cells_above: int, jobs: int) -> NDArray[np.uint8]:
    """For each slot, how far up it matters: 1 if a route edge of its cell uses it, 2 if one of the parent's does, ...

    Most roads of a cell are on no long route, and unpacking one need not look at them. The cells above a region
    are taken to use every route edge of its top cells.
    """
    of_arcs, of_slots = np.zeros(len(fastest), np.uint8), np.zeros(len(graphs.slot_edge), np.uint8)

    def mark(cells: range) -> None:
        of_arcs[graphs.first_cost[cells[-1]] : graphs.first_cost[cells.stop]] = cells_above
        CellSolver(graphs).mark_reach(cells.start, cells.stop, fastest, of_arcs, of_slots)

    list(in_threads(jobs, mark, graphs.subtrees()))
    return of_slots
