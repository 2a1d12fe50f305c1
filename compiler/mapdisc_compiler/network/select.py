"""Picking roads out of a graph, in any order and more than once."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import Indices, offsets, ranges
from mapdisc_compiler.graph import RoadGraph


def edges_of(roads: Indices) -> NDArray[np.int64]:
    """Both edges of each road."""
    return (2 * roads.astype(np.int64)[:, None] + np.arange(2)).ravel()


def take_roads(graph: RoadGraph, roads: Indices) -> RoadGraph:
    """The graph of these roads, on the same junctions. Bans and rules are the caller's to renumber."""
    counts = np.diff(graph.first_shape)[roads]
    points, edges = ranges(graph.first_shape[roads], counts), edges_of(roads)
    return replace(
        graph,
        **{name: getattr(graph, name)[roads] for name in ("tail", "head", "length", "road_class", "sign", "way_id")},
        **{name: getattr(graph, name)[points] for name in ("shape_lat", "shape_lon", "shape_node_id")},
        first_shape=offsets(counts),
        duration=graph.duration[edges],
        flags=graph.flags[edges],
    )
