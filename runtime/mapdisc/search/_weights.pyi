from array import array
from collections.abc import Collection
from enum import IntEnum

from mapdisc.roads.model import Edge
from mapdisc.search._timetable import Timetable
from mapdisc.search.calendar import Calendar
from mapdisc.search.query import Effect

PENALTY_BITS: int  # shift a key right by this for its penalty

class EffectKind(IntEnum):
    CLOSURE = ...
    SPEED = ...
    DELAY = ...
    SURCHARGE = ...

class Resort(IntEnum):
    ACCESS_ONLY = ...
    SOMETIMES_CLOSED = ...
    TIGHT_TURN = ...

class Weights:
    """The cost function of one query. `metric` is the stored one that bounds it from below.

    With a calendar it is time-dependent, and minimises cost + beta * sigma + per_variance * variance.
    """

    metric: int
    is_timed: bool
    by_length: bool
    def __init__(
        self,
        metric: int,
        turn_costs: array[int],
        *,
        avoided: int = 0,
        effects: Collection[Effect] = (),
        calendar: Calendar | None = None,
        timetable: Timetable | None = None,
        beta: float = 0,
        gamma: float = 0,
        per_variance: float = 0,
        ignores_schedules: bool = False,
        entered: Edge | None = None,
        shuns_zones: bool = False,
    ) -> None: ...
