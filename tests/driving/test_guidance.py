"""The steps of routes on drawn junctions, and what holds for every route."""

import random
from itertools import pairwise

import pytest

import mapdisc
from drawing import restriction
from guiding import DUAL, ENGLAND, MOTORWAY, RAMP, RING, said
from random_maps import random_map, write_map


def test_a_crossroads(drive):
    route = drive(
        """
           N

        W  X  E

           S
        """,
        {"WXE": "name=High Street", "NXS": "name=Mill Lane, ref=B 7"},
    )
    assert said(route("WE")) == []
    assert said(route("WS")) == ["Turn right onto Mill Lane (B 7)"]
    depart, turn, arrive = route("WN").steps
    assert (depart.type, depart.instruction, depart.bearing_after) == ("depart", "Head east on High Street", 90)
    assert (turn.type, turn.modifier, turn.name, turn.ref, turn.mode) == ("turn", "left", "Mill Lane", "B 7", "driving")
    assert (turn.location, turn.bearing_before, turn.bearing_after, turn.time) == (route.at["X"], 90, 0, None)
    assert [depart.distance, turn.distance, arrive.distance] == pytest.approx([150, 100, 0], abs=1)
    assert (arrive.type, arrive.location, arrive.name) == ("arrive", route.at["N"], "Mill Lane")
    assert [step.name for step in route("XN").steps] == ["Mill Lane"] * 2
    assert [step.name for step in route("WX").steps] == ["High Street"] * 2


def test_the_end_of_a_road(drive):
    route = drive("A  B  C\n\n   D", {"ABC": "name=Top", "BD": "name=Stem"})
    assert [(step.type, step.modifier) for step in route("DA").steps][1] == ("end of road", "left")
    assert said(route("DC")) == ["At the end of the road, turn right onto Top"]


def test_a_road_that_only_bends_has_no_steps(drive):
    route = drive(
        """
        A   B  G
        H
            C    D

                 E      F
        """,
        {
            "AB": "highway=primary, name=Main, maxspeed=30",
            "BCD": "highway=primary, name=Main",
            "DEF": "highway=primary, name=Main, bridge=yes",
            "BG": "highway=service",
            "BH": "",
        },
    )
    assert said(route("AF")) == []


def test_a_road_that_turns_off_at_a_junction_is_announced(drive):
    route = drive("A  B  C\n\n   D", {"ABD": "name=Main", "BC": "name=Side"})
    assert said(route("AD")) == ["Turn right to stay on Main"]


def test_a_new_name_is_announced_unless_it_is_brief(drive):
    names = {"AB": "name=First", "BC": "name=Square", "CD": "name=Second", "DE": "", "EF": "name=Second"}
    route = drive("A     B C       D  E   F", names)
    assert said(route("AF")) == ["Continue onto Second"]


def test_a_fork(drive):
    route = drive(
        """
                 L
        A   B    M
                 R
        """,
        {"AB": "", "BL": "name=Left", "BM": "name=Middle", "BR": ""},
    )
    assert [said(route("A" + end)) for end in "LMR"] == [
        ["Keep left onto Left"],
        ["Keep to the middle onto Middle"],
        ["Keep right at the fork"],
    ]


@pytest.mark.parametrize(("mirrored", "near", "far"), [(False, "right", "left"), (True, "left", "right")])
def test_ramps(drive, mirrored, near, far):
    rows = ["A       B         C       D", "             E", "", "             F"]
    route = drive(
        "\n".join(rows[::-1] if mirrored else rows),
        {
            "ABCD": f"{MOTORWAY}, ref=M 1",
            "BE": f"{RAMP}, destination=Ely;Diss",
            "EC": RAMP,
            "EF": "highway=secondary, name=Lane",
        },
        {"B": "highway=motorway_junction, ref=12"},
    )
    assert said(route("AD")) == []
    leaving = route("AF").steps[1]
    assert leaving.instruction == f"Take exit 12 on the {near} towards Ely, Diss"
    assert (leaving.type, leaving.destinations, leaving.exit_ref) == ("off ramp", "Ely, Diss", "12")
    assert said(route("FD")) == [f"Take the ramp on the {near} towards M 1", f"Merge {far} onto M 1"]


