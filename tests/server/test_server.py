"""The OSRM services, through a real server on loopback."""

import itertools
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from urllib.parse import quote

import pytest

import mapdisc
import mapdisc_compiler
from drawing import draw
from mapdisc.server import polyline
from mapdisc_workbench.demo.region import DEMO_END, DEMO_START, write_demo_map
from serving import HOSTILE, compile_town, serve_command, serving

pytest.importorskip("starlette", reason="the extra serve is not installed")
pytest.importorskip("uvicorn", reason="the extra serve is not installed")


class Town:
    def __init__(self, server, disc, path, at):
        self.server, self.disc, self.path, self.at = server, disc, path, at

    def point(self, name):
        """A letter, or the middle between two."""
        return tuple(round(sum(self.at[letter][axis] for letter in name) / len(name), 6) for axis in range(2))

    def place(self, names):
        points = [self.point(name) for name in names.split()] if isinstance(names, str) else names
        return ";".join(f"{lon},{lat}" for lat, lon in points)

    def ask(self, service, names, options=""):
        reply = self.server.ask(f"/{service}/v1/driving/{self.place(names)}{'?' * bool(options)}{options}")
        assert reply.status == (200 if reply.json["code"] == "Ok" else 400)
        return reply.json

    def route(self, names, options=""):
        return self.ask("route", names, options)["routes"][0]


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    path, at = compile_town(tmp_path_factory.mktemp("town"))
    with serving(path) as server, mapdisc.open(path) as disc:
        yield Town(server, disc, path, at)


def test_polylines_match_the_published_example():
    points, text = [(38.5, -120.2), (40.7, -120.95), (43.252, -126.453)], "_p~iF~ps|U_ulLnnqC_mqNvxq`@"
    assert polyline.encode(points, 5) == text
    assert polyline.decode(text, 5) == points


def test_a_route_is_the_librarys_in_each_encoding(town):
    own = town.disc.route(town.point("L"), town.point("K"))
    reply = town.ask("route", "L K", "overview=full&geometries=geojson")
    route = reply["routes"][0]
    assert (route["duration"], route["distance"], route["weight"]) == (own.duration, own.distance, own.duration)
    assert route["geometry"] == {"type": "LineString", "coordinates": [[lon, lat] for lat, lon in own.coordinates]}
    assert [waypoint["name"] for waypoint in reply["waypoints"]] == ["Dead End", "Island Road"]
    assert polyline.decode(town.route("L K", "overview=full&geometries=polyline6")["geometry"], 6) == own.coordinates
    full, simple = (polyline.decode(town.route("L K", options)["geometry"], 5) for options in ("overview=full", ""))
    assert set(simple) < set(full) and (simple[0], simple[-1]) == (full[0], full[-1])
    assert "geometry" not in town.route("L K", "overview=false")
    assert polyline.decode(town.route("L K", "overview=by_legs")["legs"][0]["geometry"], 5) == full


def test_steps_add_up_and_join(town):
    route = town.route("L K", "steps=true&overview=full&geometries=geojson")
    steps = route["legs"][0]["steps"]
    assert [step["name"] for step in steps[:3]] == ["Dead End", "Low Road", HOSTILE]
    assert (steps[0]["maneuver"]["type"], steps[-1]["maneuver"]["type"]) == ("depart", "arrive")
    assert [step["name"] for step in steps if step["mode"] == "ferry"] == ["Old Ferry"]
    assert route["legs"][0]["summary"] == "Low Road, Old Ferry"
    for name in "duration", "distance", "weight":
        assert sum(step[name] for step in steps) == pytest.approx(route[name], abs=0.3)
    lines = [step["geometry"]["coordinates"] for step in steps]
    assert lines[0][:1] + [point for line in lines[:-1] for point in line[1:]] == route["geometry"]["coordinates"]
    assert steps[1]["intersections"][0] == {
        "location": list(town.point("G")[::-1]),
        "bearings": [0, 90, 180, 270],
        "entry": [False, True, False, True],
        "in": 2,
        "out": 1,
    }
    assert steps[3]["intersections"][0]["classes"] == ["toll"]


