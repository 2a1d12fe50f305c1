"""Learning from simulated traffic, whose true speeds are known, and compiling with what was learnt."""

import csv
import json
import random
import re
import shutil
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

import mapdisc
import mapdisc_compiler
from drawing import draw
from drives import apart, noisy
from mapdisc.cli import run
from mapdisc_workbench.learn import spool
from mapdisc_workbench.learn.folder import learn

TOWN = """
    A---B---C---D---E---F
        |       |   |
        G       H   I
"""
WAYS = {"ABCDEF": "highway=secondary, name==Main", "BG": "name=Lane", "DH": "name=Secret", "EI": "name=Other"}
MONDAY = datetime(2026, 3, 2, tzinfo=UTC)
WAIT_AT_D, SPREAD = 40, 0.12  # seconds, eastwards; and the deviation of a whole trip's logarithm


def kmh(start, end, when):
    """Eastwards there is a jam on workday mornings."""
    return 18 if start < end and when.weekday() < 5 and 7 <= when.hour < 10 else 45


def drive(at, letters, when, chance):
    """A fix every five seconds."""
    pace, clock, marks = chance.lognormvariate(0, SPREAD), 0.0, [(0.0, at[letters[0]])]
    for start, end in pairwise(letters):
        clock += apart(at[start], at[end]) * 3.6 / kmh(start, end, when) * pace
        marks.append((clock, at[end] if start + end != "CD" else (at[end][0], at[end][1] - 0.00014)))
        if start + end == "CD":
            marks.append((clock := clock + WAIT_AT_D * pace, marks[-1][1]))
    points = []
    for (t0, a), (t1, b) in pairwise(marks):
        for second in range(-int(-t0 // 5) * 5, int(t1) + (t1 % 5 > 0), 5):
            points.append(tuple(p + (q - p) * (second - t0) / (t1 - t0) for p, q in zip(a, b, strict=True)))
    return [(when + timedelta(seconds=5 * n), *point) for n, point in enumerate(noisy(points, 3, chance.random()))]


class Learnt:
    def __init__(self, folder):
        self.folder, self.map, self.traces, self.out = (folder, *(folder / n for n in ("town.osm", "trips.csv", "out")))
        self.at, chance = draw(self.map, TOWN, WAYS, metres=100), random.Random(1)
        trips = {
            f"trip-{day}-{hour}-{letters}": drive(self.at, letters, MONDAY + timedelta(day, hours=hour), chance)
            for day in range(35)
            for hour in (2, 8, 8.5, 13, 18)
            for letters in ("ABCDEF", "FEDCBA")
        }
        trips["lone"] = drive(self.at, "HDEF", MONDAY + timedelta(hours=12), chance)
        trips["parked"] = [(MONDAY + timedelta(minutes=n), *self.at["A"]) for n in range(30)]
        trips["abroad"] = [(MONDAY + timedelta(seconds=n), 1 + n / 5000, 1) for n in range(20)]
        rows = [
            f"{name},{when.isoformat()},{lat:.6f},{lon:.6f}\n" for name, own in trips.items() for when, lat, lon in own
        ]
        chance.shuffle(rows)
        self.traces.write_text("".join(["trip,time,lat,lon\n", *rows, "broken,never,1,1\n"]))
        learn([str(self.map)], [str(self.traces)], str(self.out), timezone="UTC", jobs=1)

    def compiled(self, source=None, traffic=None, **options):
        disc = self.folder / "town.disc"
        report = mapdisc_compiler.compile(
            source or self.map, disc, traffic=traffic or self.out, timezone="UTC", **options
        )
        return mapdisc.open(disc), {finding["cause"]: finding["sources"] for finding in report["findings"]}

    def route(self, disc, letters, when, **options):
        return disc.route(self.at[letters[0]], self.at[letters[1]], depart=when, **options)


@pytest.fixture(scope="module")
def learnt(tmp_path_factory):
    return Learnt(tmp_path_factory.mktemp("learnt"))


@pytest.mark.parametrize(
    ("letters", "when", "seconds"),
    [("AF", "Tue 08:15", 440), ("AF", "Tue 13:00", 200), ("FA", "Tue 08:15", 160), ("AF", "Sun 08:15", 200)],
)
def test_speeds_are_learnt_by_direction_and_hour(learnt, letters, when, seconds):
    route = learnt.route(learnt.compiled()[0], letters, when)
    assert route.duration == pytest.approx(seconds, rel=0.13)
    assert route.knows_traffic and not route.notices


def test_the_delay_lies_at_its_junction_and_a_lone_trip_leaves_no_trace(learnt):
    with open(learnt.out / "roads.csv") as file:
        rows = {chr(int(row["from_node"])) + chr(int(row["to_node"])): row for row in csv.DictReader(file)}
    delays = {name: float(row["delay"]) for name, row in rows.items()}
    assert delays.pop("BD") == pytest.approx(WAIT_AT_D, rel=0.4) and max(delays.values()) < 5
    assert {row["name"] for row in rows.values()} == {"'=Main"}
    for path in learnt.out.iterdir():
        assert not re.search(
            "Secret|lone\\b|trip-|broken", re.sub('"data:[^"]*"', "", path.read_text()).replace("alone", "")
        )


def test_arrivals_hold_on_new_trips_as_often_as_stated(learnt):
    disc, chance, held = learnt.compiled()[0], random.Random(2), {0.8: 0, 0.95: 0}
    for number in range(300):
        when, letters = (
            MONDAY + timedelta(70 + number % 7, hours=(2, 8, 13, 18)[number % 4]),
            "ABCDEF"[:: 1 - number % 3 % 2 * 2],
        )
        arrival = drive(learnt.at, letters, when, chance)[-1][0]
        for level in held:
            held[level] += arrival <= learnt.route(disc, letters[::5], when, confidence=level).latest_arrival
    assert 0.7 < held[0.8] / 300 < 0.9 and 0.89 < held[0.95] / 300 < 0.995


def test_the_report_measures_on_days_kept_aside_and_counts_what_was_left_out(learnt):
    figures, page = json.loads((learnt.out / "report.json").read_text()), (learnt.out / "report.html").read_text()
    assert (figures["traces"], figures["trips"], figures["kept_aside"]["days"]) == (353, 351, 7)
    assert 0.03 < figures["kept_aside"]["median_error"] < 0.15
    assert figures["unread"] == {"a row's time cannot be read": 1}
    assert figures["fixes_left_out"]["it is an outlier, or off the map"] >= 18
    assert all(title in page for title in ("Coverage", "by hour", "Calibration", "thrown out", "the car is parked"))


def test_a_newer_extract_keeps_what_still_fits(learnt, tmp_path):
    """The main street has been cut into two ways with a new junction at C, and is closed beyond E."""
    ways = {"CX": "", "BG": "", "DH": "", "EI": "", "ABC": "highway=secondary", "CDE": "highway=secondary"}
    draw(tmp_path / "new.osm", TOWN.replace("G    ", "G   X"), ways, metres=100)
    before = learnt.route(learnt.compiled()[0], "AE", "Tue 08:15").duration
    disc, findings = learnt.compiled(tmp_path / "new.osm")
    assert "way/1 from node/69 to node/70" in findings["learnt road is no longer on the map, or not open that way"]
    assert len(findings["learnt road is no longer on the map, or not open that way"]) == 2
    assert "way/1 from node/66 to node/68" in findings["learnt road has been split, joined or renumbered"]
    assert learnt.route(disc, "AE", "Tue 08:15").duration == pytest.approx(before, rel=0.08)


def test_a_lorry_is_never_faster_than_its_free_flow(learnt):
    disc = learnt.compiled(vehicle="lorry")[0]
    assert learnt.route(disc, "FA", "Tue 02:00").duration >= learnt.route(disc, "FA", None).duration


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("roads.csv", "forward", "north", r"roads.csv:\d+: direction: 'north' is not one of"),
        ("kinds.csv", "motorway,country,", "motorway,town,", "an earlier row has the same"),
        ("junctions.csv", r"halt,town,.*\n", "", "lacks a row for halt, town"),
        ("junctions.csv", r"halt,town,.*", "halt,town,-4", "delay: -4 is not from 0"),
        ("weeks.csv", "motorways", "highways", "just the profiles"),
        ("traffic.toml", r"\nshared = .*", "\nshared = 2", "shared must be a number from 0 to 1"),
        ("traffic.toml", "format = 1", "format = 9", "only format 1"),
        ("traffic.toml", "=", "", "traffic.toml: Expected"),
    ],
)
def test_a_damaged_folder_is_refused_with_the_cause(learnt, tmp_path, name, old, new, cause):
    shutil.copytree(learnt.out, tmp_path / "out")
    (tmp_path / "out" / name).write_text(re.sub(old, new, (learnt.out / name).read_text()))
    with pytest.raises(mapdisc.InputError, match=cause):
        learnt.compiled(traffic=tmp_path / "out")


