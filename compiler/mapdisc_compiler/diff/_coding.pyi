from typing import Protocol

import numpy as np
from numpy.typing import NDArray

class _Column(Protocol):
    @property
    def values(self) -> NDArray[np.uint32]: ...
    @property
    def width(self) -> int: ...
    @property
    def base(self) -> int: ...

class Coder:
    def code(
        self, old: _Column, new: _Column, segments: NDArray[np.int64], stride: int, in_bit_pairs: bool = False
    ) -> tuple[int, bytes]:
        """About how many bits the edit takes once compressed, and the edit from its form on."""

def stride_of(values: NDArray[np.uint32]) -> int:
    """The length of a row, if the values look like a matrix; else 1."""
