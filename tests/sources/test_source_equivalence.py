"""A real extract, written out in each form and read back, is the map that the OpenStreetMap file is."""

import random

import pytest

import map_writers
import mapdisc
import mapdisc_compiler
from mapdisc_formats.disc.roads import Flag
from source_checks import read

WRITERS = [
    map_writers.write_csv,
    map_writers.write_geojson,
    map_writers.write_projected_shapefile,
    map_writers.write_gdf,
]
# GDF states whole speed limits, and no delays.
AT_THE_LIMIT = "share_of_limit = 1\n[delays]\n" + "".join(
    f"{name} = 0\n" for name in ("traffic_signals", "stop", "gate", "toll_booth", "border_control", "alternating")
)


def edges(graph):
    """The open edges by road and direction, with all that a route depends on."""
    return {
        edge: (
            map_writers.line_of(graph, edge // 2),
            graph.length[edge // 2],
            graph.duration[edge],
            graph.flags[edge] & 0xFF | Flag.TUNNEL.value,  # the GDF reader knows neither tunnels nor the later flags
            graph.signs[graph.sign[edge // 2]].name,
        )
        for edge in graph.duration.nonzero()[0].tolist()
    }


def bans(graph):
    return {ban for ban in graph.bans if graph.duration[list(ban.edges)].all()}


@pytest.fixture(scope="module")
def original(data_dir, tmp_path_factory):
    """Reads each extract once, from a copy beside the vehicle's file."""
    folder, graphs = tmp_path_factory.mktemp("osm"), {}

    def original(name):
        if name not in graphs:
            (folder / name).write_bytes((data_dir / "osm" / name).read_bytes())
            graphs[name] = read(folder / name, vehicle=AT_THE_LIMIT).graph
        return graphs[name]

    return original


@pytest.mark.parametrize("write", WRITERS)
def test_the_same_roads_and_bans(original, tmp_path, write):
    graph = original("ru-moscow-small.osm.gz")
    copy = read(*write(graph, tmp_path), mapping=map_writers.MAPPING, vehicle=AT_THE_LIMIT).graph
    assert edges(copy) == edges(graph)
    assert bans(copy) == bans(graph)
    assert len(set(zip(copy.edge_tail, graph.edge_tail, strict=True))) == len(graph.lat) == len(copy.lat)


@pytest.mark.parametrize("write", [map_writers.write_csv, map_writers.write_gdf])
def test_the_same_bans_by_the_hour_and_over_several_roads(original, tmp_path, write):
    graph = original("us-manhattan-midtown.osm.pbf")
    assert any(ban.schedule for ban in graph.bans) and any(len(ban.edges) > 2 for ban in graph.bans)
    assert bans(read(*write(graph, tmp_path), mapping=map_writers.MAPPING).graph) == bans(graph)


def routes(inputs, folder, pairs, **options):
    (folder / "vehicle.toml").write_text(AT_THE_LIMIT)
    mapdisc_compiler.compile(inputs, folder / "map.disc", vehicle=folder / "vehicle.toml", jobs=1, **options)
    with mapdisc.open(folder / "map.disc") as disc:
        found = (disc.route(*pair, by=by) for pair in pairs for by in ("fastest", "shortest"))
        return [(route.cost, route.duration, route.distance, list(route.coordinates)) for route in found]


@pytest.fixture(scope="module")
def osm_routes(original, data_dir, tmp_path_factory):
    graph, rng = original("ru-moscow-small.osm.gz"), random.Random(7)
    points = list(zip((graph.lat / 1e6).tolist(), (graph.lon / 1e6).tolist(), strict=True))
    pairs = [rng.sample(points, 2) for _ in range(60)]
    return pairs, routes([data_dir / "osm" / "ru-moscow-small.osm.gz"], tmp_path_factory.mktemp("disc"), pairs)


@pytest.mark.parametrize("write", WRITERS)
def test_the_same_routes(original, osm_routes, tmp_path, write):
    pairs, expected = osm_routes
    (tmp_path / "mapping.toml").write_text(map_writers.MAPPING)
    inputs = write(original("ru-moscow-small.osm.gz"), tmp_path)
    assert routes(inputs, tmp_path, pairs, mapping=tmp_path / "mapping.toml") == expected
