"""What a map shows beside its roads, in Web Mercator tiles. See docs/disc-format-scenery.md."""

from enum import IntEnum

LEVELS = (0, 2, 4, 6, 8, 10, 12)  # the zooms that are stored
EXTENT = 8192  # units across a tile
MARGIN = 128  # units by which shapes run on beyond it
MOST_TILE_BYTES = 1 << 18


class Kind(IntEnum):
    """In the order of drawing: areas, lines, and named points."""

    BUILT_UP = 0
    WOOD = 1
    SEA = 2
    WATER = 3
    RIVER = 4
    RAILWAY = 5
    CITY = 6
    TOWN = 7
    VILLAGE = 8
    QUARTER = 9


def tile_key(zoom: int, x: int, y: int) -> int:
    return zoom << 24 | y << 12 | x