@pytest.mark.parametrize("options", ["", "&depart=Mon+07:30"])
@pytest.mark.parametrize("names", ["AB HI", "A C H", "AB AB"])
def test_annotations_have_an_item_for_each_segment(town, names, options):
    route = town.route(names, "annotations=true&overview=full&geometries=geojson" + options)
    notes = [leg["annotation"] for leg in route["legs"]]
    for name in "distance", "duration", "speed", "weight", "datasources":
        assert sum(len(note[name]) for note in notes) == len(route["geometry"]["coordinates"]) - 1
    assert sum(sum(note["distance"]) for note in notes) == pytest.approx(route["distance"], abs=0.1)
    assert route["duration"] - 60 < sum(sum(note["duration"]) for note in notes) <= route["duration"] + 0.2
    assert town.route(names, "annotations=speed")["legs"][0]["annotation"].keys() == {"speed"}


def test_a_car_goes_straight_on_at_a_via_point_unless_it_may_turn(town):
    turning = town.route("FG GL FG", "continue_straight=false")
    assert turning["distance"] == town.disc.route(town.point("FG"), town.point("FG"), via=[town.point("GL")]).distance
    for options in "", "continue_straight=true", "arrive=2026-03-02T09:00":
        assert town.route("FG GL FG", options)["distance"] == pytest.approx(turning["distance"] + 800, abs=3)


def test_waypoints_choose_where_legs_end(town):
    whole, merged = (town.ask("route", "AB CD DE", "steps=true" + more) for more in ("", "&waypoints=0;2"))
    assert [len(reply["routes"][0]["legs"]) for reply in (whole, merged)] == [2, 1]
    assert merged["waypoints"] == whole["waypoints"][::2]
    steps = merged["routes"][0]["legs"][0]["steps"]
    assert [step["maneuver"]["type"] for step in steps].count("depart") == 1
    assert sum(step["distance"] for step in steps) == pytest.approx(whole["routes"][0]["distance"], abs=0.3)


def manoeuvres(route):
    (leg,) = route["legs"]
    return [(step["maneuver"]["type"], step["maneuver"].get("modifier"), step["name"]) for step in leg["steps"]]


@pytest.mark.parametrize("names", ["GL G HI", "GL G G HI", "GL GL G HI HI", "GL H HI"])
@pytest.mark.parametrize("options", ["", "&depart=2026-03-02T08:00", "&continue_straight=false"])
def test_a_turn_at_a_via_point_that_ends_no_leg_is_a_step(town, names, options):
    route = town.route(names, f"steps=true&waypoints=0;{names.count(' ')}{options}")
    assert manoeuvres(route) == manoeuvres(town.route("GL HI", "steps=true"))
    assert manoeuvres(route)[1] == ("turn", "right", "Low Road")
    for name in "distance", "duration":
        assert sum(step[name] for step in route["legs"][0]["steps"]) == pytest.approx(route[name], abs=0.3)


def test_turning_round_at_a_via_point_that_ends_no_leg_is_a_step(town):
    route = town.route("G GL G", "steps=true&waypoints=0;2&continue_straight=false")
    assert [each[:2] for each in manoeuvres(route)] == [("depart", None), ("continue", "uturn"), ("arrive", None)]
    turn = route["legs"][0]["steps"][1]
    assert (turn["maneuver"]["bearing_before"], turn["maneuver"]["bearing_after"]) == (180, 0)
    assert turn["intersections"][0].items() >= {"bearings": [0], "in": 0, "out": 0}.items()


def test_a_direction_that_needs_a_turn_in_the_road_has_no_route(tmp_path):
    at = draw(tmp_path / "map.osm", "A---B---C\n|       |\nD-------E", {"ADEC": "", "AB": "", "BC": "oneway=yes"})
    mapdisc_compiler.compile(tmp_path / "map.osm", tmp_path / "map.disc")
    with serving(tmp_path / "map.disc") as server:
        town = Town(server, None, None, at)
        assert town.ask("route", "D AB", "bearings=;90,45")["code"] == "Ok"
        refused = town.ask("route", "D AB", "bearings=;270,45")
        assert refused["code"] == "NoRoute" and "bearings" in refused["message"]


