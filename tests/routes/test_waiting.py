"""Closures by the hour on a drawn map: waits, deadlines, changes of the clock, and what is refused."""

from datetime import UTC, datetime, timedelta

import pytest

import mapdisc
import mapdisc_compiler
from drawing import draw

MAP = """
    A     B  C     D  G  H

          I  J


          E  F
    """
WAYS = {
    "AB": "name=Approach",
    "BC": {"name": "Bridge", "motor_vehicle:conditional": "no @ (Mo-Fr 07:00-09:00)"},
    "CD": "name=Beyond",
    "DG": {"name": "Gate", "motor_vehicle:conditional": "no @ (22:00-06:00)"},
    "GH": {"name": "Yard"},
    "BIEFJC": "name=Long Way",
    "IJ": {"name": "Night Lane", "motor_vehicle:conditional": "no @ (Su 02:30-04:00)"},
}


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    at = draw(folder / "map.osm", MAP, WAYS, metres=100)
    mapdisc_compiler.compile([folder / "map.osm"], folder / "map.disc", timezone="Europe/Berlin", jobs=1)
    with mapdisc.open(folder / "map.disc") as disc:
        yield disc, at


@pytest.fixture
def route(town):
    disc, at = town
    return lambda ends, **wishes: disc.route(at[ends[0]], at[ends[1]], **wishes)


def names(route):
    return {step.name for step in route.steps}


def test_a_closed_road_is_gone_round_or_waited_for(route):
    free = route("AD", depart="2026-03-02T06:30")
    assert route("AD", depart="2026-03-07T08:00").distance == free.distance
    assert "Night Lane" in names(route("AD", depart="2026-03-02T08:00"))
    lead = route("AB").duration
    waiting = route("AD", depart=datetime(2026, 3, 2, 9) - timedelta(seconds=lead + 20))
    assert (waiting.distance, waiting.duration) == (free.distance, pytest.approx(free.duration + 20, abs=1))
    assert "Wait 1 min, until Mon 09:00, for a road or turn to open." in waiting.notices
    assert waiting.steps[1].instruction == "Wait until 09:00, then continue onto Bridge"
    assert waiting.steps[1].wait == pytest.approx(20, abs=1)


def test_the_shortest_route_goes_round_rather_than_wait(route):
    assert "Night Lane" in names(route("AD", by="shortest", depart="2026-03-02T08:50"))
    assert route("AD", by="shortest", depart="2026-03-02T09:00").distance == pytest.approx(1500, abs=2)


def test_without_a_time_a_road_that_may_be_closed_is_a_last_resort(route):
    assert "Long Way" in names(route("AD"))
    assert route("AD").distance > route("AD", depart="2026-03-02T08:00").distance
    assert (route("AD").notices, route("AD").latest_arrival) == ([], None)
    assert "closed at times" in route("CH").notices[0]


@pytest.mark.parametrize(
    ("evening", "hours", "until"),
    [("2026-03-08", 7, "Mon"), ("2026-03-28", 6, "Sun"), ("2026-10-24", 8, "Sun"), ("2026-12-31", 7, "Fri")],
)
def test_a_wait_through_the_night(route, evening, hours, until):
    """Over the end of the week, both changes of daylight saving, and the end of the year."""
    trip = route("DH", depart=f"{evening}T23:00")
    assert trip.duration == pytest.approx(hours * 3600 + route("DH").duration)
    assert f"{trip.arrival:%a %H}" == f"{until} 06"
    assert f"Wait {hours} h 0 min, until {until} 06:00, for a road or turn to open." in trip.notices


def test_a_closure_from_a_time_that_spring_skips_begins_with_the_jump(route):
    assert "Night Lane" in names(route("IJ", depart="2026-03-29T01:59"))
    assert route("IJ", depart="2026-03-29T03:00").distance > 301


def test_to_arrive_before_a_road_opens_one_passes_before_it_closes(route):
    trip, lead = route("CH", arrive="2026-03-29T05:00"), route("CD").duration
    assert trip.departure.timestamp() + lead == pytest.approx(datetime(2026, 3, 28, 21, tzinfo=UTC).timestamp(), abs=1)
    assert not any(step.wait for step in trip.steps)


