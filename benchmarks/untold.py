"""Finds the turns of a route that a driver must be told of and is not.

It shares nothing with guidance: junctions come from the OpenStreetMap file, with every road that a driver sees whatever
its access, and of a route only the coordinates and the steps are read.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

import osmium

STREETS = {
    *("motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "living_street"),
    *("road", "busway", "pedestrian"),
}
LESSER = {"service", "track"}  # they count only as the road driven
SIGHTS = 10, 20  # metres along an arm at which its direction is taken; what is a turn at only one is a kink
CROSSING, SLIP_LANE = 60, 150  # metres for which a step stands for the turns after it
SILENT = {"depart", "arrive"}


class Arm(NamedTuple):
    next_point: tuple[int, int]
    bearings: list[float]
    is_street: bool
    leads_away: bool
    is_one_way: bool
    is_ring: bool
    line: list[tuple[int, int]]


class Streets:
    """The arms at each node of a map, by its position in millionths of a degree."""

    def __init__(self, osm):
        self._ways_at = defaultdict(list)
        for way in osmium.FileProcessor(osm).with_locations().with_filter(osmium.filter.KeyFilter("highway")):
            kind = way.tags["highway"].removesuffix("_link")
            if way.is_way() and kind in STREETS | LESSER and way.tags.get("area") != "yes":
                points = [(_rounded(node.y), _rounded(node.x)) for node in way.nodes if node.location.valid()]
                points = [point for point, _ in groupby(points)]
                is_ring = way.tags.get("junction") in ("roundabout", "circular")
                oneway = way.tags.get("oneway", "yes" if is_ring or kind == "motorway" else "no")
                for index, point in enumerate(points):
                    self._ways_at[point].append((points, index, kind in STREETS, oneway, is_ring))

    def arms(self, point):
        found = []
        for points, index, is_street, oneway, is_ring in self._ways_at.get(point, ()):
            for line, wrong_way in (points[index:], "-1"), (points[index::-1], "yes"):
                if len(line) > 1:
                    looks = is_street, oneway != wrong_way, oneway in ("yes", "-1"), is_ring
                    found.append(Arm(line[1], _bearings(line), *looks, line))
        return found


def untold_turns(streets, route):
    """The kind and the (lat, lon) of each."""
    return [(kind, point) for kind, point, is_told in turns(streets, route) if not is_told]


def turns(streets, route):
    """The kind and the (lat, lon) of each turn that needs a step, and whether it has one."""
    line = [(round(lat * 1e6), round(lon * 1e6)) for lat, lon in route.coordinates]
    along = [0, *accumulate(metres(a, b) for a, b in pairwise(line))]
    stepped = {(round(s.location[0] * 1e6), round(s.location[1] * 1e6)) for s in route.steps if s.type not in SILENT}
    # A route may start on a roundabout that is only drawn as one.
    leaves_ring = route.steps[0].distance if route.steps[1].type == "exit roundabout" else 0
    last_step, reach = -math.inf, CROSSING
    for index, point in enumerate(line[1:-1], 1):
        arms = streets.arms(point)
        back, taken = (next((arm for arm in arms if arm.next_point == line[index + i]), None) for i in (-1, 1))
        if point in stepped:
            last_step, reach = along[index], SLIP_LANE if taken and taken.is_one_way else CROSSING
        if not back or not taken or back.is_ring or min(along[index], along[-1] - along[index]) < 2:
            continue
        ahead = set(line[index + 1 : index + 40])
        others = [arm for arm in arms if arm.is_street and arm is not back and arm is not taken]
        if not others and back is not taken:
            continue
        # The ways may bend or end elsewhere than the route does.
        driven = back._replace(bearings=_bearings(line[index::-1])), taken._replace(bearings=_bearings(line[index:]))
        kinds = [kind_of_turn(*driven, others, ahead, sight) for sight in range(len(SIGHTS))]
        if all(kinds) and along[index] > leaves_ring:
            # A turn that lies nearer than the first sight is seen from here too.
            is_next = not stepped.isdisjoint(line[index : bisect_right(along, along[index] + SIGHTS[0])])
            is_told = point in stepped if back is taken else is_next or along[index] - last_step <= reach
            yield kinds[0], (point[0] / 1e6, point[1] / 1e6), is_told


def kind_of_turn(back, taken, others, ahead, sight):
    """`ahead` are the next points of the route: an arm that runs into them only goes round an island."""
    if back.next_point == taken.next_point:
        return "turning round"
    turn = _angle(back, taken, sight)
    for arm in others:
        angle = _angle(back, arm, sight)
        if abs(turn) > 55:
            if abs(angle) <= 30:
                return "a road goes straight on"
            if angle * turn < 0 and 55 < abs(angle) <= 125:
                return "T"
        elif arm.leads_away and ahead.isdisjoint(arm.line):
            if abs(turn) > 30 and abs(angle) <= 15:
                return "bend past a road"
            if abs(turn) > 15 and angle * turn < 0 and abs(angle) <= abs(turn) + 5:
                return "Y"
    return None


def _bearings(line):
    return [bearing(line[0], next((p for p in line if metres(line[0], p) >= far), line[-1])) for far in SIGHTS]


def _angle(back, arm, sight):
    return (arm.bearings[sight] - back.bearings[sight]) % 360 - 180


def _rounded(ten_millionths):
    return int(math.copysign((abs(ten_millionths) + 5) // 10, ten_millionths))


def _offset(a, b):
    return (b[1] - a[1]) * math.cos(math.radians(a[0] / 1e6)), b[0] - a[0]


def metres(a, b):
    return math.hypot(*_offset(a, b)) * 0.111195


def bearing(a, b):
    return math.degrees(math.atan2(*_offset(a, b))) % 360
