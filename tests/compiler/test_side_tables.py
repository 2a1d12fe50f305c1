"""Through tiles, the tables that go with a map do and report what they do on the map whole."""

import shutil
from itertools import pairwise

import numpy as np
import pytest

from drawing import draw
from mapdisc_compiler import sources
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.profiles import load
from mapdisc_compiler.side_tables import read_side_tables
from mapdisc_compiler.traffic.folder import CITY, ROAD_FIGURES, ROAD_IDS
from mapdisc_compiler.vehicle import load_vehicle
from mapdisc_compiler.work import FolderStore, Workshop, rows
from mapdisc_formats.errors import InputError
from tiling import tiny_tiles

DRAWING = """
    A-a-B---C---D---E---F
        |   |   |   |
        G---H---I---J---K
"""
WAYS = {"AaBC": "highway=primary", "CDE": "", "EF": "oneway=yes", "GHIJK": "", "BG": "", "CH": "", "DI": "", "EJ": ""}
A, a, B, C, D, E, F, G, H, I, J, K = map(ord, "AaBCDEFGHIJK")  # noqa: E741


@pytest.fixture
def applied(tmp_path, monkeypatch):
    """Gives the findings, and each edge's time and speeds, of the map whole and in tiles."""
    draw(tmp_path / "map.osm", DRAWING, WAYS, metres=1500)
    monkeypatch.setattr(load, "_PER_PAGE", 2)
    monkeypatch.setattr(rows, "_CHUNK_BYTES", 200)
    monkeypatch.setattr(rows, "_CHUNKS_AT_ONCE", 1)

    def once(workshop, **given):
        store, findings, options, matches, edges = workshop.store, Findings(), sources.Options(load_vehicle()), [], {}
        tables = read_side_tables(store, findings, vehicle=options.vehicle, **given)
        for tile in sources.split_map([tmp_path / "map.osm"], options, workshop, findings).tiles:
            own = tables.for_tile(store, findings)
            if graph := sources.read_tile(store, tile, options, findings, speeds=own.speeds):
                held = None if tile.is_whole_map else tile.holds(graph.lat, graph.lon)[graph.tail]
                graph, congestion = own.timed(graph, held)
                for edge in range(len(graph.duration)) if held is None else np.flatnonzero(np.repeat(held, 2)):
                    profile = congestion.roads.of_edge[edge] if congestion else -1
                    name = "".join(chr(graph.node_id[end[edge]]) for end in (graph.edge_tail, graph.edge_head))
                    speed = profile >= 0 and congestion.roads.weeks[profile].values.mean()
                    edges[name] = int(graph.duration[edge]), float(speed)
            matches.append(own.matches())
        tables.report(store, matches, findings)
        return len(matches), {kind[1]: findings.sources(*kind) for kind in findings.kinds()}, edges

    def both(**given):
        _, findings, edges = once(Workshop(), **given)
        tiny_tiles(monkeypatch, 4)
        tiles, tiled_findings, tiled_edges = once(Workshop(FolderStore(tmp_path)), **given)
        assert tiles > 2 and tiled_findings == findings
        return findings, edges, tiled_edges

    return both


def table(path, *lines):
    path.write_text("".join(f"{','.join(map(str, line))}\n" for line in lines))
    return path


def profiles(folder, **percents):
    lines = ((name, "Mo-Su", "00:00", percent) for name, percent in percents.items())
    return table(folder / "profiles.csv", ("profile", "day", "time", "percent"), *lines)


def test_links(applied, tmp_path):
    links = table(
        tmp_path / "links.csv",
        ("profile", "way_id", "direction", "from_node", "to_node", "highway"),
        ("west", "", "", "", "", "primary"),
        ("east", 3),
        ("east", 3, "backward"),
        ("long", "", "", G, K),
        ("idle", 99),
        ("east", "", "", a, B),
        ("idle", "", "", "", "", "motorway"),
        ("east", 3),
    )
    given = profiles(tmp_path, west=50, east=60, long=70, idle=80)
    findings, edges, tiled = applied(profiles=given, links=links, epsilon=0.1)
    assert tiled == edges
    assert [edges[name][1] for name in ("BA", "AB", "EF", "GH", "JK", "KJ")] == [50, 60, 60, 70, 70, 0]
    assert list(findings.values()) == [[f"{links}:{n}" for n in (4, 6, 8)], ["profile/idle"], [f"{links}:7"]]


def test_links_that_disagree_far_apart(applied, tmp_path):
    lines = [("one", way) for way in range(100, 140)] + [("two", 121), ("two", 104)]
    links = table(tmp_path / "links.csv", ("profile", "way_id"), *lines)
    with pytest.raises(InputError, match=r"links\.csv:42: line 23 gives the same road another profile"):
        applied(profiles=profiles(tmp_path, one=50, two=60), links=links)


def test_speeds(applied, tmp_path):
    first = table(
        tmp_path / "first.csv", (A, a, 5), (F, E, 20), (A, K, 20), *((*pair, 9) for pair in pairwise([I, J, K]))
    )
    findings, edges, tiled = applied(speeds=[first, table(tmp_path / "second.csv", (J, K, 36), (1, 2, 3))], epsilon=0.1)
    assert tiled == edges and "Aa" in edges
    assert [edges[name][0] for name in ("IJ", "JK")] == pytest.approx([24000, 6000], rel=0.01)
    assert list(findings.values()) == [
        ["--epsilon"],
        [f"{first}:2 ({F},{E})"],
        [f"{first}:3 ({A},{K})", f"{tmp_path / 'second.csv'}:2 (1,2)"],
    ]


def test_learnt_traffic(applied, tmp_path):
    folder = shutil.copytree(CITY, tmp_path / "traffic")
    roads = [(4, G, H, 50), (2, C, D, 10), (77, I, K, 12), (3, F, E, 20), (9, 1, 2, 20), (4, G, H, 15)]
    lines = ((*ids, "forward", 6000, 50, kmh, 0, 100, 80, 100, 120, 0.3) for *ids, kmh in roads)
    table(folder / "roads.csv", (*ROAD_IDS, *ROAD_FIGURES), *lines)
    findings, edges, tiled = applied(traffic=folder)
    assert tiled.keys() == edges.keys() and edges["CD"][1] < edges["JK"][1] < edges["GH"][1] < 0.8 * edges["HG"][1]
    assert [tiled[name][1] for name in edges] == pytest.approx([speed for _, speed in edges.values()], rel=0.1)
    assert list(findings.values()) == [
        [f"way/4 from node/{G} to node/{H}"],
        [f"way/3 from node/{F} to node/{E}", "way/9 from node/1 to node/2"],
        [f"way/77 from node/{I} to node/{K}"],
    ]
