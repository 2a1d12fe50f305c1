"""The model of docs/methods.md. An edge that is entered at the moment t takes

    (running + delay) * its periods at t / its group's week at t

Edges without figures of their own have those of their kind, corrected by their neighbours'.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mapdisc_compiler.speeds import DAY, Floats, SpeedProfile
from mapdisc_compiler.traffic.streets import Numbers, Streets

PERIODS = ("night", "morning", "day", "evening")
# The hours at which each period holds in full; between them, one gives way to the next.
_WORKDAY = ((5.5, 0), (7.75, 1), (9, 1), (11, 2), (15.5, 2), (17.5, 3), (19, 3), (22, 0))
_WEEKEND = ((8, 0), (11, 2), (19, 2), (22, 0))


class Doubts(NamedTuple):
    """The seconds of driving that a figure needs behind it to count as much as what was assumed before."""

    area: float
    street: float
    own: float


RUNNING_DOUBTS, DELAY_DOUBTS, PERIOD_DOUBTS = Doubts(1500, 300, 150), Doubts(1500, 1500, 25), Doubts(4000, 500, 600)


class Times(NamedTuple):
    """Of some edges."""

    running: Floats  # seconds, on average over the week
    delay: Floats  # seconds at its end, likewise
    periods: Floats  # by edge and period, a factor on both
    cv: Floats  # the deviation of its time over the mean


class Seen(NamedTuple):
    """The edges of a map that have figures of their own."""

    edges: Numbers
    trips: Floats
    times: Times


class Settings(NamedTuple):
    time_factor: float = 1  # on all times, so that whole trips come out right
    spread_factor: float = 1  # likewise on all deviations
    shared: float = 0.1  # the correlation of any two edges of a trip
    jam_metres: float = 5000  # over which the rest of their correlation fades
    credit: str = ""


@dataclass(frozen=True)
class Traffic:
    """All that holds for any map."""

    weeks: list[SpeedProfile]  # by group: percent of the average speed, and a factor on the cv
    percent: Floats  # of the free-flow speed between junctions, by kind and density
    periods: Floats  # by kind, density and period
    cv: Floats  # by kind and density
    delay: Floats  # seconds, by junction and density
    settings: Settings

    def by_kind(self, streets: Streets) -> Times:
        kinds = streets.kind, streets.density
        running, delay = streets.plain * 100 / self.percent[kinds], self.delay[streets.junction, streets.density]
        return Times(running, delay, self.periods[kinds], self.cv[kinds])

    def times(self, streets: Streets, seen: Seen) -> Times:
        """Of all edges."""
        times = self.by_kind(streets)
        if not len(seen.edges):
            return times

        def corrected(assumed: Floats, found: Floats, seconds: Floats, doubts: Doubts) -> Floats:
            observed, expected = np.zeros((2, len(assumed)))
            expected[seen.edges], observed[seen.edges] = (
                seconds,
                seconds * found / np.maximum(assumed[seen.edges], 1e-3),
            )
            result = assumed * borrowed(streets, observed, expected, doubts)
            result[seen.edges] = found
            return result

        running, delay = seen.trips * times.running[seen.edges], seen.trips * times.delay[seen.edges]
        periods = [
            corrected(assumed, found, (running + delay) / len(PERIODS), PERIOD_DOUBTS)
            for assumed, found in zip(times.periods.T, seen.times.periods.T, strict=True)
        ]
        times.cv[seen.edges] = seen.times.cv
        return Times(
            corrected(times.running, seen.times.running, running, RUNNING_DOUBTS),
            corrected(times.delay, seen.times.delay, delay, DELAY_DOUBTS),
            np.column_stack(periods),
            times.cv,
        )


def shrunk(observed: Floats, expected: Floats, doubt: float) -> Floats:
    """The ratio of two sums, drawn towards 1 where they are small."""
    return np.maximum((observed + doubt) / (expected + doubt), 0.05)


def say_of(expected: Floats, doubts: Doubts) -> Floats:
    """The weight of an edge in what is assumed of others. However often it is seen, it is only one edge."""
    return 1 / (1 + expected / doubts.own)


def borrowed(streets: Streets, observed: Floats, expected: Floats, doubts: Doubts) -> Floats:
    """For each edge, the ratio of observed to expected seconds that its area and its street suggest."""
    say = say_of(expected, doubts)
    observed, expected = observed * say, expected * say
    area = shrunk(streets.in_area(observed), streets.in_area(expected), doubts.area)
    return area * shrunk(streets.along_street(observed), streets.along_street(expected * area), doubts.street)


def period_weights(seconds: Floats) -> Floats:
    """For each second of the week, the share of each period."""
    hours, weights = [], []
    for day in range(7):
        for hour, period in _WORKDAY if day < 5 else _WEEKEND:
            hours.append(24 * day + hour)
            weights.append(np.eye(len(PERIODS))[period])
    moments = np.array(hours) * DAY / 24
    return np.column_stack([np.interp(seconds, moments, column) for column in np.array(weights).T])