def test_the_latest_departure_may_take_another_road(route):
    """The bridge closes at 07:00, so the deadline is met by it only with minutes to spare."""
    trip = route("AD", arrive="2026-03-02T07:10")
    assert "Night Lane" in names(trip)
    assert "2026-03-02 07:09:59" <= f"{trip.arrival:%Y-%m-%d %H:%M:%S}" <= "2026-03-02 07:10:00"


def test_the_latest_departure_by_the_shortest_route_finds_a_road_that_has_just_opened(route):
    free = route("AD", depart="2026-03-02T09:00")
    trip = route("AD", by="shortest", arrive=free.arrival + timedelta(seconds=5))
    assert (trip.distance, f"{trip.departure:%H:%M:%S}") == (free.distance, "09:00:05")


def test_now_is_a_time(route):
    before = datetime.now(UTC) - timedelta(seconds=1)
    assert before <= route("AB", depart="Now").departure <= datetime.now(UTC)


def test_arriving_with_incidents(route, town):
    lat, lon = town[1]["A"]
    place = {"type": "Point", "coordinates": [lon + 0.004, lat]}

    def closed(**times):
        return [{"type": "Feature", "geometry": place, "properties": {"closed": True, **times}}]

    for times in ({"start": "2026-03-02T11:00"}, {"start": "Mon 11:00", "end": "Mon 14:00"}):
        trip = route("AD", arrive="2026-03-02T13:00", incidents=closed(**times))
        assert f"{trip.departure:%d %H:%M:%S}" == "02 10:59:59"
    with pytest.raises(mapdisc.NoRoute):
        route("AD", arrive="2026-03-02T13:00", incidents=closed())


def test_a_trip_starts_in_time_and_keeps_its_confidence(town):
    disc, at = town
    trip = disc.trip(at["A"], at["D"], arrive="2026-03-02T12:00", confidence=0.9)
    assert f"{trip.route.arrival + timedelta(seconds=0.999):%H:%M:%S}" == "12:00:00"
    trip.change(end=at["H"])
    assert trip.route.confidence == 0.9


def test_a_disc_without_profiles_says_so(route):
    assert route("AB", depart="Mon 08:00").notices == [
        "This disc has no congestion data: the times are for empty roads."
    ]
    for wishes in ({"beta": 1}, {"gamma": 1}, {"confidence": 0.9}):
        trip = route("AB", arrive="Mon 08:00", **wishes)
        assert "no deviations" in trip.notices[1]
        assert (trip.stddev, trip.latest_arrival) == (0, trip.arrival)


@pytest.mark.parametrize(
    ("wishes", "cause"),
    [
        ({"depart": "08:00", "arrive": "09:00"}, "not both"),
        ({"arrive": "soon"}, "soon"),
        ({"arrive": 9}, "a time is"),
        ({"beta": 1}, "need a departure or arrival time"),
        ({"gamma": 1}, "need a departure or arrival time"),
        ({"confidence": 0.9}, "needs a departure or arrival time"),
        ({"arrive": "09:00", "beta": -1}, "negative"),
        ({"arrive": "09:00", "gamma": float("nan")}, "gamma must be"),
        ({"arrive": "09:00", "beta": 1, "by": "shortest"}, "shortest"),
        *(({"arrive": "09:00", "confidence": chance}, "probability") for chance in (0, 1, 95, -0.5, "sure")),
    ],
)
def test_what_is_refused(route, wishes, cause):
    with pytest.raises(mapdisc.InputError, match=cause):
        route("AD", **wishes)


@pytest.mark.parametrize("flat", [False, True])
def test_no_car_waits_for_the_night_to_reach_a_road_that_is_for_access_by_day(tmp_path, flat):
    by_day = "@ (06:00-22:00)"
    ways = {"AB": "", "ACB": f"access:conditional=no {by_day}", "BD": f"access:conditional=destination {by_day}"}
    at = draw(tmp_path / "map.osm", "A   B   D\n  C", ways)
    mapdisc_compiler.compile([tmp_path / "map.osm"], tmp_path / "map.disc", timezone="UTC", jobs=1)
    with mapdisc.open(tmp_path / "map.disc") as disc:
        noon, night = (disc.route(at["A"], at["D"], depart=time, flat=flat) for time in ("Mon 12:00", "Mon 23:00"))
    assert noon.duration == night.duration
    assert "The route enters a road that is for access only." in set(noon.notices) - set(night.notices)
