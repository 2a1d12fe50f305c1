import json
import re
import shutil
import subprocess
import xml.etree.ElementTree as ElementTree

import gpxpy
import pytest

from mapdisc.outputs.geojson import geometry
from mapdisc.outputs.wording import distance_words, duration_words
from mapdisc_formats.files.escaping import cell_text, json_text, plain, xml_text

ACTIVE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e]")
# The order that GPX 1.1's schema gives to the children of each element that we write.
GPX_ORDER = {
    "gpx": "metadata (rte )*(trk )*",
    "metadata": "(desc )?",
    "rte": "name desc (rtept )+",
    "rtept": "(time )?name desc type ",
    "trk": "name desc trkseg ",
    "trkseg": "(trkpt )+",
}


@pytest.fixture(scope="module")
def two_ways(drawn):
    drawing = """
          B------------------C
        A-D                  E-F
          |                  |
          G------------------H
    """
    disc, at = drawn(drawing, {"AD": "", "DBCE": "name=North", "DGHE": "name=South", "EF": ""})
    return disc, at["A"], at["F"]


def test_geojson_has_the_longitude_first(cli, demo):
    route = json.loads(cli("route", *demo, "--format", "json").out)
    collection = json.loads(cli("route", *demo, "--format", "geojson").out)
    assert collection["type"] == "FeatureCollection" and collection["attribution"] == route["attribution"]
    (feature,) = collection["features"]
    assert feature["type"] == "Feature"
    assert feature["geometry"] == {"type": "LineString", "coordinates": [p[::-1] for p in route["coordinates"]]}
    assert feature["properties"]["duration"] == route["duration"]
    assert feature["properties"]["steps"][0]["location"] == feature["geometry"]["coordinates"][0]


@pytest.mark.parametrize(
    ("points", "lines"),
    [
        ([(0, 179), (4, -177)], [[(179, 0), (180, 1)], [(-180, 1), (-177, 4)]]),
        ([(4, -177), (0, 179)], [[(-177, 4), (-180, 1)], [(180, 1), (179, 0)]]),
        ([(0, 179), (1, 180), (2, -179)], [[(179, 0), (180, 1)], [(-180, 1), (-179, 2)]]),
        ([(0, 179), (1, -180), (2, -179)], [[(179, 0), (180, 1)], [(-180, 1), (-179, 2)]]),
        ([(0, 179), (1, -180), (2, 179)], [[(179, 0), (180, 1), (179, 2)]]),
        ([(0, 180), (1, -179)], [[(-180, 0), (-179, 1)]]),
        ([(1, 2), (1, 2)], [[(2, 1), (2, 1)]]),
    ],
)
def test_geojson_is_cut_at_the_antimeridian(points, lines):
    kind, coordinates = ("MultiLineString", lines) if len(lines) > 1 else ("LineString", lines[0])
    assert geometry(points) == {"type": kind, "coordinates": coordinates}


def test_a_route_over_the_antimeridian(cli, drawn, tmp_path):
    disc, at = drawn("A----B----C", ["ABC"], origin=(-16.8, 179.998))
    out = cli("route", disc, at["A"], at["C"], "--format", "geojson", "--plot", tmp_path / "route.png").out
    west, east = json.loads(out)["features"][0]["geometry"]["coordinates"]
    assert (west[-1], east[0]) == ([180, -16.8], [-180, -16.8])


def test_gpx_follows_its_schema_and_has_steps_and_geometry(cli, demo):
    trip = *demo, "--depart", "2026-03-02T08:00"
    route, out = json.loads(cli("route", *trip, "--format", "json").out), cli("route", *trip, "--format", "gpx").out
    root = ElementTree.fromstring(out)
    assert root.tag == "{http://www.topografix.com/GPX/1/1}gpx" and root.get("version") == "1.1" and root.get("creator")
    for element in root.iter():
        children = "".join(child.tag.partition("}")[2] + " " for child in element)
        assert re.fullmatch(GPX_ORDER.get(element.tag.partition("}")[2], ""), children)
    gpx = gpxpy.parse(out)
    assert [[p.latitude, p.longitude] for p in gpx.tracks[0].segments[0].points] == route["coordinates"]
    assert [point.description for point in gpx.routes[0].points] == [step["instruction"] for step in route["steps"]]
    assert gpx.routes[0].points[0].time.isoformat() == "2026-03-02T07:00:00+00:00"
    assert gpx.description == route["attribution"]


