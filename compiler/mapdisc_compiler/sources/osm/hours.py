"""Turns opening_hours text into two schedules: when it surely holds at a place, and when it possibly does.

They differ by the minutes around sunset, by holidays that are not known, and where the text allows two readings.
"""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler import schedules
from mapdisc_compiler.almanac import SUN_EVENTS
from mapdisc_compiler.locality import Place
from mapdisc_compiler.schedules import FIRST_YEAR, LAST_YEAR, LEAP_YEAR, MINUTES_PER_DAY, WHOLE_DAY
from mapdisc_compiler.sources.osm.days import ALL_YEARS, CYCLE, MONTH, MONTHS, SEASON, WEEK, WEEKDAY, Days
from mapdisc_compiler.sources.osm.hour_rules import evaluate, parse_rules
from mapdisc_formats.disc.schedule import Schedule

MAX_LENGTH = 1024

_YEAR = re.compile(r"(?<![0-9])[0-9]{4}(?![0-9])")
_SUN = re.compile("|".join(SUN_EVENTS))
_YEARLY = re.compile(rf"{MONTH}|{SEASON}|{_SUN.pattern}|easter|week|\[")
_MOVING = re.compile(r"\bPH\b|easter")
_DATE_AND_TIME = rf"([0-9]{{4}}) ({MONTH}) ([0-9]{{1,2}}) ([0-9]{{1,2}}:[0-9][0-9])"
_LONG_SPAN = re.compile(rf"{_DATE_AND_TIME} ?- ?{_DATE_AND_TIME}")

# Common slips, and what they mean.
_REPAIRS = [
    (re.compile(pattern, re.IGNORECASE), meaning)
    for pattern, meaning in [
        (r"[\u2013\u2014]", "-"),
        (r"\) ?[,;] ?\((?!sun|dawn|dusk)", ", "),
        (r"(:[0-9][0-9]):00\b", r"\1"),
        (r"\b(?=(..))(?:(?:Mon|Tues?|Wed(?:nes|s)?|Thu(?:rs?)?|Fri|Sat(?:ur)?|Sun)(?:day)?s?)\b", r"\1"),
        (rf"\b({WEEKDAY}):", r"\1 "),
        (r"\b(?:public )?(?<!school )holidays?\b", "PH"),
        (r"\bschool[ _]holidays?\b", "SH"),
        (rf"\b({MONTH})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)\b", r"\1"),
        (rf"(?<![0-9:])([0-9]{{1,2}})\.? ({MONTH})(?! ?[0-9]{{1,2}}(?![0-9:]))", r"\2 \1"),
        (rf"\b({MONTH}(?: [0-9]{{1,2}})?),? ([0-9]{{4}})\b(?! ?{MONTH})", r"\2 \1"),
        (r"(?<![0-9:.])([0-2]?[0-9])[.h]([0-5][0-9])(?![0-9.])", r"\1:\2"),
        (rf"(^|{WEEKDAY} )([0-2]?[0-9]) ?- ?([0-2]?[0-9])(?: ?h)?(?=$|;)", r"\1\2:00-\3:00"),
    ]
]
_CAPITALS = re.compile(rf'"[^"]*"|\b(?:{MONTH}|{WEEKDAY}|[PS]H)(?![a-z])', re.IGNORECASE)


class Times(NamedTuple):
    surely: Schedule
    possibly: Schedule


@lru_cache(maxsize=4096)
def parse_hours(text: str, place: Place | None = None) -> Times | None:
    """None if the text is no opening_hours expression. Without a place, holidays, seasons and the sun are unknown."""
    if len(text) > MAX_LENGTH:
        return None
    # Strictly, hours after a semicolon replace those before it; mappers mean both.
    text = re.sub(r"(?<=:[0-9][0-9]) ?; ?(?=[0-9]{1,2}:[0-9: -]+(?:[;,]|$))", ",", " ".join(text.split()))
    return _bounds(text, place) or _bounds(_repaired(text), place)


def is_worked_out(text: str, place: Place | None) -> bool:
    """Whether a gap between the two bounds of this text comes from the almanac, and so is narrow or far ahead."""
    text = _repaired(text)
    return place is not None and "SH" not in text and bool(_MOVING.search(text) or _SUN.search(text))


