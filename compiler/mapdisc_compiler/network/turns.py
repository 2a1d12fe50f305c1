"""The turns of a network: which edge may follow which, and the time lost between them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import offsets, ranges
from mapdisc_compiler.graph import CLOSED, Ban, RoadGraph
from mapdisc_compiler.network.layout import ResortRows
from mapdisc_formats.disc.roads import Flag
from mapdisc_formats.disc.turning import Turning
from mapdisc_formats.errors import InputError

MOST_ROADS_AT_A_JUNCTION = 1000


@dataclass(frozen=True)
class Turns:
    """The turns off edge e are `first[e]:first[e + 1]`. Those that are always banned are left out."""

    first: NDArray[np.int64]
    onto: NDArray[np.int32]
    duration: NDArray[np.uint16]
    restricted: NDArray[np.bool_]  # a last resort in every metric, as is entering a road that is only for access
    sometimes_banned: NDArray[np.bool_]


def check_junctions(graph: RoadGraph) -> NDArray[np.int64]:
    """The number of arms of each."""
    arms = np.bincount(graph.edge_tail, minlength=len(graph.lat))
    if arms.max() > MOST_ROADS_AT_A_JUNCTION:
        raise InputError(f"node {graph.node_id[arms.argmax()]} joins over {MOST_ROADS_AT_A_JUNCTION:,} roads")
    return arms


def build_turns(
    graph: RoadGraph, own: int, bearings: NDArray[np.uint8], turning: NDArray[np.uint8] | None, resorts: ResortRows
) -> Turns:
    """Those at the first `own` junctions. Where just two roads meet and no ban or resort applies, going on is free.

    Without `turning`, one may turn back anywhere else, and there too if that is all.
    """
    tail, head, is_open = graph.edge_tail, graph.edge_head, graph.duration != CLOSED
    open_edges = np.flatnonzero(is_open).astype(np.int32)
    leaving = open_edges[np.argsort(tail[open_edges], kind="stable")]
    ways_on = np.bincount(tail[open_edges], minlength=len(graph.lat))
    is_joint = check_junctions(graph) == 2
    counts = np.where(is_open, ways_on[head], 0)
    first, first_leaving = offsets(counts), offsets(ways_on)
    onto = leaving[ranges(first_leaving[head], counts)]
    off = np.repeat(np.arange(len(tail), dtype=np.int32), counts)
    place = np.zeros(len(tail), np.int32)  # of each open edge among those that leave its junction
    place[leaving] = np.arange(len(leaving)) - first_leaving[tail[leaving]]

    def turns_of(listed: list[Ban]) -> NDArray[np.int64]:
        before, after = np.array([each.edges for each in listed], np.int64).reshape(-1, 2).T
        return np.asarray(first[before] + place[after])

    always, at_times = (turns_of([ban for ban in graph.bans if (ban.schedule is None) == x]) for x in (True, False))
    unwelcome = first[resorts[:, 0]] + place[resorts[:, 1]]
    is_joint[head[off[np.concatenate([always, at_times, unwelcome])]]] = False
    reversible = open_edges[is_open[open_edges ^ 1]]
    back, at = first[reversible] + place[reversible ^ 1], head[reversible]
    angles = bearings[onto] - bearings[off ^ 1]
    np.negative(angles, out=angles, where=(graph.flags & Flag.OTHER_SIDE.value != 0)[onto])
    duration = graph.turn_costs[angles]
    duration[is_joint[head][off]] = 0
    duration[back] = graph.turn_costs[0]

    is_restricted = graph.flags & Flag.RESTRICTED.value != 0
    allowed, sometimes = np.ones(len(onto), np.bool_), np.zeros(len(onto), np.bool_)
    last_resort = is_restricted[onto] & ~is_restricted[off]
    if turning is None:
        allowed[back] = ~is_joint[at] | (ways_on[at] == 1)
    else:
        allowed[back] = turning[at] != Turning.NEVER
        last_resort[back] |= turning[at] > Turning.PLACE
    allowed[always], sometimes[at_times], last_resort[unwelcome] = False, True, True
    allowed &= (head < own)[off]
    return Turns(
        first=offsets(np.bincount(off[allowed], minlength=len(tail))),
        onto=onto[allowed],
        duration=duration[allowed],
        restricted=last_resort[allowed],
        sometimes_banned=sometimes[allowed],
    )
