"""Situations that routers get wrong, from a drawn map through the compiler to a route."""

import itertools
import json
import math
import random
import re
from contextlib import ExitStack

import pytest

import mapdisc
import mapdisc_compiler
from drawing import draw, restriction

BLOCKS = """
    A---B---C---D
    |   |   |   |
    E-a-F-b-G-c-H
    |   |   |   |
    I---J---K---L
"""
STREETS = ["AB", "BC", "CD", "EaF", "FbG", "GcH", "IJ", "JK", "KL", "AE", "EI", "BF", "FJ", "CG", "GK", "DH", "HL"]


def streets(**changes):
    """The blocks' ways, some with tags."""
    return {**dict.fromkeys(STREETS, ""), **changes}


class Town:
    def __init__(self, disc, at, report):
        self.disc, self.at, self.report = disc, at, report

    def route(self, start, end, **options):
        return self.disc.route(self.at[start], self.at[end], **options)

    def path(self, start, end, **options):
        """The letters that the route passes."""
        points = self.route(start, end, **options).coordinates
        letters = [letter for point in points for letter, place in self.at.items() if metres(point, place) < 1]
        return "".join(letter for letter, _ in itertools.groupby(letters))


def metres(a, b):
    east = (a[1] - b[1] + 180) % 360 - 180
    return 111_195 * math.hypot(a[0] - b[0], east * math.cos(math.radians(a[0])))


@pytest.fixture
def town(tmp_path):
    numbers = itertools.count()
    with ExitStack() as stack:

        def build(*drawing, edit=lambda text: text, **options):
            osm = tmp_path / f"{next(numbers)}.osm"
            disc, report = osm.with_suffix(".disc"), osm.with_suffix(".json")
            at = draw(osm, *drawing, **options)
            osm.write_text(edit(osm.read_text()))
            mapdisc_compiler.compile([osm], disc, report=report)
            return Town(stack.enter_context(mapdisc.open(disc)), at, json.dumps(json.loads(report.read_text())))

        yield build


@pytest.mark.parametrize(
    ("tags", "allowed"),
    [
        ("no_right_turn", False),
        ("no_right_turn_on_red", True),
        ("restriction=no_right_turn, except=bicycle;motorcar", True),
        ("restriction:hgv=no_right_turn", True),
    ],
)
def test_only_bans_for_cars_bind_a_car(town, tags, allowed):
    built = town(BLOCKS, STREETS, {}, [restriction(tags, "EaF", "F", "FJ")])
    assert (built.path("a", "J") == "aFJ") == allowed


@pytest.mark.parametrize("from_way", ["EaF", "FaE"])
def test_only_straight_on_holds_however_the_from_way_is_drawn(town, from_way):
    ways = [from_way if way == "EaF" else way for way in STREETS]
    built = town(BLOCKS, ways, {}, [restriction("only_straight_on", from_way, "F", "FbG")])
    assert built.path("a", "b") == "aFb"
    assert "aFJ" not in built.path("a", "J") and "aFB" not in built.path("a", "B")
    assert built.path("J", "a") == "JFa"


@pytest.fixture
def dual_carriageways(town):
    """Two of them cross. Each ends in a loop, so that one can turn there."""
    drawing = """
              NO

              no
        W---w-AB-e---E
        X---x-CD-f---F
              st

              ST
    """
    arms = {"B": "EeB", "A": "NnA", "C": "XxC", "D": "TtD"}
    ways = [*arms.values(), "AwW", "CsS", "DfF", "BoO", "BA", "AC", "CD", "DB", "WX", "ST", "FE", "ON"]
    u_turns = [
        ("EeB", "BA AC CD", "DfF"),
        ("NnA", "AC CD DB", "BoO"),
        ("XxC", "CD DB BA", "AwW"),
        ("TtD", "DB BA AC", "CsS"),
    ]
    relations = [restriction("no_u_turn", *members) for members in u_turns]
    return town(drawing, dict.fromkeys(ways, "oneway=yes"), {}, relations)


