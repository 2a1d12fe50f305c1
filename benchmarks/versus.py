"""What a driver asks for, beside OSRM (MLD), Valhalla and mapdisc's own plain route.

    python benchmarks/versus.py DISC TIMED.disc PAIRS.csv --osrm MAP.osrm [--valhalla SETTINGS.json] [--write]

TIMED.disc is the same map with `--profiles typical`. Each side of a row has a fresh process, the sides take turns every
few queries, and no query is asked twice. --write puts the figures into docs/benchmarks.md, and their gist into the
README.
"""

import argparse
import json
import random
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple

import mapdisc
import sides
from driving import incident_on
from engines import MIB, OsrmMld, read_pairs
from head_unit import cold_reads
from page import ROOT, put, table

TURNS = 20  # of each side
TABLE_SIDE, INCIDENTS = 100, 100
HEADLINE = """On the real Netherlands, mapdisc plans a route about {:.0f} times as fast as OSRM (MLD).
Its disc is {:.0f} times smaller than OSRM's files, and its process {:.0f} times smaller."""
HEADER = ["What", "Over", "mapdisc", "The other", "Ratio", "Target", "Process grew"]


class Row(NamedTuple):
    name: str
    own: dict
    over: str
    other: dict
    target: str


class Result(NamedTuple):
    table: str
    headline: str | None  # for the README, if OSRM took part


class Side:
    def __init__(self, python, settings, stack):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self._process = stack.enter_context(subprocess.Popen([python, sides.__file__], **pipes))
        self.seconds, self.growth_mib, self.peak_mib = [], 0, 0
        print(json.dumps(settings), file=self._process.stdin)
        self.ask([])

    def ask(self, queries):
        print(json.dumps(queries), file=self._process.stdin, flush=True)
        reply = next((json.loads(line[1:]) for line in self._process.stdout if line.startswith("=")), None)
        if reply is None or (len(queries) > 5 and not reply["seconds"]):
            sys.exit(f"a side failed: {reply and reply['error']}")
        self.seconds += reply["seconds"]
        self.growth_mib, self.peak_mib = reply["peak_mib"] - reply["before_mib"], reply["peak_mib"]


def weekday_times(count):
    """From Monday to Friday, between 07:00 and 20:00."""
    rng = random.Random(1)
    return [f"2026-03-0{rng.randint(2, 6)}T{rng.randint(7, 19):02}:{rng.randint(0, 59):02}" for _ in range(count)]


def with_incidents(disc, pairs):
    """Each pair with incidents of its own, on the routes of other pairs."""
    with mapdisc.open(disc) as opened:
        lines = []
        for pair in pairs:
            with suppress(mapdisc.NoRoute):
                lines.append(opened.route(*pair).coordinates)
    rng, lines = random.Random(1), [line for line in lines if len(line) > 20]
    return [[*pair, [incident_on(line, rng) for line in rng.choices(lines, k=INCIDENTS)]] for pair in pairs[:60]]


def comparisons(options, pairs):
    """For each name: rows, and a function that gives the queries which their sides answer in turns."""

    def own(kind="route", path=options.disc, memory="8MiB", access="auto", **more):
        opening = {"memory": memory, "access": access}
        return {"engine": "mapdisc", "path": str(path), "kind": kind, "opening": opening, **more}

    def osrm(kind):
        return {"engine": "osrm", "path": options.osrm, "kind": kind}

    def first(count):
        return lambda: [[*pair, when] for pair, when in zip(pairs[:count], weekday_times(count), strict=False)]

    def tables():
        parts = [pairs[at : at + TABLE_SIDE] for at in range(0, len(pairs), TABLE_SIDE)][:3]
        times = "2026-03-03T07:30", "2026-03-04T13:00", "2026-03-05T17:00"
        return [[*zip(*part, strict=True), when] for part, when in zip(parts, times, strict=False)]

    depart, arrive = own(path=options.timed, time="depart"), own(path=options.timed, time="arrive")
    valhalla = {"engine": "valhalla", "path": options.valhalla, "kind": "reach"}
    route = [
        Row("Route with full geometry", own(), "OSRM's", osrm("route"), "0.25"),
        Row("… at 2 MiB", own(memory="2MiB"), "OSRM's", osrm("route"), "0.4"),
        Row("… with `--access mmap`", own(access="mmap"), "`--access read`", own(access="read"), ""),
    ]
    arrivals = [
        Row("`arrive`", arrive, "our `depart`", depart, "3"),
        Row("`arrive` with `confidence`", arrive | {"confidence": 0.95}, "our `depart`", depart, "10"),
    ]
    steps = Row("Route with every step's instruction", own("steps"), "OSRM's with steps", osrm("steps"), "0.5")
    others = Row("Three alternatives", own("alternatives"), "OSRM's with two more", osrm("alternatives"), "1")
    timed = Row("Table of 100 by 100 with `depart`", own("table", options.timed), "OSRM's static", osrm("table"), "5")
    news = Row("First query with 100 new incidents", own("incidents"), "our plain route", own(), "10")
    return {
        "route": (route, first(1000)),
        "steps": ([steps], first(500)),
        "alternatives": ([others], first(400)),
        "arrive": (arrivals, first(300)),
        "table": ([timed], tables),
        "incidents": ([news], lambda: with_incidents(options.disc, pairs[:300])),
        "reach": ([Row("`reach` within an hour", own("reach"), "Valhalla's", valhalla, "0.25")], first(7)),
    }


