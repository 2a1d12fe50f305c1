"""A multi-level partition, as a tree of ranges of junctions."""

from dataclasses import dataclass, replace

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

    def leaf_of(self) -> NDArray[np.int32]:
        """The leaf of each junction."""
        leaves = np.flatnonzero(np.bincount(self.parent[:-1], minlength=len(self.parent)) == 0)
        leaf = np.empty_like(self.order)
        leaf[self.order] = np.repeat(leaves, (self.end - self.first)[leaves])
        return leaf

    def depths(self) -> NDArray[np.int32]:
        """Of each cell; 0 for the root."""
        depth = [0] * len(self.parent)
        for cell, parent in reversed(list(enumerate(self.parent[:-1].tolist()))):
            depth[cell] = depth[parent] + 1
        return np.array(depth, np.int32)

    def by_position(self, lat: NDArray[np.int32], lon: NDArray[np.int32]) -> "CellTree":
        """With each leaf's junctions from south to north, so that their order depends on nothing outside the leaf."""
        count = len(self.order)
        return replace(self, order=np.lexsort((lon[:count], lat[:count], self.leaf_of())).astype(np.int32))
