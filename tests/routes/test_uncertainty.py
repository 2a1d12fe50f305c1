"""S*, and the arrival time that a driver can rely on."""

import math
import random
from datetime import datetime, timedelta
from itertools import accumulate, pairwise

import numpy as np
import pytest

import mapdisc
from mapdisc_formats.disc.schedule import Period
from random_maps import Map, Road
from timed_reference import HOUR, ZONE, Profile, TimedReference, timed_map, write_timed_map

MONDAY = datetime(2026, 3, 2, tzinfo=ZONE)
EIGHT = MONDAY + timedelta(hours=8)
NORTH = 8993  # millionths of a degree in a kilometre


def steady(cv):
    return Profile([0, HOUR], [100, 100], [cv, cv])


def one_way_roads(kilometres, roads):
    """Junctions at (north, east) kilometres, and roads as (tail, head, seconds). Turns are free."""
    junctions = [(round(north * NORTH), round(east * NORTH)) for north, east in kilometres]
    lengths = [math.ceil(10_001 * math.dist(kilometres[a], kilometres[b])) for a, b, _ in roads]
    made = [
        Road(a, b, [junctions[a], junctions[b]], length, (round(10 * seconds), 0), frozenset())
        for (a, b, seconds), length in zip(roads, lengths, strict=True)
    ]
    return Map(junctions, made, [0] * 256)


def line(count, kilometres, seconds):
    return one_way_roads([(n * kilometres, 0) for n in range(count + 1)], [(n, n + 1, seconds) for n in range(count)])


@pytest.fixture
def plan(tmp_path):
    """Plans from a map's first junction to its last. Profiles are given by road."""
    numbers = iter(range(100))

    def planned(described, profiles, **wishes):
        path = tmp_path / f"{next(numbers)}.disc"
        write_timed_map(described, {2 * road: one for road, one in profiles.items()}, path)
        start, *_, end = ((lat / 1e6, lon / 1e6) for lat, lon in described.junctions)
        with mapdisc.open(path) as disc:
            return disc.route(start, end, **wishes)

    return planned


@pytest.mark.parametrize(("gamma", "mean"), [(0, 7.35), (1, 8.05), (2, 8.75), (3, 9.45)])
def test_the_two_edges_of_the_thesis(plan, gamma, mean):
    """Figure 6.1, in units of 100 s. The second edge takes t + 1.15 if it is entered at t."""
    times = range(200, 700, 10)
    second = Profile(
        [*times], [10_000 / (t + 115) for t in times], [100 * math.sqrt(1.4275) / (t + 115) for t in times]
    )
    roads = one_way_roads([(0, 0), (1, 0), (2, 0)], [(0, 1, 310), (1, 2, 100)])
    route = plan(roads, {0: steady(0.7 / 3.1), 1: second}, depart=MONDAY, beta=2, gamma=gamma)
    assert (route.duration / 100, (route.stddev / 100) ** 2) == pytest.approx((mean, 1.9175), abs=1e-4)
    assert route.cost == pytest.approx(route.duration + 2 * route.stddev)


def test_an_erratic_road_loses_to_a_steady_one(plan):
    """It is 60 s quicker and deviates by 180 s; the road after both fills up, by 0.6 s for each second later."""
    roads = one_way_roads(
        [(0, 0), (1, 0), (5, 0), (5, 3), (9, 0), (19, 0)],
        [(0, 1, 60), (1, 2, 360), (2, 4, 180), (1, 3, 300), (3, 4, 300), (4, 5, 500)],
    )
    times = range(8 * HOUR, 9 * HOUR, 60)
    filling = Profile([*times], [50_000 / (500 + 0.6 * (t - 8 * HOUR)) for t in times], [0.0] * len(times))

    def is_steady(**caution):
        return plan(roads, {1: steady(0.5), 5: filling}, depart=EIGHT, **caution).stddev == 0

    assert [is_steady(beta=beta) for beta in (0, 0.4, 0.7, 2)] == [False, False, True, True]
    assert [is_steady(gamma=gamma) for gamma in (0.5, 1.2, 3)] == [False, True, True]


