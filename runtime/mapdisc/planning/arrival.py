"""Finds the latest departure, in whole seconds, that arrives by a given time.

The arrival is a step function of the departure: flat while the car would wait for an opening, and with a jump where
it just misses a road that closes. So the answer is bracketed, never extrapolated. Timing a known route costs little
beside a search, so each route found proposes the next departure to search at: the first at which it is late. If the
search finds nothing better there, the route is the answer.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from mapdisc.planning.journey import Journey, followed, plan_journey
from mapdisc.planning.lateness import duration_at
from mapdisc.planning.planner import Planner
from mapdisc.planning.stops import Stop
from mapdisc.search.query import Query
from mapdisc_formats.errors import NoRoute

# No departure is sought that is more than this many seconds earlier than the drive itself needs.
LONGEST_LEAD = 8 * 86_400
# After so many searches the routes' proposals are not converging, and every second search halves the bracket.
_TRUSTED_PROPOSALS = 6
# Seconds of arrival for a second of departure. Below this, or above its inverse, there is a wait or a jump between.
_LEAST_SLOPE = 0.25

Completion = Callable[[Query], Query]
"""Adds to a query what depends on its departure: the incidents in force."""


class Due(NamedTuple):
    """When to arrive: as expected, or with a probability."""

    time: datetime
    confidence: float | None


def plan_query(planner: Planner, query: Query, due: Due | None, stops: list[Stop], complete: Completion) -> Journey:
    """The journey for any query: with an arrival time, a departure time or neither."""
    if due is None:
        return plan_journey(planner, complete(query), stops)
    return plan_arrival(planner, query, due, stops, complete)


def plan_arrival(planner: Planner, query: Query, due: Due, stops: list[Stop], complete: Completion) -> Journey:
    """The journey that is just in time. That of a second later would be late."""
    # Starting from a way round roads that may be closed would miss a later departure that finds them open.
    known = plan_journey(planner, query.all_open(), stops)
    deadline = _Deadline(query, due, known.duration, complete)
    best: Journey | None = None
    timings, early, late, searches = _Timings(known, deadline), deadline.earliest - 1, deadline.latest + 1, 0
    while late - early > 1:
        own = timings.last_on_time(early, late)
        if own is not None:
            second = min(own + 1, late - 1)
        else:
            second = early + 1 if best else max(early + 1, late - 60 * 4**searches)
        if best and searches >= _TRUSTED_PROPOSALS and searches % 2:
            second, own = (early + late) // 2, None
        searches += 1
        found = known = timings.at(second)
        with suppress(NoRoute):
            # A search over approximated profiles may return a route that is a little worse than the known one.
            found = min(known, plan_journey(planner, known.query, known.stops), key=lambda journey: journey.rank)
        rival = timings if found is known else _Timings(found, deadline, second)
        if rival.lateness(second) <= 0:
            best, early, timings = found, second, rival
        elif own != second - 1:
            late, timings = second, rival
        elif found is known and not known.has_wait and not timings.at(own).has_wait:
            return timings.at(own)
        else:
            late = second
    if best is None:
        raise NoRoute(f"no departure in the week before arrives by {due.time:%a %Y-%m-%d %H:%M}")
    return best


def leaving_in_time(journey: Journey, due: Due) -> Journey | None:
    """The same roads with their own latest departure, if they have one."""
    deadline = _Deadline(journey.query, due, journey.duration, lambda query: query)
    timings = _Timings(journey, deadline)
    second = timings.last_on_time(deadline.earliest - 1, deadline.latest + 1)
    return None if second is None else timings.at(second)


class _Deadline:
    """Departures are POSIX seconds."""

    def __init__(self, query: Query, due: Due, duration: float, complete: Completion) -> None:
        self._query, self._complete, self._confidence = query, complete, due.confidence
        self._zone, self._due = due.time.tzinfo, due.time.timestamp()
        self.latest = math.floor(self._due)
        self.earliest = math.floor(self._due - duration) - LONGEST_LEAD

    def query_at(self, second: int) -> Query:
        return self._complete(self._query._replace(depart=datetime.fromtimestamp(second, self._zone)))

    def lateness(self, journey: Journey) -> float:
        """The seconds by which it misses the deadline: on gamma's clock, and at the confidence if one is given."""
        if journey.is_broken or journey.query.depart is None:
            return math.inf
        needed = journey.paths[-1].clock
        if self._confidence is not None:
            at_confidence = duration_at(journey, self._confidence)
            needed = max(needed, at_confidence) if self._query.gamma else at_confidence
        return round(journey.query.depart.timestamp() - self._due + needed, 6)


class _Timings:
    """One route, timed for any departure that is asked for."""

    def __init__(self, journey: Journey, deadline: _Deadline, second: int | None = None) -> None:
        """`second` is the journey's own departure, if the deadline gave its query."""
        self._journey, self._deadline = journey, deadline
        self._timed = {} if second is None else {second: journey}
        self._lateness: dict[int, float] = {}

    def at(self, second: int) -> Journey:
        if second not in self._timed:
            self._timed[second] = followed(self._journey, self._deadline.query_at(second), self._journey.paths)
        return self._timed[second]

    def lateness(self, second: int) -> float:
        if second not in self._lateness:
            self._lateness[second] = self._deadline.lateness(self.at(second))
        return self._lateness[second]

    def last_on_time(self, early: int, late: int) -> int | None:
        """The last departure strictly between two at which it is on time, by a secant that is kept in its bracket."""
        found, tries = None, 0
        before = next(reversed(self._lateness), None)
        second = math.floor(self._deadline.latest - self._journey.duration)
        if before is not None:
            second = before + self._step(before, None)
        while late - early > 1:
            second = min(max(second, early + 1), late - 1)
            excess = self.lateness(second)
            if excess <= 0:
                found = early = second
            else:
                late = second
            tries += 1
            step, before = self._step(second, before), second
            if found is None:
                # Where the car waits, leaving earlier by the excess gains nothing; hence the growing steps.
                second += min(step, -(2**tries // 4 or 1))
            else:
                second += step
                if excess == math.inf or not early <= second <= late or (tries > _TRUSTED_PROPOSALS and tries % 2):
                    second = (early + late) // 2
        return found

    def _step(self, second: int, other: int | None) -> int:
        """The whole seconds from a departure to the last that seems to be on time."""
        excess, slope = self.lateness(second), 1.0
        if other is not None and other != second:
            slope = (excess - self.lateness(other)) / (second - other)
        if not _LEAST_SLOPE < slope < 1 / _LEAST_SLOPE:
            slope = 1
        return math.floor(-excess / slope) if excess < math.inf else 0