ROUNDABOUT = """
         N

         b  I
        f g
    W  a   c  E
        e h
         d  P

         S
    """
ARMS = {"Wa": "name=West", "Nb": "name=North", "Ec": "name=East", "Sd": "name=South"}
NO_EXITS = {"Ig": "oneway=yes", "Ph": "highway=service, service=driveway"}


@pytest.mark.parametrize(
    ("ring", "origin", "order"), [("aedhcgbfa", (50.0, 8.0), "ENW"), ("afbgchdea", ENGLAND, "WNE")]
)
def test_the_exits_of_a_roundabout(drive, ring, origin, order):
    route = drive(ROUNDABOUT, {ring: RING, **ARMS, **NO_EXITS}, origin=origin, metres=12)
    for number, end in enumerate(order, 1):
        _, step, _ = route("S" + end).steps
        assert (step.type, step.exit, step.name[0]) == ("roundabout", number, end)
    assert said(route("SN")) == ["At the roundabout, take the 2nd exit onto North"]
    assert said(route("fN" if origin == ENGLAND else "gN")) == ["Leave the roundabout onto North"]
    assert said(route("Sg")) == ["Enter the roundabout"]


def test_two_exits_at_one_junction_count_as_two(drive):
    route = drive(ROUNDABOUT, {"aedhcgbfa": RING, **ARMS, "Pc": "name=Lane"}, metres=12)
    assert [route("S" + end).steps[1].exit for end in "PEN"] == [1, 2, 3]


@pytest.mark.parametrize(("ring", "origin", "order"), [("adcba", (50.0, 8.0), "PQE"), ("abcda", ENGLAND, "RTW")])
def test_exits_where_the_car_enters_are_counted_from_its_kerb(drive, ring, origin, order):
    drawing = """
                 b

        W     a     c     E

        T        d        Q

           R           P
                 S
        """
    beside = {f"d{letter}": "" for letter in order[:2]}
    route = drive(drawing, {ring: RING, "Wa": "", "Ec": "", "Sd": "", **beside}, origin=origin, metres=8)
    assert [route("S" + end).steps[1].exit for end in order] == [1, 2, 3]


def test_the_exit_of_a_large_roundabout_is_announced_again(drive):
    route = drive(ROUNDABOUT, {"aedhcgbfa": RING, **ARMS})
    assert said(route("SW")) == ["At the roundabout, take the 3rd exit onto West", "Leave the roundabout onto West"]


def test_a_ferry(drive):
    route = drive(
        "A  B       C  D", {"AB": "name=Quay", "BC": "route=ferry, motorcar=yes, name=Sound", "CD": "name=Pier"}
    )
    assert said(route("AD")) == ["Take the ferry Sound", "Leave the ferry and continue on Pier"]
    assert [step.mode for step in route("AD").steps] == ["driving", "ferry", "driving", "driving"]


def test_leaving_a_ferry_says_which_way(drive):
    ferry = {"AB": "", "BC": "route=ferry, motorcar=yes"}
    quay = "           N\nA  B       C\n           S"
    route = drive(quay, {**ferry, "NCS": "name=Shore"})
    assert [said(route("A" + end))[1] for end in "NS"] == [
        "Leave the ferry, then turn left onto Shore",
        "Leave the ferry, then turn right onto Shore",
    ]
    assert said(drive(quay, {**ferry, "CS": "name=Pier"})("AS"))[1] == "Leave the ferry and continue on Pier"
    ring = "             b\nA  B       C   c  E\n             d\n             S"
    route = drive(ring, {**ferry, "CdcbC": RING, "dS": "", "cE": "name=East"}, metres=20)
    assert said(route("AE"))[1] == "Leave the ferry, then at the roundabout, take the 2nd exit onto East"


DUAL_CROSSING = """
              N




    A         B         C
    D         E         F




              S
    """


def test_a_crossing_of_a_dual_carriageway_is_one_junction(drive):
    route = drive(
        DUAL_CROSSING, {"CBA": DUAL, "DEF": DUAL, "NB": "name=North", "BE": "", "ES": "name=South"}, metres=15
    )
    assert said(route("DN")) == ["Turn left onto North"]
    assert said(route("SA")) == ["Turn left onto Avenue"]
    assert said(route("DA")) == ["Make a U-turn on Avenue"]
    assert said(route("SN")) == ["Continue onto North"]


