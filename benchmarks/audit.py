"""Audits random routes on real maps as a driver would: turning on the spot, dodged bans and untold turns.

    python benchmarks/audit.py ../shared/data/osm --out /tmp/audit

It compiles the discs that the folder `--out` lacks, lists each fault with its trip, and prints a table. Its exit status
is 1 if over 1 % of some map's routes turn on the spot, or any dodges a ban or leaves a turn untold.
"""

import argparse
import random
import sys
from collections import Counter
from itertools import pairwise
from pathlib import Path

import dodges
import mapdisc
import untold

MAPS = ("pt-porto", "it-milan", "de-rhein-neckar", "us-portland-small", "us-manhattan-midtown", "im-isle-of-man")
MODES = {"car": "motorcar", "lorry": "hgv"}
COLUMNS = ("no route", "turn with room", "on the spot", "dodge a ban", "untold turn")


def trips(rules, seed):
    """Pairs of places, each in the middle of a random piece of a random public street."""
    rng = random.Random(seed)
    ways = [way for way in rules.ways.values() if way.is_public and len(way.points) > 1]
    while True:
        pieces = (rng.choice(list(pairwise(way.points))) for way in rng.sample(ways, 2))
        yield tuple(((a[0] + b[0]) / 2e6, (a[1] + b[1]) / 2e6) for a, b in pieces)


def audit(disc, rules, streets, vehicle, options, label):
    """How many routes have each kind of fault."""
    counts = Counter()
    for start, end in trips(rules, options.seed):
        if counts["routes"] == options.routes:
            return counts
        try:
            route = disc.route(start, end)
        except (mapdisc.NoRoute, mapdisc.OffMap):
            counts["no route"] += 1
            continue
        counts["routes"] += 1
        turns = dodges.turns_back(rules, route, is_long=vehicle == "lorry")
        counts["turn with room"] += any(has_room for _, has_room in turns)
        found = (
            [point for point, has_room in turns if not has_room],
            dodges.dodged_bans(rules, route),
            untold.untold_turns(streets, route),
        )
        for column, faults in zip(COLUMNS[2:], found, strict=True):
            if faults:
                counts[column] += 1
                print(label, "{:.6f},{:.6f} {:.6f},{:.6f}".format(*start, *end), column, faults, file=sys.stderr)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="where the maps are, each as NAME.osm.pbf")
    parser.add_argument("--out", type=Path, required=True, help="the folder of the discs, each as NAME-VEHICLE.disc")
    parser.add_argument("--maps", nargs="+", default=MAPS)
    parser.add_argument("--vehicles", nargs="+", default=list(MODES), choices=MODES)
    parser.add_argument("--routes", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    rows, has_failed = [], False
    for name in options.maps:
        osm = options.folder / f"{name}.osm.pbf"
        streets = untold.Streets(osm)
        for vehicle in options.vehicles:
            if not (path := options.out / f"{name}-{vehicle}.disc").exists():
                import mapdisc_compiler

                mapdisc_compiler.compile(osm, path, vehicle=vehicle, jobs=1)
            with mapdisc.open(path) as disc:
                counts = audit(disc, dodges.Rules(osm, MODES[vehicle]), streets, vehicle, options, path.stem)
            rows.append([name, vehicle, *(counts[column] for column in ("routes", *COLUMNS))])
            has_failed |= counts["on the spot"] > options.routes / 100 or any(map(counts.get, COLUMNS[3:]))
    for row in [["Map", "Vehicle", "Routes", *map(str.capitalize, COLUMNS)], ["---"] * 2 + ["--:"] * 6, *rows]:
        print("|", " | ".join(map(str, row)), "|")
    return has_failed


if __name__ == "__main__":
    sys.exit(main())
