"""A text or a Place wherever a point is taken, and the command `find`."""

import csv
import io
import json
from pathlib import Path

import pytest

import mapdisc
from county import compile_county
from drawing import draw
from mapdisc.cli import run
from mapdisc_compiler import compile


@pytest.fixture
def command(county, capsys):
    def call(name, *arguments):
        status = run([name, str(county[0]), *map(str, arguments)])
        return status, *capsys.readouterr()

    return call


def test_a_route_says_what_its_texts_were_taken_for(disc, at):
    route = disc.route("high st 7", "{},{}".format(*at["A"]), via=[disc.find("adler")[0]])
    assert [stop.place and stop.place.name for stop in route.stops] == ["High Street 7", "Adler", None]
    assert [stop.given for stop in route.stops] == [at["c"], at["f"], at["A"]]
    assert route.notices[0] == "'high st 7' is taken for High Street 7, Easton."
    assert "no number 99" in disc.route("High Street 99, Easton", at["A"]).notices[0]
    assert disc.matrix(["high st 7"], ["Farley"]).durations == [[disc.route(at["c"], at["V"]).duration]]
    assert disc.trip("Weston", "Easton").route.stops[1].place.kind == "town"


def test_a_place_is_reached_from_its_own_street_or_entrance(disc, at):
    def end(place):
        return disc.route(at["H"], place).coordinates[-1]

    assert end(at["i"]) == pytest.approx((at["B"][0], at["i"][1]), abs=2e-6)
    assert end("350 5th Ave") == pytest.approx((at["J"][0], at["i"][1]), abs=2e-6)
    assert end("Glass Museum") == end(at["l"]) != end(disc.find("Glass Museum")[0].point)
    assert disc.find("County Field")[0].entrance == at["s"]


def test_a_kind_is_the_one_nearest_to_the_stop_before(disc, at):
    assert disc.route(at["H"], at["A"], via=["fuel"]).stops[1].given == at["g"]
    assert disc.route("fuel", "Weston").stops[0].given == at["j"]


@pytest.mark.parametrize("text", ["High Street", "esso"])
def test_equal_fits_far_apart_are_listed(disc, command, text):
    with pytest.raises(mapdisc.AmbiguousPlace) as caught:
        disc.route(text, "Farley")
    status, out, err = command("route", text, "Farley")
    assert (status, out, len(caught.value.places)) == (2, "", 2)
    for place in caught.value.places:
        assert place.label in err
        assert disc.route(place.label, "Farley").stops[0].given == place.point


def test_words_are_ignored_only_where_a_town_would_stand(disc):
    assert "Found without 'Atlantis'" in disc.route("Market Walk, Atlantis", "Farley").notices[0]
    assert "lies near Easton" in disc.route("Market Walk, Easton", "Farley").notices[0]
    with pytest.raises(mapdisc.NoPlace, match="the closest is Market Walk"):
        disc.route("Market Walk Extension", "Farley")


