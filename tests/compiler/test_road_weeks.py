"""A supplier's delivery: days that are stored once, weeks that refer to them, and blocked passages."""

import random
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest

import mapdisc
import mapdisc_compiler
from drawing import draw
from map_writers import save_csv, save_shapefile
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.pipeline import compile_graph
from mapdisc_compiler.profiles import route_edges
from mapdisc_compiler.speeds import RoadProfiles, SpeedProfile, Weeks
from osm_reading import Read

MONDAY, DAY, WEEK = datetime(2026, 3, 2), 86_400, 604_800


def random_day(rng):
    """Evenly spaced, sparse, or without samples."""
    seconds = rng.choice([range(0, DAY, 3600), sorted(rng.sample(range(0, DAY, 1800), rng.randrange(4)))])
    return {second: round(rng.uniform(40, 90), 1) for second in seconds}


def test_a_delivery_stores_each_day_once_and_keeps_its_times(tmp_path):
    rng = random.Random(0)
    days = [day for day in (random_day(rng) for _ in range(350)) if day]
    weeks = [
        [rng.choice([None, *[rng.randrange(len(days))] * 4]) for _ in range(6)] + [number] for number in range(300)
    ]
    lines = [[(8 + link / 500, 50), (8 + (link + 1) / 500, 50)] for link in range(300)]
    names = "monday tuesday wednesday thursday friday saturday sunday"
    tables = [
        save_csv(tmp_path / "links.csv", [{"id": link, "direction": "forward"} for link in range(300)], lines),
        save_csv(
            tmp_path / "days.csv",
            [{"pattern": n, "time": f"{at} s", "speed": kmh} for n, day in enumerate(days) for at, kmh in day.items()],
        ),
        save_csv(
            tmp_path / "weeks.csv",
            [{"link": link, **dict(zip(names.split(), week, strict=True))} for link, week in enumerate(weeks)],
        ),
    ]
    mapdisc_compiler.compile(tables, tmp_path / "disc", timezone="UTC")
    disc = mapdisc.open(tmp_path / "disc")
    info = disc.info()
    assert info["road_profiles"] == 300 and 256 < info["day_patterns"] <= len(days) + 1
    assert info["sections"]["road-profiles"] < 10 * sum(map(len, days)) + 40 * 300 + 10_000
    for _ in range(1500):
        link, second = rng.randrange(300), rng.choice([rng.randrange(WEEK), rng.randrange(7) * DAY, WEEK - 1])
        samples = {
            n * DAY + at: kmh for n, day in enumerate(weeks[link]) if day is not None for at, kmh in days[day].items()
        }
        route = disc.route(*(point[::-1] for point in lines[link]), depart=MONDAY + timedelta(seconds=second))
        expected = np.interp(second, list(samples), list(samples.values()), period=WEEK)
        assert 3.6 * route.distance / route.duration == pytest.approx(expected, rel=1e-4)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    letters = [[chr(0x4E00 + 20 * row + column) for column in range(20)] for row in range(20)]
    streets = [*map("".join, letters), *map("".join, zip(*letters, strict=True))]
    path = tmp_path_factory.mktemp("town") / "map.osm"
    at = draw(path, "\n".join(map("".join, letters)), streets, metres=150)
    return Read(path).graph, list(at.values())


def compiled(graph, profiles, path, **options):
    of_edge = np.arange(len(graph.duration), dtype=np.int32) * 7 % len(profiles)
    with path.open("wb") as file:
        graph = replace(graph, profiles=RoadProfiles(profiles, of_edge))
        compile_graph(graph, file, timezone="UTC", findings=Findings(), **options)
    return mapdisc.open(path)


def shapes(count):
    rng, seconds = np.random.default_rng(0), np.arange(0, WEEK, 4 * 3600, dtype=np.int32)
    return [
        SpeedProfile(str(n), seconds, rng.uniform(50, 100, len(seconds)), n % 2 == 0, rng.uniform(0, 0.3, len(seconds)))
        for n in range(count)
    ]


def trips(points, count):
    rng = random.Random(0)
    return [(*rng.sample(points, 2), MONDAY + timedelta(seconds=rng.randrange(WEEK))) for _ in range(count)]