def test_bearings_and_approaches_choose_the_direction(town):
    def first_bearing(names, options):
        return town.route(names, f"steps=true&{options}")["legs"][0]["steps"][0]["maneuver"]["bearing_after"]

    assert [first_bearing("BC D", f"bearings={wish};") for wish in ("", "90,20", "270,20")] == [90, 90, 270]
    lat, lon = town.point("BC")
    north_of_the_road = [(lat + 0.0002, lon), town.point("D")]
    assert [first_bearing(north_of_the_road, f"approaches={wish};") for wish in ("curb", "opposite")] == [270, 90]


def test_radiuses_and_snapping(town):
    lat, lon = town.point("BC")
    points = [(lat + 0.001, lon), town.point("D")]
    assert town.ask("route", points, "radiuses=100;")["code"] == "NoSegment"
    assert town.ask("route", points, "radiuses=120;unlimited")["waypoints"][0]["distance"] == pytest.approx(111, abs=1)
    assert town.ask("nearest", [(0, 0)])["waypoints"][0]["distance"] > 5e6
    names = [town.ask("nearest", "EJ", f"snapping={how}")["waypoints"][0]["name"] for how in ("default", "any")]
    assert names[0] != names[1] == "Old Ferry"


def test_exclude_is_strict_and_avoid_is_a_wish(town):
    assert town.ask("route", "A K", "exclude=toll")["code"] == "NoRoute"
    assert "toll" in town.route("A K", "avoid=toll")["notices"][0]
    assert town.ask("route", "A DE", "exclude=toll,ferry")["waypoints"][1]["name"] != "Toll Road"
    assert town.ask("table", "A K", "exclude=toll")["durations"] == [[0, None], [None, 0]]


def test_alternatives_and_the_extra_parameters(town):
    routes = town.ask("route", "AF I", "alternatives=true")["routes"]
    assert [route["duration"] for route in routes] == [
        route.duration for route in town.disc.alternatives(town.point("AF"), town.point("I"), 2)
    ]
    assert len(routes) == 2
    shortest = town.route("A I", "by=shortest")
    assert (shortest["weight_name"], shortest["weight"]) == ("distance", shortest["distance"])
    for time in "2026-03-02T08:00", "2026-03-02+08:00", "2026-03-02T07:00+00:00", quote("2026-03-02T07:00+00:00"):
        assert town.route("A I", f"depart={time}&beta=1&gamma=0.5")["departure"] == "2026-03-02T08:00:00+01:00"
    assert "T07:59:5" in town.route("A I", "arrive=2026-03-02T08:00")["arrival"].replace("T08:00:00", "T07:59:59")


def test_nearest_gives_distinct_places_by_distance(town):
    waypoints = town.ask("nearest", "BC", "number=4&generate_hints=false")["waypoints"]
    distances = [waypoint["distance"] for waypoint in waypoints]
    assert distances == sorted(distances) and distances[0] < 0.2 and waypoints[0]["name"] == "High Street"
    assert len({tuple(waypoint["location"]) for waypoint in waypoints}) == 4 and "hint" not in waypoints[0]
    assert 4 < len(town.ask("nearest", "BC", "number=100")["waypoints"]) < 15
    assert town.ask("nearest", "K BC", "number=4&generate_hints=false")["waypoints"][1] == waypoints


def test_table(town):
    own = town.disc.matrix([town.point(name) for name in "AK"], [town.point(name) for name in "LX"])
    options = "sources=0;1&destinations=2;3&annotations=duration,distance&radiuses=;;;100"
    reply = town.ask("table", "A K L X", options)
    assert (reply["durations"], reply["distances"]) == own and own.durations[0][1] is None
    assert [waypoint["name"] for waypoint in reply["destinations"]] == ["Dead End", "Far Road"]
    guessed = town.ask("table", "A K L X", options + "&fallback_speed=10&scale_factor=2&skip_waypoints=true")
    assert guessed["fallback_speed_cells"] == [[0, 1], [1, 1]] and "sources" not in guessed
    assert guessed["distances"][1][1] == pytest.approx(1442, abs=3)
    assert guessed["durations"][1] == pytest.approx([2 * own.durations[1][0], 288.4], abs=0.6)
    assert town.ask("table", "A L", "annotations=distance").keys() == {"code", "sources", "destinations", "distances"}


