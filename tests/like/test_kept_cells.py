"""What `compile(like=...)` makes of the old partition and the old texts."""

from pathlib import Path

import numpy as np
import pytest

import mapdisc
from growing_town import Town, cells_of, check_routes, leaves_of
from mapdisc_compiler.command import summary
from mapdisc_compiler.like import cells
from mapdisc_compiler.like.marks import NOWHERE, marks_of, recognise
from mapdisc_compiler.partition.hierarchy import LARGEST_LEAF


@pytest.mark.parametrize(
    ("origin", "options"),
    [((50.0, 8.0), {}), ((-17.0, 179.98), {"profiles": "typical", "levels": "merge", "without": ()})],
)
def test_an_unchanged_map_gives_the_same_bytes_whatever_the_seed(old, new, origin, options):
    town = Town(36, 36, origin=origin)
    town.gates = {nodes[0] for nodes in town.rng.sample(list(town.streets), 100)}
    town.compile(old, **options)
    report = town.compile(new, like=old, seed=5, **options)
    assert new.read_bytes() == old.read_bytes()
    assert report["like"] == {"kept": 1, "drift": 0, "start_afresh": False}
    town.edit(12)
    town.compile(old, like=old, **options)
    town.compile(new, like=old, **options)
    assert new.read_bytes() == old.read_bytes()


def test_a_few_edits_leave_the_other_leaves_alone(old, new):
    town = Town(50, 50)
    town.compile(old)
    town.edit(8)
    town.compile(new, like=old, seed=1)
    before, after = leaves_of(old), leaves_of(new)
    assert len(before) == len(after) > 20
    assert sum(one != other for one, other in zip(before, after, strict=True)) <= 6
    check_routes(town, new)


def test_records_keep_their_numbers_and_a_new_name_takes_the_place_of_the_old(old, new):
    town = Town(50, 50)
    town.compile(old)
    gone, renamed = [nodes for nodes in town.streets if nodes[0][0] == 3][:2]
    del town.streets[gone]
    town.compile(new, like=old)
    assert cells_of(new).texts == cells_of(old).texts
    town.streets[renamed]["name"] = "Aaa"
    town.compile(new, like=old)
    before, after = ([record for group in cells_of(disc).texts for record in group] for disc in (old, new))
    assert {b for a, b in zip(before, after, strict=True) if a != b} == {b"\x91\xa3Aaa"}
    with mapdisc.open(new) as disc:
        start, end = np.array([town.position(node) for node in renamed])
        assert disc.route(tuple(0.7 * start + 0.3 * end), tuple(0.3 * start + 0.7 * end)).steps[0].name == "Aaa"


def test_names_that_are_gone_do_not_pile_up(old, new):
    town = Town(12, 12)
    town.compile(old)
    for tags in town.streets.values():
        tags["name"] = "Same"
    town.compile(new, like=old)
    assert cells_of(new).texts == [[b"\x91\xa4Same"]]


def test_junctions_that_move_a_little_mostly_stay_in_their_leaves(old, new):
    town = Town(30, 30)
    town.compile(old)
    town.moved = {node: (node[0] + 0.05, node[1] - 0.03) for nodes in town.streets for node in nodes}
    assert town.compile(new, like=old, seed=1)["like"]["kept"] == 1
    assert np.abs(cells_of(new).size - cells_of(old).size).sum() < cells_of(old).size[-1] / 8


def test_twins_are_told_apart_by_their_neighbours():
    """Junctions 1 and 2 are alike in everything, and so are 3 and 4. Only those beyond, 5 and 6, differ."""
    lat, ones = np.array([0, 10, 10, 20, 20, 30, 31], np.int32), np.ones(12, np.uint32)
    edge_tail = np.array([0, 1, 0, 2, 1, 3, 2, 4, 3, 5, 4, 6])
    marks = marks_of(lat, 0 * lat, edge_tail, ones, ones[:6])
    home = np.array([7, 7, 8, 7, 8, 7, 8], np.int32)
    listed = np.array([2, 4, 6, 0, 1, 3, 5])
    found, is_same = recognise(marks.take(listed), home[listed], marks, edge_tail)
    assert found.tolist() == home.tolist()
    assert is_same.all()
    assert recognise(marks.take(listed[:0]), home[:0], marks, edge_tail)[0].tolist() == [NOWHERE] * 7


