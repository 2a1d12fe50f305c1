from enum import IntEnum
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.network.prepare import Network

class _Roads(Protocol):
    network: Network
    tail: NDArray[np.int32]
    head: NDArray[np.int32]

class RouteGraph(IntEnum):
    CLIQUE = ...
    STAR = ...
    POINT = ...

class Search:
    def __init__(
        self, roads: _Roads, graphs: CellGraphs, costs: NDArray[np.uint32], weight: NDArray[np.int32], pace: float
    ) -> None: ...
    def plan(
        self,
        start: int,
        end: int,
        route_graph: RouteGraph = ...,
        greed: float = 1,
        reach: NDArray[np.float32] | None = None,
        stretch: float = 1,
    ) -> tuple[int | None, int]: ...
