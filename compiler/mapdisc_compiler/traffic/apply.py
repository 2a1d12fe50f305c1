"""Gives a map's roads the traffic of a folder, which may have been learnt on an older extract."""

import heapq
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.profiles.stretches import match_stretches
from mapdisc_compiler.traffic.folder import CITY, Roads
from mapdisc_compiler.traffic.model import Seen, Times, Traffic
from mapdisc_compiler.traffic.profiles import Shared, road_profiles
from mapdisc_compiler.traffic.streets import Numbers, Streets
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.text import StrPath

_CITY = "city"
_SLACK_METRES, _SLACK_SHARE = 5, 0.1  # by which a road that was drawn again may differ in length
_MOST_JUNCTIONS = 200  # that are searched for one road
LOST, FOUND_AGAIN, UNCHANGED = range(3)  # the grades of a learnt road


def traffic_folder(traffic: StrPath | None, profiles: StrPath | None, links: StrPath | None) -> Path | None:
    """The folder that the options of a compile name, if any."""
    is_city = profiles is not None and os.fspath(profiles) == _CITY
    if traffic is not None and profiles is not None:
        raise InputError("give either --traffic or --profiles, not both")
    if links is not None and (is_city or traffic is not None):
        raise InputError("--links goes with a table of profiles; learnt traffic has its own speeds for every road")
    return CITY if is_city else None if traffic is None else Path(traffic)


def with_traffic(graph: RoadGraph, traffic: Traffic, roads: Roads, findings: Findings, is_slow: bool) -> RoadGraph:
    """For a whole map."""
    return tile_with_traffic(graph, traffic, roads, findings, is_slow, np.ones(len(graph.duration), np.bool_))[0]


def tile_with_traffic(
    graph: RoadGraph,
    traffic: Traffic,
    roads: Roads,
    findings: Findings,
    is_slow: bool,
    held: NDArray[np.bool_],
    shared: Shared | None = None,
) -> tuple[RoadGraph, Numbers]:
    """Also returns the grade of each learnt road. `held` tells the edges that are not just in the tile's halo."""
    streets = Streets(graph)
    row_of, grades = _rows(graph, streets, roads, held)
    profiles = road_profiles(streets, traffic, _seen(graph, streets, roads, row_of), is_slow, shared)
    findings.add(
        "ignored", "the map's own speed patterns give way to the learnt ones", ["map"] if graph.profiles else []
    )
    settings = traffic.settings
    return replace(
        graph,
        profiles=replace(profiles, correlation=(settings.shared, settings.jam_metres)),
        attribution="; ".join(filter(None, [graph.attribution, settings.credit])),
    ), grades


def ids_of(graph: RoadGraph, edges: Numbers) -> Numbers:
    """As `Roads.ids`."""
    ends = graph.node_id[graph.edge_tail[edges]], graph.node_id[graph.edge_head[edges]]
    return np.column_stack([graph.way_id[edges >> 1], *ends, edges & 1])


def _seen(graph: RoadGraph, streets: Streets, roads: Roads, row_of: Numbers) -> Seen:
    edges = np.flatnonzero(row_of >= 0)
    _, trips, kmh, delay, *periods, cv = roads.figures[row_of[edges]].T
    # Where a road has been split, its junction is at the end of the last part.
    delay = delay * (graph.node_id[streets.head[edges]] == roads.ids[row_of[edges], 2])
    return Seen(edges, trips, Times(streets.metres[edges] * 3.6 / kmh, delay, 100 / np.column_stack(periods), cv))


def _rows(graph: RoadGraph, streets: Streets, roads: Roads, held: NDArray[np.bool_]) -> tuple[Numbers, Numbers]:
    """For each edge its row, or -1; and for each row its grade."""
    row_of = np.full(len(streets.head), -1)
    numbers = {tuple(ids): row for row, ids in enumerate(roads.ids.tolist())}
    edges = np.flatnonzero(streets.is_driven & np.repeat(np.isin(graph.way_id, roads.ids[:, 0]), 2))
    row_of[edges] = [numbers.get(tuple(ids), -1) for ids in ids_of(graph, edges).tolist()]
    grades = np.full(len(roads.ids), LOST)
    grades[row_of[held & (row_of >= 0)]] = UNCHANGED
    if len(lost := np.setdiff1d(np.arange(len(roads.ids)), row_of)):
        match = match_stretches(graph, [(start, end, None) for _, start, end, _ in roads.ids[lost].tolist()], lost)
        is_free = streets.is_driven[match.edges] & (row_of[match.edges] < 0)
        row_of[match.edges[is_free]] = lost[match.stretch_of_edge[is_free]]
        is_found, paths = match.found.copy(), _Paths(graph, streets)
        for index, row in enumerate(lost.tolist()):
            if not is_found[index] and (
                path := paths.between(roads.ids[row, 1], roads.ids[row, 2], roads.figures[row, 0])
            ):
                row_of[path], is_found[index] = np.where(row_of[path] < 0, row, row_of[path]), True
        grades[lost[is_found]] = FOUND_AGAIN
    return row_of, grades


class _Paths:
    """Finds a road again that now lies on several ways."""

    def __init__(self, graph: RoadGraph, streets: Streets) -> None:
        self._streets, self._head_ids = streets, graph.node_id[streets.head]
        edges = np.flatnonzero(streets.is_driven)
        self._edges = edges[np.argsort(graph.node_id[streets.tail[edges]], kind="stable")]
        self._tail_ids = graph.node_id[streets.tail[self._edges]]

    def between(self, start: int, end: int, metres: float) -> list[int]:
        """The edges of the shortest way between two nodes, if that is about so long."""
        slack, settled = _SLACK_METRES + _SLACK_SHARE * metres, set[int]()
        queue: list[tuple[float, int, list[int]]] = [(0, start, [])]
        while queue and len(settled) < _MOST_JUNCTIONS:
            driven, node, path = heapq.heappop(queue)
            if driven > metres + slack or (node == end and path):
                return path if node == end and abs(driven - metres) <= slack else []
            if node not in settled:
                settled.add(node)
                for edge in self._edges[slice(*np.searchsorted(self._tail_ids, [node, node + 1]))].tolist():
                    heapq.heappush(queue, (driven + self._streets.metres[edge], self._head_ids[edge], [*path, edge]))
        return []
