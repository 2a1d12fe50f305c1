"""A map that is cut into tiles says, over all of them, what it says when it is read whole."""

import bz2
import gzip
import random
import re

import numpy as np
import pytest

from drawing import Relation, draw, restriction
from mapdisc_compiler import sources
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.sources import sizes
from mapdisc_compiler.sources.osm._opl import TagSets
from mapdisc_compiler.sources.tiles import batches, scanning
from mapdisc_compiler.sources.tiles.content import TileExtracts
from mapdisc_compiler.vehicle import load_vehicle
from mapdisc_compiler.work import FolderStore, Store, Workshop
from mapdisc_formats.errors import InputError
from tiling import read_in_tiles, read_whole, tiny_tiles

FERRY = "route=ferry, motor_vehicle=yes, duration=00:40"
FOR_CUSTOMERS = "highway=service, access=customers"


@pytest.fixture
def compare(monkeypatch):
    """Gives the tiling, and the causes of the findings in one text."""

    def compared(*paths, weight=4, workshop=None, **grid):
        facts, findings = read_whole(*paths)
        tiny_tiles(monkeypatch, weight, **grid)
        tiling, found = read_in_tiles(*paths, workshop=workshop)
        assert len(tiling.tiles) > 2
        assert found == (facts, findings)
        return tiling, " ".join(cause for _, cause in findings)

    return compared


def split(path, *wants):
    return sources.split_map([path], sources.Options(load_vehicle(), wants=wants), Workshop(), Findings())


def write_grid(path, side, *, seed=None, header="", edit=lambda line: line):
    """Streets of one step each, 1.1 km long."""
    nodes = [
        f'<node id="{1 + row * side + column}" version="1" lat="{50 + row / 100:.2f}" lon="{8 + column / 64}"/>'
        for row in range(side)
        for column in range(side)
    ]
    steps = [(at, at + 1) for at in range(1, side * side) if at % side]
    steps += [(at, at + side) for at in range(1, side * (side - 1) + 1)]
    ways = [
        f'<way id="{number}" version="1"><nd ref="{tail}"/><nd ref="{head}"/>'
        f'<tag k="highway" v="residential"/><tag k="name" v="Street {number % 7}"/></way>'
        for number, (tail, head) in enumerate(steps, 1)
    ]
    lines = [*map(edit, nodes + ways)]
    if seed:
        random.Random(seed).shuffle(lines)
    path.write_text("\n".join([f'<osm version="0.6" {header}>', *lines, "</osm>"]))
    return path


def test_bans_over_several_ways_and_gates_straddle_borders(tmp_path, compare):
    drawing = """
        A-B---C---D---E-F
          |   |   |   |
          G---H---I---J-K
    """
    ways = dict.fromkeys(["AB", "BC", "CD", "DE", "EF", "BG", "CH", "DI", "EJ", "GHIJK"], "") | {
        "Kxy": "oneway=perhaps"
    }
    gates = {
        "K": "barrier=gate, access=private",
        "I": "barrier=bollard",
        "H": "barrier=gate, opening_hours=08:00-18:00",
    }
    relations = [
        restriction("no_straight_on", "AB", "BC CD DE", "EF"),
        restriction("only_left_turn", "EF", "DE CD", "CH"),
        restriction("no_left_turn", "AB", "J", "EJ"),
        restriction("no_left_turn", "lost", "G", "gone"),
        restriction("no_left_turn", "lost", "z", "gone"),
    ]
    draw(tmp_path / "map.osm", drawing, ways, gates, relations, metres=1500)
    _, causes = compare(tmp_path / "map.osm")
    assert all(words in causes for words in ("do not join", "is missing", "barrier on a junction", "two neighbouring"))


def test_the_via_of_a_restriction_without_its_ways_is_a_junction_all_the_same(tmp_path, compare):
    lost = restriction("no_left_turn", "lost", "D", "gone")
    draw(tmp_path / "map.osm", "A-B-C-D-E-F-G", ["AB", "BC", "CDE", "EF", "FG"], {}, [lost], metres=2000)
    compare(tmp_path / "map.osm")


