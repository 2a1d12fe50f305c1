"""mapdisc match."""

import json
from datetime import UTC, datetime, timedelta

import gpxpy
import pytest

from drives import along, gpx_of, length
from mapdisc.cli import match
from serving import compile_town


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    disc, at = compile_town(folder, metres=100)
    line = [at[letter] for letter in "ABGHID"]
    fixes = along(line, 100)
    times = [datetime(2026, 1, 5, 7, tzinfo=UTC) + timedelta(seconds=10 * index) for index in range(len(fixes))]
    (folder / "one.gpx").write_text(gpx_of(fixes, times, "&lt;b&gt;\x9b"))
    (folder / "far.csv").write_text("trip,lat,lon\nfar,1,1\nfar,1.001,1\nfar,north,1\n")
    return disc, folder / "one.gpx", folder / "far.csv", length(line), len(fixes)


def test_text_names_the_roads_and_what_was_left_out(cli, town):
    disc, near, far, _, count = town
    status, out, err = cli("match", disc, near, far)
    assert status == 0 and "Trace <b>\\x9b\n" in out
    assert "2.1 km in 4 min from 2026-01-05 08:00:00: High Street, Mill Lane, Low Road, <img" in out
    assert f"{count} of {count} fixes" in out and "No match; 0 of 2 fixes" in out
    assert "1 left out: a row's position cannot be read at " in err and "far.csv:4" in err


def test_every_format_holds_the_match(cli, town):
    disc, near, far, metres, count = town
    found, lost = json.loads(cli("match", disc, near, far, "--format", "json").out)["traces"]
    assert found["routes"][0]["distance"] == pytest.approx(metres, abs=3) and len(found["points"]) == count
    assert (lost["routes"], lost["points"]) == ([], [None, None])
    features = json.loads(cli("match", disc, near, far, "--format", "geojson").out)["features"]
    assert [feature["geometry"] and feature["geometry"]["type"] for feature in features] == ["LineString", None]
    tracks = gpxpy.parse(cli("match", disc, near, far, "--format", "gpx").out).tracks
    assert [track.length_2d() for track in tracks] == [pytest.approx(metres, rel=0.01), 0]


def test_a_long_drive_is_printed_in_parts_that_join(cli, town, tmp_path, monkeypatch):
    at = compile_town(tmp_path, metres=100)[1]
    line = [at[letter] for letter in "AFGHIDCB" * 20]
    (tmp_path / "laps.gpx").write_text(gpx_of(fixes := along(line, 30)))
    monkeypatch.setattr(match, "_MOST_IN_A_PART", 300)
    (trace,) = json.loads(cli("match", town[0], tmp_path / "laps.gpx", "--format", "json").out)["traces"]
    routes = trace["routes"]
    assert len(routes) > 2 and [route["continues"] for route in routes] == [True] * (len(routes) - 1) + [False]
    assert [route["coordinates"][-1] for route in routes[:-1]] == [route["coordinates"][0] for route in routes[1:]]
    assert sum(route["distance"] for route in routes) == pytest.approx(length(line), rel=0.001)
    assert len(trace["points"]) == len(fixes) and all(trace["points"])


def test_plot_draws_fixes_and_match(cli, town, tmp_path):
    pytest.importorskip("matplotlib")
    assert cli("match", *town[:3], "--plot", tmp_path / "match.svg").status == 0
    assert "outliers, or off the map: 2" in (tmp_path / "match.svg").read_text()


def test_failures(cli, town, tmp_path):
    disc, _, far, *_ = town
    assert cli("match", disc, far).status == 1
    assert "No such file" in cli("match", disc, tmp_path / "absent").failure(2)
    assert "not GPX" in cli("match", disc, disc.with_name("town.osm")).failure(2)
