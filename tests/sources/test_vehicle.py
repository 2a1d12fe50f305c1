import numpy as np
import pytest

from mapdisc_compiler import geometry, locality
from mapdisc_compiler.vehicle import load_vehicle
from mapdisc_formats.disc.roads import RoadClass
from mapdisc_formats.errors import InputError


def test_a_file_changes_only_its_own_keys(tmp_path):
    path = tmp_path / "van.toml"
    text = 'top_speed = "56 mph"\n[dimensions]\nheight = "8 ft 6 in"\nweight = "3500 kg"\n[speeds]\ntrack = 0\n'
    path.write_text(text + "[caps.surface]\nsalt = 15\n", encoding="utf-8-sig")
    van, car = load_vehicle(path), load_vehicle()
    assert van.top_speed == pytest.approx(90.1, abs=0.1)
    assert van.dimensions == pytest.approx(
        {**car.dimensions, "height": 2.5908, "weight": 3.5, "weight_rating": 3.5, "axle_load": 1.75}
    )
    assert van.caps["surface"] == {**car.caps["surface"], "salt": 15}
    assert van.speed(RoadClass.TRACK, limit=50) == 0
    assert van.speed(RoadClass.PRIMARY) == car.speed(RoadClass.PRIMARY)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("colour = 3", "unknown key 'colour'"),
        ("[speeds]\nmotorwya = 3", "unknown key 'speeds.motorwya'; did you mean 'speeds.motorway'"),
        ("height = 3", "did you mean 'dimensions.height'"),
        ("[caps.colour]\nred = 3", "unknown key 'caps.colour'"),
        ("speeds = 3", "must be a table"),
        ('access = "tank"', "one of motorcar"),
        ("access = [1]", "one of motorcar"),
        ("[speeds]\nprimary = -5", "speeds.primary"),
        ("[speeds]\nprimary = nan", "speeds.primary"),
        ("[speeds]\nprimary = true", "speeds.primary"),
        ("[speeds.primary]\nday = 5", "speeds.primary"),
        ('[dimensions]\nheight = "3 kg"', "dimensions.height"),
        ("[turns]\nu_turn = 1e9", "turns.u_turn"),
        ("top_speed = ", "not valid TOML"),
        (None, "No such file"),
        ("\n", "empty"),
        ("# top_speed = 90", "empty"),
        ('base = "tank"', "one of car, van"),
        ('hazmat = "A"', "true, false or one of B"),
        ("trailer = 1", "true or false"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, text, message):
    path = tmp_path / "bad.toml"
    if text:
        path.write_text(text)
    with pytest.raises(InputError, match=f"bad.toml.*{message}"):
        load_vehicle(path)


def test_built_in_vehicles():
    vehicles = [load_vehicle(name) for name in ("car", "Van", "lorry", "bus")]
    assert [(each.name, each.category) for each in vehicles] == [
        ("car", "M1"),
        ("van", "N1"),
        ("lorry", "N3"),
        ("bus", "M3"),
    ]
    with pytest.raises(InputError, match="not one of the built-in car, van, lorry, bus"):
        load_vehicle("truck")


def test_turns_across_traffic_cost_more_on_either_side():
    right_hand, left_hand = (load_vehicle().turn_costs(side) for side in (False, True))
    assert right_hand[128] == 0 < right_hand[192] < right_hand[64] < right_hand[1] < right_hand[0]
    assert left_hand[0] == right_hand[0] and (left_hand[1:] == right_hand[:0:-1]).all()


@pytest.mark.parametrize(
    ("place", "zone", "left"),
    [
        ((41.15, -8.61), "Europe/Lisbon", False),
        ((54.15, -4.48), "Europe/Isle_of_Man", True),
        ((35.66, 139.7), "Asia/Tokyo", True),
        ((13.75, 100.5), "Asia/Bangkok", True),
        ((21.03, 105.85), "Asia/Bangkok", False),
        ((-16.8, 180.03), "Pacific/Fiji", True),
    ],
)
def test_locality(place, zone, left):
    assert (locality.timezone_at(*place), locality.drives_on_left(*place)) == (zone, left)


def test_lengths_and_durations_round_up():
    points = [(0, 0), (1000, 0), (2000, 0), (70_000_000, 179_999_000), (70_000_000, -179_999_000), (5, 5), (5, 5)]
    lat, lon = np.array(points, np.int32).T
    assert geometry.line_lengths(lat, lon, np.array([0, 3, 5, 7])).tolist() == [2224, 761, 1]
    assert geometry.durations([1000, 1001, 1, 1000], [36, 36, 100, 0]).tolist() == [100, 101, 1, 0]
    assert geometry.share_out(100, np.array([1, 5000, 3333], np.uint32)).tolist() == [1, 59, 40]
