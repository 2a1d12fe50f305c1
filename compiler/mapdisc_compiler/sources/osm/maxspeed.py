"""The values of `maxspeed`: figures, words, and codes for a country's general limits."""

import re

from mapdisc_compiler import units
from mapdisc_compiler.locality import COUNTRIES

LOWEST_KMH, HIGHEST_KMH = 3, 200  # a posted limit outside these is a slip
NO_FIGURE = frozenset({"signals", "variable", "sign", "implicit", "default", "unknown", "unposted", "national"})

UNLIMITED = 150.0

_MPH = 1.609344
_WORDS = {"none": UNLIMITED, "walk": 6.0}
_CODE = re.compile(r"([a-z]{2})(-[a-z]{2,3})?:(?:(?:zone:?)?([0-9]{1,3})|([a-z_]+))")


def parse_maxspeed(text: str, country: str = "") -> float | None:
    """The limit in km/h, the lowest of a list; None if there is no plausible one. A bare `rural` is the country's."""
    return min(parse_limits(text, country), default=None)


def parse_limits(text: str, country: str = "") -> list[float]:
    limits = [_limit(part.strip(), country) for part in re.split("[;|]", text.lower())]
    return [limit for limit in limits if limit and LOWEST_KMH <= limit <= HIGHEST_KMH]


def general_limit(kind: str, country: str, region: str = "") -> float | None:
    """By a word such as `rural`, and ISO codes."""
    tables = (COUNTRIES["limits"].get(name, {}) for name in (country + region, country, "default"))
    limit = next((table[kind] for table in tables if kind in table), None)
    return float(limit) if isinstance(limit, int | float) else None


def heavy_limit(access: str, country: str, *, on_motorway: bool) -> float | None:
    """The most that a vehicle of this access class may do in a country, whatever is posted."""
    limits = COUNTRIES["limits"].get(country, {}).get("bus" if access == "coach" else access)
    return float(limits[on_motorway]) if limits else None


def _limit(text: str, here: str) -> float | None:
    if not (code := _CODE.fullmatch(text)):
        return _WORDS.get(text) or units.kmh(text) or (general_limit(text, here) if here else None)
    country, region, figure, kind = code.groups("")
    country = "gb" if country == "uk" else country
    if figure:
        return int(figure) * (_MPH if country in ("gb", "us") else 1)
    return general_limit(kind, country.upper(), region.upper())
