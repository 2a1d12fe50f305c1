"""Where a trip stands, as users see it."""

from datetime import datetime
from typing import NamedTuple

from mapdisc.guidance.step import Step
from mapdisc.roads.model import Point


class Progress(NamedTuple):
    """Distances are metres and durations seconds. Off the route, they are from where the car was last seen on it."""

    position: Point  # on the road
    step: Step  # the next manoeuvre
    step_distance: float
    distance_driven: float  # along this route and the ones before it
    distance_left: float
    duration_left: float
    arrival: datetime | None  # once the trip or a position has had a time
    on_route: bool  # the latest position fits the route
    arrived: bool
    replanned: str | None  # why the route has just been planned again
    blocked: bool  # the car needs another route and there is none, so this is still the old one
