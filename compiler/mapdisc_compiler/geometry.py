"""Lengths and durations of roads, computed alike for every source.

Both are rounded up, so that the straight line at the top speed stays a lower bound for the planner.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mapdisc_compiler.graph import CLOSED
from mapdisc_formats.disc.roads import METRES_PER_DEGREE, UNITS_PER_DEGREE, UNITS_PER_METRE, UNITS_PER_SECOND

_RADIANS_PER_UNIT = math.pi / 180 / UNITS_PER_DEGREE
_EARTH_DIAMETER = 2 * METRES_PER_DEGREE * 180 / math.pi * UNITS_PER_METRE
_LONGEST = 2**31 - 1


def line_lengths(lat: NDArray[np.int32], lon: NDArray[np.int32], first_point: NDArray[np.int64]) -> NDArray[np.uint32]:
    """Great-circle lengths in tenths of a metre, at least 1.

    Line i has the points from `first_point[i]` up to `first_point[i + 1]`: two or more, its ends included.
    """
    if len(first_point) < 2:
        return np.empty(0, np.uint32)
    cosine = np.cos(lat * _RADIANS_PER_UNIT)
    haversine = np.sin(np.diff(lon) * (_RADIANS_PER_UNIT / 2)) ** 2 * cosine[:-1] * cosine[1:]
    haversine += np.sin(np.diff(lat) * (_RADIANS_PER_UNIT / 2)) ** 2
    haversine[first_point[1:-1] - 1] = 0  # the steps from one line to the next
    angles = np.add.reduceat(np.arcsin(np.sqrt(np.minimum(haversine, 1))), first_point[:-1])
    return _round_up(angles * _EARTH_DIAMETER)


def durations(length: ArrayLike, kmh: ArrayLike) -> NDArray[np.uint32]:
    """Tenths of a second to drive lengths in tenths of a metre, at least 1; CLOSED where the speed is 0."""
    speed = np.asarray(kmh, np.float64)
    hours = np.asarray(length) / (1000 * UNITS_PER_METRE) / np.where(speed > 0, speed, 1)
    return np.where(speed > 0, _round_up(hours * (3600 * UNITS_PER_SECOND)), CLOSED).astype(np.uint32)


def share_out(duration: int, length: NDArray[np.uint32]) -> NDArray[np.uint32]:
    """Divide the duration of a whole crossing among its roads by length, at least 1 each, so that it sums exactly."""
    reached = np.cumsum(length, dtype=np.int64)
    spare = max(duration - len(length), 0)
    shares: NDArray[np.int64] = np.diff(reached * spare // reached[-1], prepend=0) + 1
    return shares.astype(np.uint32)


def _round_up(values: NDArray[np.float64]) -> NDArray[np.uint32]:
    # The allowance keeps a whole number whole when floating point has put it a hair too high.
    rounded: NDArray[np.float64] = np.clip(np.ceil(values - 1e-7), 1, _LONGEST)
    return rounded.astype(np.uint32)
