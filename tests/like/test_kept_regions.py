"""`compile(like=...)` on a map of many tiles and regions."""

import csv
from itertools import pairwise

import pytest

from damage import with_metadata
from growing_town import Town, check_routes, leaves_of
from mapdisc_compiler.like.old_disc import open_old_disc
from mapdisc_formats.errors import DiscError
from regions import tiny_regions
from tiling import tiny_tiles


@pytest.fixture
def town(monkeypatch):
    tiny_tiles(monkeypatch, 2500, side=4000)
    tiny_regions(monkeypatch, 90)
    monkeypatch.setattr("mapdisc_compiler.pipeline.is_small", lambda paths: True)  # which needs no workers
    return Town(30, 30)


def regions_of(disc):
    with open_old_disc(disc) as old:
        return old.metadata["regions"]


@pytest.mark.parametrize("profiles", [None, "typical"])
def test_only_the_regions_that_changed_are_drafted_again(town, old, new, tmp_path, monkeypatch, profiles):
    def drafts(disc, **options):
        monkeypatch.setenv("MAPDISC_TASK_LOG", str(log := tmp_path / "tasks.csv"))
        report = town.compile(disc, scratch=tmp_path / "scratch", profiles=profiles, **options)
        count = sum(row["function"] == "draft" for row in csv.DictReader(log.read_text().splitlines()))
        log.unlink()
        return count, report["regions"]

    town.gates = {nodes[0] for nodes in town.rng.sample(list(town.streets), 40)}
    count, regions = drafts(old)
    assert count == regions > 6
    assert drafts(new, like=old) == (0, regions)
    assert new.read_bytes() == old.read_bytes()
    town.streets[(0, 3), (0, 4)] |= {"maxspeed": "10", "name": "Aaa"}
    assert drafts(new, like=old)[0] in (1, 2)
    assert drafts(old, like=new)[0] <= 2 * bool(profiles)
    assert new.read_bytes() == old.read_bytes()


def test_new_long_bans_across_borders_hold(town, old, new):
    town.compile(old)
    for line in range(0, 30, 8):
        for nodes in [(line, at) for at in range(30)], [(at, line) for at in range(30)]:
            streets = list(pairwise(nodes))
            town.bans += [streets[at : at + 3] for at in range(line // 8, 26, 3)]
    report = town.compile(new, like=old)
    assert [found for found in report["findings"] if found["action"] == "ignored"] == []
    assert leaves_of(new) != leaves_of(old)
    check_routes(town, new, 60)


def test_regions_grow_and_vanish(town, old, new):
    before = town.compile(old)["regions"]
    town.streets = {nodes: tags for nodes, tags in town.streets.items() if nodes[0][0] < 17}
    town.build(range(17), range(30, 32))
    town.add((5, 90), (5, 91))
    town.edit(20)
    report = town.compile(new, like=old)
    assert 1 < report["regions"] < before
    assert 0.8 < report["like"]["kept"] < 1
    check_routes(town, new)


@pytest.mark.parametrize(("rows", "cause"), [(range(30, 48), "outgrown"), (range(30, 70), "less than half")])
def test_a_map_that_has_grown_too_much_starts_afresh(town, old, new, rows, cause):
    town.streets = {nodes: tags for nodes, tags in town.streets.items() if nodes[1][1] < 16}
    town.compile(old)
    town.build(rows, range(16))
    report = town.compile(old, like=old)
    town.compile(new)
    assert new.read_bytes() == old.read_bytes()
    assert sum(cause in found["cause"] for found in report["findings"]) == 1


@pytest.mark.parametrize("profiles", [None, "typical"])
def test_a_disc_from_before_regions_is_cut_into_some(old, new, monkeypatch, profiles):
    town = Town(44, 44)
    town.compile(old, levels="merge")
    old.write_bytes(with_metadata(old.read_bytes(), lambda metadata: metadata.pop("regions")))
    tiny_regions(monkeypatch, 120)
    assert town.compile(new, like=old, profiles=profiles)["regions"] > 6
    assert leaves_of(new) == leaves_of(old)
    check_routes(town, new, 10)


def test_regions_that_are_not_those_of_the_cells_are_refused(old, new):
    town = Town(20, 20)
    town.compile(old)
    data, (tops,) = old.read_bytes(), regions_of(old)
    for regions in [tops + 1], [0, tops], [-1, tops + 1], [[1], tops - 1], [], "x", [None], [True] * tops:
        old.write_bytes(with_metadata(data, lambda metadata, regions=regions: metadata.update(regions=regions)))
        with pytest.raises(DiscError, match=r"old\.disc: the disc is damaged"):
            town.compile(new, like=old)
