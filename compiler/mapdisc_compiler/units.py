"""Figures with units, as maps and vehicle files write them. Each parser returns None for what it cannot read."""

import re

MIN_KMH, MAX_KMH = 0.1, 500  # of a speed in any source

_NUMBER = r"([0-9]{1,9}(?:[.,][0-9]{1,9})?|\.[0-9]{1,9})"
_QUANTITY = re.compile(rf"{_NUMBER} ?([a-z/ ]*)")
_FEET_AND_INCHES = re.compile(
    rf"{_NUMBER} ?(?:'|\u2032|\u2019|ft|feet)[ -]?(?:{_NUMBER} ?(?:\"|''|\u2033|\u201d|in)?)?"
)
_THOUSANDS = re.compile(r"(?<=[0-9]),(?=[0-9]{3} ?(?:kg|lb|pound))")
_CLOCK = re.compile(r"([0-9]{1,3}):([0-5]?[0-9])(?::([0-5]?[0-9]))?")
_ISO_DURATION = re.compile(rf"p(?:{_NUMBER}d)?(?:t(?:{_NUMBER}h)?(?:{_NUMBER}m)?(?:{_NUMBER}s)?)?")

_FOOT, _INCH, _POUND = 0.3048, 0.0254, 0.45359237e-3
_METRES = {
    **dict.fromkeys(("", "m", "mt", "metre", "meter"), 1.0),
    "cm": 0.01,
    "mm": 0.001,
    "in": _INCH,
    "yd": 3 * _FOOT,
}
_TONNES = {
    **dict.fromkeys(("", "t", "ton", "tonne"), 1.0),
    **dict.fromkeys(("lb", "pound"), _POUND),
    **dict.fromkeys(("st", "short ton"), 2000 * _POUND),
    **dict.fromkeys(("lt", "long ton"), 2240 * _POUND),
    "kg": 0.001,
}
_KMH = {**dict.fromkeys(("", "km/h", "kmh", "kph"), 1.0), "mph": 1.609344, "knot": 1.852, "kn": 1.852}
_SECONDS = {"": 60.0, "min": 60.0, "minute": 60.0, "h": 3600.0, "hour": 3600.0}


def metres(text: str) -> float | None:
    """`3.5`, `3,5 m`, `350 cm`, `12 ft` or `6'7"`."""
    if match := _FEET_AND_INCHES.fullmatch(_tidy(text)):
        return _number(match[1]) * _FOOT + _number(match[2]) * _INCH
    return _quantity(text, _METRES)


def tonnes(text: str) -> float | None:
    """`7.5`, `7.5 t`, `3500 kg`, `10,000 lbs` or `5 st`."""
    return _quantity(_THOUSANDS.sub("", _tidy(text)), _TONNES)


def dimension(name: str, text: str) -> float | None:
    """A figure for one of a vehicle's dimensions, in metres or tonnes as fits its name."""
    return metres(text) if name in ("height", "width", "length") else tonnes(text)


def kmh(text: str) -> float | None:
    """`50`, `50 km/h`, `30 mph` or `10 knots`."""
    return _quantity(text, _KMH)


def seconds(text: str) -> float | None:
    """Minutes, `H:MM`, `H:MM:SS` or ISO 8601 (`PT1H30M`)."""
    if match := _CLOCK.fullmatch(_tidy(text)):
        return _number(match[1]) * 3600 + _number(match[2]) * 60 + _number(match[3])
    if (match := _ISO_DURATION.fullmatch(_tidy(text))) and any(match.groups()):
        return sum(_number(part) * unit for part, unit in zip(match.groups(), (86400, 3600, 60, 1), strict=True))
    return _quantity(text, _SECONDS)


def _quantity(text: str, units: dict[str, float]) -> float | None:
    if not (match := _QUANTITY.fullmatch(_tidy(text))) or match[2] == "s":
        return None
    unit = units.get(match[2].removesuffix("s"))
    return None if unit is None else _number(match[1]) * unit


def _tidy(text: str) -> str:
    return " ".join(text.lower().split())


def _number(text: str | None) -> float:
    return float(text.replace(",", ".")) if text else 0.0
