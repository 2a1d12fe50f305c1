"""Link tables of a crossing: links 1 to 4 run from its middle, node 5, to nodes 1 (north), 2, 3 and 4 (west)."""

import json
import random
import sys
from datetime import datetime

import pytest

import mapdisc
import mapdisc_compiler
from map_writers import save_csv, save_geojson, save_shapefile
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import CLOSED
from mapdisc_compiler.profiles.load import load_road_profiles
from mapdisc_formats.disc.roads import Flag, RoadClass
from mapdisc_formats.disc.schedule import Period
from mapdisc_formats.errors import InputError
from source_checks import read

LINES = [[(8.0, 50.0), end] for end in [(8.0, 50.01), (8.01, 50.0), (8.0, 49.99), (7.99, 50.0)]]
IDS = [{"id": number} for number in range(1, 5)]
MORNINGS = (Period(start=420, end=540),)
DAY = 86_400
LINE = '"LINESTRING (8 50, 8.01 50)"'


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        (path := tmp_path / name).write_text(text, encoding="utf-8")
        return path.relative_to(tmp_path)

    return write


@pytest.fixture
def crossing(tmp_path):
    return save_csv(tmp_path / "links.csv", IDS, LINES)


@pytest.mark.parametrize("save", [save_csv, save_geojson, save_shapefile])
def test_plain_columns_in_each_form(tmp_path, save):
    rows = [
        {"ID": 1, "Class": "Motorway", "oneway": "yes", "maxspeed": "50 mph", "toll": "yes.", "name": "Voila\u0300 à"},
        {"ID": 2, "Class": "primary_link", "oneway": "-1", "speed": 72.0, "max_height": "1.9"},
        {"ID": 3, "Class": "ferry", "speed": 5.0, "duration": "2 min", "colour": "red"},
        {"ID": 4, "access": "destination", "tunnel": "Y", "max_height": "4 m"},
    ]
    result = read(save(tmp_path / "links.txt", rows, LINES))
    assert result.speeds() == {1: 64, 3: 33, -3: 33, 4: 25, -4: 25}
    assert [result.flagged(flag) for flag in (Flag.TOLL, Flag.FERRY)] == [{1}, {3, -3}]
    assert result.flagged(Flag.RESTRICTED) == result.flagged(Flag.TUNNEL) == {4, -4}
    assert result.graph.signs[result.graph.sign[0]].name == "Voilà à"
    assert len(result.graph.lat) == 4
    assert result.reported("column is not read")[0].endswith("'colour'")
    low = read(save(tmp_path / "links.txt", rows, LINES), vehicle="dimensions.height = 1.5")
    assert low.speeds()[-2] == 72 and 2 not in low.speeds()


def test_a_mapping_names_columns_codes_and_units(write):
    links = write(
        "wegen.csv",
        "Wegvakken 2026\n\nWVK;SOORT;RICHT;VMAX;LIJN\n"
        "a-1;A;H;62,5;LINESTRING Z (8 50 1, 8.01 50 1)\n"
        "b-2;x;;999;multilinestring((8.01 50,8.02 50),(8.02 50,8.03 50))\n",
    )
    turns = write("verboden.csv", "VAN;NAAR\na-1;b-2\n")
    mapping = """
        attribution = "Rijk"
        [links]
        id = "WVK"
        geometry = "LIJN"
        class = { column = "SOORT", values = { A = "motorway" }, default = "residential" }
        direction = { column = "RICHT", values = { H = "forward" } }
        speed = { column = "VMAX", values = { 999 = "" }, unit = "mph" }
        toll = { default = "yes" }
        [manoeuvres]
        from_link = "VAN"
        to_link = "NAAR"
    """
    result = read(turns, links, mapping=mapping)
    assert list(result.speeds().values()) == [101, 25, 25]
    assert len(result.flagged(Flag.TOLL)) == 3
    assert [ban.edges for ban in result.graph.bans] == [(0, 2)]
    assert (result.graph.attribution, result.found) == ("Rijk", {})


