"""Random maps with congestion and schedules, and plain searches on them by the clock. No code is the product's.

Clocks are POSIX seconds. Schedules are looked up minute by minute on the wall clock.
"""

import heapq
import math
import random
from bisect import bisect_right
from datetime import datetime
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from mapdisc_compiler.costs.cell_graphs import build_cell_graphs
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.network.prepare import prepare
from mapdisc_compiler.profiles.congestion import Congestion
from mapdisc_compiler.speeds import RoadProfiles, SpeedProfile
from mapdisc_compiler.stages import Stages
from mapdisc_compiler.writer.disc import write_disc
from mapdisc_formats.disc.schedule import Period
from random_maps import random_map, random_tree, road_graph
from reference import Reference, along

ZONE = ZoneInfo("Europe/Berlin")
HOUR, WEEK = 3600, 7 * 86_400
SCHEDULES = [
    (Period(start=7 * 60, end=9 * 60),),
    (Period(0b0011111, 8 * 60, 8 * 60 + 5), Period(0b0011111, 8 * 60 + 7, 8 * 60 + 9)),
    (Period(0b1000000, 22 * 60, 1440), Period(0b0000001, 0, 4)),  # over the week's end
    (Period(0b1000000, 60, 150),),  # ends in the hour that spring skips
    (Period(0b1000000, 3 * 60, 3 * 60 + 6),),
    (Period(start=0, end=9 * 60, first_date=1231, last_date=1231), Period(start=0, end=3, last_date=101)),
]
# Each is shortly before some of those schedules change.
DEPARTURES = [
    "2026-03-02T06:55+01:00",
    "2026-03-03T07:57+01:00",
    "2026-03-07T08:54+01:00",
    "2026-03-08T23:56+01:00",
    "2026-03-29T01:55+01:00",
    "2026-10-25T02:56+01:00",
    "2026-12-31T23:56+01:00",
]


class Profile(NamedTuple):
    seconds: list  # of the week
    percents: list
    cvs: list | None


class Drive(NamedTuple):
    """A drive so far, in seconds."""

    clock: float  # with gamma's margin
    mean: float = 0.0
    variance: float = 0.0
    wait: float = 0.0
    metres: float = 0.0


def random_departure(rng):
    return datetime.fromtimestamp(datetime.fromisoformat(rng.choice(DEPARTURES)).timestamp() + rng.randrange(240), ZONE)


