"""Where the points of a route are put, what is said of that, and the rules at via points."""

import itertools
import random

import pytest

import mapdisc
import mapdisc_compiler
from drawing import draw, restriction
from traffic import moved


@pytest.fixture
def opened(tmp_path):
    def compile_drawing(drawing, ways, **options):
        at = draw(tmp_path / "map.osm", drawing, ways, **options)
        mapdisc_compiler.compile(tmp_path / "map.osm", tmp_path / "map.disc")
        return mapdisc.open(tmp_path / "map.disc"), at

    return compile_drawing


BYPASS = """
    E.......e...s.......F
    A...B.......t...C...D
"""


def bypass(opened, tags):
    ways = {"EesF": "name=Hill Street", "EA": "", "DF": "", **dict.fromkeys(["AB", "CD"], "highway=primary")}
    return opened(BYPASS, {**ways, "BtC": tags}, metres=40)


@pytest.mark.parametrize(
    "tags",
    [
        "highway=primary, tunnel=yes",
        "highway=primary, bridge=viaduct",
        "highway=motorway",
        "highway=motorway_link",
        "highway=trunk, oneway=yes, maxspeed=110",
        "highway=trunk_link",
    ],
)
def test_a_house_goes_onto_its_street(opened, tags):
    disc, at = bypass(opened, tags)
    house = moved(at["t"], north=12)
    for route, index in (disc.route(at["e"], house), 1), (disc.route(house, at["e"]), 0):
        stop = route.stops[index]
        assert (stop.point, stop.given) == (pytest.approx(at["s"], abs=2e-6), house)
        assert (stop.distance, route.distance, route.notices) == (
            pytest.approx(28, abs=0.3),
            pytest.approx(160, abs=1),
            [],
        )
    assert disc.matrix([at["e"]], [house]).distances == [[route.distance]]
    assert disc.route(at["A"], at["t"]).stops[1].distance == 0
    assert disc.trip(house, at["D"], heading=90).route.stops[0].distance == pytest.approx(12, abs=0.3)


@pytest.mark.parametrize("tags", ["highway=primary", "highway=trunk", "highway=trunk, oneway=yes, maxspeed=50"])
def test_a_house_on_a_main_road_stays_there(opened, tags):
    disc, at = bypass(opened, tags)
    assert disc.route(at["e"], moved(at["t"], north=12)).stops[1].distance == pytest.approx(12, abs=0.3)


def test_a_point_far_from_any_street_stays_on_the_bridge(opened):
    disc, at = opened("A.B....m....C.D", {"AB": "", "BmC": "bridge=yes", "CD": ""}, metres=100)
    assert disc.route(at["A"], moved(at["m"], north=6)).distance == pytest.approx(700, abs=1)


def test_a_gap_that_a_person_would_mind_is_told(opened):
    disc, at = opened("A...B...C", ["ABC"])
    near, far = moved(at["A"], north=60), moved(at["C"], north=1300)
    route = disc.route(near, far, via=[moved(at["B"], north=250)])
    assert [round(stop.distance) for stop in route.stops] == [60, 250, 1300]
    assert [notice.partition(" from")[0] for notice in route.notices] == [
        "The route passes 250 m",
        "The route ends 1.3 km",
    ]


BLOCK = """
    F.......N.......G

    W...w...X...e...E

            S
"""
STREETS = ["SX", "XN", "XwW", "XeE", "NF", "FW", "NG", "GE"]
NO_LEFT = [restriction("no_left_turn", "SX", "X", "XwW"), restriction("no_u_turn", "XN", "N", "XN")]


@pytest.mark.parametrize("depart", [None, "Mon 08:00"])
@pytest.mark.parametrize(("north", "east"), [(0, 0), (5, 0), (0, 12)])
def test_a_via_point_in_a_junction_excuses_no_banned_turn(opened, north, east, depart):
    disc, at = opened(BLOCK, STREETS, relations=NO_LEFT)
    start, via = moved(at["S"], north=20), moved(at["X"], north, east)
    direct, through = (disc.route(start, at["w"], via=vias, depart=depart) for vias in ([], [via]))
    assert through.distance >= direct.distance > 700
    assert disc.route(start, at["w"], via=[via, via], depart=depart).distance == through.distance
    assert all(other.distance > 700 for other in disc.alternatives(start, at["w"], via=[via], depart=depart))


def test_a_car_may_turn_round_at_a_stop_beyond_the_junction(opened):
    disc, at = opened(BLOCK, STREETS, relations=NO_LEFT)
    assert disc.route(at["S"], at["w"], via=[at["e"]]).distance == pytest.approx(100 + 400 + 200, abs=1)


def test_a_via_point_in_the_median_excuses_no_u_turn(opened):
    ways = dict.fromkeys(["AB", "BC", "CF", "FE", "ED"], "highway=primary, oneway=yes") | {"BE": ""}
    ban = restriction("no_u_turn", "AB", "BE", "ED")
    disc, at = opened("D...E.......F\nA...B.......C", ways, relations=[ban], metres=30)
    direct = disc.route(at["A"], at["D"])
    for via in at["B"], at["E"], moved(at["B"], north=15):
        assert disc.route(at["A"], at["D"], via=[via]).distance >= direct.distance > 700


@pytest.mark.parametrize("seed", range(3))
def test_no_via_point_on_a_junction_leads_over_a_ban(opened, seed):
    rng, rows = random.Random(seed), ["ABCD", "EFGH", "IJKL", "MNOP"]
    ways = ["".join(pair) for line in (*rows, *zip(*rows, strict=True)) for pair in itertools.pairwise(line)]
    turns = [(a, (set(a) & set(b)).pop(), b) for a, b in itertools.permutations(ways, 2) if set(a) & set(b)]
    banned = rng.sample([turn for turn in turns if turn[1] in "FGJK"], 14)
    disc, at = opened("\n".join(rows), ways, relations=[restriction("no_entry", *turn) for turn in banned], metres=200)
    letter = {point: name for name, point in at.items()}
    forbidden = [off.strip(via) + via + onto.strip(via) for off, via, onto in banned]
    for _ in range(40):
        start, *via, end = (at[name] for name in (rng.choice("ADMP"), *rng.sample("FGJK", 2), rng.choice("BEHO")))
        driven = "".join(letter[point] for point in disc.route(start, end, via=via).coordinates)
        assert not [turn for turn in forbidden if turn in driven], driven
