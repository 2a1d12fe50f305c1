"""Congestion on roads, from the tables to a route's duration."""

import random
import struct
import zlib
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import msgpack
import numpy as np
import pytest

import mapdisc
import mapdisc_compiler
from drawing import draw
from mapdisc_compiler.profiles.consistency import repaired
from mapdisc_compiler.speeds import SpeedProfile

MONDAY, WEEK = datetime(2026, 3, 2), 604_800


class Road:
    """A one-way motorway of two ways, of 100 m and of 20 km."""

    def __init__(self, folder, rows=None, columns="percent", **options):
        tags = "highway=motorway, maxspeed=120"
        self.at = draw(folder / "map.osm", "AB" + "-" * 199 + "C", {"AB": tags, "BC": tags}, metres=100)
        profiles = folder / "profiles.csv" if rows else "typical"
        if rows:
            profiles.write_text("\n".join([f"profile,day,time,{columns}", *(f"motorway,{row}" for row in rows)]))
        self.path = folder / "map.disc"
        self.report = mapdisc_compiler.compile(
            folder / "map.osm", self.path, profiles=profiles, timezone="Europe/Berlin", **options
        )
        self.disc = mapdisc.open(self.path)

    def route(self, depart, way="BC", **options):
        return self.disc.route(*(self.at[end] for end in way), depart=depart, **options)

    def percent(self, depart, way="BC"):
        return 100 * self.route(None, way).duration / self.route(depart, way).duration


def test_the_typical_speed_between_two_samples(tmp_path):
    assert Road(tmp_path).percent("Mon 05:25") * 1.2 == pytest.approx(106.4, abs=0.05)


def test_samples_of_any_spacing_wrap_around_the_week(tmp_path):
    road = Road(tmp_path, ["Mo,01:00,40", "We,07:01,90", "We,07:02,80", "Su,23:00,60"])
    times = [timedelta(minutes=minutes) for minutes in (0, 30, 60, 2 * 1440 + 421.5, 7 * 1440 - 30)]
    assert [road.percent(MONDAY + time) for time in times] == pytest.approx([50, 45, 40, 85, 55], rel=1e-5)


def test_speeds_in_kmh_may_be_above_free_flow(tmp_path):
    road = Road(tmp_path, ["Mo,00:00,200"], "kmh")
    route = road.route("Thu 12:00")
    assert route.duration == pytest.approx(route.distance * 3.6 / 200)
    share = route.duration / road.route(None).duration
    assert share - 0.02 < road.disc._map.volume.metadata["timetable"]["least_share"] <= share + 1e-6 < 0.7


@pytest.mark.parametrize(("columns", "row", "share"), [("percent", "50", 0.5 / 2.5), ("percent,cv", "50,0.3", 0.3)])
def test_the_deviation_is_the_tables_or_else_the_models(tmp_path, columns, row, share):
    route = Road(tmp_path, [f"Mo,00:00,{row}"], columns, delay_per_sigma=2.5).route("Fri 08:00")
    assert route.stddev == pytest.approx(share * route.duration, rel=1e-5)


def test_a_steep_rise_is_repaired_on_the_long_road_alone(tmp_path):
    road = Road(tmp_path, ["Mo,06:00,100", "Mo,07:00,20", "Mo,09:00,20", "Mo,09:10,100"])
    (finding,) = [finding for finding in road.report["findings"] if "leaving later" in finding["cause"]]
    assert finding["sources"] == ["way/2 (profile motorway after Mo 09:00)"]
    arrivals = [minute * 60 + road.route(MONDAY + timedelta(minutes=minute)).duration for minute in range(470, 560)]
    assert arrivals == sorted(arrivals)
    assert [road.percent("Mon 09:00", "AB"), road.percent("Mon 08:00"), road.percent("Mon 09:10")] == pytest.approx(
        [20, 20, 100], rel=1e-4
    )


@pytest.mark.parametrize("seed", range(10))
def test_a_repaired_profile_is_consistent_and_close_to_waiting(seed):
    rng = random.Random(seed)
    seconds = np.unique([rng.choice([0, 30_000, WEEK - 4000]) + rng.randrange(4000) for _ in range(20)])
    given = SpeedProfile("", seconds.astype(np.int32), np.array([rng.uniform(3, 120) for _ in seconds]), True)
    work, now = rng.choice([5e3, 2e4, 1e5]), np.arange(0.0, 2 * WEEK)
    before, after = (
        now + work / np.interp(now, p.seconds, p.values, period=WEEK) for p in (given, repaired(given, work))
    )
    assert np.diff(before).min() < 0 <= np.diff(after).min()
    best = np.minimum.accumulate(before[::-1])[::-1]
    assert np.abs((after - best) / (best - now))[:WEEK].max() < 0.05


