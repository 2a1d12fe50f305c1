"""A trip: a route that keeps up with the car, the traffic and the driver's wishes."""

import math
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import Any

from mapdisc.driving.detour import Effects, plan_detour
from mapdisc.driving.itinerary import Itinerary, Place
from mapdisc.driving.onward import any_journey_from, facing, journey_from, let_out, turned
from mapdisc.driving.progress import Progress
from mapdisc.driving.tracker import Fix, Tracker
from mapdisc.engine.open_map import OpenMap
from mapdisc.engine.plan import Plan
from mapdisc.engine.request import Request
from mapdisc.engine.wishes import Wishes
from mapdisc.incidents.incident import Incident
from mapdisc.incidents.reading import Incidents
from mapdisc.planning.given import Where
from mapdisc.planning.journey import Journey
from mapdisc.planning.snapping import checked_point, snap
from mapdisc.planning.stops import Stop
from mapdisc.planning.times import Time
from mapdisc.roads.model import Edge, Point
from mapdisc.route import Route
from mapdisc.search.query import AVOIDABLE, Effect, Query, listed
from mapdisc_formats.errors import InputError, NoRoute

ARRIVED_METRES = 20.0
LATE_SECONDS = 300.0  # behind or ahead of the clock, for a trip with a departure time to be planned again
_DRIFT_SECONDS = 5.0  # by which that may change before the closures ahead are looked at again


