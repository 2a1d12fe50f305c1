"""How closely profiles are stored, and what that means for a whole route (thesis 5.5.3)."""

import math
from typing import NamedTuple

# A deviation's error counts for less than a mean's, and is not worth a large table.
_DEVIATION_ERROR_PER_EPSILON = 2
_LEAST_DEVIATION_ERROR = 0.06


class Precision(NamedTuple):
    error: float  # allowed, as a share of the mean

    @property
    def unit(self) -> float:
        """Of a table's samples."""
        return self.error / 4

    @property
    def fraction_bits(self) -> int:
        """Of a base or a factor. Rounding a base then takes at most a third of the error."""
        return math.ceil(math.log2(1.5 / self.error))


def precisions(epsilon: float) -> tuple[Precision, Precision]:
    """Of means, and of deviations times the root of their number of edges."""
    return Precision(epsilon), Precision(min(max(_DEVIATION_ERROR_PER_EPSILON * epsilon, _LEAST_DEVIATION_ERROR), 0.5))


def route_error(epsilon: float, slope: float, edges: int) -> float:
    """Theorem 5.1: the most that the time of a route of this many time-dependent route edges can be off."""
    return epsilon * (1 + (1 + epsilon) * slope) ** (edges - 1)


def most_edges(epsilon: float, slope: float, error: float) -> int:
    """The theorem's converse (Table 5.6), for a slope above 0."""
    return max(0, math.floor(1 + math.log(error / epsilon) / math.log1p((1 + epsilon) * slope)))
