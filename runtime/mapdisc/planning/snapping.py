"""From a user's point to the places on edges where a path may start or end."""

import math
from collections.abc import Sequence
from typing import Any

from mapdisc.roads._nearby import find_spots
from mapdisc.roads.model import Point, Spot
from mapdisc.search.query import Anchor
from mapdisc.storage._store import Account
from mapdisc.storage.volume import Volume
from mapdisc_formats.disc.roads import METRES_PER_DEGREE, Flag
from mapdisc_formats.errors import InputError, OffMap
from mapdisc_formats.files.positions import checked_position

OFF_MAP_METRES = 2000.0
# How much farther a point may be moved to get from a cut-off road to the network.
RECONNECT_METRES = 500.0

_FERRY, _CUT_OFF, _COPY, _RESTRICTED = int(Flag.FERRY), int(Flag.CUT_OFF), int(Flag.COPY), int(Flag.RESTRICTED)


def checked_point(point: Any) -> Point:
    try:
        lat, lon = map(float, () if isinstance(point, str | bytes) else point)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"a point is a latitude and a longitude in degrees, not {point!r}") from None
    return checked_position(lat, lon)


def metres_between(a: Point, b: Point) -> float:
    """Along the great circle."""
    north, east = math.radians(b[0] - a[0]), math.radians(b[1] - a[1])
    across = math.cos(math.radians(a[0])) * math.cos(math.radians(b[0])) * math.sin(east / 2) ** 2
    return 2 * math.degrees(math.asin(min(1.0, math.sqrt(math.sin(north / 2) ** 2 + across)))) * METRES_PER_DEGREE


def spots_near(volume: Volume, account: Account, point: Point, **options: Any) -> list[Spot]:
    """`find_spots` for a user's point."""
    middle = (volume.bounds[1] + volume.bounds[3]) / 2
    lon = point[1] + 360 * round((middle - point[1]) / 360)
    return find_spots(account, volume.root, point[0], lon, **options)


def snap(volume: Volume, account: Account, point: Point, radius: float = OFF_MAP_METRES) -> list[Spot]:
    """The nearest place on a road, on every edge that passes it. A ferry serves only on a map of nothing else."""
    spots = spots_near(volume, account, point, skipped=_FERRY) or spots_near(volume, account, point)
    if spots and spots[0].distance < min(radius, OFF_MAP_METRES) / 2:  # so near that the earth's curve cannot matter
        return spots
    distance = metres_between(point, spots[0].point) if spots else math.inf
    if distance > radius:
        south, west, north, east = volume.bounds
        hint = (
            "; are latitude and longitude swapped?" if south <= point[1] <= north and west <= point[0] <= east else ""
        )
        far = f"{distance / 1000:,.1f} km" if distance >= 1000 else f"{distance:.0f} m"
        raise OffMap(f"{point[0]},{point[1]} is off the map: the nearest road is {far} away{hint}", distance)
    return spots


def reconnected(volume: Volume, account: Account, point: Point, spots: list[Spot]) -> list[Spot]:
    """The same spots, or if they are cut off from the network, the nearest on it that are not much farther."""
    if not all(spot.flags & _CUT_OFF for spot in spots):
        return spots
    radius = spots[0].distance + RECONNECT_METRES
    return spots_near(volume, account, point, skipped=_FERRY | _CUT_OFF, radius=radius) or spots


def start_anchors(spots: Sequence[Spot]) -> list[Anchor]:
    """A car that starts has driven no part of a ban yet. Where it may be on a public road, it is on no other."""
    is_public = any(spot.fraction > 0 and not spot.flags & _RESTRICTED for spot in spots)
    left_out = _COPY | (_RESTRICTED if is_public else 0)
    return [Anchor(spot.edge, spot.fraction) for spot in spots if not spot.flags & left_out]


def end_anchors(spots: Sequence[Spot]) -> list[Anchor]:
    return [Anchor(spot.edge, spot.fraction) for spot in spots]