def test_overlapping_via_way_bans_forbid_u_turns_and_allow_left_turns(dual_carriageways):
    for u_turn in "eBACDf", "nACDBo", "xCDBAw", "tDBACs":
        assert u_turn not in dual_carriageways.path(u_turn[0], u_turn[-1])
    for left_turn in "eBACs", "nACDf", "xCDBo", "tDBAw":
        assert dual_carriageways.path(left_turn[0], left_turn[-1]) == left_turn


def test_a_trip_may_start_or_end_on_a_via_way(town):
    built = town(BLOCKS, streets(FbG="maxspeed=90"), {}, [restriction("no_right_turn", "EaF", "FbG", "GK")])
    assert "aFbGK" not in built.path("a", "K")
    assert (built.path("b", "K"), built.path("a", "b"), built.path("a", "c")) == ("bGK", "aFb", "aFbGc")


def test_the_only_legal_way_may_pass_a_junction_twice(town):
    ways = dict.fromkeys(["EaF", "FbG", "GK", "KJ", "JF", "FB", "BA", "AE"], "oneway=yes")
    built = town(BLOCKS, ways, {}, [restriction("no_left_turn", "EaF", "F", "FB")])
    assert built.path("a", "B") == "aFbGKJFB"


@pytest.mark.parametrize(
    ("way_tags", "node_tags", "passable"),
    [
        ("oneway=reversible", "", False),
        ("", "barrier=bollard", False),
        ("", "barrier=gate, motorcar=yes", True),
        ("", "barrier=gate, motorcar=no", False),
        ("access=no, motor_vehicle=designated", "", True),
        ("access=yes, motor_vehicle=no", "", False),
        ("vehicle=destination", "", False),
    ],
)
def test_through_traffic_takes_only_open_roads(town, way_tags, node_tags, passable):
    built = town(BLOCKS, streets(FbG=way_tags), {"b": node_tags})
    assert ["b" in built.path(*ends) for ends in ("ac", "ca")] == [passable, passable]


def test_both_sides_of_a_bollard_stay_reachable(town):
    drawing = BLOCKS.replace("F-b-G", "FxbyG")
    built = town(drawing, [way.replace("b", "xby") for way in STREETS], {"b": "barrier=bollard"})
    assert re.fullmatch("xF(BC|JK)Gy", built.path("x", "y"))


def test_a_trip_to_a_destination_only_road_pays_no_penalty(town):
    local, public = town(BLOCKS, streets(FbG="vehicle=destination")), town(BLOCKS, STREETS)
    for ends in "ab", "bc":
        assert local.path(*ends) == public.path(*ends)
        assert local.route(*ends).duration == public.route(*ends).duration


def test_miles_an_hour_are_converted_and_a_slip_is_reported(town):
    tags = ["maxspeed=60 mph", "maxspeed=96.6", "maxspeed=5030", ""]
    miles, kilometres, slip, plain = (town("A-B", {"AB": tag}, metres=5000) for tag in tags)
    assert miles.route("A", "B").duration == pytest.approx(kilometres.route("A", "B").duration, rel=0.001)
    assert slip.route("A", "B").duration == plain.route("A", "B").duration > miles.route("A", "B").duration
    assert "way/1 maxspeed=5030" in slip.report


def test_a_ferry_of_several_edges_takes_its_duration_in_all(town):
    ways = {"AB": "", "BCDE": "route=ferry, duration=01:00", "EF": "", "CG": "", "DH": ""}
    built = town("A-B--C---D-----E-F\n     G   H", ways, metres=700)
    assert built.route("B", "E").duration == built.route("E", "B").duration == 3600


def test_a_point_by_a_cut_off_car_park_snaps_to_the_network(town):
    drawing = BLOCKS.rstrip() + "\n    p-q"
    built = town(drawing, streets(pq="highway=service"))
    assert built.path("p", "L") == "IJKL"


