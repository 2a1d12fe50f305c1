"""Checks a user's options and makes a query of them."""

import math
from collections.abc import Iterable
from datetime import UTC, datetime, tzinfo

from mapdisc.planning.planner import Planner
from mapdisc.search.query import CRITERIA, Query, avoided_flags
from mapdisc_formats.errors import InputError

Time = datetime | str


def make_query(
    planner: Planner,
    *,
    by: str = "fastest",
    avoid: Iterable[str] | None = None,
    depart: Time | None = None,
    arrive: Time | None = None,
    beta: float = 0,
    gamma: float = 0,
    confidence: float | None = None,
    flat: bool = False,
) -> Query:
    if not isinstance(by, str) or by not in CRITERIA:
        raise InputError(f"unknown criterion {by!r}; choose from {', '.join(CRITERIA)}")
    beta, gamma = _caution("beta", beta), _caution("gamma", gamma)
    if depart is not None and arrive is not None:
        raise InputError("give either depart or arrive, not both")
    if confidence is not None and depart is None and arrive is None:
        raise InputError("confidence needs a departure or arrival time")
    if (beta or gamma) and depart is None and arrive is None:
        raise InputError("beta and gamma need a departure or arrival time")
    if beta and by == "shortest":
        raise InputError("beta weighs the deviation of a duration, so it does not apply to the shortest route")
    when = None if depart is None else local_time(depart, planner.zone)
    due = None if arrive is None else local_time(arrive, planner.zone)
    avoided = 0 if avoid is None else avoided_flags(avoid)
    chance = None if confidence is None else _probability(confidence)
    return Query(by, avoided, when, beta, gamma, flat=bool(flat), arrive=due, confidence=chance)


def local_time(time: Time, zone: tzinfo) -> datetime:
    """A time in the map's zone. Without an offset it is local already; one that the clocks skip is moved on."""
    if isinstance(time, str):
        from mapdisc_formats.spellings import parse_time

        now = datetime.now(zone).replace(microsecond=0)
        time = now if time.strip().lower() == "now" else parse_time(time, now.date())
    if not isinstance(time, datetime):
        raise InputError(f"a time is a datetime or a text such as 'Mon 07:30', not {time!r}")
    if not 1900 <= time.year <= 9000:
        raise InputError(f"the year {time.year} is out of range")
    return (time if time.tzinfo else time.replace(tzinfo=zone)).astimezone(UTC).astimezone(zone)


def _caution(name: str, value: float | None) -> float:
    number = _number(0 if value is None else value)
    if not 0 <= number <= 1000:
        raise InputError(f"{name} must be a number from 0 to 1000, and not negative; got {value!r:.60}")
    return number


def _probability(value: float) -> float:
    number = _number(value)
    if not 0 < number < 1:
        raise InputError(f"confidence must be a probability above 0 and below 1, such as 0.95; got {value!r:.60}")
    return number


def _number(value: float) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
