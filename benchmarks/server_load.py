"""Hold many connections to `mapdisc serve` busy for a while, and watch its errors and memory (Linux).

    python benchmarks/server_load.py DISC PAIRS.csv [--connections 32] [--seconds 60]

Of ten requests, seven are routes (two with steps), two ask for the nearest roads, and one is a table of 10 by 10.
"""

import argparse
import random
import re
import statistics
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

from servers import connect, get, mapdisc_server, read_pairs


def some_request(rng, pairs):
    start, end = rng.choice(pairs)
    route = f"/route/v1/driving/{start};{end}"
    table = "/table/v1/driving/" + ";".join(point for pair in rng.choices(pairs, k=5) for point in pair)
    kinds = route, f"{route}?steps=true&overview=full", f"/nearest/v1/driving/{start}?number=3", table
    return rng.choices(kinds, (5, 2, 2, 1))[0]


def keep_asking(seed, port, pairs, until):
    """The code and the seconds of each reply on one connection. Losing the connection ends the benchmark."""
    rng, replies = random.Random(seed), []
    with closing(connect(port)) as connection:
        while (began := time.monotonic()) < until:
            replies.append((get(connection, some_request(rng, pairs))[1]["code"], time.monotonic() - began))
    return replies


def resident_mib(process):
    return int(re.search(r"VmRSS:\s+(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]) / 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("disc")
    parser.add_argument("pairs")
    parser.add_argument("--connections", type=int, default=32)
    parser.add_argument("--seconds", type=float, default=60)
    args = parser.parse_args()
    pairs, memory = read_pairs(args.pairs), []
    with mapdisc_server(args.disc) as (process, port), ThreadPoolExecutor(args.connections) as pool:
        until = time.monotonic() + args.seconds
        clients = [pool.submit(keep_asking, seed, port, pairs, until) for seed in range(args.connections)]
        for _ in range(6):
            time.sleep(args.seconds / 6)
            memory.append(resident_mib(process))
        codes, seconds = zip(*(reply for client in clients for reply in client.result()), strict=True)
    print(f"{len(codes):,} replies, {len(codes) / args.seconds:.0f} a second: {dict(Counter(codes))}")
    print(f"Wait: median {1000 * statistics.median(seconds):.0f} ms, worst {1000 * max(seconds):.0f} ms")
    print(f"Resident MiB every {args.seconds / 6:g} s:", *(f"{mib:.1f}" for mib in memory))
    print("Exit status after SIGTERM:", process.returncode)
    sys.exit(bool(set(codes) - {"Ok", "NoRoute"} or process.returncode))


if __name__ == "__main__":
    main()
