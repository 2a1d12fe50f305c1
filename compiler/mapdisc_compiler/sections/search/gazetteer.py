"""What a map's sources say of places, apart from the names of its roads. Positions are millionths of a degree."""

from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.findings import Findings
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE

Ints = NDArray[np.int64]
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
    findings: Findings
    lon: int = 0  # longitudes lie within half a turn of this one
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

    def turn_to(self, lon: int) -> None:
        """Move all by a whole turn if `lon`, which is on the map, lies on the other side of the date line."""
        if shift := (lon - self.lon + TURN // 2) // TURN * TURN:
            self.lon += shift
            self.features = [
                one._replace(lon=one.lon + shift, entrance=one.entrance and (one.entrance[0], one.entrance[1] + shift))
                for one in self.features
            ]
            for longitudes in (
                self.houses[:, 1],
                self.path_points[:, 3],
                *(b.segments[:, 1::2] for b in self.boundaries),
            ):
                longitudes += shift
