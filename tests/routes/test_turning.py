"""Where routes turn round, and that they dodge no ban, on drawings. Rows and columns are 20 m wide."""

import itertools
import math

import pytest

import map_writers
import mapdisc
import mapdisc_compiler
from drawing import draw, restriction
from source_checks import read

MAIN, ONE_WAY = "highway=primary", "highway=primary, oneway=yes"
SLIP = "highway=primary_link, oneway=yes"


@pytest.fixture
def drive(tmp_path):
    """Gives the letters that a route passes, and a "!" if it warns of a tight turn. `write` makes another source."""

    def drive(trip, drawing, ways, nodes=None, relations=(), *, vehicle="car", write=None, metres=20, **options):
        inputs, mapping = [tmp_path / "map.osm"], None
        at = draw(inputs[0], drawing, ways, nodes, relations, metres=metres)
        if write:
            inputs, mapping = write(read(*inputs).graph, tmp_path), tmp_path / "mapping.toml"
            inputs = inputs if relations else inputs[:1]
            mapping.write_text(map_writers.MAPPING)
        mapdisc_compiler.compile(inputs, tmp_path / "map.disc", vehicle=vehicle, mapping=mapping, jobs=1)
        with mapdisc.open(tmp_path / "map.disc") as disc:
            route = disc.route(at[trip[0]], at[trip[1]], **options)
            passed = [name for point in route.coordinates for name in at if math.dist(point, at[name]) < 1e-5]
            is_tight = any("little room" in notice for notice in route.notices)
            return "".join(name for name, _ in itertools.groupby(passed)) + "!" * is_tight

    return drive


SOURCES = pytest.mark.parametrize("write", [None, map_writers.write_csv, map_writers.write_gdf])

# The left turn at X is banned. The long way is round the block by N and M.
TOWN = """
    M---------N
    |         |
    |         |
    |         |
    |     Q---K---L
    |         |
    |       u-T-v
    |         |
    W--e--c---X-------E
          |   |
          b---A
              |
              s
              S
"""
STREETS = dict.fromkeys(["SsAX", "XTKN", "XceW", "NMW"], MAIN)
NO_BLOCK = {name: tags for name, tags in STREETS.items() if name != "NMW"}
NO_LEFT = [restriction("no_left_turn", "SsAX", "X", "XceW")]
ROUND_THE_BLOCK = "sAXTKNMWe"


@SOURCES
@pytest.mark.parametrize("side", ["highway=service, service=driveway", "access=private", "highway=track"])
def test_a_car_does_not_turn_round_at_or_in_a_drive(drive, write, side):
    assert drive("se", TOWN, {**NO_BLOCK, "KL": side}, {}, NO_LEFT, write=write) == "sAXTKNKTXce"


@pytest.mark.parametrize(
    ("vehicle", "mark", "way"),
    [
        ("car", "turning_circle", "sAXTXce"),
        ("car", "mini_roundabout", "sAXTXce"),
        ("bus", "turning_circle", "sAXTXce"),
        ("bus", "mini_roundabout", ROUND_THE_BLOCK),
        ("lorry", "turning_circle", ROUND_THE_BLOCK),
        ("lorry", "turning_loop", "sAXTXce"),
    ],
)
def test_a_marked_place_serves_the_vehicles_that_fit(drive, vehicle, mark, way):
    assert drive("se", TOWN, STREETS, {"T": f"highway={mark}"}, NO_LEFT, vehicle=vehicle, by="shortest") == way


@SOURCES
@pytest.mark.parametrize(("vehicle", "way"), [("car", "sAXTvTXce"), ("lorry", ROUND_THE_BLOCK)])
def test_a_dead_end_is_too_tight_for_a_long_vehicle(drive, write, vehicle, way):
    assert drive("se", TOWN, {**STREETS, "Tv": ""}, {}, NO_LEFT, vehicle=vehicle, write=write, by="shortest") == way


def test_turning_on_the_spot_is_the_last_resort(drive):
    ways = {**NO_BLOCK, "Tu": ""}
    assert drive("se", TOWN, ways, {}, NO_LEFT, vehicle="lorry") == "sAXTXce!"
    assert drive("se", TOWN, {**ways, "NMW": MAIN}, {}, NO_LEFT, vehicle="lorry") == ROUND_THE_BLOCK


@pytest.mark.parametrize("by", ["fastest", "shortest"])
@pytest.mark.parametrize("service", ["parking_aisle", "driveway", "alley"])
def test_no_short_cut_through_a_yard(drive, by, service):
    ways = {**STREETS, "Abc": f"highway=service, service={service}"}
    assert drive("se", TOWN, ways, {}, NO_LEFT, by=by) == ROUND_THE_BLOCK


@SOURCES
def test_a_yard_is_still_there_to_start_and_end_in(drive, write):
    ways = {**STREETS, "Abc": "highway=service, service=parking_aisle"}
    found = [drive(trip, TOWN, ways, {}, NO_LEFT, write=write) for trip in ("sb", "be", "se")]
    assert found == ["sAb", "bce", ROUND_THE_BLOCK]


