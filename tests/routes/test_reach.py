"""The areas that can be reached: their shape on drawings, and their agreement with plain searches and with routes."""

import json
import math
import random

import pytest

import mapdisc
import mapdisc_compiler
from drawing import draw
from mapdisc import Incident
from mapdisc.cli import run
from mapdisc_workbench.demo.region import DEMO_START, write_demo_map
from random_maps import random_map, write_map
from reference import Reference

shapely = pytest.importorskip("shapely")

# A ring around a slow lane, a one-way road, and a ferry to an island.
COAST = """
    A-------B-------C>>>>>>>>>D
    |       |       |
    |       m       |
    |       |       |
    |       n       E:::::::::::::F--G
    |               |
    |               |
    |               |
    H---------------I
"""
FAST = "highway=primary, maxspeed=100"
WAYS = {
    "ABCEIHA": FAST,
    "Bmn": "highway=living_street, maxspeed=5",
    "CD": f"{FAST}, oneway=yes",
    "EF": "route=ferry, motorcar=yes, duration=00:01",
    "FG": "highway=living_street, maxspeed=10",
}


@pytest.fixture(scope="module")
def coast(tmp_path_factory):
    folder = tmp_path_factory.mktemp("coast")
    at = draw(folder / "map.osm", COAST, WAYS, metres=200)
    mapdisc_compiler.compile(folder / "map.osm", folder / "map.disc", timezone="Europe/Berlin")
    with mapdisc.open(folder / "map.disc") as disc:
        yield disc, at, str(folder / "map.disc")


@pytest.fixture(scope="module")
def region(tmp_path_factory):
    """The demo region, and points along its roads."""
    folder = tmp_path_factory.mktemp("region")
    write_demo_map(folder / "demo.osm")
    mapdisc_compiler.compile(folder / "demo.osm", folder / "demo.disc", profiles="typical")
    with mapdisc.open(folder / "demo.disc") as disc:
        rng, (south, west, north, east) = random.Random(1), disc.info()["bounds"]
        drawn, points = ((rng.uniform(south, north), rng.uniform(west, east)) for _ in range(999)), []
        while len(points) < 150:
            with disc._map.request() as request:
                try:
                    points.append(request.stops([next(drawn)])[0].spots[0].point)
                except mapdisc.OffMap:
                    continue
        yield disc, points, folder / "demo.disc"


def shapes(areas):
    found = [shapely.geometry.shape(area) for area in areas]
    for area in found:
        assert area.is_valid, shapely.is_valid_reason(area)
        for part in shapely.get_parts(area):
            assert part.exterior.is_ccw and not any(hole.is_ccw for hole in part.interiors)
    return found


def holds(area, point):
    return area.contains(shapely.Point(point[::-1]))


def letters_in(coast, start, seconds, **options):
    disc, at, _ = coast
    (area,) = shapes(disc.reach(at[start], [seconds], **options))
    return "".join(letter for letter in sorted(at) if holds(area, at[letter]))


def test_a_slow_lane_is_a_hole_and_a_ferry_leads_to_an_island(coast):
    disc, at, _ = coast
    (early,), (late,) = (shapes(disc.reach(at["A"], [seconds])) for seconds in (330, 7200))
    assert [len(part.interiors) for part in shapely.get_parts(early) if holds(part, at["A"])] == [1]
    assert holds(early, at["I"]) and not holds(early, at["n"]) and holds(late, at["n"])
    assert [(holds(part, at["A"]), holds(part, at["G"])) for part in late.geoms] == [(True, False), (False, True)]


@pytest.mark.parametrize("reverse", [False, True])
def test_the_border_cuts_a_road_where_the_time_is_up(coast, reverse):
    disc, at, _ = coast

    def along(share):
        return at["H"][0], at["H"][1] + share * (at["I"][1] - at["H"][1])

    trip = (along(0.2), along(0.5))[:: -1 if reverse else 1]
    (area,) = shapes(disc.reach(along(0.2), [disc.route(*trip).duration], reverse=reverse))
    assert [holds(area, along(share)) for share in (0, 0.2, 0.48, 0.53)] == [True, True, True, False]


def test_a_one_way_road_and_a_closure_count_by_direction(coast):
    assert "D" in letters_in(coast, "C", 200) and "D" not in letters_in(coast, "C", 9999, reverse=True)
    at = coast[1]
    shut = [Incident([at["A"], at["B"]], closed=True, start="2026-03-02T08:00", end="2026-03-02T09:00")]
    assert "B" not in letters_in(coast, "A", 120, incidents=shut, depart="2026-03-02T08:30")
    assert "B" in letters_in(coast, "A", 120, incidents=shut, depart="2026-03-02T07:30")
    assert "B" in letters_in(coast, "A", 300, incidents=shut, depart="2026-03-02T08:58")
    assert "A" not in letters_in(coast, "B", 120, reverse=True, incidents=shut, arrive="2026-03-02T08:30")
    assert "A" in letters_in(coast, "B", 300, reverse=True, incidents=shut, arrive="2026-03-02T08:03")


