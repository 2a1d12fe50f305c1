"""The plain values by which the runtime's Python code speaks of roads."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, overload

from mapdisc_formats.disc.roads import UNITS_PER_DEGREE

Point = tuple[float, float]
"""Latitude and longitude in degrees."""


class Edge(NamedTuple):
    """One direction of a road: the block of the leaf that it leaves, and its number there.

    `number ^ 1` is the way back, as that leaf sees it. The way back of a boundary edge belongs to the other leaf.
    """

    address: int
    size: int
    number: int


class Spot(NamedTuple):
    """The place on an edge that is nearest to some point."""

    distance: float  # metres from that point
    edge: Edge
    fraction: float
    point: Point
    bearing: float  # of travel, in degrees
    flags: int


class EdgeFacts(NamedTuple):
    length: float  # metres
    duration: float  # seconds in free flow; 0 if the edge is closed
    bearing: float  # at its start, in degrees
    flags: int
    road_class: int
    signs: tuple[int, int, int]  # for texts.read_signs


def wrapped(lon: float) -> float:
    """A longitude in [-180, 180]; on a disc they run on across the date line."""
    return lon if -180 <= lon <= 180 else round((lon + 180) % 360 - 180, 6)


class Coordinates(Sequence[Point]):
    """A read-only sequence of (lat, lon), held at eight bytes a point."""

    __slots__ = ("units",)

    def __init__(self, units: "array[int]") -> None:
        self.units = units

    def __len__(self) -> int:
        return len(self.units) // 2

    @overload
    def __getitem__(self, index: int) -> Point: ...
    @overload
    def __getitem__(self, index: slice) -> list[Point]: ...
    def __getitem__(self, index: int | slice) -> Point | list[Point]:
        if isinstance(index, slice):
            return [self[position] for position in range(len(self))[index]]
        return self.units[2 * index] / UNITS_PER_DEGREE, wrapped(self.units[2 * index + 1] / UNITS_PER_DEGREE)

    def __iter__(self) -> Iterator[Point]:
        values = iter(self.units)
        return ((lat / UNITS_PER_DEGREE, wrapped(next(values) / UNITS_PER_DEGREE)) for lat in values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return repr(list(self))


def joined(lines: Iterable[Coordinates]) -> Coordinates:
    """One line from several that each start where the last ends, without a point twice in a row at their ends."""
    units = array("i")
    for line in lines:
        first, end = 0, len(line.units)
        while end > 2 and line.units[end - 4 : end - 2] == line.units[end - 2 : end]:
            end -= 2
        units = units or line.units[:2]
        while first < end and line.units[first : first + 2] == units[-2:]:
            first += 2
        units += line.units[first:end]
    return Coordinates(units if len(units) > 2 else 2 * units)
