"""The lie of a source's roads, as the rules for turning round ask about it."""

import tomllib
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import Indices, locate, offsets, ranges
from mapdisc_compiler.graph import CLOSED, RoadGraph
from mapdisc_formats.disc.roads import UNITS_PER_METRE, Flag, RoadClass
from mapdisc_formats.disc.turning import Turning

LIMITS: dict[str, float] = tomllib.loads(Path(__file__).with_name("turning.toml").read_text(encoding="utf-8"))

Mask = NDArray[np.bool_]
ResortRows = NDArray[np.int64]
"""Single turns that are last resorts: a row for each, of the two edges and the Turning."""


class Resort(NamedTuple):
    """Two or more edges that are driven in a row only as a last resort."""

    edges: tuple[int, ...]
    kind: Turning


def resort_rows(before: Indices, after: Indices, kind: Turning) -> ResortRows:
    return np.column_stack([before, after, np.full(len(before), kind)]).astype(np.int64)


class Layout:
    """Arrays per edge, unless they say otherwise. A *street* is a public road above a service road."""

    def __init__(self, graph: RoadGraph, bearings: NDArray[np.uint8]) -> None:
        self.graph, self.bearings = graph, bearings
        self.tail, self.head, self.is_open = graph.edge_tail, graph.edge_head, graph.duration != CLOSED
        self.is_long = graph.vehicle_length > LIMITS["long_vehicle"]
        self.road_class = np.repeat(graph.road_class, 2)
        self.metres = np.repeat(graph.length.astype(np.float32) / UNITS_PER_METRE, 2)
        self.is_two_way = np.repeat(self.is_open[::2] & self.is_open[1::2], 2)
        self.is_one_way = self.is_open & ~self.is_two_way
        self.is_public = self.is_open & ~self.has(Flag.RESTRICTED)
        is_street = (graph.road_class < RoadClass.SERVICE) & (self.is_public[::2] | self.is_public[1::2])
        is_street[graph.yards] = False
        self.is_street = np.repeat(is_street, 2)
        pairs = [ban.edges for ban in graph.bans if len(ban.edges) == 2 and ban.schedule is None]
        self.banned = np.unique(np.array(pairs, np.int64).reshape(-1, 2), axis=0)  # always, and in one turn

    def has(self, flag: Flag) -> Mask:
        return np.asarray(self.graph.flags & flag.value != 0)

    def arms(self, which: Mask) -> NDArray[np.int64]:
        """Per junction, how many of these edges leave it."""
        return np.bincount(self.tail[which], minlength=len(self.graph.lat))

    def touched_by(self, which: Mask) -> Mask:
        """Per junction, whether one of these edges begins or ends there."""
        touched = np.zeros(len(self.graph.lat), np.bool_)
        touched[self.tail[which]] = touched[self.head[which]] = True
        return touched

    def turns(self, arriving: Indices, leaving: Indices) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The turns from one lot of edges onto another, as a place in the first and an edge of the second.

        Turns back along the same road are left out, and so are those that are always banned.
        """
        leaving = leaving[np.argsort(self.tail[leaving], kind="stable")]
        first, stop = (np.searchsorted(self.tail[leaving], self.head[arriving], side) for side in ("left", "right"))
        row, after = np.repeat(np.arange(len(arriving)), stop - first), leaving[ranges(first, stop - first)]
        before = arriving[row].astype(np.int64)
        kept = (after != before ^ 1) & (locate(self.banned[:, 0] << 32 | self.banned[:, 1], before << 32 | after) < 0)
        return row[kept], after[kept].astype(np.int64)

    def choices(self, among: Mask, *, backward: bool = False) -> NDArray[np.int64]:
        """How many of these open edges can follow each edge, or come before it, other than by turning back."""
        near, far = (self.head, self.tail) if backward else (self.tail, self.head)
        counts = np.bincount(near[among], minlength=len(self.graph.lat))[far] - among.reshape(-1, 2)[:, ::-1].ravel()
        own, other = self.banned.T[:: -1 if backward else 1]
        np.subtract.at(counts, own[among[other] & (other != own ^ 1)], 1)
        return counts

    @cached_property
    def metres_to_a_ban(self) -> NDArray[np.float32]:
        """Per junction, along roads in either direction; infinite if far. A gate that shuts at times is no ban."""
        graph, reach = self.graph, max(LIMITS["yard_near_a_ban"], LIMITS["slip_near_a_ban"])
        metres = np.full(len(graph.lat), np.inf, np.float32)
        if not graph.bans:
            return metres
        degree = np.bincount(self.tail)
        by_tail, first = np.argsort(self.tail, kind="stable"), offsets(degree)
        reached = self.head[[edge for ban in graph.bans for edge in ban.edges[:-1]]]
        reached = np.unique(reached[degree[reached] > 2])
        metres[reached] = 0
        while len(reached):
            edges = by_tail[ranges(first[reached], degree[reached])]
            ends, further = self.head[edges], metres[self.tail[edges]] + self.metres[edges]
            is_nearer = (further < metres[ends]) & (further <= reach)
            np.minimum.at(metres, ends[is_nearer], further[is_nearer])
            reached = np.unique(ends[is_nearer])
        return metres


def degrees_apart(a: NDArray[np.uint8], b: NDArray[np.uint8]) -> NDArray[np.float64]:
    return np.abs((a - b).view(np.int8).astype(np.int16)) * (360 / 256)
