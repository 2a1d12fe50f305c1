"""The ways to get at a disc, reads that fetch several blocks, and stored ways."""

import os
import random
import re
from pathlib import Path

import pytest

import mapdisc
from mapdisc_compiler.pipeline import compile_graph
from mapdisc_compiler.writer.ways import WayEncoder
from random_maps import random_map, write_map
from towns import town

SIDE = 130


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    """The path of a disc of over 1 MiB, and pairs of its junctions."""
    graph, path = town(SIDE, gaps=0.15), tmp_path_factory.mktemp("city") / "city.disc"
    with path.open("wb") as file:
        compile_graph(graph, file, timezone="UTC", jobs=1)
    points = sorted(zip((graph.lat / 1e6).tolist(), (graph.lon / 1e6).tolist(), strict=True))
    rng = random.Random(1)
    return path, [(rng.choice(points[:1000]), rng.choice(points[-1000:])) for _ in range(12)]


def answers(disc, pairs):
    return [(route.cost, route.duration, list(route.coordinates)) for route in (disc.route(*pair) for pair in pairs)]


def resident(path):
    """The bytes of a file that the kernel counts for this process; None if it is not mapped."""
    sizes = re.findall(rf"{re.escape(str(path))}\n(?:.*\n)*?Rss: +(\d+) kB", Path("/proc/self/smaps").read_text())
    return 1024 * sum(map(int, sizes)) if sizes else None


@pytest.mark.parametrize("memory", ["600KiB", "1MiB", "64MiB"])
def test_every_access_gives_the_same_answers(city, memory):
    path, pairs = city
    with mapdisc.open(path) as disc:
        expected = answers(disc, pairs)
    for access in "auto", "mmap", "read":
        with mapdisc.open(path, memory=memory, access=access) as disc:
            assert answers(disc, pairs) == expected


def test_mapped_pages_stay_within_the_budget_by_the_kernels_count(city, tmp_path):
    path, pairs, budget = tmp_path / "copy.disc", city[1], 1 << 20
    path.write_bytes(city[0].read_bytes())
    assert path.stat().st_size > budget
    with mapdisc.open(path, memory="64MiB", access="read") as disc:
        answers(disc, pairs[:1])
        assert resident(path) is None
    with mapdisc.open(path, memory=budget, access="mmap") as disc:
        for pair in pairs:
            route = disc.route(*pair)
            len(route.coordinates)
            assert 0 < resident(path) <= budget // 8
            assert route.stats.peak_memory <= budget


@pytest.mark.parametrize("access", ["mmap", "read"])
def test_a_disc_that_is_cut_short_in_the_middle_of_a_query_is_an_error(city, tmp_path, access):
    path = tmp_path / "copy.disc"
    path.write_bytes(city[0].read_bytes())
    with mapdisc.open(path, access=access) as disc:
        route = disc.route(*city[1][0])
        with route._plan.journey.account:  # the file is checked only when the outermost account is entered
            os.truncate(path, 100)
            with pytest.raises(mapdisc.DiscError, match="cannot be read"):
                len(route.coordinates)


def test_an_unknown_access_is_refused(city):
    with pytest.raises(mapdisc.InputError, match="choose from auto, mmap, read"):
        mapdisc.open(city[0], access="quick")


def cold_reads(path, pairs, **options):
    reads = 0
    for pair in pairs:
        with mapdisc.open(path, **options) as disc:
            route = disc.route(*pair)
            len(route.coordinates)
            reads += route.stats.reads
    return reads


def test_neighbouring_blocks_come_with_one_read(city):
    """A disc that is used in place counts each block."""
    assert cold_reads(*city, access="read") < 0.9 * cold_reads(*city, memory="64MiB")


def test_stored_ways_save_reads_and_change_no_cost(tmp_path, monkeypatch):
    described, rng = random_map(5, 12, restricted=False, conditional=False), random.Random(5)
    path = write_map(described, tmp_path / "map.disc", 5)
    monkeypatch.setattr(WayEncoder, "encode", lambda *_: b"")
    bare = write_map(described, tmp_path / "bare.disc", 5)
    points = [described.random_place(rng).point for _ in range(8)]
    with mapdisc.open(path) as disc, mapdisc.open(bare) as other:
        table = other.matrix(points).durations
        expected = {(a, b): table[i][j] for i, a in enumerate(points) for j, b in enumerate(points) if table[i][j]}
        assert [duration for _, duration, _ in answers(disc, expected)] == list(expected.values())
    assert cold_reads(path, expected) < cold_reads(bare, expected)
