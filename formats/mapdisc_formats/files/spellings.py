"""Numbers, days, dates and times as people write them. What could mean two things is refused, with the cause."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time, timedelta, timezone

from mapdisc_formats.errors import InputError
from mapdisc_formats.files.text import quoted

SECONDS_PER_DAY = 86_400
DAY_NAMES = ("Mo", "Tu", "We", "Th", "Fr", "Sa", "Su")
SPEED_UNITS = {"km/h": 1.0, "kmh": 1.0, "kph": 1.0, "km/u": 1.0, "mph": 1.609344, "m/s": 3.6}

_MAX_LENGTH = 100  # nothing read here is longer, and the patterns below then need no care about backtracking
_LANGUAGES = (
    "monday tuesday wednesday thursday friday saturday sunday",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag",
    "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "lunes martes miércoles jueves viernes sábado domingo",
    "segunda terça quarta quinta sexta sábado domingo",
    "lunedì martedì mercoledì giovedì venerdì sabato domenica",
)
_DAY_GROUPS = {
    **dict.fromkeys(("weekday", "weekdays", "workday", "workdays"), (0, 1, 2, 3, 4)),
    **dict.fromkeys(("weekend", "weekends"), (5, 6)),
    **dict.fromkeys(("daily", "all", "everyday", "*"), (0, 1, 2, 3, 4, 5, 6)),
}
_MONTHS = "january february march april may june july august september october november december"


def folded(text: str) -> str:
    """Text for comparing: trimmed, without case, and with one form for each letter, digit and dash."""
    if text.isascii():
        return text.strip().lower()
    return re.sub("[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKC", text)).strip().casefold()


def keyword(text: str) -> str:
    """A word or a name for comparing: `folded`, and without a full stop after it."""
    return folded(text).rstrip(".")


def _short(text: str) -> str:
    if len(text) > _MAX_LENGTH:
        raise InputError(f"{quoted(text)} is too long")
    return folded(text)


def parse_number(text: str, units: Mapping[str, float] | None = None, *, large: bool = False) -> float:
    """A finite number with a decimal point or comma. `units` gives the factor of each unit that it may end in.

    `large` says that the quantity can reach thousands, which makes `1,234` ambiguous.
    """
    try:
        if math.isfinite(value := float(text)) and "_" not in text:
            return value
    except ValueError:
        pass
    number, factor = _short(text), 1.0
    for unit in sorted(units or (), key=len, reverse=True):
        if units and number.endswith(unit):
            number, factor = number.removesuffix(unit).rstrip(), units[unit]
            break
    if large and re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", number):
        raise InputError(f"{quoted(text)} is ambiguous: write {number.replace(',', '')} or {number.replace(',', '.')}")
    if large and (grouped := re.fullmatch(r"([+-]?\d{1,3}([ ',.])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d+)?", number)):
        whole, mark, fraction = grouped.groups("")
        if fraction or mark != "." or whole.count(mark) > 1:
            number = number if re.fullmatch(r"[+-]?0,\d+", number) else whole.replace(mark, "") + fraction
    if re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", number):
        value = float(number.replace(",", ".")) * factor
        if math.isfinite(value):
            return value
    raise InputError(f"{quoted(text)} is not a number")


def parse_id(text: str) -> int:
    """A whole number of up to 18 digits, none of which a spreadsheet has rounded away."""
    if len(text) <= 18 and text.isdecimal():
        return int(text)
    number = _short(text)
    if plain := re.fullmatch(r"([+-]?\d{1,18})(?:[.,](?!000$)0*)?", number):
        return int(plain[1])
    if len(number) <= 23 and re.fullmatch(r"\d{1,3}(?:[ ']\d{3}|([,.])\d{3}\1\d{3}(?:\1\d{3})*)(?:[ ']\d{3})*", number):
        return int(re.sub(r"\D", "", number))
    if scientific := re.fullmatch(r"(-?\d)(?:[.,](\d+))?e\+?(\d{1,2})", number):
        first, rest, exponent = scientific[1], scientific[2] or "", int(scientific[3])
        if len(rest) < exponent:
            raise InputError(f"{quoted(text)} may have lost digits in a spreadsheet; save the column as text")
        if exponent < 18 and not rest[exponent:].strip("0"):
            return int(first + rest[:exponent])
    raise InputError(f"{quoted(text)} is not a whole number of up to 18 digits")


def _positions(word: str, names: str) -> set[int]:
    """Which of the names the word is, or is short for."""
    word = word.rstrip(".")
    return {
        position
        for position, name in enumerate(names.split())
        if len(word) >= 2 and (name.startswith(word) or word == name + "s")
    }


def day_languages(texts: Iterable[str]) -> Sequence[str]:
    """The languages that fit the most days of a column; `Di` is Tuesday beside `Mi`, and Sunday beside `Je`."""
    words = {word for text in texts for word in re.findall(r"[^\W\d]+", folded(text))}
    fit = [sum(bool(_positions(word, language)) for word in words) for language in _LANGUAGES]
    return [language for language, count in zip(_LANGUAGES, fit, strict=True) if count == max(fit)]


def _parse_day(word: str, languages: Sequence[str]) -> int:
    for candidates in (languages, _LANGUAGES):
        days = {day for language in candidates for day in _positions(word, language)}
        if len(days) == 1:
            return days.pop()
    if days or word.isdecimal():
        raise InputError(f"{quoted(word)} could be more than one day; write Mo, Tu, We, Th, Fr, Sa or Su")
    raise InputError(f"{quoted(word)} is not a day; write Mo to Su, or a range such as Mo-Fr")


def parse_days(text: str, languages: Sequence[str] = _LANGUAGES) -> tuple[int, ...]:
    """The weekdays, Monday being 0, of `Mo`, `Monday`, `Mo-Fr`, `Fri to Mon`, `Sa,Su` or `weekend`."""
    joined = re.sub(r"\s*(-|\.\.|\b(to|through|thru|bis)\b|\bt/m\b)\s*", "-", _short(text))
    days: set[int] = set()
    for part in re.split(r"(?:[\s,;/+&]|\band\b)+", joined.replace("every day", "daily")):
        if group := _DAY_GROUPS.get(part.rstrip(".")):
            days.update(group)
            continue
        first_word, dash, last_word = part.partition("-")
        first = _parse_day(first_word, languages)
        last = _parse_day(last_word, languages) if dash else first
        days.update((first + step) % 7 for step in range((last - first) % 7 + 1))
    return tuple(sorted(days))


def parse_time_of_day(text: str) -> int:
    """The seconds since midnight, up to 24:00, of `07:30`, `7:30:00`, `0730`, `7h30`, `7:30 pm` or `7`."""
    # A spreadsheet may put its day zero before a bare time.
    clock = re.sub(r"^(1899-12-3[01]|1900-01-0[01])[t ]", "", _short(text))
    if re.fullmatch(r"\d+[.,]\d+", clock):
        raise InputError(f"{quoted(text)} could be hours and minutes or a fraction; write it like 07:30")
    found = re.fullmatch(r"(\d\d)(\d\d)()()", clock) or re.fullmatch(
        r"(\d\d?)(?:[:.hu](\d\d)(?:[:.](\d\d)(?:[.,]\d+)?)?)? ?(?:([ap])\.?m\.?|h|uhr|uur)?", clock
    )
    if found:
        hours, minutes, seconds = (int(part or 0) for part in found.groups()[:3])
        fits = minutes < 60 and seconds < 60 and (not found[4] or 1 <= hours <= 12)
        if found[4]:
            hours = hours % 12 + 12 * (found[4] == "p")
        if fits and (total := hours * 3600 + minutes * 60 + seconds) <= SECONDS_PER_DAY:
            return total
    raise InputError(f"{quoted(text)} is not a time of day; write it like 07:30")


def parse_date(text: str) -> date:
    """`2026-01-31`, `2026/01/31`, `31.01.2026`, `31 Jan 2026`, and `31/01/2026` or `1/31/2026` where only one fits."""
    written = _short(text)
    parts = re.split(r"[\s,./-]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", written).strip(" ,."))
    numbers = [int(part) for part in parts if part.isdecimal()]
    months = [month + 1 for part in parts if len(part) >= 3 for month in _positions(part, _MONTHS)]
    if len(parts) == 3 and len(numbers) == 2 and len(months) == 1:
        (day, year), month = sorted(numbers), months[0]
    elif len(parts) == len(numbers) == 3 and len(parts[0]) == 4:
        year, month, day = numbers
    elif len(parts) == len(numbers) == 3:
        day, month, year = numbers
        if "." not in written and day != month and max(day, month) <= 12:
            raise InputError(f"{quoted(text)} could be day first or month first; write it like 2026-01-31")
        if "." not in written and month > 12:
            day, month = month, day
    else:
        raise InputError(f"{quoted(text)} is not a date; write it like 2026-01-31")
    if year < 1000:
        raise InputError(f"{quoted(text)} needs a year of four digits")
    try:
        return date(year, month, day)
    except (ValueError, OverflowError):
        raise InputError(f"{quoted(text)} is not a date of the calendar") from None


def parse_time(text: str, today: date) -> datetime:
    """A date and time, a weekday and time, or a time alone. The result has an offset only if the text has.

    A weekday is its next occurrence, `today` included; a time alone is today's, and a date alone its midnight.
    """
    written = _short(text)
    if re.fullmatch(r"(\d{5}|\d{9,})([.,]\d+)?", written):
        raise InputError(f"{quoted(text)} looks like a serial number or a timestamp; write it like 2026-01-31 07:30")
    try:
        moment = datetime.fromisoformat(written.upper())
    except ValueError:
        moment = _parse_spelled_time(text, written, date(today.year, today.month, today.day))
    else:
        # ISO 8601 reads 07.30 as a fraction of an hour, Python as one of a second, and people as half past seven.
        if re.search(r"[t ]\d\d[.,]\d", written):
            raise InputError(f"{quoted(text)} could have minutes or a fraction of an hour; write the time like 07:30")
    if not 1900 <= moment.year <= 2999:
        raise InputError(f"{quoted(text)} is outside the years 1900 to 2999")
    return moment


def _parse_spelled_time(text: str, written: str, today: date) -> datetime:
    found = re.fullmatch(
        r"(?:(?P<day>.*?)(?:,? at |[ ,]+|(?<=\d)t))??"
        r"(?P<clock>\d\d?(?:[:hu][\d:.,]+ ?(?:[ap]\.?m\.?|h|uhr|uur)?|(?:\.\d\d)? ?(?:[ap]\.?m\.?|h|uhr|uur)))"
        r" ?(?P<zone>z|(?:utc|gmt)?(?:(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?)",
        written,
    ) or re.fullmatch(r"(?P<day>[^\W\d]+\.?),? +(?P<clock>[\d.]+)(?P<zone>)", written)
    if not found:
        if ":" in written or not re.search(r"\d{4}", written) or written.isdecimal():
            raise InputError(f"{quoted(text)} is not a time; write it like 2026-01-31T07:30 or Mon 07:30")
        return datetime.combine(_parse_day_or_date(written, today), time())
    zone = None
    if found["zone"]:
        offset = timedelta(hours=int(found["hours"] or 0), minutes=int(found["minutes"] or 0))
        zone = timezone(-offset if found["sign"] == "-" else offset)
    day = min(_parse_day_or_date(found["day"] or "today", today), date.max - timedelta(days=1))
    return datetime.combine(day, time(), zone) + timedelta(seconds=parse_time_of_day(found["clock"]))


def _parse_day_or_date(written: str, today: date) -> date:
    if written in ("today", "tomorrow"):
        return today + timedelta(days=written == "tomorrow")
    first, _, rest = written.replace(",", " ").partition(" ")
    if not re.search(r"\d", written):
        return today + timedelta(days=(_parse_day(written, _LANGUAGES) - today.weekday()) % 7)
    if weekdays := _positions(first, _LANGUAGES[0]):
        day = parse_date(rest)
        if day.weekday() not in weekdays:
            raise InputError(f"{day} is a {_LANGUAGES[0].split()[day.weekday()].title()}, not {quoted(first)}")
        return day
    return parse_date(written)
