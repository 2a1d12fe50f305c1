"""Measure patches between discs compiled with --like, and how a partition holds up over many updates.

    python benchmarks/updates.py DATA [--only porto,netherlands,andorra,liechtenstein,series] [--edits N] [--work DIR]

An edited street is one named way, drawn by a seed: a quarter each are deleted, made one-way, given a new limit and
renamed. The update is compiled with the scratch folder of the compile before it. The series begins with Porto less
3,000 streets; each of its 30 updates opens 100 of those and edits 100 others.
"""

import argparse
import csv
import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import osmium
from osmium.osm.mutable import Way

import mapdisc
from mapdisc_compiler import compile

STREETS = {"motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "living_street"}
EDITED, UPDATES = 100, 30
MAPS = {
    "porto": ("{} edited streets in Porto", "osm/pt-porto.osm.pbf", None),
    "netherlands": ("{} edited streets in the Netherlands", "country/netherlands.osm.pbf", None),
    "andorra": ("Andorra, 27 days", "updates/ad-andorra-2026-03-08.osm.pbf", "osm/ad-andorra.osm.pbf"),
    "liechtenstein": (
        "Liechtenstein, 191 days",
        "updates/li-liechtenstein-2025-09-19.osm.pbf",
        "updates/li-liechtenstein-2026-03-29.osm.pbf",
    ),
}


def draw_streets(path, count, seed):
    def named():
        return osmium.FileProcessor(path, osmium.osm.WAY).with_filter(osmium.filter.KeyFilter("name"))

    ids = [way.id for way in named() if way.tags.get("highway") in STREETS]
    drawn = dict.fromkeys(random.Random(seed).sample(ids, count))
    for way in named().with_filter(osmium.filter.IdFilter(drawn)):
        drawn[way.id] = way.id, way.version, [node.ref for node in way.nodes], dict(way.tags)
    return list(drawn.values())


def deleted(street):
    return Way(id=street[0], version=street[1] + 1, visible=False)


def opened(street):
    number, version, nodes, tags = street
    return Way(id=number, version=version + 2, visible=True, nodes=nodes, tags=tags)


def edited(streets):
    for index, (number, version, nodes, tags) in enumerate(streets):
        change = [
            None,
            {"oneway": "-1" if tags.get("oneway") == "yes" else "yes"},
            {"maxspeed": "40" if tags.get("maxspeed") == "20" else "20"},
            {"name": f"Nova {tags['name']}"},
        ][index % 4]
        yield opened((number, version, nodes, tags | change)) if change else deleted((number, version))


def write_changes(path, ways):
    with osmium.SimpleWriter(path, overwrite=True) as writer:
        for way in sorted(ways, key=lambda way: way.id):
            writer.add_way(way)
    return path


def timed_compile(*arguments, **options):
    began = time.perf_counter()
    compile(*arguments, **options)
    return time.perf_counter() - began


def patch_row(name, data, work, edits, options):
    title, older, newer = MAPS[name]
    old, new, patch = (work / f"{name}{suffix}" for suffix in ("-old.disc", "-new.disc", ".patch"))
    if newer:
        inputs = [data / newer]
    else:
        inputs = [data / older, write_changes(work / f"{name}.osc", edited(draw_streets(data / older, edits, 0)))]
    with tempfile.TemporaryDirectory(dir=work) as scratch:
        fresh = timed_compile(data / older, old, scratch=scratch, **options)
        again = timed_compile(inputs, new, like=old, scratch=scratch, **options)
    subprocess.run([sys.executable, "-m", "mapdisc", "diff", old, new, "-o", patch], check=True, capture_output=True)
    size, whole = patch.stat().st_size, new.stat().st_size
    cells = title.format(edits), f"{size / 1024:,.1f} KiB", f"{100 * size / whole:.2f} %", f"{fresh:.1f} s"
    return f"| {' | '.join(cells)} | {again:.1f} s |"


def evaluated_edges(path, pairs):
    counts = []
    with mapdisc.open(path) as disc:
        for start, end in pairs:
            try:
                counts.append(disc.route(start, end).stats.evaluated_edges)
            except (mapdisc.NoRoute, mapdisc.OffMap):
                continue
    return statistics.mean(counts)


def series(data, work, options):
    source, kept, fresh = data / MAPS["porto"][1], work / "series.disc", work / "series-fresh.disc"
    with open(data / "pairs/pt-porto.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    pairs = [[(float(row[f"{end}_lat"]), float(row[f"{end}_lon"])) for end in ("from", "to")] for row in rows]
    streets, options = draw_streets(source, 2 * EDITED * UPDATES, 1), options | {"without": "search,scenery"}
    to_open, to_edit = streets[::2], streets[1::2]
    inputs = [source, write_changes(work / "series-0.osc", map(deleted, to_open))]
    compile(inputs, kept, **options)
    for update in range(UPDATES):
        ways = [*map(opened, to_open[update::UPDATES]), *edited(to_edit[update::UPDATES])]
        inputs.append(write_changes(work / f"series-{update + 1}.osc", ways))
        drift = compile(inputs, kept, like=kept, **options)["like"]["drift"]
    afresh = []
    for seed in range(3):
        compile(inputs, fresh, seed=seed, **options)
        afresh.append(evaluated_edges(fresh, pairs))
    edges = evaluated_edges(kept, pairs)
    return (
        f"After {UPDATES} updates of Porto a route evaluates {edges:,.0f} edges: {edges / statistics.mean(afresh):.3f} "
        f"of a fresh compile's ({', '.join(f'{count:,.0f}' for count in afresh)} by seed). "
        f"The compiler puts the drift at {100 * drift:.1f} %."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", type=lambda names: names.split(","), default=[*MAPS, "series"])
    parser.add_argument("--work", type=Path, help="keep the discs and patches here")
    parser.add_argument("--edits", type=int, default=EDITED)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--profiles")
    args = parser.parse_args()
    options = {"jobs": args.jobs, "profiles": args.profiles}
    with tempfile.TemporaryDirectory() as temporary:
        work = args.work or Path(temporary)
        work.mkdir(parents=True, exist_ok=True)
        print("| Update | Patch | Of the new disc | Fresh compile | With `--like` |\n|---|--:|--:|--:|--:|")
        for name in (name for name in MAPS if name in args.only):
            print(patch_row(name, args.data, work, args.edits, options), flush=True)
        if "series" in args.only:
            print("\n" + series(args.data, work, options))


if __name__ == "__main__":
    main()
