"""The public holidays and the sun of a place, from the libraries `holidays` and `astral`."""

import re
import warnings
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler import locality
from mapdisc_compiler.locality import Place, Setting
from mapdisc_compiler.schedules import LEAP_YEAR, MINUTES_PER_DAY

SUN_EVENTS = ("dawn", "sunrise", "sunset", "dusk")

_HOLIDAY = re.compile(r"PH|t8|(?i:\bph\b|holiday)")
_SUN = re.compile(rf"{'|'.join(SUN_EVENTS)}|z[12]\b", re.IGNORECASE)
_SQUARE = 0.5  # degrees
_MARGIN_MINUTES = 2  # for the width of a square, and from year to year
_DEPRESSION = {"dawn": 6.0, "sunrise": 0.833, "sunset": 0.833, "dusk": 6.0}  # of the sun's centre, in degrees


def place_at(setting: Setting, lat: float, lon: float, text: str) -> Place:
    """The place of a position in degrees, as far as the conditions in this text depend on it."""
    country = locality.country_at(lat, lon)
    place = Place(setting, country, lat < 0)
    if _HOLIDAY.search(text):
        place = place._replace(regions=locality.regions_at(country, lat, lon))
    if _SUN.search(text):
        north, east = ((degrees // _SQUARE + 0.5) * _SQUARE for degrees in (min(lat, 89), lon))
        place = place._replace(sky=(north, east, setting.timezone or locality.timezone_at(lat, lon)))
    return place


@lru_cache(maxsize=256)
def public_holidays(country: str, regions: tuple[str, ...], years: range) -> tuple[set[date], set[date]] | None:
    """The days that surely are holidays there, and those that may be. None if the country's are not known."""
    import holidays

    try:
        nation = holidays.country_holidays(country)
    except NotImplementedError:
        return None

    def days(region: str | None, *categories: str) -> set[date]:
        kinds = [kind for kind in ("public", *categories) if kind in nation.supported_categories]
        with warnings.catch_warnings(action="ignore"):  # of years whose lunar dates are estimates
            return set(holidays.country_holidays(country, subdiv=region, years=years, categories=kinds))

    named = nation.subdivisions if regions == ("*",) else [region.rstrip("?") for region in regions]
    named = [region for region in named if region in nation.subdivisions]
    certain = [region for region in named if f"{region}?" not in regions]
    surely = set.intersection(*map(days, certain)) if certain else days(None)
    # Some hold in a part of a region only, or by custom.
    return surely, surely.union(*(days(region, "catholic", "de_facto") for region in (None, *named)))


def sun_minutes(sky: tuple[float, float, str], event: str, first: date, count: int) -> NDArray[np.int64]:
    """For these days, the earliest and the latest minute of the event anywhere in the square, on the local clock.

    Where the sun stays up, the morning's events are 12 hours before noon and the evening's 12 after; where it stays
    down, all are at noon.
    """
    lat, lon, zone = sky
    day = _days_of_leap_year(first, count)
    noon = (_noon_at_greenwich()[day] - 4 * lon + _utc_offsets(zone, first, count)) % MINUTES_PER_DAY
    # A date's sun differs by up to a day's change from that of the same date in other years.
    halves = np.array(
        [
            np.roll(_half_days(lat + side * _SQUARE / 2, _DEPRESSION[event]), shift)[day]
            for side in (-1, 1)
            for shift in (0, 1)
        ]
    )
    moments = noon + halves * (1 if event in SUN_EVENTS[2:] else -1)
    return np.array([moments.min(axis=0) - _MARGIN_MINUTES, moments.max(axis=0) + _MARGIN_MINUTES + 1], np.int64)


def _days_of_leap_year(first: date, count: int) -> NDArray[np.int64]:
    days = np.datetime64(first) + np.arange(count).astype("m8[D]")
    months = days.astype("M8[M]")
    before = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30])
    numbers: NDArray[np.int64] = before[months.astype(int) % 12] + (days - months).astype(int)
    return numbers


def _leap_year() -> list[date]:
    return [date(LEAP_YEAR, 1, 1) + timedelta(day) for day in range(366)]


@lru_cache(maxsize=1)
def _noon_at_greenwich() -> NDArray[np.float64]:
    from astral import Observer, sun

    noons = [sun.noon(Observer(0, 0), day) for day in _leap_year()]
    return np.array([noon.hour * 60 + noon.minute + noon.second / 60 for noon in noons])


@lru_cache(maxsize=1)
def _declinations() -> NDArray[np.float64]:
    from astral import julian, sun

    centuries = (julian.julianday_to_juliancentury(julian.julianday(day) + 0.5) for day in _leap_year())
    return np.radians([sun.sun_declination(century) for century in centuries])


def _half_days(lat: float, depression: float) -> NDArray[np.float64]:
    """The minutes from noon until the sun is so far below the horizon."""
    north, sun = np.radians(lat), _declinations()
    cosine = (np.sin(np.radians(-depression)) - np.sin(north) * np.sin(sun)) / (np.cos(north) * np.cos(sun))
    minutes: NDArray[np.float64] = 4 * np.degrees(np.arccos(np.clip(cosine, -1, 1)))
    return minutes


@lru_cache(maxsize=64)
def _utc_offsets(zone: str, first: date, count: int) -> NDArray[np.float64]:
    """In minutes, at each day's noon."""
    clock, noon = ZoneInfo(zone), datetime.combine(first, time(12))
    offsets = (clock.utcoffset(noon + timedelta(day)) or UTC.utcoffset(None) for day in range(count))
    return np.array([offset / timedelta(minutes=1) for offset in offsets])
