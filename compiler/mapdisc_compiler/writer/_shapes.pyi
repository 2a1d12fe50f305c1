import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.graph import RoadGraph

def pack_shapes(
    graph: RoadGraph, roads: NDArray[np.int32], counts: NDArray[np.int32], first_road: NDArray[np.int64]
) -> tuple[NDArray[np.uint32], bytes, NDArray[np.int64]]:
    """Each road's width in bits, the packed steps, and the byte at which each cell's steps start."""
