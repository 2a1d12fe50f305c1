"""Disc.match on simulated drives, whose true ways are known."""

import itertools
import random
import tracemalloc
from datetime import UTC, datetime, timedelta

import pytest

import mapdisc
import mapdisc_compiler
from drawing import draw, restriction
from drives import along, apart, length, moved, noisy
from mapdisc.engine.open_map import OpenMap
from mapdisc.matching.matcher import Matcher
from mapdisc_formats.files.traces.fixes import Fix
from mapdisc_workbench.demo.region import write_demo_map

TOWN = """
    A---------B---------C---------D         P-----Q
    a---------|---------c
              |         |
              |         |
    E---------F---------G---------H
              |
              |
              I
"""
WAYS = {
    "ABCD": "highway=primary, name=High",
    "ac": "highway=service, name=Parallel",
    "Aa": "",
    "CcG": "name=East",
    "BF": "name=West",
    "EFGH": "highway=primary, name=Low",
    "FI": "name=Close",
    "PQ": "name=Beyond",
}


class Town:
    def __init__(self, folder, relations=(), ways=WAYS, metres=30):
        self.at = draw(folder / "town.osm", TOWN, ways, relations=relations, metres=metres)
        mapdisc_compiler.compile(folder / "town.osm", folder / "town.disc", jobs=1, timezone="UTC")
        self.path, self.disc = folder / "town.disc", mapdisc.open(folder / "town.disc")

    def line(self, letters):
        return [self.at[letter] for letter in letters]

    def passed(self, route):
        """The letters between a route's ends."""
        letters = {point: letter for letter, point in self.at.items()}
        return "".join(letters.get(point, "") for point in route.coordinates if self._is_inner(point, route))

    def _is_inner(self, point, route):
        return min(apart(point, route.coordinates[0]), apart(point, route.coordinates[-1])) > 25


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return Town(tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="module")
def region(tmp_path_factory):
    folder = tmp_path_factory.mktemp("region")
    write_demo_map(folder / "region.osm")
    mapdisc_compiler.compile(folder / "region.osm", folder / "region.disc", jobs=1)
    return folder / "region.disc"


@pytest.mark.parametrize("every", [5, 40, 140])
@pytest.mark.parametrize(("driven", "inner"), [("ABFGH", "BFG"), ("ABCcGH", "BCcG"), ("acGFI", "cGF"), ("ABCD", "BC")])
def test_the_way_is_found_through_noise_and_beside_a_parallel_road(town, driven, inner, every):
    true = along(town.line(driven), every)
    routes, points = town.disc.match(noisy(true, 4), [index * every / 10 for index in range(len(true))])
    assert [town.passed(route) for route in routes] == [inner]
    assert routes[0].distance == pytest.approx(length(town.line(driven)), abs=25)
    assert max(map(apart, true, points)) < 20


def test_a_match_is_a_route_with_steps(town):
    (route,), _ = town.disc.match(along(town.line("ABFGH"), 50))
    assert [step.name for step in route.steps] == ["High", "West", "Low", "Low"]
    assert route.duration == pytest.approx(
        town.disc.route(town.at["A"], town.at["H"], via=[town.at["F"]]).duration, abs=8
    )


def test_standing_adds_no_length(town):
    stop = moved(town.at["B"], east=-3)
    fixes = [*along([town.at["A"], stop], 10), *noisy([stop] * 3000, 6), *along([stop, town.at["D"]], 10)]
    (route,), points = town.disc.match(fixes, range(len(fixes)))
    assert route.distance == pytest.approx(900, abs=5)
    assert all(point and apart(point, stop) < 30 for point in points[31:3030])


@pytest.mark.parametrize("wild", [[0], [7], [7, 8], [18]])
@pytest.mark.parametrize("where", ["I", "nowhere"])
def test_an_outlier_has_no_place_and_bends_nothing(town, wild, where):
    fixes = along(town.line("ABCD"), 50)[:19]
    for index in wild:
        fixes[index] = town.at.get(where, (51.0, 9.0))
    (route,), points = town.disc.match(fixes, range(0, 95, 5))
    assert [index for index, point in enumerate(points) if point is None] == wild
    assert town.passed(route) == "BC"


def test_a_gap_is_filled_with_the_likeliest_way(town):
    fixes = [*along(town.line("AB"), 20)[:8], *along(town.line("GH"), 20)[8:]]
    (route,), points = town.disc.match(fixes)
    assert town.passed(route) in ("BFG", "BCcG") and all(points)


def test_a_stretch_off_the_map_parts_the_match(town):
    field = [town.at["D"], moved(town.at["D"], north=400), moved(town.at["P"], north=400), town.at["P"]]
    fixes = [*along(town.line("AD"), 30), *along(field, 30), *along(town.line("PQ"), 30)]
    routes, points = town.disc.match(fixes)
    assert [round(route.distance, -1) for route in routes] == [900, 180]
    assert all(point is None for point, fix in zip(points, fixes, strict=True) if fix[0] > moved(town.at["D"], 100)[0])


