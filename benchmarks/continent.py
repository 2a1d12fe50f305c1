"""Measure one compile from outside, and beside it that of another version. Linux only.

    python benchmarks/continent.py MAP... -o DISC [--memory SIZE] [--release MAPDISC] [--stages] [compile's options]

The peak is the highest sum of the resident memory of all the compile's processes, sampled 20 times a second. The serial
share is the part of the CPU time that no number of workers would shorten: that of the main process, and of the longest
task of each stage. `--release` names the command of a version without `--memory` and `--scratch`. `--stages` lists the
tasks' times, and their estimated against their measured memory.
"""

import argparse
import csv
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

MIB = 1 << 20
PAGE, TICKS = os.sysconf("SC_PAGE_SIZE"), os.sysconf("SC_CLK_TCK")
SAMPLE_SECONDS = 0.05


class Figures(NamedTuple):
    seconds: float
    cpu_seconds: float
    main_cpu_seconds: float
    peak: int
    main_peak: int
    scratch: int


def status(pid):
    """The fields of /proc/PID/stat, numbered as in its manual."""
    return [None] * 3 + Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()


def resident(pid, parent_start=None):
    """Of a process and its descendants. Until a child runs its own program, it shows its parent's memory and stack."""
    total = 0
    with suppress(OSError):
        fields = status(pid)
        total += int(fields[24]) * PAGE * (fields[28] != parent_start)
        for listing in Path(f"/proc/{pid}/task").glob("*/children"):
            with suppress(OSError):
                total += sum(resident(child, fields[28]) for child in listing.read_text().split())
    return total


def folder_size(folder):
    total = 0
    for path in folder.rglob("*"):
        with suppress(OSError):
            total += path.stat().st_size
    return total


def measure(command, scratch=None, **variables):
    began, peak, main_peak = time.perf_counter(), 0, 0
    child = subprocess.Popen(command, env=os.environ | variables, stdout=sys.stderr)
    try:
        while not os.waitid(os.P_PID, child.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
            peak, main_peak = max(peak, resident(child.pid)), max(main_peak, int(status(child.pid)[24]) * PAGE)
            time.sleep(SAMPLE_SECONDS)
    except KeyboardInterrupt:
        child.send_signal(signal.SIGTERM)
        raise
    seconds, ticks = time.perf_counter() - began, [int(field) / TICKS for field in status(child.pid)[14:18]]
    if child.wait():
        sys.exit(f"{command[0]} ended with status {child.returncode}")
    stored = folder_size(scratch) if scratch else 0  # a new folder loses nothing during its first compile
    return Figures(seconds, sum(ticks), sum(ticks[:2]), peak, main_peak, stored)


def read_stages(log):
    stages = {}
    for row in csv.DictReader(log.read_text().splitlines() if log.exists() else []):
        name = row.pop("stage"), row.pop("function")
        stages.setdefault(name, []).append({column: float(text) for column, text in row.items()})
    return stages


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def show(name, figures, disc, serial=""):
    times = (f"{seconds:,.0f} s" for seconds in figures[:2])
    sizes = (f"{size / MIB:,.0f} MiB" for size in (*figures[3:], os.path.getsize(disc)))
    row(name, *times, *sizes, serial)


def show_stages(stages):
    print("\n| Stage | Tasks | CPU | Longest | Highest estimate | Highest peak | Peak over estimate |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for (stage, function), tasks in stages.items():
        cpu, shares = [task["cpu_seconds"] for task in tasks], [t["peak_mib"] / t["estimated_mib"] for t in tasks]
        highest = (f"{max(task[column] for task in tasks):.0f} MiB" for column in ("estimated_mib", "peak_mib"))
        spread = f"{min(shares):.2f} to {max(shares):.2f}"
        row(f"{stage} ({function})", len(tasks), f"{sum(cpu):.1f} s", f"{max(cpu):.1f} s", *highest, spread)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("--output", "-o", type=Path, required=True)
    parser.add_argument("--memory")
    parser.add_argument("--scratch", type=Path, help="by default a new folder beside the disc")
    parser.add_argument("--release")
    parser.add_argument("--stages", action="store_true")
    args, rest = parser.parse_known_args()
    with tempfile.TemporaryDirectory(dir=args.output.parent) as folder:
        scratch, log = args.scratch or Path(folder, "scratch"), Path(folder, "tasks.csv")
        own = ["--scratch", scratch, *(["--memory", args.memory] if args.memory else []), "-o", args.output]
        figures = measure([sys.executable, "-m", "mapdisc", "compile", *rest, *own], scratch, MAPDISC_TASK_LOG=str(log))
        stages = read_stages(log)
        longest = sum(max(task["cpu_seconds"] for task in tasks) for tasks in stages.values())
        main_share = figures.main_cpu_seconds / figures.cpu_seconds
        serial = f"{min(main_share + longest / figures.cpu_seconds, 1):.1%}, {main_share:.1%} in the main process"
        print("| Compile | Time | CPU | Peak | Of the main process | Scratch | Disc | Serial share |")
        print("|---|--:|--:|--:|--:|--:|--:|--:|")
        show(f"--memory {args.memory}" if args.memory else "No limit", figures, args.output, serial)
        if args.release:
            disc = Path(folder, "release.disc")
            show("Release", other := measure([args.release, "compile", *rest, "-o", disc]), disc)
            print(f"\n{figures.seconds / other.seconds:.2f} of the release's time")
        if args.stages:
            show_stages(stages)


if __name__ == "__main__":
    main()