def test_gpx_has_no_exponent_near_zero(cli, drawn):
    disc, at = drawn("A---B", ["AB"], origin=(0.00001, 0.00002))
    assert 'lat="0.000010" lon="0.000020"' in cli("route", disc, at["A"], at["B"], "--format", "gpx").out


@pytest.mark.skipif(not shutil.which("gpsbabel"), reason="gpsbabel is not installed")
def test_gpsbabel_reads_our_gpx(cli, hostile):
    gpx = cli("route", *hostile, "--format", "gpx").out
    for kind, tag in ("-t", "<trkpt"), ("-r", "<rtept"):
        command = ["gpsbabel", kind, "-i", "gpx", "-f", "-", "-o", "gpx", "-F", "-"]
        converted = subprocess.run(command, input=gpx, capture_output=True, encoding="utf-8", check=True)
        assert converted.stdout.count(tag) == gpx.count(tag) >= 5


def test_every_format_has_the_alternatives(cli, two_ways):
    text, printed, geojson, gpx = (
        cli("route", *two_ways, "--alternatives", 3, "--format", format)
        for format in ("text", "json", "geojson", "gpx")
    )
    assert re.search(r"(?s)Route: .*North.*Alternative 1: .*South", text.out) and "Only 2 of 3" in text.err
    best = json.loads(printed.out)
    costs = [route["cost"] for route in (best, *best["alternatives"])]
    assert len(costs) == 2 and costs[0] < costs[1]
    assert [feature["properties"]["cost"] for feature in json.loads(geojson.out)["features"]] == costs
    parsed = gpxpy.parse(gpx.out)
    assert [each.name for each in parsed.routes + parsed.tracks] == ["Route", "Alternative 1"] * 2


def test_hostile_road_names_stay_text(cli, hostile):
    outs = {format: cli("route", *hostile, "--format", format).out for format in ("text", "json", "geojson", "gpx")}
    for out in outs.values():
        assert "teerts" in out and "通り" in out and not ACTIVE.search(out)
    assert not re.search("^Two", outs["text"], re.M)
    assert json.loads(outs["json"])["steps"][0]["name"] == "<script>alert(1)</script>"
    assert gpxpy.parse(outs["gpx"]).routes[0].points[0].name == "<script>alert(1)</script>"


def test_a_hostile_file_name_stays_text_in_an_error(cli):
    assert r"a\x1b[2J\nb\u202e\udcff" in cli("info", "a\x1b[2J\nb\u202e\udcff").failure(2)


def test_a_terminal_without_the_letters_gets_them_spelled_and_a_file_gets_utf8(process, hostile):
    ascii_only = "sys.stdout.reconfigure(encoding='ascii')"
    assert r"\u901a" in process("route", *hostile, before=ascii_only).out
    assert "通り" in process("route", *hostile, "--format", "gpx", before=ascii_only).out


def test_every_character_survives_or_is_spelled_out():
    everything = "".join(map(chr, range(0x10100)))
    assert ElementTree.fromstring(f'<a b="{xml_text(everything)}"/>').get("b") == plain(everything)
    assert len(plain(everything).splitlines()) == 1 and not ACTIVE.search(plain(everything))
    whole = re.sub("[\ud800-\udfff]", "", everything)
    assert json.loads(json_text(whole)) == whole and not ACTIVE.search(json_text(whole))
    assert plain("می\u200cرود \u200fמלך") == "می\u200cرود \u200fמלך"


@pytest.mark.parametrize("formula", ["=1+1", "+1+1", "-1+A1", "@SUM(A1)", " =1", "\t=1", "\n=1", "\uff1d1"])
def test_a_formula_is_marked_as_text(formula):
    assert cell_text(formula) == "'" + formula


@pytest.mark.parametrize("text", ["-8.611", "-8,611", "+5", "-1e-3", "a=b", "two\nlines", ""])
def test_numbers_and_other_cells_stay(text):
    assert cell_text(text) == text


def test_rounding_carries_into_the_next_unit():
    assert [*map(duration_words, (59, 59.6, 3590, 7500))] == ["59 s", "1 min", "1 h 00 min", "2 h 05 min"]
    assert [*map(distance_words, (999, 999.7))] == ["999 m", "1.0 km"]
