"""Fits the model to the matched runs, by expectation and maximisation. It keeps sums by edge, and nothing by trip."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import sums_by
from mapdisc_compiler.speeds import DAY, Floats
from mapdisc_compiler.traffic.model import (
    DELAY_DOUBTS,
    PERIOD_DOUBTS,
    PERIODS,
    RUNNING_DOUBTS,
    Doubts,
    Seen,
    Settings,
    Times,
    Traffic,
    borrowed,
    period_weights,
    say_of,
    shrunk,
)
from mapdisc_compiler.traffic.streets import DENSITIES, GROUPS, JUNCTIONS, KINDS, Numbers, Streets
from mapdisc_workbench.learn.passes import Passes, passes_of
from mapdisc_workbench.learn.spool import Chunk, Spool
from mapdisc_workbench.learn.spread import Spread
from mapdisc_workbench.learn.weeks import SLOTS, slot_of, smoothed, week_profiles

LEAST_TRIPS = 3  # on a road, for it to be listed
_FIRST_DELAYS = {"none": 0.2, "halt": 10, "roundabout": 3, "motorway": 0.3, "major": 1, "equal": 2, "minor": 3}
_KIND_DOUBT, _DAY_DOUBT, _CV_DOUBT_PASSES = 2000.0, 20_000.0, 30.0
_DAY_CORRELATION = 0.01  # of two trips on one day, which limits what a busy day says of the others


class _Sums(NamedTuple):
    """Each has the observed seconds, and then those that a factor of 1 would give."""

    running: Floats  # by edge
    delay: Floats
    periods: Floats  # by period and edge
    weeks: Floats  # by group and slot
    days: Floats


class Fit:
    """With `has_roads` off, only kinds of road are told apart."""

    def __init__(self, streets: Streets, spool: Spool, has_roads: bool = True) -> None:
        self._streets, self._spool, self._has_roads = streets, spool, has_roads
        self._days = np.array(sorted(spool.trips_by_day))
        trips = np.array([spool.trips_by_day[day] for day in self._days.tolist()])
        self._day_say = 1 / (1 + _DAY_CORRELATION * trips)
        self._day_say /= np.median(self._day_say)
        self._day_factor, self._is_used = np.ones(len(self._days)), np.ones(len(self._days), np.bool_)
        self._weeks = np.ones((len(GROUPS), SLOTS))  # factors on times
        self._period_table = period_weights(np.arange(0.0, 7 * DAY, 300))
        self._first_delays = np.array([_FIRST_DELAYS[name] for name in JUNCTIONS])
        edges = len(streets.head)
        self._times = Times(
            streets.plain, self._first_delays[streets.junction], np.ones((edges, len(PERIODS))), np.ones(edges)
        )
        self._percent, self._delay, self._periods = np.empty(0), np.empty(0), np.empty(0)
        self.trips = np.zeros(edges)  # by edge

    def run(self, aside: Collection[int], rounds: int) -> tuple[Traffic, Seen]:
        """Go on from the last fit, with all days but these."""
        self._is_used = ~np.isin(self._days, list(aside))
        self.trips[:] = 0
        for chunk in self._spool:
            once = np.unique((chunk.trip << 32 | chunk.edge)[self._is_used[np.searchsorted(self._days, chunk.day)]])
            np.add.at(self.trips, once & 0xFFFFFFFF, 1)
        for _ in range(rounds):
            self._update(self._sums())
        spread = Spread(self._streets)
        for stage in spread.stages():
            for chunk, used, slot, _, factor, passes in self._passes(has_days=False):
                times = self._times.running[chunk.edge] * passes.running_share
                times += self._times.delay[chunk.edge] * passes.delay_share
                stage(chunk, used, slot, passes.running + passes.delay, times * factor)
        listed = np.flatnonzero((self.trips >= LEAST_TRIPS) & self._streets.is_driven & self._has_roads)
        traffic = Traffic(
            week_profiles(self._weeks, spread.weeks),
            self._percent,
            self._periods,
            spread.by_kind,
            self._delay,
            Settings(1, 1, *spread.correlation()),
        )
        return traffic, Seen(
            listed, self.trips[listed], Times._make(own[listed] for own in self._times._replace(cv=spread.cv))
        )

    def _passes(self, has_days: bool = True) -> Iterator[tuple[Chunk, Floats, Numbers, Floats, Floats, Passes]]:
        """With each chunk, by piece: its day's say, its slot, its periods' parts in its factor, and that factor."""
        streets, times = self._streets, self._times
        for chunk in self._spool:
            edge, day, slot = chunk.edge, np.searchsorted(self._days, chunk.day), slot_of(chunk.second)
            weekly = self._weeks[streets.group[edge], slot] * (self._day_factor[day] if has_days else 1)
            parts = self._period_table[(chunk.second // 300).astype(np.int64)] * times.periods[edge] * weekly[:, None]
            factor = parts.sum(axis=1)
            passes = passes_of(chunk, streets.metres[edge], times.running[edge] * factor, times.delay[edge] * factor)
            yield chunk, self._day_say[day] * self._is_used[day] * streets.is_driven[edge], slot, parts, factor, passes

    def _sums(self) -> _Sums:
        edges, times = len(self.trips), self._times
        sums = _Sums(
            *(
                np.zeros((2, *shape))
                for shape in ([edges], [edges], [len(PERIODS), edges], self._weeks.shape, [len(self._days)])
            )
        )
        for chunk, say, slot, parts, factor, passes in self._passes():
            edge, used = chunk.edge, say > 0
            observed = (passes.running + passes.delay) * used
            expected = (
                factor * (times.running[edge] * passes.running_share + times.delay[edge] * passes.delay_share) * used
            )
            _add(sums.running, edge, passes.running * used, passes.running_share * factor * used)
            _add(sums.delay, edge, passes.delay * used, passes.delay_share * factor * used)
            for period, part in enumerate(parts.T / factor):
                _add(sums.periods[:, period], edge, observed * part, expected * part / times.periods[edge, period])
            group, day = self._streets.group[edge], np.searchsorted(self._days, chunk.day)
            _add(
                sums.weeks.reshape(2, -1),
                group * SLOTS + slot,
                observed * say,
                expected * say / self._weeks[group, slot],
            )
            _add(sums.days, day, observed, expected / self._day_factor[day])
        return sums

    def _update(self, sums: _Sums) -> None:
        """The level is the edges' to set, so the factors of days, weeks and periods average 1."""
        streets, used = self._streets, self._is_used
        days = shrunk(sums.days[0], sums.days[1] * sums.days[0].sum() / sums.days[1].sum(), _DAY_DOUBT)
        self._day_factor = days / np.average(days[used], weights=(self._day_say * sums.days[1])[used] + 1e-9)
        self._weeks = smoothed(sums.weeks)
        kind, junction = (streets.kind, len(KINDS)), (streets.junction, len(JUNCTIONS))
        slowness, running = self._factors(kind, sums.running[0], sums.running[1] * streets.plain, RUNNING_DOUBTS)
        first = self._first_delays[streets.junction]
        waits, delay = self._factors(junction, sums.delay[0], sums.delay[1] * first, DELAY_DOUBTS)
        observed, expected = sums.periods
        expected = expected * shrunk(observed.sum(axis=0), expected.sum(axis=0), 1)
        tables, periods = [], []
        for of_period, assumed in zip(observed, expected, strict=True):
            found, wanted = (sums_by(streets.group, each, len(GROUPS)) for each in (of_period, assumed))
            of_group = shrunk(found, wanted, 1)
            table, factors = self._factors(kind, of_period, assumed * of_group[streets.group], PERIOD_DOUBTS, 10)
            tables.append(table)
            periods.append(factors)
        self._percent, self._delay = 100 / slowness, waits * self._first_delays[:, None]
        self._periods = np.stack(tables, axis=-1)
        self._times = self._times._replace(
            running=running * streets.plain, delay=delay * first, periods=np.column_stack(periods)
        )

    def _factors(
        self, kinds: tuple[Numbers, int], observed: Floats, expected: Floats, doubts: Doubts, caution: float = 1
    ) -> tuple[Floats, Floats]:
        """By kind and density, and by edge: each level explains what those before it have left."""
        streets, (kind, count) = self._streets, kinds
        say = say_of(expected, doubts) if self._has_roads else 1
        cell, table = kind * len(DENSITIES) + streets.density, np.ones((count, len(DENSITIES)))
        found, assumed = (sums_by(cell, each * say, table.size).reshape(table.shape) for each in (observed, expected))
        # What holds in a town is not assumed of the country.
        for axis in 1, 0, 1, 0:
            sums = [each[:, 1:].sum(axis, keepdims=True) for each in (found, assumed * table)]
            table[:, 1:] *= shrunk(sums[0], sums[1], _KIND_DOUBT * caution / 5)
        table *= shrunk(found, assumed * table, _KIND_DOUBT * caution)
        factors = table.ravel()[cell]
        if self._has_roads:
            factors = factors * borrowed(streets, observed, expected * factors, doubts)
            factors *= shrunk(observed, expected * factors, doubts.own)
        return table, factors


def _add(sums: Floats, at: NDArray[np.int64], observed: Floats, expected: Floats) -> None:
    np.add.at(sums[0], at, observed)
    np.add.at(sums[1], at, expected)
