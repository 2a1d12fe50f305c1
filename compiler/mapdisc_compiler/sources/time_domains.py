"""GDF time domains, such as `[[(h7){h2}]*[(t2){d1}]]`, as schedules."""

import calendar
import re
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from mapdisc_compiler import schedules
from mapdisc_compiler.locality import Place
from mapdisc_compiler.schedules import ALWAYS, FIRST_YEAR, LAST_YEAR, LEAP_YEAR, MINUTES_PER_DAY, NEVER, date_number
from mapdisc_compiler.sources.osm.days import MONTHS
from mapdisc_compiler.sources.osm.hours import Times, parse_hours
from mapdisc_formats.disc.schedule import Period

MAX_LENGTH = 2000
MAX_DEPTH = 50
MAX_PERIODS = 4000

_BASIC = re.compile(r"\(([^()]*)\)(?:\{([^{}]*)\}|\(([^()]*)\))?")
_TERM = re.compile(r"([A-Za-z])([0-9]{1,4})")
_EVERY_DAY = 0b1111111
_DAY = timedelta(days=1)
_SECONDS = {"w": 7 * 86_400, "d": 86_400, "h": 3600, "m": 60, "s": 1}
_SUN = {1: "sunrise", 2: "sunset"}  # by the number of a term z; 50 more is the same as a duration
_SEASONS = {5: "winter", 6: "spring", 7: "summer", 8: "autumn"}
_WEEKDAYS = {1: "Su", 2: "Mo", 3: "Tu", 4: "We", 5: "Th", 6: "Fr", 7: "Sa", 8: "PH"}


UNKNOWN = Times(NEVER, ALWAYS)
PERMANENT = Times(ALWAYS, ALWAYS)


class _Start(NamedTuple):
    """The moments at which a domain starts. None stands for every year, every month or every day."""

    year: int | None
    month: int | None
    days: range | None  # of the month; negative ones count from its end
    weekdays: int
    time: timedelta


@lru_cache(maxsize=4096)
def parse_time_domain(text: str, place: Place | None = None) -> Times:
    """Never raises: what cannot be read is UNKNOWN, and so are holidays, seasons and the sun without a place."""
    compact = "".join(text.split())
    if len(compact) > MAX_LENGTH:
        return UNKNOWN
    if place and re.search("t8|y", compact):
        place = place._replace(is_dated=True)
    try:
        times, end = _expression(compact, 0, 0, place)
    except ValueError:
        return UNKNOWN
    return times if end == len(compact) else UNKNOWN


def _expression(text: str, at: int, depth: int, place: Place | None) -> tuple[Times, int]:
    """Operands with operators between them, taken from left to right."""
    left, at = _operand(text, at, depth, place)
    while (operator := text[at : at + 1]) in ("+", "*", "-"):
        right, at = _operand(text, at + 1, depth, place)
        if schedules.size(*left, *right) > 2 * MAX_PERIODS:
            raise ValueError("too intricate")
        if operator == "-":
            left = Times(*map(schedules.difference, left, reversed(right)))
        else:
            left = Times(*map(schedules.union if operator == "+" else schedules.intersection, left, right))
        if max(map(len, left)) > MAX_PERIODS:
            raise ValueError("too intricate")
    return left, at


def _operand(text: str, at: int, depth: int, place: Place | None) -> tuple[Times, int]:
    if basic := _BASIC.match(text, at):
        try:
            if place and re.search("z|t8", basic[0]):
                return parse_hours(_as_opening_hours(*basic.groups()), place) or UNKNOWN, basic.end()
            schedule = schedules.union(tuple(_periods(*basic.groups())))
        except (ValueError, OverflowError):
            return UNKNOWN, basic.end()
        return Times(schedule, schedule), basic.end()
    if text.startswith("[", at) and depth < MAX_DEPTH:
        times, at = _expression(text, at + 1, depth + 1, place)
        if text.startswith("]", at):
            return times, at + 1
    raise ValueError("not a time domain")


