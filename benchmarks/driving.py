"""Measures preferences, incidents, re-planning and alternatives against the plain query.

    python benchmarks/driving.py DISC PAIRS.csv [--pairs 200] [--memory 8MiB] [--only avoid,incidents,trip,...]

A query's time is the CPU time to its full geometry, and a re-plan's to its next instruction and arrival time.
Each series has its own open disc, and the series take turns pair by pair, so that they meet the same machine.
"""

import argparse
import csv
import math
import random
import time
from collections import defaultdict
from contextlib import suppress
from functools import partial
from itertools import islice, pairwise
from statistics import median

import mapdisc
from mapdisc.planning.snapping import end_anchors, metres_between, start_anchors
from mapdisc.roads.places import bearing_to

INCIDENT_METRES = 400
FIX_METRES = 14


class Bench:
    def __init__(self, path, memory):
        self.open = lambda: mapdisc.open(path, memory=memory)
        self.discs, self.times = defaultdict(self.open), defaultdict(list)

    def timed(self, series, work):
        started = time.process_time()
        result = work()
        self.times[series].append(time.process_time() - started)
        return result

    def route(self, series, start, end, **options):
        def work():
            route = self.discs[series].route(start, end, **options)
            len(route.coordinates)
            return route

        return self.timed(series, work)

    def report(self, series, target=None):
        own, plain = median(self.times[series]), median(self.times["plain"])
        aim = f"; target {target}" if target else ""
        print(f"{series:<44}{own * 1e3:8.2f} ms {own / plain:6.2f} x plain ({len(self.times[series])} queries{aim})")


def stretch(line, rng):
    """A few hundred metres from the middle half of a route."""
    points, metres = [], 0.0
    for a, b in pairwise(line[int(len(line) * rng.uniform(0.25, 0.75)) :]):
        points, metres = points or [a], metres + metres_between(a, b)
        points.append(b)
        if metres >= INCIDENT_METRES:
            break
    return points


def incident_on(line, rng):
    geometry = {"type": "LineString", "coordinates": [[lon, lat] for lat, lon in stretch(line, rng)]}
    return {
        "type": "Feature",
        "geometry": geometry,
        "properties": rng.choice([{"closed": True}, {"kmh": 10}, {"delay": 600}]),
    }


def avoiding(bench, pairs):
    for start, end in pairs:
        bench.route("plain", start, end)
        for name in "toll", "ferry", "tunnel", "motorway":
            bench.route(f"avoid {name}", start, end, avoid=[name])
    for name in "toll", "ferry", "tunnel", "motorway":
        bench.report(f"avoid {name}", 5 if name == "motorway" else 3)


def incidents(bench, pairs):
    """The others lie on the routes of other pairs, so on busy roads; those that touch the query's own are left out."""
    rng, lines = random.Random(1), [bench.discs["set-up"].route(*pair).coordinates for pair in pairs]
    pool = [incident_on(line, rng) for line in rng.choices([line for line in lines if len(line) > 20], k=150)]
    with suppress(mapdisc.NoRoute):
        bench.timed(
            "matching 100 incidents, and one query", lambda: bench.open().route(*pairs[0], incidents=pool[:100]).notices
        )
    for (start, end), line in zip(pairs, lines, strict=True):
        driven = {(lon, lat) for lat, lon in line}
        others = [item for item in pool if driven.isdisjoint(map(tuple, item["geometry"]["coordinates"]))][:99]
        if len(line) > 20:
            given = [*others, incident_on(line, rng)]
            bench.route("plain", start, end)
            for series, known in (
                ("100 incidents, all seen before", given),
                ("100 incidents, the one on the route new", others),
            ):
                with suppress(mapdisc.NoRoute):
                    len(bench.discs[series].route(start, start, incidents=known).notices)
                    bench.route(series, start, end, incidents=given)
    bench.report("100 incidents, all seen before", 3)
    bench.report("100 incidents, the one on the route new")
    if bench.times["matching 100 incidents, and one query"]:
        bench.report("matching 100 incidents, and one query")


def fixes(line):
    for a, b in pairwise(line):
        count = math.ceil(metres_between(a, b) / FIX_METRES)
        for step in range(count):
            yield tuple(p + (q - p) * (step + 0.5) / count for p, q in zip(a, b, strict=True)), bearing_to(a, b)