def test_a_jump_that_no_car_can_make_parts_the_match(town):
    fixes = [*along(town.line("AB"), 25), *along(town.line("GH"), 25)]
    assert [round(route.distance, -1) for route in town.disc.match(fixes, range(len(fixes))).routes] == [300, 300]
    assert len(town.disc.match(fixes).routes) == 1


def test_a_car_may_turn_round_in_the_road(town):
    turn = moved(town.at["G"], east=150)
    (route,), points = town.disc.match(along([town.at["E"], turn, town.at["E"]], 25))
    assert route.distance == pytest.approx(1500, abs=30) and all(points)


@pytest.mark.parametrize(
    ("relation", "banned"),
    [
        (restriction("no_right_turn", "ABCD", "B", "BF"), "BF"),
        (restriction("no_left_turn", "ABCD", "BF", "EFGH"), "BFG"),
    ],
)
def test_no_match_takes_a_banned_turn(tmp_path, relation, banned):
    ways = {name: tags for name, tags in WAYS.items() if len(name) < 4} | dict.fromkeys(["AB", "BCD", "EF", "FGH"], "")
    split = {"ABCD": "AB", "EFGH": "FGH"}
    town = Town(tmp_path, [relation._replace(members=[(role, split.get(n, n)) for role, n in relation.members])], ways)
    for every in 10, 200:
        for route in town.disc.match(along(town.line("ABFGH"), every)).routes:
            assert not town.passed(route).startswith(banned) or route.coordinates[0][1] >= town.at["B"][1]
    assert [town.passed(route) for route in town.disc.match(along(town.line("DCBFGH"), 30)).routes] == ["CBFG"]


def test_a_one_way_street_is_not_driven_backwards(tmp_path):
    town = Town(tmp_path, ways=WAYS | {"ABCD": "highway=primary, oneway=-1"}, metres=10)
    (route,), _ = town.disc.match(along([moved(town.at[letter], north=-4) for letter in "AC"], 10))
    assert {lat for lat, _ in route.coordinates[1:-1]} <= {town.at["a"][0]}


@pytest.mark.parametrize(("every", "memory"), [(15, "8MiB"), (300, "400KiB"), (3500, "8MiB")])
def test_routes_across_cells_are_found_again(region, every, memory):
    chance = random.Random(every)
    with mapdisc.open(region, memory=memory) as disc:
        south, west, north, east = disc.info()["bounds"]
        true = found = 0
        while true < 150_000:
            try:
                route = disc.route(*((chance.uniform(south, north), chance.uniform(west, east)) for _ in range(2)))
            except mapdisc.Error:
                continue
            if all(step.mode == "driving" for step in route.steps):
                (matched,), _ = disc.match(noisy(along(route.coordinates, every), 3))
                assert matched.stats.peak_memory <= (8 << 20 if memory == "8MiB" else 400 << 10)
                true, found = true + route.distance, found + abs(matched.distance - route.distance)
    assert found / true < 0.02


@pytest.mark.parametrize("kind", ["driving", "standing", "off the map"])
def test_a_trace_of_any_length_takes_little_memory(town, kind):
    lap = {"driving": along(town.line("BCGFB"), 30)[:-1], "standing": [town.at["B"]], "off the map": [(51.0, 9.0)]}[
        kind
    ]
    count = len(lap) * 300 + 1 if kind == "driving" else 10_000
    with OpenMap(town.path, memory="400KiB") as open_map:
        fixes = (Fix(*point) for point in itertools.islice(itertools.cycle(lap), count))
        tracemalloc.start()
        seen = placed = pieces = 0
        for part in Matcher(open_map.request().planner).parts(fixes, 200):
            seen, placed, pieces = (
                seen + len(part.fixes),
                placed + sum(map(bool, part.places)),
                pieces + len(part.pieces),
            )
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 2 << 20 and seen == count
    assert placed == (0 if kind == "off the map" else seen)
    assert pieces == pytest.approx({"driving": 1500, "standing": 1, "off the map": 0}[kind], abs=1)


def test_times_are_datetimes_or_seconds(town):
    fixes, start = along(town.line("ABF"), 50), datetime(2026, 1, 5, 8, tzinfo=UTC)
    seconds = range(0, 5 * len(fixes), 5)
    assert (
        town.disc.match(fixes, [start + timedelta(seconds=s) for s in seconds]).points
        == town.disc.match(fixes, seconds).points
    )
    assert town.disc.match([]) == ([], [])


@pytest.mark.parametrize(
    ("times", "cause"), [([1], "2 points and 1 times"), ([2, 1], "must not fall"), ([1, float("nan")], "a time is")]
)
def test_bad_times_are_refused(town, times, cause):
    with pytest.raises(mapdisc.InputError, match=cause):
        town.disc.match(town.line("AB"), times)