def test_polylines_and_json_bodies_are_coordinates_too(town):
    points = [town.point("A"), town.point("I")]
    expected, encoded = town.ask("route", points, "bearings=90,10;&steps=true"), polyline.encode(points, 6)
    path = f"/route/v1/car/polyline6({quote(encoded)}).json?bearings=90%2C10%3B&steps=true"
    assert town.server.ask(path).json == expected
    for coordinates in [point[::-1] for point in points], f"polyline6({encoded})":
        body = {"coordinates": coordinates, "bearings": [[90, 10], None], "steps": True}
        assert town.server.ask("/route/v1/driving", body).json == expected


TWO = "8.0,50.0;8.01,50.0"
REFUSALS = {
    "InvalidUrl": ["/x", "/route/v1/driving", "/route/v1/driving/", "/route%0a/v1/x/1,2", "/page/../../etc/passwd"],
    "InvalidService": [f"/plan/v1/driving/{TWO}"],
    "InvalidVersion": [f"/route/v2/driving/{TWO}"],
    "NotImplemented": [f"/tile/v1/driving/{TWO}", f"/route/v1/driving/{TWO}.flatbuffers"],
    "InvalidQuery": [
        *(f"/route/v1/driving/{place}" for place in ("a,b;c,d", "nan,1;2,3", f"{TWO};", "polyline(a)", "%ff")),
        *("route?" + options for options in ("fast=true", "steps=1", "steps=", "number=1", "bearings=1.5,5;")),
        *("table?annotations=speed", "trip?source=last", "trip?alternatives=true"),
    ],
    "InvalidOptions": [
        *("/route/v1/driving/8,50", "/nearest/v1/driving/polyline()", "/nearest/v1/driving/8,50?number=0"),
        *("route?" + options for options in ("radiuses=5", "radiuses=-5;", "bearings=361,5;", "waypoints=0;2")),
        *("table?" + options for options in ("sources=2", "fallback_speed=0", "scale_factor=1e999")),
    ],
    "InvalidValue": [
        "/route/v1/driving/8,91;8,50",
        *("route?" + options for options in ("exclude=mud", "waypoints=1;0", "by=nicest", "depart=soon", "beta=1")),
    ],
    "DisabledDataset": ["route?annotations=nodes"],
    "NoRoute": ["/route/v1/driving/8,50;8.14,49.982?radiuses=;100"],
    "NoTrips": ["/trip/v1/driving/8,50;8.14,49.982?radiuses=;100"],
    "TooBig": [
        "route?alternatives=4",
        "/nearest/v1/driving/8,50?number=101",
        "/route/v1/driving/" + ";".join(["8,50"] * 501),
        "/table/v1/driving/" + ";".join(["8,50"] * 101),
        "/trip/v1/driving/" + ";".join(["8,50"] * 101),
        "route?hints=" + "A" * 70_000,
    ],
}


@pytest.mark.parametrize("code", REFUSALS)
def test_bad_requests_get_osrms_codes(town, code):
    for path in REFUSALS[code]:
        reply = town.server.ask(path if path[0] == "/" else "/" + path.replace("?", f"/v1/driving/{TWO}?"))
        assert (reply.status, reply.json["code"]) == (400, code), path[:80]
        assert reply.json["message"] and reply.headers["Access-Control-Allow-Origin"] == "*"


