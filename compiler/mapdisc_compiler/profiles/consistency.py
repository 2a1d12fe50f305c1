"""Time consistency (thesis, Lemma 5.1): leaving later never arrives earlier.

An edge takes `work / value`, where the value is its profile's and the work is its own. Turns take constant times, so
the lemma asks that this falls by at most a second per second. The longer an edge, the slower its speed may rise.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.speeds import NO_PROFILE, Days, Floats, RoadProfiles, SpeedProfile, Steps, Weeks
from mapdisc_formats.disc._profile_layout import Span

WEEK = int(Span.WEEK)
# Edges whose works are within this ratio share one repair of their profile.
_SAME_REPAIR = 1.2
# A repair puts in a sample each time that the travel time has changed by this share.
_STEP = 0.03
# Room for the rounding of speeds to 32 bits.
_MARGIN = 1.001
_DAYS = ("Mo", "Tu", "We", "Th", "Fr", "Sa", "Su")


def edge_work(graph: RoadGraph, roads: RoadProfiles, duration: NDArray[np.uint32]) -> NDArray[np.float64]:
    """Each edge's seconds where its day has a value of 1 (percent or km/h), given its free-flow duration; else 0."""
    is_relative = np.append(roads.weeks.relative, False)[roads.of_edge]
    work = np.where(is_relative, 10.0 * duration, 0.36 * np.repeat(graph.length, 2))
    return np.asarray(work / np.append(roads.weeks.scale, np.inf)[roads.of_edge])


def longest_durations(graph: RoadGraph) -> NDArray[np.uint32]:
    """Free-flow durations under the lowest speed limit of the week."""
    longest = graph.duration.copy()
    for edge, _, duration in graph.rules:
        longest[edge] = max(int(longest[edge]), duration)
    return longest


def _steps(days: Days) -> Steps:
    """From each sample to the next of its day. A day's last sample leads to itself."""
    start = np.arange(len(days.seconds))
    end = np.where(np.isin(start + 1, days.first), start, start + 1)
    return Steps(start, end, np.maximum(days.seconds[end] - days.seconds[start], 1).astype(np.int64))


def _falls(days: Days, steps: Steps, weights: Floats | None = None) -> Floats:
    """For each step, the most that `weight / value` falls in a second."""
    first, last = days.values[steps.start], days.values[steps.end]
    # The derivative is this over the step's seconds and the square of the value.
    numerator = last - first if weights is None else last * weights[steps.start] - first * weights[steps.end]
    return np.asarray(np.maximum(numerator, 0) / steps.seconds / np.minimum(first, last) ** 2)


def _steepest_second(profile: SpeedProfile) -> int:
    start = np.arange(len(profile.seconds))
    steps = Steps(start, np.roll(start, -1), np.diff(profile.seconds, append=profile.seconds[0] + WEEK))
    return int(profile.seconds[_falls(Days(start, profile.seconds, profile.values, profile.values), steps).argmax()])


