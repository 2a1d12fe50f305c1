import numpy as np
from numpy.typing import NDArray

def best_arcs(
    first: NDArray[np.int64], tail: NDArray[np.int32], cost: NDArray[np.uint32], entries: int, exits: NDArray[np.int32]
) -> NDArray[np.int32]:
    """For each exit and node, the next node on the best way to it; -1 unless the way from some entry passes there.

    The arcs into node n are `first[n]:first[n + 1]`, and the entries are the first nodes.
    """

def runs_of(onward: NDArray[np.int32], starts: NDArray[np.int32]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Follow `onward` from each start until it is -1. Return where each run begins, with one more, and their nodes."""
