import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.costs.cell_graphs import CellGraphs

BLOCKED_COST: int
"""The cost of an arc or a path that is only a last resort. Sums stop at it."""
NO_COST: int
"""The cost where there is no path."""

class CellSolver:
    """The working memory of one thread."""

    def __init__(self, graphs: CellGraphs) -> None: ...
    def fill(
        self, first_cell: int, end_cell: int, costs: NDArray[np.uint32], similar: NDArray[np.uint32] | None = None
    ) -> None:
        """Compute the matrices of whole subtrees. A cell whose arcs cost the same in `similar` is copied from there."""

    def mark_reach(
        self,
        first_cell: int,
        end_cell: int,
        costs: NDArray[np.uint32],
        of_arcs: NDArray[np.uint8],
        of_slots: NDArray[np.uint8],
    ) -> None:
        """From the top of whole subtrees down, raise the reach of each arc and slot that a route edge uses."""

def costs_to(
    first: NDArray[np.int64], tail: NDArray[np.int32], cost: NDArray[np.uint32], low: int, high: int
) -> NDArray[np.uint32]:
    """The least cost from each node to any of `low:high`, or BLOCKED_COST; arcs are listed by their heads."""