def test_away_from_a_ban_a_service_road_is_a_way_through_and_a_car_park_is_not(drive):
    drawing = "sA-b-Be\n |   |\n C---D"
    for service, way in ("alley", "sAbBe"), ("parking_aisle", "sACDBe"):
        ways = {"sACDBe": "", "AbB": f"highway=service, service={service}"}
        assert drive("se", drawing, ways, by="shortest") == way


def test_the_lanes_of_a_ferry_terminal_are_no_short_cut(drive):
    drawing = "sA-P--Q-Be\n |      |\n C------D"
    lane = "highway=service, service=parking_aisle"
    ways = {"sACDBe": "", "AP": lane, "PQ": "route=ferry, motor_vehicle=yes", "QB": lane}
    assert drive("se", drawing, ways, by="shortest") == "sAPQBe"


# A dual carriageway with a crossing at B and C. It ends at P, before a roundabout.
DUAL = """
                                           2
    G----e------C--------------D
    |                             P----1       3
    F----s------B--------------A
                                           4
"""


def dual(tags, gap=None):
    ways = dict.fromkeys(["FsB", "BAP", "PDC", "CeG", "GF"], f"{tags}, oneway=yes")
    return {**ways, "P1": tags, "14321": f"{MAIN}, junction=roundabout", **({"BC": gap} if gap else {})}


AT_THE_END, AT_THE_ROUNDABOUT = "sBAPDCe", "sBAP14321PDCe"
NO_U_TURN = [restriction("no_u_turn", "FsB", "BC", "CeG")]


@SOURCES
@pytest.mark.parametrize(
    ("vehicle", "tags", "way"),
    [
        ("car", f"{MAIN}, maxspeed=50", AT_THE_END),
        ("lorry", f"{MAIN}, maxspeed=50", AT_THE_ROUNDABOUT),
        ("car", f"{MAIN}, maxspeed=120", AT_THE_ROUNDABOUT),
        ("car", "highway=trunk", AT_THE_ROUNDABOUT),
    ],
)
def test_the_end_of_a_dual_carriageway(drive, write, vehicle, tags, way):
    assert drive("se", DUAL, dual(tags), vehicle=vehicle, write=write, metres=8) == way


@pytest.mark.parametrize(
    ("vehicle", "metres", "way"), [("car", 7, "sBCe"), ("lorry", 7, AT_THE_ROUNDABOUT), ("lorry", 12, "sBCe")]
)
def test_a_long_vehicle_needs_a_wide_median(drive, vehicle, metres, way):
    assert drive("se", DUAL, dual(MAIN, SLIP), vehicle=vehicle, metres=metres) == way


def test_a_motorway_is_not_crossed_by_a_service_gap(drive):
    ways = {**dual("highway=motorway", "highway=service"), "P1": MAIN}
    assert drive("se", DUAL, ways, metres=8) == AT_THE_ROUNDABOUT


@SOURCES
@pytest.mark.parametrize("metres", [8, 25])
def test_no_reversing_in_the_median(drive, write, metres):
    assert drive("se", DUAL, dual(MAIN, MAIN), {}, NO_U_TURN, write=write, metres=metres) == AT_THE_END


@pytest.mark.parametrize("value", ["no_uturn", "No U-Turn", "no_turning_round", "nouturn"])
def test_a_misspelt_ban_holds(drive, value):
    bans = [restriction(value, "FsB", "BC", "CeG")]
    assert drive("se", DUAL, dual(MAIN, MAIN), {}, bans, metres=8) == AT_THE_END


@pytest.mark.parametrize(
    ("value", "way"),
    [("only_straight", ROUND_THE_BLOCK), ("straight_on_only", ROUND_THE_BLOCK), ("only_right_turn_on_red", "sAXce")],
)
def test_a_misspelt_prescription_holds(drive, value, way):
    assert drive("se", TOWN, STREETS, {}, [restriction(value, "SsAX", "X", "XTKN")], by="shortest") == way


@pytest.mark.parametrize("gap", [SLIP, MAIN])
def test_a_prescribed_u_turn_binds_only_a_car_in_the_gap(drive, tmp_path, gap):
    only = [restriction("only_u_turn", "FsB", "BC", "CeG")]
    assert drive("sA", DUAL, dual(MAIN, gap), {}, only, metres=8) == "sBA"
    report = mapdisc_compiler.compile(tmp_path / "map.osm", tmp_path / "map.disc", jobs=1)
    assert [each["sources"] for each in report["findings"] if "road beyond" in each["cause"]] == [["relation/1"]]