def test_the_way_to_a_ferry_is_opened_in_tiles_that_the_ferry_does_not_touch(tmp_path, compare):
    drawing = "A" + " " * 20 + "B C D E F G" + " " * 30 + "H" + " " * 30 + "I J" + " " * 20 + "K"
    approach = dict.fromkeys(["BC", "CD", "DE", "EF", "FG", "IJ"], FOR_CUSTOMERS)
    line = Relation([("", "GH"), ("", "HI")], f"type=route, {FERRY}")
    draw(
        path := tmp_path / "map.osm",
        drawing,
        {"AB": "", **approach, "GH": "route=", "HI": "route=", "JK": ""},
        {},
        [line],
        metres=280,
    )
    path.write_text(path.read_text().replace('<tag k="route" v=""/>', ""))
    assert "opened for its passengers" in compare(path, halo_metres=50)[1]


def test_roads_meet_across_the_date_line(tmp_path, compare):
    lons = [179.9, 179.95, 179.9999, 180, -180, -179.9999, -179.95, -179.9]
    nodes = [f"n{number} v1 x{lon} y-16.8" for number, lon in enumerate(lons, 1)]
    steps = [(1, 2), (2, 3), (3, 4), (5, 6), (6, 7), (7, 8), (3, 6)]
    ways = [f"w{number} v1 Thighway=primary Nn{tail},n{head}" for number, (tail, head) in enumerate(steps, 1)]
    (tmp_path / "map.opl").write_text("\n".join([*nodes, *ways, ""]))
    tiling, causes = compare(tmp_path / "map.opl")
    assert ("split at longitude 180" in causes, tiling.frame.west) == (True, 179_000_000)
    assert tiling.frame.middle in [(-16.8, lon) for lon in lons]


def test_tiles_without_roads_report_their_findings(tmp_path, compare):
    ways = {
        "AB": "",
        "BC": "",
        "DE": "highway=primary, oneway=reversible",
        "FG": "highway=footway",
        "GH": "highway=steps",
    }
    relations = [restriction("no_left_turn", "FG", "G", "lost"), restriction("no_such_turn", "FG", "G", "")]
    draw(
        tmp_path / "map.osm",
        "A-B-C     D-E     F-G-H",
        ways,
        {"E": "barrier=gate, access=maybe"},
        relations,
        metres=2000,
    )
    assert "reversible" in compare(tmp_path / "map.osm")[1]


def test_extracts_that_overlap_and_differ_in_age(tmp_path, compare):
    def newer(line):
        if re.search('<node id="(8|9)"|<way id="[345]"', line):
            line = line.replace('version="1"', 'version="2"').replace('lat="50.01"', 'lat="50.011"')
        line = line.replace('id="4" version="2"', 'id="4" version="2" visible="false"')
        line = line.replace('<node id="20" version="1" lat="5', '<node id="20" version="3" lat="9')
        return line.replace("highway", "building") if '<way id="5"' in line else line.replace("Street 6", "Lane 6")

    paths = write_grid(tmp_path / "old.osm", 6), write_grid(tmp_path / "new.osm", 6, seed=1, edit=newer)
    _, causes = compare(*paths, weight=40, bucket_weight=64)
    assert all(words in causes for words in ("newest version used", "no road or", "version differ", "valid position"))


def test_positions_that_stand_on_the_ways(tmp_path, compare):
    ways = [f"w{at} v1 Thighway=primary Nn{at}x8.{at}y50,n{at + 1}x8.{at + 1}y50" for at in range(1, 8)]
    (tmp_path / "map.opl").write_text("\n".join(["n3 v1 Tbarrier=gate x8.3 y50.01", "n8 v2 dD", *ways, ""]))
    assert "marked as deleted" in compare(tmp_path / "map.opl")[1]


