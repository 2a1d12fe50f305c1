"""Routes on a continent beside those on a country: time, the worst of avoiding, the least budget and cold reads.

    python benchmarks/far_routes.py LARGE.disc LARGE.csv COUNTRY.disc COUNTRY.csv [--cpu] [--only-times]
    python benchmarks/far_routes.py MAP.disc PAIRS.csv --flat 20

The discs take turns every few routes, at 8 MiB, and no route is asked twice. A route's time includes its geometry.
--flat compares so many costs with those of the flat search instead, and fails if one differs.
"""

import argparse
import sys
import time
from contextlib import ExitStack, suppress
from statistics import fmean, median

import mapdisc
from engines import read_pairs
from head_unit import cold_reads, least_budget, routes
from page import table

ROUTES, AVOIDING, COLD, TURN = 1000, 200, 200, 50
AVOID = ["toll", "tunnel"]


def timed(disc, pairs, clock, **options):
    """The milliseconds and the edges evaluated of each pair that has a route."""
    for pair in pairs:
        with suppress(mapdisc.NoRoute):
            started = clock()
            route = disc.route(*pair, **options)
            len(route.coordinates)
            yield 1000 * (clock() - started), route.stats.evaluated_edges


def times(maps, clock):
    """Rows with a text for each map, and the target."""
    plain = [[] for _ in maps]
    with ExitStack() as stack:
        discs = [(stack.enter_context(mapdisc.open(path, memory="8MiB")), pairs) for path, pairs in maps]
        for first in range(0, ROUTES, TURN):
            for taken, (disc, pairs) in zip(plain, discs, strict=True):
                taken += timed(disc, pairs[first : first + TURN], clock)
        worst = [max(timed(disc, pairs[-AVOIDING:], clock, avoid=AVOID))[0] for disc, pairs in discs]
    medians = [median(taken for taken, _ in each) for each in plain]
    avoiding = (f"{most:.0f} ms, {most / usual:.0f} medians" for most, usual in zip(worst, medians, strict=True))
    return [
        [
            "Median route",
            f"{medians[0]:.2f} ms, {medians[0] / medians[1]:.1f} times",
            f"{medians[1]:.2f} ms",
            "4 times",
        ],
        [f"Avoiding tolls and tunnels, worst of {AVOIDING}", *avoiding, "50 medians"],
        ["Edges evaluated, mean", *(f"{fmean(edges for _, edges in each):,.0f}" for each in plain), ""],
    ]


def needs(maps):
    budgets = (f"{least_budget(path, pairs[:ROUTES]) >> 10:,} KiB" for path, pairs in maps)
    cold = (zip(*(stages[0] for stages in cold_reads(path, pairs[:COLD])), strict=True) for path, pairs in maps)
    reads = (f"{median(size) / 1024:,.0f} KiB in {median(count):.0f} reads" for count, size in cold)
    return [
        [f"Least budget for {ROUTES:,} routes with their steps", *budgets, "1 MiB"],
        ["From cold to the first step, median", *reads, "512 KiB"],
    ]


def equal_to_flat(path, pairs):
    costs = [route.cost for route in routes(path, pairs, "8MiB")]
    flat = [route.cost for route in routes(path, pairs, "4GiB", flat=True)]
    equal = sum(cost == expected for cost, expected in zip(costs, flat, strict=True))
    print(f"{equal} of {len(flat)} routes cost the same as --flat")
    return equal == len(flat) > 0


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="+", help="a disc and its pairs, for each map")
    parser.add_argument("--flat", type=int, metavar="N")
    parser.add_argument("--cpu", action="store_true", help="measure processor time, for a busy machine")
    parser.add_argument("--only-times", action="store_true")
    options = parser.parse_args()
    if len(options.files) != (2 if options.flat else 4):
        parser.error("give two discs with their pairs, or one with --flat")
    maps = [(path, read_pairs(pairs)) for path, pairs in zip(options.files[::2], options.files[1::2], strict=True)]
    if options.flat:
        sys.exit(not equal_to_flat(maps[0][0], maps[0][1][: options.flat]))
    rows = times(maps, time.process_time if options.cpu else time.perf_counter)
    print(table(["", "The continent", "The country", "Target"], rows + ([] if options.only_times else needs(maps))))


if __name__ == "__main__":
    main()
