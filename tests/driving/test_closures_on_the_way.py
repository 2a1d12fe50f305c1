"""A trip among roads that close and open while the car is on its way."""

import random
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


def standing(trip, point, start, seconds, seed):
    """The reports from a noisy receiver in a car that stands 5 m before a point."""
    rng = random.Random(seed)
    fixes = (moved(point, rng.gauss(0, 4), rng.gauss(-5, 4)) for _ in range(seconds))
    return [trip.update(fix, 90, start + timedelta(seconds=second)) for second, fix in enumerate(fixes)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("by_incident", [False, True])
def test_noise_does_not_lead_a_waiting_car_through_a_barrier(town, by_incident, seed):
    disc, at = town
    hour = 12 if by_incident else 5
    incidents = [Incident([at["D"], at["d"]], closed=True, end=monday(13))] if by_incident else None
    trip = disc.trip(at["C"], at["E"], depart=monday(hour), incidents=incidents)
    replans(trip, [at["C"], at["D"]], monday(hour))
    reports = standing(trip, at["D"], monday(hour, 50), 700, seed)
    assert all(progress.step.wait and not progress.replanned for progress in reports)
    assert all(abs(progress.arrival - trip.route.arrival) < timedelta(seconds=5) for progress in reports)
    assert not trip.update(at["D"], 90, monday(hour + 1, 1)).step.wait


@pytest.mark.parametrize("seed", range(3))
def test_a_car_at_a_red_light_is_led_round_a_road_that_closes_meanwhile(town, seed):
    disc, at = town
    trip = disc.trip(at["A"], at["D"], depart=monday(7, -130))
    assert replans(trip, [at["A"], moved(at["B"], east=-5)], monday(7, -130)) == []
    reports = standing(trip, at["B"], monday(7, -40), 80, seed)
    assert [progress.replanned for progress in reports if progress.replanned] == ["behind the clock"]
    assert at["F"] in trip.route.coordinates


def test_a_car_stands_at_a_barrier_in_the_middle_of_a_road_until_it_opens(town):
    disc, at = town
    trip = disc.trip(at["C"], at["E"], depart=monday(12), incidents=[Incident(at["d"], closed=True, end=monday(13))])
    replans(trip, [at["C"], at["d"]], monday(12))
    reports = standing(trip, at["d"], monday(12, 100), 200, seed=0)
    assert sum(bool(progress.replanned) for progress in reports) <= 1
    assert all(progress.step.wait and progress.arrival > monday(13) for progress in reports)


def test_a_slow_car_inside_a_closure_is_led_out_once(town):
    disc, at = town
    trip = disc.trip(at["C"], at["E"], depart=monday(12))
    replans(trip, [at["C"], moved(at["D"], east=100)], monday(12))
    trip.add_incidents([Incident([at["D"], at["E"]], closed=True, end=monday(18))])
    assert replans(trip, [moved(at["D"], east=110), at["E"]], monday(12, 60), seconds_apart=5) == []
    assert trip.progress.arrived


def test_a_stop_on_a_road_that_has_closed_meanwhile_does_not_hold_the_car(town):
    disc, at = town
    depart = monday(22, -disc.route(at["C"], at["D"]).duration - 5)
    direct, stopping = (disc.route(at["C"], at["E"], via=via, depart=depart) for via in ([], [at["d"]]))
    assert stopping.duration == pytest.approx(direct.duration, abs=0.2)


def test_a_punctual_car_is_not_led_in_on_gammas_clock(tmp_path):
    at = draw(tmp_path / "map.osm", MAP, WAYS, metres=100)
    (tmp_path / "slow.csv").write_text("profile,day,time,percent,cv\nresidential,Mo-Su,00:00,50,0.5")
    options = {"profiles": tmp_path / "slow.csv", "timezone": "UTC", "jobs": 1}
    mapdisc_compiler.compile([tmp_path / "map.osm"], tmp_path / "map.disc", **options)
    with mapdisc.open(tmp_path / "map.disc") as disc:
        lead = disc.route(at["C"], at["D"], depart=monday(5)).duration
        trip = disc.trip(at["C"], at["E"], depart=monday(6, -1.5 * lead), gamma=2)
        assert not any(step.wait for step in trip.route.steps)
        pace = 14 * lead / disc.route(at["C"], at["D"]).distance
        assert len(replans(trip, [at["C"], at["D"]], trip.route.departure, pace)) == 1
        assert trip.progress.step.wait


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
