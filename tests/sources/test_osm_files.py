"""OSM files in all their forms, and damaged ones."""

import bz2
import dataclasses
import gzip
import os
import random
import re

import numpy as np
import osmium
import pytest

from drawing import draw, restriction
from mapdisc_formats.errors import InputError
from mapdisc_workbench.demo.region import write_demo_map
from osm_reading import Read


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    path = tmp_path_factory.mktemp("demo") / "demo.osm"
    write_demo_map(path)
    return path, Read(path)


@pytest.fixture
def street(tmp_path):
    """A file with one object a line."""
    ways = {"ABCDE": "name=Long Street", "CF": ""}
    draw(tmp_path / "street.osm", "A-B-C-D-E\n    F", ways, {}, [restriction("no_right_turn", "ABCDE", "C", "CF")])
    return tmp_path / "street.osm"


def changed(path, name, *replacements):
    text = path.read_text()
    for pattern, replacement in zip(replacements[::2], replacements[1::2], strict=True):
        text, count = re.subn(pattern, replacement, text)
        assert count, pattern
    path.with_name(name).write_text(text)
    return path.with_name(name)


def convert(source, target):
    with osmium.SimpleWriter(target) as writer:
        osmium.apply(source, writer)
    return target


def assert_same_graph(first, second):
    for field in dataclasses.fields(first):
        a, b = getattr(first, field.name), getattr(second, field.name)
        if field.name == "sign":
            assert [first.signs[index] for index in a] == [second.signs[index] for index in b]
        elif field.name not in ("signs", "attribution"):
            assert np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b, field.name


def test_the_demo_map_is_clean_and_credits_no_one_else(demo, street):
    assert demo[1].findings == {}
    assert "OpenStreetMap" not in demo[1].graph.attribution
    assert "OpenStreetMap" in Read(street).graph.attribution


@pytest.mark.parametrize("form", ["pbf", "opl", "gz", "bz2", "utf-16", "shuffled"])
def test_every_form_gives_the_same_graph_whatever_its_name(demo, tmp_path, form):
    source, expected = demo
    text = source.read_text()
    head, root, *objects, end = text.splitlines()
    random.Random(1).shuffle(objects)
    content = {
        "gz": lambda: gzip.compress(text.encode()),
        "bz2": lambda: bz2.compress(text.encode()),
        "utf-16": lambda: text.replace("UTF-8", "UTF-16").encode("utf-16"),
        "shuffled": lambda: "\n".join([head, root, *objects, end]).encode(),
    }.get(form, lambda: convert(source, tmp_path / f"map.osm.{form}").read_bytes())()
    (tmp_path / "download").write_bytes(content)
    assert_same_graph(Read(tmp_path / "download").graph, expected.graph)


def test_overlapping_clipped_extracts_join(demo, tmp_path):
    source, expected = demo
    west = changed(source, "west.osm", r'<node [^>]*lon="5\.[6-9].*\n', "")
    east = changed(source, "east.osm", r'<node [^>]*lon="5\.[34].*\n', "")
    assert Read(west).reported("missing nodes")
    assert_same_graph(Read(east, convert(west, tmp_path / "west.osm.pbf")).graph, expected.graph)


def test_ways_cut_at_the_borders_of_extracts_join(street):
    west = changed(street, "west.osm", '<nd ref="69"/>', "")
    east = changed(street, "east.osm", '<nd ref="65"/><nd ref="66"/>', "")
    for files in (west, east), (east, west):
        assert_same_graph(Read(*files).graph, Read(street).graph)


def test_the_newest_version_counts(street):
    newer = changed(
        street, "newer.osm", '<way id="2" version="1">(.*)</', r'<way id="2" version="2">\1<tag k="oneway" v="1"/></'
    )
    for files in (street, newer), (newer, street):
        read = Read(*files)
        assert (read.state("FC"), read.reported("different age")) == ("closed", ["way/2"])


@pytest.mark.parametrize(
    ("name", "tags"),
    [
        ("way/2", ""),
        ("way/2", '<tag k="building" v="yes"/>'),
        ("way/2", '<tag k="highway" v="footway"/>'),
        ("relation/1", ""),
        ("relation/1", '<tag k="type" v="route"/>'),
        ("node/66", ""),
        ("node/68", ""),
    ],
)
def test_tags_that_a_newer_extract_has_lost_are_gone(tmp_path, name, tags):
    tagged = tmp_path / "tagged.osm"
    nodes = {"B": "barrier=bollard", "D": "highway=traffic_signals"}
    draw(tagged, "A-B-C-D-E\n    F", ["ABCDE", "CF"], nodes, [restriction("no_right_turn", "ABCDE", "C", "CF")])
    start = '<{} id="{}"'.format(*name.split("/"))
    bare = changed(tagged, "bare.osm", f"({start}.*?)<tag .*(</)", rf"\1{tags}\2")
    for old, edited in (tagged, bare), (bare, tagged):
        new = changed(edited, "new.osm", f'{start} version="1"', f'{start} version="2"')
        for files in (old, new), (new, old), (old, new, changed(old, "copy.osm")):
            assert_same_graph(Read(*files).graph, Read(new).graph)
            assert old == bare or Read(*files).reported("different age") == [name]


def test_a_road_that_a_newer_pbf_has_lost_is_gone(street):
    newer = changed(street, "newer.osm", '<way id="2" version="1"(.*)highway', r'<way id="2" version="2"\1building')
    read = Read(street, convert(newer, street.with_name("newer.osm.pbf")))
    assert (read.open_edges(), read.reported("no road")) == (Read(newer).open_edges(), ["way/2", "relation/1"])


