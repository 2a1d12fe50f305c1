"""Ranges, groups and sorted ids in flat arrays, as every stage keeps its lists of lists."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.integer[Any]]
_Integer = TypeVar("_Integer", bound=np.integer[Any])


def offsets(counts: Indices) -> NDArray[np.int64]:
    """Where each of some consecutive ranges starts, and where the last one ends."""
    first = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=first[1:])
    return first


def ranges(starts: Indices, counts: Indices) -> NDArray[np.int64]:
    """The ranges of these starts and lengths, joined."""
    first = offsets(counts)
    joined = np.repeat(starts - first[:-1], counts)
    joined += np.arange(first[-1])
    return joined


def sums_by(group: Indices, values: NDArray[Any], groups: int = 0) -> NDArray[np.float64]:
    """The sum of the values of each group, for at least so many groups."""
    return np.asarray(np.bincount(group, values, groups), np.float64)


def run_starts(ordered: Indices) -> NDArray[np.int64]:
    """Where each run of equal values begins."""
    return np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1]])[: len(ordered)])


def least_of_each(group: Indices, *order: NDArray[np.generic]) -> NDArray[np.int64]:
    """For each group that occurs, in rising order, its row with the least values; the first of `order` counts most."""
    rows = np.lexsort((*order[::-1], group))
    return rows[run_starts(group[rows])]


def locate(ids: Indices, wanted: Indices) -> NDArray[np.int64]:
    """The place of each wanted id among the sorted `ids`, or -1."""
    if not len(ids):
        return np.full(wanted.shape, -1)
    places = np.minimum(np.searchsorted(ids, wanted), len(ids) - 1)
    return np.where(ids[places] == wanted, places, -1)


def find_among(values: Indices, wanted: Indices) -> NDArray[np.int32]:
    """As `locate`, among values in any order."""
    order = np.argsort(values, kind="stable")
    return np.append(order, -1)[locate(values[order], wanted)].astype(np.int32)


def mixed(*columns: Indices) -> NDArray[np.int64]:
    """One key for each row of several columns: a hash of 64 bits."""
    key = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        key = (key ^ key >> 29) * np.int64(0x1E3779B97F4A7C15) + column.astype(np.int64, copy=False)
    return key


def distinct(values: NDArray[_Integer]) -> NDArray[_Integer]:
    """As `np.unique`, which hashes and is several times as slow."""
    ordered = np.sort(values)
    return ordered[run_starts(ordered)]


def float_bits(numbers: NDArray[np.float64]) -> NDArray[np.uint32]:
    """Those of each as a 32-bit float."""
    return numbers.astype(np.float32).view(np.uint32)
