"""Puts a region together from its parcels of several tiles."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import offsets, run_starts
from mapdisc_compiler.graph import ClosedArms, RoadGraph
from mapdisc_compiler.network.layout import Mask
from mapdisc_compiler.regions.names import Names
from mapdisc_compiler.regions.parcels import Parcel, with_edge
from mapdisc_compiler.speeds import NO_PROFILE, RoadProfiles, merge_weeks
from mapdisc_formats.disc.roads import Signs

_OF_ROADS = ("length", "road_class", "way_id", "shape_lat", "shape_lon", "shape_node_id", "duration", "flags", "limit")


def join(parcels: Sequence[Parcel]) -> Parcel:
    """Parcels with no junction in common as one, in the order of ids. A road in two is as that of its tail has it."""
    if len(parcels) == 1:
        return parcels[0]
    whole = _in_a_row(parcels)
    graph, is_own = whole.graph, np.concatenate([np.arange(len(each.graph.lat)) < each.own for each in parcels])
    junctions, first_of = _first_of_each_name(whole.junction_name, ~is_own)
    roads, _ = _first_of_each_name(whole.edge_name[::2], ~is_own[graph.tail])
    whole = replace(whole, graph=replace(graph, tail=first_of[graph.tail], head=first_of[graph.head]))
    junctions = junctions[np.lexsort((graph.node_id[junctions], ~is_own[junctions]))]
    return whole.taken(junctions, int(is_own.sum()), roads[np.argsort(graph.way_id[roads], kind="stable")])


def _in_a_row(parcels: Sequence[Parcel]) -> Parcel:
    graphs, numbers = [parcel.graph for parcel in parcels], dict[Signs, int]()

    def joined(owners: Sequence[object], name: str) -> Any:
        return np.concatenate([getattr(owner, name) for owner in owners])

    tails, heads, signs, arms, rules, limits, marks, junctions, edges = [], [], [], [], [], [], {}, 0, 0
    for graph in graphs:
        sign = np.array([numbers.setdefault(each, len(numbers)) for each in graph.signs], np.int32)
        tails.append(graph.tail + junctions)
        heads.append(graph.head + junctions)
        signs.append(sign[graph.sign])
        own = graph.closed_arms
        arms.append(own._replace(junction=own.junction + junctions, sign=sign[own.sign]))
        rules += [with_edge(row, row[0] + edges) for row in graph.rules]
        limits += [with_edge(row, row[0] + edges) for row in graph.timed_limits]
        marks.update({at + junctions: mark for at, mark in graph.marks.items()})
        junctions, edges = junctions + len(graph.lat), edges + len(graph.duration)
    whole = replace(
        graphs[0],
        **{name: joined(graphs, name) for name in ("lat", "lon", "node_id", *_OF_ROADS)},
        tail=np.concatenate(tails),
        head=np.concatenate(heads),
        first_shape=offsets(np.concatenate([np.diff(graph.first_shape) for graph in graphs])),
        sign=np.concatenate(signs),
        signs=list(numbers),
        closed_arms=ClosedArms._make(map(np.concatenate, zip(*arms, strict=True))),
        rules=rules,
        timed_limits=limits,
        marks=marks,
        profiles=_joined_profiles(graphs),
    )
    return Parcel(
        whole,
        len(whole.lat),
        **{name: joined(parcels, name) for name in ("junction_name", "edge_name", "bearings", "is_tied", "rows")},
        turning=None if parcels[0].turning is None else joined(parcels, "turning"),
        bans=[ban for parcel in parcels for ban in parcel.bans],
        resorts=[resort for parcel in parcels for resort in parcel.resorts],
    )


def _joined_profiles(graphs: Sequence[RoadGraph]) -> RoadProfiles | None:
    timed = {number: graph.profiles for number, graph in enumerate(graphs) if graph.profiles}
    if not timed:
        return None
    weeks, numbers = merge_weeks([roads.weeks for roads in timed.values()])
    of_edges = [np.full(len(graph.duration), NO_PROFILE, np.int32) for graph in graphs]
    for (number, roads), its in zip(timed.items(), numbers, strict=True):
        of_edges[number] = np.append(its, np.int32(NO_PROFILE))[roads.of_edge]
    return RoadProfiles(weeks, np.concatenate(of_edges))


def _first_of_each_name(names: Names, is_second: Mask) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """The rows that stand for their name, rising; and for each row the one that does."""
    order = np.lexsort((is_second, names))
    starts = run_starts(names[order])
    first_of = np.empty(len(names), np.int32)
    first_of[order] = np.repeat(order[starts], np.diff(starts, append=len(names)))
    return np.sort(order[starts]), first_of
