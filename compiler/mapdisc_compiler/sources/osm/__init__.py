"""OpenStreetMap files into the road graph. Each distinct set of tags is interpreted once."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler import locality
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import Mark, RoadGraph
from mapdisc_compiler.sources.osm import signs
from mapdisc_compiler.sources.osm._opl import TagSets
from mapdisc_compiler.sources.osm.arms import ClosedWays, closed_ways, marks_of
from mapdisc_compiler.sources.osm.bans import add_bans
from mapdisc_compiler.sources.osm.costs import add_costs
from mapdisc_compiler.sources.osm.extract import Extracts, Ids, Nodes, Relation, Tags, decode_tags, locate
from mapdisc_compiler.sources.osm.files import OsmFile
from mapdisc_compiler.sources.osm.nodes import NodeRules, NodeStyle
from mapdisc_compiler.sources.osm.restrictions import Restriction, parse_restriction, relation_types
from mapdisc_compiler.sources.osm.roads import Roads, cut_ways
from mapdisc_compiler.sources.osm.tags import Access, Problems, printable, report
from mapdisc_compiler.sources.osm.ways import WayRules
from mapdisc_compiler.vehicle import Vehicle
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE, UNITS_PER_SECOND, Flag
from mapdisc_formats.errors import InputError

Style = TypeVar("Style")


def read_osm(
    files: Sequence[OsmFile], vehicle: Vehicle, findings: Findings, progress: Callable[[str], None]
) -> RoadGraph:
    extracts = Extracts(files, findings)
    way_rules, node_rules = WayRules(vehicle), NodeRules(vehicle)
    way_sets, node_sets = TagSets(way_rules.relevant_keys()), TagSets(node_rules.relevant_keys())
    sign_sets = TagSets(signs.KEYS)
    no_roads = InputError(f"no roads for this vehicle in {', '.join(str(file.path) for file in files)}")

    progress("reading ways")
    ways, relations = extracts.ways(way_sets, sign_sets, relation_types(vehicle))
    known_ways = ways.id
    styles, way_style = _interpret("way", ways.id, ways.tags, way_sets, way_rules.style, findings)
    closed, looks = closed_ways(ways, way_style < 0, way_sets.texts)
    ways, way_style = ways.take(np.flatnonzero(way_style >= 0)), way_style[way_style >= 0]
    if not len(ways.nodes):
        raise no_roads
    restrictions = _restrictions(relations, vehicle, findings)

    progress("reading nodes")
    node_ids, way_nodes = _distinct(np.concatenate([ways.nodes, closed.nodes]))
    nodes = extracts.nodes(node_ids, node_sets)
    way_nodes = _joined_at_date_line(way_nodes, nodes, findings)
    way_nodes, closed_nodes = np.split(way_nodes, [len(ways.nodes)])
    node_styles, node_style = _interpret("node", nodes.id, nodes.tags, node_sets, node_rules.style, findings)

    progress("building roads")
    is_blocked = np.array([set(style.access) == {Access.CLOSED} for style in node_styles])[node_style]
    is_gate = np.array([set(style.access) != {Access.OPEN} for style in node_styles])[node_style] & ~is_blocked
    is_exit = np.array([bool(style.exit_ref or style.exit_to) for style in node_styles])[node_style]
    seen, marks = ClosedWays(closed, looks, closed_nodes, nodes), marks_of(nodes, node_sets.texts)
    on_ring = np.array([bool(style.directions[0].flags & Flag.ROUNDABOUT) for style in styles])[way_style]
    must_cut = is_gate | (marks > 0) | seen.worth_a_junction(way_nodes[np.repeat(on_ring, ways.node_count)])
    vias = locate(nodes.id, np.array([r.via_node for r in restrictions if r.via_node is not None], np.int64))
    must_cut[vias[vias >= 0]] = True
    graph, roads = cut_ways(ways, way_nodes, nodes, must_cut, is_blocked, findings)
    if not len(graph.tail):
        raise InputError(f"{no_roads}: the nodes of its ways are missing")

    delays = np.rint(np.array([style.delays for style in node_styles]) * UNITS_PER_SECOND).astype(np.uint32)
    gates, exits = (_at_junctions(roads, marked, node_styles, node_style) for marked in (is_gate, is_exit))
    add_costs(graph, roads, styles, way_style[roads.way], delays[node_style], gates, findings)
    signs.add_signs(graph, ways.signs[roads.way], sign_sets.texts, exits)
    signs.add_looks(graph, ways.tags[roads.way], way_sets.texts)
    graph.closed_arms = seen.arms(graph, roads.junction_node, sign_sets.texts)
    graph.marks = {
        at: Mark(marks[roads.junction_node[at]]) for at in np.flatnonzero(marks[roads.junction_node]).tolist()
    }
    add_bans(graph, restrictions, known_ways, findings)
    graph.left_hand = locality.drives_on_left(*locality.middle(graph.lat, graph.lon))
    graph.turn_costs = vehicle.turn_costs(graph.left_hand)
    graph.attribution = printable("; ".join(sorted({file.attribution for file in files})))
    return graph


def _distinct(ids: Ids) -> tuple[Ids, NDArray[np.int32]]:
    """As `np.unique` with its inverse, in half the memory."""
    order = np.argsort(ids)
    ascending = ids[order]
    is_new = np.concatenate([[True], ascending[1:] != ascending[:-1]])
    places = np.empty(len(ids), np.int32)
    places[order] = np.cumsum(is_new, dtype=np.int32) - 1
    return ascending[is_new], places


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


def _interpret(
    element: str,
    ids: Ids,
    set_numbers: NDArray[np.integer],
    sets: TagSets,
    interpret: Callable[[Tags, Problems], Style | None],
    findings: Findings,
) -> tuple[list[Style], Ids]:
    """The styles of the tag sets in use, and for each object the number of its style, or -1."""
    texts = sets.texts
    styles: list[Style] = []
    style_of_set = np.full(len(texts), -1)
    troubled: dict[int, Problems] = {}
    for number in np.flatnonzero(np.bincount(set_numbers)).tolist():
        problems: Problems = set()
        if (style := interpret(decode_tags(texts[number]), problems)) is not None:
            style_of_set[number] = len(styles)
            styles.append(style)
        if problems:
            troubled[number] = problems
    for row in np.flatnonzero(np.isin(set_numbers, list(troubled))).tolist():
        report(findings, troubled[set_numbers[row]], f"{element}/{ids[row]}")
    return styles, style_of_set[set_numbers]


def _restrictions(relations: list[Relation], vehicle: Vehicle, findings: Findings) -> list[Restriction]:
    restrictions = []
    for relation in relations:
        problems: Problems = set()
        if restriction := parse_restriction(relation, vehicle, problems):
            restrictions.append(restriction)
        report(findings, problems, f"relation/{relation.id}")
    return restrictions


def _at_junctions(
    roads: Roads, marked: NDArray[np.bool_], styles: list[NodeStyle], of_node: Ids
) -> dict[int, NodeStyle]:
    junctions = np.flatnonzero(marked[roads.junction_node]).tolist()
    return {junction: styles[of_node[roads.junction_node[junction]]] for junction in junctions}
