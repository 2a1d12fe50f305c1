"""Measures planning by departure time and under uncertainty on a map made by stitching, or any like it.

    python benchmarks/timed.py MAP_DIR WORK_DIR [--trips 500] [--cautious-trips 300] [--only measured,typical,fine]

MAP_DIR holds country.osm.pbf, pairs.csv, profiles.csv and links.csv. WORK_DIR keeps the discs and the results of the
flat searches; whatever is already there is used again. A query's time is the CPU time to its full geometry.
Each series has its own open disc at 8 MiB, and the series take turns trip by trip.
"""

import argparse
import csv
import json
import random
import time
import zlib
from datetime import datetime, timedelta
from pathlib import Path
from statistics import fmean, median

import mapdisc
import mapdisc_compiler

MONDAY = datetime(2026, 3, 2)
CAUTIONS = [(1.73, 0), (0, 1), (1, 2)]
MIB = 1 << 20


def build(source, disc, options, static=None):
    if not disc.exists():
        mapdisc_compiler.compile(source, disc, **options)
    size = disc.stat().st_size
    print(f"\n{disc.stem}: {size / MIB:.1f} MiB" + (f", {size / static.stat().st_size:.2f} x static" if static else ""))
    if static:
        with mapdisc.open(disc) as opened:
            info = opened.info()
        for name in (
            "epsilon",
            "profiles_before",
            "profiles",
            "deviation_profiles",
            "error_bound",
            "mean_fit",
            "sigma_fit",
        ):
            print(f"  {name}: {info[name]}")
    return disc


def trips_of(pairs, count, is_rush_hour):
    rng = random.Random(0)
    for start, end in pairs[:count]:
        hours = 24 * rng.randrange(5) + rng.choice([7, 16]) + rng.uniform(0, 2) if is_rush_hour else rng.uniform(0, 168)
        yield start, end, MONDAY + timedelta(seconds=round(3600 * hours))


def flat_costs(disc, record, trips, options):
    """None for a trip without a route."""
    known = json.loads(record.read_text()) if record.exists() else {}
    keys = [repr((trip, options)) for trip in trips]
    with mapdisc.open(disc, memory="2GiB") as opened:
        for key, (start, end, depart) in zip(keys, trips, strict=True):
            if key not in known:
                try:
                    known[key] = opened.route(start, end, depart=depart, flat=True, **options).cost
                except mapdisc.NoRoute:
                    known[key] = None
                record.write_text(json.dumps(known))
    return [known[key] for key in keys]


class Series:
    def __init__(self, disc, *, is_timed=True, **options):
        self.disc, self.is_timed, self.options = mapdisc.open(disc, memory="8MiB"), is_timed, options
        self.times, self.costs, self.peak = [], [], 0

    def run(self, start, end, depart):
        started = time.process_time()
        try:
            route = self.disc.route(start, end, depart=depart if self.is_timed else None, **self.options)
        except mapdisc.NoRoute:
            self.costs.append(None)
            return
        len(route.coordinates)
        self.times.append(time.process_time() - started)
        self.costs.append(route.cost)
        self.peak = max(self.peak, route.stats.peak_memory)

    def report(self, name, optima, baseline, baseline_name):
        if [cost is None for cost in self.costs] != [cost is None for cost in optima]:
            raise SystemExit(f"{name}: the flat search disagrees on which trips have a route")
        excess = [100 * (cost / least - 1) for cost, least in zip(self.costs, optima, strict=True) if least]
        print(f"  {name}: {fmean(excess):.4f} % above flat on average, {max(excess):.3f} % at worst, of {len(excess)}")
        print(
            f"    median {1e3 * median(self.times):.2f} ms, {median(self.times) / median(baseline.times):.2f} x "
            f"{baseline_name} (by the means {fmean(self.times) / fmean(baseline.times):.2f} x); "
            f"peak memory {self.peak / MIB:.2f} MiB",
            flush=True,
        )


def take_turns(trips, all_series):
    for trip in trips:
        for series in all_series:
            series.run(*trip)


def measure(disc, static, record, pairs, trip_count, cautious_count):
    if trips := list(trips_of(pairs, trip_count, is_rush_hour=False)):
        plain, timed = Series(static, is_timed=False), Series(disc)
        take_turns(trips, [plain, timed])
        timed.report("T*", flat_costs(disc, record, trips, {}), plain, "static")
    if trips := list(trips_of(pairs, cautious_count, is_rush_hour=True)):
        timed, cautious = Series(disc), [Series(disc, beta=beta, gamma=gamma) for beta, gamma in CAUTIONS]
        take_turns(trips, [timed, *cautious])
        for caution, series in zip(CAUTIONS, cautious, strict=True):
            series.report(f"S* {caution}", flat_costs(disc, record, trips, series.options), timed, "T*")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("map_dir", type=Path)
    parser.add_argument("work_dir", type=Path)
    parser.add_argument("--trips", type=int, default=500)
    parser.add_argument("--cautious-trips", type=int, default=300)
    parser.add_argument("--only", default="measured,typical,fine", help="fine is typical with an epsilon of 0.001")
    parser.add_argument("--epsilon", type=float, help="in place of the default, for measured and typical")
    arguments = parser.parse_args()
    folder, work = arguments.map_dir, arguments.work_dir
    work.mkdir(parents=True, exist_ok=True)
    with open(folder / "pairs.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    pairs = [[(float(row[f"{end}_lat"]), float(row[f"{end}_lon"])) for end in ("from", "to")] for row in rows]
    variants = {
        "measured": (
            "measured",
            {"profiles": folder / "profiles.csv", "links": folder / "links.csv"},
            arguments.epsilon,
        ),
        "typical": ("typical", {"profiles": "typical"}, arguments.epsilon),
        "fine": ("typical", {"profiles": "typical"}, 0.001),
    }
    source = folder / "country.osm.pbf"
    static = build(source, work / "static.disc", {})
    edition = zlib.crc32(static.read_bytes())  # flat results of another compiler's roads are of no use
    for speeds, options, epsilon in (variants[name] for name in arguments.only.split(",")):
        name = speeds if epsilon is None else f"{speeds}-{epsilon}"
        disc = build(source, work / f"{name}.disc", {**options, "epsilon": epsilon}, static)
        record = work / f"{speeds}-flat-{edition:08x}.json"
        measure(disc, static, record, pairs, arguments.trips, arguments.cautious_trips)


if __name__ == "__main__":
    main()
