"""The arcs of the cell graphs as the kernels of this package see them. Times are in tenths of a second."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.costs._matrices import BLOCKED_COST
from mapdisc_compiler.costs.metrics import Costs, edge_costs
from mapdisc_compiler.network.prepare import Network
from mapdisc_compiler.profiles.congestion import Congestion
from mapdisc_compiler.profiles.consistency import edge_work
from mapdisc_compiler.speeds import NO_PROFILE, Weeks
from mapdisc_formats.disc._layout import Metric


@dataclass(frozen=True)
class Arcs:
    # Per arc. Those of route edges are filled in as their cells are solved.
    free_flow: Costs  # under OPEN_FASTEST
    low: Costs  # the least of the week; BLOCKED_COST or more if the arc is of no use
    high: Costs  # the most; the same as `low` just if it neither varies nor deviates
    timed_edges: NDArray[np.int32]  # how many of its edges have a profile
    row: NDArray[np.int32]  # of a route edge that varies: where its samples are, until its cell's parent is solved
    # Per turn.
    onto: NDArray[np.int32]
    turn_time: NDArray[np.uint16]
    # Per edge.
    profile: NDArray[np.int32]
    work: NDArray[np.float32]  # its time where its day has a value of 1
    weeks: Weeks
    delay_per_sigma: float

    def varying_route_edges(self) -> int:
        return int(np.count_nonzero(self.low[len(self.onto) :] != self.high[len(self.onto) :]))


def timed_arcs(network: Network, congestion: Congestion, free_flow: Costs) -> Arcs:
    """`congestion` is of the network's own edges."""
    turns, roads = network.turns, congestion.roads
    work = (10 * edge_work(network.graph, roads, edge_costs(network.graph, Metric.OPEN_FASTEST))).astype(np.float32)
    timed = np.flatnonzero((roads.of_edge[turns.onto] != NO_PROFILE) & (free_flow[: len(turns.onto)] < BLOCKED_COST))
    slowest, quickest = -roads.weeks.most(-roads.weeks.days.values), roads.weeks.most(roads.weeks.days.values)
    edges = turns.onto[timed]
    least, most = (turns.duration[timed] + work[edges] / value[roads.of_edge[edges]] for value in (quickest, slowest))
    low, high, timed_edges = free_flow.copy(), free_flow.copy(), np.zeros(len(free_flow), np.int32)
    low[timed], high[timed] = np.minimum(least, BLOCKED_COST - 2), np.minimum(most + 1, BLOCKED_COST - 1)
    timed_edges[timed] = 1
    return Arcs(
        free_flow=free_flow,
        low=low,
        high=high,
        timed_edges=timed_edges,
        row=np.zeros(len(free_flow), np.int32),
        onto=turns.onto,
        turn_time=turns.duration,
        profile=roads.of_edge,
        work=work,
        weeks=roads.weeks,
        delay_per_sigma=congestion.delay_per_sigma,
    )
