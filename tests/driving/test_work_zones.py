"""WZDx feeds as incidents, several files at once, and the feeds that are refused."""

import json
import pickle

import pytest

import mapdisc
import mapdisc_compiler
from drawing import draw
from mapdisc.cli import run
from mapdisc.incidents.reading import read_incidents
from traffic import feature

LADDER = """
    A---B--p-------q--C---D
        |             |
        |             |
        E-------------F
"""
WHEN = "2026-03-02T08:00"  # 14:00 UTC


@pytest.fixture(scope="module")
def ladder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ladder")
    ways = dict.fromkeys(["AB", "BpqC", "CD", "BEFC"], "highway=trunk, maxspeed=120")
    at = draw(folder / "map.osm", LADDER, ways, origin=(41.6, -93.7), metres=200)
    mapdisc_compiler.compile([folder / "map.osm"], folder / "map.disc", timezone="America/Chicago")
    with mapdisc.open(folder / "map.disc") as disc:
        yield disc, at, str(folder / "map.disc")


def event(ladder, letters="pq", kind="LineString", direction="eastbound", event_type="work-zone", **more):
    positions = [ladder[1][letter][::-1] for letter in letters]
    said = {"core_details": {"event_type": event_type, "direction": direction}, "vehicle_impact": "all-lanes-closed"}
    times = {"start_date": "2026-03-02T13:00:00Z", "end_date": "2026-03-03T13:00:00Z"}
    return {"id": "7", "geometry": {"type": kind, "coordinates": positions}, "properties": said | times | more}


def outcome(ladder, zone, trip="AD"):
    """`round`, or the seconds that are lost on the direct way."""
    disc, at, _ = ladder
    feed = {"feed_info": {"version": "4.2"}, "type": "FeatureCollection", "features": [zone]}
    usual, now = (disc.route(at[trip[0]], at[trip[1]], depart=WHEN, incidents=given) for given in (None, feed))
    assert not [notice for notice in now.notices if notice.startswith("Incident")]
    return "round" if now.distance > usual.distance + 1 else round(now.duration - usual.duration)


@pytest.mark.parametrize(
    ("letters", "kind", "direction", "closed"),
    [
        ("pq", "LineString", "eastbound", ["AD"]),
        ("pq", "MultiPoint", "Eastbound", ["AD"]),
        ("qp", "LineString", "eastbound", ["AD"]),
        ("qp", "MultiPoint", "westbound", ["DA"]),
        ("pq", "LineString", "northbound", ["AD"]),
        ("qp", "LineString", "undefined", ["DA"]),
        ("p", "MultiPoint", "westbound", ["DA"]),
        ("pp", "LineString", "unknown", ["AD", "DA"]),
        ("pq", "LineString", "both", ["AD", "DA"]),
    ],
)
def test_a_zone_closes_its_own_direction(ladder, letters, kind, direction, closed):
    zone = event(ladder, letters, kind, direction)
    assert [trip for trip in ("AD", "DA") if outcome(ladder, zone, trip) == "round"] == closed


def lanes(*statuses):
    return [{"type": "shoulder", "status": "open"}, *({"type": "general", "status": status} for status in statuses)]


def test_closed_lanes_are_no_closed_road(ladder):
    disc, at, _ = ladder
    free = disc.route(at["p"], at["q"]).duration
    cases = [
        ({"vehicle_impact": "all-lanes-open-shift-left"}, 0),
        ({"vehicle_impact": "some-lanes-closed-merge-left"}, round(1600 * 3.6 / 88.5 - free)),
        ({"vehicle_impact": "some-lanes-closed", "reduced_speed_limit_kph": 80}, round(72 - free)),
        ({"vehicle_impact": "all-lanes-open", "reduced_speed_limit_kph": 0}, 0),
        ({"vehicle_impact": "unknown", "lanes": lanes("open", "closed")}, round(1600 * 3.6 / 88.5 - free)),
        ({"vehicle_impact": "unknown", "lanes": lanes("closed", "closed")}, "round"),
        ({"event_type": "detour"}, 0),
        ({"event_status": "cancelled"}, 0),
    ]
    assert [outcome(ladder, event(ladder, **said)) for said, _ in cases] == [expected for _, expected in cases]
    assert outcome(ladder, event(ladder, vehicle_impact="flagging"), "pq") == 60


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ({"end_date": "2026-03-02T13:59:00Z"}, 0),
        ({"end_date": "2026-03-02T13:59:00"}, 0),
        ({"end_date": "2026-03-02T13:59:00.0000000-06:00"}, "round"),
        ({"start_date": "2026-03-02T14:30:00Z"}, 0),
        ({"start_date": "0001-01-01T00:00:00", "end_date": "9999-12-31T23:59:59Z"}, "round"),
    ],
)
def test_its_times_are_utc(ladder, times, expected):
    assert outcome(ladder, event(ladder, **times)) == expected


