"""The points of a journey, each with its place on the road."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from mapdisc.planning.addresses import snap_address
from mapdisc.planning.planner import Planner
from mapdisc.planning.snapping import checked_point, metres_between, reconnected
from mapdisc.roads.model import Point, Spot

if TYPE_CHECKING:
    from mapdisc.planning.place import Place

FAR_METRES = 100.0  # between a point and its road, from which on a person would mind


class Stop(NamedTuple):
    point: Point  # as it was given
    spots: list[Spot]  # one place, on each edge that passes it
    is_moved: bool = False  # from a cut-off road
    spare: list[Spot] | None = None  # where it may be moved to, if not simply to the nearest connected road
    heading: float | None = None  # of a car that may have to turn on the spot
    is_passed: bool = False  # a via point at which the car may not turn round
    all_spots: list[Spot] | None = None  # if `spots` has only the edge on which one journey drives through
    place: "Place | None" = None  # that the point is of
    text: str = ""  # that was taken for the place

    @property
    def gap(self) -> float:
        """The metres from the point to its place on the road."""
        return metres_between(self.point, self.spots[0].point)

    @property
    def is_far(self) -> bool:
        return self.gap >= FAR_METRES

    @property
    def freed(self) -> "Stop":
        """The stop as it was before a journey chose its way through."""
        return self if self.all_spots is None else self._replace(spots=self.all_spots, all_spots=None)


def stops_at(planner: Planner, points: Sequence[Point]) -> list[Stop]:
    checked = [checked_point(point) for point in points]
    return [Stop(point, snap_address(planner.volume, planner.account, point)) for point in checked]


def moved_stop(planner: Planner, stop: Stop) -> Stop:
    """The same stop, unless it is on a cut-off road and can be moved."""
    spots = stop.spare or reconnected(planner.volume, planner.account, stop.point, stop.spots)
    return stop if spots is stop.spots else stop._replace(spots=spots, is_moved=True)
