"""What a map is cut into, and what the cut is asked for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.origin import Origin
from mapdisc_compiler.sources.osm.objects import Tags
from mapdisc_compiler.sources.tiles._kernels import leaves_at
from mapdisc_compiler.vehicle import Vehicle
from mapdisc_compiler.work import Kept
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE

HALF_TURN = 180 * UNITS_PER_DEGREE

Coordinates = NDArray[np.integer[Any]]


class Wants(NamedTuple):
    """What a section needs in a tile beside the roads. A tag is a key, or "key=value".

    A tile gets each such object whose bounding box comes within `metres` of its own box. Ways come whole, and
    relations with all the ways that are their members.
    """

    ways: tuple[str, ...] = ()  # with any of these tags
    nodes: tuple[str, ...] = ()  # likewise
    relations: tuple[str, ...] = ()  # each a "key=value"
    keeps_relation: Callable[[Tags], bool] | None = None  # narrows those down; a function of a module
    metres: int = 0


class Options(NamedTuple):
    vehicle: Vehicle
    mapping: Path | str | None = None
    timezone: str | None = None
    sections: Sequence[str] = ()  # those that listen
    wants: tuple[Wants, ...] = ()  # of those sections


class Frame(NamedTuple):
    """What holds for the whole map."""

    middle: tuple[float, float]  # in degrees, on a road
    west: int  # in millionths of a degree: a longitude below it runs on past 180
    origin: Origin
    attribution: str


class Box(NamedTuple):
    """In millionths of a degree, without its northern and eastern sides. Longitude 180 counts as -180."""

    south: int = -HALF_TURN // 2
    west: int = -HALF_TURN
    north: int = HALF_TURN // 2 + 1
    east: int = HALF_TURN

    def holds(self, lat: Coordinates, lon: Coordinates) -> NDArray[np.bool_]:
        lon = (lon + HALF_TURN) % (2 * HALF_TURN) - HALF_TURN
        return np.asarray((lat >= self.south) & (lat < self.north) & (lon >= self.west) & (lon < self.east))


class Tile(NamedTuple):
    """A box of the globe, and where to read what lies in and around it."""

    memory: int  # bytes that a task needs for it
    box: Box = Box()
    paths: tuple[Path, ...] = ()  # of a map that is read from its files
    content: Kept[tuple[bytes, ...]] | None = None  # of any other
    timestamp: str = ""  # of the map, as closely as it matters to the content
    attribution: str = ""
    left_hand: bool | None = None  # of the map that this is only a part of

    @property
    def is_whole_map(self) -> bool:
        return self.left_hand is None

    def holds(self, lat: Coordinates, lon: Coordinates) -> NDArray[np.bool_]:
        """Longitudes may run on past 180."""
        return self.box.holds(lat, lon)


@dataclass(frozen=True)
class Tiling:
    paths: Sequence[Path]
    tiles: Sequence[Tile]
    frame: Frame | None = None  # that of a single tile follows from its graph
    cuts: NDArray[np.int64] = field(default_factory=lambda: np.empty((0, 4), np.int64))  # see `_kernels.leaves_at`

    def tile_of(self, lat: Coordinates, lon: Coordinates) -> NDArray[np.int32]:
        """The number of the tile that holds each position."""
        return leaves_at(
            self.cuts, lat.astype(np.int64), (lon.astype(np.int64) + HALF_TURN) % (2 * HALF_TURN) - HALF_TURN
        )
