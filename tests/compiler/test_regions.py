"""A map that is compiled in many tiles and regions has the roads and the routes of one that is compiled whole."""

import random
from collections import Counter
from functools import cache

import numpy as np
import pytest

import mapdisc
import mapdisc_compiler
from mapdisc.search.query import AVOIDABLE, CRITERIA
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.pipeline import compile_graph
from mapdisc_compiler.speeds import RoadProfiles, SpeedProfile
from plain_reader import PlainReader
from random_maps import random_map, road_graph, turning_map
from reference import Reference
from regions import tiny_regions
from tiling import tiny_tiles
from timed_reference import ZONE, TimedReference, random_departure, timed_map


def written(graph, path, **options):
    findings = Findings()
    with path.open("wb") as file:
        metadata = compile_graph(graph, file, timezone=ZONE.key, findings=findings, **options)
    return metadata, findings.as_list()


def roads_on(path):
    """Each open edge, with its signs, points, length, duration and flags."""
    reader = PlainReader(path)
    reader.columns = cache(reader.columns)
    return Counter(repr(edge[1:]) for cell in reader.cells() if not cell[0][0] for edge in reader.edges(cell))


def depth(shape):
    return 0 if isinstance(shape, int) else 1 + max(map(depth, shape))


@pytest.mark.parametrize("seed", range(16))
def test_routes_across_borders_equal_the_reference(seed, tmp_path, monkeypatch):
    rng, described = random.Random(seed), turning_map(seed + 302) if seed % 2 else random_map(seed, side=9)
    whole, noted = written(road_graph(described), tmp_path / "whole.disc")
    tiny_regions(monkeypatch, 3 + seed % 3)
    metadata, findings = written(road_graph(described), tmp_path / "map.disc")
    assert depth(metadata["regions"]) > 1 and findings == noted
    assert all(metadata[count] == whole[count] for count in ("junctions", "edges", "bounds", "estimate"))
    assert roads_on(tmp_path / "map.disc") == roads_on(tmp_path / "whole.disc")
    routed = 0
    with mapdisc.open(tmp_path / "map.disc") as disc:
        disc.verify()
        for _ in range(12):
            start, end = described.random_place(rng), described.random_place(rng)
            options = {"by": rng.choice(list(CRITERIA)), "avoid": rng.sample(list(AVOIDABLE), rng.randint(0, 2))}
            reference = Reference(described, **options)
            if best := reference.best(start, end):
                route = disc.route(start.point, end.point, **options)
                assert reference.total(reference.edges_of(route.coordinates, start, end), start, end)[:2] == best
                routed += 1
    assert routed


@pytest.mark.parametrize("seed", range(5))
def test_timed_routes_across_borders_are_those_of_the_reference(seed, tmp_path, monkeypatch):
    rng, (described, profiles) = random.Random(seed), timed_map(seed)
    graph, shapes = road_graph(described), list({id(profile): profile for profile in profiles.values()}.values())
    weeks = [
        SpeedProfile("", np.array(seconds, np.int32), np.array(percents, float), True, cvs and np.array(cvs))
        for seconds, percents, cvs in shapes
    ]
    of_edge = [shapes.index(profiles[edge]) if edge in profiles else -1 for edge in range(len(graph.duration))]
    graph.profiles = RoadProfiles(weeks, np.array(of_edge, np.int32))
    tiny_regions(monkeypatch, 5)
    metadata, _ = written(graph, tmp_path / "map.disc", epsilon=0.001)
    assert len(metadata["regions"]) > 2 and metadata["road_profiles"] <= len(weeks)
    reference, excess = TimedReference(described, profiles), []
    with mapdisc.open(tmp_path / "map.disc") as disc:
        while len(excess) < 8:
            start, end, depart = described.random_place(rng), described.random_place(rng), random_departure(rng)
            if reference.best(start, end):
                best = reference.optimum(start, end, depart).mean
                assert disc.route(start.point, end.point, depart=depart, flat=True).cost == pytest.approx(
                    best, abs=0.25
                )
                excess.append(disc.route(start.point, end.point, depart=depart).cost - best)
    assert min(excess) > -0.25 and sorted(excess)[-2] < 1


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("us-manhattan-midtown.osm.pbf", {"vehicle": "lorry", "ids": True}),
        ("ru-moscow-small.osm.gz", {"profiles": "typical"}),
    ],
)
def test_a_real_map_in_tiles_and_regions(name, options, data_dir, tmp_path, monkeypatch):
    def compiled(disc):
        return mapdisc_compiler.compile(data_dir / "osm" / name, tmp_path / disc, without="search,scenery", **options)

    whole = compiled("whole.disc")
    tiny_tiles(monkeypatch, 3000)
    tiny_regions(monkeypatch, 60)
    report = compiled("map.disc")
    assert report["regions"] > 5 and report["findings"] == whole["findings"]
    assert roads_on(tmp_path / "map.disc") == roads_on(tmp_path / "whole.disc")
    rng, costs = random.Random(1), []
    with mapdisc.open(tmp_path / "map.disc") as disc, mapdisc.open(tmp_path / "whole.disc") as other:
        south, west, north, east = (side / 1e6 for side in PlainReader(tmp_path / "map.disc").metadata["bounds"])
        for _ in range(100):
            ends = [(rng.uniform(south, north), rng.uniform(west, east)) for _ in range(2)]
            costs.append([answer(each, ends) for each in (disc, other)])
    assert all(ours == theirs for ours, theirs in costs) and sum(isinstance(ours, float) for ours, _ in costs) > 30


def answer(disc, ends):
    try:
        return disc.route(*ends).cost
    except (mapdisc.NoRoute, mapdisc.InputError) as error:
        return type(error)