def test_profiles_follow_the_wall_clock_through_a_change_of_daylight_saving(tmp_path):
    road = Road(tmp_path, ["Su,00:00,25", "Su,02:00,25", "Su,03:00,100", "Su,12:00,100"])
    change = datetime(2026, 3, 29, 1, tzinfo=UTC)  # 02:00 becomes 03:00
    # The second way is entered after the change, or just before it.
    assert road.percent(change - timedelta(seconds=2), "AC") > 97
    arrivals = [road.route(change + timedelta(minutes=minute)).arrival.timestamp() for minute in range(-60, 10)]
    assert arrivals == sorted(arrivals)
    autumn = datetime(2026, 10, 25, 1, tzinfo=UTC)  # 03:00 becomes 02:00
    assert road.percent(autumn - timedelta(seconds=1), "AC") < 35 < 99 < road.percent(autumn - timedelta(seconds=1))


def test_more_profiles_than_fit_one_block(tmp_path):
    letters = [chr(0x4E00 + number) for number in range(301)]
    at = draw(tmp_path / "map.osm", "".join(letters), [a + b for a, b in pairwise(letters)])
    rows = "".join(f"p{way},Mo,00:00,{10 + way / 4}\n" for way in range(1, 301))
    (tmp_path / "profiles.csv").write_text("profile,day,time,percent\n" + rows)
    (tmp_path / "links.csv").write_text("way_id,profile\n" + "".join(f"{way},p{way}\n" for way in range(1, 301)))
    tables = {name: tmp_path / f"{name}.csv" for name in ("profiles", "links")}
    mapdisc_compiler.compile(tmp_path / "map.osm", tmp_path / "disc", timezone="UTC", **tables)
    with mapdisc.open(tmp_path / "disc") as disc:
        for way in (1, 256, 257, 300):
            free, timed = (disc.route(at[letters[way - 1]], at[letters[way]], depart=t) for t in (None, "Tue 10:00"))
            assert 100 * free.duration / timed.duration == pytest.approx(10 + way / 4, rel=1e-4)


@pytest.mark.parametrize("option", [{"epsilon": 0}, {"epsilon": 5}, {"epsilon": float("nan")}, {"delay_per_sigma": -1}])
def test_bad_options_are_refused(tmp_path, option):
    with pytest.raises(ValueError, match="must be from"):
        Road(tmp_path, **option)


def test_an_epsilon_without_profiles_is_reported(tmp_path):
    draw(tmp_path / "map.osm", "A-B", ["AB"])
    report = mapdisc_compiler.compile(tmp_path / "map.osm", tmp_path / "disc", epsilon=0.01, timezone="UTC")
    assert (report["profiles"], [finding["sources"] for finding in report["findings"]]) == (0, [["--epsilon"]])


def test_malformed_metadata_is_a_damaged_disc(tmp_path):
    road = Road(tmp_path)
    data = road.path.read_bytes()
    (offset,) = struct.unpack_from("<Q", data, 12)
    metadata = msgpack.unpackb(data[offset:])
    for junk in (None, "x", [], -5, float("nan"), [[1 << 40, 1]] * 7, {}, [1, 5]):
        changes = [{name: junk} for name in ("timetable", "epsilon", "delay_per_sigma", "mean_fit", "sigma_fit")]
        changes += [{"timetable": {**metadata["timetable"], name: junk}} for name in metadata["timetable"]]
        for change in changes:
            packed = msgpack.packb({**metadata, **change})
            fields = data[:20] + struct.pack("<II", len(packed), zlib.crc32(packed))
            (tmp_path / "bad").write_bytes(fields + struct.pack("<I", zlib.crc32(fields)) + data[32:offset] + packed)
            with pytest.raises(mapdisc.DiscError, match="damaged"), mapdisc.open(tmp_path / "bad") as disc:
                disc.route(road.at["A"], road.at["C"], depart="Mon 08:00")


def test_a_speed_in_kmh_does_not_pass_the_vehicles_top_speed(tmp_path):
    (tmp_path / "lorry.toml").write_text("top_speed = 80")
    rows = ["Mo-Su,08:00,40", "Mo-Su,12:00,130"]
    road = Road(tmp_path, rows, columns="kmh", vehicle=tmp_path / "lorry.toml")
    for hour, kmh in (8, 40), (12, 80):
        route = road.route(MONDAY + timedelta(hours=hour))
        assert 3.6 * route.distance / route.duration == pytest.approx(kmh, abs=0.1)
    assert any("top speed" in finding["cause"] for finding in road.report["findings"])
