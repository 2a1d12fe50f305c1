"""The days for which route edges are timed: the week without its repeats, as a cycle."""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.speeds import DAY, SpeedProfile, Weeks
from mapdisc_formats.disc._profile_layout import Span

SAMPLES_A_DAY = DAY // int(Span.INTERVAL)
# With so few profiles on the roads, route edges that match on one day mostly match on all.
FEW_PROFILES = 4


class Timeline(NamedTuple):
    days: list[int]  # weekdays, from Monday as 0
    stand_in: list[int]  # for each weekday, an index in `days`
    windows: list[range]  # of indices in `days`; the days of a window are matched as one profile

    def seconds(self) -> NDArray[np.float64]:
        """The second of the week of each departure."""
        return np.concatenate([day * DAY + np.arange(0.0, DAY, int(Span.INTERVAL)) for day in self.days])

    def samples(self) -> list[slice]:
        """The departures of each window, with the midnight that ends it."""
        return [slice(days.start * SAMPLES_A_DAY, days.stop * SAMPLES_A_DAY + 1) for days in self.windows]

    def places(self) -> list[tuple[int, int]]:
        """For each weekday, its window, and where it starts among the samples of all windows in a row."""
        window_of = [number for number, days in enumerate(self.windows) for _ in days]
        return [(window_of[index], index * SAMPLES_A_DAY + window_of[index]) for index in self.stand_in]


def timeline_of(profiles: Sequence[SpeedProfile]) -> Timeline:
    """A drive can run into the next day, so a day is left out only if the next two are like it."""
    weeks = Weeks.of(profiles)
    kinds = _fingerprints(weeks)
    days = [day for day in range(7) if not kinds[day] == kinds[(day + 1) % 7] == kinds[(day + 2) % 7]] or [0]
    stand_in = [sum(kept < day for kept in days) % len(days) for day in range(7)]
    starts = [0]
    if len(set(weeks.names)) > FEW_PROFILES:
        starts += [index for index in range(1, len(days)) if kinds[days[index]] != kinds[days[index - 1]]]
    return Timeline(days, stand_in, list(map(range, starts, [*starts[1:], len(days)])))


def _fingerprints(weeks: Weeks) -> list[bytes]:
    """Of each weekday's samples. Its values at midnight and noon may also come from the samples of other days."""
    days, numbers = weeks.days, dict[bytes, int]()
    shapes, at_noon = [], []
    for day in range(len(days.first) - 1):
        seconds, *columns = days.day(day)
        shape = np.array([seconds, *columns], np.float32)[:, seconds % (DAY // 2) != 0]
        shapes.append(numbers.setdefault(shape.tobytes(), len(numbers)))
        at_noon.append(
            [np.interp(DAY / 2, seconds, column, np.nan, np.nan) if len(seconds) else np.nan for column in columns]
        )
    nights, lead = weeks.nights()

    def in_night(weekday: int, second: float) -> NDArray[np.float64]:
        start, end, seconds = (column[:, weekday] for column in nights)
        part = (lead[:, weekday] + second) / seconds
        return np.column_stack(
            [column[start] + part * (column[end] - column[start]) for column in (days.values, days.cvs)]
        )

    kinds = []
    for weekday, day in enumerate(weeks.day_of.T):
        is_early = (lead[:, weekday] + DAY / 2 < nights.seconds[:, weekday])[:, None]
        noon = np.where(is_early, in_night(weekday, DAY / 2), in_night((weekday + 1) % 7, -DAY / 2))
        noon = np.where(np.isnan(own := np.array(at_noon)[day]), noon, own)
        values = np.array([in_night(weekday, 0), noon], np.float32)
        kinds.append(hashlib.sha256(np.array(shapes)[day].tobytes() + values.tobytes()).digest())
    return kinds
