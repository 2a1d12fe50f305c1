"""A trip with what a head unit needs beyond `Trip`: the way ahead of the car, other ways, and a new disc."""

import itertools
import math
from dataclasses import replace
from datetime import datetime

from mapdisc.driving.detour import closures_of
from mapdisc.driving.itinerary import Itinerary
from mapdisc.driving.onward import any_journey_from, car_at
from mapdisc.driving.progress import Progress
from mapdisc.driving.trip import Trip
from mapdisc.engine.open_map import OpenMap
from mapdisc.engine.plan import Plan
from mapdisc.engine.request import Request
from mapdisc.planning.stops import Stop
from mapdisc.roads.model import Point
from mapdisc_formats.disc.roads import Flag
from mapdisc_formats.errors import NoRoute

# A fix is often lost a little before a tunnel, and found again some way after it.
_BEFORE_TUNNEL_METRES, _AFTER_TUNNEL_METRES = 150.0, 200.0
_MANOEUVRE_METRES = 100.0
_SAME_STOP_METRES = 500.0  # by which a new disc may put a stop farther from its road; beyond that it lacks the place


class GuidedTrip(Trip):
    _chosen: Plan | None = None  # by the driver, in place of the optimum

    @property
    def itinerary(self) -> Itinerary:
        return self._tracker.itinerary

    @property
    def metres(self) -> float:
        """How far along the current route the car was last seen."""
        return self._tracker.place.metres

    @property
    def heading(self) -> float:
        return self._tracker.place.spot.bearing

    @property
    def is_turning(self) -> bool:
        """Whether what lies ahead depends on the way that the car came: in a ban, a roundabout or a wide crossing."""
        passed = itertools.accumulate(step.distance for step in self.route.steps)
        latest = max(itertools.takewhile(lambda metres: metres <= self.metres, passed), default=-math.inf)
        flags = self._tracker.place.spot.flags
        return bool(flags & (Flag.COPY | Flag.ROUNDABOUT)) or self.metres - latest < _MANOEUVRE_METRES

    def estimate(self, metres: float, time: datetime | None) -> tuple[Progress, float]:
        """The progress and heading of a car that is so far along. The trip itself goes only by real positions."""
        with self._map.request():
            place = self.itinerary.place_at(metres)
        driven, now = round(self._driven + place.metres, 1), time and self._map.local_time(time)
        changes = {"distance_driven": driven, "replanned": None, "_place": place, "_time": now}
        return replace(self.progress, position=place.spot.point, **changes), place.spot.bearing  # type: ignore[arg-type]

    def end_of_cover(self) -> float | None:
        """If the car is in a tunnel or about to be, how far along it should have a fix again."""
        place, end, before = self._tracker.place, None, self.metres
        with self._map.request():
            rows = self.itinerary.ahead(place)
        for row in rows:
            if before > (end or place.metres + _BEFORE_TUNNEL_METRES):
                break
            end, before = row.metres + _AFTER_TUNNEL_METRES if row.piece.flags & Flag.TUNNEL else end, row.metres
        return end

    def alternatives(self, count: int) -> list[Plan]:
        """Plans again from where the car is, and gives that route and others."""
        self.change()
        with self._map.request() as request:
            return request.alternatives(self.itinerary.plan, count)

    def take(self, plan: Plan, *, is_optimum: bool) -> Progress:
        """Go on by one of the `alternatives`. The next position puts the car on it."""
        with self._map.request():
            self._adopt(plan, self.itinerary.start)
            self._chosen = None if is_optimum else plan
            return self._report("alternative")

    def move_to(self, open_map: OpenMap, position: Point, heading: float | None) -> Progress:
        """Plan the rest on another disc, from where the car is. If that raises, the trip is as it was."""
        if self._chosen is self.itinerary.plan:
            raise NoRoute("the driver has chosen the present route")
        wishes, now, place = self._wishes_on(open_map), self._now(), self._tracker.place
        with self._map.request() as request:
            closures = closures_of(request.account, self._detour)
        with open_map.request() as request:
            planner, depart = request.planner, self._query.depart and now
            stops = [_stop_again(request, stop) for stop in self._stops_left()]
            car = _stop_again(request, self._parked) if self._parked else car_at(planner, position, heading)
            effects, remarks = open_map.board.in_force(planner, self._incidents, depart, now)
            detour, _ = open_map.board.in_force(planner, closures, None)
            query = wishes.query._replace(depart=depart, effects=effects)
            entered = car.spots[0].edge if len(car.spots) == 1 and not self._parked else None
            journey = any_journey_from(planner, query._replace(entered=entered), car, stops, detour)
            self._adopt(request.adopt(wishes, journey, remarks), place)
            self._map, self._wishes, self._query, self._remarks = open_map, wishes, query, remarks
            self._detour, self._parked, self._chosen = detour, self._parked and car, None
            return self._report("new disc")


def _stop_again(request: Request, old: Stop) -> Stop:
    (stop,) = request.stops([old.place or old.point])
    if stop.gap > old.gap + _SAME_STOP_METRES:
        raise NoRoute("it has no road near {},{}".format(*old.point))
    return stop._replace(text=old.text, is_passed=old.is_passed)