def test_links_meet_by_node_ids_or_else_by_position_and_level(tmp_path):
    levels = [{"from_level": level} for level in (0, 1, 0, 1)]
    assert len(read(save_csv(tmp_path / "a.csv", levels, LINES)).graph.lat) == 6
    nodes = [{"from_node": 5, "to_node": node} for node in (1, 2, 3, 1)]
    result = read(save_csv(tmp_path / "b.csv", nodes, LINES))
    assert result.graph.node_id.tolist() == [5, 1, 2, 3]
    assert result.reported("away from its junction") == [f"{tmp_path}/b.csv:5"]


def test_odd_rows_are_reported(write):
    rows = [
        '1,"LINESTRING (8 50, 8.01 50, 8.02 50)"',
        '1,"LINESTRING (8 50, 8.01 50, 8.02 50)"',
        '2,"LINESTRING (8.01 50, 8.01 50.01)"',
        "3,LINESTRING EMPTY",
        '4,"MULTILINESTRING ((9 50, 9.1 50), (9.2 50, 9.3 50))"',
    ]
    result = read(write("a.csv", "\n".join(["id,wkt", *rows])))
    assert result.graph.way_id.tolist() == [1, 2, 4, 4]
    causes = ("twice", "not joined", "no line", "gaps")
    assert [result.reported(cause) for cause in causes] == [["a.csv:3"], ["link/2"], ["a.csv:5"], ["a.csv:6"]]


def test_manoeuvres_and_closures(write, crossing):
    turns = write(
        "turns.csv",
        "from_link,via_links,to_link,kind,when,end\n"
        "1,,3,only_straight_on,,\n2,,2,,07:00-09:00,from\n3,4 4,2,prohibited,[(h7){h2}],\n"
        "4,,1,no_left_turn,at full moon,\n4,,9,,,\n4,,2,,,to\n",
    )
    closures = write("closures.csv", "id,closed,when\n2,forward,07:00-09:00\n77,both,\n")
    result = read(crossing, turns, closures)
    always = dict.fromkeys([(-1, 1), (-1, 2), (-1, 4), (-4, 1)])
    assert result.bans() == always | {(-2, 2): MORNINGS, (-3, 4, -4, 2): MORNINGS}
    assert result.rules() == {(2, CLOSED): MORNINGS}
    assert sorted(result.found.values()) == [["closures.csv:3"], ["turns.csv:5"], ["turns.csv:6"], ["turns.csv:7"]]


def profile_of(result, name):
    profiles = load_road_profiles(result.graph, None, None, Findings())
    number = profiles.of_edge[result.edges()[name]]
    if number < 0:
        return None
    profile = profiles.profiles[number]
    return profile.relative, dict(zip(profile.seconds.tolist(), profile.values.tolist(), strict=True))


def table(columns, *rows):
    return [dict(zip(columns.split(), row, strict=True)) for row in rows]


