"""Drawn maps into road graphs: junctions, costs, bans and signs."""

import numpy as np
import pytest

from drawing import Relation, restriction
from mapdisc_formats.disc.roads import Signs
from osm_reading import Read

CROSSING = """
      N
    W-X-E
      S
"""
ARMS = ["WX", "XE", "NX", "XS"]
LADDER = """
    A-B-C-D-E
      F G H
"""
LADDER_WAYS = ["AB", "BC", "DC", "DE", "BF", "CG", "DH"]
RUSH, NOON = "2025-03-03 08:00", "2025-03-03 12:00"


def test_ways_are_cut_only_at_junctions(tmp_path):
    read = Read.drawn(tmp_path, "A-b-C-d-E\n    f\n  G H", {"AbbCdE": "oneway=yes", "CfH": "", "bG": "highway=path"})
    assert read.open_edges() == ["AC", "CE", "CH", "HC"]
    assert "".join(map(chr, read.graph.shape_node_id)) == "bdf"
    assert read.graph.first_shape.tolist() == [0, 1, 2, 3]
    assert read.graph.length.tolist() == pytest.approx([2000, 2000, 1000], abs=2)
    assert read.reported("twice in a row") == ["way/1"]


def test_a_closed_way_is_a_loop(tmp_path):
    assert Read.drawn(tmp_path, "A-B-c\n  e-d", ["AB", "BcdeB"]).open_edges() == ["AB", "BA", "BB", "BB"]


def test_delays_fall_to_the_edge_that_arrives(tmp_path):
    ways = {"AbC": "maxspeed=45", "CD": "maxspeed=45"}  # 10 m/s
    nodes = {"b": "highway=traffic_signals, traffic_signals:direction=backward", "C": "barrier=toll_booth"}
    read = Read.drawn(tmp_path, "A-b-C-D", ways, nodes, vehicle="[delays]\ntraffic_signals = 7\ntoll_booth = 100")
    assert [read.state(edge) for edge in ("AC", "CA", "CD", "DC")] == pytest.approx([120, 27, 10, 110], abs=0.15)


def test_a_timed_gate_bans_passing_and_a_private_one_through_traffic(tmp_path):
    nodes = {"B": "barrier=gate, access:conditional=no @ 07:00-09:00", "D": "barrier=gate, access=private"}
    read = Read.drawn(tmp_path, "A-B-C-D-E", ["ABC", "CDE"], nodes)
    assert (read.bans(RUSH), read.bans(NOON)) == ({"ABC", "CBA"}, set())
    assert [edge for edge in read.open_edges() if read.state(edge) == "local"] == ["DC", "DE"]


@pytest.mark.parametrize(
    "tags",
    [
        "barrier=gate, locked:conditional=yes @ 07:00-09:00",
        "barrier=gate, locked=yes, locked:conditional=no @ 10:00-18:00",
        "barrier:conditional=bollard @ 07:00-09:00",
    ],
)
def test_a_barrier_that_is_locked_or_put_up_at_times(tmp_path, tags):
    read = Read.drawn(tmp_path, "A-B-C", ["ABC"], {"B": tags})
    assert (read.bans(RUSH), read.bans(NOON)) == ({"ABC", "CBA"}, set())


def test_rules_only_make_an_edge_worse_and_never_overlap(tmp_path):
    tags = "maxspeed=45, maxspeed:conditional=90 @ 06:00-13:00, access:conditional=no @ 07:00-09:00"
    gate = {"A": "barrier=gate, access:conditional=private @ 08:30-10:00"}
    read = Read.drawn(tmp_path, "A-B", {"AB": tags}, gate)
    states = [read.state("AB", f"2025-03-03 {time}") for time in ("05:00", "06:30", "08:45", "09:30", "12:00")]
    assert states == [pytest.approx(10, abs=0.15), read.state("AB"), "closed", "local", pytest.approx(5, abs=0.15)]


@pytest.mark.parametrize(("duration", "cause"), [("00:00:01", "too short"), ("never", "unreadable")])
def test_an_impossible_ferry_duration_is_reported(tmp_path, duration, cause):
    read = Read.drawn(tmp_path, "A-B", {"AB": f"route=ferry, duration={duration}"}, vehicle="[speeds]\nferry = 18")
    assert read.state("AB") == pytest.approx(20, abs=0.15)
    assert [source.split()[0] for source in read.reported(cause)] == ["way/1"]


@pytest.mark.parametrize(
    ("relation", "bans"),
    [
        (restriction("no_left_turn", "WX", "X", "NX"), {"WXN"}),
        (restriction("no_right_turn", "WX", "X", "NX"), {"WXN"}),
        (restriction("no_u_turn", "WX", "X", "WX"), {"WXW"}),
        (restriction("only_straight_on", "XE", "X", "WX"), {"EXN", "EXS", "EXE"}),
        (restriction("no_entry", "WX NX", "X", "XE"), {"WXE", "NXE"}),
        (restriction("no_exit", "WX", "X", "XE XS"), {"WXE", "WXS"}),
        (restriction("restriction:motorcar=no_left_turn", "WX", "X", "NX"), {"WXN"}),
        (restriction("restriction=no_left_turn, restriction:motorcar=none", "WX", "X", "NX"), set()),
        (restriction("restriction=no_left_turn, except=psv; motorcar", "WX", "X", "NX"), set()),
        (restriction("restriction=no_left_turn, except=psv", "WX", "X", "NX"), {"WXN"}),
        (restriction("type=restriction:hgv, restriction=no_left_turn", "WX", "X", "NX"), set()),
    ],
)
def test_restrictions_at_a_node(tmp_path, relation, bans):
    read = Read.drawn(tmp_path, CROSSING, ARMS, {}, [relation])
    assert (read.bans(), read.findings) == (bans, {})


