import gzip
import itertools
import random
import runpy
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import mapdisc
import mapdisc_compiler
from mapdisc_formats.errors import InputError
from source_checks import read

CO = "c four nodes\np aux sp co 4\nv 2 -73000100 41000000\nv 1 -73000000 41000000\nv 3 5 6\nv 4 -73000200 41000100\n"
GR = "p sp 4 2\na 1 2 85\na 2 4 150\n"


def read_texts(tmp_path, gr, co=CO):
    (tmp_path / "g.gr").write_text(gr)
    (tmp_path / "g.co.gz").write_bytes(gzip.compress(co.encode()))
    return read(tmp_path / "g.co.gz", tmp_path / "g.gr")


def test_every_arc_is_one_open_edge_and_opposite_arcs_share_a_road(tmp_path):
    rng = random.Random(3)
    arcs = Counter((*rng.choices([1, 2, 4], k=2), rng.randint(0, 5)) for _ in range(200))
    lines = [f"a {tail} {head}\t{weight}\r\nc note\n\n" for tail, head, weight in arcs.elements()]
    rng.shuffle(lines)
    graph, found = read_texts(tmp_path, "p sp 4 200\n" + "".join(lines))
    ends = zip(graph.node_id[graph.edge_tail], graph.node_id[graph.edge_head], strict=True)
    assert Counter((*pair, graph.length[e // 2]) for e, pair in enumerate(ends) if graph.duration[e]) == arcs
    shared = sum(min(count, arcs[head, tail, weight]) for (tail, head, weight), count in arcs.items() if tail < head)
    assert len(graph.tail) == 200 - shared
    assert graph.lon.tolist() == [-73000000, -73000100, -73000200]
    assert not graph.turn_costs.any()
    assert found == {"node has no arc": ["node/3"]}


@pytest.mark.parametrize(
    ("gr", "co", "message"),
    [
        (GR.replace("150", "1.5"), CO, "g.gr:3: expected `a FROM TO WEIGHT`"),
        (GR.replace("a 1", "e 1"), CO, "g.gr:2: expected `a FROM TO WEIGHT`"),
        (GR.replace("150", "-1"), CO, "g.gr:3: WEIGHT is -1"),
        (GR.replace("2 4", "2 5"), CO, "g.gr:3: TO is 5"),
        (GR.replace("4 2", "4 3"), CO, "has only 2; is it cut short"),
        (GR.replace("4 2", "4 1"), CO, "but has more"),
        (GR.replace("4 2", "4 9999999999"), CO, "g.gr:1: a graph must have from 1 to"),
        (GR.replace("sp 4", "sp 5"), CO, "not of one graph"),
        (GR[9:], CO, "g.gr:1: expected `p sp NODES ARCS`"),
        (GR, CO.replace("v 3", "v 2"), "node 2 is listed twice"),
        (GR, CO.replace("5 6", "5 91000000"), "g.co.gz:5: LAT is 91000000"),
        (GR, GR, "one .gr and one .co file"),
    ],
)
def test_bad_graphs_are_refused(tmp_path, gr, co, message):
    with pytest.raises(InputError, match=message):
        read_texts(tmp_path, gr, co)


@pytest.mark.parametrize("weights", ["as given", "unlike the geometry"])
def test_distances_in_a_part_of_new_york_equal_dijkstra(data_dir, tmp_path, weights):
    pytest.importorskip("scipy")
    benchmark = runpy.run_path(Path(__file__).parents[2] / "benchmarks" / "dimacs.py")
    nodes, arcs = first_rows(data_dir / "dimacs" / "NY.co.gz", "v"), first_rows(data_dir / "dimacs" / "NY.gr.gz", "a")
    arcs = arcs[arcs[:, :2].max(axis=1) <= len(nodes)]
    if weights != "as given":
        arcs[:, 2] = np.random.default_rng(1).integers(0, 50, len(arcs))
    np.savetxt(tmp_path / "g.gr", arcs, "a %d %d %d", header=f"p sp {len(nodes)} {len(arcs)}", comments="")
    np.savetxt(tmp_path / "g.co", nodes, "v %d %d %d", header=f"p aux sp co {len(nodes)}", comments="")
    mapdisc_compiler.compile([tmp_path / "g.gr", tmp_path / "g.co"], tmp_path / "g.disc", jobs=1)
    with mapdisc.open(tmp_path / "g.disc") as disc:
        results = benchmark["compare"](disc, arcs, nodes, 100)
    assert [result.found for result in results] == [result.expected for result in results]


def first_rows(path, letter):
    with gzip.open(path, "rt") as file:
        lines = [line for line in itertools.islice(file, 8000) if line[0] == letter]
    return np.loadtxt(lines, np.int64, usecols=(1, 2, 3))
