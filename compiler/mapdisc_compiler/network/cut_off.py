"""Finds the roads that are not connected both ways with the network, in regions that each know only their own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import Indices, distinct, find_among, offsets
from mapdisc_compiler.graph import CLOSED, RoadGraph
from mapdisc_compiler.network._components import strong_components
from mapdisc_compiler.network.turns import Turns

# A part of the map counts as a network of its own with this many edges, or with over half of the largest part's.
NETWORK_EDGES = 1000


class Passage(NamedTuple):
    """Those strong components of a region that may go on beyond it, numbered from 0."""

    sizes: NDArray[np.int64]
    arcs: NDArray[np.int64]  # rows of two of them
    entries: NDArray[np.int64]  # rows of an edge's name and its component
    exits: NDArray[np.int64]
    largest: int  # of all its components


class Verdict(NamedTuple):
    least: int  # edges that make a network
    is_network: NDArray[np.bool_]  # for each component of the region's passage


class Components:
    """Of the turns at a region's own junctions."""

    def __init__(self, graph: RoadGraph, turns: Turns, own: int, edge_name: NDArray[np.int64]) -> None:
        self._of_edge = of_edge = strong_components(turns.first, turns.onto)
        is_open, from_here = graph.duration != CLOSED, graph.edge_tail < own
        self._sizes = sizes = np.bincount(of_edge[is_open & from_here], minlength=of_edge.max() + 1)
        sides = np.flatnonzero(is_open & ~from_here), np.flatnonzero(is_open & (graph.edge_head >= own))
        entries, exits = (of_edge[side] for side in sides)
        tail, head = np.repeat(of_edge, np.diff(turns.first)), of_edge[turns.onto]
        tail, head = np.divmod(distinct((tail.astype(np.int64) * len(sizes) + head)[tail != head]), len(sizes))
        # With the rest of the map as one node, they are those on a cycle through it.
        rest = np.full(len(entries) + len(exits), len(sizes))
        tails = np.concatenate([tail, exits, rest[: len(entries)]])
        joined = _components(len(sizes) + 1, tails, np.concatenate([head, rest[: len(exits)], entries]))
        is_passed = joined[:-1] == joined[-1]
        is_passed[entries] = is_passed[exits] = True
        self._passed, number = np.flatnonzero(is_passed), np.cumsum(is_passed) - 1
        arcs = number[np.column_stack([tail, head])[is_passed[tail] & is_passed[head]]]
        named_entries, named_exits = (np.column_stack([edge_name[side], number[of_edge[side]]]) for side in sides)
        self.passage = Passage(sizes[is_passed], arcs, named_entries, named_exits, int(sizes.max()))

    def cut_off_roads(self, graph: RoadGraph, source_edge: NDArray[np.int64], verdict: Verdict) -> NDArray[np.bool_]:
        is_network = self._sizes >= verdict.least
        is_network[self._passed] = verdict.is_network
        connected = np.zeros(len(graph.tail), np.bool_)
        connected[source_edge[is_network[self._of_edge] & (graph.duration != CLOSED)] // 2] = True
        return ~connected[source_edge[::2] // 2]


def judge(passages: Sequence[Passage]) -> list[Verdict]:
    """A verdict for each region of a map."""
    first = offsets(np.array([len(passage.sizes) for passage in passages]))
    shifted = list(zip(passages, first.tolist(), strict=False))
    entries = np.concatenate([passage.entries + np.array([0, start]) for passage, start in shifted])
    exits = np.concatenate([passage.exits + np.array([0, start]) for passage, start in shifted])
    across = find_among(entries[:, 0], exits[:, 0])
    assert len(entries) == len(exits) and (across >= 0).all(), "the regions do not agree on their borders"
    same = np.column_stack([exits[:, 1], entries[across, 1]])
    arcs = np.concatenate([same, same[:, ::-1], *(passage.arcs + start for passage, start in shifted)])
    whole = _components(int(first[-1]), arcs[:, 0], arcs[:, 1])
    sizes = np.bincount(whole, np.concatenate([passage.sizes for passage in passages]))[whole]
    largest = max(int(sizes.max(initial=0)), *(passage.largest for passage in passages))
    least = min(NETWORK_EDGES, largest // 2 + 1)
    return [Verdict(least, part >= least) for part in np.split(sizes, first[1:-1])]


def _components(count: int, tail: Indices, head: Indices) -> NDArray[np.int32]:
    first = offsets(np.bincount(tail, minlength=count))
    return strong_components(first, head[np.argsort(tail, kind="stable")].astype(np.int32))
