"""A leaf's columns on turning round."""

from collections import defaultdict
from collections.abc import Sized

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import Indices
from mapdisc_compiler.network.layout import Resort
from mapdisc_compiler.network.prepare import Network
from mapdisc_formats.disc.turning import TurningColumn


class TurningColumns:
    def __init__(self, network: Network, leaf_of: NDArray[np.int32]) -> None:
        self._turning = network.turning
        self._resorts: dict[int, list[Resort]] = defaultdict(list)
        leaves = leaf_of[network.graph.edge_head[[resort.edges[0] for resort in network.resorts]]]
        for leaf, resort in zip(leaves.tolist(), network.resorts, strict=True):
            self._resorts[leaf].append(resort)

    def of_leaf(self, leaf: int, own_junctions: Indices, edges: Indices) -> dict[int, Sized]:
        if self._turning is None:
            return {}
        junctions = self._turning[own_junctions].astype(np.uint32)
        if leaf not in self._resorts:
            return {TurningColumn.JUNCTION_TURNING: junctions}
        local = {edge: index for index, edge in enumerate(edges.tolist())}
        rows = sorted((local[before], local[after], kind) for (before, after), kind in self._resorts[leaf])
        return dict(zip(TurningColumn, [junctions, *np.array(rows, np.uint32).T.copy()], strict=True))
