"""The nearest road through the index, against a look at every segment."""

import math
import random
from itertools import pairwise

import pytest

import mapdisc
from mapdisc.planning.snapping import spots_near
from mapdisc_formats.disc.roads import METRES_PER_DEGREE
from timed_reference import timed_map, write_timed_map


def metres_to(segment, point):
    squeeze = math.cos(math.radians(point[0]))
    a, b = (complex((lon / 1e6 - point[1]) * squeeze, lat / 1e6 - point[0]) for lat, lon in segment)
    share = min(max((-a / (b - a)).real, 0), 1) if a != b else 0
    return abs(a + share * (b - a)) * METRES_PER_DEGREE


@pytest.mark.parametrize("seed", range(4))
def test_no_road_is_nearer_than_the_one_found(tmp_path, seed):
    rng, (described, _) = random.Random(seed), timed_map(seed, 9, profiles=False, schedules=False)
    segments = [segment for road in described.roads if any(road.durations) for segment in pairwise(road.points)]
    with mapdisc.open(write_timed_map(described, {}, tmp_path / "map.disc", seed)) as disc:
        for _ in range(200):
            spread = rng.choice([0.0002, 0.002, 0.02])
            point = tuple(rng.gauss(degrees, spread) for degrees in described.random_place(rng).point)
            found = spots_near(disc._map.volume, disc._map.request().account, point)[0]
            assert found.distance == pytest.approx(min(metres_to(segment, point) for segment in segments), abs=0.1)
