"""Keeps the car's place on its route, and tells a wrong turn from the noise of its positions.

A position fits the route if the route passes it, in its heading, within a tolerance that grows with the noise seen so
far. One that does not fit proves little. A wrong turn takes several in a row, unless they are beyond any doubt.
"""

import math
from collections import deque
from itertools import pairwise
from typing import NamedTuple

from mapdisc.driving.itinerary import Itinerary, Place
from mapdisc.planning.planner import Planner
from mapdisc.planning.snapping import metres_between, spots_near
from mapdisc.roads.model import Point, Spot
from mapdisc.roads.places import angle_between, bearing_to, twins_of
from mapdisc.search.query import Anchor, Query
from mapdisc_formats.disc.roads import Flag

_LEAST_TOLERANCE, _MOST_TOLERANCE = 30.0, 80.0  # metres
_DEVIATIONS = 4.0  # of the noise, in the tolerance
_FIRST_NOISE, _NOISE_MEMORY = 10.0, 20  # metres, and positions
_SPREAD_DEGREES, _STEADY_DEGREES = 60.0, 30.0
_LEAST_STRIDE = 1.5  # metres between the positions of a car that drives
_METRES_PER_DEGREE_ASKEW = 0.3
_TOP_SPEED = 70.0  # metres a second
_STRAYS = 3  # in a row, for a wrong turn
_SPARSE_SECONDS = 5.0
_AT_STOP_METRES = 25.0
_HASTE = 1.5  # how much farther than it seems, or faster than planned, a car may have driven unseen


class Fix(NamedTuple):
    """One reported position."""

    point: Point
    heading: float | None
    time: float | None  # POSIX


