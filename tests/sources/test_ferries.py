"""Ferries: their lines, their terminals, and where they cross."""

import pytest

import mapdisc
import mapdisc_compiler
from drawing import Relation, draw
from osm_reading import Read

FERRY = "route=ferry, motor_vehicle=yes, duration=00:02"
FOR_CUSTOMERS = "highway=service, access=customers"


@pytest.fixture
def metres(tmp_path):
    """Compiles a drawing, and gives a function for the length of a route between two letters, or None."""

    def compiled(*drawing, **options):
        at = draw(tmp_path / "map.osm", *drawing, **options)
        mapdisc_compiler.compile(tmp_path / "map.osm", tmp_path / "map.disc", jobs=1)
        disc = mapdisc.open(tmp_path / "map.disc")

        def between(ends, **wishes):
            try:
                return round(disc.route(at[ends[0]], at[ends[1]], **wishes).distance, -1)
            except mapdisc.NoRoute:
                return None

        return between

    return compiled


@pytest.mark.parametrize(
    ("way", "lines", "is_open"),
    [
        ("route=ferry, foot=yes", ["motor_vehicle=yes"], True),
        ("route=ferry, foot=yes", ["foot=yes, motorcar=no", "motorcar=yes"], True),
        ("route=ferry, motor_vehicle=no", ["motorcar=yes"], False),
        ("route=ferry, motor_vehicle=yes", ["foot=yes, motorcar=no"], True),
        ("route=ferry", ["motor_vehicle=no"], False),
        ("route=ferry", ["foot=yes"], False),
        ("route=ferry", ["motorcar=yes, maxheight=1.8"], False),
        ("route=", ["motorcar=yes"], True),  # a way with no tags of its own
    ],
)
def test_a_way_takes_the_tags_of_its_lines(tmp_path, way, lines, is_open):
    relations = [Relation([("", "BC")], f"type=route, route=ferry, {tags}") for tags in lines]
    draw(path := tmp_path / "map.osm", "A-B-C", {"AB": "", "BC": way}, relations=relations)
    path.write_text(path.read_text().replace('<tag k="route" v=""/>', ""))
    assert ("BC" in Read(path).open_edges()) == is_open


def test_a_line_gives_its_hours_and_its_duration(tmp_path):
    line = Relation([("", "BC")], "type=route, route=ferry, motorcar=yes, duration=00:20, opening_hours=Mo-Fr,Su")
    read = Read.drawn(tmp_path, "A-B-C", {"AB": "", "BC": "route=ferry"}, relations=[line])
    assert [read.state("BC", f"2027-03-{day} 12:00") for day in (12, 13)] == [1200, "closed"]


def test_a_route_without_a_time_tells_of_a_ferry_that_it_goes_round(tmp_path):
    ways = {"AB": "", "BC": f"{FERRY}, opening_hours=06:00-22:00", "CD": "", "AEFD": ""}
    at = draw(tmp_path / "map.osm", "A-B-C-D" + "\n|" * 20 + "\nE-----F", ways, metres=200)
    mapdisc_compiler.compile(tmp_path / "map.osm", tmp_path / "map.disc", jobs=1)
    with mapdisc.open(tmp_path / "map.disc") as disc:
        plain, by_day = disc.route(at["A"], at["D"]), disc.route(at["A"], at["D"], depart="Mon 12:00")
        saved = round((plain.duration - by_day.duration) / 60)
        assert plain.notices == [
            f"A ferry that does not always run would save {saved} min; give a departure time to plan for it."
        ]
        assert disc.route(at["A"], at["D"], avoid=["ferry"]).notices == disc.route(at["A"], at["E"]).notices == []


TERMINAL = """
    A-----B-C-D-E-----F-G-----H
          |             |
          |             |
          |             |
          |             |
          |             |
          |             |
          |             |
          |             |
          I-------------J
"""


@pytest.mark.parametrize(
    ("lane", "gate", "takes_ferry"),
    [
        (FOR_CUSTOMERS, "", True),
        ("highway=service, motor_vehicle=permit", "", True),
        ("highway=service", "barrier=lift_gate, access=customers", True),
        (FOR_CUSTOMERS, "barrier=gate, access=customers", True),
        ("highway=service, access=private", "", False),
        (FOR_CUSTOMERS, "barrier=gate, access=private", False),
    ],
)
def test_passengers_are_the_customers_of_a_terminal(metres, lane, gate, takes_ferry):
    ways = {"AB": "", "BCD": lane, "DE": "highway=service", "EF": FERRY, "FG": lane, "GH": "", "BIJG": ""}
    between = metres(TERMINAL, ways, {"C": gate}, metres=100)
    assert between("AH") == between("HA") == (2600 if takes_ferry else 4400)


def test_the_lanes_of_a_terminal_are_no_short_cut(metres):
    drawing = "D-----------A-B\n|             |\n|             Q---R-S\n|             |\nE-----------F-G"
    ways = {"BADEFG": "", "BQ": FOR_CUSTOMERS, "GQ": FOR_CUSTOMERS, "QR": FERRY, "RS": ""}
    between = metres(drawing, ways)
    assert (between("AS"), between("SF"), between("AF")) == (500, 500, 1400)


def test_a_gate_keeps_its_hours(metres):
    ways = {"AB": "", "BCDEFG": "", "GH": "", "BIJG": ""}
    between = metres(TERMINAL, ways, {"D": "barrier=gate, opening_hours=08:00-20:00"})
    assert [between("AH", depart=f"Mon {time}") for time in ("12:00", "23:00")] == [1300, 2200]


CROSSING = """
    a-A     B-b
         X
    c-C     D-d
"""
QUAYS = dict.fromkeys(("aA", "bB", "cC", "dD"), "")


@pytest.mark.parametrize(
    "lines",
    [
        {"AXD": FERRY, "CXB": FERRY},
        {"AXD": FERRY, "CX": FERRY, "XB": FERRY},
        dict.fromkeys(("AX", "XD", "CX", "XB"), FERRY),
    ],
)
def test_no_one_changes_ship_where_lines_cross(metres, lines):
    between = metres(CROSSING, QUAYS | lines)
    assert [ends for ends in ("ab", "ac", "ad", "cb", "cd", "da") if between(ends)] == ["ad", "cb", "da"]


def test_names_tell_lines_apart_that_only_touch(metres):
    names = {"AX": "North", "XB": "North", "CX": "South", "XD": "South"}
    between = metres(CROSSING, QUAYS | {way: f"{FERRY}, name={name}" for way, name in names.items()})
    assert [ends for ends in ("ab", "ac", "ad", "cd") if between(ends)] == ["ab", "cd"]


def test_a_line_may_join_the_course_of_another_into_port(metres):
    between = metres(CROSSING, {"aA": "", "cC": "", "dD": "", "AXD": FERRY, "CX": FERRY})
    assert between("cd") and between("dc") and between("ad") > 0
    assert between("ca") > between("cd")  # by way of the port


@pytest.mark.parametrize(("second", "connects"), [("", True), (", name=Island", True), (", name=Other", False)])
def test_two_lines_that_end_at_one_buoy(metres, second, connects):
    between = metres(CROSSING, {"aA": "", "cC": "", "AX": f"{FERRY}, name=Island", "CX": FERRY + second})
    assert bool(between("ac")) == connects
