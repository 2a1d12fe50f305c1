"""The directions in which roads leave their junctions, in 256ths of a circle clockwise from north."""

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import Indices
from mapdisc_compiler.graph import RoadGraph
from mapdisc_formats.disc.roads import METRES_PER_DEGREE, UNITS_PER_DEGREE

# A road's direction is taken this far along it, in millionths of a degree of latitude (about 10 m), since mappers
# often bend its last few metres.
BEARING_REACH = 90
BEARING_POINTS = 4
FAR_POINTS = 30

Positions = tuple[NDArray[np.int32], NDArray[np.int32]]


def edge_bearings(graph: RoadGraph) -> NDArray[np.uint8]:
    tail, head = ((graph.lat[ends], graph.lon[ends]) for ends in (graph.tail, graph.head))
    shapes, counts = (graph.shape_lat, graph.shape_lon), np.diff(graph.first_shape)
    forward = bearings_along(tail, head, shapes, graph.first_shape[:-1], counts, 1)
    return np.column_stack([forward, bearings_along(head, tail, shapes, graph.first_shape[1:] - 1, counts, -1)]).ravel()


def far_bearings(graph: RoadGraph, edges: Indices, metres: float) -> NDArray[np.uint8]:
    """Of some edges, taken so far along them."""
    roads, is_back = edges // 2, edges % 2 == 1
    tail, head = graph.tail[roads], graph.head[roads]
    first, stop = graph.first_shape[roads], graph.first_shape[roads + 1]
    start, end = ((graph.lat[at], graph.lon[at]) for at in np.where(is_back, (head, tail), (tail, head)))
    shapes, reach = (graph.shape_lat, graph.shape_lon), metres / METRES_PER_DEGREE * UNITS_PER_DEGREE
    first, counts, step = np.where(is_back, stop - 1, first), stop - first, np.where(is_back, -1, 1)
    return bearings_along(start, end, shapes, first, counts, step, reach, FAR_POINTS)


def bearings_along(
    start: Positions,
    end: Positions,
    points: Positions,
    first: Indices,
    counts: Indices,
    step: Indices | int,
    reach: float = BEARING_REACH,
    most_points: int = BEARING_POINTS,
) -> NDArray[np.uint8]:
    """Of lines that run from `start` to `end` through `counts` of the points, from `first` on by `step`."""
    lat, lon = start
    squeeze = np.cos(np.radians(lat / UNITS_PER_DEGREE))
    north, east = end[0] - lat, (end[1] - lon) * squeeze
    looking = np.flatnonzero(counts)
    for passed in range(most_points):
        point = first[looking] + np.broadcast_to(step, first.shape)[looking] * passed
        up, across = points[0][point] - lat[looking], (points[1][point] - lon[looking]) * squeeze[looking]
        found = (np.hypot(up, across) >= reach) | (passed == most_points - 1)
        north[looking[found]], east[looking[found]] = up[found], across[found]
        looking = looking[~found & (counts[looking] > passed + 1)]
    bearings: NDArray[np.uint8] = np.rint(np.arctan2(east, north) * (128 / np.pi)).astype(np.int32).astype(np.uint8)
    return bearings