def test_a_point_by_a_ferry_snaps_to_a_road(town):
    built = town("A-B-p-----C-D", {"AB": "", "BpC": "route=ferry", "CD": ""})
    assert built.path("p", "A") == "BA"


def test_start_and_end_on_one_edge(town):
    built = town("A-x-y-B\nD-----C", {"AxyB": "oneway=yes", "BCDA": "oneway=yes"})
    assert built.path("y", "x") == "yBCDAx"
    assert (built.path("x", "y"), built.route("x", "y").distance) == ("xy", pytest.approx(100, abs=0.5))
    assert (built.route("x", "x").distance, built.route("x", "x").duration) == (0, 0)


def test_no_link_is_made_up_across_missing_nodes(town):
    built = town("A-B-C-D\nE-----F", ["ABzCD", "AEFD"])
    assert built.path("B", "C") == "BAEFDC"
    assert "way/1" in built.report


def test_an_editors_file_gives_the_routes_of_the_clean_one(town):
    def as_an_editor_saves(text):
        text = text.replace('<way id="18"', '<way action="delete" id="18"')
        head, root, *objects, end = re.sub(r'\b(id|ref)="', r'\1="-', text).splitlines()
        random.Random(1).shuffle(objects)
        return "\n".join([head, root, *objects, end])

    bans = [restriction("no_right_turn", "EaF", "F", "FJ")]
    clean = town(BLOCKS, STREETS, {}, bans)
    edited = town(BLOCKS, [*STREETS, "AL"], {}, bans, edit=as_an_editor_saves)
    for ends in itertools.permutations("AaJcL", 2):
        assert edited.route(*ends).cost == clean.route(*ends).cost


@pytest.mark.parametrize("origin", [(-16.8, 179.9975), (70.0, 25.0), (70.0, 179.993)])
def test_longitude_180_and_the_far_north(town, origin):
    built = town(BLOCKS, STREETS, origin=origin)
    assert (built.path("a", "c"), built.path("c", "a")) == ("aFbGc", "cGbFa")
    assert built.route("a", "c").distance == pytest.approx(400, abs=1)
    assert built.route("A", "L", by="shortest").distance == pytest.approx(800, abs=2)
    # 40 m east of the street CG, and 50 m from the streets north and south: in degrees, those are the nearer at 70 N.
    lat, lon = (built.at["C"][0] + built.at["G"][0]) / 2, built.at["C"][1]
    east = lon + 40 / 111_195 / math.cos(math.radians(lat))
    assert metres(built.disc.route((lat, east), built.at["a"]).coordinates[0], (lat, lon)) < 1


def test_the_best_route_within_one_cell_may_leave_it(tmp_path):
    """Both ends lie on one road of a one-way ring that has many more junctions than a cell."""
    count = 2000
    angles = [2 * math.pi * index / count for index in range(count)]
    ring = [(round(0.1 * math.sin(angle), 6), round(10 + 0.1 * math.cos(angle), 6)) for angle in angles]
    tags = '<tag k="highway" v="primary"/><tag k="oneway" v="yes"/>'
    nodes = [f'<node id="{n}" lat="{lat:f}" lon="{lon:f}"/>' for n, (lat, lon) in enumerate(ring, 1)]
    ways = [f'<way id="{n}"><nd ref="{n}"/><nd ref="{n % count + 1}"/>{tags}</way>' for n in range(1, count + 1)]
    (tmp_path / "map.osm").write_text(f'<osm version="0.6">{"".join(nodes + ways)}</osm>')
    mapdisc_compiler.compile([tmp_path / "map.osm"], tmp_path / "map.disc")
    with mapdisc.open(tmp_path / "map.disc") as disc:
        route = disc.route((0.0002, 10.1), (0.0001, 10.1))
        assert route.distance == pytest.approx(2 * math.pi * 11_119.5, rel=0.003)