def test_scaled_weeks_give_the_times_of_the_same_weeks_in_full(town, tmp_path):
    graph, points = town
    rng, given = np.random.default_rng(1), shapes(3)
    rows, scale, cv_scale = rng.integers(3, size=40), rng.uniform(0.5, 1.2, 40), rng.uniform(0.5, 2, 40)
    full = [
        replace(given[n], values=given[n].values * a, cv=given[n].cv * b)
        for n, a, b in zip(rows, scale, cv_scale, strict=True)
    ]
    scaled = compiled(graph, Weeks.of(given).take(rows, scale, cv_scale), tmp_path / "scaled", top_speed=70)
    whole = compiled(graph, full, tmp_path / "whole", top_speed=70)
    assert scaled.info()["day_patterns"] < whole.info()["day_patterns"]
    for name in ("consistent_gamma", "profiles"):
        assert scaled.info()[name] == pytest.approx(whole.info()[name], rel=0.2)
    for start, end, depart in trips(points, 20):
        first, second = (disc.route(start, end, depart=depart, flat=True) for disc in (scaled, whole))
        assert (first.duration, first.stddev) == pytest.approx((second.duration, second.stddev), rel=1e-4)
        assert scaled.route(start, end, depart=depart).duration == pytest.approx(first.duration, rel=0.03)


def test_tables_keep_to_their_room_unless_an_epsilon_is_given(town, tmp_path, monkeypatch):
    graph, points = town
    monkeypatch.setattr(route_edges, "_LEAST_COUNTED_EDGES", 0)
    monkeypatch.setattr(route_edges, "_SAMPLES_PER_EDGE", np.array([40.0, 15.0]))
    bounded, exact = (compiled(graph, shapes(101), tmp_path / str(e), epsilon=e) for e in (None, 0.03))
    assert exact.info()["slack"] == 0 < bounded.info()["slack"]
    assert 97 * bounded.info()["profiles"] < 1.5 * 40 * len(graph.duration) < 97 * exact.info()["profiles"] / 2
    assert 2 * bounded.info()["sections"]["route-profiles"] < exact.info()["sections"]["route-profiles"]
    for beta in (0, 1):
        costs = [
            [bounded.route(a, b, depart=at, beta=beta, flat=flat).cost for flat in (False, True)]
            for a, b, at in trips(points, 20)
        ]
        assert np.mean([found / best for found, best in costs]) < 1.02


BLOCKED = {
    "by its flag": ({"F_BP": 1}, None, (True, True)),
    "by its flag at the other end": ({"T_BP": 2}, None, (True, True)),
    "by a row": ({}, (4, 0, ""), (True, True)),
    "for buses": ({}, (5, 17, ""), (False, False)),
    "in the morning": ({"T_BP": 2}, (5, 0, "[(h7){h2}]"), (True, False)),
}


@pytest.mark.parametrize(("flags", "row", "is_blocked"), BLOCKED.values(), ids=BLOCKED)
def test_no_car_passes_a_blocked_passage_but_the_link_can_be_reached(tmp_path, flags, row, is_blocked):
    points = [(8, 50), (8.01, 50), (8.02, 50), (8.03, 50)]
    lines = [*map(list, pairwise(points)), [points[1], (8.015, 50.02), points[2]]]
    links = [
        {"ID": n + 1, "F_JNCTID": a, "T_JNCTID": b, "FRC": 7, "F_BP": 0, "T_BP": 0, **(flags if n == 1 else {})}
        for n, (a, b) in enumerate([(1, 2), (2, 3), (3, 4), (2, 3)])
    ]
    tables = [save_shapefile(tmp_path / "nw", links, lines)]
    if row:
        rule = {"ID": 2, "SEQNR": 1, "FEATTYP": 4110, "RESTRTYP": "BP", "DIR_POS": row[0], "VT": row[1]}
        tables.append(save_shapefile(tmp_path / "rs", [rule]))
        tables += [save_shapefile(tmp_path / "td", [{"ID": 2, "SEQNR": 1, "TIMEDOM": row[2]}])] if row[2] else []
    report = mapdisc_compiler.compile(tables, tmp_path / "disc")
    assert not [finding for finding in report["findings"] if "not read" in finding["cause"]]
    disc, (west, east) = mapdisc.open(tmp_path / "disc"), (point[::-1] for point in points[::3])
    for hour, expected in zip((7, 12), is_blocked, strict=True):
        metres = [disc.route(*ends, depart=f"Mon {hour}:05").distance for ends in ((west, east), (east, west))]
        assert [each > 5000 for each in metres] == [expected] * 2
    blocked_at_start = "F_BP" in flags or (row and row[0] == 4)
    assert disc.route(east if blocked_at_start else west, (50, 8.015), depart="Mon 07:05").distance < 1100
