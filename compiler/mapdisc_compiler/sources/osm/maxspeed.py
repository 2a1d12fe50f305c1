"""The values of `maxspeed`: figures, words, and codes for a country's general limits."""

import re

from mapdisc_compiler import units

LOWEST_KMH, HIGHEST_KMH = 3, 200  # a posted limit outside these is a slip
NO_FIGURE = frozenset({"signals", "variable", "sign", "implicit", "default", "unknown", "unposted", "national"})

_UNLIMITED = 150.0
_MPH = 1.609344
_WORDS = {"none": _UNLIMITED, "walk": 6.0}
_ZONES = {"urban": 50, "rural": 90, "trunk": 110, "motorway": 130, "living_street": 10, "bicycle_road": 30}
_NATIONAL: dict[str, dict[str, float]] = {
    "urban": {"ru": 60, "by": 60, "za": 60, "be-bru": 30, "gb": 30 * _MPH},
    "rural": {
        **dict.fromkeys(("at", "de", "za"), 100),
        **dict.fromkeys(("ch", "dk", "fr", "nl", "no"), 80),
        **dict.fromkeys(("be-vlg", "be-bru"), 70),
    },
    "trunk": {"at": 100, "ch": 100, "nl": 100, "ro": 100, "es": 90},
    "motorway": {
        **dict.fromkeys(("be", "ch", "es", "pt", "za"), 120),
        **dict.fromkeys(("by", "no", "ru"), 110),
        **{"bg": 140, "pl": 140, "gb": 70 * _MPH, "de": _UNLIMITED},
    },
    "living_street": {"de": 7, "ru": 20},
    "nsl_single": {"gb": 60 * _MPH},
    "nsl_dual": {"gb": 70 * _MPH},
    "nsl_restricted": {"gb": 30 * _MPH},
}
_CODE = re.compile(r"([a-z]{2})(-[a-z]{2,3})?:(?:(?:zone:?)?([0-9]{1,3})|([a-z_]+))")


def parse_maxspeed(text: str) -> float | None:
    """The limit in km/h, the lowest of a list; None if there is no plausible one."""
    limits = [_limit(part.strip()) for part in re.split("[;|]", text.lower())]
    return min((limit for limit in limits if limit and LOWEST_KMH <= limit <= HIGHEST_KMH), default=None)


def _limit(text: str) -> float | None:
    if not (code := _CODE.fullmatch(text)):
        return _WORDS.get(text) or units.kmh(text)
    country, region, figure, kind = code.groups("")
    country = "gb" if country == "uk" else country
    if figure:
        return int(figure) * (_MPH if country in ("gb", "us") else 1)
    national = _NATIONAL.get(kind, {})
    return national.get(country + region) or national.get(country) or _ZONES.get(kind)
