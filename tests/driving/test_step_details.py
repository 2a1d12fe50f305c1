"""Languages, lanes and speed limits, and the copies of signs that spare reads."""

import pickle
import random
import re
import tomllib
from pathlib import Path

import pytest

import mapdisc
from guiding import MOTORWAY, RAMP, said
from mapdisc.guidance import phrases
from mapdisc_compiler.writer import guidance as writer
from random_maps import random_map, road_graph, write_graph
from serving import serving

CROSSROADS = "   N\n\nW  X  E\n\n   S"


def words_of(language):
    return tomllib.loads((Path(phrases.__file__).with_name("languages") / f"{language}.toml").read_text("utf-8"))


@pytest.mark.parametrize("language", sorted(set(phrases.languages()) - {"en"}))
def test_a_language_has_every_phrase_and_fills_every_slot_that_english_does(language):
    english, words = words_of("en"), words_of(language)
    assert words.keys() == english.keys()
    assert (len(words["compass"]), len(words["weekdays"])) == (8, 7)
    for table in ("turn", "side", "on_side", "sentences"):
        assert words[table].keys() == english[table].keys()
    for key, sentence in words["sentences"].items():
        slots, needed = (set(re.findall(r"{(\w+)}", text)) for text in (sentence, english["sentences"][key]))
        assert slots == needed, key
        assert not {"road", "same", "towards"} & set(re.findall(r"{(\w+)}", re.sub(r"\[.*?]", "", sentence))), key


def test_steps_in_each_language_keep_a_name_as_it_is(drive):
    route = drive(CROSSROADS, {"WXE": "", "NXS": {"name": "{road} [de]"}})
    assert [said(route("WN", language=language))[0] for language in ("en", "de", "nl", "fr", "es", "pt-BR")] == [
        "Turn left onto {road} [de]",
        "Links abbiegen auf {road} [de]",
        "Sla linksaf naar {road} [de]",
        "Tournez à gauche sur {road} [de]",
        "Gire a la izquierda por {road} [de]",
        "Vire à esquerda para {road} [de]",
    ]
    for wrong, message in ({"language": "../en"}, "unknown language"), ({"units": "nautical"}, "unknown units"):
        with pytest.raises(mapdisc.InputError, match=message):
            route("WN", **wrong)


def test_numbers_in_words():
    english, german = phrases.phrases_of("en", "imperial"), phrases.phrases_of("de", "metric")
    assert [english.ordinal(number) for number in (1, 2, 3, 4, 11, 22)] == ["1st", "2nd", "3rd", "4th", "11th", "22nd"]
    assert [english.distance(metres) for metres in (30.48, 2414)] == ["100 ft", "1.5 mi"]
    assert [german.distance(metres) for metres in (999, 1_234_500)] == ["999 m", "1.234,5 km"]


def test_a_trip_keeps_its_language(drive):
    drawn = drive(CROSSROADS, ["WXE", "NXS"])
    with mapdisc.open(drawn.disc) as disc:
        trip = disc.trip(drawn.at["W"], drawn.at["N"], language="nl")
        assert trip.change(end=drawn.at["S"]).step.instruction == "Sla rechtsaf"


def marks(step):
    return "".join("x" if lane.valid else "." for lane in step.lanes)


@pytest.mark.parametrize(
    ("tags", "left", "right"),
    [
        ("oneway=yes, turn:lanes=left|left;through|through;right", "xx.", "..x"),
        ("turn:lanes:forward=left||, turn:lanes:backward=right", "x..", "..x"),
        ("turn:lanes:backward=left|right", "", ""),
        ("oneway=yes, turn:lanes=through|right|right, bus:lanes=||designated", "", ".x."),
        ("oneway=yes, turn:lanes=sharp_left|nonsense", "x.", ".x"),
    ],
)
def test_lanes_at_a_crossroads(drive, tags, left, right):
    route = drive(CROSSROADS, {"WX": tags, "XE": "", "NXS": ""})
    assert [marks(route("W" + end).steps[1]) for end in "NS"] == [left, right]
    assert route("WN").steps[0].lanes == route("WN").steps[-1].lanes == ()


