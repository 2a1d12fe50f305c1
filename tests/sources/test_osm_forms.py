"""Positions on ways, answers of the Overpass API, a map's date, and maps that lose their roads."""

import gzip
import json
import os
import random
import re
import time
from datetime import UTC, datetime
from xml.etree import ElementTree

import numpy as np
import osmium
import pytest

from drawing import draw, restriction
from map_writers import save_csv
from mapdisc_compiler.sources.osm import overpass
from mapdisc_formats.errors import InputError
from osm_reading import Read

NAME = 'Rua 5%, "A=B" @ São\u00a0João'
WAYS = {"ABCDE": {"name": NAME}, "CFG": "oneway=yes", "GHE": "highway=primary"}
REMARK = "runtime error: Query timed out"


@pytest.fixture
def town(tmp_path):
    path = tmp_path / "town.osm"
    draw(
        path,
        "A-B-C-D-E\n    F\n    G-H",
        WAYS,
        {"B": "barrier=gate"},
        [restriction("no_right_turn", "ABCDE", "C", "CFG")],
    )
    return path


def elements_of(path, geometry=False):
    """As Overpass prints them. With `out geom`, only nodes with tags come by themselves."""
    root, elements = ElementTree.parse(path).getroot(), []
    at = {node.get("id"): {key: float(node.get(key)) for key in ("lat", "lon")} for node in root.iter("node")}
    lines = {way.get("id"): [nd.get("ref") for nd in way.iter("nd")] for way in root.iter("way")}
    for item in root:
        number, tags = item.get("id"), {tag.get("k"): tag.get("v") for tag in item.iter("tag")}
        element = {"type": item.tag, "id": int(number), "tags": tags}
        if item.tag == "node":
            element |= at[number]
        elif item.tag == "way":
            element["nodes"] = list(map(int, lines[number]))
            element |= {"geometry": [at[node] for node in lines[number]]} if geometry else {}
        for member in item.iter("member"):
            kind, ref = member.get("type"), member.get("ref")
            points = at[ref] if kind == "node" else {"geometry": [at[node] for node in lines[ref]]}
            element.setdefault("members", []).append({**member.attrib, "ref": int(ref), **(points if geometry else {})})
        elements += [element] * (item.tag != "node" or bool(tags) or not geometry)
    return elements


def as_json(elements, **more):
    head = {"version": 0.6, "osm3s": {"timestamp_osm_base": "2025-07-02T10:17:26Z"}}
    return json.dumps({**head, "elements": elements, **more}, indent=1, ensure_ascii=False)


def as_xml(elements, **more):
    def add(parent, name, element):
        plain = {key: str(value) for key, value in element.items() if not isinstance(value, dict | list)}
        item = ElementTree.SubElement(parent, name, plain)
        points = element.get("geometry") or [{}] * len(element.get("nodes", ()))
        for index, point in enumerate(points):
            add(item, "nd", {**({"ref": element["nodes"][index]} if "nodes" in element else {}), **(point or {})})
        for member in element.get("members", ()):
            add(item, "member", member)
        for key, value in element.get("tags", {}).items():
            add(item, "tag", {"k": key, "v": value})
        if name == "way":
            add(item, "center", {"lat": 1, "lon": 1})

    root = ElementTree.Element("osm", version="0.6", generator="Overpass API 0.7")
    add(root, "meta", {"osm_base": "2025-07-02T10:17:26Z"})
    for element in elements:
        add(root, element["type"], element)
    for name, text in more.items():
        ElementTree.SubElement(root, name).text = text
    return ElementTree.tostring(root, "unicode")


def saved(folder, text, encoding="utf-8"):
    (folder / "answer").write_text(text, encoding)
    return folder / "answer"


def facts(read):
    graph = read.graph
    columns = graph.lat, graph.lon, graph.node_id, graph.shape_lat, graph.shape_node_id, graph.duration, graph.way_id
    return [column.tolist() for column in columns], graph.bans, graph.signs


@pytest.mark.parametrize("form", ["pbf", "osm", "opl"])
def test_positions_on_ways_give_the_whole_map(town, form):
    target = town.with_name(f"located.{form}")
    with osmium.SimpleWriter(osmium.io.File(str(target), f"{form},locations_on_ways=true")) as writer:
        for item in osmium.FileProcessor(town).with_locations():
            if item.tags:
                writer.add(item)
    read = Read(target)
    assert facts(read) == facts(Read(town)) and not read.reported("missing")