class Trip:
    """Made by `Disc.trip`. Each method returns the new Progress; one that raises leaves the route as it was."""

    def __init__(self, open_map: OpenMap, points: list[Where], heading: float | None, options: dict[str, Any]) -> None:
        heading, given = _checked_heading(heading), options.pop("incidents", None)
        self._map = open_map
        self._incidents = [] if given is None else list(dict.fromkeys(open_map.board.read(given)))
        wishes = open_map.wishes(**options)
        with open_map.request() as request:
            stops = request.stops(points)
            if heading is not None:  # a moving car may be on any road
                stops[0] = stops[0]._replace(spots=snap(request.volume, request.account, stops[0].point))
            plan = request.plan(wishes, stops, self._incidents or None)
        journey = plan.journey
        self._wishes = wishes._replace(depart=plan.departure, arrive=None, given_time=None)
        self._remarks = plan.remarks
        self._query, self._detour = journey.query, Effects()
        self._tracker = Tracker(Itinerary(plan))
        self._parked: Stop | None = journey.stops[0]  # until the car's direction is known
        self._time, self._seconds_then = journey.query.depart, 0.0  # the latest time, and the plan's seconds at it
        self._driven = 0.0  # on earlier routes
        self._blocked: tuple[str, Edge] | None = None  # why a new route was needed, and where there was none
        self._checked = 0.0, 0.0  # the clocks at which the route was last found open
        self._has_arrived = False
        with request:
            if heading is not None and (car := facing(journey.planner, journey.stops[0], heading)):
                if self._tracker.place.spot.edge not in [spot.edge for spot in car.spots]:
                    self._replan(request, "", car)
                self._parked = None
            self._report(None)

    @property
    def route(self) -> Route:
        """The current route, from where it was last planned."""
        return self._tracker.itinerary.route

    @property
    def progress(self) -> Progress:
        return self._progress

    @property
    def incidents(self) -> list[Incident]:
        return self._incidents[:]

    @property
    def notices(self) -> list[str]:
        """The route's notices, with those about incidents that have come since it was planned."""
        return self._tracker.itinerary.plan.notices_with(self._remarks)

    def update(self, position: Point, heading: float | None = None, time: Time | None = None) -> Progress:
        """Take the car's (lat, lon), with its heading in degrees from north and the time if they are known."""
        now = None if time is None else self._map.local_time(time, checked_point(position))
        fix = Fix(checked_point(position), _checked_heading(heading), now.timestamp() if now else None)
        with self._map.request() as request:
            if self._has_arrived:
                return self._report(None)
            spots = self._tracker.see(request.planner, fix)
            place = self._tracker.place
            if now:
                self._time, self._seconds_then = now, place.seconds
            if spots or place.metres > ARRIVED_METRES or (heading is not None and self._tracker.is_on_route):
                self._parked = None
            has_times = any(incident.start or incident.end for incident in self._incidents)
            reason = self._take_incidents(request, self._incidents) if has_times else None
            reason = "wrong turn" if spots else reason or (self._due(request) if self._tracker.is_on_route else None)
            if reason is None or self._blocked == (reason, (spots[0] if spots else place.spot).edge):
                # With time to spare, read the rest of the route: a re-plan then finds most of its cells in the cache.
                for path in self._tracker.itinerary.journey.paths:
                    path.unpack()
                return self._report(None)
            return self._report(self._replan(request, reason, Stop(fix.point, spots) if spots else None))

    def add_incidents(self, incidents: Incidents) -> Progress:
        """Plans again if one of them makes the rest of the route dearer."""
        return self._set_incidents([*self._incidents, *self._map.board.read(incidents)])

    def lift_incidents(self, incidents: Incidents) -> Progress:
        """Takes them as they were added, or as `incidents` lists them."""
        lifted, known = self._map.board.read(incidents), set(self._incidents)
        if unknown := [number for number, incident in enumerate(lifted, 1) if incident not in known]:
            raise InputError(f"incident {unknown[0]} cannot be lifted: the trip does not have it")
        known.difference_update(lifted)
        return self._set_incidents([incident for incident in self._incidents if incident in known])

    def change(
        self,
        *,
        end: "Where | None" = None,
        via: Iterable[Where] | None = None,
        by: str | None = None,
        avoid: Iterable[str] | None = None,
        beta: float | None = None,
        gamma: float | None = None,
    ) -> Progress:
        """Plan again with another destination, other stops on the way or other preferences; the rest stay."""
        wishes = self._wishes_on(self._map, by=by, avoid=avoid, beta=beta, gamma=gamma)
        query = wishes.query._replace(effects=self._query.effects)
        with self._map.request() as request:
            *between, last = self._stops_left()
            stops = [
                *(between if via is None else request.stops(listed(via, "via", "points"))),
                *([last] if end is None else request.stops([end])),
            ]
            self._plan(request, wishes, query, stops)
            self._wishes, self._query = wishes, query
            return self._report("criterion" if end is None and via is None else "destination")

    def detour(self, metres: float) -> Progress:
        """Go round the next `metres` of the route, which stay closed until the next detour. Raises NoRoute."""
        if isinstance(metres, bool) or not isinstance(metres, int | float) or not 0 < metres < math.inf:
            raise InputError(f"a detour needs a positive number of metres, not {metres!r:.60}")
        with self._map.request() as request:
            planner, place = request.planner, self._tracker.place
            query, car = self._at(place, self._query), Stop(place.spot.point, [place.spot])

            def plan(effects: Effects, may_turn: bool) -> Journey:
                start = turned(planner, self._parked or car) if may_turn else car
                return journey_from(planner, query, start, self._stops_left(), effects)

            journey, self._detour = plan_detour(request.account, self._tracker.itinerary, place, metres, plan)
            self._adopt(request.adopt(self._wishes, journey, self._remarks), place)
            return self._report("detour")

    def _wishes_on(self, open_map: OpenMap, **changes: Any) -> Wishes:
        """The trip's wishes, with the changes that are not None, as checked for a map."""
        kept = ("by", "beta", "gamma", "confidence", "flat", "language", "units")
        options = {name: getattr(self._wishes, name) for name in kept}
        options["avoid"] = [name for name, flag in AVOIDABLE.items() if self._wishes.avoided & flag]
        options |= {name: value for name, value in changes.items() if value is not None}
        return open_map.wishes(depart=self._query.depart, **options)

    def _set_incidents(self, incidents: list[Incident]) -> Progress:
        with self._map.request() as request:
            reason = self._take_incidents(request, list(dict.fromkeys(incidents)))
            if reason is None or self._has_arrived:
                return self._report(None)
            return self._report(self._replan(request, reason))

    def _take_incidents(self, request: Request, incidents: list[Incident]) -> str | None:
        """Put them in force, and tell why that calls for a new route. Dearer roads elsewhere leave it the optimum."""
        old = self._query._replace(depart=self._query.depart and self._now())
        effects, remarks = self._map.board.in_force(request.planner, incidents, old.depart, self._now())
        new = old._replace(effects=effects)
        before, after = set(old.effects), set(new.effects)
        reason = (
            "incident lifted"
            if before - after
            else "incident"
            if self._meets(request, old, new, after - before)
            else None
        )
        self._incidents, self._query, self._remarks = incidents, new, remarks
        return reason

    def _meets(self, request: Request, old: Query, new: Query, added: set[Effect]) -> bool:
        itinerary, place = self._tracker.itinerary, self._tracker.place
        rows = itinerary.ahead(place) if added else []
        if {effect.edge for effect in added}.isdisjoint(row.piece.edge for row in rows):
            return False
        was, now = (itinerary.retimed(request.planner, self._at(place, query), rows) for query in (old, new))
        return now.is_broken or (was.rank, was.duration) != (now.rank, now.duration)

    def _due(self, request: Request) -> str | None:
        """Why a car that is on its route needs a new one."""
        if self._blocked:
            return self._blocked[0]
        itinerary, place, planned, now = self._tracker.itinerary, self._tracker.place, self.route.departure, self._now()
        if not planned or not now:
            return None
        late = now.timestamp() - planned.timestamp() - place.seconds
        reason = "behind the clock" if late > 0 else "ahead of the clock"
        if abs(late) > LATE_SECONDS:
            return reason
        # Gamma's margin up to a closure shrinks as the car gets nearer, even if it is on time.
        clocks = late, place.seconds if self._query.gamma else 0.0
        if math.dist(clocks, self._checked) >= _DRIFT_SECONDS:
            place = self._place(request)
            if itinerary.meets_closure(request.planner, let_out(self._at(place, self._query), [place.spot]), place):
                return reason
            self._checked = clocks
        return None

    def _now(self) -> datetime | None:
        """The latest time given, moved on by what the plan allows for the way since."""
        since = timedelta(seconds=self._tracker.place.seconds - self._seconds_then)
        return self._time and (self._time.astimezone(UTC) + since).astimezone(self._time.tzinfo)

    def _place(self, request: Request) -> Place:
        """Where to plan from. A car that seems to be just past a barrier may be standing before it."""
        itinerary, place = self._tracker.itinerary, self._tracker.place
        if self._query.depart is None and not self._blocked:
            return place
        before = itinerary.place_before(place)
        query = let_out(self._at(before, self._query), [before.spot])
        return before if itinerary.is_barred(request.planner, query, before, place) else place

    def _at(self, place: Place, query: Query) -> Query:
        """The query from there at the present time. A road that closes after the car has entered does not stop it."""
        entered = place.spot.edge if place.metres else self._tracker.itinerary.journey.query.entered
        return query._replace(depart=query.depart and self._now(), entered=entered)

    def _stops_left(self) -> list[Stop]:
        itinerary = self._tracker.itinerary
        return itinerary.journey.stops[itinerary.rows[self._tracker.place.row].leg + 1 :]

    def _replan(self, request: Request, reason: str, car: Stop | None = None) -> str | None:
        """Returns the reason, or None if there is no route. Until this succeeds, each new edge tries it again."""
        try:
            self._plan(request, self._wishes, self._query, self._stops_left(), car)
        except NoRoute:
            self._blocked = reason, (car.spots[0] if car else self._tracker.place.spot).edge
            return None
        return reason

    def _plan(self, request: Request, wishes: Wishes, query: Query, stops: list[Stop], car: Stop | None = None) -> None:
        """`car` is where it is, if that is not on the route."""
        place = self._tracker.place if car else self._place(request)
        query = self._at(place, query)
        if self._parked:
            query = query._replace(entered=None)
        elif car:
            query = query._replace(entered=car.spots[0].edge if len(car.spots) == 1 else None)
        start = car or self._parked or Stop(place.spot.point, [place.spot])
        journey = any_journey_from(request.planner, query, start, stops, self._detour)
        self._adopt(request.adopt(wishes, journey, self._remarks), place)

    def _adopt(self, plan: Plan, place: Place) -> None:
        """Go on by a plan that replaces the old one from a place."""
        itinerary = Itinerary(plan)
        self._time, self._seconds_then = self._now(), 0.0
        self._driven += place.metres
        self._tracker.follow(itinerary)
        self._blocked, self._checked, self._has_arrived = None, (0.0, 0.0), False

    def _report(self, replanned: str | None) -> Progress:
        itinerary, place = self._tracker.itinerary, self._tracker.place
        self._has_arrived |= itinerary.ends_by(place.metres + ARRIVED_METRES)
        self._progress = Progress(
            place.spot.point,
            distance_driven=round(self._driven + place.metres, 1),
            on_route=self._tracker.is_on_route,
            arrived=self._has_arrived,
            replanned=replanned,
            blocked=self._blocked is not None and not self._has_arrived,
            _itinerary=itinerary,
            _place=place,
            _time=self._now(),
        )
        return self._progress


def _checked_heading(heading: Any) -> float | None:
    """Receivers give NaN for a heading that they do not know."""
    try:
        degrees = math.nan if heading is None else float(heading)
    except (TypeError, ValueError, OverflowError):
        degrees = math.inf
    if math.isinf(degrees):
        raise InputError(f"a heading is a number of degrees from north, not {heading!r:.60}")
    return None if math.isnan(degrees) else degrees % 360