class Tracker:
    def __init__(self, itinerary: Itinerary) -> None:
        self._variance = _FIRST_NOISE**2
        self._seen: deque[Fix] = deque(maxlen=30)
        self.follow(itinerary)

    def follow(self, itinerary: Itinerary) -> None:
        """Put the car at the start of a new route."""
        self.itinerary, self.place = itinerary, itinerary.start
        self._recent = deque([0.0], maxlen=_STRAYS)  # its latest distances along; a stray one may be too far on
        self._passed = 0.0  # the distance that it has surely come
        self._fitted = self._seen[-1].time if self._seen else None
        self._strays = self._stops_reached = 0

    @property
    def is_on_route(self) -> bool:
        return not self._strays

    @property
    def _tolerance(self) -> float:
        return min(max(_DEVIATIONS * math.sqrt(self._variance), _LEAST_TOLERANCE), _MOST_TOLERANCE)

    def see(self, planner: Planner, fix: Fix) -> list[Spot]:
        """Take a position. If the car has left the route for another road, return where it is on that."""
        self._seen.append(fix)
        if len(self.itinerary.journey.paths) > 1:
            self._note_visit()
        place = self._place_of(planner, fix, self._tolerance)
        if place is None:
            self._strays += 1
            return self._elsewhere(planner, fix)
        self._variance += (place.spot.distance**2 - self._variance) / _NOISE_MEMORY
        self._recent.append(place.metres)
        self._fitted, self._strays = fix.time, 0
        if not 0 < self.place.metres - place.metres < self._tolerance:
            self.place = place
        self.place = self.itinerary.waited(self.place, fix.time)
        self._passed = max(self._passed, min(self._recent))
        return []

    def _near(self, planner: Planner, point: Point, heading: float | None, radius: float) -> list[Spot]:
        aim = {} if heading is None else {"heading": heading, "spread": _SPREAD_DEGREES}
        return spots_near(planner.volume, planner.account, point, radius=radius, slack=radius, **aim)

    def _place_of(self, planner: Planner, fix: Fix, radius: float) -> Place | None:
        """Of the places that the car can have reached, the nearest; where the route passes twice, the likelier."""
        here, moved = self.place.metres, metres_between(self.place.spot.point, fix.point)
        elapsed = 0 if fix.time is None or self._fitted is None else fix.time - self._fitted
        since, until = self._passed - 1.5 * radius, here + max(3 * moved, _TOP_SPEED * elapsed) + 2 * radius

        def misfit(place: Place) -> float:
            askew = 0 if fix.heading is None else angle_between(place.spot.bearing, fix.heading)
            jump = max(here + moved - place.metres, place.metres - here - 2 * moved, 0)
            return place.spot.distance + _METRES_PER_DEGREE_ASKEW * askew + min(0.2 * jump, radius / 3)

        places = self.itinerary.places_at(self._near(planner, fix.point, fix.heading, radius), since, until)
        fitting = (place for place in places if place.spot.distance <= radius and not self._skips_stop(fix, place))
        return min(fitting, key=misfit, default=None)

    def _note_visit(self) -> None:
        """The car may have been at its next stop if going by that is no farther than it drives between positions."""
        leg, points = self.itinerary.rows[self.place.row].leg, [seen.point for seen in self._seen][-_STRAYS - 2 :]
        stop, strides = self.itinerary.journey.stops[leg + 1].spots[0].point, [*map(metres_between, points, points[1:])]
        by_stop = metres_between(points[-2:][0], stop) + metres_between(stop, points[-1])
        if by_stop <= sum(strides) / max(len(strides), 1) + 2 * _AT_STOP_METRES:
            self._stops_reached = leg + 1

    def _skips_stop(self, fix: Fix, place: Place) -> bool:
        """Whether a place lies beyond a via point at which the car cannot have been.

        A driver who leaves out a stop mostly does so by the roads that the route itself takes afterwards.
        """
        rows = self.itinerary.rows
        if rows[place.row].leg <= max(rows[self.place.row].leg, self._stops_reached):
            return False
        elapsed = None if fix.time is None or self._fitted is None else fix.time - self._fitted
        is_sparse = elapsed is None or elapsed >= _SPARSE_SECONDS
        if (self._strays and is_sparse) or place.spot.distance > 2 * _AT_STOP_METRES:
            return True
        last = self._seen[-self._strays - 2].point if len(self._seen) > self._strays + 1 else self.place.spot.point
        if place.metres - self.place.metres <= _HASTE * metres_between(last, fix.point) + _AT_STOP_METRES:
            return False
        return elapsed is None or place.seconds - self.place.seconds > _HASTE * elapsed

    def _elsewhere(self, planner: Planner, fix: Fix) -> list[Spot]:
        tolerance = self._tolerance
        course = self._course(fix, tolerance)
        heading = course if fix.heading is None else fix.heading
        spots = [spot for spot in self._near(planner, fix.point, heading, tolerance) if not spot.flags & Flag.COPY]
        if not spots:
            return []
        best = spots[0]
        if heading is not None:
            best = min(spots, key=lambda s: s.distance + _METRES_PER_DEGREE_ASKEW * angle_between(s.bearing, heading))
        if not self._is_wrong_turn(planner, fix, best, course):
            return []
        if heading is None:
            return [spot for spot in spots if spot.distance < best.distance + 0.01]
        return [self._as_driven(planner, self._likeliest(planner, best, spots))]

    def _likeliest(self, planner: Planner, best: Spot, spots: list[Spot]) -> Spot:
        """Where another road is about as near as the best, the matcher tells which one the latest positions lead to."""
        rivals = [spot for spot in spots if spot.distance < best.distance + math.sqrt(self._variance)]
        if len(rivals) < 2:
            return best
        from mapdisc.matching.legs import last_edge

        edge = last_edge(planner, [(seen.point, seen.time) for seen in self._seen])
        return next((spot for spot in spots if spot.edge == edge), best)

    def _course(self, fix: Fix, least: float) -> float | None:
        """The direction from the latest position that is too far off to be the same place."""
        earlier = (seen.point for seen in reversed(self._seen))
        for point in (*earlier, self.place.spot.point):
            if metres_between(point, fix.point) >= least:
                return bearing_to(point, fix.point)
        return None

    def _is_wrong_turn(self, planner: Planner, fix: Fix, spot: Spot, course: float | None) -> bool:
        tolerance, anyhow = self._tolerance, fix._replace(heading=None)
        if self._strays >= _STRAYS:
            # A standing car's heading means nothing, so one that is still beside the route must have moved off.
            first = self._seen[-min(self._strays, len(self._seen))]
            has_moved = metres_between(first.point, fix.point) >= tolerance and course is not None
            if (has_moved and angle_between(course or 0, spot.bearing) < 90) or self._is_driving_along(spot):
                return True
            return self._place_of(planner, anyhow, tolerance) is None and self._strays >= 2 * _STRAYS
        if spot.distance > tolerance / 3 or self._place_of(planner, anyhow, 2 * tolerance):
            return False
        # Right on another road and far from the route: enough if positions are too rare to wait for more.
        before = self._seen[-2].time if len(self._seen) > 1 else None
        if fix.time is None or before is None:
            return self._strays + (fix.heading is not None) >= 2
        return fix.time - before >= _SPARSE_SECONDS and self._strays + (fix.heading is not None) >= 2

    def _is_driving_along(self, spot: Spot) -> bool:
        """Whether the latest positions and all their headings lead along the road of a spot, right on it.

        The car may be slow, and at first still turning into it. One that stands drifts, but not so steadily.
        """
        latest = list(self._seen)[-_STRAYS:]
        if spot.distance > self._tolerance / 3 or latest[-1].heading is None:
            return False
        for before, after in pairwise(latest):
            if before.heading is None or after.heading is None:
                return False
            course = bearing_to(before.point, after.point)
            is_steady = max(angle_between(course, each) for each in (before.heading, after.heading)) < _STEADY_DEGREES
            if not is_steady or metres_between(before.point, after.point) < _LEAST_STRIDE:
                return False
        return angle_between(latest[-1].heading, spot.bearing) < _STEADY_DEGREES

    def _as_driven(self, planner: Planner, spot: Spot) -> Spot:
        """Inside a ban over several edges, the copy that the way from the route leads onto."""
        twins = twins_of(planner.account, spot.edge)
        if len(twins) == 1:
            return spot
        itinerary = self.itinerary
        row = max(self.place.row - _STRAYS, 0)  # positions just past the wrong turn may still have fitted the route
        starts = [Anchor(itinerary.rows[row].piece.edge, itinerary.rows[row].piece.start)]
        ends = [Anchor(twin, spot.fraction) for twin in twins]
        path = planner.plan(Query("shortest", ignores_schedules=True), starts, ends)
        return spot._replace(edge=path.pieces()[-1].edge) if path else spot
