"""Finds the edges between two nodes of a way, which may be junctions or shape points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import least_of_each, ranges
from mapdisc_compiler.graph import CLOSED, RoadGraph
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE

Indices = NDArray[np.int64]


class Match(NamedTuple):
    found: NDArray[np.bool_]  # per stretch: it can be driven
    edges: Indices  # that a stretch touches
    stretch_of_edge: Indices  # for each of those, a stretch with the profile that covers most of it
    partial: NDArray[np.bool_]  # for each of those, whether that profile leaves some of it uncovered


class _Points(NamedTuple):
    """Every road's points from tail to head, the roads of a way in a row. A segment has its first point's index."""

    node: Indices
    road: Indices
    run: Indices  # shared by the roads of a way that follow each other without a gap
    length: NDArray[np.float64]  # of the segment, in any unit; nothing after a road's last point
    is_last: NDArray[np.bool_]


def match_stretches(graph: RoadGraph, stretches: Sequence[tuple[int, int, int | None]], profile: Indices) -> Match:
    """Match stretches, each a first node, a last node and perhaps a way. Where they overlap, the shorter counts."""
    points = _points(graph)
    stretch, start, end = _candidates(graph, points, stretches)

    # One row for each segment of each candidate; those that run against a one-way drop out whole.
    span = np.abs(end - start)
    candidate, segment = _ranges(np.minimum(start, end), span)
    real = ~points.is_last[segment]
    candidate, segment = candidate[real], segment[real]
    backward = (end < start)[candidate]
    edge = 2 * points.road[segment] + backward
    segments = np.bincount(candidate, minlength=len(span))
    drivable = (segments > 0) & (np.bincount(candidate, graph.duration[edge] == CLOSED, len(span)) == 0)
    # A way can pass a node twice, so keep a stretch's shortest reading on each run.
    usable = np.flatnonzero(drivable)
    chosen = usable[least_of_each(stretch[usable] * len(points.run) + points.run[start[usable]], span[usable])]
    rows = np.flatnonzero(np.isin(candidate, chosen))
    rows = rows[least_of_each(2 * segment[rows] + backward[rows], segments[candidate[rows]])]

    edge, owner = edge[rows], stretch[candidate[rows]]
    _, first, group = np.unique(edge * (profile.max() + 1) + profile[owner], return_index=True, return_inverse=True)
    best = least_of_each(edge[first], -np.bincount(group, points.length[segment[rows]]))
    edges = edge[first[best]]
    partial = np.bincount(group)[best] <= np.diff(graph.first_shape)[edges >> 1]
    return Match(np.isin(np.arange(len(stretches)), stretch[chosen]), edges, owner[first[best]], partial)


def _points(graph: RoadGraph) -> _Points:
    roads = np.argsort(graph.way_id, kind="stable")
    count = np.diff(graph.first_shape)[roads] + 2
    position, shape = _ranges(graph.first_shape[roads] - 1, count)
    last = np.cumsum(count) - 1
    source = shape + len(graph.lat)  # among the junctions followed by the shape points
    source[last - count + 1], source[last] = graph.tail[roads], graph.head[roads]
    node = np.concatenate([graph.node_id, graph.shape_node_id])[source]
    lat = np.concatenate([graph.lat, graph.shape_lat])[source] / UNITS_PER_DEGREE
    lon = np.concatenate([graph.lon, graph.shape_lon])[source] / UNITS_PER_DEGREE
    east = (np.diff(lon, append=0) + 180) % 360 - 180
    length = np.hypot(np.diff(lat, append=0), east * np.cos(np.radians(lat)))
    is_last = np.zeros(len(node), dtype=bool)
    is_last[last] = True
    gap = (np.diff(graph.way_id[roads]) != 0) | (graph.head[roads[:-1]] != graph.tail[roads[1:]])
    run = np.concatenate([[0], np.cumsum(gap)])
    return _Points(node, roads[position], run[position], length, is_last)


def _candidates(
    graph: RoadGraph, points: _Points, stretches: Sequence[tuple[int, int, int | None]]
) -> tuple[Indices, Indices, Indices]:
    """Every pair of points on one run that a stretch may mean: the stretch, and its first and last point."""
    from_node, to_node, way, any_way = np.array(
        [(first, last, way or 0, way is None) for first, last, way in stretches], dtype=np.int64
    ).T
    named = np.flatnonzero(np.isin(points.node, np.concatenate([from_node, to_node])))
    named = named[np.argsort(points.node[named], kind="stable")]

    def places(nodes: Indices) -> tuple[Indices, Indices]:
        low, high = (np.searchsorted(points.node[named], nodes, side) for side in ("left", "right"))
        which, at = _ranges(low, high - low)
        return which, named[at]

    stretch, start = places(from_node)
    pair, end = places(to_node[stretch])
    stretch, start = stretch[pair], start[pair]
    on_way = (any_way[stretch] == 1) | (graph.way_id[points.road[start]] == way[stretch])
    keep = on_way & (points.run[start] == points.run[end])
    return stretch[keep], start[keep], end[keep]


def _ranges(first: Indices, count: Indices) -> tuple[Indices, Indices]:
    """The ranges laid end to end: which range each member is of, and the member."""
    return np.repeat(np.arange(len(count)), count), ranges(first, count)
