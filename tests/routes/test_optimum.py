"""Static routes on random maps and random partitions, against the reference search."""

import contextlib
import random
from itertools import pairwise, product

import pytest

import mapdisc
from mapdisc.planning.planner import Planner
from mapdisc.search.query import AVOIDABLE, CRITERIA
from mapdisc_formats.disc.roads import Flag
from optimum import check
from random_maps import random_map, road_graph, turning_map, write_graph, write_map
from reference import Reference


@pytest.mark.parametrize("seed", range(25))
def test_costs_equal_the_reference_and_paths_are_legal(seed, tmp_path):
    rng, described = random.Random(seed), random_map(seed)
    routed = 0
    with mapdisc.open(write_map(described, tmp_path / "map.disc", seed)) as disc:
        for _ in range(12):
            start, end = described.random_place(rng), described.random_place(rng)
            for by in ("fastest", "shortest"):
                routed += check(disc, described, start, end, by=by)
            routed += check(disc, described, start, end, flat=True)
    assert routed


@pytest.mark.parametrize("seed", range(100, 125))
def test_any_criterion_with_anything_avoided_is_optimal(seed, tmp_path):
    rng, described = random.Random(seed), random_map(seed)
    routed = 0
    with mapdisc.open(write_map(described, tmp_path / "map.disc", seed)) as disc:
        for _ in range(24):
            options = {"by": rng.choice(list(CRITERIA)), "avoid": rng.sample(list(AVOIDABLE), rng.randint(0, 4))}
            routed += check(disc, described, described.random_place(rng), described.random_place(rng), **options)
    assert routed


@pytest.mark.parametrize("other", ["ferry", "tunnel", "motorway"])
def test_a_route_that_can_avoid_tolls_and_one_thing_more_takes_one_search(other, tmp_path, monkeypatch):
    rng, described, rounds, searches, empty_path = random.Random(1), random_map(3, side=9), [], [], Planner.empty_path
    monkeypatch.setattr(Planner, "empty_path", lambda *arguments: searches.append(1) or empty_path(*arguments))
    with mapdisc.open(write_map(described, tmp_path / "map.disc", 3)) as disc:
        for _ in range(150):
            searches.clear()
            with contextlib.suppress(mapdisc.NoRoute):
                ends = described.random_place(rng).point, described.random_place(rng).point
                route, count = disc.route(*ends, avoid=["toll", other]), len(searches)
                rounds += [] if route.notices else [count]
    assert len(rounds) > 10 and set(rounds) == {1}


@pytest.mark.parametrize("seed", range(302, 318))
def test_routes_under_the_rules_for_turning_round_are_optimal(seed, tmp_path):
    rng, described = random.Random(seed), turning_map(seed)
    routed = 0
    with mapdisc.open(write_map(described, tmp_path / "map.disc", seed)) as disc:
        for _ in range(12):
            start, end = described.random_place(rng), described.random_place(rng)
            options = {"by": rng.choice(list(CRITERIA)), "avoid": rng.sample(list(AVOIDABLE), rng.randint(0, 1))}
            routed += check(disc, described, start, end) + check(disc, described, start, end, **options)
    assert routed


@pytest.mark.parametrize("seed", range(320, 324))
def test_a_matrix_under_the_rules_for_turning_round_has_the_durations_of_the_routes(seed, tmp_path):
    rng, described = random.Random(seed), turning_map(seed)
    points = [described.random_place(rng).point for _ in range(12)]
    with mapdisc.open(write_map(described, tmp_path / "map.disc", seed)) as disc:
        expected = [[None] * len(points) for _ in points]
        for (row, start), (column, end) in product(enumerate(points), repeat=2):
            with contextlib.suppress(mapdisc.NoRoute):
                expected[row][column] = disc.route(start, end).duration
        assert disc.matrix(points, points).durations == expected
        assert [disc.matrix([point], points, distances=False).durations[0] for point in points] == expected


@pytest.mark.parametrize("seed", range(200, 204))
def test_both_ends_on_one_road(seed, tmp_path):
    described = random_map(seed, side=5)
    with mapdisc.open(write_map(described, tmp_path / "map.disc", seed)) as disc:
        roads = [number for number, road in enumerate(described.roads) if "ferry" not in road.tags]
        places = [(described.place(road, 0.3137), described.place(road, 0.7219)) for road in roads]
        assert sum(check(disc, described, a, b) + check(disc, described, b, a) for a, b in places) > len(roads)


def test_via_points_are_passed_in_order(tmp_path):
    rng, described = random.Random(1), random_map(1)
    reference, checked = Reference(described), 0
    with mapdisc.open(write_map(described, tmp_path / "map.disc")) as disc:
        for _ in range(10):
            a, b, c = (described.random_place(rng) for _ in range(3))
            if (first := reference.best(a, b)) and (second := reference.best(b, c)):
                route = disc.route(a.point, c.point, via=[b.point])
                assert route.cost == (first[1] + second[1]) / 10
                assert any(point == pytest.approx(b.point, abs=1e-6) for point in route.coordinates)
                checked += 1
    assert checked


def test_a_start_where_one_direction_is_for_access_only_is_planned_like_the_flat_search(tmp_path):
    rng, described = random.Random(5), random_map(5, restricted=False)
    graph = road_graph(described)
    graph.flags[rng.sample(range(len(graph.flags)), len(graph.flags) // 6)] |= Flag.RESTRICTED.value
    costs = {False: [], True: []}
    with mapdisc.open(write_graph(graph, described, tmp_path / "map.disc")) as disc:
        for _ in range(200):
            ends = described.random_place(rng).point, described.random_place(rng).point
            for flat, found in costs.items():
                with contextlib.suppress(mapdisc.NoRoute):
                    found.append(disc.route(*ends, by="fewer-motorways", avoid=["toll"], flat=flat).cost)
    assert len(costs[True]) > 100
    assert costs[False] == costs[True]


def test_a_route_from_and_to_a_bend_repeats_no_point(tmp_path):
    described = random_map(2, restricted=False)
    roads = [road for road in described.roads[:30] if len(road.points) > 2 and "ferry" not in road.tags]
    bends = [((road.points[1][0] + 0.3) / 1e6, (road.points[1][1] - 0.3) / 1e6) for road in roads]
    with mapdisc.open(write_map(described, tmp_path / "map.disc")) as disc:
        line = disc.route(bends[0], bends[-1], via=bends[1:-1]).coordinates
        assert len(disc.route(bends[0], bends[0]).coordinates) == 2
    assert all(a != b for a, b in pairwise(line))
