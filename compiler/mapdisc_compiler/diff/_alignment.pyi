import numpy as np
from numpy.typing import NDArray

class Aligner:
    def __init__(self, old: NDArray[np.uint32], new: NDArray[np.uint32], width: int, by_steps: bool) -> None:
        """`by_steps` also finds runs that have changed by one amount."""

    def align(self) -> NDArray[np.int64]:
        """Rows of a start in the new column, one in the old, and a length. They rise and do not overlap in the new."""
