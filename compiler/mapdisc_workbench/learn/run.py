"""The stages of learning: match, fit, calibrate on some days, try on others, and fit again on all."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.traffic.model import Seen, Settings, Traffic
from mapdisc_compiler.traffic.streets import Streets
from mapdisc_workbench.learn.discs import Discs
from mapdisc_workbench.learn.fit import Fit
from mapdisc_workbench.learn.spool import Spool
from mapdisc_workbench.learn.tables import road_rows
from mapdisc_workbench.learn.trials import Trials, calibrated, sample_of, try_trips

_FOLDS = 5
_FIRST_ROUNDS, _LATER_ROUNDS = 5, 2


class Listener(NamedTuple):
    begin: Callable[[str], None] = lambda stage: None
    tell: Callable[[str], None] = lambda count: None  # how far the stage has come


class Learnt(NamedTuple):
    traffic: Traffic
    seen: Seen
    fit: Fit
    test_days: list[int]
    trials: Trials  # on those days, of a model that had not seen them
    free_flow: Trials  # the same trips without any traffic


def learn_from(
    graph: RoadGraph, streets: Streets, discs: Discs, spool: Spool, listener: Listener, has_roads: bool = True
) -> Learnt:
    """Of the days in order, every fifth calibrates and every fifth tests. Neither is known to the fit that it tries."""
    days, fit = sorted(spool.trips_by_day), Fit(streets, spool, has_roads)
    tuning_days, test_days = days[1::_FOLDS], days[min(3, max(len(days) - 1, 2)) :: _FOLDS]

    def tried(aside: list[int], on: list[int], rounds: int, factors: Settings) -> Trials:
        listener.begin(f"fitting {len(days) - len(aside):,} of {len(days):,} days")
        traffic, seen = fit.run(aside, rounds)
        listener.begin(f"trying {len(on):,} of the other days")
        trips = sample_of(spool, on)
        if not len(trips):
            return try_trips(discs.plain, [])
        disc = discs.learnt(_with_factors(traffic, factors), road_rows(graph, streets, seen))
        return try_trips(disc, trips.tolist(), listener.tell)

    tuning = tried(tuning_days + test_days, tuning_days, _FIRST_ROUNDS, Settings())
    factors = calibrated(Settings(), tuning)
    trials = tried(test_days, test_days, _LATER_ROUNDS, factors)
    free_flow = try_trips(discs.plain, sample_of(spool, test_days).tolist())
    listener.begin("fitting all days")
    traffic, seen = fit.run([], _LATER_ROUNDS)
    both = tuning.joined(trials.rescaled(1 / factors.time_factor, 1 / factors.spread_factor))
    return Learnt(_with_factors(traffic, calibrated(factors, both)), seen, fit, test_days, trials, free_flow)


def _with_factors(traffic: Traffic, factors: Settings) -> Traffic:
    settings = traffic.settings._replace(time_factor=factors.time_factor, spread_factor=factors.spread_factor)
    return replace(traffic, settings=settings)
