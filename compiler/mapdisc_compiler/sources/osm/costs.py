"""Gives edges their durations, flags and timed rules, from the styles of their ways and nodes."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler import geometry, locality, schedules
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import CLOSED, ONLY_FOR_ACCESS, Ban, RoadGraph, Rule
from mapdisc_compiler.sources.osm import conditions
from mapdisc_compiler.sources.osm.conditions import Timeline
from mapdisc_compiler.sources.osm.extract import Ids
from mapdisc_compiler.sources.osm.nodes import NodeStyle
from mapdisc_compiler.sources.osm.roads import Roads
from mapdisc_compiler.sources.osm.tags import Access
from mapdisc_compiler.sources.osm.ways import SHUT, Passage, WayStyle
from mapdisc_formats.disc.roads import UNITS_PER_METRE, UNITS_PER_SECOND, Flag, RoadClass

_FASTEST_CROSSING_KMH = 160


def add_costs(
    graph: RoadGraph,
    roads: Roads,
    styles: list[WayStyle],
    road_style: Ids,
    node_delays: NDArray[np.uint32],
    gates: Mapping[int, NodeStyle],
    findings: Findings,
) -> None:
    """An edge gets the best that it ever offers, and rules for the times when it is worse.

    `node_delays` has a row per node, with a column for each direction. `gates` are the junctions that are not always
    open to all.
    """
    timelines = [direction.passages for style in styles for direction in style.directions]
    edge_side = np.column_stack([2 * road_style, 2 * road_style + 1]).ravel()
    graph.road_class = np.array([style.road_class for style in styles], np.uint8)[road_style]
    graph.flags = np.array([side.flags for style in styles for side in style.directions], np.uint32)[edge_side]
    graph.flags |= locality.side_flags(graph.lat, graph.lon, graph.tail)
    edge_timeline = _pass_gates(graph, gates, timelines, edge_side)
    best = [max(timeline) for timeline in timelines]
    graph.flags[np.array([passage.access == Access.LOCAL for passage in best])[edge_timeline]] |= Flag.RESTRICTED.value

    driving = geometry.durations(np.repeat(graph.length, 2), np.array([passage.kmh for passage in best])[edge_timeline])
    graph.duration = driving + _delays(roads, node_delays)
    _time_whole_ways(graph, roads, styles, road_style, findings)
    graph.duration[driving == CLOSED] = CLOSED

    for edge in np.flatnonzero(np.array([len(timeline) > 1 for timeline in timelines])[edge_timeline]).tolist():
        graph.rules += _rules(graph, edge, timelines[edge_timeline[edge]], int(driving[edge]))


def _pass_gates(
    graph: RoadGraph, gates: Mapping[int, NodeStyle], timelines: list[Timeline[Passage]], of_edge: Ids
) -> Ids:
    """Ban passing a gate while it is shut, and keep through traffic off the edges that leave a private one.

    Appends the timelines of those edges, and returns the timeline of each edge.
    """
    of_edge = of_edge.copy()
    tails = graph.edge_tail
    leaving: dict[int, list[int]] = {}
    for edge in np.flatnonzero(np.isin(tails, list(gates))).tolist():
        leaving.setdefault(int(tails[edge]), []).append(edge)
    is_open = {
        edge: max(timelines[of_edge[edge]]) != SHUT for edges in leaving.values() for e in edges for edge in (e, e ^ 1)
    }
    for junction, edges in leaving.items():
        access = gates[junction].access
        if shut := access.get(Access.CLOSED):
            graph.bans += [
                Ban((a ^ 1, b), shut) for a in edges for b in edges if a != b and is_open[a ^ 1] and is_open[b]
            ]
        if Access.LOCAL not in access:
            continue
        private = access[Access.LOCAL] if Access.OPEN in access else schedules.ALWAYS
        for edge in edges:
            timelines.append(conditions.during(timelines[of_edge[edge]], private, _for_access_only))
            of_edge[edge] = len(timelines) - 1
    return of_edge


def _for_access_only(passage: Passage) -> Passage:
    return Passage(min(passage.access, Access.LOCAL), passage.kmh)


def _delays(roads: Roads, node_delays: NDArray[np.uint32]) -> NDArray[np.uint32]:
    """Per edge, the delays at its nodes; that of a junction falls to the edge that arrives."""
    first, last = roads.first_point[:-1], roads.first_point[1:] - 1
    delays = np.empty((len(first), 2), np.uint32)
    for side, departure in enumerate((first, last)):
        at_points = node_delays[roads.point_node, side]
        at_points[departure] = 0
        delays[:, side] = np.add.reduceat(at_points, first, dtype=np.uint32)
    return delays.ravel()


def _time_whole_ways(
    graph: RoadGraph, roads: Roads, styles: list[WayStyle], road_style: Ids, findings: Findings
) -> None:
    """Share out what holds for a way as a whole: a ferry's duration, or the wait at an alternating one-way."""
    special = np.array([bool(style.crossing_seconds or style.wait_seconds) for style in styles])[road_style]
    durations = graph.duration.reshape(-1, 2)
    for way in np.unique(roads.way[special]).tolist():
        first, stop = np.searchsorted(roads.way, np.array([way, way + 1], np.int32))
        style, length = styles[road_style[first]], graph.length[first:stop]
        source = [f"way/{graph.way_id[first]}"]
        if not style.crossing_seconds:
            durations[first:stop] += geometry.share_out(round(style.wait_seconds * UNITS_PER_SECOND), length)[:, None]
        elif roads.is_clipped[way]:
            findings.add("ignored", "duration of a ferry that is only partly in the file", source)
        elif length.sum() / UNITS_PER_METRE / style.crossing_seconds * 3.6 > _FASTEST_CROSSING_KMH:
            findings.add("ignored", "duration too short for the length of the ferry", source)
        else:
            durations[first:stop] = geometry.share_out(round(style.crossing_seconds * UNITS_PER_SECOND), length)[
                :, None
            ]


def _rules(graph: RoadGraph, edge: int, timeline: Timeline[Passage], driving: int) -> list[Rule]:
    """`driving` is the part of the edge's duration that depends on the speed."""
    best, usual = max(timeline), int(graph.duration[edge])
    rules = []
    for passage, schedule in sorted(timeline.items()):
        if passage.access < best.access:
            rules.append(Rule(edge, schedule, ONLY_FOR_ACCESS if passage.access else CLOSED))
        elif passage.kmh < best.kmh and graph.road_class[edge // 2] != RoadClass.FERRY:
            extra = int(geometry.durations(graph.length[edge // 2], passage.kmh)) - driving
            rules += [Rule(edge, schedule, usual + extra)] if extra else []
    return rules
