import json
import re
from datetime import datetime

import pytest

import mapdisc
from mapdisc.cli.options import parse_place
from mapdisc_workbench.demo.region import DEMO_END, DEMO_START

MONDAY = "2026-03-02T08:00"


@pytest.fixture
def planned(cli, demo):
    def plan(*options):
        status, out, err = cli("route", *demo, "--format", "json", *options)
        assert (status, err) == (0, "")
        return json.loads(out)

    return plan


@pytest.mark.parametrize(
    ("typed", "keywords"),
    [
        ("", {}),
        ("--by shortest", {"by": "shortest"}),
        ("--avoid toll,ferry", {"avoid": ["toll", "ferry"]}),
        ("--avoid motorway --avoid toll", {"avoid": ["toll", "motorway"]}),
        ("--flat", {"flat": True}),
        (f"--depart {MONDAY} --beta 1.5 --gamma 1", {"depart": MONDAY, "beta": 1.5, "gamma": 1}),
        (f"--arrive {MONDAY} --confidence 0.8", {"arrive": MONDAY, "confidence": 0.8}),
    ],
)
def test_json_has_what_the_library_gives(planned, demo, typed, keywords):
    printed = planned(*typed.split())
    with mapdisc.open(demo.disc) as disc:
        route = disc.route(DEMO_START, DEMO_END, **keywords)
    for name in "cost", "duration", "distance", "stddev":
        assert printed[name] == pytest.approx(getattr(route, name))
    for name in "departure", "arrival", "latest_arrival":
        time = getattr(route, name)
        assert printed[name] == (time and time.isoformat(timespec="seconds"))
    assert [tuple(point) for point in printed["coordinates"]] == list(route.coordinates)
    assert [step["instruction"] for step in printed["steps"]] == [step.instruction for step in route.steps]
    assert list(printed["stats"]) == ["evaluated_edges", "reads", "bytes_read", "io_seconds", "peak_memory"]
    assert printed["stats"]["evaluated_edges"] == route.stats.evaluated_edges


def test_text_has_the_steps_the_reads_and_the_attribution(cli, demo, planned):
    status, out, err = cli("route", *demo, "--medium", "cd")
    route = planned("--medium", "cd")
    assert (status, err) == (0, "")
    assert out.startswith(f"Route: {route['distance'] / 1000:.1f} km, {route['duration'] / 60:.0f} min\n")
    assert [line[12:] for line in out.splitlines() if line[:2] == "  "] == [s["instruction"] for s in route["steps"]]
    assert f"in {route['stats']['reads']} reads: {route['stats']['io_seconds']:.1f} s from a CD" in out
    assert route["attribution"] and out.endswith(route["attribution"] + "\n")


def test_the_medium_prices_the_same_reads(planned):
    cd, sd = (planned("--medium", medium)["stats"] for medium in ("cd", "sd"))
    assert cd["reads"] == sd["reads"] and cd["io_seconds"] > 10 * sd["io_seconds"]


def test_text_gives_the_time_to_leave_and_both_arrivals(cli, demo):
    out = cli("route", *demo, "--arrive", "2026-03-02T09:00", "--confidence", "0.9").out
    leave, expected, latest = re.findall(r"^(?:Leave|Expected arrival|Latest likely):.*(\d\d:\d\d)", out, re.M)
    assert leave < expected < latest <= "09:00"
    assert "90 %" in out


def test_a_weekday_is_local_to_the_map(planned):
    departure = datetime.fromisoformat(planned("--depart", "Wed 07:30")["departure"])
    assert f"{departure:%a %H:%M}" == "Wed 07:30" and departure.utcoffset().total_seconds() in (3600, 7200)


def test_an_incident_changes_the_route(planned, tmp_path):
    usual = planned()
    middle = len(usual["coordinates"]) // 2
    line = {"type": "LineString", "coordinates": [point[::-1] for point in usual["coordinates"][middle : middle + 2]]}
    path = tmp_path / "closed.geojson"
    path.write_text(json.dumps({"type": "Feature", "geometry": line, "properties": {"closed": True}}))
    assert planned("--incidents", path)["duration"] > usual["duration"]


def test_negative_points_and_via_points_work_as_typed(cli, south):
    disc, at = south
    direct = json.loads(cli("route", "--format", "json", disc, at["A"], at["E"]).out)
    around = json.loads(cli("route", disc, at["A"], "--format=json", at["G"], at["E"]).out)
    assert (round(direct["distance"], -1), round(around["distance"], -1)) == (600, 1000)
    pasted = json.loads(cli("route", disc, *at["A"].replace(",", ", ").split(), at["E"], "--format", "json").out)
    assert pasted["coordinates"] == direct["coordinates"]


@pytest.mark.parametrize("text", ["-30.5,-51.25", " (-30.5, -51.25) ", "-30.5 -51.25", "-30,5;-51,25", "-30,5 -51,25"])
def test_spellings_of_a_point(text):
    assert parse_place(text) == (-30.5, -51.25)


def test_notices_go_to_standard_error_or_into_the_json(cli, hostile):
    text = cli("route", *hostile, "--depart", MONDAY)
    assert "no congestion data" in text.err and "no congestion data" not in text.out
    printed = cli("route", *hostile, "--depart", MONDAY, "--format", "json")
    assert printed.err == "" and json.loads(printed.out)["notices"] == text.err.splitlines()


@pytest.mark.parametrize(
    ("typed", "status", "cause"),
    [
        ("A X", 1, "no route"),
        ("A -31,-51", 1, "km away"),
        ("A -51.22,-30.03", 1, "swapped"),
        ("A", 2, "a start and an end"),
        ("", 2, "Missing argument"),
        ("A Porto", 1, "no place on this map fits 'Porto'"),
        ("A -30,03,-51,22", 2, "not a point"),
        ("A -30.03", 2, "not a point"),
        ("A 120,10", 2, "latitude"),
        ("A nan,nan", 2, "impossible"),
        ("A E --by prettiest", 2, "prettiest"),
        ("A E --avoid bridges", 2, "bridges"),
        ("A E --depart soon", 2, "soon"),
        (f"A E --depart {MONDAY} --arrive {MONDAY}", 2, "arriv"),
        (f"A E --depart {MONDAY} --beta -1", 2, "negative"),
        (f"A E --depart {MONDAY} --beta much", 2, "--beta"),
        (f"A E --arrive {MONDAY} --confidence 7", 2, "confidence"),
        ("A E --gamma 1", 2, "time"),
        ("A E --alternatives 0", 2, "--alternatives"),
        ("A E --incidents missing.geojson", 2, "missing.geojson"),
        ("A E --format kml", 2, "kml"),
        ("A E --medium tape", 2, "tape"),
        ("A E --memory lots", 2, "lots"),
        ("A E --fast", 2, "No such option"),
        ("A E --plot route.doc", 2, ".png"),
        ("A E --plot missing/route.png", 2, "folder"),
        ("A E --memory 1KiB", 4, "memory"),
        ("A E --max-read 10", 4, "read"),
    ],
)
def test_failures_get_one_line_and_their_status(cli, south, typed, status, cause):
    disc, at = south
    assert cause in cli("route", disc, *(at.get(word, word) for word in typed.split())).failure(status)


@pytest.mark.parametrize("format", ["text", "json", "geojson", "gpx"])
def test_a_budget_that_ends_late_prints_no_half_route(cli, demo, planned, format):
    nearly = planned()["stats"]["bytes_read"] - 1
    cli("route", *demo, "--format", format, "--max-read", nearly).failure(4)
