"""What follows from where a road lies: its time zone, its country and region, and the side that traffic keeps to."""

import tomllib
from collections.abc import Callable
from datetime import date
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from mapdisc_formats.disc.roads import UNITS_PER_DEGREE, Flag
from mapdisc_formats.disc.schedule import LAST_YEAR

COUNTRIES: dict[str, Any] = tomllib.loads(Path(__file__).with_name("countries.toml").read_text("utf-8"))
UNDATED = date(2026, 1, 1)
"""Stands in for the date of a map that states none. The day of the compile must not, or the bytes would vary."""
CALENDAR_YEARS = 10  # after the map's year, or after that of UNDATED

_LEFT_HAND = frozenset(COUNTRIES["left_hand"].split())
_SQUARE = 10_000  # millionths of a degree: where the corners of such a square agree, so does all within it
_SHORE = [(step * up, step * over) for step in (0.02, 0.1, 0.3) for up, over in ((1, 0), (0, 1), (-1, 0), (0, -1))]

T = TypeVar("T")
Coordinates = NDArray[np.int32]


class Setting(NamedTuple):
    """What holds for a whole compile."""

    map_date: date = UNDATED
    timezone: str | None = None  # the user's, for all roads

    @property
    def calendar(self) -> range:
        """The years whose holidays are worked out."""
        last = min(max(self.map_date.year, UNDATED.year) + CALENDAR_YEARS, LAST_YEAR)
        return range(last - CALENDAR_YEARS - 1, last + 1)


class Place(NamedTuple):
    """Where a condition is read. What its text does not depend on is left out, so that more places are equal."""

    setting: Setting
    country: str  # "" at sea
    is_southern: bool = False
    regions: tuple[str, ...] = ()  # those that it may lie in
    sky: tuple[float, float, str] | None = None  # the middle of its half-degree square, and its time zone
    is_dated: bool = False  # the sun is read beside dates with a year


def middle(lat: Coordinates, lon: Coordinates) -> tuple[float, float]:
    """In degrees, the point of median latitude: unlike the centre of a bounding box, it lies on a road."""
    index = np.argmax(lat == np.partition(lat, len(lat) // 2)[len(lat) // 2])
    return int(lat[index]) / UNITS_PER_DEGREE, int(lon[index]) / UNITS_PER_DEGREE


def timezone_at(lat: float, lon: float) -> str:
    """The IANA name of the time zone at a position in degrees; far out at sea, one such as `Etc/GMT+3`."""
    import tzfpy  # slow to load

    zone: str = tzfpy.get_tz((lon + 180) % 360 - 180, lat) or "UTC"
    if not is_at_sea(zone):
        return zone
    ashore = (tzfpy.get_tz((lon + over + 180) % 360 - 180, max(-90, min(lat + up, 90))) for up, over in _SHORE)
    return next((name for name in ashore if name and not is_at_sea(name)), zone)


def is_at_sea(zone: str) -> bool:
    return zone == "UTC" or zone.startswith("Etc/")


def country_at(lat: float, lon: float) -> str:
    """Its ISO 3166 code, or "" at sea."""
    zone = timezone_at(lat, lon)
    if zone == "Asia/Bangkok" and lon > 102 and (lat > 18.5 or lon > 105.7):
        return "VN"  # whose north shares Thailand's zone
    return _countries_by_zone().get(zone, "")


def drives_on_left(lat: float, lon: float) -> bool:
    return country_at(lat, lon) in _LEFT_HAND


def at_points(look_up: Callable[[float, float], T], lat: Coordinates, lon: Coordinates) -> tuple[list[T], Coordinates]:
    """The distinct answers for many points, and the number of each point's. Only those near a border are asked."""
    numbers: dict[T, int] = {}

    @cache
    def at(lat: int, lon: int) -> int:
        return numbers.setdefault(look_up(lat / UNITS_PER_DEGREE, lon / UNITS_PER_DEGREE), len(numbers))

    def of_square(south: int, west: int) -> int:
        corners = {at(south + up, west + over) for up in (0, _SQUARE) for over in (0, _SQUARE)}
        return corners.pop() if len(corners) == 1 else -1

    south, west = lat // _SQUARE * _SQUARE, lon // _SQUARE * _SQUARE
    _, first, square = np.unique((south.astype(np.int64) << 32) + west, return_index=True, return_inverse=True)
    found = np.array(list(map(of_square, south[first].tolist(), west[first].tolist())), np.int32)[square]
    found[found < 0] = list(map(at, lat[found < 0].tolist(), lon[found < 0].tolist()))
    return list(numbers), found


def side_flags(lat: Coordinates, lon: Coordinates, tail: NDArray[np.int32], usual: bool) -> NDArray[np.uint32]:
    """For each edge LEFT_HAND or 0, by the place of its road's tail; at sea, as is `usual`."""
    countries, of_junction = at_points(country_at, lat, lon)
    flags = np.array([Flag.LEFT_HAND * (code in _LEFT_HAND if code else usual) for code in countries], np.uint32)
    return np.repeat(flags[of_junction[tail]], 2)


def regions_at(country: str, lat: float, lon: float) -> tuple[str, ...]:
    """The regions with holidays of their own that a point may lie in; all that the country has, if none is known."""
    found = []
    for name, south, height, sides in _outlines().get(country, ()):
        row = int((lat * 100 - south) // height)
        if 0 <= row < len(sides) // 2 and sides[2 * row] <= lon * 100 <= sides[2 * row + 1]:
            found.append(name)
    is_divided = any(not name.endswith("?") for name, *_ in _outlines().get(country, ()))
    return tuple(found) if found or (country in _outlines() and not is_divided) else ("*",)


@cache
def _outlines() -> dict[str, list[tuple[str, int, int, list[int]]]]:
    outlines: dict[str, list[tuple[str, int, int, list[int]]]] = {}
    for line in Path(__file__).with_name("regions.csv").read_text("utf-8").splitlines():
        if not line.startswith("#"):
            name, south, height, sides = line.split(",")
            outlines.setdefault(name[:2], []).append((name[3:], int(south), int(height), [*map(int, sides.split())]))
    return outlines


@cache
def _countries_by_zone() -> dict[str, str]:
    table = resources.files("tzdata").joinpath("zoneinfo", "zone.tab").read_text("utf-8")
    rows = [line.split("\t") for line in table.splitlines() if not line.startswith("#")]
    return {row[2]: row[0] for row in rows}
