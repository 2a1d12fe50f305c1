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
    node_styles: list[NodeStyle],
    node_style: Ids,
    gates: Mapping[int, NodeStyle],
    findings: Findings,
) -> None:
    """An edge gets the best that it ever offers, and rules for the times when it is worse.

    `gates` are the junctions that are not always open to all.
    """
    timelines = [direction.passages for style in styles for direction in style.directions]
    edge_side = np.column_stack([2 * road_style, 2 * road_style + 1]).ravel()
    graph.road_class = np.array([style.road_class for style in styles], np.uint8)[road_style]
    graph.flags = np.array([side.flags for style in styles for side in style.directions], np.uint32)[edge_side]
    sides = locality.side_flags(graph.lat, graph.lon, graph.tail, graph.left_hand)
    stated = np.array([-1 if style.keeps_left is None else style.keeps_left for style in styles])[edge_side // 2]
    graph.flags |= np.where(stated < 0, sides, stated * Flag.LEFT_HAND.value).astype(np.uint32)
    at_nodes = _met(np.bitwise_or, roads, np.array([style.flags for style in node_styles], np.uint32), node_style)
    is_free = np.array([side.is_toll_free for style in styles for side in style.directions])[edge_side]
    at_nodes[is_free] &= ~np.uint32(Flag.TOLL)
    graph.flags |= at_nodes
    is_private = np.array([max(each).access == Access.LOCAL for each in timelines])[edge_side]
    is_private &= ~np.array([style.admits_passengers for style in styles])[edge_side // 2]
    is_private |= np.isin(graph.edge_tail, [at for at, gate in gates.items() if _is_private(gate)])
    edge_timeline = _pass_gates(graph, gates, timelines, edge_side)
    best = [max(timeline) for timeline in timelines]
    is_local = np.array([passage.access == Access.LOCAL for passage in best])[edge_timeline]
    graph.flags[is_local] |= Flag.RESTRICTED.value
    graph.flags[is_local & is_private] |= Flag.PRIVATE.value
    graph.limit = np.array([round(passage.limit) for passage in best], np.uint8)[edge_timeline]

    driving = geometry.durations(np.repeat(graph.length, 2), np.array([passage.kmh for passage in best])[edge_timeline])
    delays = np.rint(np.array([style.delays for style in node_styles]) * UNITS_PER_SECOND).astype(np.uint32)
    graph.duration = driving + _met(np.add, roads, delays, node_style)
    graph.halts = graph.duration > driving
    _time_whole_ways(graph, roads, styles, road_style, findings)
    graph.duration[driving == CLOSED] = CLOSED

    for edge in np.flatnonzero(np.array([len(timeline) > 1 for timeline in timelines])[edge_timeline]).tolist():
        timeline = timelines[edge_timeline[edge]]
        graph.rules += _rules(graph, edge, timeline, int(driving[edge]))
        limits = ((round(passage.limit), times) for passage, times in sorted(timeline.items()) if passage.access)
        graph.timed_limits += [(edge, times, limit) for limit, times in limits if limit != graph.limit[edge]]


def _is_private(gate: NodeStyle) -> bool:
    return Access.LOCAL in gate.access and not gate.admits_passengers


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
    return passage._replace(access=min(passage.access, Access.LOCAL))


def _met(combine: np.ufunc, roads: Roads, values: NDArray[np.uint32], node_style: Ids) -> NDArray[np.uint32]:
    """Per edge, the values of its nodes combined; that of a junction falls to the edge that arrives.

    `values` has a row for each style of node, with a column for each direction.
    """
    first, last = roads.first_point[:-1], roads.first_point[1:] - 1
    met, point_style = np.empty((len(first), 2), np.uint32), node_style[roads.point_node]
    for side, departure in enumerate((first, last)):
        at_points = values[:, side][point_style]
        at_points[departure] = 0
        met[:, side] = combine.reduceat(at_points, first, dtype=np.uint32)
    return met.ravel()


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