@pytest.mark.parametrize(
    ("relation", "cause"),
    [
        (restriction("no_left_turn", "WX NX", "X", "XE"), "several from or to"),
        (restriction("no_left_turn", "WX", "W", "NX"), "do not join"),
        (restriction("only_left_turn", "WX", "X", "XQ"), "missing"),
        (restriction("mind_the_gap", "WX", "X", "NX"), "unknown kind"),
        (restriction("no_left_turn", "WX", "", "NX"), "without a from, a via and a to"),
        (Relation([("from", "WX"), ("via", "X"), ("to", "NX")], "type=restriction"), "without a value"),
    ],
)
def test_broken_restrictions_are_reported(tmp_path, relation, cause):
    read = Read.drawn(tmp_path, CROSSING, ARMS, {}, [relation])
    assert not read.graph.bans
    assert [source.split()[0] for source in read.reported(cause)] == ["relation/1"]


def test_a_restriction_on_uncut_ways_is_read_by_its_direction(tmp_path):
    read = Read.drawn(tmp_path, CROSSING, ["WX", "NXS"], {}, [restriction("no_left_turn", "WX", "X", "NXS")])
    assert (read.bans(), read.reported("by its direction")) == ({"WXN"}, ["relation/1"])


@pytest.mark.parametrize(
    ("relation", "bans"),
    [
        (restriction("no_right_turn", "AB", "BC DC", "DH"), {"ABCDH"}),
        (restriction("no_right_turn", "AB", "DC BC", "DH"), {"ABCDH"}),
        (restriction("only_right_turn", "AB", "BC", "CG"), {"ABA", "ABF", "ABCB", "ABCD"}),
    ],
)
def test_restrictions_over_ways(tmp_path, relation, bans):
    assert Read.drawn(tmp_path, LADDER, LADDER_WAYS, {}, [relation]).bans() == bans


@pytest.mark.parametrize(
    ("tags", "at_rush", "at_noon"),
    [
        ("restriction:conditional=no_left_turn @ (Mo-Fr 07:00-09:30)", True, False),
        ("restriction=no_left_turn, restriction:conditional=none @ (Mo-Fr 07:00-09:30)", False, True),
        ("restriction=no_left_turn, day_on=Monday, day_off=Friday, hour_on=7, hour_off=09:30", True, False),
        ("restriction:conditional=no_left_turn @ (match days)", True, True),
        ("restriction:conditional=no_left_turn @ (length > 6)", False, False),
    ],
)
def test_conditional_restrictions(tmp_path, tags, at_rush, at_noon):
    read = Read.drawn(tmp_path, CROSSING, ARMS, {}, [restriction(tags, "WX", "X", "NX")])
    assert ("WXN" in read.bans(RUSH), "WXN" in read.bans(NOON)) == (at_rush, at_noon)


def test_a_lorry_obeys_its_own_restrictions(tmp_path):
    relations = [
        restriction("restriction:hgv=no_left_turn", "WX", "X", "NX"),
        restriction("restriction=no_right_turn, except=motorcar", "WX", "X", "XS"),
        restriction("restriction=no_straight_on, except=hgv", "WX", "X", "XE"),
    ]
    assert Read.drawn(tmp_path, CROSSING, ARMS, {}, relations, vehicle='access = "hgv"').bans() == {"WXN", "WXS"}


def test_signs(tmp_path):
    ways = {
        "ABC": {"highway": "motorway", "ref": "A 5;E 35", "name": "渋谷, a=b 100%\tx\x9b"},
        "BD": "highway=motorway_link, oneway=yes, destination=Basel;Lörrach, destination:ref=B 3",
        "ED": "oneway=-1, destination=Weil",
    }
    read = Read.drawn(tmp_path, "A-B-C\n   D-E", ways, {"B": "highway=motorway_junction, ref=68"})
    assert [read.graph.signs[read.graph.sign[read.edge(name) // 2]] for name in ("AB", "BD", "DE")] == [
        Signs("渋谷, a=b 100% x", "A 5, E 35"),
        Signs(towards_forward="B 3: Basel, Lörrach", exit_ref="68"),
        Signs(towards_backward="Weil"),
    ]


def test_the_driving_side_follows_from_the_position(tmp_path):
    london, paris = (Read.drawn(tmp_path, "A-B", ["AB"], origin=at).graph for at in ((51.5, -0.1), (48.85, 2.35)))
    assert london.left_hand and not paris.left_hand
    assert np.array_equal(london.turn_costs[1:], paris.turn_costs[:0:-1])


def test_a_barrier_that_no_car_passes_costs_no_time(tmp_path):
    read = Read.drawn(tmp_path, "A-B-C", ["ABC"], nodes={"B": "barrier=bollard"})
    assert len(set(read.graph.duration.tolist())) == 1


@pytest.mark.parametrize(
    ("tags", "reported"), [("foot=yes", []), ("foot=yes, access=yes", ["way/2"]), ("foot=no, bicycle=no", ["way/2"])]
)
def test_a_ferry_that_may_take_cars_after_all_is_reported(tmp_path, tags, reported):
    read = Read.drawn(tmp_path, "A-B-C", {"AB": "", "BC": f"route=ferry, {tags}"})
    assert (read.open_edges(), read.reported("ferry with tags")) == (["AB", "BA"], reported)
