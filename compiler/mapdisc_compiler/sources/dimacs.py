"""Reads a graph of the 9th DIMACS challenge: arcs from its .gr file, and coordinates from its .co file."""

import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.geometry import durations
from mapdisc_compiler.graph import CLOSED, RoadGraph
from mapdisc_compiler.vehicle import Vehicle
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE, RoadClass, Signs
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.text import open_text, quoted

MAX_COUNT = 500_000_000  # of nodes, and of arcs
MAX_WEIGHT = 100_000_000

_CHUNK_LINES = 1 << 17
_ROW = np.dtype([("letter", "U2"), ("values", np.int64, 3)])
_CLASS = RoadClass.UNCLASSIFIED

Integers = NDArray[np.int64]


class _Layout(NamedTuple):
    problem: str  # the line that states the counts; the last is that of the rows
    row: str


_ARCS = _Layout("p sp NODES ARCS", "a FROM TO WEIGHT")
_COORDINATES = _Layout("p aux sp co NODES", "v NODE LON LAT")


def read_dimacs(gr: Path, co: Path, vehicle: Vehicle, findings: Findings) -> RoadGraph:
    """Weights become lengths exactly. A road's way id is the number of its forward arc, counted from 1."""
    nodes, arcs = _read(gr, _ARCS)
    located, points = _read(co, _COORDINATES)
    if located != nodes:
        raise InputError(f"{co}: has {located:,} nodes but {gr} has {nodes:,}; they are not of one graph")
    points = points[np.argsort(points[:, 0])]
    if len(repeated := np.flatnonzero(np.diff(points[:, 0]) == 0)):
        raise InputError(f"{co}: node {points[repeated[0], 0]} is listed twice")

    used = np.bincount(arcs[:, :2].ravel(), minlength=nodes + 1)[1:] > 0
    findings.add("ignored", "node has no arc", (f"node/{node}" for node in points[~used, 0]))
    junction = np.cumsum(np.concatenate([[-1], used])).astype(np.int32)  # by node id
    node_id, lon, lat = points[used].T

    forward, two_way = _pair_up(arcs)
    tail, head, length = arcs[forward].T
    duration = durations(length, vehicle.speed(_CLASS) or vehicle.top_speed)
    roads = len(forward)
    return RoadGraph(
        lat=lat.astype(np.int32),
        lon=lon.astype(np.int32),
        node_id=node_id.copy(),
        tail=junction[tail],
        head=junction[head],
        length=length.astype(np.uint32),
        road_class=np.full(roads, _CLASS, np.uint8),
        sign=np.zeros(roads, np.int32),
        way_id=forward + 1,
        first_shape=np.zeros(roads + 1, np.int64),
        shape_lat=np.empty(0, np.int32),
        shape_lon=np.empty(0, np.int32),
        shape_node_id=np.empty(0, np.int64),
        duration=np.column_stack([duration, np.where(two_way, duration, CLOSED)]).astype(np.uint32).ravel(),
        flags=np.zeros(2 * roads, np.uint32),
        turn_costs=np.zeros(256, np.uint16),
        signs=[Signs()],
    )


def _pair_up(arcs: Integers) -> tuple[Integers, NDArray[np.bool_]]:
    """The arcs that start a road, in order, and whether an opposite arc of equal weight shares it."""
    tail, head, weight = arcs.T
    ends = np.minimum(tail, head) << 32 | np.maximum(tail, head)
    down = tail > head
    order = np.lexsort((down, weight, ends))
    # In each group of equal ends and weight, the nth arc down goes with the nth arc up.
    starts = (np.diff(ends[order], prepend=-1) != 0) | (np.diff(weight[order], prepend=-1) != 0)
    group, first = np.cumsum(starts) - 1, np.flatnonzero(starts)
    ups = np.bincount(group[~down[order]], minlength=len(first))[group]
    paired = np.flatnonzero(down[order] & (np.arange(len(order)) - first[group] < 2 * ups))
    one, other = order[paired], order[paired - ups[paired]]
    two_way, keep = np.zeros(len(arcs), bool), np.ones(len(arcs), bool)
    two_way[np.minimum(one, other)] = True
    keep[np.maximum(one, other)] = False
    return np.flatnonzero(keep), two_way[keep]


def _read(path: Path, layout: _Layout) -> tuple[int, Integers]:
    """The stated number of nodes, and the three numbers of each row."""
    with open_text(path) as text:
        lines: Iterator[tuple[int, str]] = (
            (number, line) for number, line in enumerate(text, 1) if line.lstrip()[:1] not in ("c", "")
        )
        counts = _read_problem(path, next(lines, (1, "")), layout)
        nodes, expected = counts[0], counts[-1]
        ranges = [(1, nodes), (1, nodes), (0, MAX_WEIGHT)]
        if layout is _COORDINATES:
            ranges[1:] = [(-limit * UNITS_PER_DEGREE, limit * UNITS_PER_DEGREE) for limit in (180, 90)]
        chunks, count = [], 0
        while count <= expected and (chunk := list(itertools.islice(lines, _CHUNK_LINES))):
            chunks.append(_parse_rows(path, chunk, layout, ranges))
            count += len(chunk)
    if count != expected:
        found = "more" if count > expected else f"only {count:,}; is it cut short?"
        raise InputError(f"{path}: promises {expected:,} lines `{layout.row}` but has {found}")
    return nodes, np.concatenate(chunks)


def _read_problem(path: Path, first: tuple[int, str], layout: _Layout) -> list[int]:
    number, line = first
    stated = re.fullmatch(re.sub("[A-Z]+", "([0-9]{1,18})", layout.problem), " ".join(line.split()))
    if not stated:
        raise InputError(f"{path}:{number}: expected `{layout.problem}`, not {quoted(line.strip())}")
    counts = [int(count) for count in stated.groups()]
    if not 1 <= min(counts) <= max(counts) <= MAX_COUNT:
        raise InputError(f"{path}:{number}: a graph must have from 1 to {MAX_COUNT:,} nodes and arcs")
    return counts


def _parse_rows(
    path: Path, chunk: Sequence[tuple[int, str]], layout: _Layout, ranges: Sequence[tuple[int, int]]
) -> Integers:
    letter, *names = layout.row.split()
    try:
        rows = np.loadtxt([line for _, line in chunk], _ROW, comments=None, ndmin=1)
    except ValueError:
        rows = None
    if rows is None or (rows["letter"] != letter).any():
        if len(chunk) == 1:
            number, line = chunk[0]
            raise InputError(f"{path}:{number}: expected `{layout.row}` in whole numbers, not {quoted(line.strip())}")
        halves = chunk[: len(chunk) // 2], chunk[len(chunk) // 2 :]  # to find the line
        return np.concatenate([_parse_rows(path, half, layout, ranges) for half in halves])
    values: Integers = rows["values"]
    low, high = np.array(ranges).T
    for row, column in np.argwhere((values < low) | (values > high))[:1]:
        raise InputError(
            f"{path}:{chunk[row][0]}: {names[column]} is {values[row, column]}, "
            f"but must be from {low[column]:,} to {high[column]:,}"
        )
    return values
