"""What a user has asked for, checked."""

import math
from collections.abc import Iterable
from datetime import datetime, tzinfo
from typing import NamedTuple

from mapdisc.planning.arrival import Due
from mapdisc.planning.planner import Index
from mapdisc.planning.times import Time, local_time
from mapdisc.search.query import CRITERIA, Query, avoided_flags
from mapdisc_formats.disc.roads import Flag
from mapdisc_formats.errors import InputError


class Wishes(NamedTuple):
    by: str = "fastest"
    avoided: int = 0  # flags
    depart: datetime | None = None  # aware, in the map's zone
    arrive: datetime | None = None
    beta: float = 0
    gamma: float = 0
    confidence: float | None = None
    flat: bool = False
    given_time: Time | None = None  # as the user put it: without an offset, it is local to its stop
    language: str = "en"  # of steps
    units: str = "metric"

    @property
    def query(self) -> Query:
        """What the first search is given."""
        return Query(self.by, self.avoided, self.depart, self.beta, self.gamma, flat=self.flat)

    def between(self, start: tzinfo, end: tzinfo) -> "Wishes":
        """For stops in these zones. Searches run on the clock of the start."""
        depart = self.depart and local_time(self.given_time or self.depart, start)
        arrive = self.arrive and local_time(self.given_time or self.arrive, end).astimezone(start)
        return self._replace(depart=depart, arrive=arrive, given_time=None)

    @property
    def due(self) -> Due | None:
        return None if self.arrive is None else Due(self.arrive, self.confidence)


def make_wishes(
    index: Index,
    *,
    by: str = "fastest",
    avoid: Iterable[str] | None = None,
    depart: Time | None = None,
    arrive: Time | None = None,
    beta: float = 0,
    gamma: float = 0,
    confidence: float | None = None,
    flat: bool = False,
    language: str = "en",
    units: str = "metric",
) -> Wishes:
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
    wording = "en", "metric"
    if (language, units) != wording:
        from mapdisc.guidance.phrases import checked_language, checked_units

        wording = checked_language(language), checked_units(units)
    when = None if depart is None else local_time(depart, index.zone)
    due = None if arrive is None else local_time(arrive, index.zone)
    avoided = 0 if avoid is None else avoided_flags(avoid)
    is_old = "calendar_until" not in index.volume.metadata  # it came with the next two flags
    if avoided and is_old and avoided & (Flag.UNPAVED | Flag.FORD):
        raise InputError(f"{index.volume.path} has no data for avoiding unpaved roads or fords; compile it again")
    chance = None if confidence is None else _probability(confidence)
    return Wishes(by, avoided, when, due, beta, gamma, chance, bool(flat), depart or arrive, *wording)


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