@pytest.mark.parametrize("geometry", [False, True])
@pytest.mark.parametrize("write", [as_json, as_xml])
def test_an_overpass_answer_gives_the_same_map(town, write, geometry):
    elements = [{**element, "version": 3} for element in elements_of(town, geometry)]
    skeletons = [{key: node[key] for key in ("type", "id", "lat", "lon")} for node in elements if "lat" in node]
    others = [{"type": "area", "id": 1, "tags": {"highway": "primary"}}, {"type": "count", "id": 0}]
    read = Read(saved(town.parent, write([*skeletons, *others, *elements[::-1], *skeletons])))
    assert facts(read) == facts(Read(town)) and read.findings == Read(town).findings
    assert NAME.split()[0] in read.graph.signs[read.graph.sign[0]].name
    assert read.graph.origin.date == datetime(2025, 7, 2, 10, 17, 26, tzinfo=UTC)


@pytest.mark.parametrize("write", [as_json, as_xml])
def test_a_deleted_way_of_an_answer_is_left_out(town, write):
    elements = [{**each, "visible": "false"} if each["id"] == 3 else each for each in elements_of(town)]
    read = Read(saved(town.parent, write(elements)))
    assert read.reported("deleted") == ["way/3"] and 3 not in read.graph.way_id


def test_a_copy_without_a_version_makes_no_history_file(town):
    text = re.sub(r'(<node id="65") version="1"(.*)', r"\g<0>\1\2", town.read_text())
    assert facts(Read(saved(town.parent, text))) == facts(Read(town))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gzip"])
def test_json_as_windows_saves_it_and_in_many_chunks(town, encoding, monkeypatch):
    monkeypatch.setattr(overpass, "_CHUNK", 7)
    path = saved(town.parent, as_json(elements_of(town)).replace("\n", "\r\n"), encoding.replace("gzip", "utf-8"))
    if encoding == "gzip":
        path.write_bytes(gzip.compress(path.read_bytes()))
    assert facts(Read(path)) == facts(Read(town))


@pytest.mark.parametrize("write", [as_json, as_xml])
def test_points_without_ids_are_joined_by_position_and_a_gap_is_not_bridged(town, write):
    ways = [element for element in elements_of(town, True) if element.pop("nodes", None)]
    read, whole = Read(saved(town.parent, write(ways))), Read(town).graph
    assert len(read.graph.lat) == 3 + 1 and abs(int(read.graph.length.sum()) - int(whole.length.sum())) <= 2
    assert read.reported("without the ids") == ["way/1", "way/2", "way/3"]
    ways[0]["geometry"][3] = None  # outside the box of `out geom(box)`
    assert int(whole.length.sum()) - int(Read(saved(town.parent, write(ways))).graph.length.sum()) == pytest.approx(
        2000, abs=5
    )


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda elements: as_json(elements, remark=REMARK), "Query timed out"),
        (lambda elements: as_xml(elements, remark=REMARK), "Query timed out"),
        (lambda elements: as_json(elements)[:-300], r"cut short: line \d+"),
        (lambda elements: as_xml(elements)[:-300], "cut short"),
        (lambda elements: 2 * as_json(elements), "more text follows"),
        (lambda elements: as_json([{"type": "way"}]), "element 1 has no 'id'"),
        (lambda elements: as_json([elements[0], {"type": "way", "id": 1, "nodes": [1.5]}]), "element 2 is no valid"),
        (lambda elements: as_json([{**elements[0], "version": version} for version in (1, 2)]), "several versions"),
        (lambda elements: as_json([element for element in elements if "lat" not in element]), "nodes.*missing"),
        (lambda elements: as_json([]), "no roads"),
        (lambda elements: '{"elements": [' + "[" * 9 + "]" * 9 + "]}", "nested past the limit of 8"),
        (lambda elements: '{"elements": [' + "[" * 100_000, "nested"),
        (lambda elements: '<osm generator="Overpass">' + "<way>" * 100_000, "nested past the limit of 8"),
        (lambda elements: '<osm generator="Overpass"><action type="create"/></osm>', "list of changes"),
    ],
)
def test_a_bad_answer_is_refused_in_one_line(town, write, cause):
    with pytest.raises(InputError, match=f"^[^\n]*{cause}[^\n]*$"):
        Read(saved(town.parent, write(elements_of(town))))


@pytest.mark.parametrize(("limit", "cause"), [("MAX_OBJECTS", "5 objects"), ("MAX_ELEMENT_CHARACTERS", "an element")])
@pytest.mark.parametrize("write", [as_json, as_xml])
def test_the_limits_of_an_answer(town, write, limit, cause, monkeypatch):
    monkeypatch.setattr(overpass, limit, 5)
    monkeypatch.setattr(overpass, "_CHUNK", 7)
    with pytest.raises(InputError, match=cause):
        Read(saved(town.parent, write(elements_of(town))))