@pytest.mark.parametrize("mapping", [None, "multinet"])
def test_multinet(tmp_path, mapping):
    big = 528_000_000_000_000
    nw = table(
        "ID FEATTYP F_JNCTID T_JNCTID FRC FOW ONEWAY KPH MINUTES FT TOLLRD PRIVATERD",
        (1, 4110, big, 1, 0, 10, "FT", 90, 0.7, 0, "B", 0),
        (2, 4110, big, 2, 4, 3, "N", 50, 0.9, 0, "", 0),
        (3, 4130, big, 3, 3, 3, "", 10, 2.0, 1, "", 0),
        (4, 4110, big, 4, 7, 3, "", 20, 2.1, 0, "", 2),
        (5, 4165, big, 1, -1, -1, "", 0, 0.0, 0, "", 0),
    )
    days = " ".join(f"PROFILE_{day}" for day in range(1, 8))
    tables = {
        "mn": table("ID FEATTYP JNCTID", (71, 2103, big), (72, 2101, big), (73, 9401, big), (74, 2103, big)),
        "mp": table(
            "ID SEQNR TRPELID", (71, 2, 1), (71, 1, 4), (72, 1, 3), (72, 2, 4), (73, 1, 2), (74, 1, 4), (74, 2, 3)
        ),
        "rs": table(
            "ID SEQNR FEATTYP RESTRTYP DIR_POS VT",
            *[(2, 1, 4110, "DF", 3, 0), (2, 2, 4110, "DF", 2, 11), (4, 1, 4110, "DF", 1, 17)],
            *[(72, 1, 2101, "8I", 1, 0), (74, 1, 2103, "8I", 1, 17)],
        ),
        "td": table("ID SEQNR TIMEDOM", (2, 2, "[(h7){h2}]"), (72, 1, "[(h7){h2}]")),
        "hspr": table("PROFILE_ID TIME_SLOT REL_SP", (8, 0, 100.0), (8, 28800, 40.0)),
        "hsnp": table(f"NETWORK_ID VAL_DIR SPFREEFLOW {days}", (1, 2, 110, 8, *[0] * 6), (9, 3, 50, *[8] * 7)),
        "jc": table("ID JNCTTYP", (big, 0)),
    }
    save_shapefile(tmp_path / "nw", nw, [*LINES, LINES[0]])
    for name, rows in tables.items():
        save_shapefile(tmp_path / name, rows)
    result = read(*sorted(tmp_path.iterdir()), mapping=mapping)
    assert result.speeds() == {1: 110, 2: 50, 3: 33, -3: 33, 4: 20, -4: 20}
    assert result.flagged(Flag.TOLL) == result.flagged(Flag.LINK) == result.flagged(Flag.MOTORWAY) == {1}
    assert result.flagged(Flag.RESTRICTED) == {4, -4}
    assert result.bans() == {(-4, 1): None, (-3, 4): MORNINGS}
    assert result.rules() == {(2, CLOSED): MORNINGS}
    relative, samples = profile_of(result, 1)
    assert relative and {second: value for second, value in samples.items() if value != 100} == {6 * DAY + 28800: 40}
    assert profile_of(result, 2) is None
    assert result.reported("no kind") == [str(tmp_path / "jc.dbf")]
    assert result.reported("matches no open link") == [f"{tmp_path}/hsnp.dbf record 2"]


def test_navstreets(tmp_path, write):
    streets = table(
        "LINK_ID REF_IN_ID NREF_IN_ID DIR_TRAVEL FUNC_CLASS CONTRACC SPEED_CAT FR_SPD_LIM TO_SPD_LIM AR_AUTO AR_TRUCKS",
        (1, 5, 1, "F", "1", "Y", "2", 50, 0, "Y", "Y"),
        (2, 5, 2, "B", "3", "N", "6", 999, 25, "Y", "N"),
        (3, 5, 3, "T", "5", "N", "7", 0, 0, "Y", "Y"),
        (4, 5, 4, "B", "5", "N", "7", 0, 0, "Y", "Y"),
    )
    cdms = table(
        "LINK_ID COND_ID COND_TYPE END_OF_LK AR_AUTO AR_TRUCKS",
        *[(2, 71, 7, "R", "Y", "Y"), (3, 72, 7, "R", "N", "Y"), (4, 73, 3, "", "Y", "Y"), (1, 74, 16, "N", "Y", "Y")],
    )
    files = [
        save_shapefile(tmp_path / "Streets", streets, LINES),
        save_shapefile(tmp_path / "Cdms", cdms),
        save_shapefile(tmp_path / "Rdms", table("LINK_ID COND_ID SEQ_NUMBER MAN_LINKID", (2, 71, 1, 1), (3, 72, 1, 1))),
        write("dictionary.csv", "PATTERN_ID,H00_00,H07_45\n1,50,25\n2,50,50\n"),
        write("reference.csv", "LINK_PVID,TRAVEL_DIRECTION,U,M,T,W,R,F,S\n2,T,2,2,2,2,1,2,2\n"),
    ]
    result = read(*files, mapping="speed_unit = 'mph'")
    assert result.speeds() == {1: 64, 2: 40, -2: 32, -3: 24}
    assert result.graph.road_class.tolist() == [RoadClass.MOTORWAY, RoadClass.SECONDARY, RoadClass.RESIDENTIAL]
    assert result.bans() == {(-2, 1): None}
    relative, samples = profile_of(result, -2)
    assert not relative and min(samples.items(), key=lambda sample: sample[1]) == (3 * DAY + 27900, 25 * 1.609344)
    assert profile_of(result, 2) is None
    lorry = read(*files, vehicle="access = 'hgv'")
    assert (set(lorry.edges()), lorry.bans()) == ({1, -3}, {(-3, 1): None})


