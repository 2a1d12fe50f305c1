"""Simulates drives with a via point and wrong turns, and counts those on which the trip drops a stop unvisited.

python via_points.py DISC PAIRS.csv [DRIVES]
"""

import itertools
import math
import random
import sys
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import mapdisc
from engines import read_pairs
from mapdisc.planning.snapping import metres_between
from mapdisc.roads.places import bearing_to

SPEED = 11.0  # metres a second
MISSED_METRES = 50
START = datetime(2026, 3, 2, 7, tzinfo=UTC)


def shifted(point, rng, metres):
    north, east = (rng.gauss(0, metres) / 111_195 for _ in range(2))
    return point[0] + north, point[1] + east / math.cos(math.radians(point[0]))


def each_second(line):
    ahead = 0.0
    for a, b in itertools.pairwise(line):
        length = metres_between(a, b)
        while ahead < length:
            yield tuple(x + (y - x) * ahead / length for x, y in zip(a, b, strict=True)), bearing_to(a, b)
            ahead += SPEED
        ahead -= length
    yield line[-1], bearing_to(line[-2], line[-1])


def drive(disc, start, rng, every):
    """How near the car came to the via point, if the trip has dropped that. The driver goes astray near it."""
    via, end = shifted(start, rng, 400), shifted(start, rng, 600)
    noise, has_heading = rng.choice([2, 5, 10]), rng.random() < 0.7
    trip = disc.trip(start, end, via=[via])
    stop, nearest = trip.route.stops[1].point, math.inf
    astray_at, way = rng.uniform(60, 300), each_second(trip.route.coordinates)
    for second in range(1200):
        position, heading = next(way, (None, None))
        if position is None:
            return None
        nearest = min(nearest, metres_between(position, stop))
        if nearest <= MISSED_METRES / 2:
            return nearest
        if nearest < astray_at:
            astray_at, way = 0, each_second(disc.trip(position, end, heading=heading).route.coordinates)
        if second % every == 0:
            fix, time = shifted(position, rng, noise), START + timedelta(seconds=second)
            progress = trip.update(fix, heading if has_heading else None, time)
            if progress.arrived or len(trip._stops_left()) == 1:
                return nearest
    return None


def main(path, table, drives=1000):
    starts = [start for start, _ in read_pairs(table)]
    with mapdisc.open(path) as disc:
        for every in 1, 5, 15:
            nearest = {}
            for seed in range(int(drives)):
                with suppress(mapdisc.NoRoute, mapdisc.OffMap):
                    nearest[seed] = drive(disc, starts[seed % len(starts)], random.Random(seed), every) or 0
            # With a fix every so often, nobody can know that a car has not been half that way up a side street.
            allowed = MISSED_METRES + SPEED * every / 2
            missed = {seed: round(metres) for seed, metres in nearest.items() if metres > allowed}
            print(
                f"A fix every {every} s: {len(missed)} of {len(nearest)} dropped a stop over {allowed:.0f} m away",
                missed,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
