"""Compare routes with OSRM's car profile (MLD) on OpenStreetMap files.

    python benchmarks/agreement.py WORK_DIR MAP... [--pairs 200] [--osrm-python PYTHON]

The ends are random nodes of public roads, chosen without either router. Prints a Markdown table, and leaves each map's
pairs in WORK_DIR/NAME/pairs.csv, the largest difference first. OSRM comes from the package osrm-bindings, in this
Python or another; its builds in WORK_DIR are reused.
"""

import argparse
import csv
import gzip
import json
import math
import random
import statistics
import subprocess
import sys
from pathlib import Path

PUBLIC_ROADS = ("motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential")


def random_pairs(osm, count):
    import osmium

    public = osmium.filter.TagFilter(*(("highway", kind) for kind in PUBLIC_ROADS))
    ways = osmium.FileProcessor(osm).with_locations().with_filter(public)
    points = [(node.lat, node.lon) for way in ways if way.is_way() for node in way.nodes if node.location.valid()]
    rng = random.Random(1)
    return [rng.sample(points, 2) for _ in range(count)]


def osrm_routes(osm, folder, pairs):
    """Seconds and metres for each pair, or None."""
    import osrm

    home, base = Path(osrm.__file__).parent, folder / "map.osrm"
    if not base.with_suffix(".osrm.mldgr").exists():
        copy = folder / ("map.osm.pbf" if osm.suffix == ".pbf" else "map.osm")
        copy.write_bytes(gzip.decompress(osm.read_bytes()) if osm.suffix == ".gz" else osm.read_bytes())
        profile = home / "share/profiles/car.lua"
        for step, *arguments in ("extract", "-p", profile, copy), ("partition", base), ("customize", base):
            subprocess.run([home / f"bin/osrm-{step}", *arguments], check=True, capture_output=True)
    service = osrm.OSRM(storage_config=str(base), algorithm="MLD", use_shared_memory=False)
    for start, end in pairs:
        try:
            route = service.Route(osrm.RouteParameters(coordinates=[tuple(start[::-1]), tuple(end[::-1])]))["routes"][0]
            yield route["duration"], route["distance"]
        except RuntimeError as error:
            if "NoRoute" not in str(error) and "NoSegment" not in str(error):
                raise
            yield None


def mapdisc_routes(osm, folder, pairs):
    import mapdisc
    import mapdisc_compiler

    mapdisc_compiler.compile([osm], folder / "map.disc")
    with mapdisc.open(folder / "map.disc") as disc:
        for start, end in pairs:
            try:
                route = disc.route(start, end)
                yield route.duration, route.distance
            except (mapdisc.NoRoute, mapdisc.OffMap):
                yield None


def compare(osm, options):
    """Each pair, with our result and OSRM's."""
    folder = options.work / osm.name.partition(".")[0]
    folder.mkdir(parents=True, exist_ok=True)
    pairs = random_pairs(osm, options.pairs)
    command = [options.osrm_python, __file__, "--as-osrm", folder, osm]
    reply = subprocess.run(command, input=json.dumps(pairs), stdout=subprocess.PIPE, text=True, check=True).stdout
    rows = list(zip(pairs, mapdisc_routes(osm, folder, pairs), json.loads(reply.splitlines()[-1]), strict=True))
    with (folder / "pairs.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["from_lat", "from_lon", "to_lat", "to_lon", "seconds", "metres", "osrm_seconds", "osrm_metres"])
        for (start, end), ours, theirs in sorted(rows, key=lambda row: -disagreement(*row[1:])):
            table.writerow([*start, *end, *(ours or ("", "")), *(theirs or ("", ""))])
    return rows


def disagreement(ours, theirs):
    if not ours or not theirs:
        return math.inf if ours or theirs else 0
    return max(abs(math.log((a + 10) / (b + 10))) for a, b in zip(ours, theirs, strict=True))


def summary(name, rows):
    only_ours = sum(bool(ours and not theirs) for _, ours, theirs in rows)
    only_theirs = sum(bool(theirs and not ours) for _, ours, theirs in rows)
    both = [(ours, theirs) for _, ours, theirs in rows if ours and theirs and min(theirs) > 0]
    durations, lengths = ([100 * (ours[i] / theirs[i] - 1) for ours, theirs in both] for i in (0, 1))
    cells = [
        f"{100 - 100 * (only_ours + only_theirs) / len(rows):.1f} %",
        f"{only_ours} / {only_theirs}",
        f"{statistics.median(durations):+.1f} %",
        f"{100 * statistics.mean(abs(change) <= 15 for change in durations):.0f} %",
        f"{100 * statistics.mean(abs(change) <= 5 for change in lengths):.0f} %",
    ]
    return f"| {name} | {' | '.join(cells)} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", type=Path)
    parser.add_argument("maps", type=Path, nargs="+")
    parser.add_argument("--pairs", type=int, default=200)
    parser.add_argument("--osrm-python", default=sys.executable)
    parser.add_argument("--as-osrm", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.as_osrm:
        print(json.dumps(list(osrm_routes(options.maps[0], options.work, json.load(sys.stdin)))))
        return
    print(
        "| Map | Same reachability | Only mapdisc / OSRM | Median duration | Duration within 15 % | Length within 5 % |"
    )
    print("|---|--:|--:|--:|--:|--:|")
    everything = []
    for osm in options.maps:
        everything += (rows := compare(osm, options))
        print(summary(osm.name.partition(".")[0], rows), flush=True)
    print(summary("All", everything))


if __name__ == "__main__":
    main()