def test_cells_that_grow_are_split(old, new, monkeypatch):
    monkeypatch.setattr(cells, "MOST_CHILDREN", 3)
    town = Town(64, 64)
    town.compile(old)
    town.build(np.arange(20, 24, 0.25).tolist(), np.arange(20, 24, 0.25).tolist(), step=0.25)
    town.build(range(64, 84), range(30))
    town.add((-30, 0), (-30, 1))
    report = town.compile(new, like=old)
    before, after = leaves_of(old), leaves_of(new)
    assert 0.7 < report["like"]["kept"] < 0.9
    assert max(map(len, after)) <= LARGEST_LEAF
    assert sum(leaf in after for leaf in before) > len(before) / 2
    assert check_routes(town, new) < 1.25


def test_cells_that_shrink_are_dissolved(old, new):
    town = Town(64, 64)
    town.compile(old)
    town.streets = {nodes: tags for nodes, tags in town.streets.items() if nodes[0][0] < 27 or nodes[0][1] == 8}
    town.compile(new, like=old)
    tree = cells_of(new)
    assert tree.size.min() >= cells.TINY_LEAF
    assert 1 not in np.bincount(tree.parent[:-1])
    assert len(leaves_of(new)) < 0.6 * len(leaves_of(old))
    check_routes(town, new)


def two_towns():
    """One long road joins them, and a hamlet hangs on the western one by a lane."""
    town = Town(0, 0)
    for west in (0, 40):
        for row in range(10):
            for column in range(west, west + 10):
                town.add((row, column), (row + 1, column))
                town.add((row, column), (row, column + 1))
    town.add((0, 10), (0, 40))
    town.add((9, 10), (9, 11))
    town.add((9, 11), (8, 11))
    return town


def test_a_border_that_got_bad_is_cut_anew(old, new):
    town = two_towns()
    town.compile(old)
    assert sorted(map(len, leaves_of(old))) == [120, 122]
    for row in range(6, 10):
        town.add((8 + row % 2, 11), (row, 40))
    town.compile(new, like=old)
    assert sorted(map(len, leaves_of(new))) == [120, 122]
    assert [len(leaf) for leaf in leaves_of(new)] == [len(leaf) for leaf in leaves_of(old)][::-1]


def test_thirty_updates_in_place_stay_close_to_a_fresh_compile(old):
    town = Town(30, 30)
    town.compile(old)
    for _ in range(30):
        town.edit(4)
        report = town.compile(old, like=old)
    assert not report["like"]["start_afresh"]
    assert check_routes(town, old, 150) < 1.1


def test_a_partition_that_no_longer_suits_the_roads_is_told_of(old, new):
    """The same junctions, joined at first in rows and then in columns."""
    rows, columns = Town(0, 0), Town(0, 0)
    for line in range(48):
        for at in range(47):
            rows.add((line, at), (line, at + 1))
            columns.add((at, line), (at + 1, line))
        rows.add((line, 0), (line + 1, 0))
        columns.add((0, line), (0, line + 1))
    rows.compile(old)
    report = columns.compile(new, like=old)
    assert report["like"]["start_afresh"]
    assert any("compile without --like" in line for line in summary("new.disc", report))
    assert columns.compile(new, like=new)["like"]["drift"] == report["like"]["drift"] > 0.1
    assert check_routes(columns, new) > 1.1


@pytest.mark.parametrize("is_released", [False, True])
def test_an_unrelated_disc_is_a_finding_and_changes_nothing(old, new, is_released):
    if is_released:
        old.write_bytes((Path(__file__).parents[1] / "data" / "format-1.disc").read_bytes())
    else:
        Town(12, 12, origin=(40.0, -3.0)).compile(old, profiles="typical")
    town = Town(20, 20)
    report = town.compile(old, like=old, profiles="typical")
    town.compile(new, profiles="typical")
    assert old.read_bytes() == new.read_bytes()
    assert [found["sources"] for found in report["findings"] if "old disc" in found["cause"]] == [[str(old)]]
