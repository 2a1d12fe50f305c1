"""Compares shortest distances on a DIMACS graph with SciPy's Dijkstra, and measures the queries.

    python benchmarks/dimacs.py NY.gr.gz NY.co.gz [--pairs 1000] [--memory 8MiB] [--disc FILE]

The reference reads the files by itself. Pairs are drawn from the nodes that have their position to themselves, since
a query names points rather than nodes. A query's time is the CPU time to its distance and full geometry. The exit
status is 1 if any distance differs.
"""

import argparse
import gzip
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import mapdisc
import mapdisc_compiler


class Result(NamedTuple):
    expected: float  # tenths of a metre
    found: float
    evaluated_edges: int
    seconds: float


def rows(path, letter):
    with (gzip.open if str(path).endswith(".gz") else open)(path, "rt") as file:
        return np.loadtxt((line for line in file if line[0] == letter), np.int64, usecols=(1, 2, 3))


def reference_graph(arcs, nodes):
    """Of parallel arcs the shortest, where SciPy would add them up."""
    arcs = arcs[np.argsort(arcs[:, 2], kind="stable")]
    arcs = arcs[np.unique(arcs[:, 0] * (nodes + 1) + arcs[:, 1], return_index=True)[1]]
    return csr_array((arcs[:, 2].astype(float), (arcs[:, 0], arcs[:, 1])), shape=(nodes + 1, nodes + 1))


def compare(disc, arcs, nodes, count, seed=0):
    """One result for each of `count` random pairs that have a route. `nodes` has rows of id, lon and lat."""
    graph = reference_graph(arcs, nodes[:, 0].max())
    _, first, sharing = np.unique(nodes[:, 1:], axis=0, return_index=True, return_counts=True)
    alone, rng = nodes[first[sharing == 1]], np.random.default_rng(seed)
    results = []
    while len(results) < count:
        start, end = rng.choice(alone, 2, replace=False).tolist()
        if (expected := dijkstra(graph, indices=start[0])[end[0]]) == np.inf:
            continue
        started = time.process_time()
        route = disc.route(*((lat / 1e6, lon / 1e6) for _, lon, lat in (start, end)), by="shortest")
        distance, _ = route.distance, len(route.coordinates)
        seconds = time.process_time() - started
        results.append(Result(expected, round(distance * 10), route.stats.evaluated_edges, seconds))
    return results


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("gr")
    parser.add_argument("co")
    parser.add_argument("--pairs", type=int, default=1000)
    parser.add_argument("--memory", default="8MiB")
    parser.add_argument("--disc", type=Path, help="the graph's disc; it is compiled unless it exists")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = options.disc or Path(folder) / "graph.disc"
        if not path.exists():
            started = time.perf_counter()
            size = mapdisc_compiler.compile([options.gr, options.co], path)["bytes"]
            print(f"compiled in {time.perf_counter() - started:.1f} s to {size / 2**20:.1f} MiB")
        with mapdisc.open(path, memory=options.memory) as disc:
            results = compare(disc, rows(options.gr, "a"), rows(options.co, "v"), options.pairs)
    expected, found, edges, seconds = np.array(results).T
    print(f"equal to SciPy's Dijkstra: {(expected == found).sum()} of {len(results)}")
    print(f"evaluated edges: mean {edges.mean():.0f}, most {edges.max():.0f}")
    print(f"query at {options.memory}: median {np.median(seconds) * 1e3:.2f} ms, most {seconds.max() * 1e3:.2f} ms")
    return int((expected != found).any())


if __name__ == "__main__":
    sys.exit(main())
