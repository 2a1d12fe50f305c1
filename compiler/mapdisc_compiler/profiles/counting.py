"""The experiment of the thesis's Tables 5.3 and 5.4: how many profiles X-MATCH leaves."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.costs.metrics import route_costs
from mapdisc_compiler.network.prepare import Network
from mapdisc_compiler.profiles._matching import FactorRule, Table
from mapdisc_compiler.profiles.arcs import timed_arcs
from mapdisc_compiler.profiles.congestion import Congestion, check_congestion_options
from mapdisc_compiler.profiles.precision import Precision
from mapdisc_compiler.profiles.route_edges import Samples, match_cell, sample_cells
from mapdisc_compiler.profiles.timeline import timeline_of
from mapdisc_formats.disc._layout import Metric
from mapdisc_formats.disc._profile_layout import BundleColumn, Quantity

RULES = {"none": FactorRule.NONE, "mean": FactorRule.MEAN_OF_RATIOS, "middle": FactorRule.MIDDLE}
"""The factor is always 1, the thesis's mean of ratios, or the middle of the feasible interval, as on a disc."""


class ProfileCounts(NamedTuple):
    before: int  # one for each route edge that varies and each window of the week
    after: dict[tuple[float, str], int]  # by epsilon and rule, with the constant profile


def count_profiles(
    network: Network,
    graphs: CellGraphs,
    congestion: Congestion,
    epsilons: Iterable[float],
    rules: Iterable[str] = tuple(RULES),
) -> ProfileCounts:
    """Match the mean times of all route edges, with one table for the whole map as in the thesis.

    `congestion` is what `load_congestion` gave for the graph that the network was prepared from.
    """
    epsilons, rules = list(epsilons), list(rules)
    for epsilon in epsilons:
        check_congestion_options(epsilon, None)
    congestion = congestion.carried_over(network.graph, network.source_edge)
    arcs = timed_arcs(network, congestion, route_costs(network, graphs, Metric.OPEN_FASTEST, 1))
    timeline = timeline_of(congestion.roads.weeks)
    windows = timeline.samples()
    tables = {
        (epsilon, rule): [Table(at.stop - at.start, Precision(epsilon), RULES[rule]) for at in windows]
        for epsilon in epsilons
        for rule in rules
    }

    def use(cell: int, samples: Samples) -> None:
        size = graphs.first_cost[cell + 1] - graphs.first_cost[cell]
        codes = np.empty((BundleColumn.BUNDLE_COLUMNS, size), np.uint32)
        for by_window in tables.values():
            for table, at in zip(by_window, windows, strict=True):
                match_cell(graphs, arcs, cell, table, samples[..., at], Quantity.MEAN, codes)

    if graphs.root:
        sample_cells(graphs, arcs, timeline, range(graphs.root), use)
    after = {key: 1 + sum(table.count - 1 for table in by_window) for key, by_window in tables.items()}
    return ProfileCounts(arcs.varying_route_edges() * len(windows), after)
