"""A disc's congestion data, and the time of the week on the clock of one trip."""

import math
from array import array
from datetime import UTC, datetime
from typing import Any, NamedTuple

from mapdisc_formats.disc.container import Ref
from mapdisc_formats.errors import DiscError

_DAY = 86_400
_ASSUMED_CORRELATION = 0.1, 5000.0  # where none was measured
_EPOCH_WEEKDAY = 3  # 1 January 1970 was a Thursday


class Catalogue(NamedTuple):
    """What the metadata says of the congestion data."""

    roads: Ref
    weeks: Ref  # none on a disc that stores each week in full
    epsilon: float
    least_share: float
    delay_per_sigma: float
    day_window: list[int]  # by weekday
    day_sample: list[int]
    precisions: list[tuple[float, int]]  # of means and of deviations: the unit of samples, and the fraction bits
    margin_scale: float
    margin_exponent: float
    sigma_drift: float
    # Edges d metres apart on a route correlate by shared + (1 - shared) * exp(-d / jam_metres); these two.
    correlation: tuple[float, float]


def read_catalogue(metadata: dict[str, Any]) -> Catalogue | None:
    """None if the disc has no congestion data."""
    if not metadata.get("profiles") and "timetable" not in metadata:
        return None
    try:
        internals = metadata["timetable"]
        address, size = array("I", internals["roads"])
        weeks_address, weeks_size = array("I", internals["weeks"] if "weeks" in metadata["requires"] else Ref())
        windows, samples = zip(*internals["days"], strict=True)
        of_means, of_deviations = internals["precisions"]
        shared, jam_metres = dict(internals).get("correlation", _ASSUMED_CORRELATION)
        if len(windows) != 7:
            raise ValueError
        return Catalogue(
            roads=Ref(address, size),
            weeks=Ref(weeks_address, weeks_size),
            epsilon=_number(metadata["epsilon"], 0, 1),
            least_share=_number(internals["least_share"], 0, 1),
            delay_per_sigma=_number(metadata["delay_per_sigma"], 1e-6, 1e6),
            day_window=array("B", windows).tolist(),
            day_sample=array("H", samples).tolist(),
            precisions=[(_number(unit, 0, 1), int(_number(bits, 0, 23))) for unit, bits in (of_means, of_deviations)],
            margin_scale=_number(metadata["mean_fit"]["scale"], 0, 1000),
            margin_exponent=_number(metadata["mean_fit"]["exponent"], 0, 1),
            sigma_drift=_number(metadata["sigma_fit"]["drift"], -1, 1),
            correlation=(_number(shared, 0, 1), _number(jam_metres, 1, 1e6)),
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
