"""What a driver sees at a junction beside the vehicle's own roads: closed ones, and places to turn round."""

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import offsets
from mapdisc_compiler.graph import ClosedArms, Mark, RoadGraph
from mapdisc_compiler.network.bearings import bearings_along
from mapdisc_compiler.sources.osm.extract import Ids, Nodes, Tags, Ways, decode_tags
from mapdisc_compiler.sources.osm.signs import _signs, is_service_road
from mapdisc_formats.disc.roads import Flag, RoadClass

# What looks like a road to a driver. Footways, cycleways and paths do not.
_LOOKS_LIKE = {
    **{kind.name.lower(): kind for kind in RoadClass if kind != RoadClass.FERRY},
    **dict.fromkeys(("road", "busway", "bus_guideway"), RoadClass.UNCLASSIFIED),
    "pedestrian": RoadClass.LIVING_STREET,
}
_MARKS = {mark.name.lower(): mark for mark in Mark}
_YARDS = ("parking_aisle", "parking", "driveway", "drive-through", "drive_through", "fuel", "yard")
_CLASS, _FLAGS, _ALONG, _AGAINST = range(4)


def closed_ways(ways: Ways, is_unused: NDArray[np.bool_], tag_sets: list[bytes]) -> tuple[Ways, Ids]:
    """Those of the unused ways that look like roads, and a row on the look of each."""
    rows = np.flatnonzero(is_unused)
    numbers, of_row = np.unique(ways.tags[rows], return_inverse=True)
    known = [_look(decode_tags(tag_sets[number])) for number in numbers.tolist()]
    looks = np.array(known, np.int64).reshape(-1, 4)[of_row]
    is_road = looks[:, _CLASS] >= 0
    return ways.take(rows[is_road]), looks[is_road]


def _look(tags: Tags) -> tuple[int, int, bool, bool]:
    """Its class or -1, its flags, and whether traffic goes along it and against it."""
    highway = tags.get("highway", "")
    highway = tags.get("construction", "") if highway == "construction" else highway
    road_class = _LOOKS_LIKE.get(highway.removesuffix("_link"))
    is_ring = tags.get("junction") in ("roundabout", "circular")
    # A pedestrian street on another level meets a road only by a slip of the map.
    if road_class is None or tags.get("area") == "yes" or (highway == "pedestrian" and "tunnel" in tags):
        return -1, 0, False, False
    flags = Flag.ROUNDABOUT * is_ring | Flag.LINK * highway.endswith("_link")
    flags |= Flag.MOTORWAY * (road_class == RoadClass.MOTORWAY) | Flag.SERVICE_ROAD * is_service_road(tags)
    oneway = tags.get("oneway", "yes" if is_ring or highway == "motorway" else "no")
    return road_class, flags, oneway not in ("-1", "reverse"), oneway not in ("yes", "1", "true")


def marks_of(nodes: Nodes, tag_sets: list[bytes]) -> NDArray[np.uint8]:
    """The Mark of each node, or 0."""
    return np.array([_MARKS.get(decode_tags(text).get("highway", ""), 0) for text in tag_sets], np.uint8)[nodes.tags]


def yards_among(set_numbers: Ids, tag_sets: list[bytes]) -> list[int]:
    """Which of the roads with these tag sets are parking aisles, drives and the like."""
    tags = (decode_tags(text) if b"service=" in text else {} for text in tag_sets)
    is_yard = np.array([each.get("highway") == "service" and each.get("service") in _YARDS for each in tags])
    yards: list[int] = np.flatnonzero(is_yard[set_numbers]).tolist()
    return yards


class ClosedWays:
    """The result of `closed_ways`, with the place of each of its points among the nodes."""

    def __init__(self, ways: Ways, looks: Ids, point_node: NDArray[np.int32], nodes: Nodes) -> None:
        self._ways, self._looks, self._nodes = ways, looks, nodes
        way = np.repeat(np.arange(len(ways.id), dtype=np.int32), ways.node_count)
        is_repeated = (np.diff(point_node, prepend=-1) == 0) & (np.diff(way, prepend=-1) == 0)
        kept = nodes.found[point_node] & ~is_repeated
        self._way, self._node = way[kept], point_node[kept]

    def worth_a_junction(self, ring_nodes: NDArray[np.int32]) -> NDArray[np.bool_]:
        """Per node: a closed street meets it, or any closed road on a roundabout, whose exits are counted."""
        is_met = np.zeros(len(self._nodes.id), np.bool_)
        is_met[np.intersect1d(self._node, ring_nodes)] = True
        is_met[self._node[self._looks[self._way, _CLASS] < RoadClass.SERVICE]] = True
        return is_met

    def arms(self, graph: RoadGraph, junction_node: NDArray[np.int32], sign_sets: list[bytes]) -> ClosedArms:
        """Those that leave the graph's junctions. Their names are added to its signs."""
        junction = np.full(len(self._nodes.id), -1, np.int32)
        junction[junction_node] = np.arange(len(junction_node))
        first = offsets(np.bincount(self._way, minlength=len(self._ways.id)))
        lat, lon = self._nodes.lat[self._node], self._nodes.lon[self._node]
        met = np.flatnonzero(junction[self._node] >= 0)
        sides = []
        for step, ends, side in (1, first[1:] - 1, _ALONG), (-1, first, _AGAINST):
            at = met[met != ends[self._way[met]]]
            way = self._way[at]
            start, end = ((lat[points], lon[points]) for points in (at, ends[way]))
            bearing = bearings_along(start, end, (lat, lon), at + step, abs(ends[way] - at) - 1, step)
            sides.append((junction[self._node[at]], bearing, way, self._looks[way, side] > 0))
        junctions, bearings, ways, leads_away = map(np.concatenate, zip(*sides, strict=True))
        looks, sign = self._looks[ways], _numbered_signs(graph, self._ways.signs[ways], sign_sets)
        road_class, flags = looks[:, _CLASS].astype(np.uint8), looks[:, _FLAGS].astype(np.uint32)
        return ClosedArms(junctions, bearings, road_class, flags, sign, leads_away).in_order()


def _numbered_signs(graph: RoadGraph, set_numbers: Ids, sign_sets: list[bytes]) -> NDArray[np.int32]:
    numbers = {signs: number for number, signs in enumerate(graph.signs)}
    used, of_arm = np.unique(set_numbers, return_inverse=True)
    signs = (_signs(decode_tags(sign_sets[number]), False) for number in used.tolist())
    found = np.array([numbers.setdefault(each, len(numbers)) for each in signs], np.int32)[of_arm]
    graph.signs = list(numbers)
    return found
