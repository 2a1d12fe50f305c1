from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.profiles.arcs import Arcs
from mapdisc_compiler.profiles.precision import Precision

class FactorRule(IntEnum):
    NONE = ...  # always 1
    MEAN_OF_RATIOS = ...  # the thesis's
    MIDDLE = ...  # of the factors that are allowed at every sample

class Table:
    """Profiles of `length` samples. Number 0 is the constant one."""

    count: int
    slack: float

    def __init__(
        self, length: int, precision: Precision, rule: FactorRule = ..., room: float = 0, expected: float = 0
    ) -> None:
        """With `room`, it keeps to about that many profiles for the `expected` number of route edges."""

    def samples(self) -> NDArray[np.uint32]:
        """By sample and profile."""

    def begin_with(self, samples: NDArray[np.uint32]) -> None:
        """Start from what `samples` gave for another. The table then allows its `slack`, which the caller sets."""

    def match(
        self,
        arcs: Arcs,
        first: int,
        columns: int,
        rows: NDArray[np.float32],
        of_deviations: bool,
        codes: NDArray[np.uint32],
        old: NDArray[np.uint32] | None = None,
    ) -> None:
        """Match the matrix that starts at arc `first`, and fill `codes` by BundleColumn and route edge.

        `old` has a profile and a factor to try first for each route edge.
        """
