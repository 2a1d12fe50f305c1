"""Routes by the clock on random maps, against the timed reference search."""

import random
from datetime import UTC, datetime, timedelta

import pytest

import mapdisc
from random_maps import Place
from reference import Reference
from timed_reference import SCHEDULES, ZONE, TimedReference, random_departure, timed_map, write_timed_map

# The product rounds the parts of the first and last edge to tenths of a second.
ROUNDING = 0.25


def trips(tmp_path, seed, count, **kind):
    """An open disc, its reference, and ends that are connected with a time for each."""
    rng, (described, profiles) = random.Random(seed), timed_map(seed, **kind)
    reference = TimedReference(described, profiles)
    with mapdisc.open(write_timed_map(described, profiles, tmp_path / "map.disc", seed)) as disc:
        while count:
            start, end = described.random_place(rng), described.random_place(rng)
            if reference.best(start, end):
                count -= 1
                yield disc, reference, start, end, random_departure(rng)


def check_timing(reference, route, start, end):
    """The reference drives the route's roads, waiting wherever one is closed."""
    drive = reference.driven(reference.edges_of(route.coordinates, start, end), start, end, route.departure)
    assert route.duration == pytest.approx(drive.mean, abs=ROUNDING)
    assert route.arrival.timestamp() == pytest.approx(drive.clock, abs=ROUNDING)
    assert route.stddev == pytest.approx(drive.variance**0.5, abs=ROUNDING)
    assert sum(step.wait for step in route.steps) == pytest.approx(drive.wait, abs=2 * ROUNDING)
    if not 0 < drive.wait < ROUNDING:
        assert any(notice.startswith("Wait") for notice in route.notices) == (drive.wait > 0)
    return drive


@pytest.mark.parametrize("seed", range(10))
def test_flat_t_star_equals_the_reference(tmp_path, seed):
    for disc, reference, start, end, depart in trips(tmp_path, seed, 12):
        best = reference.optimum(start, end, depart).mean
        flat, partitioned = (disc.route(start.point, end.point, depart=depart, flat=flat) for flat in (True, False))
        assert flat.cost == flat.duration == pytest.approx(best, abs=ROUNDING)
        check_timing(reference, flat, start, end)
        assert check_timing(reference, partitioned, start, end).mean >= best - ROUNDING


@pytest.mark.parametrize("seed", range(20, 30))
def test_without_profiles_the_partition_is_exact(tmp_path, seed):
    for disc, reference, start, end, depart in trips(tmp_path, seed, 12, profiles=False):
        route = disc.route(start.point, end.point, depart=depart)
        assert route.cost == pytest.approx(reference.optimum(start, end, depart).mean, abs=ROUNDING)
        check_timing(reference, route, start, end)
        assert route.cost == pytest.approx(disc.route(start.point, end.point, depart=depart, flat=True).cost, abs=0.02)


@pytest.mark.parametrize("seed", range(40, 44))
def test_every_criterion_is_legal_and_truly_timed(tmp_path, seed):
    for disc, reference, start, end, depart in trips(tmp_path, seed, 8):
        for wishes in ({"by": "shortest"}, {"by": "more-motorways"}, {"by": "fewer-motorways", "avoid": ["toll"]}):
            check_timing(reference, disc.route(start.point, end.point, depart=depart, **wishes), start, end)


def test_congestion_does_not_change_the_shortest_route(tmp_path):
    for disc, _, start, end, depart in trips(tmp_path, 50, 20, schedules=False):
        timed, timeless = (disc.route(start.point, end.point, by="shortest", depart=when) for when in (depart, None))
        assert timed.cost == timed.distance == timeless.distance


@pytest.mark.parametrize("seed", range(52, 56))
def test_the_shortest_way_is_taken_if_it_opens_just_before_the_car_gets_there(tmp_path, seed):
    """A car on quicker roads would find it closed, so the search must not judge it by their clock."""
    rng, (described, _) = random.Random(seed), timed_map(seed, 9, profiles=False, schedules=False)
    unruled, opening = Reference(described, "shortest"), datetime(2026, 3, 2, 9, tzinfo=ZONE)
    edges = [edge for edge in range(2 * len(described.roads)) if described.is_open(edge)]
    ruled = set(rng.sample(edges, len(edges) // 10))
    described.rules = [(edge, SCHEDULES[0], 0) for edge in sorted(ruled)]
    tried = 0
    with mapdisc.open(write_timed_map(described, {}, tmp_path / "map.disc", seed)) as disc:
        for _ in range(60):
            start, end = described.random_place(rng), described.random_place(rng)
            if not (least := unruled.best(start, end)):
                continue
            free = disc.route(start.point, end.point, by="shortest", depart=opening)
            way = unruled.edges_of(free.coordinates, start, end)
            if first := next((index for index, edge in enumerate(way) if edge in ruled), 0):
                lead = unruled.total(way[:first], start, Place(way[first - 1] // 2, 1 - way[first - 1] % 2, None))[2]
                depart = opening - timedelta(seconds=lead / 10 - 0.5)
                assert disc.route(start.point, end.point, by="shortest", depart=depart).cost == least[1] / 10
                tried += 1
    assert tried > 10


@pytest.mark.parametrize("seed", range(60, 66))
def test_no_later_departure_arrives_in_time(tmp_path, seed):
    for disc, reference, start, end, when in trips(tmp_path, seed, 8, profiles=seed % 2):
        arrive = when.astimezone(UTC) + timedelta(minutes=9)
        route = disc.route(start.point, end.point, arrive=arrive, flat=seed % 2)
        assert route.arrival <= arrive
        check_timing(reference, route, start, end)
        later = route.departure.astimezone(UTC) + timedelta(seconds=1 + ROUNDING)
        assert reference.optimum(start, end, later).clock > arrive.timestamp() - ROUNDING


@pytest.mark.parametrize("seed", range(70, 73))
def test_arriving_with_other_wishes(tmp_path, seed):
    """These make the arrival no monotone function of the departure; still the next second must be too late."""
    for disc, reference, start, end, when in trips(tmp_path, seed, 5):
        arrive = when.astimezone(UTC) + timedelta(minutes=9)
        for wishes in ({"by": "shortest"}, {"avoid": ["toll"]}, {"via": [end.point, start.point]}, {"beta": 1}):
            if "via" in wishes and not reference.best(end, start):
                continue
            route = disc.route(start.point, end.point, arrive=arrive, flat=True, **wishes)
            later = route.departure.astimezone(UTC) + timedelta(seconds=1)
            next_one = disc.route(start.point, end.point, depart=later, flat=True, **wishes)
            assert route.arrival <= arrive < next_one.arrival


def test_each_alternative_has_its_own_departure(tmp_path):
    others = 0
    for disc, _, start, end, arrive in trips(tmp_path, 80, 15, schedules=False):
        routes = disc.alternatives(start.point, end.point, arrive=arrive, confidence=0.9)
        others += len(routes) - 1
        assert all(0 <= arrive.timestamp() - route.latest_arrival.timestamp() < 2 for route in routes)
    assert others
