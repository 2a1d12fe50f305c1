"""Finds the latest departure, in whole seconds, that arrives by a given time.

The arrival is a step function of the departure: flat while the car would wait for an opening, and with a jump where
it just misses a road that closes. So the answer is bracketed, never extrapolated. Timing a known route costs little
beside a search, so each route found proposes the next departure to search at: its own latest one.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from mapdisc.planning.journey import Journey, followed, plan_journey, ways_of
from mapdisc.planning.lateness import duration_at
from mapdisc.planning.planner import Planner
from mapdisc.planning.stops import Stop
from mapdisc.search.query import Piece, Query
from mapdisc_formats.errors import NoRoute

# No departure is sought that is more than this many seconds earlier than the drive itself needs.
LONGEST_LEAD = 8 * 86_400
# After so many searches the routes' proposals are not converging, and every second search halves the bracket.
_TRUSTED_PROPOSALS = 6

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
    early, late, searches = deadline.earliest - 1, deadline.latest + 1, 0
    while late - early > 1:
        ways = ways_of(known)
        second = deadline.last_on_time(known, ways, early, late)
        if second is None:
            second = early + 1 if best else max(early + 1, late - 60 * 4**searches)
        if best and searches >= _TRUSTED_PROPOSALS and searches % 2:
            second = (early + late) // 2
        searches += 1
        rivals = [followed(known, deadline.query_at(second), ways)]
        with suppress(NoRoute):
            rivals.insert(0, plan_journey(planner, rivals[0].query, known.stops))
        # A search over approximated profiles may return a route that is a little worse than the known one.
        known = min(rivals, key=lambda journey: journey.rank)
        if deadline.lateness(known) <= 0:
            best, early = known, second
        else:
            late = second
    if best is None:
        raise NoRoute(f"no departure in the week before arrives by {due.time:%a %Y-%m-%d %H:%M}")
    return best


def leaving_in_time(journey: Journey, due: Due) -> Journey | None:
    """The same roads with their own latest departure, if they have one."""
    deadline, ways = _Deadline(journey.query, due, journey.duration, lambda query: query), ways_of(journey)
    second = deadline.last_on_time(journey, ways, deadline.earliest - 1, deadline.latest + 1)
    return None if second is None else followed(journey, deadline.query_at(second), ways)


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

    def last_on_time(self, journey: Journey, ways: list[list[Piece]], early: int, late: int) -> int | None:
        """The last departure strictly between two at which a given route is on time."""
        found, second, tries = None, math.floor(self._due - journey.duration), 0
        while late - early > 1:
            second = min(max(second, early + 1), late - 1)
            excess = self.lateness(followed(journey, self.query_at(second), ways))
            if excess <= 0:
                found = early = second
            else:
                late = second
            tries += 1
            if found is None:
                # Where the car waits, leaving earlier by the excess gains nothing; hence the growing steps.
                second -= max(math.ceil(excess) if excess < math.inf else 0, 2**tries // 2)
            else:
                second = second + max(1, math.floor(-excess)) if excess <= 0 else second - math.ceil(min(excess, 1e9))
                if not early < second < late or (tries > _TRUSTED_PROPOSALS and tries % 2):
                    second = (early + late) // 2
        return found