def test_bad_bodies_and_methods(town):
    assert town.server.ask("/route/v1/driving", b" " * 70_000).json["code"] == "TooBig"
    assert town.server.ask("/", method="DELETE").status == 405
    assert "POST" in town.server.ask("/route/v1/driving", method="OPTIONS").headers["Access-Control-Allow-Methods"]
    for body in b"[", b"[" * 60_000, b"\xff", b"{}", b'{"coordinates": [[[1]], {}]}', b'{"coordinates": [[NaN, 1]]}':
        assert town.server.ask("/route/v1/driving", body).json["code"] == "InvalidQuery"
    start = town.point("A")
    good = {"start": start, "end": start, "point": start, "south": 0, "west": 0, "north": 60, "east": 9, "level": 1}
    good |= {"class": 3, "tolerance": 1, "smallest": 0, "by": "fastest", "avoid": [], "closures": [], "beta": 0}
    oddities = [None, -1, 10**400, "x", [[]], {"a": 1}, [10**400, 1]]
    fields = {"roads": "south class", "cells": "level", "road": "point", "routes": "end by avoid closures beta depart"}
    for what, names in fields.items():
        assert town.server.ask(f"/page/{what}", good).status == 200
        for name, odd in itertools.product(names.split(), oddities):
            assert town.server.ask(f"/page/{what}", {**good, name: odd}).status in (200, 400), (what, name, odd)


def test_routingpy_works_by_changing_the_address(town, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    client = pytest.importorskip("routingpy").OSRM(base_url=town.server.url)
    points = [town.point(name) for name in ("AF", "I")]
    locations, own = [point[::-1] for point in points], town.disc.route(*points)
    for geometries in "polyline", "polyline6", "geojson":
        route = client.directions(locations, steps=True, annotations=True, geometries=geometries, overview="full")
        assert (route.duration, route.distance) == (int(own.duration), int(own.distance))
        assert [point[1] for point in route.geometry] == pytest.approx([lat for lat, _ in own.coordinates], abs=1e-5)
    assert len(client.directions(locations, alternatives=True, radiuses=[50, 50], bearings=[[0, 180]] * 2)) == 2
    matrix = client.matrix(locations, sources=[0])
    assert (matrix.durations, matrix.distances) == town.disc.matrix(points[:1], points)


def test_32_clients_at_once_share_a_small_budget(town):
    paths = [f"/{service}/v1/driving/{town.place(names)}" for service in ("route", "table") for names in ("A K", "L E")]
    with serving(town.path, "--memory", "256KiB") as server, ThreadPoolExecutor(32) as clients:
        assert [reply.json for reply in clients.map(server.ask, paths * 16)] == [
            town.server.ask(path).json for path in paths
        ] * 16
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(30) == 0


@pytest.fixture
def without_nohup():
    """A server inherits an ignored hang-up from whatever runs the tests."""
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    yield
    signal.signal(signal.SIGHUP, before)


@pytest.fixture(scope="module")
def long_request(tmp_path_factory):
    """A disc, and a request that keeps its server at work up to the limit of half a minute."""
    folder = tmp_path_factory.mktemp("long")
    write_demo_map(folder / "demo.osm")
    mapdisc_compiler.compile(folder / "demo.osm", folder / "demo.disc", profiles="typical")
    points = ";".join(f"{lon},{lat}" for lat, lon in [DEMO_START, DEMO_END] * 50)
    return folder / "demo.disc", f"/table/v1/driving/{points}?arrive=2026-03-02T08:30&beta=1&confidence=0.9"


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_stopping_ends_a_long_request_and_a_half_sent_one_with_a_reply(long_request, without_nohup, number):
    disc, path = long_request
    with serving(disc) as server, ExitStack() as stack:
        long, half = (stack.enter_context(closing(HTTPConnection("127.0.0.1", server.port, timeout=60))) for _ in "ab")
        long.request("GET", path)
        half.request("POST", "/route/v1/driving", b"{", {"Content-Length": "50"})
        assert server.ask("/").status == 200
        server.process.send_signal(number)
        assert (long.getresponse().status, half.getresponse().status, server.process.wait(30)) == (503, 503, 0)


def test_a_budget_that_is_too_small_is_an_error_of_the_request(town):
    with serving(town.path, "--max-read", "10") as server:
        assert server.ask(f"/route/v1/driving/{TWO}").json["code"] == "TooBig"


def test_a_port_that_is_taken_gets_one_line(town):
    done = subprocess.run(serve_command(town.path, "--port", str(town.server.port)), capture_output=True, text=True)
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and "in use; choose another with --port" in done.stderr
