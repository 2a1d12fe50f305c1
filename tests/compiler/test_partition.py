import itertools
from collections import Counter

import numpy as np
import pytest

from mapdisc_compiler.partition import LEVELS, PARTITIONERS, _cuts, _merging, partition
from mapdisc_compiler.partition._objective import ROUTE_GRAPHS, Objective
from mapdisc_compiler.partition.algorithms import Task
from mapdisc_compiler.partition.alpha import alpha
from mapdisc_compiler.partition.hierarchy import LARGEST_LEAF
from mapdisc_compiler.partition.piece import whole_map
from mapdisc_formats.errors import InputError
from towns import graph_of, grid, town

METHODS = list(itertools.product(PARTITIONERS, LEVELS))
ROUTE_EDGES = {"clique": lambda b: b * (b - 1), "star": lambda b: min(2 * b, b * (b - 1)), "point": lambda b: 0}


def check_tree(tree, graph):
    assert sorted(tree.order) == list(range(len(graph.lat)))
    assert (tree.first[-1], tree.end[-1], tree.parent[-1]) == (0, len(graph.lat), -1)
    assert len(tree.parent) > 1
    assert (tree.first < tree.end).all()
    assert (tree.parent[:-1] > np.arange(len(tree.parent) - 1)).all()
    assert (np.diff(tree.end) >= 0).all()
    for cell in set(tree.parent[:-1]):
        children = tree.parent == cell
        assert [*tree.first[children], tree.end[cell]] == [tree.first[cell], *tree.end[children]]


def leaves(tree):
    return [tree.order[tree.first[cell] : tree.end[cell]] for cell in np.setdiff1d(range(len(tree.end)), tree.parent)]


def links(piece):
    ones = np.repeat(np.arange(len(piece)), np.diff(piece.first))
    return list(zip(ones.tolist(), piece.neighbour.tolist(), piece.edges.tolist(), strict=True))


def plain_counts(piece, cell):
    """Junctions, inner edges, boundary junctions and boundary edges of a set of junctions."""
    leaving = [(one, edges) for one, other, edges in links(piece) if one in cell and other not in cell]
    leaving += [(one, piece.outside[one]) for one in cell if piece.outside[one]]
    inner = sum(edges for one, other, edges in links(piece) if one in cell and other in cell) // 2
    return [len(cell), inner, len({one for one, _ in leaving}), sum(edges for _, edges in leaving)]


def plain_ee(piece, cell, alpha, route_graph):
    """Equation 3.2 of the thesis."""
    total = 0
    for number in set(cell):
        size, inner, nodes, boundary = plain_counts(piece, set(np.flatnonzero(cell == number)))
        share = size / len(piece)
        total += share * (2 - share) * inner + alpha * (
            (1 - share) ** 2 * ROUTE_EDGES[route_graph](nodes) + boundary / 2
        )
    return total


@pytest.mark.parametrize(("area", "trip", "expected"), [(38, 5, 0.56), (111, 5, 0.19), (41525, 122, 0.30), (0, 0, 1)])
def test_alpha_is_that_of_the_thesis(area, trip, expected):
    assert round(alpha(area, trip), 2) == expected


@pytest.mark.parametrize("seed", range(3))
def test_merging_always_joins_the_pair_of_highest_priority(seed):
    whole = whole_map(town(8, seed))
    piece = whole.divide((np.arange(len(whole)) >= 40).astype(np.int32))[0]
    singles = np.arange(len(piece), dtype=np.int32)
    pairs, counts = _merging.merge(piece, singles, piece.measure(singles), 0, seed)
    cells = {junction: {junction} for junction in range(len(piece))}
    for name, (one, other) in enumerate(pairs.tolist(), len(piece)):
        holder = {junction: key for key, cell in cells.items() for junction in cell}
        between = Counter()
        for tail, head, edges in links(piece):
            between[holder[tail], holder[head]] += edges
        priority = {
            (a, b): edges
            * (1 + counts[a, 2] + counts[b, 2] - plain_counts(piece, cells[a] | cells[b])[2])
            / (len(cells[a]) * len(cells[b]))
            for (a, b), edges in between.items()
            if a != b
        }
        assert 1.01 * priority.get((one, other), 0) >= max(priority.values(), default=0)
        cells[name] = cells.pop(one) | cells.pop(other)
        assert counts[name].tolist() == plain_counts(piece, cells[name])


