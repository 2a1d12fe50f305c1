"""The values that go into a search and come out of it."""

import math
from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple, TypeVar

from mapdisc.roads.model import Edge
from mapdisc_formats.disc._layout import Metric
from mapdisc_formats.disc.roads import Flag
from mapdisc_formats.errors import InputError

T = TypeVar("T")

CRITERIA = {
    "fastest": Metric.OPEN_FASTEST,
    "shortest": Metric.OPEN_SHORTEST,
    "more-motorways": Metric.MORE_MOTORWAYS,
    "fewer-motorways": Metric.FEWER_MOTORWAYS,
}
AVOIDABLE = {"toll": Flag.TOLL, "ferry": Flag.FERRY, "tunnel": Flag.TUNNEL, "motorway": Flag.MOTORWAY}
AVOIDABLE |= {"unpaved": Flag.UNPAVED, "ford": Flag.FORD}


class Anchor(NamedTuple):
    """A place where a path may start or end."""

    edge: Edge
    fraction: float


class Effect(NamedTuple):
    """A change to part of an edge for one query. It never makes anything cheaper."""

    edge: Edge
    kind: int  # an EffectKind
    # km/h for SPEED, seconds for DELAY; for SURCHARGE a factor from 1 up on the cost alone, or infinity for access only
    amount: float = 0
    start: float = 0  # fractions of the edge; equal for a point
    end: float = 1
    since: float = -math.inf  # POSIX times; not read without a departure
    until: float = math.inf


class Piece(NamedTuple):
    """An edge of a path. The first and last may be parts of an edge, even empty ones."""

    edge: Edge
    previous: int | None  # the number, in the same leaf, of the edge before it
    start: float
    end: float
    distance: float = 0  # of the path up to this piece's end
    duration: float = 0  # likewise
    wait: float = 0  # before entering it
    sigma: float = 0
    flags: int = 0


class Query(NamedTuple):
    """What one search is given: what its path is to be optimal for."""

    by: str = "fastest"
    avoided: int = 0
    depart: datetime | None = None  # aware, in the map's zone
    beta: float = 0
    gamma: float = 0
    per_variance: float = 0  # cost per unit of variance, both in tenths of a second
    effects: tuple[Effect, ...] = ()
    flat: bool = False
    ignores_schedules: bool = False  # without a time: what is closed at some hours counts as open
    entered: Edge | None = None  # a car is on it already, and may drive on to its end at any hour

    def all_open(self) -> "Query":
        """The query without a time, and without whatever holds only at some times."""
        lasting = tuple(effect for effect in self.effects if (effect.since, effect.until) == (-math.inf, math.inf))
        return self._replace(depart=None, beta=0, gamma=0, effects=lasting, ignores_schedules=True)


def listed(items: Iterable[T], name: str, kind: str) -> list[T]:
    """A user's argument that should hold several things."""
    try:
        if isinstance(items, str):  # it would be taken letter by letter
            raise TypeError
        each = iter(items)
    except TypeError:
        raise InputError(f"{name} is a list of {kind}, not {items!r:.60}") from None
    return list(each)


def avoided_flags(names: Iterable[str] | str) -> int:
    flags = 0
    for name in names.split(",") if isinstance(names, str) else listed(names, "avoid", "names"):
        key = str(name).strip().lower()
        if key and key not in AVOIDABLE:
            raise InputError(f"cannot avoid {name!r}; choose from {', '.join(AVOIDABLE)}")
        flags |= AVOIDABLE.get(key, 0)
    return int(flags)
