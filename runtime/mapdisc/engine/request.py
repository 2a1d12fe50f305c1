"""One piece of work on an open map, with its own account of reads and memory."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Self

from mapdisc.engine.plan import Plan
from mapdisc.engine.wishes import Wishes
from mapdisc.planning.arrival import plan_query
from mapdisc.planning.given import Where
from mapdisc.planning.journey import Journey
from mapdisc.planning.matrix import Matrix, MatrixSearch
from mapdisc.planning.planner import Planner
from mapdisc.planning.stops import Stop, stops_at
from mapdisc.search.query import Query
from mapdisc.storage.media import Medium

if TYPE_CHECKING:
    from mapdisc.engine.resolver import Resolver
    from mapdisc.incidents.board import Board
    from mapdisc.incidents.reading import Incidents


class Request:
    """Made by `OpenMap.request`. Within `with`, it has the map to itself."""

    def __init__(
        self, planner: Planner, medium: Medium, board: Callable[[], "Board"], checkpoint: Callable[[], None]
    ) -> None:
        self.planner, self.volume, self.account, self.checkpoint = planner, planner.volume, planner.account, checkpoint
        self._medium, self._board = medium, board

    def __enter__(self) -> Self:
        self.account.__enter__()
        return self

    def __exit__(self, *error: object) -> None:
        self.account.__exit__(*error)

    def stops(self, points: Sequence[Where]) -> list[Stop]:
        """A user's points, texts and places, checked and put on the road."""
        pairs = [point for point in points if isinstance(point, tuple | list)]
        return stops_at(self.planner, pairs) if len(pairs) == len(points) else self.resolver.stops(points)

    @property
    def resolver(self) -> "Resolver":
        from mapdisc.engine.resolver import Resolver

        return Resolver(self.planner)

    def plan(self, wishes: Wishes, stops: list[Stop], incidents: "Incidents | None" = None) -> Plan:
        wishes, traffic = self.in_zones(wishes, stops, stops), self.traffic(incidents)
        journey = plan_query(self.planner, wishes.query, wishes.due, stops, traffic.complete)
        return self.adopt(wishes, journey, traffic.remarks)

    def plan_alone(self, wishes: Wishes, stops: list[Stop], incidents: "Incidents | None") -> Plan:
        """A plan that no further search starts from. It is quicker under a feed, of which it needs only a part."""
        if incidents is None or wishes.due or wishes.beta:
            return self.plan(wishes, stops, incidents)
        from mapdisc.incidents.on_the_way import plan_past

        wishes, board = self.in_zones(wishes, stops, stops), self._board()
        return self.adopt(wishes, *plan_past(board, self.planner, wishes.query, stops, board.read(incidents)))

    def adopt(self, wishes: Wishes, journey: Journey, remarks: Sequence[str] = ()) -> Plan:
        """The plan of a journey that was found by other means."""
        return Plan(wishes, journey, remarks, self._medium)

    def alternatives(self, best: Plan, count: int) -> list[Plan]:
        """Up to `count` plans by cost, the optimum first."""
        from mapdisc.planning.alternatives import checked_count, find_alternatives

        journeys = find_alternatives(best.journey, checked_count(count), best.wishes.due)
        return [self.adopt(best.wishes, journey, best.remarks) for journey in journeys]

    def table(
        self,
        wishes: Wishes,
        starts: Sequence[Stop],
        ends: Sequence[Stop],
        incidents: "Incidents | None" = None,
        *,
        has_distances: bool = True,
        barred: int = 0,
    ) -> Matrix:
        """`barred` are flags among the avoided ones: a route that cannot do without them counts as none."""
        wishes, complete = self.in_zones(wishes, starts, ends), self.traffic(incidents).complete
        search = MatrixSearch(self.planner, wishes.query, wishes.due, complete, has_distances, barred, self.checkpoint)
        return search.between(starts, ends)

    def in_zones(self, wishes: Wishes, starts: Sequence[Stop], ends: Sequence[Stop]) -> Wishes:
        if not (self.volume.has("zones") and (wishes.depart or wishes.arrive) and starts and ends):
            return wishes
        return wishes.between(*(self.planner.zone_at(stop.spots[0].point) for stop in (starts[0], ends[-1])))

    def traffic(self, incidents: "Incidents | None") -> "Traffic":
        return Traffic(self, None if incidents is None else self._board(), incidents)


class Traffic:
    """Completes queries with the incidents in force at their departure, and keeps what there is to say of them."""

    def __init__(self, request: Request, board: "Board | None", incidents: "Incidents | None") -> None:
        self._request, self._board = request, board
        self._incidents = [] if board is None or incidents is None else board.read(incidents)
        self.remarks: tuple[str, ...] = ()

    def complete(self, query: Query) -> Query:
        """It is called before each search for a departure, which makes it the place to stop."""
        self._request.checkpoint()
        if self._board is None:
            return query
        effects, self.remarks = self._board.in_force(self._request.planner, self._incidents, query.depart)
        return query._replace(effects=effects)
