"""Picking roads out of a graph, in any order and more than once."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.graph import RoadGraph

Indices = NDArray[np.integer[Any]]


def offsets(counts: Indices) -> NDArray[np.int64]:
    """Where each of some consecutive ranges starts, and where the last one ends."""
    first = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=first[1:])
    return first


def ranges(starts: Indices, counts: Indices) -> NDArray[np.int64]:
    """The ranges of these starts and lengths, joined."""
    first = offsets(counts)
    joined = np.repeat(starts - first[:-1], counts)
    joined += np.arange(first[-1])
    return joined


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
