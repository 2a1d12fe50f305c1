import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.diff.columns import Column

class Coder:
    def code(
        self, old: Column, new: Column, segments: NDArray[np.int64], stride: int, in_bit_pairs: bool = False
    ) -> tuple[int, bytes]:
        """About how many bits the edit takes once compressed, and the edit from its form on."""

def stride_of(values: NDArray[np.uint32]) -> int:
    """The length of a row, if the values look like a matrix; else 1."""
