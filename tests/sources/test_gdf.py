"""GDF files of a crossing: lines 1 to 4 run from its middle, node 5, to nodes 1 (north), 2, 3 and 4 (west)."""

import gzip
import os
import random

import numpy as np
import pytest

from gdf_writer import GdfWriter, record
from mapdisc_compiler.graph import CLOSED, ONLY_FOR_ACCESS
from mapdisc_compiler.sources import network
from mapdisc_compiler.sources.gdf import records
from mapdisc_formats.disc.roads import Flag, RoadClass
from mapdisc_formats.disc.schedule import Period
from mapdisc_formats.errors import InputError
from source_checks import read

NODES = {1: (50.01, 8.0), 2: (50.0, 8.01), 3: (49.99, 8.0), 4: (50.0, 7.99), 5: (50.0, 8.0)}
MORNING, MORNINGS = "[(h7){h2}]", (Period(start=420, end=540),)
OTHER_HOURS = (Period(end=420), Period(start=540))
NAME = "Straße der Überlänge, " * 5 + "à"


def crossing(first="FC=2", **options):
    """`first` has the attribute records of line 1, separated by semicolons; a sign before one is its direction."""
    writer = GdfWriter(**options)
    for key, point in NODES.items():
        writer.node(key, point)
    for key in range(1, 5):
        texts = first.split("; ") if key == 1 else ["FC=2"]
        attributes = [writer.attributes(text.lstrip("+-"), text[0] * (text[0] in "+-")) for text in texts]
        writer.line(key, [writer.edge(5, key)], attributes)
    return writer


def sample(**options):
    """With a little of everything."""
    writer = crossing(f"FC=0 DF=3 SP=100; DF=4 VP={MORNING}", **options)
    writer.node(6, (50.005, 8.005))
    bends = [(50.009, 8.001), (50.008, 8.003), (50.007, 8.0035), (50.006, 8.004)]
    edges = [-writer.edge(6, 1, bends[::-1]), writer.edge(6, 2)]
    writer.line(5, edges, [writer.attributes("FC=4 FW=10 NL=2", ON=NAME, RN="B 9")])
    writer.line(6, [writer.edge(3, 4)], [], code=4130)
    writer.line(7, [writer.edge(2, 3)], [], code=4165)
    writer.add("90", text="A comment")
    writer.manoeuvre([4, 1], 5, [writer.attributes("VT=0", VP=MORNING)])
    writer.manoeuvre([3, 2, 5], 5)
    return writer


@pytest.fixture
def load(tmp_path):
    def load(writer, **options):
        (tmp_path / "map.gdf").write_bytes(writer if isinstance(writer, bytes) else writer.content())
        return read(tmp_path / "map.gdf", **options)

    return load


@pytest.mark.parametrize(
    "content",
    [
        sample().content(),
        sample(supplier="NavTech Europe").content(),
        sample(id_width=7).content(),
        sample(id_width=14).content(),
        sample(factor=1, units_per_degree=1e5, offset=(800_000, 5_000_000)).content(),
        sample(factor=-7, units_per_degree=1e7).content(),
        gzip.compress(sample().content().replace(b"\n", b"\r\n") + b"\x1a"),
    ],
    ids=["plain", "navtech", "narrow ids", "wide ids", "factor and offset", "factor from degrees", "gzip"],
)
def test_dialects_give_one_graph(load, content):
    result = load(content)
    graph = result.graph
    assert result.speeds() == {1: 80, 5: 20, -5: 20, 6: 10, -6: 10} | dict.fromkeys([2, -2, 3, -3, 4, -4], 65)
    assert graph.road_class.tolist() == [RoadClass.MOTORWAY, 2, 2, 2, RoadClass.TERTIARY, RoadClass.FERRY]
    assert [result.flagged(flag) for flag in (Flag.MOTORWAY, Flag.LINK, Flag.FERRY)] == [{1}, {5, -5}, {6, -6}]
    assert graph.shape_lat.tolist() == [50_009_000, 50_008_000, 50_007_000, 50_006_000, 50_005_000]
    assert graph.lon[graph.node_id == 4] == 7_990_000
    assert graph.signs[graph.sign[4]][:2] == (NAME, "B 9")
    assert result.bans() == {(-4, 1): MORNINGS, (-3, 2, -5): None}
    assert result.rules() == {(1, CLOSED): MORNINGS}
    assert list(result.found.values()) == [["attribute 'NL', 1 times", "line feature 4165, 1 times"]]