def _as_opening_hours(start_text: str, duration: str | None, end_text: str | None) -> str:
    """A domain with a holiday, a season or the sun."""
    listed = _terms(start_text, "Mthmz")
    start, end = dict(listed), dict(_terms(end_text or duration or "", "dhmz" if duration else "hmz"))
    if start.get("z") in _SEASONS and len(start) == 1 and end in ({"z": start["z"]}, {"z": start["z"] + 50}):
        return _SEASONS[start["z"]]
    try:
        month = MONTHS[start["M"] - 1] if start.get("M") else ""
        days = ",".join(_WEEKDAYS[number] for letter, number in listed if letter == "t")
        begin = 60 * start.get("h", 0) + start.get("m", 0)
        first = _SUN[start["z"]] if "z" in start else _clock(begin)
        length = MINUTES_PER_DAY * end.get("d", 0) + 60 * end.get("h", 0) + end.get("m", 0)
        if "z" in end:
            last = _SUN[end["z"] % 50]
        elif "z" in start and duration:
            last = f"({first}+{_clock(length)})"
        else:
            last = _clock(length + begin * bool(duration))
    except LookupError:
        raise ValueError("unknown terms") from None
    if ("z" in start and begin) or ("z" in end and len(end) > 1) or (duration and "z" not in end and not length):
        raise ValueError("unknown terms")
    return f"{month} {days} {first}-{last}"


def _clock(minutes: int) -> str:
    return f"{minutes // 60:02}:{minutes % 60:02}"


def _terms(text: str, letters: str) -> list[tuple[str, int]]:
    terms = [(letter, int(number)) for letter, number in _TERM.findall(text)]
    single = [letter for letter, _ in terms if letter != "t"]
    if not terms or _TERM.sub("", text) or not set(dict(terms)) <= set(letters) or len(set(single)) < len(single):
        raise ValueError("unknown terms")
    return terms


def _parse_start(text: str) -> _Start:
    """Terms left out are all values before the first that is given, and the lowest after it."""
    listed = _terms(text, "yMdtflhms")
    terms = dict(listed)
    weekdays = [number for letter, number in listed if letter == "t"]
    days = range(terms["d"], terms["d"] + 1) if "d" in terms else None
    for letter in terms.keys() & {"f", "l"}:
        week, weekday = divmod(terms[letter], 10)
        if days or weekdays or not 1 <= week <= 5:
            raise ValueError("no such week")
        days = range(7 * week - 6, 7 * week + 1) if letter == "f" else range(-7 * week, 7 - 7 * week)
        weekdays = [weekday]
    month = terms.get("M")
    if days is None and not weekdays and "h" not in terms:
        if not terms.keys() & {"y", "M"}:
            raise ValueError("starts every hour")
        month, days = terms.get("M", 1), range(1, 2)
    time = timedelta(hours=terms.get("h", 0), minutes=terms.get("m", 0), seconds=terms.get("s", 0))
    if not (all(1 <= day <= 7 for day in weekdays) and 1 <= terms.get("M", 1) <= 12 and 1 <= terms.get("d", 1) <= 31):
        raise ValueError("no such day")  # day 8, a public holiday, included
    if time > _DAY:
        raise ValueError("no such time")
    mask = sum({1 << (day - 2) % 7 for day in weekdays})  # GDF's day 1 is Sunday
    return _Start(terms.get("y"), month, days, mask or _EVERY_DAY, time)


def _dates(start: _Start, year: int) -> Iterator[datetime]:
    """The starts in a year, whatever their weekdays."""
    for month in [start.month] if start.month else range(1, 13):
        last = calendar.monthrange(year, month)[1]
        for day in start.days or range(1, 32):
            if 1 <= (number := day if day >= 0 else last + 1 + day) <= last:
                yield datetime(year, month, number) + start.time


