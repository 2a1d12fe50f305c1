"""Change files after a map."""

import gzip

import osmium
import pytest

import mapdisc
import mapdisc_compiler
from drawing import Relation, draw, restriction
from mapdisc_formats.errors import InputError
from osm_reading import Read
from tiling import read_in_tiles, read_whole, tiny_tiles


@pytest.fixture
def town(tmp_path):
    """Its ways are 1 to 4, and its nodes 65 to 69."""
    ban = restriction("no_right_turn", "AB", "B", "BD")
    draw(tmp_path / "town.osm", "A-B-C\n  D-E", ["AB", "BC", "BD", "DE"], {}, [ban], metres=2000)
    return tmp_path / "town.osm"


def change(beside, name="change.osc", **actions):
    text = "".join(f"<{action}>{objects}</{action}>" for action, objects in actions.items())
    content = f'<osmChange version="0.6">{text}</osmChange>'.encode()
    beside.with_name(name).write_bytes(gzip.compress(content) if name.endswith(".gz") else content)
    return beside.with_name(name)


def way(number, version, letters, **tags):
    nodes = "".join(f'<nd ref="{ord(letter)}"/>' for letter in letters)
    listed = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in ({"highway": "residential"} | tags).items())
    return f'<way id="{number}" version="{version}" timestamp="2027-02-03T04:05:06Z">{nodes}{listed}</way>'


def test_objects_are_made_changed_and_deleted(town, monkeypatch):
    edits = change(
        town,
        "edits.gz",
        create='<node id="70" version="1" lat="50.1" lon="8"/>' + way(5, 1, "AF"),
        modify=way(1, 2, "AB", oneway="yes") + way(4, 2, "DE", highway="footway"),
        delete='<way id="2" version="1"/><node id="67" version="2"/><relation id="1" version="2"/>',
    )
    assert Read(town).bans() == {"ABD"}
    read = Read(town, edits)
    assert (read.open_edges(), read.bans(), read.findings) == (["AB", "AF", "BD", "DB", "FA"], set(), {})
    whole = read_whole(town, edits)
    tiny_tiles(monkeypatch, 4)
    tiling, found = read_in_tiles(town, edits)
    assert (len(tiling.tiles) > 1, found, tiling.frame.origin.date.year) == (True, whole, 2027)


def test_changes_apply_in_order_and_an_older_one_is_reported(town):
    first = change(town, "1.osc", modify=way(2, 2, "BC", oneway="yes"), delete='<way id="4" version="2"/>')
    second = change(town, "2.osc", modify=way(2, 3, "BC", oneway="-1") + way(4, 3, "DE", oneway="yes"))
    unnumbered = change(town, "3.osc", modify=way(2, 0, "BC", oneway="yes"))
    in_order, reverse, common = Read(town, first, second), Read(town, second, first), ["AB", "BA", "BD"]
    assert in_order.open_edges() == reverse.open_edges() == [*common, "CB", "DB", "DE"]
    assert (in_order.findings, reverse.reported("change is older")) == ({}, ["way/2", "way/4"])
    assert Read(town, second, unnumbered).open_edges() == ["AB", "BA", "BC", "BD", "DB", "DE"]


def test_changes_that_do_not_fit_the_map_are_reported(town):
    read = Read(
        town, change(town, modify=way(8, 4, "CE"), delete='<way id="9" version="2"/><node id="65" version="2"/>')
    )
    assert (read.reported("deletes what"), read.reported("does not have: added")) == (["way/9"], ["way/8"])
    assert ("CE" in read.open_edges(), read.reported("two neighbouring nodes")) == (True, ["way/1"])


@pytest.mark.parametrize("name", ["edits.osc.pbf", "edits.osc.opl", "edits.osc.bz2"])
def test_other_forms_of_a_change_file(town, name):
    with osmium.SimpleWriter(town.with_name(name)) as writer:
        osmium.apply(change(town, delete='<way id="2" version="2"/>'), writer)
    assert "BC" not in Read(town, town.with_name(name)).open_edges()


def test_a_change_file_needs_its_map_first_and_must_be_whole(town):
    edits = change(town, modify=way(2, 2, "BC"))
    with pytest.raises(InputError, match=r"change\.osc is an OSM change file; name the map that it changes before it"):
        Read(edits)
    with pytest.raises(InputError, match=r"change\.osc is an OSM change file; name it after the map .*town\.osm"):
        Read(edits, town)
    for cut in -5, 0:
        edits.write_bytes(edits.read_bytes()[:cut])
        with pytest.raises(InputError, match=r"change\.osc is damaged or cut short"):
            Read(town, edits)


def test_the_date_of_the_disc_moves_on(town):
    mapdisc_compiler.compile([town, change(town, modify=way(2, 2, "BC"))], town.with_name("town.disc"), jobs=1)
    with mapdisc.open(town.with_name("town.disc")) as disc:
        assert disc.info()["map_date"] == "2027-02-03T04:05:06Z"


def test_sections_get_the_same_with_a_change_file_as_from_the_map_alone(tmp_path):
    def report(*paths):
        found = mapdisc_compiler.compile(paths, tmp_path / "map.disc", jobs=1)["findings"]
        with mapdisc.open(tmp_path / "map.disc") as disc:
            return found, [place.name for place in disc.find("Newton")]

    lost = Relation([("outer", "lost")], "type=boundary, boundary=administrative, admin_level=8, name=Lost")
    draw(path := tmp_path / "map.osm", "A-B T", ["AB"], {"T": "place=village, name=Newton"}, [lost])
    findings, names = report(path)
    assert (len(findings), names) == (1, ["Newton"]) and report(path, change(path)) == (findings, names)


def test_real_changes_lead_to_the_newer_map(data_dir):
    older = data_dir / "updates" / "ad-andorra-2026-03-08.osm.pbf"
    changes = data_dir / "updates" / "ad-andorra-2026-03-08_to_04-04.osc.gz"
    (facts, findings), expected = read_whole(older, changes), read_whole(data_dir / "osm" / "ad-andorra.osm.pbf")
    assert (facts, {kind: found for kind, found in findings.items() if not kind[1].startswith("change")}) == expected
