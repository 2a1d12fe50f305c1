"""Whole compiles: repeatability, refusals, and the real maps against the flat search."""

import csv
import statistics

import pytest

import mapdisc
import mapdisc_compiler
from mapdisc_workbench.demo.region import write_demo_map


@pytest.fixture(scope="module")
def demo_map(tmp_path_factory):
    path = tmp_path_factory.mktemp("demo") / "demo.osm"
    write_demo_map(path)
    return path


def test_the_same_input_and_seed_give_the_same_bytes_whatever_the_jobs(demo_map, tmp_path):
    for jobs in (1, 3):
        report = mapdisc_compiler.compile([demo_map], tmp_path / f"{jobs}.disc", profiles="typical", jobs=jobs, seed=5)
    assert (tmp_path / "1.disc").read_bytes() == (tmp_path / "3.disc").read_bytes()
    with mapdisc.open(tmp_path / "3.disc") as disc:
        info = disc.info()
    assert all(
        report[name] == info[name] > 0 for name in ("junctions", "edges", "cells", "levels", "profiles", "bytes")
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"timezone": "Mars/Olympus"}, "unknown time zone"),
        ({"timezone": 1}, "time zone"),
        ({"jobs": 0}, "jobs"),
        ({"seed": -1}, "seed"),
        ({"partitioner": "guessing"}, "guessing"),
    ],
)
def test_bad_options_are_refused_and_leave_nothing(demo_map, tmp_path, options, cause):
    with pytest.raises(mapdisc.InputError, match=cause):
        mapdisc_compiler.compile([demo_map], tmp_path / "map.disc", **options)
    assert not list(tmp_path.iterdir())


def test_an_input_is_never_overwritten(demo_map):
    before = demo_map.read_bytes()
    with pytest.raises(mapdisc.InputError, match="also uses"):
        mapdisc_compiler.compile([demo_map], demo_map)
    assert demo_map.read_bytes() == before


@pytest.mark.parametrize("city", ["pt-porto", "it-milan"])
def test_real_routes_cost_what_the_flat_search_finds(city, data_dir, tmp_path):
    mapdisc_compiler.compile([data_dir / "osm" / f"{city}.osm.pbf"], tmp_path / "map.disc")
    with (data_dir / "pairs" / f"{city}.csv").open() as file:
        rows = [tuple(map(float, row[:4])) for row in list(csv.reader(file))[1:101]]
    with mapdisc.open(tmp_path / "map.disc") as disc, mapdisc.open(tmp_path / "map.disc", memory="64MiB") as roomy:
        assert "OpenStreetMap" in disc.info()["attribution"]
        for options in ({}, {"by": "shortest"}, {"by": "more-motorways", "avoid": ["tunnel"]}):
            routes = [disc.route(row[:2], row[2:], **options) for row in rows]
            flat = [roomy.route(row[:2], row[2:], flat=True, **options) for row in rows]
            assert [route.cost for route in routes] == [route.cost for route in flat]
            evaluated = [statistics.mean(route.stats.evaluated_edges for route in each) for each in (routes, flat)]
            assert 2 * evaluated[0] < evaluated[1]


@pytest.mark.parametrize("name", ["north.osm", "north.osm.PBF", "links.csv"])
def test_another_map_is_not_overwritten(demo_map, tmp_path, name):
    (tmp_path / name).write_text("precious")
    for outputs in {"output": tmp_path / name}, {"output": tmp_path / "map.disc", "report": tmp_path / name}:
        with pytest.raises(mapdisc.InputError, match="would be overwritten"):
            mapdisc_compiler.compile([demo_map], **outputs)
    assert (tmp_path / name).read_text() == "precious"


def test_a_download_that_its_server_broke_off_is_refused(demo_map, tmp_path):
    remark = "<remark> runtime error: Query timed out </remark></osm>"
    (tmp_path / "part.osm").write_text(demo_map.read_text("utf-8").replace("</osm>", remark), "utf-8")
    with pytest.raises(mapdisc.InputError, match="cut short: it ends with a runtime error"):
        mapdisc_compiler.compile([tmp_path / "part.osm"], tmp_path / "map.disc")


def test_a_road_that_is_split_at_the_date_line_is_joined(tmp_path):
    nodes = (f'<node id="{n}" lat="-16.8" lon="{lon}"/>' for n, lon in enumerate([179.99, 180, -180, -179.99], 1))
    ways = (f'<way id="{n}"><nd ref="{n}"/><nd ref="{n + 1}"/><tag k="highway" v="primary"/></way>' for n in (1, 3))
    (tmp_path / "map.osm").write_text(f'<osm version="0.6">{"".join([*nodes, *ways])}</osm>')
    mapdisc_compiler.compile([tmp_path / "map.osm"], tmp_path / "map.disc")
    with mapdisc.open(tmp_path / "map.disc") as disc:
        for ends in [(-16.8, 179.99), (-16.8, -179.99)], [(-16.8, -179.99), (-16.8, 179.99)]:
            assert disc.route(*ends).distance == pytest.approx(2129, abs=1)
