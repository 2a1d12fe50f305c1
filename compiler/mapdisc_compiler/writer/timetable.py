"""Writes a disc's congestion data, and describes it for the metadata."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.costs.metrics import Costs, route_costs
from mapdisc_compiler.like.old_disc import OldDisc
from mapdisc_compiler.like.tables import OldTables
from mapdisc_compiler.like.weeks import keep_weeks
from mapdisc_compiler.network.prepare import Network
from mapdisc_compiler.profiles.arcs import timed_arcs
from mapdisc_compiler.profiles.caution import SEARCHES, fit_caution, sample_drives
from mapdisc_compiler.profiles.congestion import Congestion
from mapdisc_compiler.profiles.consistency import consistent_gamma
from mapdisc_compiler.profiles.precision import most_edges, precisions, route_error
from mapdisc_compiler.profiles.route_edges import match_districts
from mapdisc_compiler.profiles.timeline import Timeline, timeline_of
from mapdisc_compiler.writer.draft import Draft
from mapdisc_compiler.writer.road_profiles import Usage, by_place, write_road_profiles
from mapdisc_compiler.writer.route_profiles import Bundle, RouteProfileWriter
from mapdisc_formats.disc._layout import Metric
from mapdisc_formats.disc.container import ContainerWriter, Ref

_LARGEST_GAMMA = 1000.0
_FEWEST_SEARCHES = 8  # in a region
# The cases of the thesis's Tables 5.5 and 5.6.
_BOUND_EDGES, _BOUND_ERROR = 10, 0.05


class Timing(NamedTuple):
    """What a region needs to time its route edges."""

    numbers: NDArray[np.int32]  # of its profiles on the disc, from 0
    timeline: Timeline
    searches: int  # for its part of the sample of drives


class Timed(NamedTuple):
    """What a region has found."""

    bundles: list[Bundle]  # of its top cells
    counts: list[int]  # of the profiles of means and of deviations
    varying: int  # route edges
    steepest: float
    slack: float
    gamma: float
    least_share: float
    drives: NDArray[np.float64]


def write_route_profiles(
    draft: Draft,
    network: Network,
    graphs: CellGraphs,
    congestion: Congestion,
    timing: Timing,
    fastest: Costs,
    jobs: int,
    old: OldTables | None = None,
) -> tuple[NDArray[np.int32], dict[int, Ref], Timed]:
    """Returns each edge's profile, from 1 or else 0; the directories of the inner cells; and the rest."""
    graph = network.graph
    congestion = congestion.carried_over(graph, network.source_edge)
    draft.begin("route-profiles")
    arcs = timed_arcs(network, congestion, route_costs(network, graphs, Metric.OPEN_FASTEST, jobs, fastest))
    writer, counts, steepest, slack = RouteProfileWriter(draft, graphs, arcs), np.zeros(2, np.int64), 0.0, 0.0
    for district in match_districts(graphs, arcs, congestion, timing.timeline, jobs, old):
        writer.add(district)
        counts += district.counts
        steepest, slack = max(steepest, district.steepest), max(slack, district.slack)
    directories, bundles = writer.finish()
    timed = Timed(
        bundles,
        counts.tolist(),
        arcs.varying_route_edges(),
        steepest,
        slack,
        consistent_gamma(graph, congestion.roads, congestion.delay_per_sigma),
        congestion.least_share(graph),
        sample_drives(network, graphs, arcs, timing.searches),
    )
    return np.append(timing.numbers + np.int32(1), np.int32(0))[congestion.roads.of_edge], directories, timed


class Timetable:
    """The profiles of all regions' roads, each once."""

    def __init__(self, usages: Sequence[Usage], old: OldDisc | None = None) -> None:
        self._options = usages[0].congestion
        self.weeks, numbers = by_place(usages)
        self.timeline = timeline_of(self.weeks)
        self._written, place = keep_weeks(old, self.weeks)
        searches = max(SEARCHES // len(usages), _FEWEST_SEARCHES)
        self.timings = [Timing(place[its], self.timeline, searches) for its in numbers]

    def write(self, disc: ContainerWriter, regions: Sequence[Timed]) -> dict[str, Any]:
        """Write the section of road profiles, and return the metadata on all profiles."""
        options, epsilon = self._options, float(self._options.epsilon)
        disc.begin("road-profiles")
        disc.require("weeks")
        day_windows, week_pages = write_road_profiles(disc, self._written)
        means, deviations = 1 + np.sum([region.counts for region in regions], axis=0)  # with the constant profile
        return {
            "profiles": int(means),
            "profiles_before": sum(region.varying for region in regions) * len(self.timeline.windows),
            "deviation_profiles": int(deviations),
            "road_profiles": len(self.weeks),
            "day_patterns": len(self.weeks.days.first) - 1,
            "epsilon": epsilon,
            "slack": math.ceil(10 * max(region.slack for region in regions)) / 10,
            "error_bound": _error_bound(epsilon, max(region.steepest for region in regions)),
            "delay_per_sigma": float(options.delay_per_sigma),
            "consistent_gamma": round(min(_LARGEST_GAMMA, *(region.gamma for region in regions)), 3),
            **fit_caution(np.concatenate([region.drives for region in regions])),
            "timetable": {
                "roads": day_windows,
                "weeks": week_pages,
                "least_share": min(region.least_share for region in regions),
                **({"correlation": options.correlation} if options.correlation else {}),
                "days": self.timeline.places(),
                "precisions": [(precision.unit, precision.fraction_bits) for precision in precisions(epsilon)],
            },
        }


def _error_bound(epsilon: float, steepest: float) -> dict[str, Any]:
    """Theorem 5.1, for the steepest slope of any route edge."""
    slope = max(round(steepest, 4), 0.0001)
    return {
        "slope": slope,
        "error_of_10_edges": round(route_error(epsilon, slope, _BOUND_EDGES), 5),
        "edges_within_5_percent": most_edges(epsilon, slope, _BOUND_ERROR),
    }
