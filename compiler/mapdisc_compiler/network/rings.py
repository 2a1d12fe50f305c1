"""Finds the roundabouts that a map only draws: small round circuits of one-way roads, in the sense of its traffic."""

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import offsets, ranges
from mapdisc_compiler.graph import CLOSED, RoadGraph
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE, UNITS_PER_METRE, Flag, RoadClass

FEWEST_ROADS, MOST_ROADS = 3, 16
LONGEST = 250 * UNITS_PER_METRE
SHARPEST = 96  # 256ths of a circle; bearings look some metres ahead, so a small ring turns sharply at a junction
# Its area over that of a circle of the same length. A square has 0.79, a hexagon 0.91.
ROUNDNESS = 0.93


def drawn_rings(graph: RoadGraph, bearings: NDArray[np.uint8], keeps_left: NDArray[np.bool_]) -> list[int]:
    """Their edges, apart from those of rings that are flagged all round."""
    is_open = (graph.duration != CLOSED) & (graph.flags & Flag.COPY.value == 0)
    may_be = (graph.road_class < RoadClass.SERVICE) & (graph.length < LONGEST) & (is_open[::2] != is_open[1::2])
    edges = np.flatnonzero(is_open & may_be.repeat(2))
    edges = edges[np.argsort(graph.edge_tail[edges], kind="stable")]
    onward = _innermost(graph, bearings, keeps_left, edges)
    found, is_round = list[int](), dict[int, bool]()
    starts = at = np.flatnonzero(graph.flags[edges] & Flag.ROUNDABOUT.value == 0)
    for count in range(1, MOST_ROADS + 1):
        at = onward[at]
        for start in starts[at == starts].tolist() if count >= FEWEST_ROADS else ():
            ring = [start]
            while len(ring) < count:
                ring.append(onward[ring[-1]])
            if start not in is_round:
                is_round.update(dict.fromkeys(ring, _is_round(graph, edges[ring], bool(keeps_left[edges[start]]))))
            if is_round[start]:
                found.append(int(edges[start]))
        goes_on = (at >= 0) & (at != starts)
        starts, at = starts[goes_on], at[goes_on]
    return found


def _innermost(
    graph: RoadGraph, bearings: NDArray[np.uint8], keeps_left: NDArray[np.bool_], edges: NDArray[np.intp]
) -> NDArray[np.intp]:
    """For each of the edges, which of them follows it and turns most towards the middle of a ring; or -1."""
    first, head = offsets(np.bincount(graph.edge_tail[edges], minlength=len(graph.lat))), graph.edge_head[edges]
    counts = np.diff(first)[head]
    off, onto = np.repeat(np.arange(len(edges)), counts), ranges(first[head], counts)
    to_the_right = (bearings[edges[onto]] - bearings[edges[off] ^ 1]).astype(np.int32) - 128
    outward = np.where(keeps_left[edges[off]], -to_the_right, to_the_right)
    turns = np.flatnonzero(abs(outward) <= SHARPEST)
    turns = turns[np.argsort(outward[turns], kind="stable")]
    known, best = np.unique(off[turns], return_index=True)
    onward = np.full(len(edges), -1, np.intp)
    onward[known] = onto[turns[best]]
    return onward


def _is_round(graph: RoadGraph, ring: NDArray[np.intp], is_clockwise: bool) -> bool:
    if graph.length[ring // 2].sum() > LONGEST:
        return False
    points: list[complex] = []
    for edge in ring.tolist():
        road, tail = edge // 2, (graph.head if edge % 2 else graph.tail)[edge // 2]
        shape = slice(graph.first_shape[road], graph.first_shape[road + 1])
        between = (graph.shape_lon[shape] + 1j * graph.shape_lat[shape]).tolist()
        points += [complex(graph.lon[tail], graph.lat[tail]), *(between[::-1] if edge % 2 else between)]
    line = np.array([*points, points[0]]) - points[0]
    line.real *= np.cos(np.radians(points[0].imag / UNITS_PER_DEGREE))
    area = (line[:-1].conj() * line[1:]).imag.sum() / (-2 if is_clockwise else 2)
    return bool(4 * np.pi * area > ROUNDNESS * abs(np.diff(line)).sum() ** 2)
