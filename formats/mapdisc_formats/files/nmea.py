"""What a GPS receiver says in NMEA 0183, from a log or as it comes. Any talker counts, and all else is passed over."""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, time, timedelta
from functools import reduce
from operator import xor
from typing import NamedTuple

LONGEST_SENTENCE = 256  # the standard has 82 bytes, and precise receivers write more
STANDING = 1.0  # metres a second, below which a heading is noise

_SENTENCE = re.compile(rb"\$((?!P)[A-Z]{2}(?:RMC|GGA|GLL|GNS|VTG|ZDA),[ -#%-)+-~]{0,240})(?:\*([0-9A-Fa-f]{2})|[\r\n])")
_ANY_SENTENCE = re.compile(rb"\$[A-Z]{5},[ -~]{3,240}[\r\n]")
_KNOT = 1852 / 3600
_HALF_A_DAY = timedelta(hours=12)
# For each sentence with a position: the fields of its time, latitude and status, and the statuses without a fix.
_POSITIONS = {"RMC": (1, 3, 2, "V"), "GGA": (1, 2, 6, "0"), "GLL": (5, 1, 6, "V"), "GNS": (1, 2, 6, "N")}


class Reading(NamedTuple):
    """One moment of a receiver."""

    position: tuple[float, float] | None  # None without a fix
    heading: float | None = None
    time: datetime | None = None  # None until the receiver has told the date
    speed: float | None = None  # metres a second


def is_nmea(start: bytes) -> bool:
    return _ANY_SENTENCE.search(start.replace(b"\0", b"")) is not None and not start.lstrip(
        b"\xef\xbb\xbf \r\n"
    ).startswith(b"<")


class NmeaReader:
    """Gives one reading for each moment: that of RMC at once, or else another's when the next moment begins."""

    def __init__(self) -> None:
        self.spoilt = 0  # sentences with a wrong checksum or an impossible field
        self._rest = b""
        self._has_checksums = False
        self._now: datetime | None = None  # the latest time with a date
        self._told: time | None = None  # the moment that has been given
        self._held: tuple[time, tuple[float, float] | None] | None = None
        self._motion: tuple[float | None, float | None] = None, None  # of the latest VTG

    def read(self, chunks: Iterable[bytes]) -> Iterator[Reading]:
        for chunk in chunks:
            yield from self.feed(chunk)
        yield from self.feed(b"\n")
        yield from self._release()

    def feed(self, chunk: bytes) -> list[Reading]:
        """The readings that are complete after these bytes, which may end anywhere."""
        data, end, readings = self._rest + chunk.replace(b"\0", b""), 0, []
        for found in _SENTENCE.finditer(data):
            body, checksum, end = found[1], found[2], found.end()
            is_whole = int(checksum, 16) == reduce(xor, body) if checksum else not self._has_checksums
            self._has_checksums |= bool(checksum) and is_whole
            try:
                if not is_whole:
                    raise ValueError
                readings += self._take(body.decode().split(","))
            except (ValueError, TypeError, IndexError, OverflowError):
                self.spoilt += 1
        self._rest = data[end:][-LONGEST_SENTENCE:]
        return readings

    def _take(self, fields: list[str]) -> list[Reading]:
        kind = fields[0][2:]
        if kind == "VTG":
            self._motion = _number(fields[1], 360), _speed(fields[5 if fields[2] in ("T", "") else 3])
            return []
        if kind == "ZDA":
            if all(fields[1:5]):
                self._now = datetime.combine(date(*map(int, fields[4:1:-1])), _clock(fields[1]))
            return []
        at_time, at_lat, at_status, no_fix = _POSITIONS[kind]
        has_fix = bool(fields[at_status].strip(no_fix) and fields[at_lat]) and (kind != "RMC" or fields[12:13] != ["N"])
        position = _position(*fields[at_lat : at_lat + 4]) if has_fix else None
        if not fields[at_time]:
            return [Reading(position)] if kind == "RMC" else []
        clock = _clock(fields[at_time])
        if kind != "RMC":
            readings = self._release() if self._held and self._held[0] != clock else []
            if clock != self._told and not (self._held and self._held[1]):
                self._held = clock, position
            return readings
        heading, speed = _number(fields[8], 360), _speed(fields[7])
        # Until its first fix, a receiver's date is that of its firmware.
        now = datetime.combine(_date(fields[9]), clock) if fields[9] and position else self._dated(clock)
        self._now = now or self._now
        readings = self._release() if self._held and self._held[0] != clock else []
        is_new, self._held, self._told = clock != self._told, None, clock
        return readings + [_reading(position, heading, now, speed)] * is_new

    def _release(self) -> list[Reading]:
        if self._held is None:
            return []
        (clock, position), self._held = self._held, None
        now, (heading, speed), self._motion = self._dated(clock), self._motion, (None, None)
        self._now, self._told = now and max(now, self._now or now), clock
        return [_reading(position, heading, now, speed)]

    def _dated(self, clock: time) -> datetime | None:
        """The nearest moment with this time of day, so that the date moves on at midnight."""
        if self._now is None:
            return None
        moment = datetime.combine(self._now.date(), clock)
        return moment + timedelta(days=(self._now - moment > _HALF_A_DAY) - (moment - self._now > _HALF_A_DAY))


def _reading(
    position: tuple[float, float] | None, heading: float | None, now: datetime | None, speed: float | None
) -> Reading:
    if position is None:
        return Reading(None, time=now)
    return Reading(position, None if speed is not None and speed < STANDING else heading, now, speed)


def _number(text: str, most: float) -> float | None:
    if text and not 0 <= float(text) <= most:
        raise ValueError
    return float(text) if text else None


def _speed(text: str) -> float | None:
    knots = _number(text, 2000)
    return knots and knots * _KNOT


def _clock(text: str) -> time:
    """A leap second counts as the one before."""
    seconds = min(float(text[4:]), 59.999)
    return time(int(text[:2]), int(text[2:4]), int(seconds), round(seconds % 1 * 1000) % 1000 * 1000, UTC)


def _date(text: str) -> date:
    year = int(text[4:])
    return date(year + (2000 if year < 80 else 1900), int(text[2:4]), int(text[:2]))


def _position(lat: str, north: str, lon: str, east: str) -> tuple[float, float]:
    return _degrees(lat, 90) * (1, -1)[["N", "S"].index(north)], _degrees(lon, 180) * (1, -1)[["E", "W"].index(east)]


def _degrees(text: str, most: int) -> float:
    degrees, minutes = divmod(float(text), 100)
    if not (minutes < 60 and 0 <= degrees + minutes / 60 <= most):
        raise ValueError
    return round(degrees + minutes / 60, 7)