def test_two_turns_a_block_apart_stay_two(drive):
    route = drive(DUAL_CROSSING, {"ABC": "name=Upper", "DEF": "name=Lower", "NBES": "name=Cross"}, metres=30)
    assert said(route("DA")) == ["Turn left onto Cross", "Turn left onto Upper"]


def test_a_slip_lane_is_one_turn(drive):
    route = drive(
        """
                  N
        A    B    X   E
                F

                  C

                  S
        """,
        {
            "ABXE": "highway=primary, name=Main",
            "NXCS": "highway=primary, name=Cross",
            "BFC": "highway=primary_link, oneway=yes",
        },
        metres=15,
    )
    assert said(route("AS")) == ["Turn right onto Cross"]
    assert said(route("AE")) == []


def test_the_copies_inside_a_long_ban_are_no_forks(drive):
    route = drive(
        "A   B   C   D\n\n    E   F",
        {"AB": "name=Main", "BC": "name=Main", "CD": "name=Main", "BE": "", "CF": "", "EF": ""},
        {},
        [restriction("no_right_turn", "AB", "BC", "CF")],
    )
    assert said(route("AD")) == said(route("DA")) == []
    assert said(route("ED")) == ["At the end of the road, turn right onto Main"]


def test_via_points_and_clock_times(drive):
    route = drive("A   B   C   D", {"ABCD": "name=Main"})("ACB", depart="2026-03-02T23:59:50")
    assert [step.instruction for step in route.steps] == [
        "Head east on Main",
        "Arrive at your 1st stop",
        "Turn around and head west on Main",
        "Arrive at your destination",
    ]
    assert (route.steps[0].time, route.steps[-1].time) == (route.departure, route.arrival)
    assert (route.steps[2].time - route.departure).total_seconds() == pytest.approx(route.steps[0].duration)


def test_the_side_of_the_destination_and_a_route_of_no_length(drive):
    route = drive("   L\nA     B\n   R", {"AB": ""})
    assert [route("A" + end).steps[-1].modifier for end in "LRB"] == ["left", "right", None]
    assert [(step.type, step.distance) for step in route("LL").steps] == [("depart", 0), ("arrive", 0)]


@pytest.mark.parametrize("seed", range(4))
def test_steps_add_up_to_their_route(tmp_path, seed):
    described, rng = random_map(seed), random.Random(seed)
    checked = 0
    with mapdisc.open(write_map(described, tmp_path / "map.disc", seed)) as disc:
        for _ in range(25):
            junction = tuple(units / 1e6 for units in rng.choice(described.junctions))
            stops = [described.random_place(rng).point for _ in range(rng.randint(1, 2))] + [junction]
            start, *via, end = rng.sample(stops, len(stops))
            try:
                route = disc.route(start, end, via=via, depart=rng.choice([None, "Mon 08:55"]))
            except mapdisc.NoRoute:
                continue
            steps, checked = list(route.steps), checked + 1
            assert sum(step.distance for step in steps) == pytest.approx(route.distance)
            assert sum(step.duration for step in steps) == pytest.approx(route.duration)
            assert [s.type for s in steps if s.type in ("depart", "arrive")] == ["depart", "arrive"] * (len(via) + 1)
            assert {step.location for step in steps if step.type != "depart"} <= set(route.coordinates)
            for step, after in pairwise(steps if route.departure else []):
                assert (after.time - step.time).total_seconds() == pytest.approx(step.duration, abs=1e-3)
    assert checked > 10


def test_the_first_step_reads_only_the_start(tmp_path):
    described = random_map(1, side=20, restricted=False, conditional=False)
    path = write_map(described, tmp_path / "map.disc")
    with mapdisc.open(path) as disc:
        route = disc.route(*(tuple(units / 1e6 for units in described.junctions[index]) for index in (21, 378)))
        planned, first = route.stats.reads, route.steps[0]
        assert route.steps[:1] == [first] == [next(iter(route.steps))]
        for_first = route.stats.reads - planned
        assert route.steps[-1].type == "arrive"
        assert 3 * for_first < route.stats.reads - planned
    with pytest.raises(IndexError):
        route.steps[len(route.steps)]