def test_however_short_the_time_the_place_is_inside(coast):
    assert letters_in(coast, "m", 0.01) == letters_in(coast, "m", 0.01, reverse=True) == "m"


def seconds_of(disc, trip, options):
    try:
        route = disc.route(*trip, **options)
    except mapdisc.NoRoute:
        return math.inf
    return (route.latest_arrival - route.departure).total_seconds() if "confidence" in options else route.duration


RUSH = {"depart": "2026-03-02T08:00"}


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"by": "shortest"},
        {"by": "fewer-motorways"},
        {"avoid": ["motorway"]},
        {"avoid": ["motorway", "toll", "ferry"]},
        RUSH,
        {**RUSH, "beta": 1, "gamma": 1},
        {**RUSH, "confidence": 0.99},
        {"arrive": "2026-03-02T08:30"},
    ],
    ids=lambda options: "-".join(options),
)
def test_points_are_on_the_side_that_route_says(region, options, reverse):
    disc, points, _ = region
    times = {point: seconds_of(disc, (DEMO_START, point)[:: -1 if reverse else 1], options) for point in points}
    limits = sorted(times.values())[40:120:70]
    small, large = areas = shapes(disc.reach(DEMO_START, limits, reverse=reverse, **options))
    assert large.covers(small)
    for limit, area in zip(limits, areas, strict=True):
        wrong = [time / limit for point, time in times.items() if holds(area, point) != (time <= limit)]
        assert sum(abs(share - 1) > (0.1 if "confidence" in options else 0.02) for share in wrong) <= 1, wrong


@pytest.mark.parametrize("seed", range(4))
def test_places_are_on_the_side_that_the_reference_says(seed, tmp_path):
    """On random partitions, with bans, access-only roads and closures at times. Roads that cross share a pixel."""
    rng, described = random.Random(seed), random_map(seed, side=8)
    reference, right = Reference(described), []
    with mapdisc.open(write_map(described, tmp_path / "map.disc", seed)) as disc:
        for reverse in False, True, False, True:
            place, *others = (described.random_place(rng) for _ in range(31))
            found = {other: reference.best(*(place, other)[:: -1 if reverse else 1]) for other in others}
            if times := {other.point: best[1] / 10 for other, best in found.items() if best}:
                limit = sum(times.values()) / len(times)
                (area,) = shapes(disc.reach(place.point, limit, reverse=reverse))
                right += [holds(area, point) == (time <= limit) for point, time in times.items()]
    assert len(right) > 50 and sum(right) >= 0.97 * len(right)


def test_cells_that_lie_wholly_inside_are_not_read(tmp_path, monkeypatch):
    described = random_map(1, side=16, restricted=False, conditional=False)
    place, found = described.place(len(described.roads) // 2, 0.5), []
    path = write_map(described, tmp_path / "map.disc")
    for flat in False, True:
        with mapdisc.open(path) as disc:
            request = disc._map.request()
            monkeypatch.setattr(disc._map, "request", lambda request=request: request)
            found.append((shapes(disc.reach(place.point, 86_400, flat=flat))[0], request.account.reads))
    (crossed, few), (opened, many) = found
    assert few < many / 2 and crossed.symmetric_difference(opened).area < 0.05 * opened.area


def test_a_small_budget_holds_and_is_given_back(region):
    with mapdisc.open(region[2], memory="512KiB") as disc:
        store = disc._map.volume.store
        idle = store.used
        shapes(disc.reach(DEMO_START, [300, 1200]))
        store.clear()
        assert store.used == idle
    with mapdisc.open(region[2], max_read=9999) as disc, pytest.raises(mapdisc.BudgetExceeded):
        disc.reach(DEMO_START, [1200])


@pytest.mark.parametrize("seconds", [[], [0], [-5], [math.nan], ["soon"], [None], [True], [1e9], [1] * 61])
def test_bad_limits_are_refused(coast, seconds):
    with pytest.raises(mapdisc.InputError, match="limit"):
        coast[0].reach(coast[1]["A"], seconds)


def test_the_command_writes_a_feature_for_each_limit_and_a_picture(coast, capsys, tmp_path):
    disc, at, path = coast
    pytest.importorskip("matplotlib")
    plot = ["--plot", str(tmp_path / "reach.svg")]
    assert run(["reach", path, "{},{}".format(*at["C"]), "--minutes", "5,1.5", "--reverse", *plot]) == 0
    features = json.loads(capsys.readouterr().out)["features"]
    assert [feature["geometry"] for feature in features] == disc.reach(at["C"], [300, 90], reverse=True)
    assert [feature["properties"]["minutes"] for feature in features] == [5, 1.5]
    square_degrees = shapes([features[0]["geometry"]])[0].area
    assert features[0]["properties"]["square_kilometres"] == pytest.approx(square_degrees * 111.2 * 71.5, rel=0.01)
    assert "1.5 min" in (tmp_path / "reach.svg").read_text()
    assert run(["reach", path, "{},{}".format(*at["C"]), "--minutes", "ten"]) == 2
    assert "--minutes: 'ten'" in capsys.readouterr().err
