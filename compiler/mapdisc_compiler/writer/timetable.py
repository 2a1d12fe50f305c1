"""Writes a disc's congestion data, and describes it for the metadata."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.costs.metrics import Costs, route_costs
from mapdisc_compiler.network.prepare import Network
from mapdisc_compiler.profiles.arcs import timed_arcs
from mapdisc_compiler.profiles.caution import fit_caution
from mapdisc_compiler.profiles.congestion import Congestion
from mapdisc_compiler.profiles.consistency import consistent_gamma
from mapdisc_compiler.profiles.precision import most_edges, precisions, route_error
from mapdisc_compiler.profiles.route_edges import match_districts
from mapdisc_compiler.profiles.timeline import timeline_of
from mapdisc_compiler.writer.road_profiles import by_place, write_road_profiles
from mapdisc_compiler.writer.route_profiles import RouteProfileWriter
from mapdisc_formats.disc._layout import Metric
from mapdisc_formats.disc.container import ContainerWriter, Ref

_LARGEST_GAMMA = 1000.0
# The cases of the thesis's Tables 5.5 and 5.6.
_BOUND_EDGES, _BOUND_ERROR = 10, 0.05


class Timetable(NamedTuple):
    edge_profile: NDArray[np.int32]  # from 1; 0 is none
    links: list[dict[int, Ref]]  # those from number METRICS on
    metadata: dict[str, Any]


def no_timetable(network: Network) -> Timetable:
    return Timetable(np.zeros(len(network.graph.duration), np.int32), [], {"profiles": 0})


def write_timetable(
    disc: ContainerWriter, network: Network, graphs: CellGraphs, congestion: Congestion, fastest: Costs, jobs: int
) -> Timetable:
    graph = network.graph
    congestion = congestion.carried_over(graph, network.source_edge)
    roads, epsilon = by_place(congestion.roads, graphs.leaf_of[graph.edge_tail]), float(congestion.epsilon)
    congestion = replace(congestion, roads=roads)
    disc.begin("road-profiles")
    disc.require("weeks")
    day_windows, week_pages = write_road_profiles(disc, roads.weeks)

    disc.begin("route-profiles")
    arcs = timed_arcs(network, congestion, route_costs(network, graphs, Metric.OPEN_FASTEST, jobs, fastest))
    timeline, writer = timeline_of(roads.weeks), RouteProfileWriter(disc, graphs, arcs)
    counts, steepest, slack = np.ones(2, np.int64), 0.0, 0.0  # from the constant profile
    for district in match_districts(graphs, arcs, congestion, timeline, jobs):
        writer.add(district)
        counts += district.counts
        steepest, slack = max(steepest, district.steepest), max(slack, district.slack)
    metadata = {
        "profiles": int(counts[0]),
        "profiles_before": arcs.varying_route_edges() * len(timeline.windows),
        "deviation_profiles": int(counts[1]),
        "road_profiles": len(roads.profiles),
        "day_patterns": len(roads.weeks.days.first) - 1,
        "epsilon": epsilon,
        "slack": math.ceil(10 * slack) / 10,
        "error_bound": _error_bound(epsilon, steepest),
        "delay_per_sigma": float(congestion.delay_per_sigma),
        "consistent_gamma": round(min(consistent_gamma(graph, roads, congestion.delay_per_sigma), _LARGEST_GAMMA), 3),
        **fit_caution(network, graphs, arcs),
        "timetable": {
            "roads": day_windows,
            "weeks": week_pages,
            "least_share": congestion.least_share(graph),
            **({"correlation": congestion.correlation} if congestion.correlation else {}),
            "days": timeline.places(),
            "precisions": [(precision.unit, precision.fraction_bits) for precision in precisions(epsilon)],
        },
    }
    return Timetable(roads.of_edge + np.int32(1), [writer.finish()], metadata)


def _error_bound(epsilon: float, steepest: float) -> dict[str, Any]:
    """Theorem 5.1, for the steepest slope of any route edge."""
    slope = max(round(steepest, 4), 0.0001)
    return {
        "slope": slope,
        "error_of_10_edges": round(route_error(epsilon, slope, _BOUND_EDGES), 5),
        "edges_within_5_percent": most_edges(epsilon, slope, _BOUND_ERROR),
    }
