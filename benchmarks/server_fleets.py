"""Measures what planners of fleets ask of the server.

    python benchmarks/server_fleets.py table DISC PAIRS.csv [--size 1000]    time and memory of one large table
    python benchmarks/server_fleets.py trips DISC PAIRS.csv MAP.osrm [--sets 100]

`trips` asks us and osrm-routed (MLD) for a round trip through each of some random sets of 25 to 100 of the pairs'
points, and adds up both orders on our own table.
"""

import argparse
import random
import re
import statistics
import sys
import time
from contextlib import closing
from itertools import pairwise
from pathlib import Path

from servers import connect, get, mapdisc_server, osrm_server, read_pairs

MIB = 1 << 20


def resident(process, field):
    """In MiB, by the kernel's count."""
    return int(re.search(rf"{field}:\s+(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]) / 1024


def table(args, pairs):
    starts, ends = zip(*pairs[: args.size], strict=True)
    halves = (";".join(map(str, range(first, first + len(starts)))) for first in (0, len(starts)))
    path = "/table/v1/driving/{}?sources={}&destinations={}".format(";".join(starts + ends), *halves)
    print(f"| {len(starts):,} by {len(ends):,} | Time | Reply | Server grows by | Empty cells |\n|---|--:|--:|--:|--:|")
    for annotations in "duration", "duration,distance":
        server = mapdisc_server(args.disc, "--max-table-size", str(args.size))
        with server as (process, port), closing(connect(port)) as connection:
            get(connection, f"/table/v1/driving/{starts[0]};{starts[0]}")
            idle, began = resident(process, "VmRSS"), time.perf_counter()
            connection.request("GET", f"{path}&annotations={annotations}")
            reply = connection.getresponse()
            body = reply.read()
            seconds, grown = time.perf_counter() - began, resident(process, "VmHWM") - idle
        if reply.status != 200:
            sys.exit(body.decode())
        print(
            f"| {annotations} | {seconds:.1f} s | {len(body) / MIB:.1f} MiB | {grown:.1f} MiB | {body.count(b'null')} |"
        )


def length(durations, reply):
    order = sorted(range(len(durations)), key=lambda index: reply["waypoints"][index]["waypoint_index"])
    return sum(durations[start][end] for start, end in pairwise([*order, order[0]]))


def trips(args, pairs):
    rng, points, ratios, totals, refused = (
        random.Random(1),
        [point for pair in pairs for point in pair],
        [],
        [0, 0],
        [0, 0],
    )
    with mapdisc_server(args.disc) as (_, own_port), osrm_server(args.osrm) as (_, other_port):
        for _ in range(args.sets):
            stops = ";".join(rng.sample(points, rng.randint(25, 100)))
            with closing(connect(own_port)) as ours, closing(connect(other_port)) as theirs:
                durations = get(ours, f"/table/v1/driving/{stops}")[1]["durations"]
                replies = [get(side, f"/trip/v1/driving/{stops}?overview=false")[1] for side in (ours, theirs)]
            refused = [count + (reply["code"] != "Ok") for count, reply in zip(refused, replies, strict=True)]
            if all(reply["code"] == "Ok" for reply in replies):
                own, other = (length(durations, reply) for reply in replies)
                ratios.append(own / other)
                totals = [totals[0] + own, totals[1] + other]
    print(f"{len(ratios)} sets; refused by us {refused[0]}, by OSRM {refused[1]}")
    print(f"Our order over OSRM's: {totals[0] / totals[1]:.3f} in all, {statistics.mean(ratios):.3f} on average,")
    print(f"from {min(ratios):.3f} to {max(ratios):.3f}; longer in {sum(ratio > 1 + 1e-9 for ratio in ratios)} sets")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["table", "trips"])
    parser.add_argument("disc")
    parser.add_argument("pairs")
    parser.add_argument("osrm", nargs="?")
    parser.add_argument("--size", type=int, default=1000)
    parser.add_argument("--sets", type=int, default=100)
    args = parser.parse_args()
    if args.part == "trips" and not args.osrm:
        parser.error("trips needs MAP.osrm")
    {"table": table, "trips": trips}[args.part](args, read_pairs(args.pairs))


if __name__ == "__main__":
    main()
