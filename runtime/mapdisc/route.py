"""A planned route, as users see it."""

from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING

from mapdisc.engine.plan import Plan, Stats, Waypoint
from mapdisc.roads.model import Point

if TYPE_CHECKING:
    from mapdisc.guidance.steps import Steps


class Route:
    """Durations are seconds and distances metres. It stays usable after its disc is closed."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    @property
    def cost(self) -> float:
        """What was minimised: metres for the shortest route, and otherwise seconds."""
        return self._plan.journey.cost

    @property
    def duration(self) -> float:
        return self._plan.journey.duration

    @property
    def distance(self) -> float:
        return self._plan.distance

    @property
    def stops(self) -> list[Waypoint]:
        """For each point given, where it was put on the road and how far away that is."""
        return self._plan.stops

    @property
    def coordinates(self) -> Sequence[Point]:
        """The full geometry as (lat, lon), with at least two points."""
        return self._plan.coordinates

    @property
    def steps(self) -> "Steps":
        """The manoeuvres, as a sequence of Step. Each is worked out when it is first asked for."""
        return self._plan.steps

    @property
    def ways(self) -> list[int | str]:
        """The ids of the ways or links, in the order of driving. Raises InputError unless compiled with `--ids`."""
        return self._plan.ways

    @property
    def departure(self) -> datetime | None:
        """In the time zone of the start; None for a route that was planned without a time."""
        return self._plan.departure

    @property
    def arrival(self) -> datetime | None:
        """When the car is expected at the end, in the time zone there."""
        return self._plan.arrival

    @property
    def confidence(self) -> float | None:
        """The probability that `latest_arrival` stands for."""
        return self._plan.confidence

    @property
    def latest_arrival(self) -> datetime | None:
        """The time by which the car arrives with the probability `confidence`, given that jams span many edges."""
        return self._plan.latest_arrival

    @property
    def knows_traffic(self) -> bool:
        """Whether it has a time and most of it has speed profiles. If not, do not rely on `latest_arrival`."""
        return self._plan.knows_traffic

    @property
    def stddev(self) -> float | None:
        """The deviation of the duration with edges taken as independent, which is what beta weighs."""
        return None if self.departure is None else self._plan.journey.sigma

    @property
    def notices(self) -> list[str]:
        """What the driver should know: a toll that could not be avoided, a wait, a point that was moved."""
        return self._plan.notices

    @property
    def stats(self) -> Stats:
        return self._plan.stats

    def __repr__(self) -> str:
        return f"<Route by {self._plan.journey.query.by}, cost {self.cost:.1f}>"
