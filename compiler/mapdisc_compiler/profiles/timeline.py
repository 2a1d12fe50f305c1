"""The days for which route edges are timed: the week without its repeats, as a cycle."""

import hashlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.speeds import SpeedProfile
from mapdisc_formats.disc._profile_layout import Span

DAY = int(Span.DAY)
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


def timeline_of(profiles: list[SpeedProfile]) -> Timeline:
    """A drive can run into the next day, so a day is left out only if the next two are like it."""
    kinds = [_fingerprint(profiles, day) for day in range(7)]
    days = [day for day in range(7) if not kinds[day] == kinds[(day + 1) % 7] == kinds[(day + 2) % 7]] or [0]
    stand_in = [sum(kept < day for kept in days) % len(days) for day in range(7)]
    starts = [0]
    if len({profile.name for profile in profiles}) > FEW_PROFILES:
        starts += [index for index in range(1, len(days)) if kinds[days[index]] != kinds[days[index - 1]]]
    return Timeline(days, stand_in, list(map(range, starts, [*starts[1:], len(days)])))


def _fingerprint(profiles: list[SpeedProfile], day: int) -> bytes:
    """Of a day's samples. Its values at midnight and noon may also come from the samples of other days."""
    digest = hashlib.sha256()
    for profile in profiles:
        seconds, values, cvs = profile.wrapped()
        seconds = seconds - day * DAY
        moments = np.union1d([0, DAY / 2], seconds[(seconds >= 0) & (seconds < DAY)])
        for numbers in (moments, np.interp(moments, seconds, values), np.interp(moments, seconds, cvs)):
            digest.update(numbers.astype(np.float32).tobytes())
    return digest.digest()
