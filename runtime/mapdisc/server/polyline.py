"""Google's encoded polylines: differences of lat and lon, five bits to a letter."""

import itertools
from collections.abc import Iterable
from functools import lru_cache

from mapdisc.roads.model import Point

_FIRST_LETTER, _MORE = 63, 32
_LONGEST_NUMBER = 35  # bits


def encode(points: Iterable[Point], decimals: int) -> str:
    scale, letters, last_y, last_x = 10**decimals, [], 0, 0
    for lat, lon in points:
        y, x = round(lat * scale), round(lon * scale)
        letters.append(_letters(y - last_y) + _letters(x - last_x))
        last_y, last_x = y, x
    return "".join(letters)


def decode(text: str, decimals: int) -> list[Point]:
    """Raises ValueError for anything but whole points."""
    steps, number, shift = [], 0, 0
    for letter in text:
        group = ord(letter) - _FIRST_LETTER
        if not 0 <= group < 2 * _MORE or shift >= _LONGEST_NUMBER:
            raise ValueError("not a polyline")
        number, shift = number | group % _MORE << shift, shift + 5
        if group < _MORE:
            steps.append(~(number >> 1) if number & 1 else number >> 1)
            number = shift = 0
    if shift:
        raise ValueError("the polyline is cut short")
    scale = 10**decimals
    sums = zip(itertools.accumulate(steps[::2]), itertools.accumulate(steps[1::2]), strict=True)
    return [(y / scale, x / scale) for y, x in sums]


@lru_cache(maxsize=2048)
def _letters(step: int) -> str:
    number, letters = ~(step << 1) if step < 0 else step << 1, ""
    while number >= _MORE:
        number, letters = number >> 5, letters + chr(_FIRST_LETTER + _MORE + number % _MORE)
    return letters + chr(_FIRST_LETTER + number)
