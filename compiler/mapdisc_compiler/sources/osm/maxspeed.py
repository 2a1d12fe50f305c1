"""The values of `maxspeed`: figures, words, and codes for a country's general limits."""

import math
import re
from functools import cache

from mapdisc_compiler import units
from mapdisc_compiler.locality import COUNTRIES
from mapdisc_formats.disc.roads import RoadClass

LOWEST_KMH, HIGHEST_KMH = 3, 200  # a posted limit outside these is a slip
NO_FIGURE = frozenset({"signals", "variable", "sign", "implicit", "default", "unknown", "unposted", "national"})

UNLIMITED = 150.0

_MPH = 1.609344
_WORDS = {"none": UNLIMITED, "walk": 6.0}
_CODE = re.compile(r"([a-z]{2})(-[a-z]{2,3})?:(?:(?:zone:?)?([0-9]{1,3})|([a-z_]+))")


def parse_maxspeed(text: str, country: str = "") -> float | None:
    """The limit in km/h, the lowest of a list; None if there is no plausible one. A bare `rural` is the country's."""
    limits = [_limit(part.strip(), country) for part in re.split("[;|]", text.lower())]
    return min((limit for limit in limits if limit and LOWEST_KMH <= limit <= HIGHEST_KMH), default=None)


def general_limit(kind: str, country: str, region: str = "") -> float | None:
    """By a word such as `rural`, and ISO codes."""
    tables = (COUNTRIES["limits"].get(name, {}) for name in (country + region, country, "default"))
    limit = next((table[kind] for table in tables if kind in table), None)
    return float(limit) if isinstance(limit, int | float) else None


@cache
def national_limits(access: str, country: str, road_class: RoadClass) -> tuple[float, float]:
    """The general limit outside towns, and that of this access class whatever is posted. Each may be infinite."""
    kind = road_class.name.lower() if road_class <= RoadClass.TRUNK else "rural"
    own = COUNTRIES["limits"].get(country, {}).get("bus" if access == "coach" else access)
    if not country or road_class == RoadClass.FERRY:
        return math.inf, math.inf
    return general_limit(kind, country) or math.inf, own[road_class == RoadClass.MOTORWAY] if own else math.inf


def _limit(text: str, here: str) -> float | None:
    if not (code := _CODE.fullmatch(text)):
        return _WORDS.get(text) or units.kmh(text) or (general_limit(text, here) if here else None)
    country, region, figure, kind = code.groups("")
    country = "gb" if country == "uk" else country
    if figure:
        return int(figure) * (_MPH if country in ("gb", "us") else 1)
    return general_limit(kind, country.upper(), region.upper())
