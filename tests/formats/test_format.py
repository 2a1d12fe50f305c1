"""The disc as docs/disc-format.md describes it."""

import heapq
import re
from pathlib import Path

import numpy as np
import pytest

import mapdisc
from mapdisc_formats.disc._codec import pack_columns
from mapdisc_formats.disc._layout import InnerColumn, LeafColumn
from plain_reader import PlainReader
from random_maps import random_map, road_graph, write_graph, write_map

COPY, ACCESS_ONLY, TOLL, TUNNEL = 256, 16, 1, 4
AVOIDED = {6: TOLL, 12: TOLL | TUNNEL}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    described = random_map(11, conditional=False)
    return described, PlainReader(write_map(described, tmp_path_factory.mktemp("format") / "map.disc"))


def test_another_reader_finds_every_edge(written):
    described, reader = written
    leaves = [cell for cell in reader.cells() if cell[0][0] == 0]
    found = [edge[1:5] for leaf in leaves for edge in reader.edges(leaf) if not edge[5] & COPY]
    expected = [
        ([f"Road {number}"], road.points[:: 1 - 2 * back], road.length, road.durations[back])
        for number, road in enumerate(described.roads)
        for back in (0, 1)
        if road.durations[back]
    ]
    assert sorted(found) == sorted(expected)


def leaf_row(reader, leaf, entry, metric):
    """A row of a leaf's matrix, from its roads."""
    edges = {edge: rest for edge, _, _, *rest in reader.edges(leaf)}
    tail, bearing, bans = leaf[3], leaf[4], set(zip(leaf[17], leaf[18], strict=True))
    best, queue = {}, [(False, 0, entry)]
    while queue:
        is_resort, cost, a = heapq.heappop(queue)
        if a in best:
            continue
        best[a] = 1 if is_resort else cost + 2
        arms = [edge for edge in range(len(tail)) if tail[edge] == tail[a ^ 1]]
        is_joint = len(arms) == 2 and not any(after in arms for _, after in bans)
        for b in set(arms) & set(edges):
            length, duration, flags = edges[b]
            if (a, b) in bans or (is_joint and b == a ^ 1 and set(arms) <= set(edges)):
                continue
            turn = 0 if is_joint and b != a ^ 1 else reader.metadata["turn_costs"][(bearing[b] - bearing[a ^ 1]) % 256]
            resort = flags & ~leaf[8][2 * leaf[7][a // 2] + a % 2] & ACCESS_ONLY or flags & AVOIDED.get(metric, 0)
            heapq.heappush(queue, (is_resort or bool(resort), cost + (length if metric == 1 else turn + duration), b))
    return [best.get(edge, 0) for edge in leaf[16]]


@pytest.mark.parametrize("metric", [0, 1, 6, 12])
def test_another_reader_arrives_at_the_stored_matrices(written, metric):
    reader, compared = written[1], 0
    for cell in (cell for cell in reader.cells() if cell[0][0] == 1):
        for child, ref in enumerate(zip(cell[1], cell[2], strict=True)):
            if (leaf := reader.columns(*ref))[0][0] == 0:
                rows = [value for entry in leaf[15] for value in leaf_row(reader, leaf, entry, metric)]
                assert rows == reader.matrix(cell, child, metric)
                compared += len(rows)
    assert compared > 200


def test_the_page_numbers_the_columns_as_the_code_does():
    page = (Path(__file__).parents[2] / "docs" / "disc-format.md").read_text()
    listed = {name: int(number) for number, name in re.findall(r"^\| (\d+)[^|]*\| `([A-Z_]+)`", page, re.M)}
    columns = {name: int(column) for kind in (LeafColumn, InnerColumn) for name, column in kind.__members__.items()}
    assert len(listed) > 25
    assert listed == {name: columns[name] for name in listed}


def test_columns_of_any_width_come_back():
    rng, reader = np.random.default_rng(0), PlainReader.__new__(PlainReader)
    columns = [rng.integers(0, 2**width, 9, dtype=np.uint32) for width in range(33)]
    columns += [np.array([-(2**31), 2**31 - 1], np.int32), np.full(5000, 7, np.int32), np.zeros(0, np.int32)]
    reader.data = bytes(5) + pack_columns(columns)
    assert reader.columns(0, len(reader.data)) == [column.view(np.uint32).tolist() for column in columns]


@pytest.mark.parametrize("figure", ["length", "duration"])
def test_an_edge_beyond_the_limit_is_refused(figure, tmp_path):
    described = random_map(1, side=3)
    graph = road_graph(described)
    getattr(graph, figure)[0] = 2**30
    with pytest.raises(mapdisc.InputError, match="way 0"):
        write_graph(graph, described, tmp_path / "map.disc")
