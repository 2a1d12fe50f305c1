"""The steps between reading a map and partitioning it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import distinct
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.network.bearings import edge_bearings
from mapdisc_compiler.network.cut_off import Components, Verdict, judge
from mapdisc_compiler.network.layout import ResortRows
from mapdisc_compiler.network.rings import drawn_rings
from mapdisc_compiler.network.turning_round import Ruled, expand_rules, find_rules
from mapdisc_compiler.network.turns import Turns, build_turns, check_junctions
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE, Flag
from mapdisc_formats.errors import InputError

MOST_ROADS = 1 << 28
MOST_COST = (1 << 30) - 1


@dataclass(frozen=True)
class Network:
    """A road graph with bans on single turns only, and longitudes that run on across 180."""

    graph: RoadGraph
    own: int  # its first junctions. The others are the far ends of roads to other regions, and have no turns.
    source_edge: NDArray[np.int64]  # for each edge, the one in the source's graph
    bearings: NDArray[np.uint8]
    turns: Turns
    turning: NDArray[np.uint8] | None  # the Turning of each junction, unless the graph is abstract
    resorts: ResortRows


def prepare(graph: RoadGraph, findings: Findings) -> Network:
    """All steps, for a map that is held whole."""
    network = connect(rule(graph, seam_of(graph)), len(graph.lat))
    components = Components(network.graph, network.turns, network.own, network.source_edge)
    return with_cut_off(network, components, judge([components.passage])[0], findings)


def rule(graph: RoadGraph, west: int) -> Ruled:
    """Find the rules that follow from the lie of the roads. Longitudes below `west` are taken to run on past 180."""
    if len(graph.tail) > MOST_ROADS:
        raise InputError(f"the map has {len(graph.tail):,} roads in one piece; the limit is {MOST_ROADS:,}")
    dearest = np.maximum(graph.length, graph.duration.reshape(-1, 2).max(axis=1))
    if dearest.max() > MOST_COST:
        raise InputError(f"way {graph.way_id[dearest.argmax()]} is over 107,000 km long or takes over three years")
    if min(graph.lon.min(), graph.shape_lon.min(initial=west)) < west:
        lon, shape_lon = (
            each + np.int32(360 * UNITS_PER_DEGREE) * (each < west) for each in (graph.lon, graph.shape_lon)
        )
        graph = replace(graph, lon=lon, shape_lon=shape_lon)
    check_junctions(graph)
    bearings = edge_bearings(graph)
    return find_rules(_with_drawn_rings(graph, bearings), bearings)


def connect(ruled: Ruled, own: int) -> Network:
    """Build the turns at the first `own` junctions."""
    graph, source_edge, resorts = expand_rules(ruled)
    bearings = ruled.bearings[source_edge]
    turns = build_turns(graph, own, bearings, ruled.turning, resorts)
    return Network(graph, own, source_edge, bearings, turns, ruled.turning, resorts)


def with_cut_off(network: Network, components: Components, verdict: Verdict, findings: Findings) -> Network:
    graph = network.graph
    cut_off = components.cut_off_roads(graph, network.source_edge, verdict)
    ways = np.unique(graph.way_id[cut_off]).tolist()
    findings.add("cut off", "not connected both ways with the road network", (f"way/{way}" for way in ways))
    return replace(network, graph=replace(graph, flags=graph.flags | np.repeat(cut_off, 2) * np.uint32(Flag.CUT_OFF)))


def seam_of(graph: RoadGraph) -> int:
    """The longitude at the end of the widest gap between the map's roads."""
    degrees = distinct(np.concatenate([graph.lon, graph.shape_lon]) // UNITS_PER_DEGREE)
    gaps = np.diff(degrees, prepend=degrees[-1] - 360)
    return int(degrees[gaps.argmax()] if gaps.argmax() else -180) * UNITS_PER_DEGREE


def _with_drawn_rings(graph: RoadGraph, bearings: NDArray[np.uint8]) -> RoadGraph:
    keeps_left = graph.flags & Flag.LEFT_HAND.value != 0
    rings = np.array(
        drawn_rings(graph, bearings, keeps_left if keeps_left.any() else keeps_left | graph.left_hand), int
    )
    flags = graph.flags.copy()
    flags[np.concatenate([rings, rings ^ 1])] |= np.uint32(Flag.ROUNDABOUT)
    return replace(graph, flags=flags)
