import heapq
import json
import re

import numpy as np
import pytest

from drawing import draw
from mapdisc.cli import run
from mapdisc_compiler.costs.cell_graphs import build_cell_graphs
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.network.prepare import prepare
from mapdisc_compiler.partition import partition
from mapdisc_workbench.study import report
from mapdisc_workbench.study._search import RouteGraph
from mapdisc_workbench.study.partitions import PartitionStudy
from mapdisc_workbench.study.road_classes import plan_by_road_class
from mapdisc_workbench.study.trips import Batch, Roads
from towns import town


@pytest.fixture(scope="module")
def batch():
    return Batch.draw(Roads(prepare(town(48), Findings())), 12, seed=0)


def plain_fastest(network, start, end):
    graph, turns = network.graph, network.turns
    queue = sorted((int(graph.duration[edge]), edge) for edge in np.flatnonzero(graph.edge_tail == start))
    queue, done, head = [entry for entry in queue if entry[0]], set(), graph.edge_head
    while head[queue[0][1]] != end:
        cost, edge = heapq.heappop(queue)
        if edge not in done:
            done.add(edge)
            for turn in range(turns.first[edge], turns.first[edge + 1]):
                onto = int(turns.onto[turn])
                heapq.heappush(queue, (cost + int(turns.duration[turn]) + int(graph.duration[onto]), onto))
    return queue[0][0]


@pytest.mark.parametrize("levels", ["single", "split"])
def test_each_route_graph_finds_the_optimum_and_points_do_so_soonest(batch, levels):
    network = batch.roads.network
    graphs = build_cell_graphs(network, partition(network.graph, levels=levels, refined=False, runs=1))
    clique, star, point = batch.plan(graphs, "fastest", [RouteGraph.CLIQUE, RouteGraph.STAR, RouteGraph.POINT])
    expected = [plain_fastest(network, *trip) for trip in batch.trips]
    assert clique.cost.tolist() == star.cost.tolist() == point.cost.tolist() == expected
    assert clique.evaluated.mean() > star.evaluated.mean() > point.evaluated.mean()
    assert point.evaluated.mean() < batch.a_star["fastest"].evaluated.mean() / 2


def test_rp_is_quicker_than_a_star_and_sometimes_wrong(batch):
    initial, final = plan_by_road_class(batch, "shortest")
    optimum = batch.a_star["shortest"]
    assert (initial.cost >= final.cost).all()
    assert (final.cost >= optimum.cost).all()
    assert (initial.cost > optimum.cost).any()
    assert initial.evaluated.mean() < optimum.evaluated.mean()


def test_ee_of_many_levels_is_the_thesis_formula(batch):
    study, roads = PartitionStudy(batch, 0, lambda stage: None), batch.roads
    graphs, _ = study.make("merging", "split", "clique", True)
    tree, tail, head = graphs.tree, roads.tail[roads.open_edges], roads.head[roads.open_edges]
    holds = [np.isin(np.arange(len(tree.order)), tree.order[a:b]) for a, b in zip(tree.first, tree.end, strict=True)]
    inner = [np.sum(held[tail] & held[head]) for held in holds]
    share, total = [held.mean() for held in holds], 0
    for cell, (held, parent) in enumerate(zip(holds, tree.parent, strict=True)):
        own_edges = inner[cell] - sum(inner[child] for child in graphs.children_of(cell))
        total += own_edges * (study.alpha if parent < 0 else share[cell] * (2 - share[cell]))
        nodes = len({*tail[held[tail] & ~held[head]], *head[held[head] & ~held[tail]]})
        weight = study.alpha if parent == graphs.root else 1
        total += weight * (share[parent] - share[cell]) * (1 - share[cell]) * nodes * (nodes - 1)
    assert study.expected_edges(graphs, "clique") == round(total)


def test_the_report_of_the_demo_region(tmp_path, capsys):
    assert run(["demo", str(tmp_path)]) == 0
    source = next(tmp_path.glob("*.osm*"))
    source = source.rename(tmp_path / f"<b>&{''.join(source.suffixes)}")
    assert run(["study", str(source), "-o", str(tmp_path / "study"), "--trips", "16"]) == 0
    assert capsys.readouterr().out.endswith("report.html\n")
    page = (tmp_path / "study" / "report.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    cited = set(re.findall(r"\d\.\d+", " ".join(re.findall(r"\((?:Table|Figure)s? ([^)]*)\)", page))))
    assert cited >= {"3.5", "3.7", "4.4", "4.8", "4.12", "5.3", "5.4", "5.10", "6.4", "6.5", "7.1", "7.3"}
    assert page.count("data:image/png") == 5
    sections = {part["title"]: part for part in json.loads((tmp_path / "study" / "report.json").read_text())}
    gains = [row[2] for row in sections["T* against the static route"]["parts"][1]["rows"]]
    assert gains[7] > gains[2] >= 0


def test_a_map_without_motorways_is_studied_without_matplotlib(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(report, "find_spec", lambda name: None)
    draw(tmp_path / "map.osm", "A-B-C\n  |\n  D", ["ABC", "BD"])
    assert run(["study", str(tmp_path / "map.osm"), "-o", str(tmp_path)]) == 0
    assert "matplotlib" in capsys.readouterr().err
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "no road has a speed profile" in page
    assert "<img" not in page


@pytest.mark.parametrize(
    ("tags", "options", "cause"),
    [
        ("oneway=yes", [], "too small to study"),
        ("", ["--trips", "0"], "trips must be from 1"),
        ("", ["--seed", "-1"], "the seed must be"),
        ("", ["-o", "map.osm"], "cannot make the folder"),
    ],
)
def test_what_cannot_be_studied_is_refused(tags, options, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    draw(tmp_path / "map.osm", "A-B", {"AB": tags})
    assert run(["study", "map.osm", "-o", "study", *options]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "study").exists()
