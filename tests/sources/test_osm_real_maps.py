"""Real extracts through the compiler."""

from datetime import datetime

import numpy as np
import osmium
import pytest

import mapdisc
import mapdisc_compiler
from osm_reading import Read

MAPS = [
    *("ad-andorra", "br-porto-alegre", "de-rhein-neckar", "dk-copenhagen", "im-isle-of-man", "it-milan", "jp-shibuya"),
    *("li-liechtenstein", "pt-porto", "ru-moscow-small", "ru-zheleznogorsk", "us-columbus", "us-manhattan-midtown"),
    "us-portland-small",
]


@pytest.mark.parametrize("name", MAPS)
def test_every_map_compiles_to_a_sound_disc(data_dir, tmp_path, name):
    (source,) = data_dir.glob(f"osm/{name}.osm*")
    report = mapdisc_compiler.compile([source], tmp_path / "map.disc")
    cut_off = sum(finding["count"] for finding in report["findings"] if finding["action"] == "cut off")
    assert cut_off < report["junctions"] / 4
    with mapdisc.open(tmp_path / "map.disc") as disc:
        disc.verify()
        assert "OpenStreetMap" in disc.info()["attribution"]


def test_manhattans_conditional_turn_bans_change_routes_at_the_right_hours(data_dir, tmp_path):
    source = data_dir / "osm" / "us-manhattan-midtown.osm.pbf"
    mapdisc_compiler.compile([source], tmp_path / "map.disc")
    graph = Read(source).graph
    turns = list(banned_turns(source, graph, "(Mo-Fr 10:00-18:00)"))
    assert len(turns) >= 5
    with mapdisc.open(tmp_path / "map.disc") as disc:
        for start, end in turns:
            direct = disc.route(start, end, depart=datetime(2025, 3, 4, 3, 0)).distance
            for day, hour, minute, is_banned in [
                (4, 9, 55, False),
                (4, 10, 0, True),
                (4, 17, 30, True),
                (4, 18, 0, False),
                (8, 8, 0, False),
            ]:
                route = disc.route(start, end, depart=datetime(2025, 3, day, hour, minute))
                assert (route.distance > direct + 20) == is_banned, (start, end, day, hour, minute)
            assert disc.route(start, end).distance > direct + 20


def banned_turns(source, graph, condition):
    """For each ban at a node with this condition, a point just before the turn and one just after."""
    for relation in osmium.FileProcessor(source, osmium.osm.RELATION):
        members = {member.role: member for member in relation.members}
        value = relation.tags.get("restriction:conditional", "")
        if value.startswith("no_") and value.endswith(condition) and members["via"].type == "n":
            yield [beside(graph, members["via"].ref, members[role].ref) for role in ("from", "to")]


def beside(graph, node_id, way_id):
    """Halfway from a node to its neighbour on a way."""
    at_node = graph.node_id[graph.edge_tail] == node_id
    (edge,) = np.flatnonzero(at_node & (np.repeat(graph.way_id, 2) == way_id))
    shape = slice(*graph.first_shape[edge // 2 : edge // 2 + 2])
    ends = [graph.edge_tail[edge], graph.edge_head[edge]]
    line = np.column_stack([graph.shape_lat[shape], graph.shape_lon[shape]])[:: -1 if edge % 2 else 1]
    node, far_end = np.column_stack([graph.lat[ends], graph.lon[ends]])
    return tuple((node + (line[0] if len(line) else far_end)) / 2e6)
