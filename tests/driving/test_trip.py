"""A trip on a drawn town: progress, noise, wrong turns, events, and the replay of GPX tracks."""

import random
from datetime import UTC, datetime, timedelta

import pytest

import mapdisc
import mapdisc_compiler
from drawing import draw, restriction
from mapdisc import Incident
from mapdisc.cli import run
from traffic import drive_along, moved

TOWN = """
    E.......F.......G.......H
    A...a...B...b...C...c...D


            I.......J       z

                    K.......L
"""
WAYS = {
    "AaBbCcD": "highway=primary, name=High Street, maxspeed=50",
    "Dz": "highway=primary, name=Last \u202eLane\x9b2J",
    **dict.fromkeys(["EFGH", "AE", "BF", "CG", "DH", "BI", "IJ", "JC", "JK", "KL", "Lz"], "maxspeed=30"),
}
MONDAY = datetime(2026, 3, 2, 7, 0, tzinfo=UTC)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    at = draw(folder / "map.osm", TOWN, WAYS, relations=[restriction("no_left_turn", "BI", "IJ", "JC")], metres=60)
    at["y"] = moved(at["z"], north=60)
    mapdisc_compiler.compile([folder / "map.osm"], folder / "map.disc", timezone="Europe/Berlin")
    with mapdisc.open(folder / "map.disc") as disc:
        yield disc, at, folder / "map.disc"


def drive(trip, at, letters, *, spacing=14.0, noise=0.0, seed=0, headings=True, start=MONDAY):
    """The progress at each position along some letters, at 14 m/s."""
    rng, reports = random.Random(seed), []
    for number, (position, heading) in enumerate(drive_along([at[letter] for letter in letters], spacing)):
        position = moved(position, rng.gauss(0, noise), rng.gauss(0, noise))
        time = start and start + timedelta(seconds=number * spacing / 14)
        reports.append(trip.update(position, heading + rng.gauss(0, noise) if headings else None, time))
    return reports


def replans(reports):
    return [progress.replanned for progress in reports if progress.replanned]


def passes(trip, at, letter):
    return at[letter] in trip.route.coordinates


def test_progress_counts_down_to_the_arrival(town):
    disc, at, _ = town
    trip = disc.trip(at["a"], at["y"])
    assert (trip.progress.distance_left, trip.progress.arrival) == (trip.route.distance, None)
    reports = drive(trip, at, "aDy")
    tenth = reports[10]
    assert tenth.distance_driven == pytest.approx(140, abs=1)
    assert (tenth.step.modifier, tenth.step_distance) == ("right", pytest.approx(1200 - 140, abs=2))
    assert (tenth.arrival - MONDAY).total_seconds() == pytest.approx(10 + tenth.duration_left, abs=0.1)
    left = [progress.distance_left for progress in reports]
    assert left == sorted(left, reverse=True)
    assert [progress.arrived for progress in reports[-4::3]] == [False, True]
    assert (reports[-1].step.type, left[-1], replans(reports)) == ("arrive", 0, [])
    assert trip.update(at["E"], 0, MONDAY + timedelta(hours=1)).arrival == reports[-1].arrival


@pytest.mark.parametrize("headings", [True, False])
@pytest.mark.parametrize("noise", [5, 10, 15])
def test_noise_beside_a_parallel_street_plans_nothing(town, noise, headings):
    disc, at, _ = town
    for seed in range(5):
        reports = drive(disc.trip(at["a"], at["y"]), at, "aDyy", noise=noise, seed=seed, headings=headings)
        assert replans(reports) == []
        assert reports[-1].distance_left < 60


def test_a_stray_position_and_a_standing_car_plan_nothing(town):
    disc, at, _ = town
    trip, rng = disc.trip(at["a"], at["y"]), random.Random(1)
    drive(trip, at, "aB")
    stray = trip.update(moved(at["I"], east=100), 90, MONDAY + timedelta(seconds=19))
    assert (stray.on_route, stray.replanned) == (False, None)
    standing = [trip.update(moved(at["B"], rng.gauss(0, 6), rng.gauss(0, 6)), rng.uniform(0, 360)) for _ in range(200)]
    assert replans(standing + drive(trip, at, "BDy")) == []
    assert trip.progress.arrived