@pytest.mark.parametrize("flat", [True, False])
def test_a_route_that_one_label_an_edge_would_miss(plan, flat):
    """Alone, 30 s of deviation is not worth saving 20 s. Before a road that deviates by 200 s it adds only 2 s."""
    roads = one_way_roads(
        [(0, 0), (1, 0), (2, 0), (2, 1), (3, 0), (4, 0), (9, 0)],
        [(0, 1, 60), (1, 2, 100), (2, 4, 100), (1, 3, 110), (3, 4, 110), (4, 5, 60), (5, 6, 400)],
    )
    route = plan(roads, {1: steady(0.3), 6: steady(0.5)}, depart=EIGHT, beta=1, flat=flat)
    assert route.cost == pytest.approx(720 + math.hypot(30, 200), abs=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_s_star_is_truly_costed_and_near_the_exhaustive_optimum(tmp_path, seed):
    rng, (described, profiles) = random.Random(seed), timed_map(seed, side=4, schedules=False)
    excesses = []
    with mapdisc.open(write_timed_map(described, profiles, tmp_path / "map.disc", seed)) as disc:
        for beta, gamma in [(1.73, 0), (0, 1), (1, 2)] * 5:
            reference = TimedReference(described, profiles, beta, gamma)
            start, end = described.random_place(rng), described.random_place(rng)
            if reference.best(start, end):
                route = disc.route(start.point, end.point, depart=EIGHT, beta=beta, gamma=gamma, flat=True)
                drive = reference.driven(reference.edges_of(route.coordinates, start, end), start, end, EIGHT)
                figures = reference.cost(drive), drive.mean, math.sqrt(drive.variance)
                assert (route.cost, route.duration, route.stddev) == pytest.approx(figures, abs=0.25)
                excesses.append(reference.cost(drive) / reference.cost(reference.optimum(start, end, EIGHT)) - 1)
    assert min(excesses) > -1e-9
    assert max(excesses) < 0.01


def simulated(described, profiles, depart, count):
    """The arrivals of cars along a line of roads, each timed by its own clock, under docs/methods.md's model."""
    reference = TimedReference(described, {2 * road: one for road, one in profiles.items()})
    ends = [0, *accumulate(road.length / 10 for road in described.roads)]
    middles = np.array([(a + b) / 2 for a, b in pairwise(ends)])
    correlation = 0.1 + 0.9 * np.exp(-abs(middles[:, None] - middles) / 5000)
    draws = iter(np.random.default_rng(1).multivariate_normal(0 * middles, correlation, count).ravel().tolist())

    def luck(mean, sigma):
        log_variance = math.log1p((sigma / mean) ** 2)
        return mean * math.exp(next(draws) * math.sqrt(log_variance) - log_variance / 2)

    edges, first, last = range(0, 2 * len(middles), 2), described.place(0, 0), described.place(len(middles) - 1, 1)
    return np.array([reference.driven(list(edges), first, last, depart, luck).clock for _ in range(count)])


RISING = Profile([7 * HOUR, 9 * HOUR, 12 * HOUR], [100, 25, 100], None)
TRAFFIC = {
    "even": (line(12, 1, 60), dict.fromkeys(range(12), steady(0.4))),
    "one jam": (line(12, 4, 150), {**dict.fromkeys(range(12), steady(0.03)), 5: steady(1), 6: steady(1)}),
    "a jam that grows": (line(12, 3, 150), dict.fromkeys(range(12), RISING)),
}


@pytest.mark.parametrize("traffic", TRAFFIC)
@pytest.mark.parametrize(("confidence", "margin"), [(0.8, 0.03), (0.95, 0.015)])
def test_simulated_cars_are_on_time_as_often_as_promised(plan, traffic, confidence, margin):
    deadline = EIGHT + timedelta(hours=1)
    route = plan(*TRAFFIC[traffic], arrive=deadline, confidence=confidence)
    assert deadline - timedelta(seconds=3) < route.latest_arrival <= deadline
    arrivals = simulated(*TRAFFIC[traffic], route.departure, 1500)
    assert np.mean(arrivals <= deadline.timestamp()) == pytest.approx(confidence, abs=margin)


def test_cutting_a_road_shrinks_the_stddev_but_not_the_margin(plan):
    coarse, fine = (plan(line(n, 8 / n, 640 / n), dict.fromkeys(range(n), steady(0.3)), depart=EIGHT) for n in (8, 32))
    assert fine.stddev == pytest.approx(coarse.stddev / 2)
    margins = [(route.latest_arrival - route.arrival).total_seconds() for route in (coarse, fine)]
    assert margins[0] == pytest.approx(margins[1], rel=0.01)
    assert (fine.confidence, margins[1] > 5 * fine.stddev) == (0.95, True)


def test_a_wait_absorbs_the_delays_before_it(plan):
    roads = line(3, 1, 100)
    roads.rules = [(4, (Period(start=0, end=9 * 60),), 0)]
    for gamma in (0, 2):
        route = plan(roads, {0: steady(0.5), 1: steady(0.5)}, depart=EIGHT, gamma=gamma)
        assert route.arrival == route.latest_arrival == EIGHT + timedelta(hours=1, seconds=100)


def test_a_confident_driver_passes_a_closing_road_with_time_to_spare(plan):
    roads = line(2, 5, 600)
    roads.rules = [(2, (Period(start=8 * 60, end=12 * 60),), 0)]
    expected, confident = (
        plan(roads, {0: steady(0.3)}, arrive=EIGHT + timedelta(hours=1), confidence=chance) for chance in (None, 0.95)
    )
    assert expected.departure == EIGHT - timedelta(seconds=601)
    assert expected.latest_arrival > EIGHT + timedelta(hours=4)
    on_time = simulated(roads, {0: steady(0.3)}, confident.departure, 1500) <= EIGHT.timestamp() + HOUR
    assert np.mean(on_time) == pytest.approx(0.95, abs=0.015)


def test_gamma_s_margin_is_kept_before_a_deadline(plan):
    route = plan(line(2, 1, 100), dict.fromkeys(range(2), steady(0.25)), arrive=EIGHT, gamma=2)
    assert (route.departure, route.duration) == (EIGHT - timedelta(seconds=300), 200)
