"""A multi-level partition, as a tree of ranges of junctions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class CellTree:
    """Cells in post-order: each follows its children, and the whole map, the root, is last.

    Cell c holds the junctions `order[first[c]:end[c]]`. Its children tile that range in rising order, and no cell is
    empty. The root is never a leaf: a tiny map is a root with one child.
    """

    order: NDArray[np.int32]
    first: NDArray[np.int32]
    end: NDArray[np.int32]
    parent: NDArray[np.int32]  # -1 for the root