@pytest.mark.parametrize("start", [MONDAY, None])
@pytest.mark.parametrize("headings", [True, False])
@pytest.mark.parametrize(("spacing", "noise"), [(14, 0), (14, 6), (110, 0)])
def test_a_wrong_turn_plans_once_from_the_cars_edge_and_direction(town, spacing, noise, headings, start):
    disc, at, _ = town
    trip = disc.trip(at["a"], at["y"])
    reports = drive(trip, at, "aBIJKLzy", spacing=spacing, noise=noise, headings=headings, start=start)
    assert replans(reports)[0] == "wrong turn"
    first = next(progress for progress in reports if progress.replanned)
    assert first.step.location in (at["I"], at["J"], at["K"])
    assert len(replans(reports)) <= 2  # the second if the first plan turns back at I
    assert reports[-1].arrived


@pytest.mark.parametrize("spacing", [2, 4, 8])
def test_a_slow_car_has_a_new_route_by_the_third_position_off_the_old(town, spacing):
    disc, at, _ = town
    trip, way = disc.trip(at["a"], at["y"]), [moved(at["B"], east=-40), at["B"], moved(at["B"], north=-40)]
    fixes = enumerate(drive_along(way, spacing))
    reports = [trip.update(*fix, MONDAY + timedelta(seconds=second)) for second, fix in fixes]
    assert replans(reports) == ["wrong turn"]
    assert sum(not progress.on_route for progress in reports) == 2


def test_a_wrong_turn_into_a_long_ban_keeps_the_ban(town):
    disc, at, _ = town
    trip = disc.trip(at["a"], at["b"])
    assert disc.route(moved(at["J"], east=-30), at["b"]).coordinates[1:3] == [at["J"], at["C"]]
    for position in at["B"], moved(at["J"], east=-60), moved(at["J"], east=-30):
        trip.update(position, 90)
    assert trip.route.coordinates[1] == at["J"]
    assert trip.route.coordinates[2] != at["C"]


@pytest.mark.parametrize("headings", [True, False])
def test_turning_round_is_a_wrong_turn(town, headings):
    disc, at, _ = town
    trip = disc.trip(at["a"], at["y"])
    at = {**at, "x": moved(at["b"], east=-150)}
    assert replans(drive(trip, at, "abx", headings=headings)) == ["wrong turn"]
    assert trip.route.coordinates[1] == at["B"]


def test_the_first_route_starts_in_the_cars_heading(town):
    disc, at, _ = town
    assert [disc.trip(at["a"], at["y"], heading=heading).route.coordinates[1] for heading in (90, 270)] == [
        at["B"],
        at["A"],
    ]


def test_off_every_road_the_route_stands(town):
    disc, at, _ = town
    trip = disc.trip(at["a"], at["y"])
    reports = [trip.update(moved(at["E"], north=200 + 20 * step), 0) for step in range(10)]
    assert not any(progress.on_route or progress.replanned for progress in reports)


def test_stops_are_passed_and_then_left_out(town):
    disc, at, _ = town
    trip = disc.trip(at["a"], at["y"], via=[at["b"], at["K"]])
    assert replans(drive(trip, at, "aC")) == []
    trip.change(by="shortest")
    assert (passes(trip, at, "b"), passes(trip, at, "K")) == (False, True)
    assert trip.change(via=[]).replanned == "destination"
    assert not passes(trip, at, "K")


def test_a_car_that_turns_round_well_before_a_stop_is_led_back_to_it(town):
    disc, at, _ = town
    trip = disc.trip(at["A"], at["a"], via=[at["c"]])
    assert passes(trip, at, "c") and trip.route.coordinates[-2] == at["B"]
    there = drive(trip, at, "Ab")
    trip.update(moved(at["b"], north=-150), 180, MONDAY + timedelta(seconds=len(there)))
    drive(trip, at, "bB", start=MONDAY + timedelta(seconds=len(there) + 20))
    assert passes(trip, at, "c") and trip.progress.distance_left > 1000


@pytest.mark.parametrize("headings", [True, False])
@pytest.mark.parametrize("spacing", [14, 70])
@pytest.mark.parametrize("start", [MONDAY, None])
def test_a_stop_up_a_side_street_is_not_passed_by_driving_past_that_street(town, headings, spacing, start):
    disc, at, _ = town
    at = {**at, "s": moved(at["B"], north=-110)}
    skipping, visiting = (disc.trip(at["A"], at["c"], via=[at["s"]]) for _ in range(2))
    reports = drive(skipping, at, "ABCc", spacing=spacing, headings=headings, start=start)
    assert "wrong turn" in replans(reports) and not reports[-1].arrived
    assert skipping.route.stops[1].given == at["s"]
    at["t"] = moved(at["c"], east=-1)
    reports = [
        *drive(visiting, at, "ABsBCt", spacing=spacing, headings=headings, start=start),
        visiting.update(at["c"]),
    ]
    assert replans(reports) == [] and reports[-1].arrived


