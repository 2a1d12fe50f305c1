"""OpenStreetMap files into the road graph. Each distinct set of tags is interpreted once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler import locality
from mapdisc_compiler.arrays import locate
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import Mark, RoadGraph
from mapdisc_compiler.origin import Origin
from mapdisc_compiler.sources.osm import ferries, signs
from mapdisc_compiler.sources.osm._opl import TagSets
from mapdisc_compiler.sources.osm.arms import ClosedWays, closed_ways, marks_of, yards_among
from mapdisc_compiler.sources.osm.bans import add_bans
from mapdisc_compiler.sources.osm.costs import add_costs
from mapdisc_compiler.sources.osm.extract import Extracts, Ids, Nodes, Relation, decode_tags
from mapdisc_compiler.sources.osm.nodes import NodeRules, NodeStyle
from mapdisc_compiler.sources.osm.objects import distinct_with_places
from mapdisc_compiler.sources.osm.overpass import MADE_UP_IDS
from mapdisc_compiler.sources.osm.restrictions import Restriction, parse_restriction, relation_types
from mapdisc_compiler.sources.osm.roads import Roads, cut_ways
from mapdisc_compiler.sources.osm.styles import Judge, interpreter
from mapdisc_compiler.sources.osm.tags import Access, Problems, report
from mapdisc_compiler.sources.osm.ways import WayRules
from mapdisc_compiler.sources.segment_speeds import SegmentSpeeds
from mapdisc_compiler.vehicle import Vehicle
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE, Flag

Listener = Callable[[Extracts, Ids], Callable[[Ids, Nodes], None]]
"""Is given the files and the ways that may be roads, in time to want nodes from the one pass over those.