def test_all_cores_learn_the_same_from_several_files(learnt, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("mapdisc_workbench.study.report.can_plot", lambda: False)
    assert json.loads((learnt.out / "report.json").read_text())["fixes"] > spool.MOST_FIXES
    (tmp_path / "bad.gpx").write_text("<html/>")
    files = [str(learnt.traces), str(tmp_path / "bad.gpx")]
    assert (
        run(
            [
                "learn",
                str(learnt.map),
                "--traces",
                *files,
                "-o",
                str(tmp_path / "out"),
                "--jobs",
                "2",
                "--timezone",
                "UTC",
            ]
        )
        == 0
    )
    out, err = capsys.readouterr()
    assert "351 trips on 35 days" in out and "1 left out: a file cannot be read" in out and "matching" in err
    for name in "roads.csv", "weeks.csv", "traffic.toml":
        assert (tmp_path / "out" / name).read_bytes() == (learnt.out / name).read_bytes()


def test_one_trip_is_too_little_to_measure_and_none_is_an_error(learnt, tmp_path, capsys):
    lines = learnt.traces.read_text().splitlines(True)
    for name, status in ("lone", 0), ("abroad", 2):
        (tmp_path / "few.csv").write_text("".join(line for line in lines if line.startswith(("trip,", name))))
        assert (
            run(["learn", str(learnt.map), "--traces", str(tmp_path / "few.csv"), "-o", str(tmp_path / name)]) == status
        )
    out, err = capsys.readouterr()
    assert "too few days and trips" in out and "no trip to learn from" in err and not (tmp_path / "abroad").exists()
    assert learnt.route(learnt.compiled(traffic=tmp_path / "lone")[0], "AF", "Tue 12:00").duration < 300


def test_learn_overwrites_no_table_of_someone_else(learnt, tmp_path):
    (tmp_path / "roads.csv").write_text("mine")
    with pytest.raises(mapdisc.InputError, match="did not write"):
        learn([str(learnt.map)], [str(learnt.traces)], str(tmp_path))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_city_model_needs_no_traces_and_carries_its_credit(learnt, tmp_path):
    mapdisc_compiler.compile(learnt.map, tmp_path / "city.disc", profiles="city", timezone="UTC")
    with mapdisc.open(tmp_path / "city.disc") as disc:
        night, rush, free = (learnt.route(disc, "AF", when) for when in ("Tue 03:00", "Tue 18:00", None))
        assert rush.duration > 1.2 * night.duration and rush.duration > free.duration and rush.knows_traffic
        assert "Moreira-Matias" in disc.info()["attribution"]
    with pytest.raises(mapdisc.InputError, match="either --traffic or --profiles"):
        learnt.compiled(profiles="city")


@pytest.mark.parametrize(("letters", "is_backed"), [("AF", True), ("HI", False)])
def test_no_confidence_is_stated_where_most_of_a_route_has_no_profile(tmp_path, capsys, letters, is_backed):
    at = draw(tmp_path / "map.osm", TOWN, WAYS | {"ABCDEF": "highway=trunk"}, metres=100)
    mapdisc_compiler.compile(tmp_path / "map.osm", tmp_path / "map.disc", profiles="typical")
    arguments = [
        "route",
        str(tmp_path / "map.disc"),
        *("{},{}".format(*at[n]) for n in letters),
        "--depart",
        "Tue 08:00",
    ]
    run(arguments)
    out, err = capsys.readouterr()
    assert ("95 %" in out, "for empty roads" not in err) == (is_backed, is_backed)
    run([*arguments, "--format", "json"])
    fields = json.loads(capsys.readouterr().out)
    assert (fields["knows_traffic"], fields["confidence"]) == (is_backed, 0.95) and fields["latest_arrival"] > fields[
        "arrival"
    ]