def test_a_supplier_s_patterns_reach_the_disc_unless_profiles_are_given(write, crossing):
    patterns = write("patterns.csv", "pattern,time,percent\njam,00:00,50\njam,23:45,50\n")
    inputs = [crossing, patterns, write("uses.csv", "link,direction,tuesday\n1,forward,jam\n")]
    own = write("profiles.csv", "profile,day,time,percent\nunclassified,Mo,00:00,80\n")

    def slowdowns(**options):
        mapdisc_compiler.compile(inputs, "map.disc", jobs=1, **options)
        with mapdisc.open("map.disc") as disc:
            times = [None, datetime(2027, 3, 1, 12), datetime(2027, 3, 2, 12)]
            free, *timed = (disc.route((50, 8), (50.01, 8), depart=depart).duration for depart in times)
        return pytest.approx([duration / free for duration in timed], rel=0.01)

    assert slowdowns() == [1, 2]
    assert slowdowns(profiles=own) == [1.25, 1.25]


def test_projected_coordinates_are_converted_or_refused_by_name(tmp_path, write, monkeypatch):
    pytest.importorskip("pyproj")
    line, crs = [(500_000, 5_538_630.7), (501_000, 5_538_630.7)], "urn:ogc:def:crs:EPSG::32632"
    named = save_geojson(tmp_path / "a.json", IDS[:1], [line], crs={"type": "name", "properties": {"name": crs}})
    bare = save_csv(tmp_path / "b.csv", IDS[:1], [line])
    extended = write("c.csv", bare.read_text().replace("LINE", "SRID=32632;LINE"))
    for graph, _ in (read(named), read(bare, mapping="crs = 'EPSG:32632'"), read(extended)):
        assert (graph.lat[0], graph.lon[0]) == (50_000_000, 9_000_000)
    with pytest.raises(InputError, match=r"b\.csv:2: the point \(500000, 5538630\.7\) .* projected"):
        read(bare)
    with pytest.raises(InputError, match="'EPSG:1' is unknown"):
        read(bare, mapping="crs = 'EPSG:1'")

    monkeypatch.setitem(sys.modules, "pyproj", None)
    shp = save_shapefile(tmp_path / "d", IDS, LINES)
    write("d.prj", 'GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984"]]')
    assert len(read(shp).graph.tail) == 4
    write("d.prj", 'PROJCS["RD_New",GEOGCS["GCS_Amersfoort"]]')
    with pytest.raises(InputError, match=r"in 'RD_New'; to convert them, install mapdisc\[projections\]"):
        read(shp)


def test_a_shapefile_s_encoding_and_deleted_records(tmp_path, write):
    shp = save_shapefile(tmp_path / "a", [{**row, "name": "Мир"} for row in IDS], LINES, encoding="cp1251")
    assert read(shp).reported("encoding")
    assert read(shp, mapping="encoding = 'cp1251'").graph.signs[1].name == "Мир"
    write("a.cpg", "ANSI 1251")
    content = bytearray((tmp_path / "a.dbf").read_bytes())
    content[content.index(b"\r", 32) + 1] = ord("*")
    (tmp_path / "a.dbf").write_bytes(content)
    graph = read(shp).graph
    assert (graph.signs[1].name, graph.way_id[0], graph.lon[graph.head[0]]) == ("Мир", 2, 8_010_000)