def test_a_real_map_through_the_scratch_folder(tmp_path, data_dir, compare):
    compare(data_dir / "osm" / "dk-copenhagen.osm.pbf", weight=12_000, workshop=Workshop(FolderStore(tmp_path)))


def test_the_buckets_of_a_shuffled_file_are_no_larger(tmp_path, monkeypatch):
    monkeypatch.setattr("mapdisc_compiler.sources.osm.files._CHUNK_BYTES", 4096)
    store = Store()
    scan = scanning.scan_file(store, write_grid(tmp_path / "map.osm", 70, seed=3), 0, "nodes", 1000)
    bounds, _ = scanning.into_buckets(scan.parts, 1000)
    ids = np.concatenate([batches.unpack_batch(store.get(part.batch)).ids for part in scan.parts])
    assert sorted(ids) == list(range(1, 4901))
    assert len(scan.parts) > 40 and np.bincount(np.searchsorted(bounds, ids, "right")).max() < 700  # a node weighs 2


def test_every_position_has_one_tile(tmp_path, monkeypatch):
    tiny_tiles(monkeypatch, 60)
    tiling, rng = split(write_grid(tmp_path / "map.osm", 8)), np.random.default_rng(1)
    sides = np.array([tile.box for tile in tiling.tiles]).reshape(-1, 2)
    lat, lon = np.concatenate([sides, sides - 1, rng.integers(-90_000_000, 90_000_000, (99, 2)) * [1, 4]]).T
    lat = lat.clip(-90_000_000, 90_000_000)
    held = np.array([tile.holds(lat, lon) for tile in tiling.tiles])
    assert len(held) > 8 and (held.sum(axis=0) == 1).all() and (held.argmax(axis=0) == tiling.tile_of(lat, lon)).all()


def test_an_edit_and_a_later_date_leave_the_other_tiles_as_they_are(tmp_path, monkeypatch):
    def edit(line):
        return "" if '<way id="2"' in line else line.replace("Street", "New Lane") if '<way id="1"' in line else line

    tiny_tiles(monkeypatch, 400)
    old = split(write_grid(tmp_path / "old.osm", 16, header='timestamp="2026-03-01T00:00:00Z"'))
    new = split(write_grid(tmp_path / "new.osm", 16, header='timestamp="2026-04-01T00:00:00Z"', seed=2, edit=edit))
    assert len(old.tiles) > 6 and sum(before != after for before, after in zip(old.tiles, new.tiles, strict=True)) == 1
    assert (old.frame.origin.date.month, new.frame.origin.date.month) == (3, 4)


def test_the_day_of_the_map_counts_in_a_tile_whose_conditions_name_the_year(tmp_path, compare):
    def edit(line):
        closure = '<tag k="access:conditional" v="no @ (2026 Jan 05-2026 Feb 10)"/></way>'
        return line.replace("</way>", closure) if '<way id="1"' in line else line

    tiling, _ = compare(
        write_grid(tmp_path / "map.osm", 6, header='timestamp="2026-03-01T00:00:00Z"', edit=edit), weight=40
    )
    assert {tile.timestamp[:10] for tile in tiling.tiles} == {"2026-01-01", "2026-03-01"}


def is_named(tags):
    return "name" in tags


