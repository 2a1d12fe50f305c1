"""Cuts ways into roads at their junctions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler import geometry
from mapdisc_compiler.arrays import offsets
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.sources.osm.extract import Ids, Nodes, Ways


@dataclass
class Roads:
    """Where the roads of a graph come from. Ways and nodes are given by their place in `Ways` and `Nodes`."""

    way: NDArray[np.int32]  # per road, ascending
    first_point: Ids  # one more than there are roads
    point_node: NDArray[np.int32]  # each road's nodes, both ends included
    junction_node: NDArray[np.int32]
    is_clipped: NDArray[np.bool_]  # per way: some of its nodes are missing


def cut_ways(
    ways: Ways,
    way_nodes: NDArray[np.int32],
    nodes: Nodes,
    must_cut: NDArray[np.bool_],
    is_blocked: NDArray[np.bool_],
    findings: Findings,
) -> tuple[RoadGraph, Roads]:
    """The graph's junctions and geometry; its costs, flags and signs are still to be filled in.

    Junctions are the ends of ways, the nodes that ways share, and those that `must_cut` marks. At a blocked node,
    every road ends in a junction of its own.
    """
    way, node, joins_next, is_clipped = _usable_points(ways, way_nodes, nodes, findings)
    joins_previous = np.roll(joins_next, 1)
    is_junction = must_cut | is_blocked | (np.bincount(node, minlength=len(nodes.id)) > 1)
    is_junction[node[~joins_next | ~joins_previous]] = True
    at_junction = is_junction[node]
    starts, ends = np.flatnonzero(at_junction & joins_next), np.flatnonzero(at_junction & joins_previous)
    end_nodes = np.concatenate([node[starts], node[ends]])
    junction_node, end_junctions = _number_junctions(end_nodes, is_blocked, nodes, findings)
    first_point = offsets(ends - starts + 1)
    point_node = np.repeat(node, 1 + (at_junction & joins_next & joins_previous))
    shape = node[~at_junction]
    graph = RoadGraph(
        lat=nodes.lat[junction_node],
        lon=nodes.lon[junction_node],
        node_id=nodes.id[junction_node],
        tail=end_junctions[: len(starts)],
        head=end_junctions[len(starts) :],
        length=geometry.line_lengths(nodes.lat[point_node], nodes.lon[point_node], first_point),
        road_class=np.empty(0, np.uint8),
        sign=np.empty(0, np.int32),
        way_id=ways.id[way[starts]],
        first_shape=first_point - 2 * np.arange(len(first_point)),
        shape_lat=nodes.lat[shape],
        shape_lon=nodes.lon[shape],
        shape_node_id=nodes.id[shape],
        duration=np.empty(0, np.uint32),
        flags=np.empty(0, np.uint32),
        turn_costs=np.empty(0, np.uint16),
        signs=[],
    )
    return graph, Roads(way[starts], first_point, point_node, junction_node, is_clipped)


def _usable_points(
    ways: Ways, node: NDArray[np.int32], nodes: Nodes, findings: Findings
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.bool_], NDArray[np.bool_]]:
    """Per point that has a neighbour: its way, its node and whether the next follows. Per way: whether it has gaps."""

    def report(which: NDArray[np.bool_]) -> list[str]:
        return [f"way/{number}" for number in ways.id[which].tolist()]

    def ways_with(points: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return np.bincount(way[points], minlength=len(ways.id)) > 0

    way = np.repeat(np.arange(len(ways.id), dtype=np.int32), ways.node_count)
    repeated = np.zeros(len(way), np.bool_)
    repeated[1:] = (way[1:] == way[:-1]) & (node[1:] == node[:-1])
    findings.add("repaired", "way names a node twice in a row", report(ways_with(repeated)))
    way, node = way[~repeated], node[~repeated]
    found = nodes.found[node]
    joins_next = np.zeros(len(way), np.bool_)
    joins_next[:-1] = (way[1:] == way[:-1]) & found[1:] & found[:-1]
    usable = joins_next | np.roll(joins_next, 1)
    is_clipped, is_kept = ways_with(~found), ways_with(usable)
    findings.add("repaired", "way with missing nodes: the parts that exist are kept", report(is_clipped & is_kept))
    findings.add("ignored", "way without two neighbouring nodes in the file", report(~is_kept))
    return way[usable], node[usable], joins_next[usable], is_clipped


def _number_junctions(
    end_nodes: NDArray[np.int32], is_blocked: NDArray[np.bool_], nodes: Nodes, findings: Findings
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """The node of each junction, and the junction of each road end."""
    degree = np.bincount(end_nodes, minlength=len(is_blocked))
    doubtful = nodes.id[is_blocked & (degree > 2)].tolist()
    findings.add("repaired", "barrier on a junction: closes all its roads", (f"node/{number}" for number in doubtful))
    is_shared = (degree > 0) & ~is_blocked
    junctions = (np.cumsum(is_shared, dtype=np.int32) - 1)[end_nodes]
    apart = is_blocked[end_nodes]
    junctions[apart] = is_shared.sum() + np.arange(apart.sum())
    return np.concatenate([np.flatnonzero(is_shared), end_nodes[apart]]).astype(np.int32), junctions
