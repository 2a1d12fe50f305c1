"""What a map's sources say of places, apart from the names of its roads. Positions are millionths of a degree."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.findings import Findings
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE

Ints = NDArray[np.signedinteger[Any]]
Names = tuple[str, ...]
"""The name that is shown, and then the others."""

Item = TypeVar("Item")
TURN = 360 * UNITS_PER_DEGREE


class Numbering(dict[Item, int]):
    """Gives each new key the next number."""

    def __missing__(self, key: Item) -> int:
        number = self[key] = len(self)
        return number


class Address(NamedTuple):
    street: str = ""
    number: str = ""
    postcode: str = ""
    city: str = ""


class Feature(NamedTuple):
    """A settlement, or something that drivers go to."""

    kind: str
    rank: int
    names: Names
    lat: int
    lon: int
    address: Address = Address()
    entrance: tuple[int, int] | None = None
    is_area: bool = False


class Boundary(NamedTuple):
    """A closed one."""

    names: Names
    level: int  # OpenStreetMap's admin_level; 0 for a postcode's
    segments: Ints  # rows of lat, lon, lat, lon


def _none(columns: int) -> Ints:
    return np.empty((0, columns), np.int64)


@dataclass
class Gazetteer:
    """Of a tile with its halo."""

    findings: Findings
    holds: Callable[[Ints, Ints], NDArray[np.bool_]]
    lat: int  # of the whole map's middle
    lon: int  # longitudes lie within half a turn of this one
    features: list[Feature] = field(default_factory=list)
    boundaries: list[Boundary] = field(default_factory=list)
    # A row for each house number: lat, lon, street, number, postcode and city, the last four as numbers of texts.
    houses: Ints = field(default_factory=lambda: _none(6))
    texts: Numbering[str] = field(default_factory=lambda: Numbering({"": 0}))
    # By the id of a way that is a road, where it has any.
    other_names: dict[int, Names] = field(default_factory=dict)
    postcodes: dict[int, str] = field(default_factory=dict)
    # Named streets that are no roads for the vehicle; a row for each point: the path, the node's id, lat and lon.
    path_names: list[Names] = field(default_factory=list)
    path_ranks: list[int] = field(default_factory=list)
    path_points: Ints = field(default_factory=lambda: _none(4))

    def turned(self, lon: NDArray[Any]) -> NDArray[Any]:
        """Longitudes on this side of the date line."""
        return np.asarray(lon + (self.lon - lon.astype(np.int64) + TURN // 2) // TURN * TURN, lon.dtype)

    def held(self, points: NDArray[Any]) -> NDArray[np.bool_]:
        """Which points lie in the tile itself, and not in its halo."""
        return self.holds(points[:, 0], points[:, 1])


def points_of(features: list[Feature]) -> Ints:
    return np.array([(feature.lat, feature.lon) for feature in features], np.int64).reshape(-1, 2)


def compacted(items: list[Item], numbers: NDArray[Any]) -> tuple[list[Item], NDArray[np.int32]]:
    """The first item and those that some numbers refer to, and the numbers anew."""
    used, anew = np.unique(np.append(numbers, 0), return_inverse=True)
    return [items[at] for at in used.tolist()] if items else [], anew[:-1].astype(np.int32).reshape(numbers.shape)
