"""What follows from where a map lies: its time zone and the side of the road that traffic keeps to."""

from functools import cache
from importlib import resources

import numpy as np
from numpy.typing import NDArray

from mapdisc_formats.disc.roads import UNITS_PER_DEGREE, Flag

# ISO 3166 codes of the countries and territories with left-hand traffic.
_LEFT_HAND = """
    AG AI AU BB BD BM BN BS BT BW CC CK CX CY DM FJ FK GB GD GG GS GY HK ID IE IM IN JE JM JP KE KI KN KY LC LK LS
    MO MS MT MU MV MW MY MZ NA NF NP NR NU NZ PG PK PN SB SC SG SH SR SZ TC TH TK TL TO TT TV TZ UG VC VG VI WS ZA
    ZM ZW
"""
_SQUARE = 5000  # millionths of a degree: where the corners of such a square agree, so does all within it


def middle(lat: NDArray[np.int32], lon: NDArray[np.int32]) -> tuple[float, float]:
    """In degrees, the point of median latitude: unlike the centre of a bounding box, it lies on a road."""
    index = np.argmax(lat == np.partition(lat, len(lat) // 2)[len(lat) // 2])
    return int(lat[index]) / UNITS_PER_DEGREE, int(lon[index]) / UNITS_PER_DEGREE


def timezone_at(lat: float, lon: float) -> str:
    """The IANA name of the time zone at a position in degrees; at sea, one such as `Etc/GMT+3`."""
    import tzfpy  # slow to load

    return tzfpy.get_tz((lon + 180) % 360 - 180, lat) or "UTC"


def drives_on_left(lat: float, lon: float) -> bool:
    zone = timezone_at(lat, lon)
    if zone == "Asia/Bangkok" and lon > 102 and (lat > 18.5 or lon > 105.7):
        return False  # the north of Vietnam shares Thailand's zone
    return zone in _left_hand_zones()


def side_flags(lat: NDArray[np.int32], lon: NDArray[np.int32], tail: NDArray[np.int32]) -> NDArray[np.uint32]:
    """For each edge LEFT_HAND or 0, by the place of its road's tail."""
    rows, columns = lat.astype(np.int64) // _SQUARE, lon.astype(np.int64) // _SQUARE
    _, first, square = np.unique(rows << 20 | columns & 0xFFFFF, return_index=True, return_inverse=True)
    at = cache(lambda row, column: drives_on_left(row * _SQUARE / 1e6, column * _SQUARE / 1e6))
    corners = zip(rows[first].tolist(), columns[first].tolist(), strict=True)
    votes = np.array([sum(at(y + up, x + over) for up in (0, 1) for over in (0, 1)) for y, x in corners])[square]
    for junction in np.flatnonzero(votes % 4).tolist():
        votes[junction] = 4 * drives_on_left(lat[junction] / 1e6, lon[junction] / 1e6)
    return np.repeat(votes[tail] == 4, 2) * np.uint32(Flag.LEFT_HAND)


@cache
def _left_hand_zones() -> frozenset[str]:
    table = resources.files("tzdata").joinpath("zoneinfo", "zone.tab").read_text("utf-8")
    rows = [line.split("\t") for line in table.splitlines() if not line.startswith("#")]
    countries = set(_LEFT_HAND.split())
    return frozenset(row[2] for row in rows if row[0] in countries)
