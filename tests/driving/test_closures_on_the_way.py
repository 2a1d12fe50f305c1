"""A trip among roads that close and open while the car is on its way."""

from datetime import UTC, datetime, timedelta

import pytest

import mapdisc
import mapdisc_compiler
from drawing import draw
from mapdisc import Incident
from traffic import drive_along, moved

MAP = """
    A..a..B.....b.....C..D..d..E

          F...........G
    """
WAYS = {
    "AaB": "name=West",
    "BbC": {"name": "Bridge", "motor_vehicle:conditional": "no @ (07:00-09:00)"},
    "CD": "name=East",
    "DdE": {"name": "Gate", "motor_vehicle:conditional": "no @ (22:00-06:00)"},
    "BFGC": "name=Long Way",
}


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    at = draw(folder / "map.osm", MAP, WAYS, metres=100)
    mapdisc_compiler.compile([folder / "map.osm"], folder / "map.disc", timezone="UTC", jobs=1)
    with mapdisc.open(folder / "map.disc") as disc:
        yield disc, at


def monday(hour, seconds=0.0):
    return datetime(2026, 3, 2, hour, tzinfo=UTC) + timedelta(seconds=seconds)


def replans(trip, points, start, seconds_apart=2):
    fixes = enumerate(drive_along(points, 14))
    reports = [trip.update(*fix, start + timedelta(seconds=number * seconds_apart)) for number, fix in fixes]
    return [progress.replanned for progress in reports if progress.replanned]


@pytest.mark.parametrize("by_incident", [False, True])
@pytest.mark.parametrize(("lost", "reasons"), [(20, []), (100, ["behind the clock"])])
def test_a_short_delay_plans_again_only_if_it_runs_into_a_closure(town, by_incident, lost, reasons):
    disc, at = town
    hour = 12 if by_incident else 7
    incidents = [Incident(at["b"], closed=True, start=monday(hour))] if by_incident else None
    depart = monday(hour, -disc.route(at["A"], at["B"]).duration - 60)
    trip = disc.trip(at["A"], at["D"], depart=depart, incidents=incidents)
    assert at["b"] in trip.route.coordinates
    assert replans(trip, [at["A"], moved(at["A"], east=60)], depart + timedelta(seconds=lost)) == reasons
    assert (at["b"] in trip.route.coordinates) == (not reasons)


def test_a_car_that_is_early_for_an_opening_is_told_to_wait(town):
    disc, at = town
    depart = monday(6, 10 - disc.route(at["C"], at["D"]).duration)
    trip = disc.trip(at["C"], at["E"], depart=depart)
    assert replans(trip, [at["C"], moved(at["C"], east=90)], depart - timedelta(seconds=60)) == ["ahead of the clock"]
    assert any(step.wait for step in trip.route.steps)


def test_a_car_drives_on_along_a_road_that_closes_after_it_has_entered(town):
    disc, at = town
    trip = disc.trip(at["C"], at["E"], depart=monday(22, -90))
    assert replans(trip, [at["C"], moved(at["D"], east=60)], monday(22, -90)) == []
    assert replans(trip, [moved(at["D"], east=70), at["E"]], monday(22, 400)) == ["behind the clock"]
    assert trip.route.arrival < monday(22, 600)


def test_a_car_that_stands_at_a_closed_road_goes_on_waiting(town):
    disc, at = town
    trip = disc.trip(at["C"], at["E"], depart=monday(5))
    replans(trip, [at["C"], at["D"]], monday(5))
    standing = [trip.update(moved(at["D"], east=8), 90, monday(5, seconds)) for seconds in range(60, 960, 10)]
    assert sum(bool(progress.replanned) for progress in standing) <= 3
    assert all(progress.arrival > monday(6) for progress in standing)


def test_a_car_does_not_wait_for_hours_before_or_inside_an_incident(town):
    disc, at = town
    for where in at["b"], [at["B"], at["C"]]:
        trip = disc.trip(at["A"], at["D"], depart=monday(12))
        replans(trip, [at["A"], moved(at["B"], east=200)], monday(12))
        assert trip.add_incidents([Incident(where, closed=True, end=monday(18))]).arrival < monday(13)


def test_a_turn_on_the_spot_is_announced_until_it_is_made(town):
    disc, at = town
    car = moved(at["B"], east=300)
    trip = disc.trip(car, at["D"], heading=90)
    progress = trip.add_incidents([Incident(at["b"], closed=True)])
    assert (progress.step.modifier, progress.step_distance) == ("uturn", 0)
    assert progress.step.instruction == "Turn around and head west on Bridge"
    assert replans(trip, [car, moved(car, east=-100)], monday(12)) == []
    assert trip.progress.step.name == "Long Way"
