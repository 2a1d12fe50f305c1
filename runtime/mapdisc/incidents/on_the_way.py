"""Plans one route under a feed, and matches only the incidents that the route comes near.

Incidents only raise costs. So the optimum under some of them is the optimum under all, if it meets no other.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import cached_property
from typing import Any

from mapdisc.incidents._chains import REACH_METRES
from mapdisc.incidents._surroundings import Surroundings
from mapdisc.incidents.board import Board
from mapdisc.incidents.incident import Incident, geometry_of
from mapdisc.planning.journey import Journey, followed, plan_journey
from mapdisc.planning.planner import Planner
from mapdisc.planning.stops import Stop
from mapdisc.roads._edges import line_of
from mapdisc.roads.model import Coordinates
from mapdisc.search.query import Query

_MOST_ROUNDS = 8  # after so many plans the feed is dense, and all of it is matched
_MOST_OPENED = 64  # leaves with effects that a search opens at once, before they have proved dearer


class Remarks(Sequence[str]):
    """What there is to say of a feed. That takes matching all of it, and so waits until it is asked for."""

    def __init__(self, board: Board, planner: Planner, incidents: list[Incident], depart: datetime | None) -> None:
        self._board, self._planner, self._incidents, self._depart = board, planner, incidents, depart
        has_times = any(incident.start or incident.end for incident in incidents)
        self.now = datetime.now(planner.index.zone) if has_times else None

    @cached_property
    def _sentences(self) -> tuple[str, ...]:
        with self._planner.account:
            return self._board.in_force(self._planner, self._incidents, self._depart, self.now)[1]

    def __len__(self) -> int:
        return len(self._sentences)

    def __getitem__(self, index: Any) -> Any:
        return self._sentences[index]


def plan_past(
    board: Board, planner: Planner, query: Query, stops: list[Stop], incidents: list[Incident]
) -> tuple[Journey, Remarks]:
    """The journey's query holds only the effects near it, so it serves no further search."""
    remarks, shapes = Remarks(board, planner, incidents, query.depart), [geometry_of(each) for each in incidents]
    _, west, _, east = planner.volume.bounds
    surroundings = Surroundings(shapes, (west + east) / 2, REACH_METRES)

    def under(chosen: Sequence[int]) -> Query:
        effects = board.in_force(planner, incidents, query.depart, remarks.now, only=chosen)[0] if chosen else ()
        return query._replace(effects=query.effects + effects)

    query = under([index for index, shape in enumerate(shapes) if shape.areas])
    journey = plan_journey(planner, query, stops)
    for rounds in range(_MOST_ROUNDS + 1):
        met = [index for line in _lines(journey) for index in surroundings.newly_met(line.units)]
        query = under([index for index in met if not shapes[index].areas])
        if query.effects == journey.query.effects:
            break
        retimed = followed(journey, query, journey.paths)
        if retimed.rank == journey.rank:
            return retimed, remarks
        if rounds == _MOST_ROUNDS:
            query = query._replace(effects=board.in_force(planner, incidents, query.depart, remarks.now)[0])
        leaves = {effect.edge.address for effect in query.effects}
        planner.dear_cells = leaves if len(leaves) <= _MOST_OPENED else set()
        journey = plan_journey(planner, query, stops)
        planner.dear_cells = set()
    return journey, remarks


def _lines(journey: Journey) -> Iterator[Coordinates]:
    """With the whole of each stop's road, since an incident at one place on a road may slow all of it."""
    for path in journey.paths:
        yield path.coordinates()
    for stop in journey.stops:
        yield from (line_of(journey.account, spot.edge) for spot in stop.spots)
