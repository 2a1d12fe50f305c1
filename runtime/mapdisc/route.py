"""A planned route, as users see it."""

from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from mapdisc.guidance.steps import Steps
from mapdisc.planning.journey import Journey
from mapdisc.planning.lateness import DEFAULT_CONFIDENCE, duration_at
from mapdisc.planning.notices import notices_of
from mapdisc.roads.model import Point, joined
from mapdisc.storage.media import Medium


class Stats(NamedTuple):
    """What a query has used so far. A route is read lazily, so these grow as more of it is asked for."""

    evaluated_edges: int  # taken from the queue before unpacking
    reads: int
    bytes_read: int
    io_seconds: float  # what the reads would take on the disc's medium
    peak_memory: int  # bytes of cache, labels and mapped pages


class Route:
    """Durations are seconds and distances metres. It stays usable after its disc is closed."""

    def __init__(self, journey: Journey, medium: Medium) -> None:
        self._journey, self._medium = journey, medium

    @property
    def cost(self) -> float:
        """What was minimised: metres for the shortest route, and otherwise seconds."""
        return self._journey.cost

    @property
    def duration(self) -> float:
        return self._journey.duration

    @property
    def distance(self) -> float:
        return round(sum(path.distance for path in self._journey.paths), 1)

    @cached_property
    def coordinates(self) -> Sequence[Point]:
        """The full geometry as (lat, lon), with at least two points."""
        return joined(path.coordinates() for path in self._journey.paths)

    @cached_property
    def steps(self) -> Steps:
        """The manoeuvres, as a sequence of Step. Each is worked out when it is first asked for."""
        return Steps(self._journey)

    @property
    def departure(self) -> datetime | None:
        """In the map's time zone; None for a route that was planned without a time."""
        return self._journey.query.depart

    @property
    def arrival(self) -> datetime | None:
        """When the car is expected at the end."""
        return self.departure and self._journey.time_after(self.duration)

    @property
    def confidence(self) -> float | None:
        """The probability that `latest_arrival` stands for."""
        return None if self.departure is None else self._journey.query.confidence or DEFAULT_CONFIDENCE

    @cached_property
    def latest_arrival(self) -> datetime | None:
        """The time by which the car arrives with the probability `confidence`, given that jams span many edges."""
        confidence = self.confidence
        return None if confidence is None else self._journey.time_after(duration_at(self._journey, confidence))

    @property
    def stddev(self) -> float | None:
        """The deviation of the duration with edges taken as independent, which is what beta weighs."""
        return None if self.departure is None else self._journey.sigma

    @cached_property
    def notices(self) -> list[str]:
        """What the driver should know: a toll that could not be avoided, a wait, a point that was moved."""
        return notices_of(self._journey)

    @property
    def stats(self) -> Stats:
        used = self._journey.account
        io_seconds = self._medium.seconds(used.reads, used.bytes_read)
        return Stats(used.evaluated_edges, used.reads, used.bytes_read, io_seconds, used.peak_memory)

    def __repr__(self) -> str:
        return f"<Route by {self._journey.query.by}, cost {self.cost:.1f}>"
