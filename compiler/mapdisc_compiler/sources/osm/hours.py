"""Turns opening_hours text into schedules, by letting the library evaluate it over enough days.

A schedule knows weekdays and dates, but not holidays, Easter, week numbers or the sun. Such text gives two schedules:
when it surely holds, and when it possibly does.
"""

import itertools
import re
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import lru_cache, reduce
from typing import NamedTuple

from mapdisc_compiler import schedules
from mapdisc_compiler.schedules import FIRST_YEAR, LAST_YEAR, LEAP_YEAR, MINUTES_PER_DAY, WHOLE_DAY
from mapdisc_formats.disc.schedule import Schedule

_MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_MONTHS = _MONTH[3:-1].split("|")
_WEEKDAY = "(?:Mo|Tu|We|Th|Fr|Sa|Su)"
_YEAR = re.compile(r"(?<![0-9])[0-9]{4}(?![0-9])")
_DATED = re.compile(rf"{_MONTH}|easter|week|\[", re.IGNORECASE)
_HOLIDAY = re.compile(r"\b[PS]H\b(?: [+-][0-9]+ days?)?", re.IGNORECASE)
_LONG_DAY = {"dawn": "02:00", "sunrise": "03:00", "sunset": "23:00", "dusk": "24:00"}
_SHORT_DAY = {"dawn": "10:00", "sunrise": "10:30", "sunset": "14:30", "dusk": "15:00"}
_CALENDAR_CYCLE = date(2001, 1, 1), date(2029, 1, 1)  # has every date on every weekday
_ONE_WEEK = date(2001, 1, 1), date(2001, 1, 8)

# Common slips, and what they mean.
_REPAIRS = [
    (re.compile(pattern, re.IGNORECASE), meaning)
    for pattern, meaning in [
        (r"[\u2013\u2014]", "-"),
        (r"\) ?[,;] ?\(", ", "),
        (r"(:[0-9][0-9]):00\b", r"\1"),
        (rf"({_WEEKDAY}):", r"\1 "),
        (rf"({_WEEKDAY}) ([PS]H)", r"\1,\2"),
        (r"\b(?=(..))(?:(?:Mon|Tues?|Wed(?:nes|s)?|Thu(?:rs?)?|Fri|Sat(?:ur)?|Sun)(?:day)?)\b", r"\1"),
        (rf"\b({_MONTH})(?:uary|ruary|ch|il|e|y|ust|tember|ober|ember)\b", r"\1"),
        (rf"(?<![0-9:])([0-9]{{1,2}})\.? ({_MONTH})(?! ?[0-9]{{1,2}}(?![0-9:]))", r"\2 \1"),
        (r"(?<![0-9:.])([0-2]?[0-9])[.h]([0-5][0-9])(?![0-9.])", r"\1:\2"),
        (rf"(^|{_WEEKDAY} )([0-2]?[0-9]) ?- ?([0-2]?[0-9])(?: ?h)?(?=$|;)", r"\1\2:00-\3:00"),
        (rf"(:[0-9][0-9]) ({_WEEKDAY})", r"\1, \2"),
    ]
]


class Times(NamedTuple):
    surely: Schedule
    possibly: Schedule


@lru_cache(maxsize=4096)
def parse_hours(text: str) -> Times | None:
    """None if the text is no opening_hours expression."""
    # Strictly, hours after a semicolon replace those before it; mappers mean both.
    text = re.sub(r"(?<=:[0-9][0-9]) ?; ?(?=[0-9]{1,2}:[0-9: -]+(?:[;,]|$))", ",", text)
    return _bounds(text) or _bounds(_repaired(text))


def _repaired(text: str) -> str:
    text = re.sub(r"([0-9]{4})-(0[1-9]|1[0-2])-([0-9]{2})", lambda m: f"{m[1]} {_MONTHS[int(m[2]) - 1]} {m[3]}", text)
    for pattern, meaning in _REPAIRS:
        text = pattern.sub(meaning, text)
    return " ".join(text.split())


