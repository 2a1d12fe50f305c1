"""Set operations on schedules. Results are canonical: their periods do not overlap, and equal sets compare equal.

Inside, a schedule is a run of date spans, each with a week: an integer with one bit per minute from Monday 00:00.
Dates with a year are kept from FIRST_YEAR to LAST_YEAR.
"""

import bisect
import calendar
import itertools
import operator
from collections.abc import Callable, Iterable, Iterator
from datetime import date, timedelta
from functools import lru_cache

from mapdisc_formats.disc.schedule import LAST_YEAR as LAST_YEAR
from mapdisc_formats.disc.schedule import Period, Schedule

ALWAYS: Schedule = (Period(),)
NEVER: Schedule = ()
FIRST_YEAR = 1970
MINUTES_PER_DAY = 1440
WHOLE_DAY = (1 << MINUTES_PER_DAY) - 1
LEAP_YEAR = 2000  # stands for every year: it has each date

_WHOLE_WEEK = (1 << 7 * MINUTES_PER_DAY) - 1


def union(*schedules: Schedule) -> Schedule:
    return _combine(tuple(itertools.chain(*schedules)), NEVER, operator.or_)


def intersection(first: Schedule, second: Schedule) -> Schedule:
    return _combine(first, second, operator.and_) if first and second else NEVER


def difference(first: Schedule, second: Schedule) -> Schedule:
    return _combine(first, second, _without) if first else NEVER


def has_ended(schedule: Schedule, today: date) -> bool:
    """Whether it held once, and never does from this day on."""
    if not schedule or not all(map(_has_year, schedule)):
        return False
    return not any(
        period.weekdays >> (max(since, today) + timedelta(day)).weekday() & 1
        for period in schedule
        for since, until, _ in _spans(period, with_year=True)
        for day in range(min(7, (until - max(since, today)).days))
    )


def size(*schedules: Schedule) -> int:
    """About how many periods it takes to combine these: beside dates with a year, yearly ones repeat for each."""
    periods = set(itertools.chain(*schedules))
    repeats = LAST_YEAR - FIRST_YEAR + 1 if any(map(_has_year, periods)) else 1
    is_yearly = [not _has_year(period) and (period.first_date, period.last_date) != (101, 1231) for period in periods]
    return sum(repeats if yearly else 1 for yearly in is_yearly)


def minutes(start: int, end: int) -> int:
    """The bits of the minutes from `start` up to `end`."""
    return (1 << end) - (1 << start)


def from_weeks(weeks: Iterable[tuple[date, int]], *, with_year: bool) -> Schedule:
    """The schedule in which each week, as bits, holds from its date until the next one's. Dates ascend.

    Without `with_year`, they lie in LEAP_YEAR.
    """
    spans = [next(equal) for _, equal in itertools.groupby(weeks, key=lambda span: span[1])]
    spans = _on_real_days(spans) if with_year else spans
    if with_year and len(spans) == 1 and spans[0][0] == date(FIRST_YEAR, 1, 1):
        return from_weeks([(date(LEAP_YEAR, 1, 1), spans[0][1])], with_year=False)
    lasts = [first - timedelta(1) for first, _ in spans[1:]] + [date(LAST_YEAR if with_year else LEAP_YEAR, 12, 31)]
    return tuple(
        Period(weekdays, start, end, date_number(first, with_year), date_number(last, with_year))
        for (first, week), last in zip(spans, lasts, strict=True)
        for (start, end), weekdays in _weekdays_by_hours(week).items()
    )


def _on_real_days(spans: list[tuple[date, int]]) -> list[tuple[date, int]]:
    """A span of under a week says nothing of the weekdays that it lacks, so it may join the one before it."""
    merged: list[tuple[date, int]] = []
    known = 0  # the weekdays that the last merged span has
    for (first, week), (stop, _) in itertools.pairwise([*spans, (date(LAST_YEAR + 1, 1, 1), 0)]):
        days = range(first.weekday(), first.weekday() + (stop - first).days)
        own = _WHOLE_WEEK if len(days) >= 7 else sum(WHOLE_DAY << day % 7 * MINUTES_PER_DAY for day in days)
        if merged and not (merged[-1][1] ^ week) & own & known:
            merged[-1], known = (merged[-1][0], merged[-1][1] | week & own), known | own
        else:
            merged.append((first, week & own))
            known = own
    return merged


def _without(first: int, second: int) -> int:
    return first & ~second


@lru_cache(maxsize=1024)
def _combine(first: Schedule, second: Schedule, operation: Callable[[int, int], int]) -> Schedule:
    with_year = any(map(_has_year, first + second))
    begin = date(FIRST_YEAR if with_year else LEAP_YEAR, 1, 1)
    stop = date((LAST_YEAR if with_year else LEAP_YEAR) + 1, 1, 1)
    operands = [[span for period in side for span in _spans(period, with_year)] for side in (first, second)]
    cuts = sorted({begin, *(day for spans in operands for *days, _ in spans for day in days if begin < day < stop)})
    weeks = [[0] * len(cuts), [0] * len(cuts)]
    for spans, side in zip(operands, weeks, strict=True):
        for since, until, week in spans:
            for index in range(bisect.bisect_left(cuts, since), bisect.bisect_left(cuts, until)):
                side[index] |= week
    return from_weeks(zip(cuts, map(operation, *weeks), strict=True), with_year=with_year)


def _spans(period: Period, with_year: bool) -> Iterator[tuple[date, date, int]]:
    """Each run of the period's dates, as its first day, the day after its last, and its week."""
    hours = minutes(period.start, period.end)
    week = sum(hours << day * MINUTES_PER_DAY for day in range(7) if period.weekdays >> day & 1) & _WHOLE_WEEK
    if _has_year(period):
        ranges = [(period.first_date, period.last_date)]
    elif with_year and (period.first_date, period.last_date) == (101, 1231):
        ranges = [(FIRST_YEAR * 10000 + 101, LAST_YEAR * 10000 + 1231)]
    else:
        years = range(FIRST_YEAR, LAST_YEAR + 1) if with_year else [LEAP_YEAR]
        ranges = [(year * 10000 + period.first_date, year * 10000 + period.last_date) for year in years]
    for first, last in ranges:
        yield _day_from(first), _day_from(last + 1), week


def _day_from(number: int) -> date:
    """The first real day that is not before YYYYMMDD."""
    year, month, day = min(number // 10000, LAST_YEAR + 1), number // 100 % 100, number % 100
    return date(year, month, 1) + timedelta(min(day - 1, calendar.monthrange(year, month)[1]))


def _weekdays_by_hours(week: int) -> dict[tuple[int, int], int]:
    found: dict[tuple[int, int], int] = {}
    for day in range(7):
        bits = week >> day * MINUTES_PER_DAY & WHOLE_DAY
        while bits:
            lowest = bits & -bits
            carried = bits + lowest  # clears the lowest run of bits, and sets the one above it
            hours = lowest.bit_length() - 1, (carried & -carried).bit_length() - 1
            found[hours] = found.get(hours, 0) | 1 << day
            bits &= carried
    return found


def _has_year(period: Period) -> bool:
    return period.last_date > 1231


def date_number(day: date, with_year: bool) -> int:
    """As a period has it: YYYYMMDD, or MMDD."""
    return day.year * 10000 * with_year + day.month * 100 + day.day