def test_an_older_feed_has_no_core_details(ladder):
    zone = event(ladder, "qp")
    zone["properties"] |= zone["properties"].pop("core_details")
    assert outcome(ladder, zone) == "round"


def test_local_traffic_may_enter(ladder):
    zone = event(ladder, vehicle_impact="all-lanes-open", restrictions=[{"type": "local-access-only"}])
    assert [outcome(ladder, zone, trip) for trip in ("AD", "Ap", "pq", "pD")] == ["round", 0, 0, 0]
    (incident,) = read_incidents(zone)
    assert pickle.loads(pickle.dumps(incident)) == incident != read_incidents(event(ladder, vehicle_impact=""))[0]


def test_a_limit_closes_the_road_to_a_larger_vehicle(ladder, monkeypatch):
    def low(feet):
        return {"restrictions": [{"type": "reduced-height", "value": feet, "unit": "feet"}]}

    lorry = {"class": "hgv", "dimensions": {"height": 4.0}}
    monkeypatch.setitem(ladder[0]._map.volume.metadata, "vehicle", lorry)
    cases = [
        (low(13), "round"),
        (low(13.5), 0),
        ({"restrictions": ["no-trucks"]}, "round"),
        ({"lanes": [low(12), {}]}, 0),
        ({"lanes": [low(12), low(13), {"status": "closed"}]}, "round"),
    ]
    found = [outcome(ladder, event(ladder, vehicle_impact="all-lanes-open", **said)) for said, _ in cases]
    assert found == [expected for _, expected in cases]


@pytest.mark.parametrize(
    ("said", "cause"),
    [
        ({"vehicle_impact": "mostly-shut"}, "vehicle_impact is 'mostly-shut'"),
        ({"lanes": 3}, "lanes must be a list"),
        ({"reduced_speed_limit_kph": "slow"}, "not a number"),
        ({"restrictions": [{"type": "reduced-width", "value": 9}]}, "needs a unit"),
        ({"core_details": {"device_type": "camera"}}, "device feed"),
    ],
)
def test_a_bad_event_is_named_with_its_cause(ladder, said, cause):
    with pytest.raises(mapdisc.InputError, match=f"incident 1: .*{cause}"):
        outcome(ladder, event(ladder, **said))


def test_several_files_all_count(ladder, tmp_path, capsys):
    _, at, disc = ladder
    own = [feature("Point", [at["E"]], delay=500), feature("Point", [(0, 0)], delay=5)]
    (tmp_path / "zone.json").write_text(json.dumps(event(ladder)))
    (tmp_path / "own.json").write_text(json.dumps(own))
    trip = ["route", disc, *("{},{}".format(*at[letter]) for letter in "AD"), "--depart", WHEN, "--format", "json"]
    assert run([*trip, "--incidents", str(tmp_path / "zone.json"), "--incidents", str(tmp_path / "own.json")]) == 0
    route = json.loads(capsys.readouterr().out)
    assert route["duration"] > 600 and "'own.json: 2'" in route["notices"][0]


def test_a_feed_beyond_the_map_gets_few_notices(ladder):
    disc, at, _ = ladder
    notices = disc.route(at["A"], at["D"], incidents=[feature("Point", [(n, 0)], delay=5) for n in range(50)]).notices
    assert len(notices) == 21 and "(30)" in notices[-1]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ('{"events": [{"headline": "Works", "geography": {}}]}', "an Open511 feed"),
        ('{"events": [], "pagination": {}}', "an Open511 feed"),
        ('{"features": [{"geometry": null, "properties": {"headline": "x", "event_type": "y"}}]}', "an Open511 feed"),
        ('<?xml version="1.0"?>\n<open511 version="v1"/>', "an Open511 feed"),
        ('<d2:payload xmlns:d2="http://datex2.eu/schema/3/d2Payload"/>', "a DATEX II feed"),
        ('{"incidents": [{"polyline": "1 2 3 4"}]}', "a Waze CIFS feed"),
        ('{"incidents": [{"properties": {"iconCategory": 8}}]}', "a TomTom feed"),
        ('{"results": [{"incidentDetails": {}}]}', "a HERE feed"),
        ('{"features": [{"attributes": {}, "geometry": {"x": 1}}]}', "Esri JSON"),
        ("1,2,30\n", "a file of OSRM's segment speeds"),
        ("<other/>", "XML"),
    ],
)
def test_a_foreign_feed_is_refused_by_its_name(tmp_path, text, name):
    (tmp_path / "feed").write_text(text)
    with pytest.raises(mapdisc.InputError, match=f"feed: this is {name}"):
        read_incidents(tmp_path / "feed")