def _bounds(text: str) -> Times | None:
    # The library knows no holidays here, so the text as it stands is the reading for an ordinary day.
    on_holidays = re.sub(rf"Mo-Su (?={_WEEKDAY})", "", _HOLIDAY.sub("Mo-Su", text))
    readings = {
        re.sub("|".join(sun), lambda event: sun[event[0]], reading)  # noqa: B023
        for reading in (text, on_holidays)
        for sun in (_LONG_DAY, _SHORT_DAY)
    }
    found = [times for reading in sorted(readings) if (times := _evaluate(reading))]
    if len(found) < len(readings):
        return None
    surely, possibly = zip(*found, strict=True)
    return Times(reduce(schedules.intersection, surely), schedules.union(*possibly))


def _evaluate(text: str) -> Times | None:
    years = [int(year) for year in _YEAR.findall(text)]
    if not text.strip() or not all(FIRST_YEAR <= year <= LAST_YEAR for year in years):
        return None
    if years:
        open_ended = "+" in text or any(not _YEAR.search(rule) for rule in re.split(r"[;|]|, ", text))
        span = (FIRST_YEAR, LAST_YEAR) if open_ended else (min(years), min(max(years) + 1, LAST_YEAR))
        first, stop = date(span[0], 1, 1), date(span[1] + 1, 1, 1)
    else:
        first, stop = _CALENDAR_CYCLE if _DATED.search(text) else _ONE_WEEK
    if (days := _minutes_by_day(text, first, stop)) is None:
        return None
    surely, possibly = days
    if years:
        return Times(_dated(surely, first), _dated(possibly, first))
    return Times(_yearly(surely, first, surely=True), _yearly(possibly, first, surely=False))


def _minutes_by_day(text: str, first: date, stop: date) -> tuple[list[int], list[int]] | None:
    """For each day, as bits, the minutes in which the text surely and possibly holds."""
    from opening_hours import OpeningHours, State

    origin = datetime(first.year, first.month, first.day)
    try:
        intervals = list(OpeningHours(text).intervals(origin, origin + (stop - first)))
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic of the library's Rust code is no Exception
        return None
    surely, possibly = [0] * (stop - first).days, [0] * (stop - first).days
    for since, until, state, comment in intervals:
        if state == State.CLOSED and not comment:
            continue
        start, end = ((moment - origin) // timedelta(minutes=1) for moment in (since, until or origin + (stop - first)))
        for day in range(start // MINUTES_PER_DAY, min(-(-end // MINUTES_PER_DAY), len(surely))):
            midnight = day * MINUTES_PER_DAY
            bits = schedules.minutes(max(start - midnight, 0), min(end - midnight, MINUTES_PER_DAY))
            possibly[day] |= bits
            if state == State.OPEN and not comment:
                surely[day] |= bits
    return surely, possibly


def _yearly(days: list[int], first: date, *, surely: bool) -> Schedule:
    """What holds on a date and weekday in every year, or else in any."""
    if len(days) == 7:
        return schedules.from_weeks([(date(LEAP_YEAR, 1, 1), _week(days))], with_year=False)
    weeks: dict[date, list[int]] = {}
    for day, bits in _with_dates(days, first):
        week = weeks.setdefault(day.replace(year=LEAP_YEAR), [WHOLE_DAY if surely else 0] * 7)
        week[day.weekday()] = week[day.weekday()] & bits if surely else week[day.weekday()] | bits
    return schedules.from_weeks(((day, _week(week)) for day, week in sorted(weeks.items())), with_year=False)


def _dated(days: list[int], first: date) -> Schedule:
    """Cut the days into runs in which each weekday keeps its hours."""
    runs: list[tuple[date, dict[int, int]]] = [(date(FIRST_YEAR, 1, 1), dict.fromkeys(range(7), 0))]
    after = [0] * 7 if first + timedelta(len(days)) < date(LAST_YEAR, 12, 31) else []
    for day, bits in _with_dates(days + after, first):
        if runs[-1][1].setdefault(day.weekday(), bits) != bits:
            runs.append((day, {day.weekday(): bits}))
    weeks = {day: _week([hours.get(weekday, 0) for weekday in range(7)]) for day, hours in runs}
    return schedules.from_weeks(weeks.items(), with_year=True)


def _with_dates(days: list[int], first: date) -> Iterator[tuple[date, int]]:
    return zip(map(date.fromordinal, itertools.count(first.toordinal())), days, strict=False)


def _week(days: list[int]) -> int:
    return sum(bits << weekday * MINUTES_PER_DAY for weekday, bits in enumerate(days))
