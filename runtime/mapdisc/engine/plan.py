"""What is reported of a request: a journey, with the wishes that it answers and what to tell the driver."""

from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from mapdisc.engine.notices import about_route, about_texts
from mapdisc.engine.wishes import Wishes
from mapdisc.planning.journey import Journey
from mapdisc.planning.lateness import DEFAULT_CONFIDENCE, duration_at, knows_traffic
from mapdisc.roads.model import Coordinates, Point, joined
from mapdisc.storage.media import Medium

if TYPE_CHECKING:
    from mapdisc.guidance.steps import Steps
    from mapdisc.planning.place import Place


class Stats(NamedTuple):
    """What a query has used so far. A route is read lazily, so these grow as more of it is asked for."""

    evaluated_edges: int  # taken from the queue before unpacking
    reads: int
    bytes_read: int
    io_seconds: float  # what the reads would take on the disc's medium
    peak_memory: int  # bytes of cache, labels and mapped pages


class Waypoint(NamedTuple):
    """Where a point was put on the road."""

    point: Point
    distance: float  # metres from the point that was given
    given: Point
    place: "Place | None" = None  # what a text was taken for, or the Place that was given


class Plan:
    """Its figures are those of `Route`, and each is worked out when it is first asked for."""

    def __init__(self, wishes: Wishes, journey: Journey, remarks: Sequence[str], medium: Medium) -> None:
        self.wishes, self.journey = wishes, journey
        self.remarks = remarks  # about the request's incidents
        self._medium = medium

    @property
    def distance(self) -> float:
        return round(sum(path.distance for path in self.journey.paths), 1)

    @property
    def stops(self) -> list[Waypoint]:
        return [
            Waypoint(stop.spots[0].point, round(stop.gap, 1), stop.point, stop.place) for stop in self.journey.stops
        ]

    @cached_property
    def coordinates(self) -> Coordinates:
        return joined(path.coordinates() for path in self.journey.paths)

    @cached_property
    def steps(self) -> "Steps":
        from mapdisc.guidance.steps import Steps

        return Steps(self.journey, self.wishes.language, self.wishes.units)

    @cached_property
    def ways(self) -> list[int | str]:
        from mapdisc.roads.ids import SourceIds

        ids = SourceIds(self.journey.planner.volume, self.journey.account)
        return ids.ways(piece for path in self.journey.paths for piece in path.pieces())

    @property
    def departure(self) -> datetime | None:
        return self.journey.query.depart

    @property
    def arrival(self) -> datetime | None:
        return self.departure and self.journey.time_after(self.journey.duration)

    @property
    def confidence(self) -> float | None:
        return None if self.departure is None else self.wishes.confidence or DEFAULT_CONFIDENCE

    @cached_property
    def latest_arrival(self) -> datetime | None:
        confidence = self.confidence
        return None if confidence is None else self.journey.time_after(duration_at(self.journey, confidence))

    @cached_property
    def knows_traffic(self) -> bool:
        return knows_traffic(self.journey)

    @cached_property
    def notices(self) -> list[str]:
        return self.notices_with(self.remarks)

    def notices_with(self, remarks: Sequence[str]) -> list[str]:
        """With other remarks about incidents than those at its planning."""
        return [*about_texts(self.journey.stops), *remarks, *self._about_route]

    @cached_property
    def _about_route(self) -> list[str]:
        return about_route(self.wishes, self.journey)

    @property
    def stats(self) -> Stats:
        used = self.journey.account
        io_seconds = self._medium.seconds(used.reads, used.bytes_read)
        return Stats(used.evaluated_edges, used.reads, used.bytes_read, io_seconds, used.peak_memory)
