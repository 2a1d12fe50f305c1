"""When the schedules of roads and turns hold, on the clock of one trip."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from mapdisc.roads.texts import Record, read_schedule
from mapdisc.storage._store import Account
from mapdisc_formats.disc.schedule import Period, Schedule

# No car waits longer than a week, so nothing later than this matters yet.
_DAYS_AHEAD = 9


class Calendar:
    """Clocks are seconds that have really passed since the departure, so a change of daylight saving is no jump."""

    def __init__(self, account: Account, depart: datetime) -> None:
        self._account, self._zone, self.depart = account, depart.tzinfo or UTC, depart.timestamp()
        self._known: dict[Record, tuple[float, float, bool]] = {}

    def state(self, record: Record, clock: float) -> tuple[bool, float]:
        """Whether a schedule holds at this clock, and the later clock at which that changes."""
        since, until, holds = self._known.get(record, (0.0, 0.0, False))
        if not since <= clock < until:
            since, until, holds = self._known[record] = self._span(read_schedule(self._account, record), clock)
        return holds, until

    def _span(self, schedule: Schedule, clock: float) -> tuple[float, float, bool]:
        if not abs(clock) < 1e9:
            return clock, math.inf, False
        today = datetime.fromtimestamp(self.depart + clock, self._zone).date()
        since, until = self._moment(today, 0) - self.depart, None
        for start, end in self._intervals(schedule, today):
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
        horizon = self._moment(today, _DAYS_AHEAD * 1440) - self.depart
        return (since, horizon, False) if until is None else (since, until, True)

    def _intervals(self, schedule: Schedule, today: date) -> Iterator[tuple[float, float]]:
        for days in range(_DAYS_AHEAD):
            day = today + timedelta(days)
            for start, end in sorted((period.start, period.end) for period in schedule if _includes(period, day)):
                yield self._moment(day, start) - self.depart, self._moment(day, end, is_end=True) - self.depart

    def _moment(self, day: date, minutes: int, *, is_end: bool = False) -> float:
        return _timestamp(datetime.combine(day, time()) + timedelta(minutes=minutes), self._zone, is_end)


def _timestamp(local: datetime, zone: tzinfo, is_end: bool) -> float:
    """A local time that comes twice is read so that the rule holds longer. One that is skipped comes with the jump."""
    first, second = (local.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    if first <= second:
        return second if is_end else first
    between = range(int(second), int(first) + 1)
    return between[bisect_left(between, local, key=lambda at: datetime.fromtimestamp(at, zone).replace(tzinfo=None))]


def _includes(period: Period, day: date) -> bool:
    number = day.month * 100 + day.day + (day.year * 10_000 if period.first_date > 9999 else 0)
    return bool(period.weekdays >> day.weekday() & 1) and period.first_date <= number <= period.last_date
