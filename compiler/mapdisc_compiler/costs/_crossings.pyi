import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.costs.crossings import Arcs

def spread(arcs: Arcs, seeds: NDArray[np.int32]) -> tuple[NDArray[np.uint32], NDArray[np.int32]]:
    """For each slot the least cost from a seed, or BLOCKED_COST, and the slot before it, or -1."""
