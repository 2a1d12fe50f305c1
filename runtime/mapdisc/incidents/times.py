"""When an incident holds."""

import math
import re
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import lru_cache

from mapdisc.planning.times import Time, local_time
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.spellings import parse_time

Window = tuple[float, float]
"""Since and until, as POSIX times."""

_DAY = timedelta(days=1)
_HAS_CLOCK = re.compile(r"\d[:ht]\d|\d ?([ap]\.?m|h|uhr|uur)\b|^\D+\d[\d.]{0,4}$|\d{4} \d\d$", re.IGNORECASE)


def check_window(start: Time | None, end: Time | None) -> None:
    """Raise InputError for times that cannot be read, or that end before they start."""
    since, until = _windows(start, end, date(2000, 1, 8), UTC)[0]
    # Where only one of them has an offset, their order depends on the map's zone.
    has_offset = {_read(time, date(2000, 1, 8)).tzinfo is not None for time in (start, end) if time is not None}
    if until < since - (0 if len(has_offset) == 1 else 14 * 3600):
        raise InputError(f"it ends ({end}) before it starts ({start})")


def window_at(start: Time | None, end: Time | None, now: datetime) -> Window:
    """Times without a date, such as `Fri 22:00`, stand for the first such window that is not over by `now`."""
    windows = _windows(start, end, now.date(), now.tzinfo or UTC)
    return next((window for window in windows if window[1] > now.timestamp()), windows[-1])


@lru_cache(maxsize=1024)
def _windows(start: Time | None, end: Time | None, today: date, zone: tzinfo) -> list[Window]:
    """The readings of the times, from a week ago on where both recur."""
    recurs = all(
        isinstance(time, str) and not re.search(r"\d{4}\D+\d|\d\D+\d{4}|to[dm]", time) for time in (start, end)
    )
    days = range(-7, 2) if recurs else [0]
    return sorted({_window(start, end, today + offset * _DAY, zone) for offset in days})


def _window(start: Time | None, end: Time | None, today: date, zone: tzinfo) -> Window:
    since = -math.inf
    if start is not None:
        first = local_time(_read(start, today), zone)
        since = first.timestamp()
        today = today if isinstance(end, str) and end.strip().lower().startswith("to") else first.date()
    if end is None:
        return since, math.inf
    # An end that is just a day includes that day.
    whole_day = _DAY * (isinstance(end, str) and not _HAS_CLOCK.search(end.strip()))
    untils = [local_time(_read(end, day) + whole_day, zone).timestamp() for day in (today, today + _DAY)]
    return since, untils[untils[0] <= since]


def _read(time: Time, today: date) -> datetime:
    return parse_time(time, today) if isinstance(time, str) else time