def test_features_may_stand_one_on_a_line(write):
    features = [{"type": "Feature", "id": 7, "geometry": {"type": "LineString", "coordinates": LINES[0]}}]
    features.append({"type": "Feature", "id": 8, "geometry": {"type": "Point", "coordinates": [8, 50]}})
    result = read(write("a.geojsonl", "\n".join(map(json.dumps, features))))
    assert (set(result.edges()), result.reported("no line")) == ({7, -7}, ["a.geojsonl feature 2"])


@pytest.mark.parametrize(
    ("files", "mapping", "message"),
    [
        ([f"id,wkt,direction\n1,{LINE},FT\n"], None, "0.csv:2: direction: 'FT' is not both.* --mapping"),
        ([f"id,wkt,speed\n1,{LINE},-5\n"], None, "0.csv:2: speed: a speed must lie between"),
        ([f"id,wkt\n1.23457E+14,{LINE}\n"], None, "0.csv:2: id: .* lost digits"),
        ([f"from,to,wkt\n1,n/a,{LINE}\n"], None, "0.csv:2: to: 'n/a' is not an id"),
        (["id,wkt\n1,POINT (8 50)\n"], None, "0.csv:2: wkt: .* not a LINESTRING"),
        (["id,wkt\n1,LINESTRING (8 50, 9 50)\n"], None, "0.csv:2: the row has 3 cells"),
        (["a,b\n1,2\n"], None, "0.csv: not a known map or table; as a table of links it lacks 'geometry'"),
        ([f"id,wkt\n1,{LINE}\n", "from_link,next\n1,1\n"], None, "1.csv: .* manoeuvres it lacks 'to_link'"),
        ([f"id,wkt\n1,{LINE}\n", "id,kind\n1,prohibited\n"], None, "1.csv: the table of these manoeuvres' links"),
        ([f"id,wkt\n1,{LINE}\n", "link,monday\n1,p\n"], None, "1.csv: the table of the speed patterns"),
        ([f"wkt,x\n{LINE}\n", "link,monday\n1,p\n", "pattern,time,percent\nq,7:00,5\n"], None, "unknown pattern 'p'"),
        ([f"id,wkt\n1,{LINE}\n", f"from_link,via_links,to_link\n1,{'1 ' * 99},1\n"], None, "more than 64 links"),
        (["from_link,to_link\n1,2\n"], None, "no table of links"),
        ([f"id,wkt\n1,{LINE}\n"], "links.speed = 'KPH'", "as a table of links it lacks 'KPH'"),
        ([f"id,wkt\n1,{LINE}\n"], "navstreets", "as a table of links it lacks 'LINK_ID'"),
        ([f"id,wkt\n1,{LINE}\n"], "links.sped = 'KPH'", "unknown key 'links.sped'; did you mean speed"),
        ([f"id,wkt\n1,{LINE}\n"], "links.speed = 3", "links.speed must be a table"),
        ([f"id,wkt\n1,{LINE}\n"], "links.access = { default = 'no', for = ['lorry'] }", "for has 'lorry', but"),
        ([f"id,wkt\n1,{LINE}\n"], "encoding = 'hex'", "unknown encoding"),
        ([f"id,wkt\n1,{LINE}\n"], "crs = ", "not valid TOML"),
        ([f"id,wkt\n1,{LINE}\n"], "tomtom", "not one of the presets"),
        (['{"type": "FeatureCollection",\n"features": [}'], None, "0.csv:2: not valid JSON"),
        (['{"roads": []}'], None, "no GeoJSON"),
        (['{"a":' * 100_000], None, "nested too deeply"),
        (["SQLite format 3\0"], None, "GeoPackage"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_bad_tables_and_mappings_are_refused(write, files, mapping, message):
    with pytest.raises(InputError, match=message):
        read(*(write(f"{number}.csv", text) for number, text in enumerate(files)), mapping=mapping)


@pytest.mark.parametrize("name", ["a.csv", "a.geojson", "a.shp", "a.dbf"])
def test_damaged_files_give_a_graph_or_a_one_line_error(tmp_path, name):
    path = tmp_path / name
    save = {".csv": save_csv, ".geojson": save_geojson}.get(path.suffix, save_shapefile)
    save(path, [{**row, "speed": 50.0} for row in IDS], LINES)
    content, refused = path.read_bytes(), 0
    for seed in range(100):
        rng = random.Random(seed)
        at = rng.randrange(len(content))
        path.write_bytes(content[:at] + (rng.randbytes(1) + content[at + 1 :]) * (seed % 4 > 0))
        try:
            assert read(path).graph.length.all()
        except InputError as error:
            assert str(error).isprintable()
            refused += 1
    assert 20 < refused < 100


def test_times_that_could_be_a_links_or_a_manoeuvres_are_refused(write, crossing):
    closures, turns = write("closed.csv", "id,closed\n1,forward\n"), write("turns.csv", "id,from,to\n1,2,3\n")
    with pytest.raises(InputError, match=r"turns\.csv:2: a link and a manoeuvre have this id"):
        read(crossing, closures, turns, write("times.csv", "id,when\n1,Mo\n"))


def test_a_row_of_times_without_times_lifts_nothing(write, crossing):
    closures, turns = write("closed.csv", "id,closed\n1,forward\n"), write("turns.csv", "id,from,to\n7,2,3\n")
    result = read(crossing, closures, turns, write("times.csv", "id,when\n1,\n7,\n"))
    assert (1 in result.edges(), result.bans()) == (False, {(-2, 3): None})
    assert result.reported("legal side") == ["times.csv:2", "times.csv:3"]


@pytest.mark.parametrize(
    ("table", "source"),
    [
        ("id,when\n7,Mo\n8,Mo\n", "extra.csv:3"),
        ("id,of_manoeuvre\n7,yes\n8,yes\n", "extra.csv:3"),
        ("pattern,time,percent\nspare,00:00,50\n", "pattern/spare"),
    ],
    ids=["times", "restrictions", "patterns"],
)
def test_rows_that_nothing_refers_to_are_reported(write, crossing, table, source):
    tables = {
        "turns": "id,from,to\n7,2,3",
        "patterns": "pattern,time,percent\njam,00:00,50",
        "uses": "link,monday\n1,jam",
    }
    inputs = [crossing, *(write(f"{name}.csv", text) for name, text in tables.items())]
    assert read(*inputs).found == {}
    assert list(read(*inputs, write("extra.csv", table)).found.values()) == [[source]]


def test_two_links_with_one_id_are_reported(write):
    links = write("links.csv", f'id,geometry\n1,{LINE}\n1,"LINESTRING (8 50, 8 50.01)"\n')
    assert read(links).reported("id of another") == ["links.csv:3"]


def test_closed_links_walkways_car_parks_and_marks(tmp_path):
    rows = [
        {"car_park": "yes", "to_mark": "turning_circle"},
        {"access": "no", "direction": "backward", "slip_road": "yes"},
        {"walkway": "yes"},
        {"from_mark": "Mini_Roundabout"},
    ]
    graph = read(save_csv(tmp_path / "links.csv", rows, LINES)).graph
    assert (graph.way_id.tolist(), list(graph.yards)) == ([1, 4], [0])
    assert (graph.closed_arms.leads_away.tolist(), graph.closed_arms.flags.tolist()) == ([False], [Flag.LINK])
    assert {int(graph.lat[at]): mark.name for at, mark in graph.marks.items()} == {
        50_000_000: "MINI_ROUNDABOUT",
        50_010_000: "TURNING_CIRCLE",
    }