@pytest.mark.parametrize("route_graph", ROUTE_GRAPHS)
@pytest.mark.parametrize("partitioner", PARTITIONERS)
def test_the_score_of_a_division_is_its_gain_in_ee(partitioner, route_graph):
    piece = whole_map(town(14, gaps=0.5))
    singles = np.arange(len(piece), dtype=np.int32)
    task = Task(piece, singles, Objective(len(piece), 0.3, route_graph), 1, len(piece))
    cell, score = PARTITIONERS[partitioner](task, 1)
    assert score < 0
    assert score == pytest.approx(plain_ee(piece, cell, 0.3, route_graph) - plain_ee(piece, 0 * cell, 0.3, route_graph))


@pytest.mark.parametrize("seed", range(20))
def test_a_border_moves_to_a_minimum_cut(seed):
    piece = whole_map(town(4, seed, gaps=0.2))
    before = (np.random.default_rng(seed).permutation(len(piece)) % 2).astype(np.int32)
    after = _cuts.recut(piece, before, 1.0, 1, len(piece))
    assert set(after) == {0, 1}
    ones, others, edges = np.array(links(piece)).T
    cells = np.arange(2 ** len(piece))[:, None] >> np.arange(len(piece)) & 1
    cuts = (cells[:, ones] != cells[:, others]) @ edges
    found = (after[ones] != after[others]) @ edges
    assert found <= (before[ones] != before[others]) @ edges
    # One junction of either cell stayed put, and no cut between those two is smaller.
    stayed = [np.flatnonzero((before == side) & (after == side)) for side in (0, 1)]
    assert any(found == cuts[cells[:, a] != cells[:, b]].min() for a, b in itertools.product(*stayed))


@pytest.mark.parametrize("refined", [True, False])
@pytest.mark.parametrize("objective", ROUTE_GRAPHS)
@pytest.mark.parametrize(("partitioner", "levels"), METHODS)
def test_every_method_makes_a_tree(partitioner, levels, objective, refined):
    graph = town(45, gaps=0.45)
    tree = partition(graph, partitioner=partitioner, levels=levels, objective=objective, refined=refined, runs=1)
    check_tree(tree, graph)
    assert len(leaves(tree)) > 1
    assert levels != "single" or len(leaves(tree)) == len(tree.parent) - 1


ODD_MAPS = {
    "one loop": ([(0, 0)], [(0, 0)]),
    "one road": ([(0, 0), (0, 1)], [(0, 1)]),
    "a line": grid(1, 900),
    "all in one place": (0 * grid(30, 30)[0], grid(30, 30)[1]),
    "only islands": (grid(40, 40)[0], np.arange(1600).reshape(-1, 2)),
    "only loops": (grid(30, 30)[0], np.arange(900).repeat(2).reshape(-1, 2)),
    "a hub": (grid(50, 50)[0], [(0, spoke) for spoke in range(1, 2500)]),
}


@pytest.mark.parametrize(("partitioner", "levels"), METHODS)
@pytest.mark.parametrize("name", ODD_MAPS)
def test_odd_maps(name, partitioner, levels):
    graph = graph_of(*ODD_MAPS[name])
    tree = partition(graph, partitioner=partitioner, levels=levels, runs=1)
    check_tree(tree, graph)
    assert levels != "split" or max(map(len, leaves(tree))) <= LARGEST_LEAF


def test_the_seed_decides_and_the_jobs_do_not():
    graph = town(110)
    one, four, other = partition(graph), partition(graph, jobs=4), partition(graph, seed=-1)
    assert all(np.array_equal(getattr(one, name), getattr(four, name)) for name in ("order", "first", "end", "parent"))
    assert not np.array_equal(one.order, other.order)


def test_no_leaf_spans_a_river_with_two_bridges():
    points, roads = grid(30, 60)
    west = points[roads, 1] < 27
    graph = graph_of(points, roads[(west[:, 0] == west[:, 1]) | np.isin(points[roads[:, 0], 0], (5, 20))])
    for leaf in leaves(partition(graph)):
        assert len(set(points[leaf, 1] < 27)) == 1


def test_islands_are_packed_with_their_neighbours():
    graph = graph_of(grid(100, 100)[0], np.arange(10000).reshape(-1, 2))
    packed = leaves(partition(graph))
    assert len(packed) < 10000 / 64
    boxes = sum(int(np.ptp(graph.lat[leaf])) * int(np.ptp(graph.lon[leaf])) for leaf in packed)
    assert boxes < 2 * int(np.ptp(graph.lat)) * int(np.ptp(graph.lon))


@pytest.mark.parametrize("option", ["partitioner", "levels", "objective"])
def test_an_unknown_method_is_named(option):
    with pytest.raises(InputError, match=f"{option} must be one of .*, not 'metis'"):
        partition(town(4), **{option: "metis"})
