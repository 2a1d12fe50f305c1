"""Finds where a route turns on the spot, and where it breaks or dodges a ban.

It shares nothing with the compiler: roads and restrictions come from the OpenStreetMap file, and of a route only the
coordinates are read.
"""

from collections import defaultdict
from itertools import accumulate, pairwise
from typing import NamedTuple

import osmium

from untold import LESSER, STREETS, bearing, metres
from untold import _rounded as rounded

NEAR = 200  # metres before and after a ban's junction
LONGEST_DODGE, INSIDE_A_JUNCTION = 300, 120  # metres from the one road to the other
HAIRPIN = 155  # degrees
PLACES = {"turning_circle", "turning_loop", "mini_roundabout"}
CLOSING = {"no", "private", "destination", "customers", "delivery", "permit", "agricultural", "forestry"}


class Way(NamedTuple):
    nodes: list[int]
    points: list[tuple[int, int]]
    kind: str
    is_ring: bool
    is_public: bool


class Ban(NamedTuple):
    relation: int
    leaving: set  # the steps along the road that it bans, away from its junction
    inner: set  # the points of its via


class Rules:
    """A map's roads and lasting restrictions. `mode` is motorcar or hgv."""

    def __init__(self, osm, mode):
        self.ways, self.way_of, self.places, self.barriers, self.bans = {}, {}, set(), set(), defaultdict(list)
        self._ways_at, relations = defaultdict(list), []
        for item in osmium.FileProcessor(osm).with_locations().with_filter(osmium.filter.EmptyTagFilter()):
            tags = item.tags
            if item.is_node():
                point = rounded(item.location.y), rounded(item.location.x)
                self.places.update([point] if tags.get("highway") in PLACES else [])
                self.barriers.update([point] if "barrier" in tags else [])
            elif item.is_way() and tags.get("highway", "").removesuffix("_link") in STREETS | LESSER:
                self._add_way(item, mode)
            elif item.is_relation() and (value := tags.get(f"restriction:{mode}", tags.get("restriction"))):
                is_lasting = not any(key in tags for key in ("restriction:conditional", "hour_on", "day_on", "time"))
                if is_lasting and mode not in tags.get("except", "") and not value.endswith("_on_red"):
                    relations.append((item.id, value, [(each.role, each.type, each.ref) for each in item.members]))
        for relation in relations:
            self._add_restriction(*relation)

    def _add_way(self, item, mode):
        tags, nodes = item.tags, [node for node in item.nodes if node.location.valid()]
        access = next((tags[key] for key in (mode, "motor_vehicle", "vehicle", "access") if key in tags), "yes")
        is_public = access not in CLOSING and tags["highway"] not in {*LESSER, "pedestrian", "busway"}
        points = [(rounded(node.y), rounded(node.x)) for node in nodes]
        is_ring = tags.get("junction") in ("roundabout", "circular")
        way = self.ways[item.id] = Way([node.ref for node in nodes], points, tags["highway"], is_ring, is_public)
        for a, b in pairwise(points):
            self.way_of[a, b] = self.way_of[b, a] = way
            self._ways_at[a].append(way)
            self._ways_at[b].append(way)

    def _add_restriction(self, number, value, members):
        def ways(role):
            return [self.ways.get(ref) for said, kind, ref in members if (said, kind) == (role, "w")]

        froms, vias, tos = map(ways, ("from", "via", "to"))
        if len(froms) != 1 or len(tos) != 1 or not all(way and way.points for way in (*froms, *vias, *tos)):
            return
        nodes = {ref for *member, ref in members if member == ["via", "n"]} | {n for way in vias for n in way.nodes}
        inner = {point for way in (*froms, *vias) for n, point in zip(*way[:2], strict=True) if n in nodes}
        if value.startswith("only") and not vias:
            tos = [way for point in inner for way in self._ways_at[point] if way is not tos[0]]
        elif not value.startswith("no"):
            return
        for to in tos:
            ban = Ban(number, set(_steps_from(to, inner)), inner)
            for a, b in _steps_from(froms[0], inner):
                self.bans[b, a].append(ban)

    def is_room_to_turn(self, point, is_long):
        """A turning circle or the like, or for a car the end of a street."""
        streets = sum(way.is_public for way in self._ways_at[point])
        return point in self.places or (not is_long and (streets == 1 or point in self.barriers))


def _steps_from(way, points):
    """The first steps of a way from its end at one of these points."""
    lines = [line for line in (way.points, way.points[::-1]) if line[0] in points]
    driven = 0
    for a, b in pairwise(lines[0] if len(lines) == 1 else ()):
        if driven < NEAR:
            yield a, b
        driven += metres(a, b)


def _line(route):
    return [(round(lat * 1e6), round(lon * 1e6)) for lat, lon in route.coordinates]


def turns_back(rules, route, is_long):
    """The (lat, lon) of each place where it turns back along its road, and whether there is room for that."""
    line = _line(route)
    turns = [b for a, b, c in zip(line, line[1:], line[2:], strict=False) if _turns_back(rules, a, b, c)]
    return [((lat / 1e6, lon / 1e6), rules.is_room_to_turn((lat, lon), is_long)) for lat, lon in turns]


def _turns_back(rules, a, b, c):
    """A route's ends lie between the points of a road."""
    is_end = (a, b) not in rules.way_of or (b, c) not in rules.way_of
    return a == c or (is_end and min(metres(a, b), metres(b, c)) > 3 and _deflection(a, b, c) > 178)


def _deflection(a, b, c):
    return abs((bearing(b, c) - bearing(a, b) + 180) % 360 - 180)


def dodged_bans(rules, route):
    """The relation, the trick and the (lat, lon) of each."""
    line = _line(route)
    steps = list(pairwise(line))
    along, found = [0, *accumulate(metres(*step) for step in steps)], {}
    for first, step in enumerate(steps):
        for ban in rules.bans.get(step, ()):
            for last in range(first + 1, len(steps)):
                if along[last] - along[first + 1] > LONGEST_DODGE or ban in rules.bans.get(steps[last], ()):
                    break
                if steps[last] in ban.leaving:
                    if trick := _trick(rules, ban, line[first : last + 2], along[last] - along[first + 1]):
                        found[ban.relation] = ban.relation, trick, (step[1][0] / 1e6, step[1][1] / 1e6)
                    break
    return list(found.values())


def _trick(rules, ban, line, length):
    """How a line gets from the one road of a ban to the other, unless it is by fair means."""
    between, ways = line[1:-1], [rules.way_of.get(step) for step in pairwise(line)]
    if ban.inner.issuperset(between):
        return "broken"
    if None in ways or any(way.is_ring for way in ways[1:-1]) or rules.places.intersection(between):
        return None
    if any(way.kind == "service" for way in ways[1:-1]) and ways[0].kind != "service" != ways[-1].kind:
        return "through a yard"
    for (a, b, c), pair in zip(zip(line, between, line[2:], strict=False), pairwise(ways), strict=True):
        if a == c:
            return None if rules.is_room_to_turn(b, is_long=False) else "turning on the spot"
        if _deflection(a, b, c) > HAIRPIN and any(way.kind.endswith("_link") for way in pair):
            return "hairpin on a slip road"
    return "round the junction" if length <= INSIDE_A_JUNCTION and len(set(between)) < len(between) else None
