"""Alpha: the share of the map that A* searches on an average trip (thesis 3.2)."""

import math

import numpy as np

from mapdisc_compiler.partition.piece import Positions

DETOUR = 1.3
SAMPLE = 256


def alpha(area: float, trip: float) -> float:
    """The ellipse around a trip of this straight-line length, as a share of a map of this area."""
    ellipse = math.pi / 4 * trip * trip * DETOUR * math.sqrt(DETOUR * DETOUR - 1)
    return ellipse / area if ellipse < area else 1.0


def alpha_of_map(position: Positions) -> float:
    """Alpha for trips between any two junctions, on a map as large as the box around nearly all of them."""
    sample = position[:: -(-len(position) // SAMPLE)].astype(np.float64)
    trip = np.sqrt(np.square(sample[:, None] - sample).sum(axis=2)).mean()
    return round(alpha(float(np.ptp(sample, axis=0).prod()), float(trip)), 3)