def race(rows, queries, options):
    """Each row with its two sides, once they have answered."""
    clock, running = "process_time" if options.cpu_time else "perf_counter", {}
    with ExitStack() as stack:
        for settings in (side for row in rows for side in (row.own, row.other)):
            if repr(settings) not in running:
                python = sys.executable if settings["engine"] == "mapdisc" else options.peer_python
                running[repr(settings)] = Side(python, settings | {"clock": clock}, stack)
        step = max(len(queries) // TURNS, 1)
        for at in range(0, len(queries), step):
            for side in running.values():
                side.ask(queries[at : at + step])
    for row in rows:
        own, other = running[repr(row.own)], running[repr(row.other)]
        if not (own.seconds and other.seconds):
            sys.exit(f"{row.name}: a side answered no query")
        yield row, own, other


def written(side):
    seconds = median(side.seconds)
    return f"{1000 * seconds:,.{2 if seconds < 0.1 else 0}f} ms"


def footprints(options, raced):
    """Rows for the sizes beside OSRM's, and the README's summary; neither without the plain route beside OSRM."""
    for row, own, other in raced:
        if row.other["engine"] == "osrm" and row.own["kind"] == "route":
            files = Path(options.osrm).parent.glob("*.osrm.*")
            built = sum(path.stat().st_size for path in files if path.suffix not in OsrmMld.build_only)
            disk, memory = (options.disc.stat().st_size / MIB, built / MIB), (own.peak_mib, other.peak_mib)
            cells = [
                [name, "OSRM's", f"{ours:,.0f} MiB", f"{theirs:,.0f} MiB", f"{ours / theirs:.2f}", "", ""]
                for name, (ours, theirs) in {"On disk": disk, "Process memory": memory}.items()
            ]
            speed = median(other.seconds) / median(own.seconds)
            return cells, HEADLINE.format(speed, disk[1] / disk[0], memory[1] / memory[0])
    return [], None


def compare(options):
    """The tables in Markdown. Rows without their peer are left out."""
    pairs, raced, cells = read_pairs(options.pairs), [], []
    for name, (rows, queries) in comparisons(options, pairs).items():
        rows = [row for row in rows if row.other["path"]]
        if rows and name in (options.only or name):
            print(name, "...", file=sys.stderr, flush=True)
            raced += race(rows, queries(), options)
    for row, own, other in raced:
        ratio, growth = f"{median(own.seconds) / median(other.seconds):.2f}", f"{own.growth_mib:.1f} MiB"
        cells.append([row.name, row.over, written(own), written(other), ratio, row.target, growth])
    if "reads" in (options.only or "reads"):
        counts = zip(*(stages[1:] for stages in cold_reads(options.disc, pairs[:200])), strict=True)
        for name, reads in zip(("the whole route", "the whole route and its steps"), counts, strict=True):
            count, size = map(median, zip(*reads, strict=True))
            target = "" if "steps" in name else "50"
            cells.append([f"Reads from cold to {name}", "", f"{count:.0f}, {size / 1024:.0f} KiB", "", "", target, ""])
    note, (sizes, short) = "\n\nThese are CPU times on a busy machine." * options.cpu_time, footprints(options, raced)
    return Result(table(HEADER, cells + sizes) + note, short and short + note)


def write(result):
    put("Versus", result.table)
    if result.headline:
        put("Figures", result.headline, ROOT / "README.md")


def parser():
    made = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in "disc", "timed", "pairs":
        made.add_argument(name, type=Path)
    made.add_argument("--osrm")
    made.add_argument("--valhalla")
    made.add_argument("--peer-python", default=sys.executable, help="with osrm-bindings and pyvalhalla")
    made.add_argument("--only", help="some of route,steps,alternatives,arrive,table,incidents,reach,reads")
    made.add_argument("--cpu-time", action="store_true", help="in place of the wall clock, for a busy machine")
    made.add_argument("--write", action="store_true")
    return made


if __name__ == "__main__":
    arguments = parser().parse_args()
    compared = compare(arguments)
    print(compared.table)
    if arguments.write:
        write(compared)
