"""`disc.matrix` against the reference search and against `disc.route`."""

import random

import pytest

import mapdisc
from mapdisc.planning.matrix import MatrixSearch
from random_maps import random_map, write_map
from reference import Reference
from timed_reference import TimedReference, random_departure, timed_map, write_timed_map

OPTIONS = [
    {},
    {"by": "shortest"},
    {"flat": True},
    {"by": "more-motorways"},
    {"by": "fewer-motorways", "avoid": ["toll"]},
    {"avoid": ["tunnel", "ferry"]},
    {"depart": "2026-03-02T06:58"},
    {"depart": "2026-03-02T08:59", "by": "fewer-motorways", "avoid": ["toll"], "gamma": 1},
    {"arrive": "2026-03-02T09:02"},
]


def by_route(disc, start, end, **options):
    try:
        route = disc.route(start, end, **options)
    except mapdisc.NoRoute:
        return None, None
    return route.duration, route.distance


def assert_like_routes(disc, starts, ends, **options):
    """Routes of equal cost may differ in what was not minimised, which a few pairs are allowed."""
    durations, distances = disc.matrix(starts, ends, **options)
    found = [pair for rows in zip(durations, distances, strict=True) for pair in zip(*rows, strict=True)]
    expected = [by_route(disc, start, end, **options) for start in starts for end in ends]
    if "motorways" not in options.get("by", ""):
        minimised = int(options.get("by") == "shortest")
        assert [pair[minimised] for pair in found] == [pair[minimised] for pair in expected]
    assert sum(own != other for own, other in zip(found, expected, strict=True)) <= len(found) // 50
    assert disc.matrix(starts, ends, distances=False, **options) == (durations, None)


@pytest.mark.parametrize("seed", range(4))
def test_durations_and_shortest_distances_are_the_reference_optimum(seed, tmp_path):
    described, rng = random_map(seed, 5), random.Random(seed)
    places = [described.random_place(rng) for _ in range(4)]
    places.append(described.place(places[0].road, places[0].fraction / 2))
    points = [place.point for place in places]
    with mapdisc.open(write_map(described, tmp_path / "map.disc", seed)) as disc:
        tables = {"fastest": disc.matrix(points).durations, "shortest": disc.matrix(points, by="shortest").distances}
    for by, table in tables.items():
        reference = Reference(described, by)
        for start, row in zip(places, table, strict=True):
            for end, found in zip(places, row, strict=True):
                if best := reference.best(start, end):
                    assert found == pytest.approx(best[1] / 10, abs=0.21)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_every_pair_is_like_its_route(seed, options, tmp_path):
    described, rng = random_map(100 + seed, 9), random.Random(seed)
    junctions = [(lat / 1e6, lon / 1e6) for lat, lon in rng.sample(described.junctions, 3) + described.junctions[-1:]]
    points = [described.random_place(rng).point for _ in range(12)]
    with mapdisc.open(write_map(described, tmp_path / "map.disc", seed)) as disc:
        assert_like_routes(disc, points[:7] + junctions, points[5:] + junctions, **options)


@pytest.mark.parametrize("seed", range(4))
def test_incidents_apply(seed, tmp_path):
    described, rng = random_map(200 + seed, 9), random.Random(seed)
    points = [described.random_place(rng).point for _ in range(24)]
    incidents = [mapdisc.Incident(point, closed=True) for point in points[:7]]
    incidents += [mapdisc.Incident(point, delay=200) for point in points[7:14]]
    with mapdisc.open(write_map(described, tmp_path / "map.disc", seed)) as disc:
        assert disc.matrix(points[14:], incidents=incidents) != disc.matrix(points[14:])
        assert_like_routes(disc, points[14:], points[14:], incidents=incidents)


def test_a_plain_map_needs_no_search_per_pair_and_a_small_budget_changes_nothing(tmp_path, monkeypatch):
    described, rng = random_map(7, 14, restricted=False, conditional=False), random.Random(7)
    points = [described.random_place(rng).point for _ in range(40)] + [
        described.place(len(described.roads) - 1, 0.5).point
    ]
    path = write_map(described, tmp_path / "map.disc")
    monkeypatch.delattr(MatrixSearch, "_pair")
    with mapdisc.open(path) as roomy, mapdisc.open(path, memory="200KiB") as tight:
        table = roomy.matrix(points)
        assert tight.matrix(points) == table
    assert {duration is None for row in table.durations for duration in row} == {False, True}


@pytest.mark.parametrize("has_profiles", [False, True])
@pytest.mark.parametrize("seed", range(300, 303))
def test_a_table_by_the_clock_is_as_good_as_its_routes(seed, has_profiles, tmp_path):
    rng, (described, profiles) = random.Random(seed), timed_map(seed, profiles=has_profiles)
    reference, depart = TimedReference(described, profiles), random_departure(rng)
    places = [described.random_place(rng) for _ in range(5)]
    with mapdisc.open(write_timed_map(described, profiles, tmp_path / "map.disc", seed)) as disc:
        table = disc.matrix([place.point for place in places], depart=depart).durations
        for start, row in zip(places, table, strict=True):
            for end, duration in zip(places, row, strict=True):
                planned = by_route(disc, start.point, end.point, depart=depart)[0]
                assert duration == pytest.approx(planned, rel=0.03 * has_profiles, abs=0.02)
                if reference.best(start, end) and (duration != planned or not has_profiles):
                    least = reference.optimum(start, end, depart).mean
                    assert least - 0.25 <= duration <= least * (1 + 0.03 * has_profiles) + 0.25


def test_a_table_by_the_clock_plans_few_pairs_alone_also_on_a_small_budget(tmp_path, monkeypatch):
    described, rng = random_map(8, 14, restricted=False, conditional=False), random.Random(8)
    points = [described.random_place(rng).point for _ in range(16)]
    path = write_map(described, tmp_path / "map.disc", 8)
    alone, pair = [], MatrixSearch._pair
    monkeypatch.setattr(MatrixSearch, "_pair", lambda *arguments: alone.append(1) or pair(*arguments))
    with mapdisc.open(path) as roomy, mapdisc.open(path, memory="400KiB") as tight:
        expected = roomy.matrix(points).durations
        for disc in roomy, tight:
            alone.clear()
            assert disc.matrix(points, depart="Mon 08:00").durations == expected
            assert len(alone) < len(points) ** 2 / 4


def test_empty_lists_bad_points_and_limits(tmp_path):
    described = random_map(1)
    path, point = write_map(described, tmp_path / "map.disc"), described.place(0, 0.5).point
    with mapdisc.open(path) as disc:
        assert disc.matrix([], [point]) == ([], [])
        assert disc.matrix([point], []) == ([[]], [[]])
        assert disc.matrix([point]) == ([[0]], [[0]])
        with pytest.raises(mapdisc.OffMap):
            disc.matrix([point], [(0, 0)])
        with pytest.raises(mapdisc.InputError, match="a point is"):
            disc.matrix(point, point)
        with pytest.raises(mapdisc.InputError, match="starts is a list of points"):
            disc.matrix(None)
        for name in "via", "avoid":
            with pytest.raises(mapdisc.InputError, match=f"{name} is a list"):
                disc.route(point, point, **{name: 5})
    with mapdisc.open(path, max_read=500) as disc, pytest.raises(mapdisc.BudgetExceeded):
        disc.matrix([point], [described.place(40, 0.5).point])