def test_a_file_written_by_hand(load):
    lines = [
        "01Someone",
        "23         11      0    1   8000000  50000000         0",
        "23         21      0    1   8010000  50000000         0",
        "25         7         1",
        "25         8         2",
        "24         3                   7         8",
        "41         9     GERHauptstra\xdfe",
        "44         4          0     3FC              3DF              2ON",
        "00         9",
        "52        11     41100    1         3 1    1         4",
    ]
    marks = ["1" if line.startswith("44") else "0" for line in lines]
    result = load("".join(f"{line:<79}{mark}\n" for line, mark in zip(lines, marks, strict=True)).encode("latin-1"))
    assert result.speeds() == {-11: 55}
    assert result.graph.node_id.tolist() == [8, 7]
    assert result.graph.signs[1].name == "Hauptstraße"
    assert result.reported("may be cut short")


@pytest.mark.parametrize(
    ("attributes", "speeds", "rules", "restricted"),
    [
        ("DF=2", {-1: 65}, {}, set()),
        ("DF=4", {}, {}, set()),
        ("DF=9", {}, {}, set()),
        ("DF=4 VT=17", {1: 65, -1: 65}, {}, set()),
        ("DF=4; DF=3 VT=11", {1: 65}, {}, set()),
        ("DF=3; DF=1 VT=17", {1: 65}, {}, set()),
        ("DF=4; DF=1 VT=12", {1: 65, -1: 65}, {}, {1, -1}),
        (f"DF=2 VP={MORNING}", {1: 65, -1: 65}, {(1, CLOSED): MORNINGS}, set()),
        (f"DF=3; DF=2 VP={MORNING}", {1: 65, -1: 65}, {(1, CLOSED): MORNINGS, (-1, CLOSED): OTHER_HOURS}, set()),
        (f"DF=1 VP={MORNING}", {1: 65, -1: 65}, {(1, CLOSED): OTHER_HOURS, (-1, CLOSED): OTHER_HOURS}, set()),
        (f"DF=2 VP={MORNING}; DF=1 VT=12", {1: 65, -1: 65}, {(1, ONLY_FOR_ACCESS): MORNINGS}, set()),
        ("DF=2 VP=[(z9){h1}]", {-1: 65}, {}, set()),
        ("DF=3; DF=1 VP=[(z9){h1}]", {1: 65}, {}, set()),
        ("+SP=50; -SP=100; SP=30 VT=21", {1: 40, -1: 80}, {}, set()),
        (f"SP=50; -SP=30 VP={MORNING}", {1: 40, -1: 40}, {(-1, 1): MORNINGS}, set()),
    ],
)
def test_flow_and_speed(load, attributes, speeds, rules, restricted):
    result = load(crossing("FC=2; " + attributes))
    assert {name: speed for name, speed in result.speeds().items() if abs(name) == 1} == speeds
    assert result.rules() == rules
    assert result.flagged(Flag.RESTRICTED) == restricted
    assert bool(result.reported("legal side")) == ("z9" in attributes)


def test_default_attributes_fill_in(load):
    writer = crossing("FC=2 DF=1")
    writer.add("15", ("DF", 2), (2, 10))
    assert set(load(writer).edges()) == {1, -1, -2, -3, -4}


def test_manoeuvres(load):
    writer = crossing()
    writer.manoeuvre([1, 3], 5, code=2102)
    writer.manoeuvre([2, 2], 5, code=2101)
    writer.manoeuvre([3, 4], 5, [writer.attributes("VT=21"), writer.attributes("", VP=MORNING)])
    writer.manoeuvre([4, 3], 5, code=2104)
    writer.manoeuvre([4, 99], 5)
    writer.manoeuvre([4, 3], 4)
    always = dict.fromkeys([(-1, 1), (-1, 2), (-1, 4), (-2, 2)])
    result = load(writer)
    assert result.bans() == always
    assert [len(result.reported(cause)) for cause in ("missing or closed", "in a row", "are not read")] == [1, 1, 1]
    assert load(writer, vehicle="access = 'hgv'").bans() == always | {(-3, 4): MORNINGS}


def test_sections_have_their_own_ids_and_join_at_their_borders(load):
    writer = crossing()
    writer.manoeuvre([2, 8], 2)
    writer.section()
    for key, point in {1: NODES[2], 2: (50.0, 8.02), 3: (50.0, 8.02), 4: (50.0, 8.03)}.items():
        writer.node(key, point)
    writer.line(8, [writer.edge(1, 2)], [])
    writer.line(1, [writer.edge(3, 4)], [])  # starts where line 8 ends, but at another node: on a bridge
    result = load(writer)
    assert len(result.graph.lat) == 8
    assert result.bans() == {(2, 8): None}


