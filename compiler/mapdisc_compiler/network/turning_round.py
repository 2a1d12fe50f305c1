"""Gathers the rules on where a vehicle turns round, and those that keep it from dodging a ban."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.graph import CLOSED, Ban, RoadGraph
from mapdisc_compiler.network.dodges import rounds_inside_junctions, ways_through_yards
from mapdisc_compiler.network.hairpins import gaps_of, hairpins, turns_through_gaps
from mapdisc_compiler.network.layout import Layout, Resort, ResortRows, resort_rows
from mapdisc_compiler.network.long_bans import expand_long_bans
from mapdisc_compiler.network.places import junction_turning
from mapdisc_formats.disc.roads import RoadClass
from mapdisc_formats.disc.turning import Turning


class Ruled(NamedTuple):
    """A graph with all its bans, and the rest of its rules."""

    graph: RoadGraph
    bearings: NDArray[np.uint8]
    turning: NDArray[np.uint8] | None  # the Turning of each junction, unless the graph is abstract
    rows: ResortRows
    resorts: list[Resort]  # of three edges or more


def find_rules(graph: RoadGraph, bearings: NDArray[np.uint8]) -> Ruled:
    if not graph.vehicle_length:
        return Ruled(graph, bearings, None, np.empty((0, 3), np.int64), [])
    layout = Layout(graph, bearings)
    turning, gaps = junction_turning(layout), gaps_of(layout)
    (bans, rows), (gap_bans, resorts) = hairpins(layout), turns_through_gaps(layout, gaps)
    bans += gap_bans
    graph = replace(graph, bans=graph.bans + bans + rounds_inside_junctions(layout, turning, bans))
    rows = np.concatenate([rows, ways_through_yards(layout, gaps.through), _past_exits_of_zones(layout)])
    return Ruled(graph, bearings, turning, rows, resorts)


def expand_rules(ruled: Ruled) -> tuple[RoadGraph, NDArray[np.int64], ResortRows]:
    """The graph with bans on single turns only; for each edge the one that it stands for; and the last resorts."""
    graph, _, turning, rows, resorts = ruled
    if turning is None:
        graph, _, source_edge = expand_long_bans(graph, [])
        return graph, source_edge, rows
    # Only the few turns off or onto an edge that gets copies need to be expanded.
    copied = [edge for drives in (graph.bans, resorts) for drive in drives for edge in drive.edges[1:-1]]
    has_copies = np.isin(rows[:, :2], copied).any(axis=1)
    resorts = resorts + [Resort((before, after), Turning(kind)) for before, after, kind in rows[has_copies].tolist()]
    graph, resorts, source_edge = expand_long_bans(graph, resorts)
    bans, more = _turning_back_on_copies(graph, source_edge, turning)
    expanded = np.array([(*edges, kind) for edges, kind in resorts + more], np.int64).reshape(-1, 3)
    graph = replace(graph, bans=list(dict.fromkeys(graph.bans + bans)))
    return graph, source_edge, np.concatenate([rows[~has_copies], expanded])


def _past_exits_of_zones(layout: Layout) -> ResortRows:
    """Who has come to a through street has left the zone that is only for access, and enters anew by going on in it.

    A route would otherwise cling to a zone for miles, to spare itself a second entry.
    """
    in_zone = layout.is_open & ~layout.is_public & (layout.road_class < RoadClass.SERVICE)
    is_through = layout.is_street & ~np.repeat(in_zone[::2] | in_zone[1::2], 2)
    is_exit = (layout.arms(is_through) >= 2) & (layout.arms(is_through & layout.is_open) >= 1)
    arriving, leaving = (np.flatnonzero(in_zone & is_exit[end]) for end in (layout.head, layout.tail))
    row, after = layout.turns(arriving, leaving)
    return resort_rows(arriving[row], after, Turning.INTO_A_ZONE)


def _turning_back_on_copies(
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
