"""The turns of a network: which edge may follow which, and the time lost between them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import offsets, ranges
from mapdisc_compiler.graph import CLOSED, RoadGraph
from mapdisc_formats.disc.roads import Flag
from mapdisc_formats.errors import InputError

MOST_ROADS_AT_A_JUNCTION = 1000


@dataclass(frozen=True)
class Turns:
    """The turns off edge e are `first[e]:first[e + 1]`. Those that are always banned are left out."""

    first: NDArray[np.int64]
    onto: NDArray[np.int32]
    duration: NDArray[np.uint16]
    restricted: NDArray[np.bool_]  # it enters a road that is only for access
    sometimes_banned: NDArray[np.bool_]


def build_turns(graph: RoadGraph, bearings: NDArray[np.uint8]) -> Turns:
    """Where two roads meet and no ban applies, going on is free, and turning back is allowed only if that is all."""
    tail, head, is_open = graph.edge_tail, graph.edge_head, graph.duration != CLOSED
    arms = np.bincount(tail, minlength=len(graph.lat))
    if arms.max() > MOST_ROADS_AT_A_JUNCTION:
        raise InputError(f"node {graph.node_id[arms.argmax()]} joins over {MOST_ROADS_AT_A_JUNCTION:,} roads")
    open_edges = np.flatnonzero(is_open).astype(np.int32)
    leaving = open_edges[np.argsort(tail[open_edges], kind="stable")]
    ways_on = np.bincount(tail[open_edges], minlength=len(graph.lat))
    counts = np.where(is_open, ways_on[head], 0)
    onto = leaving[ranges(offsets(ways_on)[head], counts)]
    off = np.repeat(np.arange(len(tail), dtype=np.int32), counts)

    is_joint = arms == 2
    is_joint[head[[ban.edges[0] for ban in graph.bans]]] = False
    at_joint, turns_back = is_joint[head][off], onto == off ^ 1
    allowed = ~(at_joint & turns_back & (counts > 1)[off])
    duration = graph.turn_costs[bearings[onto] - bearings[off ^ 1]]
    duration[at_joint & ~turns_back] = 0

    first, sometimes = offsets(counts), np.zeros(len(onto), np.bool_)
    for (before, after), schedule in graph.bans:
        turn = first[before] + onto[first[before] : first[before + 1]].tolist().index(after)
        if schedule is None:
            allowed[turn] = False
        else:
            sometimes[turn] = True
    off, onto = off[allowed], onto[allowed]
    is_restricted = graph.flags & Flag.RESTRICTED.value != 0
    return Turns(
        first=offsets(np.bincount(off, minlength=len(tail))),
        onto=onto,
        duration=duration[allowed],
        restricted=is_restricted[onto] & ~is_restricted[off],
        sometimes_banned=sometimes[allowed],
    )
