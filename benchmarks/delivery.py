"""Writes a map again as a MultiNet delivery with speed patterns, and measures its disc.

    python benchmarks/delivery.py MAP WORK_DIR --weeks 200000 [--trips 200] [--flat 20] [--direct]

The delivery has the shape of a real one: 293 day patterns of 288 samples, and a week of them for 85 % of the open
edges. Unlike in a real one, nothing is alike: each week draws its seven patterns, and each edge its week.
WORK_DIR keeps the tables and the discs, and whatever is already there is used again. `--direct` gives the same patterns
straight to the roads of MAP, which saves the minutes that a country takes to be written and read as tables.
"""

import argparse
import json
import random
import time
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from statistics import fmean, median

import numpy as np
import shapefile

import mapdisc
import mapdisc_compiler
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.pipeline import compile_graph
from mapdisc_compiler.sources import read_map
from mapdisc_compiler.speeds import NO_PROFILE, Days, RoadProfiles, Weeks
from mapdisc_compiler.vehicle import load_vehicle
from mapdisc_compiler.work.opening import cores

PATTERNS, SAMPLES, COVERED = 293, 288, 0.85
MONDAY = datetime(2026, 3, 2)
MIB = 1 << 20


def day_patterns(rng):
    """In percent, to one decimal: free flow at night, a dip by day, and two rush hours."""
    hours = np.arange(SAMPLES) * 24 / SAMPLES

    def dip(depths, middles, widths):
        depth, middle, width = (rng.uniform(*bounds, (PATTERNS, 1)) for bounds in (depths, middles, widths))
        return 1 - depth * np.exp(-(((hours - middle) / width) ** 2))

    shares = dip((0.02, 0.3), (12, 15), (4, 6)) * dip((0, 0.5), (7, 9), (0.7, 1.6)) * dip((0, 0.5), (16, 18.5), (1, 2))
    return np.round(100 * shares, 1)


def draw_weeks(graph, count, rng):
    """The patterns of each week from Sunday, the edges that have one, and their weeks, each of which is used."""
    weeks = rng.integers(PATTERNS, size=(count, 7))
    edges = np.flatnonzero((graph.duration > 0) & (rng.random(len(graph.duration)) < COVERED))
    return weeks, edges, rng.permutation(len(edges)) % count


def save(path, columns, rows, lines=None):
    files = {kind: path.with_suffix(f".{kind}").open("w+b") for kind in (("dbf", "shp", "shx") if lines else ("dbf",))}
    with shapefile.Writer(**files) as writer:
        for name, form in columns.items():
            writer.field(name, *form)
        for row in rows:
            writer.record(*row)
            if lines:
                writer.line([next(lines)])
    for file in files.values():
        file.close()


def lines_of(graph):
    ends, shapes = np.column_stack([graph.lon, graph.lat]), np.column_stack([graph.shape_lon, graph.shape_lat])
    for tail, head, first, end in zip(graph.tail, graph.head, graph.first_shape, graph.first_shape[1:], strict=False):
        yield (np.vstack([ends[tail], shapes[first:end], ends[head]]) / 1e6).tolist()


