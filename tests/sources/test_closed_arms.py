"""The roads that a driver sees and the vehicle cannot use, and the marks on junctions."""

import pytest

from drawing import draw
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import Mark
from mapdisc_compiler.sources import read_map
from mapdisc_compiler.vehicle import load_vehicle
from mapdisc_formats.disc.roads import Flag, RoadClass

CROSS = """
      N
    W-X-E
      S
"""


def read(path):
    return read_map([path], load_vehicle(), Findings())


def arms_of(graph):
    """Each as its node, degrees, class, flags, name, and whether it leads away."""
    return [
        (graph.node_id[junction], int(bearing) * 360 // 256, kind, flags, graph.signs[sign].name, away)
        for junction, bearing, kind, flags, sign, away in zip(*graph.closed_arms, strict=True)
    ]


def test_a_closed_street_makes_a_junction_and_keeps_its_look(tmp_path):
    closed = "highway=primary_link, maxheight=1.5, oneway=yes, name=Low Road"
    draw(tmp_path / "map.osm", CROSS, {"WXE": "", "NXS": closed})
    look = RoadClass.PRIMARY, Flag.LINK, "Low Road"
    assert arms_of(read(tmp_path / "map.osm")) == [(ord("X"), 0, *look, False), (ord("X"), 180, *look, True)]


@pytest.mark.parametrize(
    ("closed", "through", "arms"),
    [
        ("highway=pedestrian", "", 1),
        ("highway=construction, construction=secondary", "", 1),
        ("highway=footway", "", 0),
        ("highway=pedestrian, area=yes", "", 0),
        ("highway=service, access=no", "", 0),
        ("highway=service, access=no", "junction=roundabout", 1),
    ],
)
def test_what_is_worth_a_junction(tmp_path, closed, through, arms):
    draw(tmp_path / "map.osm", CROSS, {"WXE": through, "XS": closed})
    graph = read(tmp_path / "map.osm")
    assert (len(arms_of(graph)), len(graph.lat)) == (arms, 2 + arms)


@pytest.mark.parametrize("mark", Mark)
def test_a_marked_node_is_a_junction(tmp_path, mark):
    draw(tmp_path / "map.osm", CROSS, ["WXE"], {"X": f"highway={mark.name.lower()}"})
    graph = read(tmp_path / "map.osm")
    assert {graph.node_id[junction]: found for junction, found in graph.marks.items()} == {ord("X"): mark}


def test_a_closed_link_of_a_table_is_an_arm(tmp_path):
    (tmp_path / "links.csv").write_text(
        "id,from_node,to_node,class,access,name,geometry\n"
        '1,1,2,primary,yes,High Street,"LINESTRING (8 50, 8.001 50)"\n'
        '2,3,2,secondary,no,Bus Gate,"LINESTRING (8.001 49.999, 8.001 50)"\n'
    )
    assert arms_of(read(tmp_path / "links.csv")) == [(2, 180, RoadClass.SECONDARY, 0, "Bus Gate", True)]
