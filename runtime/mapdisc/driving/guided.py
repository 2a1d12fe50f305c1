"""A trip with what a head unit needs beyond `Trip`: the way ahead of the car, and other ways."""

from dataclasses import replace
from datetime import datetime

from mapdisc.driving.itinerary import Itinerary
from mapdisc.driving.progress import Progress
from mapdisc.driving.trip import Trip
from mapdisc.engine.plan import Plan
from mapdisc_formats.disc.roads import Flag

# A fix is often lost a little before a tunnel, and found again some way after it.
_BEFORE_TUNNEL_METRES, _AFTER_TUNNEL_METRES = 150.0, 200.0


class GuidedTrip(Trip):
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

    def take(self, plan: Plan) -> Progress:
        """Go on by one of the `alternatives`. The next position puts the car on it."""
        with self._map.request():
            self._adopt(plan, self.itinerary.start)
            return self._report("alternative")
