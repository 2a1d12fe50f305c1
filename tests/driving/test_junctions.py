"""What a driver sees at a junction decides its step: closed arms, shapes, crossings, rings and quays."""

import pytest

import mapdisc
from drawing import restriction
from guiding import DUAL, ENGLAND, MOTORWAY, RAMP, RING, said

CORNER = "A  B  C\n\n   D"
RIGHT = ["Turn right to stay on Main"]


@pytest.mark.parametrize(
    ("ahead", "expected"),
    [
        ("hgv=no", RIGHT),
        ("maxweight=3.5", RIGHT),
        ("access=no", RIGHT),
        ("oneway=-1", RIGHT),
        ("highway=pedestrian", RIGHT),
        ("highway=busway", RIGHT),
        ("highway=track", RIGHT),
        ("highway=service", RIGHT),
        ("highway=service, service=driveway", []),
        ("highway=footway", []),
    ],
)
def test_leaving_a_road_that_seems_to_go_on(drive, ahead, expected):
    assert said(drive(CORNER, {"ABD": "name=Main", "BC": ahead}, vehicle="lorry")("AD")) == expected


def test_a_lorry_is_told_to_leave_a_motorway_before_a_weak_bridge(drive):
    ways = {"AB": MOTORWAY, "BC": f"{MOTORWAY}, maxweight=3.5", "CD": MOTORWAY, "BEC": RAMP}
    exits = {"B": "highway=motorway_junction, ref=4"}
    route = drive("A       B         C       D\n             E", ways, exits, vehicle="lorry")
    assert said(route("AD")) == ["Take exit 4 on the right", "Merge left"]


@pytest.mark.parametrize("side", ["highway=primary, name=Other", "name=Main", "", "oneway=-1"])
def test_a_t_junction_is_told_whatever_the_names(drive, side):
    route = drive("A  B  C\n\n   D", {"DBC": "highway=primary, name=Main", "BA": side})
    assert said(route("DC")) == RIGHT


@pytest.mark.parametrize(
    ("other", "expected"),
    [("highway=primary, name=Other", "Keep right to stay on Main"), ("name=Lane", "Bear right to stay on Main")],
)
def test_a_y_is_told_whatever_the_names(drive, other, expected):
    route = drive("        L\n\nA   B\n\n        R", {"ABR": "highway=primary, name=Main", "BL": other})
    assert said(route("AR")) == [expected]


def test_a_bend_past_a_lesser_road_that_goes_straight_on(drive):
    route = drive("A   B   C\n\n        D", {"ABD": "highway=secondary, name=Main", "BC": "name=Lane"})
    assert said(route("AD")) == ["Bear right to stay on Main"]


def test_a_corner_that_is_drawn_as_a_curve_is_a_turn_and_a_kink_is_none(drive):
    corner = "       N\n\n\n\nA      B\n         b\n\n\n\n         D"
    route = drive(corner, {"ABbD": "name=Main", "BN": ""}, metres=4)
    assert said(route("AD")) == RIGHT
    kink = "                               N\n\n\n\nA                   B\n                      b                   C"
    assert said(drive(kink, {"ABbC": "name=Main", "BN": "oneway=-1"}, metres=4)("AC")) == []


ISLAND = """
            n
    A   B       C   D
            s
    """


@pytest.mark.parametrize("sides", [("BsC", "CnB"), ("BsC", "BnC")])
@pytest.mark.parametrize("name", ["", ", name=Main"])
def test_a_road_that_parts_round_an_island_is_no_fork(drive, sides, name):
    ways = dict.fromkeys(("AB", "CD"), "name=Main") | dict.fromkeys(sides, f"oneway=yes{name}")
    assert said(drive(ISLAND, ways, metres=6)("AD")) == []


def test_the_two_ways_round_a_block_are_a_fork(drive):
    route = drive(ISLAND, dict.fromkeys(("AB", "CD", "BsC", "BnC"), "name=Main"), metres=60)
    assert said(route("As")) == ["Keep right to stay on Main"]
    assert route("AD").steps[1].type == "fork"


CROSS = "highway=primary, oneway=yes, name=Cross"


@pytest.mark.parametrize("metres", [6, 15])
def test_two_dual_carriageways_cross_in_one_step(drive, metres):
    drawing = """
              N O




    A         a b         B

    C         c d         D




              S T
    """
    ways = {"BbaA": DUAL, "CcdD": DUAL, "NacS": CROSS, "TdbO": CROSS}
    route = drive(drawing, ways, metres=metres)
    assert [said(route("C" + end)) for end in "DSOA"] == [
        [],
        ["Turn right onto Cross"],
        ["Turn left onto Cross"],
        ["Make a U-turn on Avenue"],
    ]
    diagonal = drive(drawing, {**ways, "cb": "highway=primary_link, oneway=yes"}, metres=metres)
    assert said(diagonal("CO", by="shortest")) == ["Turn left onto Cross"]


