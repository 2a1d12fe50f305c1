"""How far S* misses the least mean + beta * sigma, against an exhaustive search on small random maps.

    python benchmarks/steadiness.py [--maps 20] [--trips 25]

The maps are those of the tests: 5 by 5 junctions, with 60 % of the edges congested and deviations of up to 0.8 of the
mean. Each trip is searched flat, by S* alone and as `Disc.route` does it. Prints a Markdown table.
"""

import argparse
import random
import statistics
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from unittest import mock

import mapdisc

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from timed_reference import TimedReference, random_departure, timed_map, write_timed_map

CAUTIONS = [(1.73, 0), (5, 0), (0, 1), (1, 2)]


def excesses(disc, reference, start, end, depart):
    """The percentages by which S* alone and the narrowed search exceed the optimum, as the reference costs them."""
    best = reference.cost(reference.optimum(start, end, depart))
    wishes = {"depart": depart, "beta": reference.beta, "gamma": reference.gamma, "flat": True}
    with mock.patch("mapdisc.planning.journey._SLOPES", ()):
        alone = disc.route(start.point, end.point, **wishes)
    for route in (alone, disc.route(start.point, end.point, **wishes)):
        drive = reference.driven(reference.edges_of(route.coordinates, start, end), start, end, depart)
        yield 100 * (reference.cost(drive) / best - 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--maps", type=int, default=20)
    parser.add_argument("--trips", type=int, default=25)
    options = parser.parse_args()
    results = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(options.maps):
            rng, (described, profiles) = random.Random(seed), timed_map(seed, side=5, schedules=False)
            reference = TimedReference(described, profiles)
            with mapdisc.open(write_timed_map(described, profiles, Path(folder, f"{seed}.disc"), seed)) as disc:
                for _ in range(options.trips):
                    trip = described.random_place(rng), described.random_place(rng), random_departure(rng)
                    for caution in CAUTIONS if reference.best(*trip[:2]) else []:
                        reference.beta, reference.gamma = caution
                        results[caution].append([*excesses(disc, reference, *trip)])
    print("| beta, gamma | Trips | S* alone: missed, mean, worst | Narrowed: missed, mean, worst |\n|---|--:|--:|--:|")
    for (beta, gamma), rows in results.items():
        cells = [
            f"{sum(excess > 1e-4 for excess in column)}, {statistics.mean(column):.3f} %, {max(column):.2f} %"
            for column in zip(*rows, strict=True)
        ]
        print(f"| {beta}, {gamma} | {len(rows)} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