def write_delivery(graph, folder, count):
    rng = np.random.default_rng(0)
    whole, real = ("N", 15), ("N", 6, 1)
    percents = day_patterns(rng).tolist()
    samples = ((number + 1, 300 * slot, day[slot]) for number, day in enumerate(percents) for slot in range(SAMPLES))
    save(folder / "hspr", {"PROFILE_ID": whole, "TIME_SLOT": whole, "REL_SP": real}, samples)

    weeks, edges, week = draw_weeks(graph, count, rng)
    uses = np.column_stack([edges // 2 + 1, 2 + edges % 2, weeks[week] + 1])
    days = {f"PROFILE_{day}": ("N", 4) for day in range(1, 8)}
    save(folder / "hsnp", {"NETWORK_ID": whole, "VAL_DIR": ("N", 1), **days}, (row.tolist() for row in uses))

    durations = graph.duration.reshape(-1, 2)
    roads = zip(
        range(1, len(durations) + 1),
        (graph.tail + 1).tolist(),
        (graph.head + 1).tolist(),
        np.minimum(graph.road_class, 8).tolist(),
        np.select([durations[:, 1] == 0, durations[:, 0] == 0], ["FT", "TF"], "").tolist(),
        np.clip(np.rint(3.6 * graph.length / durations.max(axis=1)), 5, 130).tolist(),
        (graph.signs[sign].name.encode()[:60].decode(errors="ignore") for sign in graph.sign),
        strict=True,
    )
    columns = dict.fromkeys(("ID", "F_JNCTID", "T_JNCTID", "FRC"), whole)
    save(folder / "nw", columns | {"ONEWAY": ("C", 2), "KPH": ("N", 3), "NAME": ("C", 60)}, roads, lines_of(graph))


def compile_directly(graph, folder, count, jobs):
    rng, ones = np.random.default_rng(0), np.ones(count)
    days = Days.of([(300 * np.arange(SAMPLES), day, np.full(SAMPLES, -1.0)) for day in day_patterns(rng)])
    patterns, edges, week = draw_weeks(graph, count, rng)
    weeks = Weeks(
        days, np.roll(patterns, -1, axis=1).astype(np.int32), ones > 0, list(map(str, range(count))), ones, ones
    )
    of_edge = np.full(len(graph.duration), NO_PROFILE, np.int32)
    of_edge[edges] = week
    for name, profiles in {"timed": RoadProfiles(weeks, of_edge), "static": None}.items():
        with (folder / f"{name}.disc").open("wb") as file:
            compile_graph(replace(graph, profiles=profiles), file, jobs=jobs or cores())


def trips(folder, count):
    """Between random junctions, at any time of the week."""
    rng, points = random.Random(0), json.loads((folder / "points.json").read_text())
    return [(*rng.sample(points, 2), MONDAY + timedelta(minutes=rng.randrange(7 * 1440))) for _ in range(count)]


def measure(folder, count, flat_count):
    static, timed = (mapdisc.open(folder / f"{name}.disc", memory=8 * MIB) for name in ("static", "timed"))
    flat = mapdisc.open(folder / "timed.disc", memory=2048 * MIB)
    seconds, peaks, excess = {static: [], timed: []}, [], []
    for start, end, depart in trips(folder, count):
        try:
            for disc, taken in seconds.items():
                began = time.process_time()
                route = disc.route(start, end, depart=depart if disc is timed else None)
                len(route.coordinates)
                taken.append(time.process_time() - began)
        except mapdisc.NoRoute:
            continue
        peaks.append(route.stats.peak_memory)
        if len(excess) < flat_count:
            excess.append(route.duration / max(flat.route(start, end, depart=depart, flat=True).duration, 0.1) - 1)
    info, plain = timed.info(), static.info()
    print(f"{info['junctions']:,} junctions, {info['road_profiles']:,} weeks of {info['day_patterns']} days")
    print(f"{info['profiles']:,} profiles of route edges, with a slack of {info['slack']} s")
    print(f"disc {info['bytes'] / MIB:.2f} MiB, {info['bytes'] / plain['bytes']:.2f} x the static one")
    for name in ("road-profiles", "route-profiles", "cells"):
        print(f"  {name} {(info['sections'][name] - plain['sections'].get(name, 0)) / MIB:+.2f} MiB")
    print(f"{len(peaks)} routes at 8 MiB: peak {max(peaks) / MIB:.2f} MiB", end=", ")
    print(f"median {1000 * median(seconds[timed]):.2f} ms against {1000 * median(seconds[static]):.2f} ms static")
    if excess:
        print(f"excess over {len(excess)} flat routes: mean {fmean(excess):.3%}, worst {max(excess):.3%}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("map", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--weeks", type=int, default=2826)
    parser.add_argument("--trips", type=int, default=200)
    parser.add_argument("--flat", type=int, default=20, help="how many of the trips to compare with the flat search")
    parser.add_argument("--direct", action="store_true")
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    folder = arguments.folder
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "points.json").exists():
        graph = read_map([arguments.map], load_vehicle(), Findings())
        if arguments.direct:
            compile_directly(graph, folder, arguments.weeks, arguments.jobs)
        else:
            write_delivery(graph, folder, arguments.weeks)
        points = np.random.default_rng(0).choice(np.column_stack([graph.lat, graph.lon]) / 1e6, 2000)
        (folder / "points.json").write_text(json.dumps(points.tolist()))
    for name, tables in {"static": ["nw.shp"], "timed": ["nw.shp", "hspr.dbf", "hsnp.dbf"]}.items():
        if not (disc := folder / f"{name}.disc").exists():
            mapdisc_compiler.compile([folder / table for table in tables], disc, jobs=arguments.jobs)
    measure(folder, arguments.trips, arguments.flat)


if __name__ == "__main__":
    main()
