"""Avoiding unpaved roads and fords, and turns on a map where traffic keeps to both sides."""

import heapq
import itertools
import random
from pathlib import Path

import pytest

import mapdisc
import mapdisc_compiler
from drawing import draw

ROWS = ["".join(chr(0x4E00 + 16 * row + column) for column in range(16)) for row in range(16)]
STREETS = [a + b for line in [*ROWS, *zip(*ROWS, strict=True)] for a, b in itertools.pairwise(line)]


def compiled(folder, *drawing, **options):
    at = draw(folder / "map.osm", *drawing, **options)
    mapdisc_compiler.compile(folder / "map.osm", folder / "map.disc", jobs=1)
    return mapdisc.open(folder / "map.disc"), at


def fewest(ways, unwanted, start, end):
    """The fewest unwanted streets between two junctions, and then the fewest streets."""
    queue, seen = [(0, 0, start)], set()
    while (item := heapq.heappop(queue))[2] != end:
        if item[2] not in seen:
            seen.add(item[2])
            for way in (way for way in ways if item[2] in way):
                heapq.heappush(queue, (item[0] + (ways[way] in unwanted), item[1] + 1, way.replace(item[2], "")))
    return item[:2]


def test_unpaved_roads_and_fords_are_a_last_resort(tmp_path):
    rng, tags = random.Random(2), {"unpaved": "surface=gravel", "ford": "ford=yes"}
    ways = {street: rng.choice(["", "", "", *tags.values()]) for street in STREETS}
    disc, at = compiled(tmp_path, "\n".join(ROWS), ways, origin=(0.01, 8.0), metres=100.5)
    letters = {point: letter for letter, point in at.items()}
    for names in (["unpaved"], ["ford"], ["unpaved", "ford"]) * 10:
        (start, end), unwanted = rng.sample(sorted(at), 2), [tags[name] for name in names]
        for by in ("fastest", "shortest"):
            route = disc.route(at[start], at[end], avoid=names, by=by)
            passed = [a + b for a, b in itertools.pairwise(letters[point] for point in route.coordinates) if a != b]
            used = sum(ways.get(way, ways.get(way[::-1])) in unwanted for way in passed)
            least, streets = fewest(ways, unwanted, start, end)
            assert used == least and (by == "fastest" or len(passed) == streets)
            assert bool(used) == any("cannot avoid" in notice for notice in route.notices)
            assert route.cost == disc.route(at[start], at[end], avoid=names, by=by, flat=True).cost


def test_a_released_disc_knows_no_surfaces():
    with mapdisc.open(Path(__file__).parents[1] / "data" / "format-1.disc") as disc:
        south, west, north, east = disc.info()["bounds"]
        with pytest.raises(mapdisc.InputError, match="compile it again"):
            disc.route((south, west), (north, east), avoid=["unpaved"])


def test_the_turn_across_traffic_is_the_dearer_on_either_side_of_a_border(tmp_path):
    drawing = """
        A-B-C---------------D-E-F
          G                   H
    """
    ways = ["AB", "BC", "BG", "CD", "DE", "EF", "EH"]
    disc, at = compiled(tmp_path, drawing, ways, origin=(17.0, 104.55), metres=2000)  # from Thailand into Laos
    left_less_right = [
        disc.route(at[start], at[west]).duration - disc.route(at[start], at[east]).duration
        for start, west, east in ("GAC", "HDF")
    ]
    assert left_less_right == pytest.approx([-3, 3], abs=0.3)


def test_stored_costs_agree_with_the_search_where_sides_differ(tmp_path):
    rng = random.Random(3)
    disc, at = compiled(tmp_path, "\n".join(ROWS), {way: rng.choice(["", "driving_side=left"]) for way in STREETS})
    assert disc.info()["cells"] > 1
    for ends in (rng.sample(sorted(at.values()), 2) for _ in range(40)):
        assert disc.route(*ends).cost == disc.route(*ends, flat=True).cost