@pytest.mark.parametrize("write", [as_json, as_xml])
def test_a_mangled_answer_gives_a_map_or_one_line(town, write):
    words = re.findall(r"[\w.]+|\W", write(elements_of(town, True)))
    splinters = [
        *'{}[]<>",:-',
        "null",
        "true",
        "NaN",
        "1e999",
        "9" * 30,
        "\\ud800",
        "\\u0000",
        "[]",
        "{}",
        "",
        "x" * 2000,
    ]
    deadline, seed, outcomes = time.monotonic() + float(os.environ.get("MAPDISC_FUZZ_SECONDS", 0)), 0, set()
    while (seed := seed + 1) < 80 or time.monotonic() < deadline:
        rng, mangled = random.Random(seed), words.copy()
        for at in rng.sample([at for at, word in enumerate(words) if word.isalnum() or rng.random() < 0.1], 2):
            mangled[at] = rng.choice(rng.choice([splinters, words]))
        try:
            outcomes.add(bool(Read(saved(town.parent, "".join(mangled))).graph.length.all()))
        except InputError as error:
            outcomes.add(str(error).isprintable() and "refused")
    assert outcomes == {True, "refused"}


def test_the_date_is_the_headers_or_else_the_newest_objects(town):
    assert Read(town).graph.origin.date is None
    text = town.read_text().replace('<way id="1"', '<way timestamp="2019-05-01T00:00:00Z" id="1"')
    text = text.replace('<node id="65"', '<node timestamp="2020-02-03T04:05:06Z" id="65"')
    assert Read(saved(town.parent, text)).graph.origin.date == datetime(2020, 2, 3, 4, 5, 6, tzinfo=UTC)
    header, target = osmium.io.Header(), town.with_name("dated.pbf")
    header.set("osmosis_replication_timestamp", "2021-01-01T00:00:00Z")
    with osmium.SimpleWriter(target, header=header) as writer:
        osmium.apply(osmium.io.FileBuffer(text.encode(), "osm"), writer)
    assert Read(target).graph.origin.date == datetime(2021, 1, 1, tzinfo=UTC)


def grid(folder, node=lambda row, column: True, highway="residential", span=3):
    """Streets of 31 by 31 points, cut into ways of `span` steps. `node` says which points the file has."""
    lines = [
        f"n{100 * r + c + 1} x{8 + c / 1e3} y{50 + r / 1e3 if node(r, c) is True else 95}"
        for r in range(31)
        for c in range(31)
        if node(r, c)
    ]
    for street in range(0, 31, 3):
        for start in range(0, 30, span):
            steps = range(start, start + span + 1)
            for points in ([(street, step) for step in steps], [(step, street) for step in steps]):
                nodes = ",".join(f"n{100 * r + c + 1}" for r, c in points)
                lines.append(f"w{len(lines)} Thighway={highway if street else 'primary'} N{nodes}")
    (folder / "grid.opl").write_text("\n".join(lines) + "\n")
    return folder / "grid.opl"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            {"node": lambda row, column: row < 6},
            r"\d+ of its 220 roads would be lost.* nodes of their ways are missing",
        ),
        ({"node": lambda row, column: bool(row % 3 or column % 3), "span": 30}, "join no network: the nodes of their"),
        ({"node": lambda row, column: row < 6 or "off the globe"}, "no valid position"),
        ({"highway": "Strasse"}, "200 of its 220 roads.*Strasse.*no known value"),
    ],
)
def test_a_map_that_loses_most_of_its_roads_is_refused_with_the_cause(tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        Read(grid(tmp_path, **change))


def test_a_clipped_extract_and_one_of_mostly_footways_are_fine(tmp_path):
    clipped = Read(grid(tmp_path, lambda row, column: row < 19 and column < 19, span=30))
    assert len(clipped.reported("missing nodes")) == 14 and len(np.unique(clipped.graph.way_id)) == 14
    assert len(np.unique(Read(grid(tmp_path, highway="footway")).graph.way_id)) == 20


def test_links_without_lines_or_that_never_meet_are_refused(tmp_path):
    lines = [[(8 + step / 100, 50), (8 + (step + 0.9) / 100, 50)] for step in range(60)]
    rows = [{"id": number} for number in range(60)]
    with pytest.raises(InputError, match="60 of its 60 roads join no network: they do not share"):
        Read(save_csv(tmp_path / "links.csv", rows, lines))
    rows = [{**row, "wkt": "" if row["id"] else "LINESTRING (8 50, 8.1 50)"} for row in rows]
    with pytest.raises(InputError, match=r"59 of its 60 roads would be lost, such as .*links.csv:3: .* no line"):
        Read(save_csv(tmp_path / "links.csv", rows))
