"""What the driver is told and shown, position by position."""

import json
import re
import tomllib
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

import pytest

import mapdisc.navigator
from mapdisc.engine.open_map import OpenMap
from mapdisc.guidance.phrases import languages
from mapdisc.navigator.car import Car
from mapdisc.navigator.memory import Goal, Memory
from mapdisc.navigator.screen import state_of
from mapdisc.navigator.words import Words
from mapdisc_formats.files.nmea import Reading
from receivers import NOON
from traffic import drive_along, metres_apart


@contextmanager
def car_on(disc, goal=None, language="en", units="metric"):
    said = []
    with OpenMap(disc) as open_map:
        car = Car(open_map, Memory(None, goal and Goal("there", goal)), Words(language, units), "fastest", said.append)
        yield car, said


def driven(car, said, fixes, speed=14.0):
    """For each second, the state and what was said."""
    seconds = []
    for point, heading in fixes:
        if point is None:
            car.go_blind(1, "no_fix")
        else:
            car.see(Reading(point, heading, car.time + timedelta(seconds=1) if car.time else NOON, speed))
        seconds.append((json.loads(json.dumps(state_of(car))), [prompt.text for prompt in said]))
        said.clear()
    return seconds


@pytest.mark.parametrize("speed", [8.0, 14.0, 30.0])
def test_a_turn_is_said_early_shortly_before_and_at_it(town, speed):
    disc, at, _ = town
    with car_on(disc, at["Z"]) as (car, said):
        seconds = driven(car, said, [*drive_along([at[letter] for letter in "AVZ"], speed), (at["Z"], 180)], speed)
    turns = [(state["trip"]["metres"], text) for state, texts in seconds for text in texts if "urn right" in text]
    (early, first), (soon, second), (now, third) = turns
    assert 40 <= early / speed <= 50 and 12 <= soon / speed <= 15 and 3 <= now / speed <= 5
    for metres, text in (early, first), (soon, second):
        number, unit = re.match(r"In ([\d.]+) (\w+), ", text).groups()
        assert float(number) * {"metres": 1, "kilometres": 1000}[unit] == pytest.approx(metres, rel=0.2)
    assert third.startswith("Turn right")
    assert seconds[-1][0]["arrived"] and [text for _, texts in seconds for text in texts][-1] == "You have arrived"


def test_a_close_manoeuvre_is_said_and_shown_with_the_one_before_and_lanes_only_when_near(town):
    disc, at, along = town
    with car_on(disc, at["x"]) as (car, said):
        seconds = driven(car, said, along("AVWx"))
    assert any(
        re.search(r"Turn right.*, then turn left onto Last Lane", text) for _, texts in seconds for text in texts
    )
    before = [state["trip"] for state, _ in seconds if state.get("trip", {}).get("step", {}).get("modifier") == "right"]
    assert before[-1]["then"]["road"] == "Last Lane"
    assert (before[0]["lanes"], before[-1]["lanes"]) == ([], [[["straight"], False], [["right"], True]])


def test_a_wrong_turn_gives_a_new_route_and_nothing_of_the_old_is_said(town):
    disc, at, along = town
    with car_on(disc, at["D"]) as (car, said):
        driven(car, said, along("AB")[:-2])
        seconds = driven(car, said, along("BIJ"))
    (first, *_) = (number for number, (state, _) in enumerate(seconds) if not state["trip"]["on_route"])
    (news,) = (number for number, (_, texts) in enumerate(seconds) if any("New route" in text for text in texts))
    assert news - first <= 2 and not any(texts for _, texts in seconds[first:news])
    assert seconds[news][0]["route"] == seconds[first][0]["route"] + 1


def test_in_a_tunnel_the_car_is_carried_on_and_elsewhere_only_for_a_while(town):
    disc, at, along = town
    fixes = along("AV")[:-2]
    inside = [number for number, (point, _) in enumerate(fixes) if at["t"][1] < point[1] < at["u"][1]]
    with car_on(disc, at["Z"]) as (car, said):
        seconds = driven(car, said, [(None, None) if number in inside else fix for number, fix in enumerate(fixes)])
    assert len(inside) > 60 and {seconds[number][0]["signal"] for number in inside} == {"estimate"}
    assert (
        max(metres_apart(state["position"], point) for (state, _), (point, _) in zip(seconds, fixes, strict=True)) < 5
    )
    assert any("urn right" in text for number in inside for text in seconds[number][1])
    assert (seconds[-1][0]["signal"], seconds[-1][0]["route"]) == ("fix", 1)
    with car_on(disc, at["Z"]) as (car, said):
        seconds = driven(car, said, [*fixes[:5], *[(None, None)] * 60])
    assert seconds[-1][0]["signal"] == "no_fix" and metres_apart(seconds[-1][0]["position"], fixes[4][0]) < 300


def test_without_a_destination_it_shows_the_street_and_its_limit(town):
    disc, _, along = town
    with car_on(disc) as (car, said):
        seconds = driven(car, said, along("aBI")[:-2])
    assert [(state["street"], state["limit"]) for state, _ in (seconds[0], seconds[-1])] == [
        ("High Street", 50),
        ("BI Road", 30),
    ]
    assert not any(texts or "trip" in state for state, texts in seconds)


def test_another_route_and_a_detour_are_followed(town):
    disc, at, along = town
    with car_on(disc, at["D"]) as (car, said):
        driven(car, said, along("Aa")[:-2])
        car.detour(500)
        assert at["B"] in car.trip.route.coordinates and car.trip.route.distance > 1600
        car.stop()
        assert said[-1] is None and car.memory.goal is None
        car.go_to(Goal("there", at["H"]))
        car.find_others()
        car.choose(len(car.others) - 1)
        chosen, line = car.routes, list(car.trip.route.coordinates)
        said.clear()
        seconds = driven(car, said, [*drive_along(line, 14.0), (at["H"], 0)])
    assert seconds[-1][0]["arrived"] and {state["route"] for state, _ in seconds if "trip" in state} == {chosen}


def test_a_state_file_that_cannot_be_used_is_left_alone(tmp_path, capsys):
    for text in "", "[]", '{"goal": {"point": [99, 0]}, "recent": [], "avoid": [], "muted": 0}', "[" * 9999:
        (tmp_path / "state").write_text(text)
        Memory.read(tmp_path / "state").aim_at(Goal("home", (1, 2)))
        assert (tmp_path / "state").read_text() == text and "not a navigator's state" in capsys.readouterr().err


@pytest.mark.parametrize("language", languages())
def test_each_language_has_every_line_with_the_same_slots(language):
    def slots(code):
        tables = tomllib.loads(
            (Path(mapdisc.navigator.__file__).parent / "languages" / f"{code}.toml").read_text("utf-8")
        )
        return {(table, key): set(re.findall("{.*?}", text)) for table in tables for key, text in tables[table].items()}

    assert slots(language) == slots("en")


@pytest.mark.parametrize(
    ("language", "units", "metres", "spoken"),
    [
        ("en", "metric", 4, "10 metres"),
        ("en", "metric", 437, "400 metres"),
        ("en", "metric", 1100, "one kilometre"),
        ("de", "metric", 1480, "1,5 Kilometern"),
        ("en", "imperial", 150, "500 feet"),
        ("en", "imperial", 340, "a quarter of a mile"),
        ("en", "imperial", 1500, "one mile"),
        ("fr", "imperial", 16_000, "10 miles"),
    ],
)
def test_distances_are_spoken_round(language, units, metres, spoken):
    assert Words(language, units).distance(metres) == spoken