What it returns is given the ways that are roads, and the nodes of all that might have been.
"""


def read_osm(
    extracts: Extracts,
    vehicle: Vehicle,
    findings: Findings,
    progress: Callable[[str], None],
    timezone: str | None = None,
    speeds: SegmentSpeeds | None = None,
    listen: Listener | None = None,
    left_hand: bool | None = None,
) -> RoadGraph | None:
    """None without roads. `left_hand` is the usual side of the map that the extracts are a tile of."""
    way_rules, node_rules = WayRules(vehicle), NodeRules(vehicle)
    way_sets, node_sets = TagSets(way_rules.relevant_keys()), TagSets(node_rules.relevant_keys())
    sign_sets = TagSets(signs.KEYS)

    progress("reading ways")
    ways, relations = extracts.ways(way_sets, sign_sets, [*relation_types(vehicle), *ferries.RELATIONS])
    ways, relations = ferries.with_lines(extracts, ways, relations, way_sets, sign_sets)
    known_ways = ways.id
    may_serve = np.array([way_rules.may_serve(decode_tags(text)) for text in way_sets.texts])[ways.tags]
    may_serve |= np.isin(ways.id, closed_ways(ways, ~may_serve, way_sets.texts)[0].id)
    ways = ways.take(np.flatnonzero(may_serve))
    heard = listen(extracts, ways.id) if listen else None

    progress("reading nodes")
    node_ids, way_nodes = distinct_with_places(ways.nodes)
    nodes = extracts.nodes(node_ids, node_sets)
    way_nodes = _joined_at_date_line(way_nodes, nodes, findings)
    setting = locality.Setting(extracts.date.date() if extracts.date else locality.UNDATED, timezone)
    judge = Judge(setting, ways, way_nodes, nodes, findings)
    styles, way_style = judge.ways(way_sets.texts, interpreter("way", vehicle, way_rules.style))
    closed, looks = closed_ways(ways, way_style < 0, way_sets.texts)
    closed_nodes = way_nodes[np.repeat(np.isin(ways.id, closed.id), ways.node_count)]
    way_nodes = way_nodes[np.repeat(way_style >= 0, ways.node_count)]
    ways, way_style = ways.take(np.flatnonzero(way_style >= 0)), way_style[way_style >= 0]
    if heard:
        heard(ways.id, nodes)
    node_styles, node_style = judge.nodes(node_sets.texts, interpreter("node", vehicle, node_rules.style))
    restrictions = _restrictions(relations, vehicle, judge, findings)

    progress("building roads")
    is_blocked = np.array([set(style.access) == {Access.CLOSED} for style in node_styles])[node_style]
    is_gate = np.array([set(style.access) != {Access.OPEN} for style in node_styles])[node_style] & ~is_blocked
    is_exit = np.array([bool(style.exit_ref or style.exit_to) for style in node_styles])[node_style]
    seen, marks = ClosedWays(closed, looks, closed_nodes, nodes), marks_of(nodes, node_sets.texts)
    on_ring = np.array([style.directions[0].flags & Flag.ROUNDABOUT for style in styles], np.bool_)[way_style]
    must_cut = is_gate | (marks > 0) | seen.worth_a_junction(way_nodes[np.repeat(on_ring, ways.node_count)])
    vias = locate(nodes.id, np.array([r.via_node for r in restrictions if r.via_node is not None], np.int64))
    must_cut[vias[vias >= 0]] = True
    if speeds:
        must_cut[way_nodes[speeds.changes(ways.nodes)]] = True
    graph, roads = cut_ways(ways, way_nodes, nodes, must_cut, is_blocked, findings)
    if not len(graph.tail):
        add_bans(graph, restrictions, known_ways, findings)  # for its findings
        return None
    graph.left_hand = (
        locality.drives_on_left(*locality.middle(graph.lat, graph.lon)) if left_hand is None else left_hand
    )

    gates, exits = (_at_junctions(roads, marked, node_styles, node_style) for marked in (is_gate, is_exit))
    add_costs(graph, roads, styles, way_style[roads.way], node_styles, node_style, gates, findings)
    signs.add_signs(graph, ways.signs[roads.way], sign_sets.texts, exits)
    signs.add_looks(graph, ways.tags[roads.way], way_sets.texts)
    graph.closed_arms = seen.arms(graph, roads.junction_node, sign_sets.texts)
    graph.marks = {
        at: Mark(marks[roads.junction_node[at]]) for at in np.flatnonzero(marks[roads.junction_node]).tolist()
    }
    graph.yards, graph.vehicle_length = yards_among(ways.tags[roads.way], way_sets.texts), vehicle.dimensions["length"]
    add_bans(graph, restrictions, known_ways, findings)
    graph.calendar_until = setting.calendar[-1]
    graph.turn_costs = vehicle.turn_costs(graph.left_hand)
    if speeds:
        speeds.apply_to_ways(graph, np.array([style.delays for style in node_styles])[node_style[roads.point_node]])
    graph.origin = Origin(extracts.date, MADE_UP_IDS + 1)
    return graph


def _joined_at_date_line(way_nodes: NDArray[np.int32], nodes: Nodes, findings: Findings) -> NDArray[np.int32]:
    """Mappers end a road at longitude 180 and go on from another node at -180. Those two are one junction."""
    east, west = (np.flatnonzero(nodes.lon == side * 180 * UNITS_PER_DEGREE).tolist() for side in (1, -1))
    by_lat = {nodes.lat[node]: node for node in east}
    twins = {node: by_lat[nodes.lat[node]] for node in west if nodes.lat[node] in by_lat}
    if not twins:
        return way_nodes
    findings.add("repaired", "road is split at longitude 180: joined", (f"node/{nodes.id[node]}" for node in twins))
    renumbered = np.arange(len(nodes.id), dtype=np.int32)
    renumbered[list(twins)] = list(twins.values())
    return renumbered[way_nodes]


def _restrictions(relations: list[Relation], vehicle: Vehicle, judge: Judge, findings: Findings) -> list[Restriction]:
    restrictions = []
    for relation in relations:
        problems: Problems = set()
        if restriction := parse_restriction(relation, vehicle, problems, judge.place_of(relation)):
            restrictions.append(restriction)
        report(findings, problems, f"relation/{relation.id}")
    return restrictions


def _at_junctions(
    roads: Roads, marked: NDArray[np.bool_], styles: list[NodeStyle], of_node: Ids
) -> dict[int, NodeStyle]:
    junctions = np.flatnonzero(marked[roads.junction_node]).tolist()
    return {junction: styles[of_node[roads.junction_node[junction]]] for junction in junctions}