@pytest.mark.parametrize(
    "mark", ['version="1" action="modify"', 'version="1" action="delete"', 'version="2" visible="false"']
)
@pytest.mark.parametrize("start", ['<way id="2"', '<relation id="1"'])
def test_an_edit_that_leaves_no_tags_counts(street, start, mark):
    edited = changed(street, "edited.osm", f'{start} version="1"(.*?)<tag .*(</)', rf"{start} {mark}\1\2")
    assert not Read(edited).bans()
    for files in (street, edited), (edited, street):
        assert_same_graph(Read(*files).graph, Read(edited).graph)


@pytest.mark.parametrize("lost", ["<tag [^>]*>", '<tag k="barrier"[^>]*>', '<member [^>]*role="to"/>'])
def test_a_stripped_copy_of_the_same_version_takes_nothing_away(street, lost):
    whole = changed(street, "whole.osm", '(<node id="68"[^>]*>)', r'\1<tag k="barrier" v="bollard"/>')
    stripped = changed(whole, "stripped.osm", lost, "")
    for files in (whole, stripped), (stripped, whole):
        assert_same_graph(Read(*files).graph, Read(whole).graph)


def test_an_editors_deletions_count(street):
    edited = changed(street, "edited.osm", '<(way id="2"|relation id="1")', r"<\1 action='delete'")
    edited.with_suffix(".gz").write_bytes(gzip.compress(edited.read_bytes()))
    for files in [edited.with_suffix(".gz")], [street, edited]:
        read = Read(*files)
        assert (read.open_edges(), read.reported("deleted")) == (["AE", "EA"], ["way/2", "relation/1"])


def test_new_nodes_of_two_editors_are_not_mixed_up(street):
    first = changed(street, "first.osm", r'\b(id|ref)="', r'\1="-')
    with pytest.raises(InputError, match="two different new nodes"):
        Read(first, changed(first, "second.osm", 'lat="50', 'lat="51'))


@pytest.mark.parametrize(
    ("element", "change"),
    [("way", ("residential", "primary")), ("way", ("Long", "Short")), ("relation", ("no_right", "only_right"))],
)
def test_new_ways_and_relations_of_two_editors_are_not_mixed_up(street, element, change):
    first = changed(street, "first.osm", r'\b(id|ref)="', r'\1="-')
    assert_same_graph(Read(first, changed(first, "copy.osm")).graph, Read(first).graph)
    with pytest.raises(InputError, match=f"two different new {element}s"):
        Read(first, changed(first, "second.osm", *change))


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("way/2", ('(<way id="2".*)residential', r"\1primary")),
        ("way/1", ("Long", "Short")),
        ("relation/1", ("no_right", "only_right")),
        ("node/69", ('(id="69" version="1") lat="50.0', r'\1 lat="50.1')),
    ],
)
def test_of_copies_that_differ_within_one_version_the_first_counts_and_is_reported(street, name, change):
    other = changed(street, "other.osm", *change)
    for files in (street, other), (other, street):
        read = Read(*files)
        assert_same_graph(read.graph, Read(files[0]).graph)
        assert read.reported("one version differ") == [name]


def test_tags_in_another_order_are_no_difference(street):
    first = changed(street, "first.osm", "</way>", '<tag k="oneway" v="no"/></way>')
    assert (
        Read(first, changed(first, "second.osm", "(<tag [^>]*>)(<tag .*/>)", r"\2\1")).findings == Read(first).findings
    )


def test_a_node_off_the_earth_counts_as_missing(street):
    read = Read(changed(street, "bad.osm", r'(id="69" version="1") lat="[^"]*"', r'\1 lat="95"'))
    assert ("CD" in read.open_edges(), read.reported("valid position")) == (True, ["node/69"])


@pytest.mark.parametrize(
    ("name", "replacements", "message"),
    [
        ("map.osh", (), "history file"),
        ("map.osm", (r'(<way id="2" version=)"1"(.*\n)', r'\1"1"\2\1"2"\2'), "history file"),
        ("map.osc", (), "change file"),
        ("map.osm", ("<osm (.*)", r"<osmChange \1<modify>", "</osm>", "</modify></osmChange>"), "change file"),
        ("map.osm", ("residential", "footway"), "no roads"),
        ("map.osm", ("<node.*\n", ""), "nodes of its ways are missing"),
        ("map.osm", ("</osm>", ""), "damaged or cut short"),
        ("map.osm", ('lat="50', 'lat="north'), "damaged or cut short"),
        ("map.osm", ('<nd ref="70"/>', '<nd ref="70"/>' * 100_001), "limit of 100,000 nodes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_files_are_refused_in_one_line(street, name, replacements, message):
    with pytest.raises(InputError, match=f"^.*{name}.*$") as caught:
        Read(changed(street, name, *replacements))
    assert message in str(caught.value)


def test_a_renamed_history_pbf_is_refused(street):
    renamed = convert(street, street.with_name("all.osh.pbf")).rename(street.with_name("all.osm.pbf"))
    with pytest.raises(InputError, match="history file"):
        Read(renamed)


@pytest.mark.parametrize("suffix", ["pbf", "gz", "bz2"])
def test_a_download_that_broke_off_is_refused(demo, tmp_path, suffix):
    path = convert(demo[0], tmp_path / f"map.osm.{suffix}")
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match=r"map\.osm"):
        Read(path)


def test_a_pipe_is_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="is a pipe"):
        Read(tmp_path / "pipe")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.osm"):
        Read(tmp_path / "absent.osm")
