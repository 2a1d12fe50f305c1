"""Chapters 3 and 4: what each way to partition costs and promises, and how many edges a search then evaluates."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mapdisc_compiler.arrays import offsets
from mapdisc_compiler.costs.cell_graphs import CellGraphs, build_cell_graphs
from mapdisc_compiler.partition import PARTITIONERS, partition
from mapdisc_compiler.partition._objective import ROUTE_GRAPHS, Objective
from mapdisc_compiler.partition.algorithms import Task, merging
from mapdisc_compiler.partition.alpha import alpha_of_map
from mapdisc_compiler.partition.piece import whole_map
from mapdisc_workbench.study._search import RouteGraph
from mapdisc_workbench.study.report import Plot, Row, Section, Table
from mapdisc_workbench.study.trips import Batch

KINDS = [RouteGraph[name.upper()] for name in ROUTE_GRAPHS]
KIND_NAMES = [name.title() for name in ROUTE_GRAPHS]
LEVEL_NAMES = {"split": "Level-Splitting", "merge": "Level-Merging"}
MULTI_LEVEL = [  # partitioner, levels, objective, refined; the default is last
    *(("merging", "split", objective, False) for objective in ROUTE_GRAPHS),
    ("splitting", "split", "clique", False),
    ("merging", "merge", "point", False),
    ("splitting", "merge", "clique", True),
    ("merging", "merge", "clique", True),
    ("splitting", "split", "clique", True),
    ("merging", "split", "clique", True),
]
CELL_COUNTS = (1 / 4, 1 / 2, 1, 2, 4, 8, 16)
"""For Figure 4.12, as multiples of the count that EE likes best."""


@dataclass
class PartitionStudy:
    batch: Batch
    seed: int
    progress: Callable[[str], None]

    def __post_init__(self) -> None:
        self.piece = whole_map(self.batch.roads.network.graph)
        self.alpha = alpha_of_map(self.piece.position)
        self.runs = min(max(100_000 // len(self.piece), 1), 5)  # the thesis takes 5 throughout

    def make(self, partitioner: str, levels: str, objective: str, refined: bool) -> tuple[CellGraphs, float]:
        """A partition, and the processor seconds that it took."""
        self.progress(f"partition: {partitioner}, {levels}, {objective}{', refined' * refined}")
        network, started = self.batch.roads.network, time.process_time()
        runs = {} if refined else {"runs": self.runs}
        tree = partition(
            network.graph,
            partitioner=partitioner,
            levels=levels,
            objective=objective,
            refined=refined,
            seed=self.seed,
            keep=None,
            within=None,
            **runs,
        )
        seconds = time.process_time() - started
        return build_cell_graphs(network, tree), seconds

    def expected_edges(self, graphs: CellGraphs, route_graph: str) -> int:
        """EE of a finished partition."""
        roads, tree = self.batch.roads, graphs.tree
        size, entries, exits = tree.end - tree.first, np.diff(graphs.first_entry), np.diff(graphs.first_exit)
        leaving = offsets(np.bincount(roads.tail[roads.open_edges], minlength=len(tree.order))[tree.order])
        ports = []
        for counts, slots, ends in ((entries, graphs.entry_slot, roads.head), (exits, graphs.exit_slot, roads.tail)):
            cell = np.repeat(np.arange(len(size)), counts)
            ports.append(cell * len(tree.order) + ends[graphs.slot_edge[graphs.first_slot[cell] + slots]])
        boundary = np.bincount(np.unique(np.concatenate(ports)) // len(tree.order), minlength=len(size))
        inner = leaving[tree.end] - leaving[tree.first] - exits
        table = np.column_stack([size, inner, boundary, entries + exits]).astype(np.int32)
        terms = Objective(len(tree.order), self.alpha, route_graph).terms(table[:-1], size[tree.parent[:-1]])
        return round(self.alpha * int(inner[-1]) + float(terms.sum()))

    def evaluated(self, graphs: CellGraphs) -> Row:
        """The mean edges for fastest routes with each route graph, and the most with Points."""
        results = self.batch.plan(graphs, "fastest", KINDS)
        return [*(round(result.evaluated.mean()) for result in results), round(results[-1].evaluated.max())]

    def one_level(self) -> Section:
        quality: list[Row] = []
        effort: list[Row] = []
        for objective in ROUTE_GRAPHS:
            for partitioner in PARTITIONERS:
                graphs, seconds = self.make(partitioner, "single", objective, False)
                figures = self.expected_edges(graphs, objective), len(graphs.entry_slot), graphs.root
                quality.append([objective.title(), partitioner.title(), *figures, seconds])
                if partitioner == "merging":
                    effort.append([objective.title(), self._a_star("fastest"), *self.evaluated(graphs)])
        return Section(
            "One level",
            f"The thesis's algorithms with alpha {self.alpha}, and {self.runs} as the number of runs. The objective "
            "names the route graph whose edges EE counts. Every search found routes of the same cost as A*.",
            [
                Table(
                    "Partitions (Table 3.5)",
                    ["Objective", "Algorithm", "EE", "Boundary edges", "Cells", "CPU (s)"],
                    quality,
                ),
                Table(
                    "Edges evaluated for fastest routes, after Merging (Table 4.4)",
                    ["Objective", "A*", *KIND_NAMES, "Point, at most"],
                    effort,
                ),
            ],
        )

    def estimate(self) -> Section:
        self.progress("EE against edges evaluated")
        units = np.arange(len(self.piece), dtype=np.int32)
        objective = Objective(len(units), self.alpha, "star")
        best = int(merging(Task(self.piece, units, objective, 1, len(units)), self.seed).cell.max()) + 1
        rows: list[Row] = []
        for count in sorted({min(max(round(best * factor), 1), len(units)) for factor in CELL_COUNTS}):
            cell = np.empty_like(units)
            cell[self.piece.junctions] = merging(Task(self.piece, units, objective, count, count), self.seed).cell
            graphs = self.batch.roads.cells(cell)
            (results,) = self.batch.plan(graphs, "fastest", [RouteGraph.STAR])
            rows.append([count, self.expected_edges(graphs, "star"), round(results.evaluated.mean())])
        counts, expected, found = np.array(rows, np.float64).T
        text = "Partitions along one run of Merging, searched with Stars."
        before = expected[counts >= best], found[counts >= best]
        if np.ptp(before, axis=1).all():
            slope, offset = np.polyfit(*before, 1)
            text += (
                f" Up to EE's best, which is the part that the thesis plots, the best line is {slope:.2f} EE "
                f"{offset:+,.0f}, with R² {np.corrcoef(*before)[0, 1] ** 2:.4f}."
            )
        series = {"merging up to EE's best": before, "merging on": (expected[counts <= best], found[counts <= best])}
        return Section(
            "EE against the edges really evaluated",
            text,
            [
                Table("By the number of cells", ["Cells", "EE", "Evaluated"], rows),
                Plot("Evaluated against expected (Figure 4.12)", "EE", "Mean edges evaluated", series, markers=True),
            ],
        )

    def many_levels(self) -> tuple[Section, CellGraphs]:
        """The section, and the default partition."""
        quality: list[Row] = []
        effort: list[Row] = []
        for partitioner, levels, objective, refined in MULTI_LEVEL:
            graphs, seconds = self.make(partitioner, levels, objective, refined)
            name = [f"{partitioner.title()}, {LEVEL_NAMES[levels]}{', refined' * refined}", objective.title()]
            expected = [self.expected_edges(graphs, route_graph) for route_graph in ROUTE_GRAPHS]
            stored = int(graphs.first_cost[-1] - graphs.first_cost[0])
            quality.append([*name, *expected, _levels(graphs), graphs.root, stored, seconds])
            (shortest,) = self.batch.plan(graphs, "shortest", [RouteGraph.POINT])
            effort.append([*name, *self.evaluated(graphs), round(shortest.evaluated.mean())])
        expected_names = [f"EE, {name}" for name in KIND_NAMES]
        section = Section(
            "Many levels",
            "Refined partitions have their borders on minimum cuts, and keep only the levels that are worth a block on "
            f"a disc; the last is the default. A* evaluates {self._a_star('fastest'):,} edges for a fastest route, "
            f"and {self._a_star('shortest'):,} for a shortest.",
            [
                Table(
                    "Partitions (Table 3.7)",
                    ["Method", "Objective", *expected_names, "Levels", "Cells", "Stored costs", "CPU (s)"],
                    quality,
                ),
                Table(
                    "Edges evaluated (Table 4.8)",
                    ["Method", "Objective", *KIND_NAMES, "Point, at most", "Point, shortest"],
                    effort,
                ),
            ],
        )
        return section, graphs

    def _a_star(self, criterion: str) -> int:
        return round(float(self.batch.a_star[criterion].evaluated.mean()))


def _levels(graphs: CellGraphs) -> int:
    above, levels = graphs.tree.parent[:-1], 0
    while len(above):
        above, levels = graphs.tree.parent[above[above != graphs.root]], levels + 1
    return levels
