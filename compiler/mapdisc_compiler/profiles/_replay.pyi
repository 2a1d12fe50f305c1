from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.profiles.arcs import Arcs

class Replayer:
    def __init__(self, arcs: Arcs, first_turn: NDArray[np.int64], head_position: NDArray[np.int32]) -> None:
        """`head_position` is the place of each edge's head in the order of the cell tree."""

    def replay(
        self, entry: int, first: int, end: int, second: float, gammas: Sequence[float]
    ) -> list[list[tuple[float, float, int]]]:
        """From the end of an edge to each exit of the cell that has the positions `first:end`, and for each gamma:
        what the clock gains, the deviation, and the number of edges with a profile."""