def _periods(start_text: str, duration: str | None, end_text: str | None) -> Iterator[Period]:
    start = _parse_start(start_text)
    end = None if end_text is None else _parse_start(end_text)
    if start.year is None and (end.year is not None if end else duration is None):
        raise ValueError("a start that repeats needs an end that does")
    is_weekly = start[:3] == (None, None, None) and (end is None or end[:3] == (None, None, None))
    # Without a year, a date falls on every weekday in turn; that needs a span which is the same for each.
    any_weekday = start.year is None and not is_weekly and start.weekdays != _EVERY_DAY
    if end and start.year is None and not is_weekly and (any_weekday or end.weekdays != _EVERY_DAY):
        raise ValueError("the end moves from year to year")

    moments = list(_dates(start, LEAP_YEAR if start.year is None else start.year))
    for moment in moments[:7] if is_weekly else moments:
        if not any_weekday and not start.weekdays >> (moment - start.time).weekday() & 1:
            continue
        if duration is not None:
            first, last = sorted((moment, _after(moment, duration)))
        else:
            first, last = moment, _next(end, moment) if end else datetime(LAST_YEAR + 1, 1, 1)
        if is_weekly:
            for day, since, until in _by_day(first, min(last, first + 7 * _DAY)):
                yield Period(1 << day.weekday(), since, until)
        elif any_weekday:
            yield from _on_weekdays(first, last, (moment - start.time).date(), start.weekdays)
        else:
            yield from _on_dates(first, last, with_year=start.year is not None)


def _after(moment: datetime, duration: str) -> datetime:
    sign = -1 if duration.startswith("-") else 1
    terms = {letter: sign * number for letter, number in _terms(duration.removeprefix("-"), "yMwdhms")}
    year, month = divmod(12 * (moment.year + terms.get("y", 0)) + moment.month - 1 + terms.get("M", 0), 12)
    moment = moment.replace(year, month + 1, min(moment.day, calendar.monthrange(year, month + 1)[1]))
    return moment + timedelta(seconds=sum(terms.get(letter, 0) * unit for letter, unit in _SECONDS.items()))


def _next(end: _Start, moment: datetime) -> datetime:
    if end[:3] == (None, None, None):
        midnight = datetime(moment.year, moment.month, moment.day)
        candidates: Iterator[datetime] = (midnight + days * _DAY + end.time for days in range(8))
    else:
        years = [moment.year, moment.year + 1] if end.year is None else [end.year]
        candidates = (candidate for year in years for candidate in _dates(end, year))
    for candidate in candidates:
        if candidate > moment and end.weekdays >> (candidate - end.time).weekday() & 1:
            return candidate
    raise ValueError("ends before it starts")


def _minute(moment: datetime) -> int:
    return moment.hour * 60 + moment.minute


def _by_day(first: datetime, last: datetime) -> Iterator[tuple[date, int, int]]:
    """Each day of a span, with its minutes."""
    for days in range((last.date() - first.date()).days + 1):
        day = first.date() + days * _DAY
        since, until = 0 if days else _minute(first), _minute(last) if day == last.date() else MINUTES_PER_DAY
        if since < until:
            yield day, since, until


def _on_weekdays(first: datetime, last: datetime, start_day: date, weekdays: int) -> Iterator[Period]:
    """The span in those years in which its starting day is one of the weekdays."""
    if last - first > 31 * _DAY:
        raise ValueError("the end moves from year to year")
    for day, since, until in _by_day(first, last):
        shift = (day - start_day).days % 7
        shifted = (weekdays << shift | weekdays >> 7 - shift) & _EVERY_DAY
        yield Period(shifted, since, until, date_number(day, False), date_number(day, False))


def _on_dates(first: datetime, last: datetime, *, with_year: bool) -> Iterator[Period]:
    if with_year:
        first, last = max(first, datetime(FIRST_YEAR, 1, 1)), min(last, datetime(LAST_YEAR + 1, 1, 1))
    elif last - first >= 366 * _DAY:
        yield Period()
        return
    if first >= last:
        return
    # The first and the last day may be partial; those between are whole.
    second_day, last_day = first.date() + _DAY, last.date()
    edges = [(first, min(last, datetime(*second_day.timetuple()[:3])))]
    edges.append((max(first, datetime(*last_day.timetuple()[:3])), last))
    for day, since, until in (piece for span in edges for piece in _by_day(*span)):
        yield Period(_EVERY_DAY, since, until, date_number(day, with_year), date_number(day, with_year))
    if second_day < last_day:
        low, high = date_number(second_day, with_year), date_number(last_day - _DAY, with_year)
        if not with_year and date_number(last_day, False) == 301:
            high = 229
        for since, until in [(low, high)] if low <= high else [(low, 1231), (101, high)]:
            yield Period(first_date=since, last_date=until)
