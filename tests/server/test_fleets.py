"""What planners of fleets ask of the server: full tables, large ones, trips, and VROOM itself."""

import itertools
import json
import random

import pytest

import mapdisc
from serving import compile_town, serving

pytest.importorskip("starlette", reason="the extra serve is not installed")
pytest.importorskip("uvicorn", reason="the extra serve is not installed")


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    path, at = compile_town(tmp_path_factory.mktemp("town"))
    limits = "--max-table-size", "300", "--max-viaroute-size", "600", "--max-trip-size", "20"
    with serving(path, *limits) as server, mapdisc.open(path) as disc:
        yield server, disc, at


def ask(town, service, points, options=""):
    server, _, at = town
    place = ";".join("{1},{0}".format(*at.get(point, point)) for point in points)
    return server.ask(f"/{service}/v1/driving/{place}?{options}").json


def test_a_point_on_a_fragment_goes_to_the_network_within_its_radius(town):
    table = ask(town, "table", "AXL")
    assert all(None not in row for row in table["durations"])
    assert (table["sources"][1]["name"], round(table["sources"][1]["distance"], -1)) == ("Island Road", 800)
    route = ask(town, "route", "AX", "radiuses=;900")
    assert route["waypoints"][1] == table["sources"][1] and route["routes"][0]["duration"] == table["durations"][0][1]
    assert ask(town, "route", "AX", "radiuses=;700")["code"] == "NoRoute"
    assert ask(town, "table", "AX", "radiuses=;700")["durations"] == [[0, None], [None, 0]]


@pytest.mark.parametrize(("service", "stops"), [("route", "waypoints"), ("table", "sources"), ("trip", "waypoints")])
def test_points_that_share_a_fragment_stay_there(town, service, stops):
    assert [stop["name"] for stop in ask(town, service, "XY")[stops]] == ["Far Road"] * 2


def test_raised_limits_hold_and_a_table_of_many_tiles_is_the_librarys(town):
    _, disc, at = town
    rng = random.Random(1)
    points = [(round(at["A"][0] - rng.random() / 99, 6), round(at["A"][1] + rng.random() / 13, 6)) for _ in range(601)]
    table = ask(town, "table", points[:300], "annotations=duration,distance")
    assert (table["durations"], table["distances"]) == disc.matrix(points[:300])
    assert len(ask(town, "route", points[:600], "continue_straight=false")["routes"][0]["legs"]) == 599
    for service, count in ("table", 301), ("route", 601), ("trip", 21):
        assert ask(town, service, points[:count])["code"] == "TooBig"


@pytest.mark.parametrize("roundtrip", ["true", "false"])
@pytest.mark.parametrize(
    ("source", "destination"), [("any", "any"), ("first", "any"), ("any", "last"), ("first", "last")]
)
def test_a_trip_is_the_quickest_order_of_its_kind(town, roundtrip, source, destination):
    stops, is_round = "HKBLXF", roundtrip == "true"
    durations = ask(town, "table", stops)["durations"]
    reply = ask(town, "trip", stops, f"roundtrip={roundtrip}&source={source}&destination={destination}&steps=true")

    def is_allowed(order):
        last = order[0 if is_round and source == "any" else -1]
        return (source == "any" or order[0] == 0) and (destination == "any" or last == 5)

    def legs(order):
        return [durations[a][b] for a, b in itertools.pairwise([*order, *order[:is_round]])]

    order = sorted(range(6), key=lambda index: reply["waypoints"][index]["waypoint_index"])
    (trip,) = reply["trips"]
    assert is_allowed(order) and [leg["duration"] for leg in trip["legs"]] == legs(order)
    least = min(sum(legs(other)) for other in filter(is_allowed, itertools.permutations(range(6))))
    assert trip["duration"] == pytest.approx(least)
    starts = [leg["steps"][0]["maneuver"]["location"] for leg in trip["legs"]]
    assert starts == [reply["waypoints"][index]["location"] for index in order][: len(starts)]


def test_a_trip_takes_the_options_of_a_route(town):
    trip = ask(town, "trip", "AIL", "by=shortest&depart=2026-03-02T08:00&geometries=geojson")["trips"][0]
    assert (trip["weight_name"], trip["departure"][11:16]) == ("distance", "08:00")
    assert trip["geometry"]["coordinates"][0] == trip["geometry"]["coordinates"][-1]
    assert ask(town, "trip", "AK", "exclude=toll")["code"] == "NoTrips"


def test_vroom_works_by_changing_the_address(town, tmp_path):
    vroom = pytest.importorskip("vroom")
    server, _, at = town
    depot, stops = at["A"][::-1], "KLXH"
    jobs = [{"id": number, "location": at[letter][::-1]} for number, letter in enumerate(stops, 1)]
    (tmp_path / "jobs.json").write_text(
        json.dumps({"vehicles": [{"id": 1, "start": depot, "end": depot}], "jobs": jobs})
    )
    servers = {"car": f"127.0.0.1:{server.port}"}
    problem = vroom.Input.from_json(
        tmp_path / "jobs.json", servers=servers, router=vroom._vroom.ROUTER.OSRM, geometry=False
    )
    summary = problem.solve(exploration_level=5, nb_threads=1).summary
    assert summary.unassigned == 0
    assert summary.duration == pytest.approx(ask(town, "trip", "A" + stops)["trips"][0]["duration"], abs=3)
