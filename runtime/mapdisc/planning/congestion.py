"""A disc's congestion data, and the time of the week on the clock of one trip."""

import math
from array import array
from datetime import UTC, datetime
from typing import Any, NamedTuple

from mapdisc_formats.container import Ref
from mapdisc_formats.errors import DiscError

_DAY = 86_400
_EPOCH_WEEKDAY = 3  # 1 January 1970 was a Thursday


class Catalogue(NamedTuple):
    """What the metadata says of the congestion data."""

    roads: Ref
    least_share: float
    delay_per_sigma: float


def read_catalogue(metadata: dict[str, Any]) -> Catalogue | None:
    """None if the disc has no congestion data."""
    if not metadata.get("profiles") and "timetable" not in metadata:
        return None
    try:
        internals = metadata["timetable"]
        address, size = array("I", internals["roads"])
        return Catalogue(
            Ref(address, size), _number(internals["least_share"], 0, 1), _number(metadata["delay_per_sigma"], 1e-6, 1e6)
        )
    except (KeyError, TypeError, ValueError, OverflowError):
        raise DiscError("the disc is damaged: the metadata of its profiles is malformed") from None


def _number(value: float, low: float, high: float) -> float:
    if not low <= value <= high:
        raise ValueError
    return float(value)


class WeekClock:
    """Clocks are seconds that have really passed since the departure. Profiles follow the clock on the wall."""

    def __init__(self, depart: datetime) -> None:
        self._zone, self._depart = depart.tzinfo or UTC, depart.timestamp()

    def day(self, number: int) -> tuple[float, float, float]:
        """For this day of the trip and the next: what to add to a clock to get the seconds since a Monday's midnight,
        the clock at which daylight saving changes that, and what to add from then on."""
        low = math.floor(self._depart) + number * _DAY
        high = low + 2 * _DAY + 1
        before, after = self._utc_offset(low), self._utc_offset(high)
        while before != after and high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self._utc_offset(middle) == before else (low, middle)
        start = (self._depart + _EPOCH_WEEKDAY * _DAY) % (7 * _DAY)
        return start + before, math.inf if before == after else high - self._depart, start + after

    def _utc_offset(self, moment: int) -> float:
        offset = datetime.fromtimestamp(moment, self._zone).utcoffset()
        return offset.total_seconds() if offset else 0.0
