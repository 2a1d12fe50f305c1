"""Weekly speed patterns, and which edge follows which."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import Indices, offsets, ranges
from mapdisc_formats.disc._profile_layout import Span

NO_PROFILE = -1
DAY = int(Span.DAY)

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class SpeedProfile:
    """One or more samples of a week. Values are linear in between, and the last sample leads on to the first."""

    name: str
    seconds: NDArray[np.int32]  # from Monday 00:00, strictly rising, below one week, at any spacing
    values: NDArray[np.float64]  # above zero
    relative: bool  # the values are percent of the road's free-flow speed, else km/h
    cv: NDArray[np.float64] | None = None  # per sample, the deviation of the travel time over its mean


class Days(NamedTuple):
    """The samples of some days, one day after another. A day may have none."""

    first: NDArray[np.int64]  # one more than there are days
    seconds: NDArray[np.int32]  # from midnight, strictly rising, below one day
    values: Floats
    cvs: Floats  # -1 without

    @classmethod
    def of(cls, days: Sequence[tuple[NDArray[np.int32], Floats, Floats]]) -> "Days":
        """From the seconds, values and cvs of each."""
        seconds, values, cvs = ([np.empty(0), *(day[column] for day in days)] for column in range(3))
        first = offsets(np.array([len(of_day) for of_day in seconds[1:]], np.int64))
        return cls(first, np.concatenate(seconds).astype(np.int32), np.concatenate(values), np.concatenate(cvs))

    def day(self, number: int) -> tuple[NDArray[np.int32], Floats, Floats]:
        samples = slice(self.first[number], self.first[number + 1])
        return self.seconds[samples], self.values[samples], self.cvs[samples]

    def joined(self, other: "Days") -> "Days":
        first = np.concatenate([self.first[:-1], self.first[-1] + other.first])
        return Days(
            first, np.r_[self.seconds, other.seconds], np.r_[self.values, other.values], np.r_[self.cvs, other.cvs]
        )

    def rates(self) -> Floats:
        """For each day whose samples are evenly spaced from midnight on, their number in a second; else 0."""
        counts = np.diff(self.first)
        index = np.arange(len(self.seconds)) - np.repeat(self.first[:-1], counts)
        spacing = np.maximum(self.most(np.where(index == 1, self.seconds, 0.0)), 0)
        is_even = (spacing > 0) & (self.most(np.abs(self.seconds - index * np.repeat(spacing, counts))) == 0)
        return np.asarray(is_even / np.maximum(spacing, 1))

    def most(self, of_samples: Floats) -> Floats:
        """For each day, the highest figure of its samples."""
        most, has_any = np.full(len(self.first) - 1, -np.inf), np.diff(self.first) > 0
        most[has_any] = np.maximum.reduceat(of_samples, self.first[:-1][has_any])
        return most


class Steps(NamedTuple):
    """Spans of time, each from one sample to the next."""

    start: NDArray[np.int64]  # a sample of `Days`
    end: NDArray[np.int64]
    seconds: NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Weeks(Sequence[SpeedProfile]):
    """Profiles as references to seven days each, so that a country's cost little more than their days."""

    days: Days
    day_of: NDArray[np.int32]  # by profile and weekday from Monday
    relative: NDArray[np.bool_]
    names: Sequence[str]
    scale: Floats  # of the days' values; exact as a 32-bit float
    cv_scale: Floats

    @classmethod
    def of(cls, profiles: Sequence[SpeedProfile]) -> "Weeks":
        """Equal days become one."""
        if isinstance(profiles, Weeks):
            return profiles
        days: list[tuple[NDArray[np.int32], Floats, Floats]] = []
        numbers: dict[bytes, int] = {}
        day_of = np.empty((len(profiles), 7), np.int32)
        for row, profile in enumerate(profiles):
            cvs = np.full(len(profile.seconds), -1.0) if profile.cv is None else profile.cv
            bounds = np.searchsorted(profile.seconds, DAY * np.arange(8)).tolist()
            for weekday, (start, end) in enumerate(pairwise(bounds)):
                day = profile.seconds[start:end] - weekday * DAY, profile.values[start:end], cvs[start:end]
                day_of[row, weekday] = number = numbers.setdefault(np.array(day).tobytes(), len(days))
                days += [day] * (number == len(days))
        relative, ones = np.array([profile.relative for profile in profiles], np.bool_), np.ones(len(profiles))
        return cls(Days.of(days), day_of, relative, [profile.name for profile in profiles], ones, ones)

    def __len__(self) -> int:
        return len(self.day_of)

    def __getitem__(self, number: Any) -> Any:
        week = Days.of([self.days.day(day) for day in self.day_of[number]])
        seconds = (week.seconds + np.repeat(DAY * np.arange(7), np.diff(week.first))).astype(np.int32)
        cv = None if week.cvs[0] < 0 else week.cvs * self.cv_scale[number]
        return SpeedProfile(
            self.names[number], seconds, week.values * self.scale[number], bool(self.relative[number]), cv
        )

    def take(self, rows: Indices, scale: Floats | float = 1.0, cv_scale: Floats | float = 1.0) -> "Weeks":
        """These profiles, in any order and more than once, with their values and cvs multiplied."""
        used, day_of = np.unique(self.day_of[rows], return_inverse=True)
        counts = np.diff(self.days.first)[used]
        samples = ranges(self.days.first[used], counts)
        days = Days(offsets(counts), self.days.seconds[samples], self.days.values[samples], self.days.cvs[samples])
        scales = np.array([self.scale[rows] * scale, self.cv_scale[rows] * cv_scale], np.float32).astype(np.float64)
        names = [self.names[row] for row in rows.tolist()]
        return Weeks(days, day_of.reshape(-1, 7).astype(np.int32), self.relative[rows], names, scales[0], scales[1])

    def joined(self, other: "Weeks") -> "Weeks":
        """Both lists in a row. Equal days become one."""
        days, numbers = self.days.joined(other.days), dict[bytes, int]()
        same = [numbers.setdefault(np.array(days.day(day)).tobytes(), day) for day in range(len(days.first) - 1)]
        return Weeks(
            days,
            np.array(same, np.int32)[np.concatenate([self.day_of, other.day_of + len(self.days.first) - 1])],
            np.concatenate([self.relative, other.relative]),
            [*self.names, *other.names],
            np.concatenate([self.scale, other.scale]),
            np.concatenate([self.cv_scale, other.cv_scale]),
        )

    def most(self, of_samples: Floats) -> Floats:
        """For each profile, the highest figure of its samples. Scales play no part."""
        return np.asarray(self.days.most(of_samples)[self.day_of].max(axis=1))

    def nights(self) -> tuple[Steps, NDArray[np.int64]]:
        """By profile and weekday: the step that leads into that day, and its seconds before the day's midnight."""
        days, has_any = self.days, np.diff(self.days.first)[self.day_of] > 0
        back, ahead = np.zeros((2, *self.day_of.shape), np.int64)
        for distance in range(7, 0, -1):
            back[np.roll(has_any, distance, axis=1)] = distance
            ahead[np.roll(has_any, 1 - distance, axis=1)] = distance - 1
        earlier, later = (np.take_along_axis(self.day_of, (np.arange(7) + by) % 7, axis=1) for by in (-back, ahead))
        start, end = days.first[earlier + 1] - 1, days.first[later]
        lead = back * DAY - days.seconds[start]
        return Steps(start, end, lead + ahead * DAY + days.seconds[end]), lead


