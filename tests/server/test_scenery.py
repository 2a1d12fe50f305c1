"""Scenery from the map to the vector tiles, read back with another library."""

import math
import random

import mapbox_vector_tile
import msgpack
import pytest
import shapely
from shapely.geometry import shape

import mapdisc
import mapdisc_compiler
from drawing import Relation, draw
from in_tiles import tiny_tiles
from mapdisc.engine.open_map import OpenMap
from mapdisc.scenery import tiles
from mapdisc.server.vector_tiles import vector_tile
from mapdisc_formats.disc.scenery import Kind
from serving import HOSTILE, serving

LAND = """
    a      E-------F  I---------J
       1   |   2   |  |  3 MN   |
           H-------G  |    P4O  |     T
    b                 L---------K
       A=======B=======C=======D      5
    c      R-----------S    U---V
"""
WAYS = {
    "abc": "natural=coastline",
    "EFGHE": "landuse=forest",
    "IJK": "",
    "KLI": "",
    "MNOPM": "",
    "RS": "railway=rail",
    "UV": "waterway=river",
}
LAKE = Relation([("outer", "IJK"), ("outer", "KLI"), ("inner", "MNOPM")], "type=multipolygon, natural=water")
ROAD = {"highway": "primary", "name": HOSTILE, "oneway": "yes"}


def compiled(folder, ways=WAYS, relations=(LAKE,), **options):
    ways = {name: f"{tags}, highway=no".strip(", ") for name, tags in ways.items()} | {"ABCD": ROAD}
    at = draw(folder / "map.osm", LAND, ways, {"T": "place=town, name=Tarn"}, relations, metres=300)
    return at, mapdisc_compiler.compile(folder / "map.osm", folder / "map.disc", **options)