def test_the_commands_take_texts(command, tmp_path, at):
    status, out, _ = command("route", "Weston", "CFX")
    assert status == 0 and "'CFX' is taken for County Field (CFX), Farley." in out
    assert json.loads(command("route", "Weston", "Farley", "--format", "json")[1])["stops"][1]["place"] == "Farley"
    assert "taken for Adler, Weston." in command("reach", "adler", "--minutes", 1)[2]
    assert command("route", "Weston", "xyzzy") == (1, "", "mapdisc: no place on this map fits 'xyzzy'\n")
    points = "".join('<trkpt lat="{}" lon="{}"/>'.format(*at[letter]) for letter in "AB")
    (tmp_path / "t.gpx").write_text(f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>")
    assert "'adler' is taken for Adler, Weston." in command("drive", tmp_path / "t.gpx", "--to", "adler")[2]


def test_day_takes_texts(tmp_path, capsys):
    path, ways = (
        tmp_path / "map.disc",
        {"AB": "name=Weston", "BC": "highway=motorway, maxspeed=120", "CD": "name=Adler"},
    )
    draw(tmp_path / "map.osm", "A-B----C-D", ways, metres=500)
    compile(tmp_path / "map.osm", path, profiles="typical")
    assert run(["day", str(path), "Weston", "adler", "--every", "720"]) == 0
    assert capsys.readouterr().err.count("'adler' is taken for Adler.") == 1


def test_a_table_may_have_texts(command, tmp_path):
    (tmp_path / "t.csv").write_text(
        'From,To address\nWeston,"=1+1"\nxyzzy,Farley\nHigh Street,Farley\n"50,8.01",adler\n'
    )
    status, out, _ = command("batch", tmp_path / "t.csv")
    rows = list(csv.DictReader(io.StringIO(out)))
    assert (status, [row["status"] for row in rows]) == (0, ["ok", "no place", "ambiguous", "ok"])
    assert "is taken for =1+1, Farley" in rows[0]["notices"] and "High Street, Easton" in rows[2]["error"]
    assert not any(cell.startswith("=") for row in rows for cell in row.values())


def test_find_prints_each_format(command, at):
    lat, lon = at["a"]
    assert command("find", "12", "high", "st", "--limit", 1)[1].startswith(f"{lat},{lon}  address  High Street 12, ")
    (found,) = json.loads(command("find", "fuel", "--near", "Farley", "--limit", 1, "--format", "json")[1])
    assert (found["name"], found["kind"], tuple(found["point"])) == ("Esso", "fuel", at["g"])
    (feature,) = json.loads(command("find", f"{lat},{lon}", "--format", "geojson")[1])["features"]
    assert (feature["geometry"]["coordinates"], feature["properties"]["number"]) == ([lon, lat], "12")
    assert command("find", "fuel", "--along", "Easton", "--along", "Farley")[1].count("Esso") == 1
    assert command("find", "xyzzy")[0] == 1 and command("find", "x" * 256)[0] == 2


def test_names_from_a_table_are_found_and_stay_text(tmp_path, capsys):
    line = {"type": "LineString", "coordinates": [[8, 50], [8.01, 50]]}
    feature = {"type": "Feature", "geometry": line, "properties": {"id": 1, "name": "Bell\x1b[2J\x1fRoad"}}
    (tmp_path / "links.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    compile(tmp_path / "links.geojson", tmp_path / "links.disc")
    assert run(["find", str(tmp_path / "links.disc"), "bell rd"]) == 0
    out = capsys.readouterr().out
    assert "Bell" in out and "\x1b" not in out


def test_a_map_without_names_finds_nothing(tmp_path):
    at = draw(tmp_path / "map.osm", "A--B", ["AB"])
    compile(tmp_path / "map.osm", tmp_path / "map.disc")
    with mapdisc.open(tmp_path / "map.disc") as disc:
        assert disc.find("a") == disc.find("fuel") == disc.find("a & b") == []
        with pytest.raises(mapdisc.NoPlace):
            disc.place_at(at["A"])


def test_without_the_index_routes_read_the_same_and_texts_say_to_compile_again(county, at, tmp_path):
    path, *_ = compile_county(tmp_path, without="search")
    with mapdisc.open(path) as bare, mapdisc.open(county[0]) as full:
        assert set(full.info()["sections"]) - set(bare.info()["sections"]) == {"search"}
        routes = [disc.route(at["A"], at["H"]) for disc in (bare, full)]
        assert len({(tuple(step.name for step in route.steps), route.stats.reads) for route in routes}) == 1
    for old in path, Path(__file__).parents[1] / "data" / "format-1.disc":
        with mapdisc.open(old) as disc:
            for use in lambda: disc.find("a"), lambda: disc.place_at(at["A"]), lambda: disc.route("a", "b"):
                with pytest.raises(mapdisc.InputError, match="compile it again"):
                    use()
    with pytest.raises(mapdisc.InputError, match="cannot leave out 'roads'"):
        compile_county(tmp_path, without=["search,roads"])
