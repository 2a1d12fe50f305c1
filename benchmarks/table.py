"""Time a table of durations, and of distances too, beside OSRM's (MLD) on the same map.

    python benchmarks/table.py DISC PAIRS.csv [--osrm MAP.osrm] [--osrm-python PYTHON] [--size 100]

The starts and ends are those of the first pairs. Each figure is the median wall-clock time of five calls in one
process, snapping included. OSRM comes from the package osrm-bindings, in this Python or another.
"""

import argparse
import csv
import json
import statistics
import subprocess
import sys
import time
from functools import partial

KINDS = {"Durations": False, "Durations and distances": True}


def median_ms(call):
    times = []
    for _ in range(5):
        began = time.perf_counter()
        call()
        times.append(1000 * (time.perf_counter() - began))
    return statistics.median(times)


def osrm_times(base, starts, ends):
    import osrm

    service = osrm.OSRM(storage_config=base, algorithm="MLD", use_shared_memory=False)
    points, size = [point[::-1] for point in starts + ends], len(starts)
    where = {"coordinates": points, "sources": list(range(size)), "destinations": list(range(size, 2 * size))}
    return [
        median_ms(partial(service.Table, osrm.TableParameters(**where, annotations=annotations)))
        for annotations in (["duration"], ["duration", "distance"])
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("disc")
    parser.add_argument("pairs")
    parser.add_argument("--osrm")
    parser.add_argument("--osrm-python", default=sys.executable)
    parser.add_argument("--size", type=int, default=100)
    parser.add_argument("--as-osrm", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    with open(args.pairs, newline="") as file:
        rows = list(csv.DictReader(file))[: args.size]
    starts, ends = ([(float(row[f"{end}_lat"]), float(row[f"{end}_lon"])) for row in rows] for end in ("from", "to"))
    if args.as_osrm:
        return print(json.dumps(osrm_times(args.osrm, starts, ends)))

    import mapdisc

    def report(engine, times):
        print(f"| {engine} | {' | '.join(f'{ms:,.0f} ms' for ms in times)} |", flush=True)

    print(f"| {len(starts)} by {len(ends)} | {' | '.join(KINDS)} |\n|---|--:|--:|")
    for memory in "8MiB", "2MiB":
        with mapdisc.open(args.disc, memory=memory) as disc:
            calls = (partial(disc.matrix, starts, ends, distances=distances) for distances in KINDS.values())
            report(f"mapdisc in {memory.replace('M', ' M')}", map(median_ms, calls))
    if args.osrm:
        report("OSRM MLD", json.loads(subprocess.check_output([args.osrm_python, *sys.argv, "--as-osrm"])))


if __name__ == "__main__":
    main()
