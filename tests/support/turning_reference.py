"""Where one may turn round on a map of random_maps.py, by docs/turning.md. It shares no code with the product.

The junctions of those maps lie over 100 m apart, so the rules on islands, medians and the inside of junctions are left
to tests on drawings.
"""

import heapq
import math

ON_THE_SPOT, IN_A_YARD, ENTERING_RESTRICTED = 32, 128, 2**21
NEVER = math.inf


class TurningRules:
    def __init__(self, described, arms):
        self.map, self.arms, self.is_long = described, arms, described.vehicle_length > 7.5
        self.banned = {edges for edges, when in described.bans if when is None}
        self.with_bans = {self.head(edge) for edges, _ in described.bans for edge in edges[:-1]}
        self.near_bans = self._within(2000, {junction for junction in self.with_bans if len(arms[junction]) > 2})
        self.at = {junction: self._turning_back(junction) for junction in arms}
        turns = [(arm ^ 1, onto) for here in arms.values() for arm in here for onto in here if onto != arm]
        turns = [turn for turn in turns if all(map(described.is_open, turn)) and turn not in self.banned]
        self.listed = {turn: penalty for turn in turns if (penalty := self._other_turn(*turn))}

    def penalty(self, before, after):
        return self.at[self.head(before)] if after == before ^ 1 else self.listed.get((before, after), 0)

    def head(self, edge):
        return self.map.ends(edge)[1]

    def tags(self, edge):
        return self.map.roads[edge // 2].tags

    def is_street(self, edge):
        return not self.tags(edge) & {"service", "restricted"}

    def is_two_way(self, edge):
        return self.map.is_open(edge) and self.map.is_open(edge ^ 1)

    def streets(self, junction):
        return [arm for arm in self.arms[junction] if self.is_street(arm)]

    def ways_on(self, edge):
        onward = self.arms[self.head(edge)]
        return [arm for arm in onward if self.map.is_open(arm) and arm != edge ^ 1 and (edge, arm) not in self.banned]

    def ways_in(self, edge):
        arriving = [arm ^ 1 for arm in self.arms[self.head(edge ^ 1)] if self.map.is_open(arm ^ 1)]
        return [before for before in arriving if edge in self.ways_on(before)]

    def _within(self, reach, junctions):
        queue, found = [(0, junction) for junction in sorted(junctions)], set()
        while queue and queue[0][0] <= reach:
            length, junction = heapq.heappop(queue)
            for arm in self.arms[junction] if junction not in found else ():
                heapq.heappush(queue, (length + self.map.roads[arm // 2].length, self.head(arm)))
            found.add(junction)
        return found

    def _leads_somewhere(self, edge, passed=()):
        onward = filter(self.map.is_open, self.arms[self.head(edge)])
        return edge in passed or any(self._leads_somewhere(arm, (*passed, edge)) for arm in onward)

    def _turning_back(self, junction):
        arms = self.arms[junction]
        streets = self.streets(junction) or [arm for arm in arms if "service" not in self.tags(arm)]
        two_way = [arm for arm in streets if self.is_two_way(arm)]
        if any("motorway" in self.tags(arm) for arm in arms):
            return NEVER
        if junction in self.map.circles:
            return ON_THE_SPOT if self.map.vehicle_length > 12.5 else 0
        if len(streets) == len(two_way) == 1:
            return ON_THE_SPOT if self.is_long else 0
        is_trapped = any(
            not any(
                (self.is_street(onto) or not self.is_street(arm)) and self._leads_somewhere(onto)
                for onto in self.ways_on(arm ^ 1)
            )
            for arm in arms
            if self.is_two_way(arm)
        )
        is_gate = len(arms) == 2 and any(when and self.head(edges[-2]) == junction for edges, when in self.map.bans)
        if is_trapped or is_gate or (len(two_way) >= 3 and junction not in self.with_bans):
            return ON_THE_SPOT if streets else IN_A_YARD
        return NEVER

    def _other_turn(self, before, after):
        penalty = self._hairpin(before, after)
        through = self.streets(self.head(before))
        if through and not self.is_street(before) and self._is_short_cut(before):
            penalty = max(penalty, IN_A_YARD)
        in_zone = all(self.tags(edge) & {"restricted", "service"} == {"restricted"} for edge in (before, after))
        if in_zone and len(through) >= 2 and any(map(self.map.is_open, through)):
            penalty = max(penalty, ENTERING_RESTRICTED)
        return penalty

    def _hairpin(self, before, after):
        if self.is_two_way(before) or self.is_two_way(after):
            return 0
        streets = self.streets(self.head(before))
        single = [arm for arm in streets if self.is_two_way(arm)]
        is_parting = (
            sorted(streets) == sorted([before ^ 1, after, *single[:1]])
            and len(single) == 1
            and self._apart(before ^ 1, after, 10) <= 100
            and min(self._apart(single[0], arm, 10) for arm in (before ^ 1, after)) >= 120
        )
        if not is_parting and (self._apart(before ^ 1, after, 50) > 40 or self._apart(before ^ 1, after, 10) > 140):
            return 0
        is_needed = self.ways_on(before) == [after] or self.ways_in(after) == [before]
        if self._is_fast(before) or self._is_fast(after):
            return ON_THE_SPOT if is_needed else NEVER
        return ON_THE_SPOT if self.is_long and self.is_street(before) and not is_needed else 0

    def _is_fast(self, edge):
        road = self.map.roads[edge // 2]
        return "motorway" in road.tags or 3.6 * road.length / road.durations[edge % 2] >= 70

    def _apart(self, first, second, metres):
        def bearing(edge):
            a, *rest = self.map.roads[edge // 2].points[:: -1 if edge % 2 else 1]
            steps = [((b[1] - a[1]) * math.cos(math.radians(a[0] / 1e6)), b[0] - a[0]) for b in rest]
            step = next((step for step in steps if math.hypot(*step) * 0.111195 >= metres), steps[-1])
            return round(math.atan2(*step) * 128 / math.pi)

        return abs((bearing(first) - bearing(second) + 128) % 256 - 128) * 360 / 256

    def _is_short_cut(self, edge):
        """Whether the edge's yard has a public aisle, or a public road near a ban, that is part of no dead end."""

        def inner_ends(road):
            return [junction for junction in self.map.ends(2 * road) if not self.streets(junction)]

        yard = {edge // 2}
        while more := {arm // 2 for road in yard for at in inner_ends(road) for arm in self.arms[at]} - yard:
            yard |= more
        while stubs := {r for r in yard for at in inner_ends(r) if sum(a // 2 in yard for a in self.arms[at]) == 1}:
            yard -= stubs
        return any(
            "aisle" in self.tags(2 * road) or self.near_bans.intersection(self.map.ends(2 * road))
            for road in yard
            if "restricted" not in self.tags(2 * road)
        )
