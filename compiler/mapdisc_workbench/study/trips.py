"""The study's roads, its batch of trips, and searches on a partition of them."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import offsets
from mapdisc_compiler.costs._matrices import BLOCKED_COST
from mapdisc_compiler.costs.cell_graphs import CellGraphs, build_cell_graphs
from mapdisc_compiler.costs.metrics import edge_costs, route_costs
from mapdisc_compiler.graph import CLOSED
from mapdisc_compiler.network._components import strong_components
from mapdisc_compiler.network.prepare import Network
from mapdisc_compiler.partition import CellTree
from mapdisc_formats.disc._layout import Metric
from mapdisc_formats.disc.roads import METRES_PER_DEGREE, UNITS_PER_DEGREE, Flag
from mapdisc_formats.errors import InputError
from mapdisc_workbench.study._search import RouteGraph, Search

CRITERIA = {"fastest": Metric.FASTEST, "shortest": Metric.SHORTEST}


class Roads:
    """A network with the edges that leave each junction, and the junctions' places in space, in metres."""

    def __init__(self, network: Network, jobs: int = 1) -> None:
        graph = network.graph
        self.network, self.jobs = network, jobs
        self.tail, self.head = graph.edge_tail, graph.edge_head
        self.open_edges = np.flatnonzero(graph.duration != CLOSED).astype(np.int32)
        # A trip starts on no copy, since that would put it halfway into a ban.
        starts = self.open_edges[graph.flags[self.open_edges] & Flag.COPY.value == 0]
        starts = starts[edge_costs(graph, Metric.FASTEST)[starts] < BLOCKED_COST]
        self.out_edge = starts[np.argsort(self.tail[starts], kind="stable")]
        self.first_out = offsets(np.bincount(self.tail[starts], minlength=len(graph.lat)))
        lat, lon = np.radians(graph.lat / UNITS_PER_DEGREE), np.radians(graph.lon / UNITS_PER_DEGREE)
        on_sphere = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        self.place = on_sphere * np.degrees(METRES_PER_DEGREE)

    def cells(self, cell: NDArray[np.int32]) -> CellGraphs:
        """A single level, from each junction's cell."""
        bounds = offsets(np.bincount(cell))
        count = len(bounds) - 1
        columns = np.argsort(cell, kind="stable"), [*bounds[:-1], 0], [*bounds[1:], len(cell)], [count] * count + [-1]
        return build_cell_graphs(self.network, CellTree(*(np.array(column, np.int32) for column in columns)))

    @cached_property
    def one_cell(self) -> CellGraphs:
        """The partition on which C* is A*."""
        return self.cells(np.zeros(len(self.place), np.int32))

    def search(self, graphs: CellGraphs, criterion: str) -> Search:
        metric = CRITERIA[criterion]
        weight = edge_costs(self.network.graph, metric).astype(np.int32)
        edges = self.open_edges
        chord = np.linalg.norm(self.place[self.tail[edges]] - self.place[self.head[edges]], axis=1)
        pace = (1 - 1e-9) * float((weight[edges] / np.maximum(chord, 1e-3)).min())
        return Search(self, graphs, route_costs(self.network, graphs, metric, self.jobs), weight, pace)

    def connected_junctions(self) -> NDArray[np.int32]:
        """The most junctions that all reach each other without a last resort."""
        turns = self.network.turns
        usable = route_costs(self.network, self.one_cell, Metric.FASTEST, 1)[: len(turns.onto)] < BLOCKED_COST
        component = strong_components(offsets(usable.view(np.uint8))[turns.first], turns.onto[usable])[self.out_edge]
        return np.unique(self.tail[self.out_edge[component == np.bincount(component, minlength=1).argmax()]])


class Results(NamedTuple):
    """Per trip."""

    cost: NDArray[np.float64]  # NaN without a route
    evaluated: NDArray[np.float64]

    @classmethod
    def of(cls, plans: Iterable[tuple[int | None, int]]) -> "Results":
        return cls(*np.array(list(plans), np.float64).T)


@dataclass(frozen=True)
class Batch:
    """Trips between random junctions, with what A* finds for each criterion."""

    roads: Roads
    trips: list[tuple[int, int]]
    a_star: dict[str, Results]

    @classmethod
    def draw(cls, roads: Roads, count: int, seed: int) -> "Batch":
        junctions = roads.connected_junctions()
        if len(junctions) < 2:
            raise InputError("the map is too small to study: no two junctions reach each other")
        rng = np.random.default_rng(seed % 2**63)
        starts = rng.integers(len(junctions), size=count)
        ends = (starts + rng.integers(1, len(junctions), size=count)) % len(junctions)
        trips = list(zip(junctions[starts].tolist(), junctions[ends].tolist(), strict=True))
        searches = ((criterion, roads.search(roads.one_cell, criterion)) for criterion in CRITERIA)
        return cls(roads, trips, {name: Results.of(search.plan(*trip) for trip in trips) for name, search in searches})

    def plan(self, graphs: CellGraphs, criterion: str, route_graphs: Iterable[RouteGraph]) -> list[Results]:
        """Plan every trip with each route graph. A count of edges is worth nothing unless the route is the optimum."""
        search = self.roads.search(graphs, criterion)
        results = [Results.of(search.plan(*trip, kind) for trip in self.trips) for kind in route_graphs]
        if not all(np.array_equal(result.cost, self.a_star[criterion].cost) for result in results):
            raise AssertionError("C* and A* disagree about the cost of a route")
        return results
