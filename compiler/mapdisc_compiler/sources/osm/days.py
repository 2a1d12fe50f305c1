"""The days that a rule of opening_hours selects: dates, seasons, weekdays and holidays."""

import re
from datetime import date, datetime, timedelta
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler import almanac
from mapdisc_compiler.locality import COUNTRIES, Place
from mapdisc_compiler.schedules import FIRST_YEAR, LAST_YEAR

MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
MONTHS = MONTH[3:-1].split("|")
WEEKDAY = "(?:Mo|Tu|We|Th|Fr|Sa|Su)"
SEASON = rf"\b(?:{'|'.join(COUNTRIES['seasons'])})\b"
NO, MAYBE, YES = range(3)

_WEEKDAYS = WEEKDAY[3:-1].split("|")
_ITEM = rf"(?:{WEEKDAY}(?: ?- ?{WEEKDAY}|\[[-0-9, ]+\])?|[PS]H)(?: [+-][0-9]{{1,3}} days?)?"
_LIST = rf"{_ITEM}(?: ?, ?{_ITEM})*"
_SELECTOR = re.compile(rf"(.*?):? ?(?:\b({_LIST})(?: ({_LIST}))?)?:?")
_DAY = r"[0-9]{1,2}(?![0-9])"
_DATES = re.compile(
    rf"(?:([0-9]{{4}}) ?)?({MONTH})(?: ?({_DAY}))?(?:(\+)| ?- ?(?:([0-9]{{4}}) ?)?({MONTH})?(?: ?({_DAY}))?)?"
)
_YEARS = re.compile(r"([0-9]{4})(?: ?- ?([0-9]{4})|(\+))?(?: (.+))?")

Marks = NDArray[np.int8]
"""NO, MAYBE or YES for each day."""


