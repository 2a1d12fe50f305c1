"""The times in a table's column. What one cell leaves open, such as whether the day comes first, others may settle."""

import re
from datetime import date, datetime, timedelta, tzinfo

from mapdisc_formats.errors import InputError
from mapdisc_formats.files.spellings import parse_number, parse_time
from mapdisc_formats.files.text import quoted
from mapdisc_formats.files.traces.fixes import FIRST_DATED

_UNDATED = date(1970, 1, 2)
_SERIAL_ORIGIN, _SERIAL_DAYS = datetime(1899, 12, 30), (30_000, 80_000)  # a spreadsheet's, from 1982 to 2119
_LAST = 32_503_680_000  # POSIX; the year 3000
_EITHER_WAY = re.compile(r"(\d\d?)([/-])(\d\d?)\2(\d{4}|\d\d)\b(.*)")
_SHORT_YEAR = re.compile(r"(\d\d?\.\d\d?\.|\d\d?[ -][A-Za-z]{3,9}[ -])(\d\d)(\s.*)")


class Clock:
    """`read` gives two readings of each cell in POSIX seconds, and `choice` which of them holds for the column."""

    def __init__(self, zone: tzinfo) -> None:
        self._zone = zone
        self._votes = [0, 0]  # for day first, and for month first
        self._open: str | None = None  # the first date that could be either
        self._serials, self._fractions, self._others = 0, 0, 0

    def read(self, text: str) -> tuple[float, float]:
        if len(text) >= 19 and text[4] == text[7] == "-" and text[13] == ":":
            try:
                moment = datetime.fromisoformat(text)
            except ValueError:
                pass
            else:
                if 1900 <= moment.year < 3000:
                    return (second := self._posix(moment)), second
        if re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d[0-5]\d", text):
            text = f"{text[:8]}T{text[8:]}"
        elif re.fullmatch(r"\d[\d.,' ]*([eE]\+?\d+)?", text) and not re.match(r"\d\d?\.\d\d?\.\d", text):
            return self._number(text)
        elif either := _EITHER_WAY.fullmatch(text):
            return self._either_way(text, *either.group(1, 3, 4, 5))
        elif short := _SHORT_YEAR.fullmatch(text):
            text = f"{short[1]}20{short[2]}{short[3]}"
        return (second := self._posix(parse_time(text, _UNDATED))), second

    def choice(self, source: str) -> int:
        if self._serials and not self._others:
            return int(2 * self._fractions > self._serials)
        day_first, month_first = self._votes
        if self._open and bool(day_first) == bool(month_first) and max(self._votes) <= 100 * min(self._votes):
            raise InputError(
                f"{source}: {quoted(self._open)} could be day first or month first, and the other rows do not tell; "
                "write dates like 2026-01-31"
            )
        return int(month_first > day_first)

    def _posix(self, moment: datetime) -> float:
        return (moment if moment.tzinfo else moment.replace(tzinfo=self._zone)).timestamp()

    def _number(self, text: str) -> tuple[float, float]:
        """Seconds, or thousandths or less of them, since 1970 or any other moment; or a spreadsheet's days."""
        if (short := re.fullmatch(r"\d(?:[.,](\d*))?[eE]\+?(\d+)", text)) and len(short[1] or "") < min(
            int(short[2]), 9
        ):
            raise InputError(f"{quoted(text)} has lost digits in a spreadsheet; save the column as text")
        second = number = parse_number(text, large=text.count(",") != 1)
        while second > _LAST:
            second /= 1000
        if second < number and second < FIRST_DATED:
            raise InputError(f"{quoted(text)} is no time since 1970 in seconds, or in thousandths of them")
        if not _SERIAL_DAYS[0] <= number <= _SERIAL_DAYS[1]:
            self._others += 1
            return second, second
        # Seconds are not written to more than three places, and days must be.
        self._serials, self._fractions = self._serials + 1, self._fractions + bool(re.search(r"[.,]\d{4}", text))
        return second, round(self._posix(_SERIAL_ORIGIN + timedelta(days=number)), 1)

    def _either_way(self, text: str, first: str, second: str, year: str, rest: str) -> tuple[float, float]:
        orders = [(first, second), (second, first)]
        possible = [index for index, (_, month) in enumerate(orders) if int(month) <= 12]
        if not possible:
            raise InputError(f"{quoted(text)} is not a date of the calendar")
        year = year if len(year) == 4 else f"20{year}"
        readings = [
            self._posix(parse_time(f"{year}-{int(orders[index][1]):02}-{int(orders[index][0]):02}{rest}", _UNDATED))
            for index in possible
        ]
        if len(possible) == 1:
            self._votes[possible[0]] += 1
        elif readings[0] != readings[1]:
            self._open = self._open or text
        return readings[0], readings[-1]