def make_consistent(graph: RoadGraph, roads: RoadProfiles, findings: Findings) -> RoadProfiles:
    """Give each edge that breaks the lemma a repaired copy of its profile. The other edges keep theirs as it is."""
    work = edge_work(graph, roads, longest_durations(graph))
    weeks = roads.weeks
    by_day, by_night = weeks.most(_falls(weeks.days, _steps(weeks.days))), _falls(weeks.days, weeks.nights()[0])
    broken = np.flatnonzero(work * np.append(np.maximum(by_day, by_night.max(axis=1)), 0)[roads.of_edge] > 1)
    if not len(broken):
        return roads
    size = np.floor(np.log(work[broken]) / math.log(_SAME_REPAIR)).astype(np.int64)
    order = np.lexsort((size, roads.of_edge[broken]))
    broken, size = broken[order], size[order]
    copies: list[SpeedProfile] = []
    of_edge = roads.of_edge.copy()
    for edges in np.split(broken, np.flatnonzero(np.diff(size) | np.diff(of_edge[broken])) + 1):
        number = roads.of_edge[edges[0]]
        profile = weeks[number]
        minute = _steepest_second(profile) // 60
        where = f"profile {profile.name} after {_DAYS[minute // 1440]} {minute // 60 % 24:02}:{minute % 60:02}"
        findings.add(
            "repaired",
            "speed rises so fast that leaving later would arrive earlier",
            (f"way/{way} ({where})" for way in np.unique(graph.way_id[edges // 2]).tolist()),
        )
        of_edge[edges] = len(weeks) + len(copies)
        copies.append(repaired(profile, float(work[edges].max() * weeks.scale[number])))
    return RoadProfiles.of_used(weeks.joined(Weeks.of(copies)), of_edge)


def repaired(profile: SpeedProfile, work: float) -> SpeedProfile:
    """Raise the speeds before a steep rise, so that a car that enters in the jam leaves no later than one after it."""
    # The highest speed needs no raising, so one pass backwards from there settles the week.
    top = int(profile.values.argmax())
    seconds = np.concatenate([profile.seconds[top:], profile.seconds[: top + 1] + WEEK]).tolist()
    values = np.concatenate([profile.values[top:], profile.values[: top + 1]]).tolist()
    samples = [(seconds[-1], values[-1])]
    for index in reversed(range(len(seconds) - 1)):
        segment = seconds[index], values[index], seconds[index + 1], values[index + 1]
        samples += _backwards(*segment, raised=samples[-1][1], work=work * _MARGIN)
    new_seconds, new_values = np.array(sorted((second % WEEK, value) for second, value in samples[:-1])).T
    cv = None if profile.cv is None else np.asarray(np.interp(new_seconds, profile.seconds, profile.cv, period=WEEK))
    return replace(profile, seconds=new_seconds.astype(np.int32), values=new_values.copy(), cv=cv)


def _backwards(
    start: int, first: float, end: int, last: float, *, raised: float, work: float
) -> Iterator[tuple[int, float]]:
    """The samples that replace a segment, from before its end, where the value is now `raised`, back to its start."""
    slope = (last - first) / (end - start)
    now, value, is_raised = end, raised, raised > last
    while now > start:
        before = now - max(1, int(_STEP * work / value))
        if not is_raised:
            # The segment is consistent for as long as its value is at least the root of work * slope.
            too_low = math.sqrt(work * max(slope, 0)) - first
            before = min(before, start + math.ceil(too_low / slope)) if too_low > 0 else start
        elif slope < 0 and first > value:
            # Stop where the segment comes up to the raised value.
            before = max(before, min(now - 1, start + math.ceil((value - first) / slope)))
        before = max(before, start)
        given, reach = first + slope * (before - start), (now - before) / work
        least = 2 * value / (1 + math.sqrt(1 + 4 * reach * value))  # solves value - least = reach * least ** 2
        now, value, is_raised = before, max(given, least), least > given
        yield now, value


def consistent_gamma(graph: RoadGraph, roads: RoadProfiles, delay_per_sigma: float) -> float:
    """A gamma up to which the clock of S*, which gains mean + gamma * sigma on each edge, is consistent too."""
    has_profile = roads.of_edge != NO_PROFILE
    most_work = np.zeros(len(roads.profiles))
    np.maximum.at(most_work, roads.of_edge[has_profile], edge_work(graph, roads, longest_durations(graph))[has_profile])
    weeks, days = roads.weeks, roads.weeks.days
    of_days = np.zeros((2, len(days.first) - 1))
    for of_day, of_week in zip(of_days, (most_work, weeks.cv_scale), strict=True):
        np.maximum.at(of_day, weeks.day_of.ravel(), np.repeat(of_week, 7))
    gamma = math.inf
    for steps, (work, cv_scale) in (
        (_steps(days), np.repeat(of_days, np.diff(days.first), axis=1)),
        (weeks.nights()[0], (most_work[:, None], weeks.cv_scale[:, None])),
    ):
        of_mean = work * _falls(days, steps)
        by_cv = work * cv_scale * _falls(days, steps, days.cvs)
        of_sigma = np.where(days.cvs[steps.start] < 0, of_mean / delay_per_sigma, by_cv)
        falling = of_sigma > 0
        gamma = float(np.min((1 - of_mean[falling]) / of_sigma[falling], initial=gamma))
    return max(gamma, 0.0)
