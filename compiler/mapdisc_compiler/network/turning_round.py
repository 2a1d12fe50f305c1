"""Gathers the rules on where a vehicle turns round, and those that keep it from dodging a ban."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.graph import CLOSED, Ban, RoadGraph
from mapdisc_compiler.network.dodges import rounds_inside_junctions, ways_through_yards
from mapdisc_compiler.network.hairpins import gaps_of, hairpins, turns_through_gaps
from mapdisc_compiler.network.layout import Layout, Resort
from mapdisc_compiler.network.places import junction_turning
from mapdisc_formats.disc.roads import RoadClass
from mapdisc_formats.disc.turning import Turning


class TurningRules(NamedTuple):
    junctions: NDArray[np.uint8] | None  # a Turning each; None on an abstract graph
    bans: list[Ban]  # beside the source's
    resorts: list[Resort]


def turning_rules(graph: RoadGraph, bearings: NDArray[np.uint8]) -> TurningRules:
    if not graph.vehicle_length:
        return TurningRules(None, [], [])
    layout = Layout(graph, bearings)
    junctions, gaps = junction_turning(layout), gaps_of(layout)
    (bans, resorts), (gap_bans, gap_resorts) = hairpins(layout), turns_through_gaps(layout, gaps)
    bans += gap_bans
    bans += rounds_inside_junctions(layout, junctions, bans)
    resorts += gap_resorts + ways_through_yards(layout, gaps.through) + _past_exits_of_zones(layout)
    return TurningRules(junctions, bans, resorts)


def _past_exits_of_zones(layout: Layout) -> list[Resort]:
    """Who has come to a through street has left the zone that is only for access, and enters anew by going on in it.

    A route would otherwise cling to a zone for miles, to spare itself a second entry.
    """
    in_zone = layout.is_open & ~layout.is_public & (layout.road_class < RoadClass.SERVICE)
    is_through = layout.is_street & ~np.repeat(in_zone[::2] | in_zone[1::2], 2)
    is_exit = (layout.arms(is_through) >= 2) & (layout.arms(is_through & layout.is_open) >= 1)
    arriving, leaving = (np.flatnonzero(in_zone & is_exit[end]) for end in (layout.head, layout.tail))
    row, after = layout.turns(arriving, leaving)
    return [Resort(turn, Turning.INTO_A_ZONE) for turn in zip(arriving[row].tolist(), after.tolist(), strict=True)]


def turning_back_on_copies(
    graph: RoadGraph, source_edge: NDArray[np.int64], junctions: NDArray[np.uint8]
) -> tuple[list[Ban], list[Resort]]:
    """Between an edge and a copy of its reverse, a turn back looks like any other, so its rule is spelt out."""
    twins: dict[int, list[int]] = {}
    for copy in np.flatnonzero((source_edge != np.arange(len(source_edge))) & (graph.duration != CLOSED)).tolist():
        original = int(source_edge[copy])
        twins.setdefault(original, [original]).append(copy)
    bans, resorts = [], []
    for edge in sorted({each for original in twins for each in (original, original ^ 1)}):
        if graph.duration[edge] == CLOSED or graph.duration[edge ^ 1] == CLOSED:
            continue
        kind = Turning(junctions[(graph.tail if edge % 2 else graph.head)[edge // 2]])
        turns = [(a, b) for a in twins.get(edge, [edge]) for b in twins.get(edge ^ 1, [edge ^ 1]) if b != a ^ 1]
        bans += [Ban(turn) for turn in turns if kind == Turning.NEVER]
        resorts += [Resort(turn, kind) for turn in turns if kind > Turning.PLACE]
    return bans, resorts