@pytest.fixture(scope="module")
def land(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenery")
    return folder / "map.disc", compiled(folder)[0]


def tile_at(point, zoom):
    x, y = (
        (side * 2**zoom)
        for side in (point[1] / 360 + 0.5, 0.5 - math.asinh(math.tan(math.radians(point[0]))) / math.tau)
    )
    return (zoom, int(x), int(y)), shapely.Point(x % 1 * 4096, y % 1 * 4096)


def found_at(content, place):
    layers = mapbox_vector_tile.decode(content, default_options={"y_coord_down": True})
    features = [feature for layer in layers.values() for feature in layer["features"]]
    assert all(shape(feature["geometry"]).is_valid for feature in features)
    return [feature["properties"] for feature in features if shape(feature["geometry"]).distance(place) < 12]


@pytest.mark.parametrize("zoom", [10, 11, 12, 14, 16])
def test_each_kind_lies_where_it_was_drawn(land, zoom):
    path, at = land
    points = {**at, "4": [(m + o) / 2 for m, o in zip(at["N"], at["4"], strict=True)]}
    points |= {"west": (at["b"][0], at["b"][1] - 0.01), "offshore": (at["b"][0], at["b"][1] - 0.4)}
    wanted = {"west": "sea", "offshore": "sea", "2": "wood", "3": "water", "S": "railway", "V": "river", "T": "town"}
    with OpenMap(path) as open_map:
        for name in *wanted, "1", "4", "5":
            tile, place = tile_at(points[name], zoom)
            kinds = [found["kind"] for found in found_at(vector_tile(open_map, *tile), place)]
            assert kinds == ([wanted[name]] if name in wanted else []), name


def test_the_server_gives_tiles_and_their_description(land):
    path, at = land
    with serving(path) as server:
        about = server.ask("/tiles.json").json
        assert about["tiles"] == [server.url + "/tiles/{z}/{x}/{y}.pbf"]
        assert {layer["id"] for layer in about["vector_layers"]} >= {"roads", "water", "places"}
        tile, place = tile_at(at["B"], 14)
        reply = server.ask("/tiles/{}/{}/{}.pbf".format(*tile))
        assert reply.headers["Access-Control-Allow-Origin"] == "*"
        assert found_at(reply.body, place) == [{"kind": "primary", "name": HOSTILE, "oneway": True}]
        assert server.ask("/tiles/0/0/0.pbf").status == server.ask("/tiles/22/0/0.pbf").status == 200
        for bad in "1/2/0", "23/0/0", "a/0/0", "-1/0/0", f"{'9' * 5000}/0/0":
            assert server.ask(f"/tiles/{bad}.pbf").status == 400


def test_without_scenery_there_are_roads_alone_and_a_route_reads_none_of_it(land, tmp_path):
    path, at = land
    compiled(tmp_path, without=["scenery"])
    with OpenMap(tmp_path / "map.disc") as bare:
        assert set(mapbox_vector_tile.decode(vector_tile(bare, *tile_at(at["B"], 10)[0]))) == {"roads"}
    with mapdisc.open(path) as whole, mapdisc.open(tmp_path / "map.disc") as bare:
        assert whole.route(at["A"], at["D"]).stats.reads == bare.route(at["A"], at["D"]).stats.reads


def test_a_coast_that_would_flood_the_roads_and_an_open_outline_are_reported(tmp_path):
    at, report = compiled(tmp_path, {"cba": "natural=coastline", "EFG": "landuse=forest", "RS": "railway=rail"}, ())
    assert sorted(found["cause"][9:22] for found in report["findings"] if "scenery" in found["cause"]) == [
        "the coastline",
        "the outline o",
    ]
    with OpenMap(tmp_path / "map.disc") as open_map:
        tile, place = tile_at(at["1"], 12)
        assert found_at(vector_tile(open_map, *tile), place) == []


def test_forged_records_give_a_tile_or_a_disc_error(land, monkeypatch):
    path, at = land
    rng, read, outcomes = random.Random(1), tiles._read, set()

    def forged(value):
        if isinstance(value, tuple) and value and rng.random() < 0.85:
            index = rng.randrange(len(value))
            return (*value[:index], forged(value[index]), *value[index + 1 :])
        return rng.choice(
            [
                None,
                (),
                "x",
                b"x",
                -1,
                0,
                7,
                2**31 - 1,
                2**63,
                math.nan,
                math.inf,
                {},
                ((),),
                (1,),
                msgpack.ExtType(1, b""),
            ]
        )

    monkeypatch.setattr(tiles, "_read", lambda *ref: forged(read(*ref)) if rng.random() < 0.5 else read(*ref))
    with OpenMap(path) as open_map:
        for _ in range(1500):
            try:
                outcomes.add(type(vector_tile(open_map, *tile_at(at[rng.choice("23STb")], rng.choice([10, 13]))[0])))
            except mapdisc.DiscError:
                outcomes.add(mapdisc.DiscError)
    assert outcomes == {bytes, mapdisc.DiscError}


def drawn(open_map, tile):
    with open_map.request() as request:
        return tiles.scenery_on(open_map.volume, request.account, *tile)


def is_sea(open_map, point, zoom):
    tile, place = tile_at(point, zoom)
    areas = [shapely.Polygon(one.lines[0], one.lines[1:]) for one in drawn(open_map, tile) if one.kind == Kind.SEA]
    return any(area.intersects(place) for area in areas)


def test_from_tiny_tiles_all_but_the_sea_is_drawn_the_same_and_the_sea_nearly(tmp_path):
    at, _ = compiled(tmp_path, jobs=1)
    (tmp_path / "map.disc").rename(tmp_path / "whole.disc")
    with tiny_tiles(weight=12) as parts:
        compiled(tmp_path, jobs=1)
    assert len(parts) > 4
    with OpenMap(tmp_path / "whole.disc") as whole, OpenMap(tmp_path / "map.disc") as tiled:
        for tile in {tile_at(point, zoom)[0] for point in at.values() for zoom in (4, 8, 10, 12, 14)}:
            one, other = drawn(whole, tile), drawn(tiled, tile)
            assert [it for it in one if it.kind != Kind.SEA] == [it for it in other if it.kind != Kind.SEA]
            seas = [
                shapely.union_all(
                    [shapely.make_valid(shapely.Polygon(it.lines[0])) for it in side if it.kind == Kind.SEA]
                )
                for side in (one, other)
            ]
            assert shapely.symmetric_difference(*seas).area < 0.002 * tiles.SIDE**2


def island(path, way):
    """A round island of 0.5 degrees with a grid of roads, and its coast in many ways."""
    coast = [(0.5 * math.sin(at * math.tau / 120), way * 0.5 * math.cos(at * math.tau / 120)) for at in range(120)]
    points = [*coast, *((row / 20, column / 20) for row in range(-6, 7) for column in range(-6, 7))]
    lines = [([at % 120 for at in range(start, start + 6)], "natural", "coastline") for start in range(0, 120, 5)]
    for first, step in [(13 * at, 1) for at in range(13)] + [(at, 13) for at in range(13)]:
        lines.append(([120 + first + step * at for at in range(13)], "highway", "primary"))
    text = [f'<node id="{at}" lat="{10 + lat:.6f}" lon="{20 + lon:.6f}"/>' for at, (lat, lon) in enumerate(points, 1)]
    for number, (line, key, value) in enumerate(lines, 1):
        refs = "".join(f'<nd ref="{at + 1}"/>' for at in line)
        text.append(f'<way id="{number}">{refs}<tag k="{key}" v="{value}"/></way>')
    path.write_text(f'<osm version="0.6">{"".join(text)}</osm>')
    with tiny_tiles(weight=150) as parts:
        report = mapdisc_compiler.compile(path, path.with_suffix(".disc"), jobs=1)
    assert len(parts) > 4
    return [found["cause"] for found in report["findings"] if "coastline" in found["cause"]]


@pytest.mark.parametrize("way", [1, -1])
def test_the_sea_is_right_far_from_the_coast_and_a_reversed_coast_floods_nothing(tmp_path, way):
    assert bool(island(tmp_path / "map.osm", way)) == (way < 0)
    rng = random.Random(0)
    with OpenMap(tmp_path / "map.disc") as open_map:
        for _ in range(150):
            north, east, zoom = rng.uniform(-0.95, 0.95), rng.uniform(-0.95, 0.95), rng.choice([6, 8, 10, 12, 15])
            if abs(math.hypot(north, east) - 0.5) > 0.02:
                assert is_sea(open_map, (10 + north, 20 + east), zoom) == (way > 0 and math.hypot(north, east) > 0.5)
        # On a seam: the globe is halved here.
        assert way < 0 or all(is_sea(open_map, (10.8, 19.6875), zoom) for zoom in range(4, 17))
