"""A leaf's columns on turning round."""

from collections.abc import Sized

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import Indices, offsets
from mapdisc_compiler.network.prepare import Network
from mapdisc_formats.disc.turning import TurningColumn


class TurningColumns:
    def __init__(self, network: Network, leaf_of: NDArray[np.int32]) -> None:
        leaves = leaf_of[network.graph.edge_head[network.resorts[:, 0]]]
        self._turning, self._resorts = network.turning, network.resorts[np.argsort(leaves)]
        self._first = offsets(np.bincount(leaves, minlength=leaf_of.max() + 1))

    def of_leaf(self, leaf: int, own_junctions: Indices, edges: Indices) -> dict[int, Sized]:
        if self._turning is None:
            return {}
        columns: list[Sized] = [self._turning[own_junctions].astype(np.uint32)]
        if len(rows := self._resorts[self._first[leaf] : self._first[leaf + 1]].copy()):
            order = np.argsort(edges)
            rows[:, :2] = order[np.searchsorted(edges, rows[:, :2], sorter=order)]
            columns += list(rows[np.lexsort(rows.T[::-1])].T.astype(np.uint32, order="C"))
        return dict(zip(TurningColumn, columns, strict=False))
