"""The steps between reading a map and partitioning it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import CLOSED, RoadGraph
from mapdisc_compiler.network._components import strong_components
from mapdisc_compiler.network.bearings import edge_bearings
from mapdisc_compiler.network.layout import ResortRows
from mapdisc_compiler.network.rings import drawn_rings
from mapdisc_compiler.network.turning_round import apply_rules
from mapdisc_compiler.network.turns import Turns, build_turns, check_junctions
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE, Flag
from mapdisc_formats.errors import InputError

MOST_ROADS = 1 << 28
MOST_COST = (1 << 30) - 1
# A part of the map counts as a network of its own with this many edges, or with over half of the largest part's.
NETWORK_EDGES = 1000


@dataclass(frozen=True)
class Network:
    """A road graph with bans on single turns only, and longitudes that run on across 180."""

    graph: RoadGraph
    source_edge: NDArray[np.int64]  # for each edge, the one in the source's graph
    bearings: NDArray[np.uint8]
    turns: Turns
    turning: NDArray[np.uint8] | None  # the Turning of each junction, unless the graph is abstract
    resorts: ResortRows


def prepare(graph: RoadGraph, findings: Findings) -> Network:
    if len(graph.tail) > MOST_ROADS:
        raise InputError(f"the map has {len(graph.tail):,} roads; the limit is {MOST_ROADS:,}")
    dearest = np.maximum(graph.length, graph.duration.reshape(-1, 2).max(axis=1))
    if dearest.max() > MOST_COST:
        raise InputError(f"way {graph.way_id[dearest.argmax()]} is over 107,000 km long or takes over three years")
    graph = _unwrapped(graph)
    check_junctions(graph)
    bearings = edge_bearings(graph)
    graph, source_edge, turning, resorts = apply_rules(_with_drawn_rings(graph, bearings), bearings)
    bearings = bearings[source_edge]
    turns = build_turns(graph, bearings, turning, resorts)
    cut_off = _cut_off_roads(graph, turns, source_edge)
    graph = replace(graph, flags=graph.flags | np.repeat(cut_off, 2) * np.uint32(Flag.CUT_OFF))
    ways = np.unique(graph.way_id[cut_off]).tolist()
    findings.add("cut off", "not connected both ways with the road network", (f"way/{way}" for way in ways))
    return Network(graph, source_edge, bearings, turns, turning, resorts)


def _unwrapped(graph: RoadGraph) -> RoadGraph:
    """Put the seam of the longitudes into the widest gap between the map's roads."""
    degrees = np.unique(np.concatenate([graph.lon, graph.shape_lon]) // UNITS_PER_DEGREE)
    gaps = np.diff(degrees, prepend=degrees[-1] - 360)
    if gaps.argmax() == 0:
        return graph
    west, turn = degrees[gaps.argmax()] * UNITS_PER_DEGREE, np.int32(360 * UNITS_PER_DEGREE)
    return replace(
        graph, lon=graph.lon + turn * (graph.lon < west), shape_lon=graph.shape_lon + turn * (graph.shape_lon < west)
    )


def _with_drawn_rings(graph: RoadGraph, bearings: NDArray[np.uint8]) -> RoadGraph:
    keeps_left = graph.flags & Flag.LEFT_HAND.value != 0
    rings = np.array(
        drawn_rings(graph, bearings, keeps_left if keeps_left.any() else keeps_left | graph.left_hand), int
    )
    flags = graph.flags.copy()
    flags[np.concatenate([rings, rings ^ 1])] |= np.uint32(Flag.ROUNDABOUT)
    return replace(graph, flags=flags)


def _cut_off_roads(graph: RoadGraph, turns: Turns, source_edge: NDArray[np.int64]) -> NDArray[np.bool_]:
    component = strong_components(turns.first, turns.onto)
    is_open = graph.duration != CLOSED
    sizes = np.bincount(component[is_open], minlength=len(component))
    is_network = (sizes >= NETWORK_EDGES) | (2 * sizes > sizes.max())
    connected = np.zeros(len(graph.tail), np.bool_)
    connected[source_edge[is_network[component] & is_open] // 2] = True
    return ~connected[source_edge[::2] // 2]