def test_lanes_heed_a_turn_that_follows_soon(drive):
    ways = {"WX": "oneway=yes, turn:lanes=left|left|through", "XE": "", "XN": "", "LNR": ""}
    drawing = "L  N  R\n\nW  X  E"
    assert [marks(drive(drawing, ways)("W" + end).steps[1]) for end in "LR"] == ["x..", ".x."]
    assert marks(drive(drawing, ways, metres=200)("WL").steps[1]) == "xx."


def test_lanes_at_an_exit_are_no_item_of_the_step(drive):
    ways = {"AB": f"{MOTORWAY}, turn:lanes=none|through;slight_right|slight_right", "BC": MOTORWAY, "BE": RAMP}
    step = drive("A       B         C\n                E", ways)("AE").steps[1]
    assert step.lanes == ((("none",), False), (("straight", "slight right"), True), (("slight right",), True))
    assert len(step) == 16
    assert step._replace(name="x").lanes == pickle.loads(pickle.dumps(step)).lanes == step.lanes


def test_the_speed_limit_follows_vehicle_direction_and_hour(drive):
    def limit(drawn, letters, **options):
        with mapdisc.open(drawn.disc) as disc:
            return disc.trip(*(drawn.at[letter] for letter in letters), **options).progress.speed_limit

    tags = {"highway": "primary", "maxspeed:forward": "70", "maxspeed:backward": "50"}
    drawn = drive("A     B", {"AB": tags})
    assert [limit(drawn, "AB"), limit(drawn, "BA")] == [70, 50]
    tags = {"highway": "primary", "maxspeed": "70", "maxspeed:hgv": "40", "maxspeed:conditional": "30 @ (07:00-09:00)"}
    drawn = drive("A     B", {"AB": tags})
    assert [limit(drawn, "AB", depart=time) for time in ("Mon 08:00", "Mon 10:00", None)] == [30, 70, 30]
    assert limit(drive("A     B", {"AB": tags}, vehicle="lorry"), "AB", depart="Mon 10:00") == 40
    assert limit(drive("A     B", {"AB": f"{MOTORWAY}, maxspeed=none"}), "AB") is None


def test_copied_signs_change_no_step_and_spare_reads(tmp_path, monkeypatch):
    described, rng = random_map(3, side=16, restricted=False, conditional=False), random.Random(3)
    graph = road_graph(described)
    graph.signs = [
        sign._replace(name=rng.choice(["", *"ABCDE"]), ref=rng.choice(["", "", "1", "1, 2", "2"]))
        for sign in graph.signs
    ]
    pairs = [[described.random_place(rng).point for _ in range(2)] for _ in range(30)]
    monkeypatch.setattr("mapdisc_compiler.writer.texts.ROADS_PER_BLOCK", 16)
    steps, reads = [], []
    for reach in (1, 99):
        monkeypatch.setattr(writer, "THROUGH_REACH", reach)
        with mapdisc.open(write_graph(graph, described, tmp_path / f"{reach}.disc")) as disc:
            found = disc.matrix([start for start, _ in pairs], [end for _, end in pairs]).durations
        steps.append([])
        reads.append(0)
        for pair in (pair for index, pair in enumerate(pairs) if found[index][index]):
            with mapdisc.open(tmp_path / f"{reach}.disc") as disc:
                route = disc.route(*pair)
                steps[-1] += route.steps
                reads[-1] += route.stats.reads
    assert len(steps[0]) > 100
    assert steps[0] == steps[1]
    assert reads[0] < reads[1]


def test_the_server_gives_lanes_and_speaks_a_language(drive):
    drawn = drive(CROSSROADS, {"WX": "oneway=yes, turn:lanes=left|through", "XE": "", "NX": "", "XS": "access=no"})
    with serving(drawn.disc) as server:

        def steps(letters, options=""):
            points = ";".join("{1},{0}".format(*drawn.at[letter]) for letter in letters)
            return server.ask(f"/route/v1/driving/{points}?steps=true{options}").json["routes"][0]["legs"][0]["steps"]

        turn, passing = steps("WN", "&language=fr&units=imperial")[1], steps("WE")[0]["intersections"][1]
    assert turn["maneuver"]["instruction"] == "Tournez à gauche"
    assert turn["intersections"][0]["lanes"] == [
        {"indications": ["left"], "valid": True},
        {"indications": ["straight"], "valid": False},
    ]
    assert [lane["valid"] for lane in passing["lanes"]] == [False, True]
    assert (passing["bearings"], passing["entry"]) == ([0, 90, 180, 270], [True, True, False, False])
