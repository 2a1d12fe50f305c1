"""Banded cells, on maps that are cut into tiny regions: the same answers as from one region, and the format's page."""

import heapq
import random
from itertools import pairwise

import numpy as np
import pytest

import mapdisc
from mapdisc.search.query import AVOIDABLE, CRITERIA
from mapdisc_compiler.pipeline import compile_graph
from mapdisc_compiler.speeds import RoadProfiles, SpeedProfile
from mapdisc_compiler.writer import targets
from optimum import check
from plain_reader import PlainReader
from random_maps import random_map, road_graph
from regions import tiny_bands, tiny_regions
from towns import town


def written(graph, path):
    with path.open("wb") as file:
        compile_graph(graph, file, timezone="Europe/Berlin")
    return path


@pytest.mark.parametrize("seed", range(12))
def test_routes_through_banded_cells_equal_the_reference(seed, tmp_path, monkeypatch):
    rng, described = random.Random(seed), random_map(seed + 40, side=9)
    tiny_bands(monkeypatch, 4, upper_cells=seed % 4 > 0)
    if seed % 3 == 0:  # top cells share their targets
        monkeypatch.setattr(targets, "LEAST_VALUES", 1500)
    routed = 0
    with mapdisc.open(written(road_graph(described), tmp_path / "map.disc")) as disc:
        assert "bands" in PlainReader(tmp_path / "map.disc").metadata["requires"]
        for turn in range(21):
            start, end = described.random_place(rng), described.random_place(rng)
            options = [
                {},
                {"avoid": ["toll", rng.choice(["ferry", "tunnel", "motorway"])]},
                {"by": rng.choice(list(CRITERIA)), "avoid": rng.sample(list(AVOIDABLE), rng.randint(0, 2))},
            ][turn % 3]
            routed += check(disc, described, start, end, **options)
    assert routed


@pytest.fixture(scope="module")
def towns(tmp_path_factory):
    """A town as one region, the same with banded cells, and some of its junctions."""
    folder = tmp_path_factory.mktemp("bands")
    whole = written(graph := town(24, gaps=0.15), folder / "whole.disc")
    with pytest.MonkeyPatch.context() as patch:
        tiny_bands(patch, 30)
        banded = written(town(24, gaps=0.15), folder / "banded.disc")
    points = list(zip((graph.lat / 1e6).tolist(), (graph.lon / 1e6).tolist(), strict=True))
    return whole, banded, random.Random(1).sample(points, 8)


@pytest.mark.parametrize("options", [{}, {"by": "shortest"}, {"depart": "2026-03-02T07:30"}, {"avoid": ["toll"]}])
def test_a_table_is_the_same_with_bands(towns, options):
    figure = "distances" if "by" in options else "durations"
    with mapdisc.open(towns[0]) as whole, mapdisc.open(towns[1]) as banded:
        assert getattr(banded.matrix(towns[2], **options), figure) == getattr(whole.matrix(towns[2], **options), figure)


def test_alternatives_and_reach_are_the_same_with_bands(towns):
    start, end = min(towns[2]), max(towns[2])
    with mapdisc.open(towns[0]) as whole, mapdisc.open(towns[1]) as banded:
        first, *others = banded.alternatives(start, end)
        assert others and first.cost == whole.route(start, end).cost <= min(other.cost for other in others)
        for reverse in (False, True):
            ours, theirs = (disc.reach(start, [first.duration * 0.7], reverse=reverse) for disc in (banded, whole))
            assert area(ours[0]) == pytest.approx(area(theirs[0]), rel=0.02)


def area(shape):
    polygons = shape["coordinates"] if shape["type"] == "MultiPolygon" else [shape["coordinates"]]
    return sum(a[0] * b[1] - a[1] * b[0] for rings in polygons for ring in rings for a, b in pairwise(ring)) / 2


def test_timed_routes_are_the_same_under_a_banded_root(tmp_path, monkeypatch):
    def costs(name):
        graph = town(16, gaps=0.15)
        rush = SpeedProfile("", np.array([0, 27_000, 36_000], np.int32), np.array([100.0, 30, 100]), True, None)
        graph.profiles = RoadProfiles([rush], -(np.arange(len(graph.duration), dtype=np.int32) % 3 // 2))
        points = random.Random(1).sample(list(zip(graph.lat / 1e6, graph.lon / 1e6, strict=True)), 20)
        with mapdisc.open(written(graph, tmp_path / name)) as disc:
            timed = [disc.route(*pair, depart="2026-03-02T07:30").cost for pair in pairwise(points)]
            assert sum(timed) > 1.5 * sum(disc.route(*pair).cost for pair in pairwise(points))
        return timed, "bands" in PlainReader(tmp_path / name).metadata["requires"]

    tiny_regions(monkeypatch, 30)
    expected, was_banded = costs("plain.disc")
    tiny_bands(monkeypatch, 30)
    assert not was_banded and costs("banded.disc") == (pytest.approx(expected, rel=0.01), True)


def banded_cells(reader):
    return [cell for cell in reader.cells() if cell[0][0] == 1 and len(cell[0]) > 1]


def arcs_of(reader, cell, metric):
    """The costs of its children's route edges, by their two slots."""
    arcs = {}
    for child in range(len(cell[1])):
        values, onward = iter(reader.matrix(cell, child, metric)), cell[11][cell[10][child] : cell[10][child + 1]]
        arcs |= {(slot, after): next(values) - 2 for slot in range(*cell[9][child : child + 2]) for after in onward}
    return {ends: cost for ends, cost in arcs.items() if cost >= 0}


def test_another_reader_finds_each_route_edge_in_its_tree(towns):
    reader, compared = PlainReader(towns[1]), 0
    for parent in banded_cells(reader)[:2]:
        for child, ref in enumerate(zip(parent[1], parent[2], strict=True)):
            if (cell := reader.columns(*ref))[0][0] == 1 and len(cell[0]) > 1:
                arcs, exits = arcs_of(reader, cell, 0), len(cell[13]) - cell[9][-1]
                for index, value in list(enumerate(reader.matrix(parent, child, 0)))[::7]:
                    if value >= 2:
                        slots, cost = reader.way(cell, *divmod(index, exits))
                        assert sum(arcs[ends] for ends in pairwise(slots)) == cost == value - 2
                        compared += 1
    assert compared > 50


def test_another_reader_arrives_at_the_estimates(tmp_path, monkeypatch):
    tiny_bands(monkeypatch, 30, upper_cells=False)
    reader = PlainReader(written(town(14, gaps=0.15), tmp_path / "map.disc"))
    [root] = banded_cells(reader)
    arcs = arcs_of(reader, root, 2)
    for child in range(len(root[1])):
        best, queue = {}, [(0, slot) for slot in range(*root[9][child : child + 2])]
        while queue:
            cost, slot = heapq.heappop(queue)
            if best.setdefault(slot, cost) == cost:
                for ends in (ends for ends in arcs if ends[1] == slot and ends[0] not in best):
                    heapq.heappush(queue, (cost + arcs[ends], ends[0]))
        stored = reader.estimates(root, root[18 + child][0])
        assert max(stored) > 0
        assert all(0 <= best[slot] - value < 256 for slot, value in enumerate(stored) if slot in best)