def test_a_stop_at_the_destination_does_not_keep_the_car_from_arriving(town):
    disc, at, _ = town
    reports = drive(disc.trip(at["A"], at["c"], via=[at["c"]]), at, "Ac")
    assert (reports[0].arrived, reports[-1].arrived) == (False, True)


def test_only_an_incident_ahead_plans_again_and_lifting_it_restores_the_route(town):
    disc, at, _ = town
    trip = disc.trip(at["A"], at["y"])
    drive(trip, at, "Ab")
    nowhere = Incident(moved(at["E"], north=900), closed=True)
    assert trip.add_incidents([Incident(at["a"], closed=True), Incident(at["K"], delay=60), nowhere]).replanned is None
    assert "matches no road" in trip.notices[0]
    usual, closure = trip.progress.duration_left, Incident(at["c"], closed=True)
    assert (trip.add_incidents([closure]).replanned, passes(trip, at, "c")) == ("incident", False)
    progress = trip.lift_incidents([closure])
    assert (progress.replanned, progress.duration_left) == ("incident lifted", pytest.approx(usual, abs=1))
    with pytest.raises(mapdisc.InputError, match="does not have it"):
        trip.lift_incidents([closure])


def test_a_closure_just_ahead_turns_the_car_and_one_without_a_way_round_blocks_it(town):
    disc, at, _ = town
    trip = disc.trip(moved(at["b"], east=-100), at["y"], heading=90)
    trip.add_incidents([Incident(at["b"], closed=True)])
    assert trip.route.coordinates[1] == at["B"]
    both_sides = [Incident(moved(at["y"], north=north), closed=True) for north in (-30, 30)]
    assert trip.add_incidents(both_sides).blocked
    assert not trip.lift_incidents(both_sides[:1]).blocked


def test_an_incident_with_times_comes_and_goes_with_the_positions(town):
    disc, at, _ = town
    closure = Incident(at["c"], closed=True, start=MONDAY + timedelta(seconds=5), end=MONDAY + timedelta(seconds=10))
    assert replans(drive(disc.trip(at["a"], at["y"], incidents=[closure]), at, "aB")) == ["incident", "incident lifted"]


@pytest.mark.parametrize(("minutes", "reasons"), [(3, []), (20, ["behind the clock"]), (-20, ["ahead of the clock"])])
def test_a_timed_trip_plans_again_when_well_off_the_clock(town, minutes, reasons):
    disc, at, _ = town
    closure = Incident(at["c"], closed=True, start=MONDAY + timedelta(minutes=15))
    trip = disc.trip(at["a"], at["y"], depart=MONDAY, incidents=[closure])
    assert replans(drive(trip, at, "aB", start=MONDAY + timedelta(minutes=minutes))) == reasons
    assert passes(trip, at, "c") == (minutes < 15)


def test_a_trip_for_an_arrival_keeps_its_options_through_a_wrong_turn(town):
    disc, at, _ = town
    trip = disc.trip(at["a"], at["y"], arrive=MONDAY, confidence=0.9, beta=1, gamma=1, heading=90)
    assert trip.progress.arrival <= MONDAY
    assert replans(drive(trip, at, "aBI", start=trip.route.departure)) == ["wrong turn"]
    assert trip.change(end=at["K"]).arrival > trip.route.departure > MONDAY - timedelta(minutes=5)


def test_a_change_that_fails_leaves_the_trip_as_it_was(town):
    disc, at, _ = town
    trip = disc.trip(at["a"], at["y"])
    route = trip.route
    for wish in {"end": (10, 10)}, {"by": "scenic"}, {"beta": 1}:
        with pytest.raises(mapdisc.Error):
            trip.change(**wish)
    for position, heading in (at["a"], "east"), (at["a"], float("inf")), ((95, 8), 0):
        with pytest.raises(mapdisc.InputError):
            trip.update(position, heading)
    assert trip.route is route
    assert drive(trip, at, "aDy")[-1].arrived
    assert not trip.change(end=at["K"]).arrived


def test_a_detour_goes_round_the_next_metres_and_stays(town):
    disc, at, _ = town
    trip = disc.trip(at["a"], at["y"], heading=90)
    assert trip.detour(400).replanned == "detour"
    assert (passes(trip, at, "b"), trip.route.cost) == (False, trip.route.duration)
    trip.change(by="shortest")
    assert not passes(trip, at, "b")
    with pytest.raises(mapdisc.InputError):
        trip.detour(-1)


