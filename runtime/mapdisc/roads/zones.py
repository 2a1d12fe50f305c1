"""The time zone of a point, on a disc that has several. See docs/disc-format-zones.md."""

from datetime import tzinfo
from typing import Any

import msgpack

from mapdisc.roads.model import Point
from mapdisc.storage._store import Account
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE
from mapdisc_formats.errors import DiscError

_DEEPEST = 200  # steps; halving a box of 32-bit coordinates takes 64


def zone_named(name: str) -> tzinfo:
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise DiscError(f"this machine does not know the disc's time zone {name!r:.80}; install tzdata") from None


def zone_of(account: Account, root: Any, point: Point) -> tzinfo:
    """`root` is the section's entry."""
    position, node = (point[0], (point[1] + 180) % 360 - 180), root
    for _ in range(_DEEPEST):
        match node:
            case str():
                return zone_named(node)
            case [0 | 1 as axis, int(cut), low, high] if isinstance(axis, int):
                node = low if position[axis] * UNITS_PER_DEGREE < cut else high
            case [int(address), int(size)] if 0 <= address < 1 << 32 and 0 < size < 1 << 32:
                try:
                    with account:
                        (node,) = msgpack.unpackb(account.record(address, size, 0))
                except (ValueError, TypeError, msgpack.UnpackException):
                    break
            case _:
                break
    raise DiscError("the disc is damaged: its time zones are malformed")