def test_dual_carriageways_that_meet_at_one_point(drive):
    drawing = """
              N O


              n o

    A      a       b      B
               X
    C      c       d      D

              s t


              S T
    """
    route = drive(drawing, {"BbXaA": DUAL, "CcXdD": DUAL, "NnXsS": CROSS, "TtXoO": CROSS}, metres=6)
    assert [[(step.modifier, step.name) for step in route("C" + end).steps[1:-1]] for end in "DSOA"] == [
        [],
        [("right", "Cross")],
        [("left", "Cross")],
        [("uturn", "Avenue")],
    ]


@pytest.mark.parametrize(
    ("road", "lane"),
    [("highway=trunk, oneway=yes", "highway=trunk_link"), ("highway=primary", "highway=primary"), ("", "name=Cross")],
)
def test_a_slip_lane_is_one_turn_however_it_is_mapped(drive, road, lane):
    drawing = """
                  N
        A   B     X   E
                F
                 G

                  C

                  S
        """
    ways = {"ABXE": f"name=Main, {road}".strip(", "), "NXCS": "highway=primary, name=Cross"}
    route = drive(drawing, {**ways, "BFGC": f"{lane}, oneway=yes"}, metres=12)
    assert said(route("AS", by="shortest")) == ["Turn right onto Cross"]


def test_turns_stay_apart_where_one_step_would_fit_another_road_too(drive):
    drawing = "         N   M\n\n\n             C\nA        B\n\n                      E"
    route = drive(drawing, {"ABE": "name=Main", "BN": "name=First", "BC": "name=Link", "CM": "name=Second"}, metres=6)
    assert [step.name for step in route("AM").steps[1:-1]] == ["Link", "Second"]


ROUNDABOUT = """
            N


            b
         f     g


    W   a       c   E


         e     h
            d


            S
    """
AROUND = "aedhcgbfa"
ARMS = {"Wa": "name=West", "Nb": "name=North", "Ec": "name=East", "Sd": "name=South"}


@pytest.mark.parametrize(
    ("east", "number"),
    [("hgv=no", 2), ("hgv:backward=no", 2), ("access=private", 2), ("oneway=yes, hgv=no", 1), ("highway=track", 1)],
)
def test_closed_roads_count_as_exits(drive, east, number):
    route = drive(ROUNDABOUT, {AROUND: RING, **ARMS, "Ec": east}, metres=5, vehicle="lorry")
    assert route("SN").steps[1].exit == number


@pytest.mark.parametrize(("around", "origin"), [(AROUND, (50.0, 8.0)), (AROUND[::-1], ENGLAND)])
def test_going_all_the_way_round_is_a_u_turn_by_the_last_exit(drive, around, origin):
    drawing = ROUNDABOUT.rstrip() + "\n\n\n        P   T   Q"
    ways = {around: RING, **ARMS, "TS": "name=South", "PT": "oneway=yes", "TQ": "oneway=yes", "QP": "oneway=yes"}
    route = drive(drawing, ways, {}, [restriction("no_straight_on", "PT", "T", "TQ")], origin=origin, metres=5)
    (step,) = (step for step in route("PQ").steps if step.type == "roundabout")
    assert (step.modifier, step.exit) == ("uturn", 4)
    assert step.instruction == "At the roundabout, take the 4th exit to make a U-turn on South"


def test_a_road_through_the_middle(drive):
    ways = {AROUND: RING, "WacE": "highway=primary, name=Coast", "Nb": "name=North", "Sd": "name=South"}
    route = drive(ROUNDABOUT, ways, metres=5)
    assert said(route("WE")) == []
    assert [route(pair).steps[1].exit for pair in ("SE", "SN", "WS")] == [1, 2, 1]
    assert said(route("SW", by="shortest")) in (
        ["Enter the roundabout", "Turn left onto Coast"],
        ["At the roundabout, take the 3rd exit onto Coast"],
    )


