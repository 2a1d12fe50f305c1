"""The scenery on any Web Mercator tile, cut from the stored tile that holds it."""

from array import array
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate
from typing import Any, NamedTuple

import msgpack

from mapdisc.scenery.clipping import Xy, clipped_line, clipped_ring
from mapdisc.storage._store import Account
from mapdisc.storage.volume import Volume
from mapdisc_formats.disc.scenery import EXTENT, LEVELS, MOST_TILE_BYTES, Kind, tile_key
from mapdisc_formats.errors import DiscError

SIDE, BORDER = 4096, 64  # units across a tile that is given out, and by which its shapes run on
MOST_ZOOM = 22

_OPEN_SEA = 0, 0
_LOW, _HIGH = -BORDER, SIDE + BORDER


class Feature(NamedTuple):
    kind: Kind
    name: str
    lines: list[list[Xy]]  # of an area: its outline, clockwise as drawn, and then its holes; none is closed


def scenery_on(volume: Volume, account: Account, zoom: int, x: int, y: int) -> list[Feature]:
    """In the order of drawing. A disc without scenery has none."""
    if not volume.has("scenery"):
        return []
    try:
        root = _read(account, volume.entry("scenery"))
        levels = [level for level in reversed(LEVELS) if level <= zoom]
        for level in levels:
            ref = _found(account, root, tile_key(level, x >> zoom - level, y >> zoom - level))
            if ref == _OPEN_SEA:
                return [Feature(Kind.SEA, "", [[(_LOW, _LOW), (_HIGH, _LOW), (_HIGH, _HIGH), (_LOW, _HIGH)]])]
            if ref:
                return [*_cut_out(_read(account, ref), 1 << zoom - level, x, y)] if level == levels[0] else []
        return []
    except (ValueError, TypeError, IndexError, KeyError, OverflowError, msgpack.UnpackException):
        raise DiscError("the disc is damaged: its scenery is malformed") from None


def _read(account: Account, ref: Any) -> Any:
    address, size = array("I", ref)
    record = account.record(address, size, 0)
    if len(record) > MOST_TILE_BYTES:
        raise ValueError
    return msgpack.unpackb(record, use_list=False)


def _found(account: Account, root: Any, key: int) -> Any:
    page = bisect_right(root, key, key=lambda row: row[0])
    rows = _read(account, root[page - 1][1:]) if page else ()
    return next((row[1:] for row in rows if row[0] == key), None)


def _cut_out(features: Any, parts: int, x: int, y: int) -> Iterator[Feature]:
    """Of a stored tile that is divided into so many parts each way."""
    scale, left, top = SIDE * parts / EXTENT, x % parts * SIDE, y % parts * SIDE
    for number, name, (west, north, east, south), steps in features:
        least = min(east * scale - left, south * scale - top)
        if least < _LOW or max(west * scale - left, north * scale - top) > _HIGH or number not in range(len(Kind)):
            continue
        kind, lines = Kind(number), []
        for line in map(array, "i" * len(steps), steps):
            pairs = zip(accumulate(line[::2]), accumulate(line[1::2]), strict=True)
            lines.append([(across * scale - left, down * scale - top) for across, down in pairs])
        if not isinstance(name, str):
            raise TypeError
        if kind < Kind.RIVER:  # holes are cut a little shorter, so that they stay inside
            outline, *holes = (clipped_ring(ring, _LOW + (at > 0), _HIGH - (at > 0)) for at, ring in enumerate(lines))
            lines = [outline, *filter(None, holes)] if outline else []
        elif kind < Kind.CITY:
            lines = clipped_line(lines[0], _LOW, _HIGH)
        else:
            lines = [lines[0][:1]] if all(0 <= side < SIDE for side in lines[0][0]) else []
        if any(lines):
            yield Feature(kind, name, lines)
