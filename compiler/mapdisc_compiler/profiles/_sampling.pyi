import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.profiles.arcs import Arcs

CHUNK_LANES: int
REPEATED_SAMPLES: int

class Sampler:
    steepest: float
    """The most that the time of any route edge so far changes in a unit of time."""

    def __init__(
        self, graphs: CellGraphs, arcs: Arcs, chunk_seconds: NDArray[np.float64], slots: int, most_arcs: int
    ) -> None:
        """`chunk_seconds` are the seconds of the week at which the timeline's chunks start."""

    def solve(self, cell: int, below: NDArray[np.float32], samples: NDArray[np.float32], used: int) -> int:
        """Fill in `arcs` for a cell's route edges, and add a row to `samples` for each that varies.

        A row holds the means and the variances. `below` has the rows of the cell's children. Returns the new `used`.
        """