def advance(bench, trip, position, heading):
    """Time one position, and tell whether it led to a re-plan."""
    started = time.process_time()
    progress = trip.update(position, heading)
    planned = time.process_time()
    assert progress.step and progress.duration_left >= 0
    series = "re-plan after a wrong turn" if progress.replanned else "a position"
    bench.times[series].append(time.process_time() - started)
    if progress.replanned:
        bench.times["  of that, before the instruction"].append(planned - started)
        bench.timed("  then its full geometry", lambda: len(trip.route.coordinates))
    return progress.replanned


def wrong_turns(bench, pairs):
    """The car sets out for another pair's destination, so it goes wrong early, with most of the route still ahead."""
    cold, reads = [], []
    for (start, end), (_, elsewhere) in pairwise(pairs):
        bench.route("plain", start, end)
        with bench.open() as disc:
            route = disc.route(start, end)
            len(route.coordinates)
            cold.append(route.stats.reads)
        with bench.open() as disc, suppress(mapdisc.NoRoute):
            trip = disc.trip(start, end)
            for position, heading in islice(fixes(bench.discs["set-up"].route(start, elsewhere).coordinates), 3000):
                if advance(bench, trip, position, heading):
                    reads.append(trip.route.stats.reads)
                    break
    share = median(reads) / median(cold)
    bench.report("a position")
    bench.report("re-plan after a wrong turn", 1)
    bench.report("  of that, before the instruction")
    bench.report("  then its full geometry")
    print(f"  its reads: {median(reads):.0f} against {median(cold):.0f} cold, {share:.2f} (target 0.2)")


def alternatives(bench, pairs):
    counts, stretches, peak = [], [], 0
    for start, end in pairs:
        if bench.route("plain", start, end).distance > 5000:
            routes = bench.timed("three routes", partial(bench.discs["three"].alternatives, start, end))
            counts.append(len(routes))
            stretches += [route.cost / routes[0].cost for route in routes[1:2]]
            peak = max(peak, routes[0].stats.peak_memory)
    bench.report("three routes")
    first, second = (sum(count > least for count in counts) / len(counts) for least in (1, 2))
    print(f"  of pairs over 5 km, {first:.1%} have a first alternative and {second:.1%} a second")
    print(f"  the first costs {median(stretches) - 1:.1%} more (median); peak memory {peak / 2**20:.2f} MiB")


def bounds(bench, pairs):
    """Thesis 7.6.1: does a search gain from the old route's cost as a bound, once finding that cost is paid for?"""

    def search(journey, query, is_bounded):
        planner, _, (start, end), (old,) = journey
        known = planner.follow(query, old.pieces()) if is_bounded else None
        return planner.plan(query, start_anchors(start.spots), end_anchors(end.spots), known=known)

    rng, disc, series = random.Random(1), bench.discs["set-up"], {}
    for start, end in pairs:
        line = bench.route("plain", start, end).coordinates
        jam = {**incident_on(line, rng), "properties": {"kmh": 10}} if len(line) > 20 else []
        changes = {
            "new criterion": ({}, {"by": "shortest"}),
            "new incident": ({}, {"incidents": jam}),
            "10 minutes late": ({"depart": "Mon 07:30"}, {"depart": "Mon 07:40"}),
        }
        for change, (before, after) in changes.items():
            old, query = (
                disc.route(start, end, **before)._plan.journey,
                disc.route(start, end, **after)._plan.journey.query,
            )
            for is_bounded in False, True:
                name = f"search alone, {change}{', bounded' * is_bounded}"
                series[name] = bench.timed(name, partial(search, old, query, is_bounded))
    for name in series:
        bench.report(name)


PARTS = {"avoid": avoiding, "incidents": incidents, "trip": wrong_turns, "bound": bounds, "alternatives": alternatives}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("disc")
    parser.add_argument("table", metavar="PAIRS.csv")
    parser.add_argument("--pairs", type=int, default=200)
    parser.add_argument("--memory", default="8MiB")
    parser.add_argument("--only", default=",".join(PARTS))
    arguments = parser.parse_args()
    pairs = []
    with open(arguments.table, newline="") as file, mapdisc.open(arguments.disc) as disc:
        for row in islice(csv.DictReader(file), arguments.pairs):
            pair = [(float(row[f"{end}_lat"]), float(row[f"{end}_lon"])) for end in ("from", "to")]
            with suppress(mapdisc.NoRoute, mapdisc.OffMap):
                disc.route(*pair)
                pairs.append(pair)
    print(f"{len(pairs)} pairs with a route, at {arguments.memory}; medians")
    for name in arguments.only.split(","):
        bench = Bench(arguments.disc, arguments.memory)
        PARTS[name](bench, pairs)
        bench.report("plain")


if __name__ == "__main__":
    main()