def test_a_detour_leaves_a_one_way_road_at_the_first_chance(tmp_path):
    ways = {
        "AB": "oneway=yes",
        "BC": "oneway=yes, name=On",
        "CD": "oneway=yes",
        "CXD": "oneway=yes",
        "DE": "oneway=yes",
    }
    at = draw(tmp_path / "map.osm", "A....B....C....D....E\n\n............X", ways)
    mapdisc_compiler.compile([tmp_path / "map.osm"], tmp_path / "map.disc", timezone="UTC")
    with mapdisc.open(tmp_path / "map.disc") as disc:
        trip = disc.trip(moved(at["A"], east=50), at["E"])
        with pytest.raises(mapdisc.NoRoute, match="no way round"):
            trip.detour(300)
        trip.detour(900)
        assert passes(trip, at, "X")


def test_a_car_inside_a_closure_is_led_out_of_it(tmp_path):
    at = draw(tmp_path / "map.osm", "A....B....C....D\n\n.......X", dict.fromkeys(["ABCD", "BXC"], "oneway=yes"))
    mapdisc_compiler.compile([tmp_path / "map.osm"], tmp_path / "map.disc", timezone="UTC")
    with mapdisc.open(tmp_path / "map.disc") as disc:
        trip = disc.trip(moved(at["A"], east=50), at["D"])
        assert not trip.add_incidents([Incident([at["A"], at["C"]], closed=True)]).blocked
        assert passes(trip, at, "X")


def gpx(at, letters, point):
    fixes = drive_along([at[letter] for letter in letters], 14)
    points = "\n".join(
        point.format(lat=lat, lon=lon, heading=heading, time=(MONDAY + timedelta(seconds=second)).isoformat()[:19])
        for second, ((lat, lon), heading) in enumerate(fixes)
    )
    return f'<?xml version="1.0"?>\n<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>{points}</trkseg></trk></gpx>'


def replay(town, tmp_path, capsys, text, *more, encoding="utf-8"):
    (tmp_path / "track.gpx").write_text(text, encoding)
    status = run(["drive", str(town[2]), str(tmp_path / "track.gpx"), "--to", "{},{}".format(*town[1]["y"]), *more])
    return status, *capsys.readouterr()


@pytest.mark.parametrize(
    ("point", "encoding", "when"),
    [
        ('<trkpt lat="{lat}" lon="{lon}"><time>{time}Z</time><course>{heading}</course></trkpt>', "utf-8", "08:00:"),
        ('<trkpt lat="{lat}" lon="{lon}"><time>{time}</time></trkpt>', "utf-16", "08:00:"),
        (
            '<trkpt lat="{lat}" lon="{lon}"><extensions><x:course>-1</x:course></extensions></trkpt>',
            "utf-8-sig",
            "point",
        ),
        ('<rtept lat="{lat}" lon="{lon}"/>', "utf-8", "point"),
    ],
)
def test_drive_prints_instructions_and_replans(town, tmp_path, capsys, point, encoding, when):
    status, out, _ = replay(town, tmp_path, capsys, gpx(town[1], "aBIJKLzy", point), encoding=encoding)
    assert status == 0
    assert next(line for line in out.splitlines() if "Re-planned (wrong turn)" in line).startswith(when)
    assert "Arrived" in out.splitlines()[-1]
    assert "onto Last" in out
    assert out.replace("\n", "").isprintable()


def test_drive_moves_a_track_to_another_departure_and_says_where_it_ends(town, tmp_path, capsys):
    track = gpx(town[1], "aB", '<trkpt lat="{lat}" lon="{lon}"><time>{time}Z</time></trkpt>')
    _, out, _ = replay(town, tmp_path, capsys, track, "--depart", "2026-07-01T17:00")
    assert "arriving at 17:0" in out
    assert out.endswith("before the destination; re-plans: 0\n")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>', "entities"),
        ("<kml/>", "not GPX"),
        ("\n<gpx>\n<trkpt", "track.gpx:3: not GPX"),
        ("<gpx/>", "no track points"),
        ('<gpx><trkpt lat="50"/></gpx>', "needs lat and lon"),
        ('<gpx><trkpt lat="50" lon="8"><time>noon</time></trkpt></gpx>', "not a time"),
    ],
)
def test_drive_refuses_a_bad_track(town, tmp_path, capsys, text, cause):
    status, out, error = replay(town, tmp_path, capsys, text)
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert cause in error
