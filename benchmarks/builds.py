"""What one build of the runtime costs beside another, such as a wheel on the stable ABI beside this checkout.

    python benchmarks/builds.py DISC PAIRS.csv WHEEL [--other FOLDER] [--rounds 5]

FOLDER holds the packages of the build to compare with. Each round has fresh processes, which take turns every ten
routes. A figure is the ratio of the medians of CPU time; the range is that of the rounds.
"""

import argparse
import os
import sys
import tempfile
from contextlib import ExitStack
from statistics import median
from unittest.mock import patch
from zipfile import ZipFile

from engines import read_pairs
from page import table
from versus import Side

KINDS = {"route": "Route with full geometry", "steps": "Route with every step's instruction"}
TURN = 10


def ratio(folders, disc, kind, queries):
    settings = {"engine": "mapdisc", "path": disc, "kind": kind, "opening": {}, "clock": "process_time"}
    with ExitStack() as stack:
        sides = []
        for folder in folders:
            with patch.dict(os.environ, PYTHONPATH=folder):
                sides.append(Side(sys.executable, settings, stack))
        for turn, at in enumerate(range(0, len(queries), TURN)):
            for side in sides[:: 1 if turn % 2 else -1]:
                side.ask(queries[at : at + TURN])
    return median(sides[0].seconds) / median(sides[1].seconds)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in "disc", "pairs", "wheel":
        parser.add_argument(name)
    parser.add_argument("--other", default="")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    queries, rows = [[*pair, None] for pair in read_pairs(options.pairs)], []
    with tempfile.TemporaryDirectory() as unpacked, ZipFile(options.wheel) as wheel:
        wheel.extractall(unpacked)
        for kind, name in KINDS.items():
            ratios = [ratio((unpacked, options.other), options.disc, kind, queries) for _ in range(options.rounds)]
            rows.append([name, f"{median(ratios):.3f}", f"{min(ratios):.3f} to {max(ratios):.3f}"])
    print(table(["", "The wheel's time over the other's", "Range"], rows))


if __name__ == "__main__":
    main()
