from typing import Protocol

import numpy as np
from numpy.typing import NDArray

class _Arcs(Protocol):
    @property
    def counts(self) -> NDArray[np.int32]: ...
    @property
    def first_cost(self) -> NDArray[np.int64]: ...
    @property
    def first_target(self) -> NDArray[np.int64]: ...
    @property
    def targets(self) -> NDArray[np.int32]: ...
    @property
    def costs(self) -> NDArray[np.uint32]: ...

def spread(arcs: _Arcs, seeds: NDArray[np.int32]) -> tuple[NDArray[np.uint32], NDArray[np.int32]]:
    """For each slot the least cost from a seed, or BLOCKED_COST, and the slot before it, or -1."""
