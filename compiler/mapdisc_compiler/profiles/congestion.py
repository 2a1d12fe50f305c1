"""What a compile knows of congestion before it looks at cells."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import CLOSED, RoadGraph
from mapdisc_compiler.profiles.consistency import edge_work, make_consistent
from mapdisc_compiler.profiles.load import load_road_profiles
from mapdisc_compiler.speeds import NO_PROFILE, Days, RoadProfiles
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.text import StrPath

DEFAULT_EPSILON = 0.03
DEFAULT_DELAY_PER_SIGMA = 1.5  # thesis 6.4
_EPSILONS = (0.0001, 0.5)
_DELAYS_PER_SIGMA = (0.01, 1000)


@dataclass(frozen=True)
class Congestion:
    roads: RoadProfiles  # consistent
    epsilon: float = DEFAULT_EPSILON  # the relative error allowed in a route edge's time
    delay_per_sigma: float = DEFAULT_DELAY_PER_SIGMA  # gives the deviation where a profile has no cv
    is_exacting: bool = True  # epsilon holds whatever it costs; else the tables of route edges keep to a size
    correlation: tuple[float, float] | None = None  # as in RoadProfiles

    def carried_over(self, graph: RoadGraph, source_edge: NDArray[np.int64]) -> "Congestion":
        """The same for a graph whose edges are copies of this one's."""
        of_edge = np.where(graph.duration == CLOSED, NO_PROFILE, self.roads.of_edge[source_edge])
        return replace(self, roads=RoadProfiles(self.roads.weeks, of_edge.astype(np.int32)))

    def least_share(self, graph: RoadGraph) -> float:
        """No edge ever takes less than this share of its free-flow time."""
        edges = np.flatnonzero(self.roads.of_edge != NO_PROFILE)
        highest = self.roads.weeks.most(self.roads.weeks.days.values).astype(np.float32)
        quickest = 10 * edge_work(graph, self.roads, graph.duration)[edges] / highest[self.roads.of_edge[edges]]
        return float(np.min(quickest / graph.duration[edges], initial=1))


def load_congestion(
    graph: RoadGraph,
    profiles: StrPath | None,
    links: StrPath | None,
    epsilon: float | None,
    delay_per_sigma: float | None,
    findings: Findings,
    top_speed: float = math.inf,
) -> Congestion | None:
    """From the options of a compile; None if no road has a profile."""
    roads = load_road_profiles(graph, profiles, links, findings)
    if not roads.profiles:
        given = [name for name, value in (("--epsilon", epsilon), ("--delay-per-sigma", delay_per_sigma)) if value]
        findings.add("ignored", "option has no effect, since no road has a profile", given)
        return None
    consistent = make_consistent(graph, _capped(roads, top_speed, findings), findings)
    return Congestion(
        consistent,
        epsilon or DEFAULT_EPSILON,
        delay_per_sigma or DEFAULT_DELAY_PER_SIGMA,
        is_exacting=bool(epsilon),
        correlation=roads.correlation,
    )


def _capped(roads: RoadProfiles, top_speed: float, findings: Findings) -> RoadProfiles:
    weeks, days = roads.weeks, roads.weeks.days
    rows = np.flatnonzero(~weeks.relative & (weeks.most(days.values) * weeks.scale > top_speed))
    if not len(rows):
        return roads
    names = (f"profile/{weeks.names[row]}" for row in rows.tolist())
    findings.add("repaired", "speeds above the vehicle's top speed were lowered", names)
    uses = np.column_stack([weeks.day_of[rows].ravel(), np.repeat(top_speed / weeks.scale[rows], 7)])
    kinds, kind = np.unique(uses, axis=0, return_inverse=True)
    lowered = []
    for day, limit in kinds.tolist():
        seconds, values, cvs = days.day(int(day))
        lowered.append((seconds, np.minimum(values, limit), cvs))
    day_of = weeks.day_of.copy()
    day_of[rows] = len(days.first) - 1 + kind.reshape(-1, 7)
    return RoadProfiles(replace(weeks, days=days.joined(Days.of(lowered)), day_of=day_of), roads.of_edge)


def check_congestion_options(epsilon: float | None, delay_per_sigma: float | None) -> None:
    for name, value, (low, high) in (
        ("epsilon, a relative error,", epsilon, _EPSILONS),
        ("the delay per sigma", delay_per_sigma, _DELAYS_PER_SIGMA),
    ):
        if value is not None and not (isinstance(value, int | float) and low <= value <= high):
            raise InputError(f"{name} must be from {low} to {high}, not {value!r}")