def _repaired(text: str) -> str:
    text = re.sub(r"\b([0-9]{1,2})\.([01]?[0-9])\.([0-9]{4})\b", lambda m: f"{m[3]}-{m[2]:0>2}-{m[1]:0>2}", text)
    text = re.sub(r"([0-9]{4})-(0[1-9]|1[0-2])-([0-9]{2})T?", lambda m: f"{m[1]} {MONTHS[int(m[2]) - 1]} {m[3]} ", text)
    for pattern, meaning in _REPAIRS:
        text = pattern.sub(meaning, text)
    text = _CAPITALS.sub(lambda word: word[0].upper() if word[0] in ("ph", "sh") else word[0].title(), text.lower())
    return " ".join(text.split())


def _as_rules(span: re.Match[str]) -> str:
    """A span from a time on one date to a time on another."""
    first, last = (date(int(span[at]), MONTHS.index(span[at + 1]) + 1, int(span[at + 2])) for at in (1, 5))
    if first > last:
        raise ValueError

    def written(day: date) -> str:
        return f"{day.year} {MONTHS[day.month - 1]} {day.day}"

    if first == last:
        return f"{written(first)} {span[4]}-{span[8]}"
    rules = [f"{written(first)} {span[4]}-24:00"]
    if (last - first).days > 1:
        rules.append(f"{written(first + timedelta(1))}-{written(last - timedelta(1))} 00:00-24:00")
    return ", ".join(rules + [f"{written(last)} 00:00-{span[8]}"] * bool(span[8].strip("0:")))


def _bounds(text: str, place: Place | None) -> Times | None:
    try:
        rules = parse_rules(_LONG_SPAN.sub(_as_rules, text))
        plain = re.sub('"[^"]*"', "", text)
        years = [int(year) for year in _YEAR.findall(plain)]
        if not all(FIRST_YEAR <= year <= LAST_YEAR for year in years):
            return None
        moves = "easter" in plain or (place and ("PH" in plain or (place.is_dated and _SUN.search(plain))))
        is_dated = bool(years or moves)
        days = ALL_YEARS if is_dated else CYCLE if _YEARLY.search(plain) else WEEK
        hours, kinds = evaluate(rules, days, place, is_dated)
    except (ValueError, OverflowError):
        return None
    surely, possibly = ([bits[side] for bits in hours] for side in (0, 1))
    if is_dated:
        return Times(_dated(surely, kinds), _dated(possibly, kinds))
    return Times(_yearly(surely, kinds, days, surely=True), _yearly(possibly, kinds, days, surely=False))


def _yearly(hours: list[int], kinds: NDArray[np.intp], days: Days, *, surely: bool) -> Schedule:
    """What holds on a date and weekday in every year, or else in any."""
    dates = np.full(len(kinds), 101) if days is WEEK else days.number[1:] % 10_000
    weeks: dict[int, list[int]] = {}
    for key in np.unique((dates * 7 + days.weekday[1:]) * len(hours) + kinds).tolist():
        (day, weekday), bits = divmod(key // len(hours), 7), hours[key % len(hours)]
        week = weeks.setdefault(day, [WHOLE_DAY if surely else 0] * 7)
        week[weekday] = week[weekday] & bits if surely else week[weekday] | bits
    spans = ((date(LEAP_YEAR, *divmod(day, 100)), _week(week)) for day, week in weeks.items())
    return schedules.from_weeks(spans, with_year=False)


def _dated(hours: list[int], kinds: NDArray[np.intp]) -> Schedule:
    """Cut the days into runs in which each weekday keeps its hours."""
    numbers = {bits: number for number, bits in enumerate(hours)}
    of_day = np.array([numbers[bits] for bits in hours])[kinds]
    starts = [0]
    for day in (np.flatnonzero(of_day[7:] != of_day[:-7]) + 7).tolist():
        if day - 7 >= starts[-1]:
            starts.append(day)
    weeks = []
    for start, stop in zip(starts, [*starts[1:], len(of_day)], strict=True):
        first, week = date(FIRST_YEAR, 1, 1) + timedelta(start), [0] * 7
        for offset, kind in enumerate(of_day[start : min(stop, start + 7)].tolist()):
            week[(first.weekday() + offset) % 7] = hours[kind]
        weeks.append((first, _week(week)))
    return schedules.from_weeks(weeks, with_year=True)


def _week(days: list[int]) -> int:
    return sum(bits << weekday * MINUTES_PER_DAY for weekday, bits in enumerate(days))
