from array import array
from collections.abc import Sequence

from mapdisc.incidents.shapes import Shape

class Surroundings:
    """For each shape of points and lines, a box that holds every road that it could be matched to."""

    def __init__(self, shapes: Sequence[Shape], middle: float, reach: float) -> None:
        """`middle` is the map's longitude, and `reach` the most metres from a vertex to its road."""
    def newly_met(self, line: array[int]) -> list[int]:
        """The shapes whose boxes this line meets, and no line before it did. It has a disc's units."""
