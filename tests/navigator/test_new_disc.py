"""A trip whose disc is replaced."""

import json
from datetime import timedelta
from urllib.request import urlopen

import pytest

import mapdisc_compiler
from drawing import draw
from mapdisc import Incident, NoRoute, OffMap
from mapdisc.driving.guided import GuidedTrip
from mapdisc.engine.open_map import OpenMap
from mapdisc.navigator.car import Car
from mapdisc.navigator.memory import Goal, Memory
from mapdisc.navigator.words import Words
from mapdisc_formats.files.nmea import Reading
from receivers import NOON, log_of, navigating
from replacing import copied, needs_proc, old_files, replace
from traffic import drive_along

LADDER = """
            E-------F-------G

    A---a---B---b---C-------D---Z

            H-------I-------J
"""
MAIN = "highway=primary, name=Main"
WAYS = {"AaB": MAIN, "BbC": MAIN, "CDZ": MAIN, "BEFGD": "highway=secondary, name=North", "BHIJD": "name=South"}
EDITIONS = {
    "old": WAYS,
    "renumbered": {"FC": "name=Alley, highway=service", "aH": "name=Lane, highway=service", **WAYS},
    "cut": {way: tags for way, tags in WAYS.items() if way != "BbC"},
    "tolled": {**WAYS, "BbC": f"{MAIN}, toll=yes"},
    "island": {"AaB": MAIN, "CDZ": MAIN, "BH": MAIN, "BE": MAIN},
    "west": {"AaB": MAIN},
    "shorter": {"AaB": MAIN, "BbC": MAIN, "CD": MAIN},
    "east": {way: tags for way, tags in WAYS.items() if way != "AaB"},
}


@pytest.fixture(scope="module")
def ladder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ladder")
    for name, ways in EDITIONS.items():
        at = draw(folder / "map.osm", LADDER, ways, metres=150)
        mapdisc_compiler.compile(folder / "map.osm", folder / name)
    return folder, at


class Drive:
    """From A towards Z, at 14 metres a second."""

    def __init__(self, ladder, avoid=()):
        (self.folder, self.at), self.said = ladder, []
        memory = Memory(None, Goal("there", self.at["Z"]), list(avoid))
        self.car = Car(OpenMap(self.folder / "old"), memory, Words("en", "metric"), "fastest", self.said.append)

    def along(self, letters, seconds=None):
        for point, heading in [*drive_along([self.at[letter] for letter in letters], 14.0)][:seconds]:
            self.car.see(Reading(point, heading, self.car.time + timedelta(seconds=1) if self.car.time else NOON, 14.0))
        return self

    def take_up(self, edition):
        return self.car.take_up(OpenMap(self.folder / edition))

    @property
    def streets(self):
        return streets_of(self.car.trip)


def streets_of(trip):
    return {step.name for step in trip.route.steps} - {"Main"}


def test_the_same_way_on_a_new_disc_is_not_remarked_on(ladder):
    plain, renewed = Drive(ladder).along("AaZ"), Drive(ladder).along("Aa")
    before = renewed.car.progress
    assert renewed.take_up("renumbered")
    after = renewed.car.progress
    assert (after.distance_left, after.distance_driven) == pytest.approx(
        (before.distance_left, before.distance_driven), abs=1
    )
    assert [each.text for each in renewed.along("aZ").said] == [each.text for each in plain.said]
    assert renewed.car.has_arrived


@pytest.mark.parametrize(("edition", "avoid"), [("cut", []), ("tolled", ["toll"])])
def test_another_way_is_announced_and_driven(ladder, edition, avoid):
    drive = Drive(ladder, avoid).along("Aa")
    assert drive.take_up(edition) and drive.streets == {"North"}
    assert drive.said[-1].text.startswith("New route")
    assert drive.along("aBEFGDZ").car.has_arrived


@pytest.mark.parametrize(
    ("edition", "cause"),
    [
        ("island", "no route"),
        ("west", "off the map"),
        ("shorter", "no road near"),
        ("east", "the road that the car is on"),
    ],
)
def test_a_disc_that_would_lose_the_trip_waits_for_its_end(ladder, edition, cause):
    drive = Drive(ladder).along("Aa")
    with pytest.raises((NoRoute, OffMap), match=cause):
        drive.take_up(edition)
    assert drive.along("aZ").car.has_arrived and drive.take_up(edition)


