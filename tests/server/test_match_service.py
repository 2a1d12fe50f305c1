"""OSRM's match service, through a real server on loopback."""

import pytest

from drives import along, length, moved, noisy
from serving import compile_town, serving

pytest.importorskip("starlette", reason="the extra serve is not installed")
pytest.importorskip("uvicorn", reason="the extra serve is not installed")


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    path, at = compile_town(tmp_path_factory.mktemp("town"), metres=100)
    with serving(path) as server:

        def match(points, options=""):
            place = ";".join(f"{lon:.6f},{lat:.6f}" for lat, lon in points)
            return server.ask(f"/match/v1/driving/{place}?{options}").json

        yield match, lambda letters: [at[letter] for letter in letters], server


def test_a_matching_has_a_leg_from_each_tracepoint_to_the_next(town):
    match, line, _ = town
    fixes = noisy(along(line("ABGHI"), 110), 3)
    fixes[3] = moved(fixes[3], north=900)
    times = ";".join(str(1_700_000_000 + 10 * index) for index in range(len(fixes)))
    reply = match(fixes, f"timestamps={times}&steps=true&annotations=true&overview=full&geometries=geojson")
    (matching,), points = reply["matchings"], reply["tracepoints"]
    assert points.pop(3) is None
    assert [(point["matchings_index"], point["waypoint_index"]) for point in points] == [
        (0, n) for n in range(len(points))
    ]
    assert len(matching["legs"]) == len(points) - 1 and 0.5 < matching["confidence"] <= 1
    assert matching["distance"] == pytest.approx(length(line("ABGHI")), abs=15)
    assert [leg["steps"][0]["maneuver"]["location"] for leg in matching["legs"]] == [
        pytest.approx(point["location"], abs=2e-6) for point in points[:-1]
    ]
    assert (
        sum(len(leg["annotation"]["distance"]) for leg in matching["legs"])
        == len(matching["geometry"]["coordinates"]) - 1
    )


def test_waypoints_join_legs_also_where_the_car_turns_round(town):
    match, line, _ = town
    start, far = line("AD")
    fixes = along([start, moved(far, east=-700), start], 10)
    reply = match(fixes, f"waypoints=0;{len(fixes) - 1}&steps=true")
    (leg,) = reply["matchings"][0]["legs"]
    assert leg["distance"] == pytest.approx(1600, abs=50)
    assert [step["maneuver"].get("modifier") for step in leg["steps"]].count("uturn") == 1
    assert [point["waypoint_index"] for point in reply["tracepoints"]] == [0, *[None] * (len(fixes) - 2), 1]
    assert 2 < sum(map(bool, match(fixes, "tidy=true")["tracepoints"])) < len(fixes) / 2


def test_a_long_pause_splits_unless_gaps_are_ignored(town):
    match, line, _ = town
    fixes = [*along(line("AB"), 125)[:4], *along(line("CD"), 125)[1:5]]
    times = "timestamps=0;10;20;30;5000;5010;5020;5030"
    assert [point["matchings_index"] for point in match(fixes, times)["tracepoints"]] == [0] * 4 + [1] * 4
    assert len(match(fixes, f"{times}&gaps=ignore")["matchings"]) == 1


def test_a_radius_widens_the_search_and_a_post_works_too(town):
    match, line, server = town
    fixes = [moved(point, north=130) for point in along(line("AC"), 250)]
    assert match(fixes)["code"] == "NoMatch"
    body = {"coordinates": [point[::-1] for point in fixes], "radiuses": [50] * len(fixes)}
    assert server.ask("/match/v1/driving", body).json["matchings"][0]["distance"] == pytest.approx(1000, abs=5)


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ("timestamps=2;1", "InvalidValue"),
        ("timestamps=1", "InvalidOptions"),
        ("gaps=never", "InvalidQuery"),
        ("radiuses=5;5000", "TooBig"),
        ("waypoints=1", "InvalidValue"),
        ("exclude=toll", "NoMatch"),
        ("", "Ok"),
    ],
)
def test_refusals(town, options, code):
    match, line, _ = town
    assert match(along(line("DE"), 300)[1:3], options)["code"] == code