def timed_map(seed, side=6, *, profiles=True, schedules=True):
    """A random map, and the profile of each of its edges that has one."""
    rng, described = random.Random(seed), random_map(seed, side, restricted=False, conditional=False)
    edges = [edge for edge in range(2 * len(described.roads)) if described.is_open(edge)]
    if schedules:
        described.bans = [(ban, rng.choice([None, rng.choice(SCHEDULES)])) for ban, _ in described.bans]
        ruled = rng.sample(edges, len(edges) // 2)
        described.rules = [(edge, rng.choice(SCHEDULES), rng.choice([0, 0, 100, 1500])) for edge in ruled]
    shapes = [_random_profile(rng) for _ in range(6)]
    return described, {edge: rng.choice(shapes) for edge in edges if profiles and rng.random() < 0.6}


def _random_profile(rng):
    """Gentle enough that leaving later never arrives earlier."""
    seconds = list(range(rng.randrange(HOUR), WEEK, 2 * HOUR))
    cv = rng.choice([None, rng.uniform(0, 0.8)])
    cvs = cv and [cv * rng.uniform(0.8, 1) for _ in seconds]
    return Profile(seconds, [rng.randint(40, 110) for _ in seconds], cvs)


def write_timed_map(described, profiles, path, seed=0):
    """Compile a map onto a random partition, and return the disc's path."""
    graph, congestion = road_graph(described), None
    if profiles:
        shapes = list({id(profile): profile for profile in profiles.values()}.values())
        of_edge = [shapes.index(profiles[edge]) if edge in profiles else -1 for edge in range(len(graph.duration))]
        speeds = [
            SpeedProfile("", np.array(seconds, np.int32), np.array(percents, float), True, cvs and np.array(cvs))
            for seconds, percents, cvs in shapes
        ]
        congestion = Congestion(RoadProfiles(speeds, np.array(of_edge, np.int32)))
    network = prepare(graph, Findings())
    graphs = build_cell_graphs(network, random_tree(described, random.Random(seed)))
    with open(path, "wb") as file:
        write_disc(file, network, graphs, congestion, timezone=ZONE.key, jobs=1, stages=Stages())
    return path


@cache
def holds(schedule, minute):
    wall = datetime.fromtimestamp(60 * minute, ZONE)
    return any(
        period.weekdays >> wall.weekday() & 1
        and period.start <= 60 * wall.hour + wall.minute < period.end
        and period.first_date <= 100 * wall.month + wall.day <= period.last_date
        for period in schedule
    )


def minute_of(clock):
    return math.floor((clock + 1e-4) / 60)


def sampled(seconds, values, clock):
    wall = datetime.fromtimestamp(clock, ZONE)
    second = wall.weekday() * 86_400 + wall.hour * HOUR + wall.minute * 60 + wall.second + wall.microsecond / 1e6
    index = bisect_right(seconds, second) - 1
    after = (index + 1) % len(seconds)
    share = (second - seconds[index]) % WEEK / ((seconds[after] - seconds[index]) % WEEK)
    return values[index] + (values[after] - values[index]) * share


class TimedReference(Reference):
    def __init__(self, described, profiles, beta=0.0, gamma=0.0):
        super().__init__(described)
        self.profiles, self.beta, self.gamma = profiles, beta, gamma
        self.step, self.least_seconds = cache(self.step), cache(self.least_seconds)

    def cost(self, drive):
        return drive.mean + self.beta * math.sqrt(drive.variance)

    def passage(self, edge, clock):
        """The mean and deviation of a whole edge for a car that enters it at this clock."""
        usual = self.map.roads[edge // 2].durations[edge % 2] / 10
        limits = [(when, tenths / 10) for ruled, when, tenths in self.map.rules if ruled == edge and tenths]
        free = next((seconds for when, seconds in limits if holds(when, minute_of(clock))), usual)
        if edge not in self.profiles:
            return free, 0.0
        seconds, percents, cvs = self.profiles[edge]
        mean = free * 100 / sampled(seconds, percents, clock)
        sigma = mean * sampled(seconds, cvs, clock) if cvs else max(mean - free, 0) / 1.5
        return max(mean, free) if free > usual else mean, sigma

    def onward(self, drive, history, edge, start=0.0, end=1.0, luck=None):
        """The drive after turning onto part of an edge, or None. `luck(mean, sigma)` draws the time really taken."""
        road, edges = self.map.roads[edge // 2], (*history, edge)
        turn = self.turn_duration(history[-1], edge) if history else 0
        bans = [schedule for banned, schedule in self.map.bans if edges[-len(banned) :] == banned]
        if not self.map.is_open(edge) or turn is None or None in bans:
            return None
        closures = [when for ruled, when, tenths in self.map.rules if ruled == edge and not tenths]
        turn, clock = turn / 10, drive.clock
        while True:
            if any(holds(when, minute_of(clock)) for when in bans):
                clock = 60 * (minute_of(clock) + 1)
            elif any(holds(when, minute_of(clock + turn)) for when in closures):
                clock = 60 * (minute_of(clock + turn) + 1) - turn
            else:
                break
        wait, clock = clock - drive.clock, clock + turn
        mean, sigma = self.passage(edge, clock)
        # No car is slower than one that enters after it, when a limit has ended or the clocks have changed.
        for later in range(60 * (minute_of(clock) + 1), math.ceil(clock + mean), 60):
            mean = min(mean, later - clock + self.passage(edge, later)[0])
        mean, sigma = mean * (end - start), sigma * (end - start)
        mean = luck(mean, sigma) if luck else mean
        return Drive(
            clock + mean + self.gamma * sigma,
            drive.mean + wait + turn + mean,
            drive.variance + sigma**2,
            drive.wait + wait,
            drive.metres + road.length / 10 * (end - start),
        )

    def driven(self, edges, start, end, depart, luck=None):
        """A given way. Fails unless it is legal."""
        drive = Drive(depart.timestamp())
        for index, edge in enumerate(edges):
            begin = along(start, edge) if index == 0 else 0.0
            until = along(end, edge) if index == len(edges) - 1 else 1.0
            drive = self.onward(drive, tuple(edges[max(0, index - 3) : index]), edge, begin, until, luck)
            assert drive is not None, f"edge {edge} cannot be driven there"
        return drive

    def least_seconds(self, start, end):
        """For the last three edges of a way, a lower bound on the rest: every edge at its quickest of the week."""
        before, queue, seconds = {}, [], {}
        waiting = [(2 * start.road,), (2 * start.road + 1,)]
        seen = set(waiting)
        while waiting:
            history = waiting.pop()
            for edge in self.arms[self.map.ends(history[-1])[1]]:
                if step := self.step(history, edge):
                    after = (*history, edge)[-3:]
                    limits = [tenths for ruled, _, tenths in self.map.rules if ruled == edge and tenths]
                    percent = max(self.profiles[edge].percents) if edge in self.profiles else 100
                    before.setdefault(after, []).append((history, min([step[2], *limits]) * 10 / max(percent, 100)))
                    waiting += {after} - seen
                    seen.add(after)
                    queue += [(0.0, history)] * (edge // 2 == end.road)
        heapq.heapify(queue)
        while queue:
            rest, history = heapq.heappop(queue)
            if history not in seconds:
                seconds[history] = rest
                for earlier, quickest in before.get(history, ()):
                    heapq.heappush(queue, (rest + quickest, earlier))
        return seconds

    def optimum(self, start, end, depart):
        """The drive of least cost, or None.

        Without beta and gamma this is Dijkstra's search by the clock. With either, no label may stand in for another,
        so it tries every way that has no edge twice, the most promising first.
        """
        queue, settled, is_exhaustive = [], set(), self.beta or self.gamma
        at_least = self.least_seconds(start, end) if is_exhaustive else {}

        def extend(drive, edges, edge, begin):
            for until, is_end in ((1.0, False), (along(end, edge), True)):
                if (
                    until is not None
                    and until >= begin
                    and (after := self.onward(drive, edges[-3:], edge, begin, until))
                ):
                    rest = 0 if is_end or not is_exhaustive else at_least.get((*edges, edge)[-3:], math.inf)
                    heapq.heappush(queue, (self.cost(after) + rest, not is_end, after, (*edges, edge)))

        for edge in (2 * start.road, 2 * start.road + 1):
            extend(Drive(depart.timestamp()), (), edge, along(start, edge))
        while queue:
            _, goes_on, drive, edges = heapq.heappop(queue)
            if not goes_on:
                return drive
            if (edges[-1] not in edges[1:-1]) if is_exhaustive else (edges[-3:] not in settled):
                settled.add(edges[-3:])
                for edge in self.arms[self.map.ends(edges[-1])[1]]:
                    extend(drive, edges, edge, 0.0)
        return None