def test_a_detour_holds_on_the_new_disc(ladder):
    drive = Drive(ladder).along("Aa")
    drive.car.detour(1000)
    left = drive.car.progress.distance_left
    assert drive.take_up("renumbered") and drive.take_up("old")
    assert drive.streets == {"North"} and drive.car.progress.distance_left == pytest.approx(left, abs=1)


def test_routes_on_offer_and_a_chosen_one_are_not_taken_away(ladder):
    drive = Drive(ladder).along("Aa")
    drive.car.find_others()
    assert not drive.take_up("renumbered")
    drive.car.others.append(other := drive.car.trip.itinerary.plan)
    drive.car.choose(drive.car.others.index(other, 1))
    with pytest.raises(NoRoute, match="chosen"):
        drive.take_up("renumbered")
    drive.car.avoid(["toll"])
    assert drive.take_up("renumbered")


def test_the_disc_is_not_changed_around_a_turn_or_without_a_fix(ladder):
    drive = Drive(ladder).along("Aa")
    drive.car.go_blind(1, "no_fix")
    assert not drive.take_up("cut")
    drive.car.detour(1000)
    assert not drive.along("aB", 40).take_up("cut")
    assert not drive.along("BE", 4).take_up("cut")
    assert drive.along("BEF").take_up("cut")


def test_via_points_incidents_and_options_are_kept(ladder):
    folder, at = ladder
    closure = Incident([at["B"], at["H"]], closed=True)
    options = {"by": "shortest", "language": "de", "units": "imperial", "depart": NOON, "incidents": [closure]}
    trip = GuidedTrip(OpenMap(folder / "old"), [at[letter] for letter in "AaIZ"], 90, options)
    for second, (point, heading) in enumerate(drive_along([at["A"], at["B"]], 14.0)):
        if second < 60:
            before = trip.update(point, heading, NOON + timedelta(seconds=second))
    after = trip.move_to(OpenMap(folder / "tolled"), before.position, 90)
    assert [stop.given for stop in trip.route.stops[1:]] == [at["I"], at["Z"]]
    assert after.distance_left == pytest.approx(before.distance_left, abs=1) and after.distance_left > 5000
    assert (after.step.instruction, trip.incidents) == (before.step.instruction, [closure])
    assert abs(after.arrival - before.arrival) < timedelta(seconds=1)
    assert trip.lift_incidents([closure]).distance_left < 4000


@needs_proc
def test_a_replayed_drive_arrives_by_a_disc_that_came_on_the_way(ladder, tmp_path):
    pytest.importorskip("gpsdclient", reason="the extra gps is not installed")
    (folder, at), log = ladder, tmp_path / "log.nmea"
    path, way = copied(folder / "old", tmp_path), [at[letter] for letter in "aBEFGDZ"]
    fixes = [*drive_along([at["A"], at["a"]], 14.0), *[(at["a"], 90)] * 200, *drive_along(way, 28.0), (at["Z"], 90)]
    log.write_bytes(b"".join(log_of(fixes)))
    with navigating(path, "--gps", log, "--speed", 60, "--to", "{},{}".format(*at["Z"])) as navigator:
        edition = navigator.server.ask("/page/about", {}).json["edition"]
        with urlopen(f"{navigator.server.url}/car/states", timeout=60) as stream:
            states = (json.loads(line[5:]) for line in stream if line.startswith(b"data:"))
            next(state for state in states if "trip" in state)
            replace(path, folder / "cut")
            for state in states:
                if state["arrived"]:
                    break
                assert "trip" in state and not state["problem"] and state["signal"] == "fix"
        navigator.until(lambda _: not old_files(navigator.process.pid, path))
        assert navigator.server.ask("/page/about", {}).json["edition"] != edition
    assert (
        "At the end of the road, turn left onto North" in navigator.said
        and f"Took up the new {path}" in navigator.complaints
    )