@pytest.mark.parametrize("metres", [2, 5])
def test_a_ring_that_is_only_drawn_is_a_roundabout_and_a_square_is_none(drive, metres):
    route = drive(ROUNDABOUT, {"aedhc": "oneway=yes", "cgbfa": "oneway=yes", **ARMS}, metres=metres)
    assert said(route("SW")) == ["At the roundabout, take the 3rd exit onto West"]
    route = drive(ROUNDABOUT, {"adcba": "oneway=yes", **ARMS}, metres=5)
    assert "roundabout" not in {step.type for step in route("SW").steps}


def test_a_mini_roundabout(drive):
    ways, mini = {"WXE": "name=High Street", "NXS": "name=Mill Lane"}, {"X": "highway=mini_roundabout"}
    route = drive("   N\n\nW  X  E\n\n   S", ways, mini, origin=ENGLAND)
    steps = [route("S" + end).steps[1] for end in "WNE"]
    assert [(step.type, step.exit) for step in steps] == [("roundabout turn", number) for number in (1, 2, 3)]
    assert steps[2].instruction == "At the mini-roundabout, turn right onto High Street"


@pytest.mark.parametrize(
    ("ways", "nodes", "words"),
    [
        ({"BC": "name=Main"}, {}, "At the end of the road, make a U-turn on Main"),
        ({"BCE": "name=Main"}, {"C": "highway=turning_circle"}, "At the turning circle, make a U-turn on Main"),
        (
            {"BC": "name=Main", "CE": "oneway=-1", "CF": "oneway=-1"},
            {},
            "Make a U-turn on the spot where it is safe, and go back along Main",
        ),
    ],
)
def test_turning_round_is_a_step_of_its_own(drive, ways, nodes, words):
    ways, ban = {"AB": "name=Main", "BD": "name=Side", **ways}, restriction("no_right_turn", "AB", "B", "BD")
    route = drive("A         B C         E\n\n\n\n\n          D F", ways, nodes, [ban], metres=30)
    assert said(route("AD")) == [words, "Turn left onto Side"]


def test_a_turn_at_a_via_point_on_a_junction_is_told(drive):
    route = drive("A  B  C\n\n   D", {"AB": "name=Main, oneway=yes", "BC": "name=Main", "BD": "name=Side"})
    with mapdisc.open(route.disc) as disc:
        via = route.at["B"][0], route.at["B"][1] - 0.000007
        steps = disc.route(route.at["A"], route.at["D"], via=[via]).steps
    assert [step.instruction for step in steps[2:4]] == ["Head east on Main", "Turn right onto Side"]


@pytest.mark.parametrize("mode", ["ferry", "train"])
def test_the_side_at_a_quay_and_no_turns_on_board(drive, mode):
    line = f"route={'ferry' if mode == 'ferry' else 'shuttle_train'}, motorcar=yes, name=Sound"
    drawing = "Q        N  O\n\nB        X\n\nA        S  T"
    route = drive(drawing, {"ABQ": "name=Quay", "BX": line, "NXS": line, "NO": "name=Pier", "ST": ""})
    assert said(route("AO")) == [f"Turn right, then take the {mode} Sound", f"Leave the {mode} and continue on Pier"]
    assert [step.mode for step in route("AO").steps] == ["driving", mode, "driving", "driving"]


def test_changing_ship_at_a_quay(drive):
    ferry = "route=ferry, motorcar=yes, name="
    ways = {"AB": "", "BC": f"{ferry}One", "CD": f"{ferry}Two", "CQ": "", "DE": ""}
    assert said(drive("A B     C     D E\n        Q", ways)("AE"))[:2] == ["Take the ferry One", "Take the ferry Two"]


def test_the_last_step_says_how_far_is_left(drive):
    route = drive("A        B\n\n\n\n\n\n     P", {"AB": ""})
    assert route("AP").steps[-1].instruction == "Arrive near your destination, which is another 300 m to the south"
    assert route("APB", units="imperial").steps[1].instruction == (
        "Arrive near your 1st stop, which is another 984 ft to the south"
    )


def test_a_corner_just_before_a_junction_is_part_of_it(drive):
    drawing = "A" + "\n" * 15 + "BC               E" + "\n" * 15 + " S"
    route = drive(drawing, {"AB": "name=Main", "BCE": "name=Main", "CS": ""}, metres=3)
    assert said(route("AE")) == ["Turn left to stay on Main"]


def test_a_u_turn_through_a_slanting_median_is_one_step(drive):
    drawing = "    N\n\n\nA       B                C\n\n\nD           E            F"
    route = drive(drawing, {"CBA": DUAL, "DEF": DUAL, "EBN": "oneway=yes"}, metres=7)
    assert said(route("DA")) == ["Make a U-turn on Avenue"]