def test_broken_references_are_reported(load):
    writer = crossing()
    writer.line(8, [999], [])
    writer.line(9, [writer.edge(1, 2), writer.edge(3, 4)], [])
    writer.line(10, [writer.edge(1, 2)], [999])
    result = load(writer)
    assert set(result.graph.way_id) == {1, 2, 3, 4, 10}
    for cause in ("are missing", "do not follow", "attribute record is missing"):
        assert len(result.reported(cause)) == 1


def test_projected_coordinates_need_their_system(load):
    pytest.importorskip("pyproj")
    writer = GdfWriter(units_per_degree=100)
    writer.node(1, (5_538_630.7, 500_000))
    writer.node(2, (5_538_630.7, 501_000))
    writer.line(1, [writer.edge(1, 2)], [])
    with pytest.raises(InputError, match="if the coordinates are projected"):
        load(writer)
    graph = load(writer, mapping="crs = 'EPSG:32632'\ncoordinate_unit = 0.01").graph
    assert (graph.lat[0], graph.lon[0]) == (50_000_000, 9_000_000)


def test_a_mappings_columns_are_reported_as_unused(load):
    assert load(crossing(), mapping="[links]\nname = 'NAME'").reported("does not apply to GDF") == ["[links]"]


def with_lines(*lines):
    writer = crossing()
    writer.lines += lines
    return writer.content()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (crossing().content()[81:], ":1: not a GDF file"),
        (crossing().content()[:-100], "cut short in the middle of a line"),
        (with_lines("hello"), r":\d+: not a line of GDF 3.0 ASCII"),
        (with_lines(record("90", text="x" * 99)[0]), "must start 00"),
        (with_lines(*record("25", ("seven", 10))), "record 25: KNOT_ID is 'seven'"),
        (with_lines(*record("25", (1, 10), (77, 10))), "id 1 is used twice"),
        (with_lines(*record("23", (77, 10), ("", 8), (99999, 5))), "ends before its last field"),
        (with_lines(*record("03", ("XYZ_ID", 10), (99, 2))), "needs a fixed width"),
        (GdfWriter().content(), "no road"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damage_is_refused_with_its_place(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


@pytest.mark.parametrize(
    ("module", "limit"), [(records, "MAX_RECORD_LINES"), (network, "MAX_LINK_POINTS"), (network, "MAX_POINTS")]
)
def test_input_past_a_limit_is_refused(load, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(InputError, match="more than 1 "):
        load(sample())


def damaged(rng, content):
    lines = content.splitlines(keepends=True)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, kind = rng.randrange(len(lines)), rng.random()
        if kind < 0.8:
            filled = [column for column, byte in enumerate(lines[at][:79]) if byte != 32] or [0]
            patch = rng.choice([bytes([rng.choice(b"0123456789 -+")])] * 6 + [b"99999", b"    ", rng.randbytes(1)])
            column = max(rng.choice(filled) - rng.randrange(len(patch) + 1), 0)
            lines[at] = lines[at][:column] + patch + lines[at][column + len(patch) :]
        else:
            lines[at : at + 1] = rng.choice([[], [lines[at], rng.choice(lines)], [lines[at][: rng.randrange(80)]]])
    return b"".join(lines)


def test_fuzz(load):
    """A damaged file gives a sound graph or a one-line error. MAPDISC_FUZZ_ROUNDS makes the run longer."""
    originals = [sample(**options).content() for options in ({}, {"supplier": "navtech"}, {"id_width": 7})]
    rounds, graphs = int(os.environ.get("MAPDISC_FUZZ_ROUNDS", "300")), 0
    for seed in range(rounds):
        rng = random.Random(seed)
        try:
            graph = load(damaged(rng, rng.choice(originals))).graph
        except InputError as error:
            assert str(error).isprintable(), seed
            continue
        graphs += 1
        assert set(graph.edge_tail) == set(range(len(graph.lat))), seed
        assert graph.duration.reshape(-1, 2).any(axis=1).all() and graph.length.all(), seed
        assert np.abs(graph.lat).max() <= 90e6, seed
        for ban in graph.bans:
            assert (graph.edge_head[list(ban.edges[:-1])] == graph.edge_tail[list(ban.edges[1:])]).all(), seed
        assert all(graph.duration[rule.edge] and rule.schedule for rule in graph.rules), seed
    assert rounds / 5 < graphs < rounds


def test_a_closed_road_is_seen_as_others_drive_it_and_a_car_park_is_a_yard(tmp_path):
    def graph(first):
        return read(crossing(first).save(tmp_path / "map.gdf")).graph

    arms = graph("FC=2 FW=10 DF=2; DF=4 VT=11").closed_arms
    assert (arms.leads_away.tolist(), arms.flags.tolist()) == ([False], [Flag.LINK])
    assert not len(graph("FC=7 FW=15").closed_arms.junction)
    assert list(graph("FC=8 FW=6").yards) == [0]
