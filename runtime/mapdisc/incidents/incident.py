"""One report of a closure, slow traffic or a delay."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from mapdisc.incidents.shapes import Shape, shape_of
from mapdisc.planning.times import Time
from mapdisc.roads.model import Point
from mapdisc_formats.errors import InputError

LONGEST_DELAY = 7 * 86_400
SLOWEST_KMH = 0.1


class Terms(NamedTuple):
    """To whom a feed closes a road that it leaves open to others."""

    limits: tuple[tuple[str, float], ...] = ()  # dimensions of a vehicle, each with its most in metres or tonnes
    bars_lorries: bool = False
    is_local: bool = False  # only for traffic that starts or ends there


@dataclass(frozen=True, init=False)
class Incident:
    """A closure, slow traffic or a delay. Incidents that say the same are equal, whatever their names."""

    closed: bool
    kmh: float | None
    delay: float | None
    start: Time | None
    end: Time | None
    name: str = field(compare=False)
    _shape: Shape = field(repr=False)
    _terms: Terms = field(default=Terms(), repr=False)

    def __init__(
        self,
        where: Point | Sequence[Point] | Mapping[str, Any] | Shape,
        *,
        closed: bool = False,
        kmh: float | None = None,
        delay: float | None = None,
        start: Time | None = None,
        end: Time | None = None,
        name: str = "",
    ) -> None:
        """`where` is a (lat, lon), a sequence of them in the affected direction, or a GeoJSON geometry.

        `delay` is in seconds. `start` and `end` without an offset are the map's local time. `name` is for notices.
        """
        if closed not in (True, False):
            raise InputError(f"closed must be true or false, not {closed!r}")
        if not closed and kmh is None and delay is None:
            raise InputError("an incident needs one of closed, kmh or delay")
        if start is not None or end is not None:
            from mapdisc.incidents.times import check_window

            if not all(isinstance(time, datetime | str | None) for time in (start, end)):
                raise InputError("start and end are times such as 2026-01-31T07:30")
            check_window(start, end)
        kmh, delay = _amount("kmh", kmh, 1000), _amount("delay", delay, LONGEST_DELAY)
        closed = bool(closed) or (kmh is not None and kmh < SLOWEST_KMH)
        said = {"closed": closed, "kmh": kmh, "delay": delay, "start": start, "end": end, "_shape": shape_of(where)}
        vars(self).update(said, name=str(name), _hash=hash(tuple(said.values())))

    def __hash__(self) -> int:
        known: int = vars(self)["_hash"]
        return known

    def __reduce__(self) -> tuple[Any, ...]:
        """The stored hash is of no use to another process."""
        from functools import partial

        said = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return partial(Incident, self._shape, **said), (), {"_terms": self._terms}


def _amount(name: str, value: Any, most: float) -> float | None:
    if value is None:
        return None
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not 0 <= number <= most:
        raise InputError(f"{name} must be a number from 0 to {most:,}, not {value!r:.60}")
    return number


def _hidden(incident: Incident) -> tuple[Shape, Terms]:
    return incident._shape, incident._terms  # noqa: SLF001 - public attributes would bind later releases to these types


def geometry_of(incident: Incident) -> Shape:
    return _hidden(incident)[0]


def terms_of(incident: Incident) -> Terms:
    return _hidden(incident)[1]


def with_terms(incident: Incident, terms: Terms) -> Incident:
    return _changed(incident, _terms=terms)


def renamed(incident: Incident, name: str) -> Incident:
    return _changed(incident, name=name)


def _changed(incident: Incident, **changes: Any) -> Incident:
    """Only for what is no part of the hash."""
    other = object.__new__(Incident)
    vars(other).update(vars(incident), **changes)
    return other