def test_a_mandatory_manoeuvre_of_a_table_severs_no_road(tmp_path):
    lines = {1: "8 50, 8.001 50", 2: "8.001 50, 8.002 50", 3: "8.001 50, 8.001 50.0002", 4: "8.001 50.0002, 8 50.0002"}
    rows = "".join(f'{number},primary,forward,"LINESTRING ({line})"\n' for number, line in lines.items())
    (tmp_path / "links.csv").write_text(f"id,class,direction,geometry\n{rows}")
    (tmp_path / "turns.csv").write_text("from_link,via_links,to_link,kind\n1,3,4,only_u_turn\n")
    result = read(tmp_path / "links.csv", tmp_path / "turns.csv")
    assert not result.graph.bans
    assert list(result.found.values()) == [[f"{tmp_path / 'turns.csv'}:2"]]


def test_no_round_inside_the_crossing_of_two_dual_carriageways(drive):
    drawing = """
        1-------n-N-------2
        |       | |       |
        |       | |       |
        W---e---D-C-------E
        |       | |       |
        w-------A-B-------f
        |       | |       |
        |       | s       |
        3-------o-S-------4
    """
    ways = dict.fromkeys(["SsB", "BC", "CN", "nD", "DA", "Ao", "wA", "AB", "Bf", "EC", "CD", "DeW"], ONE_WAY)
    ways |= dict.fromkeys(["Nn1Ww3oS4fE2N"], MAIN)
    bans = [restriction("no_right_turn", "SsB", "B", "Bf")]
    assert drive("sf", drawing, ways, {}, bans, metres=10, by="shortest") == "sBCN2Ef"


@SOURCES
def test_no_hairpin_at_the_end_of_a_slip_road(drive, write):
    drawing = """
        M-------N
        |       |
        |       |
        |       |
        |       |
        |       |
        |       |
        W--e----X------J--------------------E
                A  a
                s
                S
    """
    ways = {"SsAX": MAIN, "XN": MAIN, "XeW": MAIN, "XJE": MAIN, "NMW": MAIN, "AaJ": SLIP}
    bans = [restriction("no_left_turn", "SsAX", "X", "XeW")]
    assert drive("se", drawing, ways, {}, bans, write=write, metres=10, by="shortest") == "sAXNMWe"


@pytest.mark.parametrize("flared", [False, True])
def test_no_turning_on_the_entry_of_a_roundabout(drive, flared):
    drawing = """
           3
         4   2
           1
          a b

           F

        s--X--e
    """
    ways = {"sX": ONE_WAY, "Xe": ONE_WAY, "XF": MAIN, "12341": f"{MAIN}, junction=roundabout"}
    ways |= {"Fb1": ONE_WAY, "1aF": ONE_WAY} if flared else {"F1": MAIN}
    assert "12341" in drive("se", drawing, ways, {}, [restriction("no_straight_on", "sX", "X", "Xe")], by="shortest")


def test_a_roundabout_without_its_tag_is_no_dodge(drive):
    drawing = """
         54
        6  3
        7  2
         81

        s-X-e
    """
    ways = {"sX": ONE_WAY, "Xe": ONE_WAY, "X1": MAIN, "123": ONE_WAY, "3456": ONE_WAY, "6781": ONE_WAY}
    bans = [restriction("no_straight_on", "sX", "X", "Xe")]
    assert drive("se", drawing, ways, {}, bans, metres=8) == "sX123456781Xe"


# The zone runs from A to B, and public streets lead round it.
ZONE = """
                    N
    A-s-------------m-------------t-B--e
    |               |               |
    P---------------O---------------Q
"""
FOR_ACCESS = "access=destination"


@SOURCES
@pytest.mark.parametrize("by", ["fastest", "shortest"])
def test_a_zone_is_left_at_the_first_exit_and_entered_at_the_last(drive, write, by):
    ways = {"AsmtB": FOR_ACCESS, "APOQBe": ""}
    assert [drive(trip, ZONE, ways, write=write, by=by) for trip in ("se", "es")] == ["sAPOQBe", "eBQOPAs"]


def test_a_slightly_nearer_exit_is_not_worth_a_long_way_round(drive):
    assert drive("se", "A-s--B-e\n" + "|    |\n" * 30 + "P----Q", {"AsB": FOR_ACCESS, "APQBe": ""}) == "sBe"


def test_a_route_does_not_cling_to_a_zone_past_a_through_street(drive):
    ways = {"AsmtB": FOR_ACCESS, "APOQBe": MAIN}
    assert drive("st", ZONE, ways) == "smt"
    assert drive("st", ZONE, {**ways, "NmO": MAIN}) == "sAPOQBt"


def test_what_a_zone_adds_is_in_no_figure_of_a_route(tmp_path):
    at = draw(tmp_path / "map.osm", ZONE, {"AsmtB": FOR_ACCESS, "APOQBe": ""})
    mapdisc_compiler.compile(tmp_path / "map.osm", tmp_path / "map.disc", jobs=1)
    with mapdisc.open(tmp_path / "map.disc") as disc:
        route = disc.route(at["s"], at["e"])
        assert route.cost == route.duration == disc.matrix([at["s"]], [at["e"]], distances=False).durations[0][0]
        assert route.duration < route.distance / 25 * 3.6 + 20
        assert not route.notices
