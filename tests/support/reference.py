"""A plain Dijkstra search on a map of random_maps.py. It shares no code with the product.

A search state is as many of the last edges driven as a ban could still ask about. A cost is a pair: how much of a
last resort the way is, and then tenths of a second or of a metre.
"""

import heapq
import math
from itertools import pairwise

from turning_reference import ENTERING_RESTRICTED, NEVER, TurningRules

SOMETIMES_CLOSED = 2**19
MOTORWAY_TENTHS = {"fastest": 10, "more-motorways": 7, "fewer-motorways": 15}


class Reference:
    def __init__(self, described, by="fastest", avoid=(), changed=None):
        """`changed(edge, start, end, duration)` may give another duration for part of an edge, or None to close it."""
        self.map, self.by, self.avoid, self.changed = described, by, set(avoid), changed
        self.arms = {}
        for edge in range(2 * len(described.roads)):
            self.arms.setdefault(described.ends(edge)[0], []).append(edge)
        self.bans = {}
        for edges, schedule in described.bans:
            self.bans.setdefault(edges, []).append(schedule)
        self.ban_beginnings = {edges[:end] for edges in self.bans for end in range(2, len(edges))}
        self.sometimes_closed = {edge for edge, _, duration in described.rules if not duration}
        self.ban_junctions = {described.ends(edge)[1] for edges, _ in described.bans for edge in edges[:-1]}
        self.turning = TurningRules(described, self.arms) if described.vehicle_length else None
        self.zone_rate = (8 if by == "shortest" else 0.5) if self.turning else 0
        if self.turning:
            self.ban_junctions |= {described.ends(before)[1] for before, _ in self.turning.listed}

    def bearing(self, edge):
        a, b = self.map.roads[edge // 2].points[:: -1 if edge % 2 else 1][:2]
        return round(math.atan2((b[1] - a[1]) * math.cos(math.radians(a[0] / 1e6)), b[0] - a[0]) * 128 / math.pi)

    def turn_duration(self, before, after):
        """None for a turn that cannot be made: without rules, a U-turn where one road simply goes on as another."""
        junction = self.map.ends(after)[0]
        if self.turning and self.turning.penalty(before, after) == NEVER:
            return None
        if self.turning and after == before ^ 1:
            return self.map.turn_costs[0]
        if len(self.arms[junction]) == 2 and junction not in self.ban_junctions:
            if after != before ^ 1:
                return 0
            if all(map(self.map.is_open, self.arms[junction])):
                return None
        return self.map.turn_costs[(self.bearing(after) - self.bearing(before ^ 1)) % 256]

    def step(self, history, edge, start=0.0, end=1.0):
        """(penalty, cost, duration, length) of turning onto part of an edge, or None if that is not allowed."""
        road, drive = self.map.roads[edge // 2], (*history, edge)
        turn = self.turn_duration(history[-1], edge) if history else 0
        bans = [schedule for first in range(len(history)) for schedule in self.bans.get(drive[first:], ())]
        if not self.map.is_open(edge) or turn is None or None in bans:
            return None
        duration, length = (round(x * end) - round(x * start) for x in (road.durations[edge % 2], road.length))
        if self.changed and (duration := self.changed(edge, start, end, duration)) is None:
            return None
        penalty = max(1, math.ceil(length / 10)) if road.tags & self.avoid else 0
        if history and "restricted" in road.tags - self.map.roads[history[-1] // 2].tags:
            penalty += ENTERING_RESTRICTED
        if history and self.turning:
            penalty += self.turning.penalty(history[-1], edge)
        in_zone = int(length * self.zone_rate) if "restricted" in road.tags else 0
        if bans or edge in self.sometimes_closed:
            penalty += SOMETIMES_CLOSED
        if self.by == "shortest":
            return penalty, length + in_zone, turn + duration, length
        tenths = MOTORWAY_TENTHS[self.by] if "motorway" in road.tags else 10
        return penalty, turn + (duration * tenths + 9) // 10 + in_zone, turn + duration, length

    def remembered(self, drive):
        while len(drive) > 1 and drive not in self.ban_beginnings:
            drive = drive[1:]
        return drive

    def best(self, start, end, first_edge=None):
        """The least (penalty, cost) between two places, or None. `first_edge` fixes the direction of the start."""
        queue, settled = [], set()

        def extend(so_far, history, edge, begin):
            stop = along(end, edge)
            for until, state in ((1.0, self.remembered((*history, edge))), (stop, ())):
                if until is not None and until >= begin and (step := self.step(history, edge, begin, until)):
                    heapq.heappush(queue, ((so_far[0] + step[0], so_far[1] + step[1]), state))

        for edge in (2 * start.road, 2 * start.road + 1) if first_edge is None else (first_edge,):
            extend((0, 0), (), edge, along(start, edge))
        while queue:
            so_far, history = heapq.heappop(queue)
            if not history:
                return so_far
            if history not in settled:
                settled.add(history)
                for edge in self.arms[self.map.ends(history[-1])[1]]:
                    extend(so_far, history, edge, 0.0)
        return None

    def edges_of(self, coordinates, start, end):
        """The edges along a route's geometry. Fails unless it runs on connected roads from start to end."""
        points = [(round(lat * 1e6), round(lon * 1e6)) for lat, lon in coordinates]
        for point, place in ((points[0], start), (points[-1], end)):
            assert math.dist(point, [degrees * 1e6 for degrees in place.point]) < 1
        lines = {
            edge: self.map.roads[edge // 2].points[:: -1 if edge % 2 else 1] for edge in range(2 * len(self.map.roads))
        }
        stops = [index for index, point in enumerate(points) if point in self.map.junctions]
        if not stops:
            assert start.road == end.road
            return [2 * start.road + (end.fraction < start.fraction)]
        by_line = {tuple(line): edge for edge, line in lines.items()}
        lead, tail = points[1 : stops[0] + 1], points[stops[-1] : -1]

        def partial(place, known, is_first):
            """A loop's two edges can end alike; the geometry next to the place tells them apart."""
            fits = []
            for edge in (2 * place.road, 2 * place.road + 1):
                line = lines[edge][::-1] if is_first else lines[edge]
                if line[: len(known)] == known and len(known) < len(line):
                    a, b, at = line[len(known) - 1], line[len(known)], [degrees * 1e6 for degrees in place.point]
                    fits.append((math.dist(a, at) + math.dist(at, b) - math.dist(a, b), edge))
            assert min(fits)[0] < 0.01
            return min(fits)[1]

        middle = [by_line[tuple(points[a : b + 1])] for a, b in pairwise(stops)]
        return [partial(start, lead[::-1], True), *middle, partial(end, tail, False)]

    def total(self, edges, start, end):
        """(penalty, cost, duration, length) of a given way. Fails unless it is legal."""
        steps = []
        for index, edge in enumerate(edges):
            begin = along(start, edge) if index == 0 else 0.0
            until = along(end, edge) if index == len(edges) - 1 else 1.0
            steps.append(self.step(tuple(edges[max(0, index - 3) : index]), edge, begin, until))
            assert steps[-1] is not None, f"edge {edge} cannot be driven there"
        return tuple(map(sum, zip(*steps, strict=True)))


def along(place, edge):
    """A place's fraction of an edge, or None if it is on another road."""
    if edge // 2 != place.road:
        return None
    return 1 - place.fraction if edge % 2 else place.fraction
