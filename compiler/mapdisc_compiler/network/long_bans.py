"""Turns bans over three or more edges into bans on single turns (thesis 4.1.3).

Each beginning of a long ban gets its own copy of its last edge, so the edge that a car is on tells how far into a ban
it has driven. As in string matching by automaton, a turn leads to the longest beginning that the drive ends with,
which keeps overlapping and nested bans right.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.graph import CLOSED, Ban, RoadGraph
from mapdisc_compiler.network.layout import Resort
from mapdisc_compiler.network.select import edges_of, take_roads
from mapdisc_formats.disc.roads import Flag
from mapdisc_formats.disc.schedule import Schedule
from mapdisc_formats.disc.turning import Turning

Drive = tuple[int, ...]
Terms = Schedule | Turning | None  # when a drive is banned, or what kind of last resort it is


def expand_long_bans(graph: RoadGraph, resorts: list[Resort]) -> tuple[RoadGraph, list[Resort], NDArray[np.int64]]:
    """The same network with bans and resorts of two edges only, and for each edge the one that it stands for."""
    terms: dict[Drive, list[Terms]] = defaultdict(list)
    listed: list[tuple[Drive, Terms]] = [*graph.bans, *resorts]
    for edges, when in dict.fromkeys(listed):
        if all(graph.duration[edge] != CLOSED for edge in edges):
            terms[edges].append(when)
    beginnings = sorted({edges[:end] for edges in terms for end in range(2, len(edges))})
    road_count = len(graph.tail)
    copy_of = {drive: 2 * (road_count + index) + drive[-1] % 2 for index, drive in enumerate(beginnings)}
    roads = np.concatenate([np.arange(road_count), np.array([drive[-1] // 2 for drive in beginnings], np.int64)])
    expanded = take_roads(graph, roads) if beginnings else graph
    copies: dict[int, list[int]] = defaultdict(list)
    for drive, copy in copy_of.items():
        expanded.duration[copy ^ 1] = CLOSED
        expanded.flags[[copy, copy ^ 1]] |= np.uint32(Flag.COPY)
        copies[drive[-1]].append(copy)
    rules = [rule._replace(edge=edge) for rule in graph.rules for edge in (rule.edge, *copies.get(rule.edge, ()))]
    listed = [(edges, when) for edges, each in terms.items() if len(edges) == 2 for when in each]
    listed = list(dict.fromkeys(listed + _bans_around_copies(graph, terms, copy_of, copies)))
    bans = [Ban(edges, when) for edges, when in listed if not isinstance(when, Turning)]
    resorts = [Resort(edges, kind) for edges, kind in listed if isinstance(kind, Turning)]
    return replace(expanded, bans=bans, rules=rules), resorts, edges_of(roads)


def _bans_around_copies(
    graph: RoadGraph,
    terms: dict[Drive, list[Terms]],
    copy_of: dict[Drive, int],
    copies: dict[int, list[int]],
) -> list[tuple[Drive, Terms]]:
    tail, head = graph.edge_tail, graph.edge_head
    copied = np.array(list(copies), np.int64)
    junctions = np.union1d(tail[copied], head[copied])
    arriving: dict[int, list[tuple[Drive, int]]] = defaultdict(list)
    leaving: dict[int, list[int]] = defaultdict(list)
    for edge in np.flatnonzero(np.isin(head, junctions) & (graph.duration != CLOSED)).tolist():
        arriving[head[edge]].append(((edge,), edge))
    for edge in np.flatnonzero(np.isin(tail, junctions) & (graph.duration != CLOSED)).tolist():
        leaving[tail[edge]].append(edge)
    for drive, copy in copy_of.items():
        arriving[head[drive[-1]]].append((drive, copy))

    bans: list[tuple[Drive, Terms]] = []
    for junction, drives in arriving.items():
        for drive, edge in drives:
            for onward in leaving[junction]:
                endings = [(*drive[start:], onward) for start in range(len(drive))]
                right = next((copy_of[ending] for ending in endings if ending in copy_of), onward)
                bans += [((edge, other), None) for other in (onward, *copies.get(onward, ())) if other != right]
                bans += [((edge, right), when) for ending in endings for when in terms.get(ending, ())]
    return bans
