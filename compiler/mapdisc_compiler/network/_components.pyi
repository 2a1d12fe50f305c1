import numpy as np
from numpy.typing import NDArray

def strong_components(first: NDArray[np.int64], head: NDArray[np.int32]) -> NDArray[np.int32]:
    """Number each node's component from 0. The arcs of node n lead to `head[first[n]:first[n + 1]]`."""
