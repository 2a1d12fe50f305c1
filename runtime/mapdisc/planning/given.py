"""What a user may give for a place: a point, a text or a Place."""

import re
from typing import TYPE_CHECKING, TypeAlias

from mapdisc.roads.model import Point
from mapdisc_formats.errors import InputError

if TYPE_CHECKING:
    from mapdisc.planning.place import Place

Where: TypeAlias = "Point | str | Place"

_LONGEST_POINT = 255


def point_in(text: str) -> Point | None:
    """`LAT,LON`, or None for a name. With a semicolon or a space between them, the numbers may have decimal commas."""
    written = text.strip().strip("()[]").replace("\u2212", "-")
    if len(written) > _LONGEST_POINT or re.fullmatch(r"[0-9]{3,} [0-9]+", written):  # a postcode
        return None
    for parts in written.split(","), written.replace(", ", ";").replace(";", " ").replace(",", ".").split():
        try:
            lat, lon = map(float, parts)
        except ValueError:
            continue
        return lat, lon
    return None


def parse_place(text: str) -> Point | str:
    """A point, or else the text; unless that is clearly meant as a point."""
    if point := point_in(text):
        return point
    if len(text) <= _LONGEST_POINT and re.fullmatch(r"[-+\d\s;()]*[.,][-+\d\s.,;()]*|\s*", text):
        raise InputError(f"{text.strip()[:60]!r} is not a point; write LAT,LON in degrees, such as 41.149,-8.611")
    return text