class Days:
    """A run of days. Its methods raise ValueError for what they cannot read."""

    def __init__(self, first: date, stop: date) -> None:
        self.first, self.count = first, (stop - first).days
        self.dates = np.datetime64(first) + np.arange(self.count).astype("m8[D]")
        self.weekday = (np.arange(self.count) + first.weekday()) % 7

    @cached_property
    def number(self) -> NDArray[np.int64]:
        """YYYYMMDD."""
        months = self.dates.astype("M8[M]")
        years, month = np.divmod(months.astype(int), 12)
        numbers: NDArray[np.int64] = (1970 + years) * 10_000 + month * 100 + (self.dates - months).astype(int) + 101
        return numbers

    def selected(self, text: str, place: Place | None) -> Marks:
        if not (match := _SELECTOR.fullmatch(text)):
            raise ValueError
        wide, weekdays, further = match.groups("")
        if re.search(WEEKDAY, wide):  # as in `Mar Su[-1]-Oct Su[-1]`
            return _by_library(self, text)
        marks = self._wide(wide.strip(), place)
        if not weekdays:
            return marks
        chosen = self._weekdays(weekdays, place)
        if further:
            others = self._weekdays(further, place)
            both, either = np.minimum(chosen, others), np.maximum(chosen, others)
            # `SH Mo-Fr` is both at once. `Sa PH` may mean that, or lack a comma.
            chosen = both if re.match("[PS]H", weekdays) else np.maximum(both, np.minimum(either, MAYBE))
        return np.minimum(marks, chosen)

    def within(self, years: range) -> NDArray[np.bool_]:
        return (years.start <= self.number // 10_000) & (self.number // 10_000 < years.stop)

    def _all(self, mark: int) -> Marks:
        return np.full(self.count, mark, np.int8)

    def _wide(self, text: str, place: Place | None) -> Marks:
        if text in ("", "24/7"):
            return self._all(YES)
        marks, year = self._all(NO), ""
        parts = re.split(" ?, ?", text)
        for part in parts:
            if re.fullmatch(SEASON, part):
                marks = np.maximum(marks, self._season(part, place))
            elif dates := _DATES.fullmatch(part):
                marks = np.maximum(marks, self._dates(dates, year))
                year = dates[5] or dates[1] or year
            elif (years := _YEARS.fullmatch(text)) and (years[2] or years[3] or not years[4] or "week" in text):
                last = LAST_YEAR if years[3] else int(years[2] or years[1])
                if last < int(years[1]):
                    raise ValueError
                return self._wide(years[4] or "", place) * self.within(range(int(years[1]), last + 1))
            else:
                return _by_library(self, text)
        return marks

    def _dates(self, match: re.Match[str], year: str) -> Marks:
        """`year` is that of the range before, in a list."""
        own_year, month, day, is_open, last_year, last_month, last_day = match.groups("")
        has_end = "-" in match[0]
        if (has_end and not (last_month or (day and last_day))) or not all(
            1 <= int(number or 1) <= 31 for number in (day, last_day)
        ):
            raise ValueError
        start = 100 * MONTHS.index(month) + 100 + int(day or 1)
        end = 100 * MONTHS.index(last_month or month) + 100 + int((last_day if has_end else day) or 31)
        if has_end and not last_month and end < start:  # `Dec 28-03`
            end = end % 1200 + 100 if end > 1200 else end + 100
        if not (year := own_year or ("" if last_year else year)) and not last_year:
            dates, end = self.number % 10_000, 1231 if is_open else end
            chosen = (start <= dates) & (dates <= end) if start <= end else (start <= dates) | (dates <= end)
            return _marks(chosen)
        first = int(year) if year else int(last_year) - (end < start)
        last = LAST_YEAR + 1 if is_open else int(last_year) if last_year else first + (end < start)
        if (last, end) < (first, start):
            raise ValueError
        return _marks((first * 10_000 + start <= self.number) & (self.number <= last * 10_000 + end))

    def _season(self, name: str, place: Place | None) -> Marks:
        if place is None:
            return self._all(MAYBE)
        month, marks = (self.number // 100 % 100 - 1 + 6 * place.is_southern) % 12, self._all(NO)
        for months in filter(None, COUNTRIES["seasons"][name]):
            first, last = map(MONTHS.index, months.split("-"))
            marks += (month - first) % 12 <= (last - first) % 12
        return marks

    def _weekdays(self, text: str, place: Place | None) -> Marks:
        marks = self._all(NO)
        for item in re.findall(_ITEM, text):
            if item[:2] in ("PH", "SH"):
                found = self._holidays(int(item.split()[1]) if " " in item else 0, place if item[0] == "P" else None)
            elif re.search("[0-9]", item):
                found = _by_library(self, item)
            else:
                first, last = _WEEKDAYS.index(item[:2]), _WEEKDAYS.index(item[-2:])
                found = _marks((self.weekday - first) % 7 <= (last - first) % 7)
            marks = np.maximum(marks, found)
        return marks

    def _holidays(self, shift: int, place: Place | None) -> Marks:
        """Outside the calendar's years, and without a place, any day may be one."""
        if not place or not (known := almanac.public_holidays(place.country, place.regions, place.setting.calendar)):
            return self._all(MAYBE)
        surely, possibly = (
            np.isin(self.dates.astype(int) - shift, np.array([*days], "M8[D]").astype(int)) for days in known
        )
        is_known = np.roll(self.within(place.setting.calendar), shift)
        return np.where(is_known, surely.astype(np.int8) + possibly, MAYBE).astype(np.int8)


def _marks(chosen: NDArray[np.bool_]) -> Marks:
    return chosen.astype(np.int8) * np.int8(YES)


@lru_cache(maxsize=256)
def _by_library(days: Days, text: str) -> Marks:
    """Easter, week numbers, the n-th weekday of a month, and offsets."""
    from opening_hours import OpeningHours, State

    origin, chosen = datetime.fromordinal(days.first.toordinal()), np.zeros(days.count, np.bool_)
    if re.search("[PS]H", text) or not re.search(r"easter|week|\[|day|[0-9]{4}", text):
        raise ValueError
    try:
        intervals = list(OpeningHours(text).intervals(origin, origin + timedelta(days.count)))
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic of the library's Rust code is no Exception
        raise ValueError from None
    for since, until, state, _ in intervals:
        chosen[(since - origin).days : (until - origin).days if until else None] = state == State.OPEN
    if not chosen.any():
        raise ValueError
    return _marks(chosen)


# Each starts a day early, for the night before.
WEEK = Days(date(2028, 12, 31), date(2029, 1, 8))
CYCLE = Days(date(2028, 12, 31), date(2057, 1, 1))  # has every date on every weekday
ALL_YEARS = Days(date(FIRST_YEAR - 1, 12, 31), date(LAST_YEAR + 1, 1, 1))
