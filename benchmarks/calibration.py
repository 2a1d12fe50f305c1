"""How well learnt speeds predict real trips on days that the learning never saw, and what they cost.

    python benchmarks/calibration.py errors MAP TRACES WORK_DIR   the table of errors; leaves its discs in WORK_DIR
    python benchmarks/calibration.py cost WORK_DIR                their sizes and query times
    python benchmarks/calibration.py memory MAP TRACES WORK_DIR   learn's peak memory at one and ten times the traces
    python benchmarks/calibration.py city MAP TRACES              fits the built-in model again, on all days

Every fourth day is kept aside. A trip is a whole trace, standing included, of over 1 km from fix to fix, whose
shortest route is 0.8 to 1.1 of that. It is predicted from its two ends and its departure, through the public API.
"""

import csv
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from itertools import pairwise
from pathlib import Path

import mapdisc
from mapdisc.planning.snapping import metres_between
from mapdisc_compiler import compile
from mapdisc_compiler.traffic.folder import CITY
from mapdisc_formats.files.traces import read_traces
from mapdisc_workbench.learn.folder import learn
from mapdisc_workbench.learn.tables import write_traffic

CREDIT = "Speeds learnt from Porto's taxis: Moreira-Matias, Ferreira, Mendes-Moreira, Lopes and Gama, CC BY 4.0"
DISCS = ("static", "typical", "city", "learnt")


def traces_of(path):
    return ((name, list(fixes)) for name, fixes in read_traces(path, UTC, lambda *_: None))


def write_table(path, traces):
    with open(path, "w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["trip", "time", "lat", "lon"])
        writer.writerows([name, f"{fix.time:.0f}", fix.lat, fix.lon] for name, fixes in traces for fix in fixes)


def errors(source, traces, work):
    work = Path(work)
    work.mkdir(exist_ok=True)
    traces = list(traces_of(traces))
    first = min(fixes[0].time for _, fixes in traces) // 86_400
    is_aside = {name: (fixes[0].time // 86_400 - first) % 4 == 3 for name, fixes in traces}
    write_table(work / "training.csv", (trace for trace in traces if not is_aside[trace[0]]))
    with ProcessPoolExecutor(len(DISCS)) as pool:
        list(pool.map(partial(build, source, work), DISCS))
    with mapdisc.open(work / "static.disc") as disc:
        trips = [trip for name, fixes in traces if is_aside[name] and (trip := direct_trip(disc, fixes))]
    (work / "trips.json").write_text(json.dumps(trips))
    print(f"{len(trips)} trips on {len({trip[2] // 86_400 for trip in trips})} days\n")
    print("| Disc | Median error | Predicted over real | Within 80 % | Within 95 % |\n|---|--:|--:|--:|--:|")
    for name in DISCS:
        with mapdisc.open(work / f"{name}.disc") as disc:
            ratios, *held = zip(*(predicted(disc, *trip) for trip in trips), strict=True)
        error, shares = statistics.median(abs(ratio - 1) for ratio in ratios), map(statistics.mean, held)
        print(f"| {name} | {error:.1%} | {statistics.median(ratios):.2f} |", *(f"{share:.1%} |" for share in shares))


def build(source, work, name):
    """The built-in model has seen every day, so `city` is its twin, fitted on the same days as `learnt`."""
    options = {"profiles": name} if name == "typical" else {}
    if name in ("city", "learnt"):
        learn([source], [str(work / "training.csv")], str(work / name), has_roads=name == "learnt")
        options = {"traffic": work / name}
    compile(source, work / f"{name}.disc", **options)


def direct_trip(disc, fixes):
    start, end, metres = fixes[0][:2], fixes[-1][:2], sum(metres_between(a[:2], b[:2]) for a, b in pairwise(fixes))
    try:
        if metres > 1000 and 0.8 <= disc.route(start, end, by="shortest").distance / metres <= 1.1:
            return start, end, fixes[0].time, fixes[-1].time - fixes[0].time
    except (mapdisc.NoRoute, mapdisc.OffMap):
        pass
    return None


def predicted(disc, start, end, depart, seconds):
    routes = [disc.route(start, end, depart=datetime.fromtimestamp(depart, UTC), confidence=p) for p in (0.8, 0.95)]
    return routes[0].duration / seconds, *(route.latest_arrival.timestamp() >= depart + seconds for route in routes)


def cost(work):
    """The discs take turns. A query ends with the route's duration and coordinates."""
    trips = json.loads(Path(work, "trips.json").read_text())
    discs, seconds = {name: mapdisc.open(Path(work, f"{name}.disc")) for name in DISCS}, {name: [] for name in DISCS}
    for start, end, depart, _ in 3 * trips:
        for name, disc in discs.items():
            when = None if name == "static" else datetime.fromtimestamp(depart, UTC)
            started = time.process_time()
            route = disc.route(start, end, depart=when)
            _ = route.duration, route.coordinates
            seconds[name].append(time.process_time() - started)
    print("| Disc | MiB | Over static | Median query, ms | Over static |\n|---|--:|--:|--:|--:|")
    sizes = {name: disc.info()["bytes"] / (1 << 20) for name, disc in discs.items()}
    times = {name: 1000 * statistics.median(own) for name, own in seconds.items()}
    for name in DISCS:
        print(f"| {name} |", *(f"{each[name]:.2f} | {each[name] / each['static']:.2f} |" for each in (sizes, times)))


def memory(source, traces, work):
    """The copies are a whole number of weeks apart. Memory is the peak of the largest process."""
    Path(work).mkdir(exist_ok=True)
    print("| Traces | Fixes | Seconds | CPU seconds | Peak MiB |\n|--:|--:|--:|--:|--:|")
    for copies in 1, 10:
        table, folder = Path(work, f"times-{copies}.csv"), Path(work, f"times-{copies}")
        write_table(
            table,
            (
                (f"{name}-{copy}", [fix._replace(time=fix.time + copy * 35 * 86_400) for fix in fixes])
                for name, fixes in traces_of(traces)
                for copy in range(copies)
            ),
        )
        started = time.perf_counter()
        command = [sys.executable, "-m", "mapdisc", "learn", source, "--traces", table, "-o", folder]
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
        if status:
            sys.exit("learn failed")
        figures, wall = json.loads((folder / "report.json").read_text()), time.perf_counter() - started
        cpu, peak = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
        print(f"| {figures['traces']:,} | {figures['fixes']:,} | {wall:.0f} | {cpu:.0f} | {peak:.0f} |", flush=True)


def city(source, traces):
    folder = tempfile.mkdtemp()
    traffic = learn([source], [traces], folder, has_roads=False).learnt.traffic
    print(Path(folder, "report.json").read_text())
    shutil.rmtree(folder)
    write_traffic(CITY, replace(traffic, settings=traffic.settings._replace(credit=CREDIT)))


if __name__ == "__main__":
    {"errors": errors, "cost": cost, "memory": memory, "city": city}[sys.argv[1]](*sys.argv[2:])