def merge_weeks(lists: Sequence[Weeks]) -> tuple[Weeks, list[NDArray[np.int32]]]:
    """Each distinct profile of several lists once, and the numbers that those of each list have there."""
    if len(lists) == 1:
        return lists[0], [np.arange(len(lists[0]), dtype=np.int32)]
    days: dict[bytes, tuple[int, tuple[NDArray[np.int32], Floats, Floats]]] = {}
    rows: dict[tuple[Any, ...], int] = {}
    numbers = []
    for weeks in lists:
        samples = map(weeks.days.day, range(len(weeks.days.first) - 1))
        same = np.array([days.setdefault(np.array(day).tobytes(), (len(days), day))[0] for day in samples], np.int32)
        columns = weeks.relative.tolist(), weeks.scale.tolist(), weeks.cv_scale.tolist()
        keys = zip(weeks.names, map(bytes, same[weeks.day_of]), *columns, strict=True)
        numbers.append(np.array([rows.setdefault(key, len(rows)) for key in keys], np.int32))
    names, day_of, relative, scale, cv_scale = zip(*rows, strict=True)
    all_days, of_weeks = Days.of([day for _, day in days.values()]), np.frombuffer(b"".join(day_of), np.int32)
    return Weeks(
        all_days, of_weeks.reshape(-1, 7), np.array(relative), names, np.array(scale), np.array(cv_scale)
    ), numbers


@dataclass(frozen=True, eq=False)
class RoadProfiles:
    """The profiles of a road graph. Each is used by an edge, and a closed edge has none."""

    profiles: Sequence[SpeedProfile]  # many are best given as `Weeks`
    of_edge: NDArray[np.int32]  # index into `profiles`, or NO_PROFILE
    correlation: tuple[float, float] | None = (
        None  # along a trip, if measured: what all edges share, and a jam's metres
    )

    @cached_property
    def weeks(self) -> Weeks:
        return Weeks.of(self.profiles)

    @classmethod
    def of_used(cls, profiles: Sequence[SpeedProfile], of_edge: NDArray[np.int32]) -> "RoadProfiles":
        """Leave out the profiles that no edge has."""
        used = np.flatnonzero(np.bincount(of_edge[of_edge != NO_PROFILE], minlength=len(profiles)))
        renumbered = np.where(of_edge == NO_PROFILE, NO_PROFILE, np.searchsorted(used, of_edge))
        kept = profiles.take(used) if isinstance(profiles, Weeks) else [profiles[number] for number in used.tolist()]
        return cls(kept, renumbered.astype(np.int32))
