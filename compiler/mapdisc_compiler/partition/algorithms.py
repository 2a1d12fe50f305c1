"""Merging and Splitting (thesis 3.4): each divides a piece into the cells of one level, as many as EE likes best."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mapdisc_compiler.partition import _cuts, _graphs, _merging
from mapdisc_compiler.partition._objective import Objective
from mapdisc_compiler.partition._splitting import Splitter
from mapdisc_compiler.partition.piece import Ints, Piece

SMALLEST, LARGEST = 0.3, 2.2
"""The sizes between which cells are kept, as multiples of their mean."""
SMALL_LEAF = 64
"""Junctions that a cell should have in any case, if that is no more than half the mean."""
AT_STAKE = 0.5
"""The share of a cell that one minimum cut may hand to its neighbour."""
MOST_UNEVEN = 16
"""Neither side of a split is below this fraction of the cell; without a bound, Splitting takes quadratic time."""


@dataclass(frozen=True)
class Task:
    """Divide a piece into `fewest` to `most` cells, each made of whole units. `unit` gives every junction's."""

    piece: Piece
    unit: Ints
    objective: Objective
    fewest: int
    most: int
    least: int = 1  # junctions in a cell, where that can be had
    nested: bool = False  # the units stay cells, so the edges within them count alike in every result


class Division(NamedTuple):
    cell: Ints  # per junction
    score: float  # EE, but for a constant of the task


Algorithm = Callable[[Task, int], Division]


def merging(task: Task, seed: int) -> Division:
    """Merge until one cell is left, and return the best of the partitions passed on the way."""
    counts = task.piece.measure(task.unit)
    if task.nested:
        counts[:, 1] = 0
    units = len(counts)
    pairs, counts = _merging.merge(task.piece, task.unit, counts, task.least, seed)
    terms = task.objective.terms(counts, len(task.piece))
    undone = pairs[::-1][: task.most - 1]
    scores = np.cumsum(np.concatenate([[0], terms[undone].sum(axis=1) - terms[::-1][: len(undone)]]))
    skipped = min(task.fewest, units) - 1
    best = skipped + int(scores[skipped:].argmin())
    return Division(_merging.cells_after(pairs, units - 1 - best)[task.unit], float(scores[best]))


def splitting(task: Task, seed: int) -> Division:
    """Split the largest cell again and again, and return the best of the partitions passed on the way."""
    sizes = np.bincount(task.unit)
    cell = np.zeros(len(sizes), np.int32)
    splitter = Splitter(task.piece, task.unit, cell, task.objective)
    largest = [(-len(task.piece), 0, np.arange(len(sizes), dtype=np.int32))]
    split_from, score, best_score, best_count = [0], 0.0, 0.0, 1
    while largest and len(split_from) < min(task.most, 2 * max(best_count, task.fewest) + 8):
        negative_size, old, units = heapq.heappop(largest)
        new = len(split_from)
        change = splitter.split(units, new, max(task.least, -negative_size // MOST_UNEVEN), seed + new)
        if change is None:
            continue
        split_from.append(old)
        score += change
        if score < best_score or best_count < task.fewest:
            best_score, best_count = score, new + 1
        for side in (old, new):
            members = units[cell[units] == side]
            heapq.heappush(largest, (-int(sizes[members].sum()), side, members))
    kept = np.arange(len(split_from), dtype=np.int32)
    for later in range(best_count, len(kept)):
        kept[later] = kept[split_from[later]]
    return Division(kept[cell][task.unit], best_score)


def least_size(mean: float) -> int:
    """The size below which a cell among others of this mean size is not worth a block."""
    return int(max(SMALLEST * mean, min(SMALL_LEAF, mean / 2))) + 1


def merge_down(piece: Piece, cell: Ints, count: int, seed: int) -> Ints:
    """Merge the connected parts of the cells until no more than `count` are left."""
    part = _graphs.connected_parts(piece, cell)
    counts = piece.measure(part)
    if len(counts) <= count:
        return part
    pairs, _ = _merging.merge(piece, part, counts, least_size(len(piece) / count), seed)
    return _merging.cells_after(pairs, len(counts) - count)[part]


def refine(piece: Piece, cell: Ints, rounds: int, seed: int) -> Ints:
    """Move the borders to minimum cuts. A scrap that is cut off from its cell joins a neighbour."""
    count = int(cell.max()) + 1
    mean = len(piece) / count
    for _ in range(rounds):
        cell = _cuts.recut(piece, cell, AT_STAKE, least_size(mean), int(LARGEST * mean))
    return merge_down(piece, cell, count, seed)
