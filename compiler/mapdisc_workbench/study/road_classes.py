"""RP, the heuristic of navigation systems in 2004 (thesis 7.1): far from both ends, search only the major roads.

The thesis describes it in outline and gives no settings. These are plausible ones, and the same for every map.
"""

import numpy as np

from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_formats.disc.roads import RoadClass
from mapdisc_workbench.study._search import RouteGraph
from mapdisc_workbench.study.report import Plot, Row, Section, Table
from mapdisc_workbench.study.trips import CRITERIA, Batch, Results

REACH_METRES = {RoadClass.PRIMARY: np.inf, RoadClass.SECONDARY: 15_000, RoadClass.TERTIARY: 5_000}
"""The three high-level networks: each one's least class, and the radius of its areas around the start and the end."""
DETAIL_METRES = 1_500
GREED = 1.5
"""The factor by which the estimate for the initial route is too high."""


def plan_by_road_class(batch: Batch, criterion: str) -> tuple[Results, Results]:
    """The initial routes, for which the areas grow until there is one, and the final ones.

    A final route is the optimum within areas of twice the size.
    """
    of_class = np.full(len(RoadClass), DETAIL_METRES, np.float32)
    for least, metres in reversed(REACH_METRES.items()):
        of_class[: least + 1] = metres
    of_class[RoadClass.FERRY] = np.inf
    reach = np.repeat(of_class[batch.roads.network.graph.road_class], 2)
    search = batch.roads.search(batch.roads.one_cell, criterion)
    initial, final = [], []
    for trip in batch.trips:
        cost, effort, stretch = None, 0, 1
        while cost is None:
            cost, evaluated = search.plan(*trip, greed=GREED, reach=reach, stretch=stretch)
            effort, stretch = effort + evaluated, 2 * stretch
        initial.append((cost, effort))
        final.append(search.plan(*trip, reach=reach, stretch=stretch))
    return Results.of(initial), Results.of(final)


def road_class_section(batch: Batch, graphs: CellGraphs) -> Section:
    rows: list[Row] = []
    curves = {}
    for criterion in CRITERIA:
        initial, final = plan_by_road_class(batch, criterion)
        (optimum,) = batch.plan(graphs, criterion, [RouteGraph.POINT])
        for name, results in {"C*": optimum, "RP, initial": initial, "RP, final": final}.items():
            excess = 100 * (results.cost / optimum.cost - 1)
            effort = round(results.evaluated.mean()), round(results.evaluated.max())
            rows.append([criterion, name, *effort, excess.mean(), excess.max(), 100 * np.mean(excess > 0)])
            if results is not optimum:
                curves[f"{name}, {criterion}"] = (np.linspace(0, 100, len(excess)), np.sort(excess))
    columns = ["Mean edges", "Most edges", "Mean excess (%)", "Worst excess (%)", "Trips above the optimum (%)"]
    return Section(
        "RP against C*",
        f"RP searches all roads within {DETAIL_METRES:,} m of either end, and ever fewer classes further out. For its "
        f"initial route it multiplies the estimate by {GREED}; its final route is the best within areas of twice the "
        "size. C* runs on the default partition, with Points.",
        [
            Table("Effort and excess (Tables 7.1 and 7.3)", ["Criterion", "Algorithm", *columns], rows),
            Plot("Excess over the optimum", "Trips, best first (%)", "Excess (%)", curves),
        ],
    )
