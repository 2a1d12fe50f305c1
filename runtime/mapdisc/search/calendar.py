"""When the schedules of roads and turns hold, on the clock of one trip."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Any

import msgpack

from mapdisc.roads.texts import Record
from mapdisc.storage._store import Account
from mapdisc_formats.disc.schedule import LAST_YEAR, Period
from mapdisc_formats.errors import DiscError

# No car waits longer than a week, so nothing later than this matters yet.
_DAYS_AHEAD = 9


class Calendar:
    """Clocks are seconds that have really passed since the departure, so a change of daylight saving is no jump."""

    def __init__(self, account: Account, depart: datetime, zone: tzinfo | None = None) -> None:
        """`zone` is the disc's, for the schedules that name none."""
        self._account, self._zone, self.depart = account, zone or depart.tzinfo or UTC, depart.timestamp()
        self._known: dict[Record, tuple[float, float, bool]] = {}

    def state(self, record: Record, clock: float) -> tuple[bool, float]:
        """Whether a schedule holds at this clock, and the later clock at which that changes."""
        since, until, holds = self._known.get(record, (0.0, 0.0, False))
        if not since <= clock < until:
            try:
                span = self._span(msgpack.unpackb(self._account.record(*record)), clock)
            except (ValueError, TypeError, LookupError, msgpack.UnpackException):
                raise DiscError("the disc is damaged: a schedule is malformed") from None
            since, until, holds = self._known[record] = span
        return holds, until

    def _span(self, periods: Any, clock: float) -> tuple[float, float, bool]:
        if not abs(clock) < 1e9:
            return clock, math.inf, False
        zone = self._zone
        if periods and len(periods[0]) > len(Period._fields):
            from mapdisc.roads.zones import zone_named

            zone = zone_named(periods[0][-1])
        today = datetime.fromtimestamp(self.depart + clock, zone).date()
        since, until = _moment(today, 0, zone) - self.depart, None
        for start, end in self._intervals(periods, today, zone):
            if until is not None and start > until:
                return since, until, True
            if until is not None:
                until = max(until, end)
            elif start > clock:
                return since, start, False
            elif end > clock:
                since, until = start, end
            else:
                since = max(since, end)
        horizon = _moment(today, _DAYS_AHEAD * 1440, zone) - self.depart
        return (since, horizon, False) if until is None else (since, until, True)

    def _intervals(self, periods: Any, today: date, zone: tzinfo) -> Iterator[tuple[float, float]]:
        for days in range(_DAYS_AHEAD):
            day = today + timedelta(days)
            yearly, weekday = day.month * 100 + day.day, 1 << day.weekday()
            dated = _year_on_the_disc(day.year) * 10_000 + yearly
            hours = [p[1:3] for p in periods if p[3] <= (dated if p[3] > 9999 else yearly) <= p[4] and p[0] & weekday]
            for start, end in sorted(hours):
                if not 0 <= start < end <= 1440:
                    raise ValueError
                yield _moment(day, start, zone) - self.depart, _moment(day, end, zone, is_end=True) - self.depart


def _year_on_the_disc(year: int) -> int:
    if year <= LAST_YEAR:
        return year
    weekdays = [date(year, month, 1).weekday() for month in (1, 3)]
    return next(like for like in range(LAST_YEAR, 0, -1) if [date(like, m, 1).weekday() for m in (1, 3)] == weekdays)


def _moment(day: date, minutes: int, zone: tzinfo, *, is_end: bool = False) -> float:
    return _timestamp(datetime.combine(day, time()) + timedelta(minutes=minutes), zone, is_end)


def _timestamp(local: datetime, zone: tzinfo, is_end: bool) -> float:
    """A local time that comes twice is read so that the rule holds longer. One that is skipped comes with the jump."""
    first, second = (local.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    if first <= second:
        return second if is_end else first
    between = range(int(second), int(first) + 1)
    return between[bisect_left(between, local, key=lambda at: datetime.fromtimestamp(at, zone).replace(tzinfo=None))]
