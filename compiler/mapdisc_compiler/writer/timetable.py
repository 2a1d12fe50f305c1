"""Writes a disc's congestion data, and describes it for the metadata."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.network.prepare import Network
from mapdisc_compiler.profiles.congestion import Congestion
from mapdisc_compiler.profiles.consistency import consistent_gamma
from mapdisc_compiler.stages import Stages
from mapdisc_compiler.writer.road_profiles import write_road_profiles
from mapdisc_formats.container import ContainerWriter, Ref

_LARGEST_GAMMA = 1000.0


class Timetable(NamedTuple):
    edge_profile: NDArray[np.int32]  # from 1; 0 is none
    links: list[dict[int, Ref]]  # those from number METRICS on
    metadata: dict[str, Any]


def write_timetable(
    disc: ContainerWriter,
    network: Network,
    graphs: CellGraphs,
    congestion: Congestion | None,
    jobs: int,
    stages: Stages,
) -> Timetable:
    graph = network.graph
    if congestion is None:
        return Timetable(np.zeros(len(graph.duration), np.int32), [], {"profiles": 0})
    stages.begin("profiling route edges")
    congestion = congestion.carried_over(graph, network.source_edge)
    roads = congestion.roads
    disc.begin("road-profiles")
    internals = {
        "roads": write_road_profiles(disc, roads.profiles),
        "least_share": congestion.least_share(graph),
    }
    metadata = {
        "profiles": 1,
        "road_profiles": len(roads.profiles),
        "delay_per_sigma": float(congestion.delay_per_sigma),
        "consistent_gamma": round(min(consistent_gamma(graph, roads, congestion.delay_per_sigma), _LARGEST_GAMMA), 3),
        "timetable": internals,
    }
    return Timetable(roads.of_edge + np.int32(1), [], metadata)
