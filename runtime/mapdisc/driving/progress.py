"""Where a trip stands, as users see it."""

import warnings
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from mapdisc.driving.itinerary import Itinerary, Place
from mapdisc.guidance.limits import speed_limit
from mapdisc.guidance.step import Step
from mapdisc.roads.model import Point


@dataclass(frozen=True, eq=False)
class Progress:
    """A trip at one moment. Distances are metres and durations seconds.

    Off the route, they are from where the car was last seen on it. Like a Route, it reads only what it is asked for,
    so the first instruction after a wrong turn does not wait for the rest of the route.
    """

    position: Point  # on the road
    distance_driven: float  # along this route and the ones before it
    on_route: bool  # the latest position fits the route
    arrived: bool
    replanned: str | None  # why the route has just been planned again
    blocked: bool  # the car needs another route and there is none, so this is still the old one
    _itinerary: Itinerary = field(repr=False)
    _place: Place = field(repr=False)
    _time: datetime | None = field(repr=False)

    @property
    def step(self) -> Step:
        """The next manoeuvre."""
        return self._itinerary.route.steps[-1] if self.arrived else self._next[0]

    @property
    def step_distance(self) -> float:
        return 0.0 if self.arrived else round(max(self._next[1] - self._place.metres, 0), 1)

    @property
    def _next(self) -> tuple[Step, float]:
        return self._itinerary.step_after(self._place.metres, self._time)

    @property
    def speed_limit(self) -> int | None:
        """The km/h allowed here and now, in this direction. None off the route, and where no limit is known."""
        planner = self._itinerary.journey.planner
        if not planner.volume.metadata.get("guidance"):
            warnings.warn(f"{planner.volume.path} has no speed limits or lanes; compile it again", stacklevel=2)
        return speed_limit(planner, self._place.spot.edge, self._time) if self.on_route else None

    @property
    def distance_left(self) -> float:
        return 0.0 if self.arrived else round(self._itinerary.route.distance - self._place.metres, 1)

    @property
    def duration_left(self) -> float:
        return 0.0 if self.arrived else round(self._itinerary.duration - self._place.seconds, 1)

    @property
    def arrival(self) -> datetime | None:
        """In the time zone of the destination; None until the trip or a position has had a time."""
        now, left = self._time, timedelta(seconds=self.duration_left if self._time else 0)
        return now and (now.astimezone(UTC) + left).astimezone(self._itinerary.journey.zone_at())