def test_a_tile_gets_what_sections_want_of_its_surroundings(tmp_path, monkeypatch):
    drawing = "\n".join(["P               Q", "", "  A-B-C-D-E-F-G T", "", "S               R"])
    ways = dict.fromkeys(["AB", "BC", "CD", "DE", "EF", "FG"], "") | {"PQR": "highway=x", "RSP": "highway=x"}
    outline = [("outer", "PQR"), ("outer", "RSP")]
    relations = [Relation(outline, "type=boundary, name=Shire"), Relation(outline, "type=boundary")]
    at = draw(path := tmp_path / "map.osm", drawing, ways, {"T": "place=town"}, relations, metres=3000)
    path.write_text(path.read_text().replace('<tag k="highway" v="x"/>', ""))
    tiny_tiles(monkeypatch, 4)
    boundaries = sources.Wants(relations=("type=boundary",), keeps_relation=is_named)
    tiling = split(path, boundaries, sources.Wants(nodes=("place=town",), metres=14_000))

    def seen_from(letter):
        tile = tiling.tiles[tiling.tile_of(*np.rint(np.array([at[letter]]).T * 1e6).astype(int))[0]]
        extracts = TileExtracts(Store(), tile, Findings())
        found = extracts.ways(TagSets(()), TagSets(()), ["boundary"], ())[1]
        members = extracts.ways_by_id(np.array([7, 8]), TagSets(()), TagSets(()))
        nodes = extracts.nodes(np.unique(members.nodes), TagSets(["place"]), and_tagged=True)
        return [relation.id for relation in found], "".join(map(chr, nodes.id[nodes.found]))

    assert (seen_from("C"), seen_from("F")) == (([1], "PQRS"), ([1], "PQRST"))


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda line: line.replace("residential", "footway"), "no roads for this vehicle"),
        (lambda line: "" if "<node" in line else line, "the nodes of its ways are missing"),
        (lambda line: re.sub(r'<node id="([3-9]\d|2[5-9])".*', "", line), "would be lost"),
        (lambda line: re.sub(r'<way id="(\d*[1235689]|\d\d\d)".*', "", line), None),
        (lambda line: re.sub(r'<way id="9" version="1"(.*)', r'\g<0><way id="9" version="2"\1', line), "history file"),
    ],
    ids=["footways", "no nodes", "few nodes", "few roads", "history"],
)
def test_the_map_is_judged_as_a_whole(tmp_path, monkeypatch, edit, words):
    def refusal(read):
        try:
            read(path)
        except InputError as error:
            return str(error)

    path = write_grid(tmp_path / "map.osm", 9, edit=edit)
    expected = refusal(read_whole)
    tiny_tiles(monkeypatch, 60)
    assert refusal(read_in_tiles) == expected and (words in expected if words else expected is None)


def test_roads_that_join_nothing_are_counted_over_all_tiles(tmp_path, monkeypatch):
    nodes = [f"n{at} v1 x8.{at:03} y50" for at in range(1, 121)]
    ways = [f"w{at} v1 Thighway=primary Nn{at},n{at + 1}" for at in range(1, 121, 2)]
    (tmp_path / "map.opl").write_text("\n".join([*nodes, *ways, ""]))
    tiny_tiles(monkeypatch, 80)
    with pytest.raises(InputError, match="60 of its 60 roads join no network"):
        read_in_tiles(tmp_path / "map.opl")


def test_tables_come_back_from_their_packing():
    rng = np.random.default_rng(5)
    for rows in 0, 1, 16, 17, 100:
        table = rng.integers(-(1 << 63), 1 << 63, (rows, 9)) >> np.array([0, 8, 16, 24, 32, 40, 48, 56, 63])
        assert np.array_equal(batches.unpack_table(batches.pack_table(table)), table)


def test_merged_findings_list_each_source_once_in_order_of_id():
    merged = Findings()
    for listed in ["way/10", "way/9 a=b"], ["way/-3", "way/10", "node/11"]:
        (part := Findings()).add("ignored", "cause", listed)
        merged.merge(part.packed())
    assert merged.as_list() == [
        {"action": "ignored", "cause": "cause", "count": 4, "sources": ["node/11", "way/-3", "way/9 a=b", "way/10"]}
    ]


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_a_packed_file_is_as_large_as_its_content(tmp_path, pack):
    plain = write_grid(tmp_path / "map.osm", 60)
    (packed := tmp_path / "packed").write_bytes(pack(plain.read_bytes()))
    nothing = sizes.memory_for([tmp_path / "missing"])
    assert sizes.memory_for([packed]) - nothing == pytest.approx(sizes.memory_for([plain]) - nothing, rel=0.2)
