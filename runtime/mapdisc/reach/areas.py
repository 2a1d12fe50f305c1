"""One area for each of some limits of time, each within the next."""

import math
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, timedelta
from itertools import combinations
from statistics import median
from typing import Any, NamedTuple

from mapdisc.planning.arrival import Completion, Due
from mapdisc.planning.journey import followed, plan_journey
from mapdisc.planning.lateness import duration_at
from mapdisc.planning.planner import Planner
from mapdisc.planning.snapping import end_anchors, start_anchors
from mapdisc.planning.stops import Stop, moved_stop, stops_at
from mapdisc.reach._canvas import Canvas
from mapdisc.reach._outline import polygons_of
from mapdisc.reach._painter import paint
from mapdisc.roads.model import wrapped
from mapdisc.roads.survey import Box
from mapdisc.search.query import Query
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE, UNITS_PER_SECOND
from mapdisc_formats.errors import NoRoute, OffMap

Geometry = dict[str, Any]
Margin = tuple[float, float]
"""How gamma's margin counts as time: a factor, and a power."""

_MEAN, _CLOCK = (0.0, 1.0), (1.0, 1.0)
_PROBES = 16  # routes to the border, which tell what a confidence costs


class AreaSearch(NamedTuple):
    planner: Planner
    query: Query
    due: Due | None
    confidence: float | None
    complete: Completion
    stop: Stop
    is_reverse: bool  # the area from which the stop can be reached

    def within(self, limits: Sequence[float]) -> list[Geometry]:
        found: dict[float, Geometry] = {}
        canvas = None
        for seconds in sorted(set(limits)):
            query, margin = self._query(seconds), _MEAN if self.due is None else _CLOCK
            if self.confidence is not None and self.planner.volume.metadata.get("profiles"):
                query, margin = self._fitted(query, seconds, self.confidence)
            canvas = self._painted(query, seconds, margin, canvas)
            polygons = polygons_of(canvas)
            kind, coordinates = ("Polygon", polygons[0]) if len(polygons) == 1 else ("MultiPolygon", polygons)
            found[seconds] = {"type": kind, "coordinates": coordinates}
        return [found[seconds] for seconds in limits]

    def _query(self, seconds: float) -> Query:
        """A car on the border takes just the limit, so its arrival fixes its departure and the other way round."""
        if self.due is None:
            return self.complete(self.query)
        depart = (self.due.time.astimezone(UTC) - timedelta(seconds=seconds)).astimezone(self.due.time.tzinfo)
        return self.complete(self.query._replace(depart=depart))

    def _painted(self, query: Query, seconds: float, margin: Margin, smaller: Canvas | None = None) -> Canvas:
        """A stop on a cut-off road sets out from the network too, as a route does."""
        moved = moved_stop(self.planner, self.stop)
        anchors_of = end_anchors if self.is_reverse else start_anchors
        anchors = list(dict.fromkeys(anchors_of(self.stop.spots) + anchors_of(moved.spots)))
        return paint(
            self.planner.account,
            self.planner.volume.root,
            self.planner.weights(query),
            anchors,
            None if query.flat else {effect.edge.address for effect in query.effects},
            seconds,
            self._around([self.stop, moved], seconds),
            is_backward=self.is_reverse,
            margin=margin,
            smaller=smaller,
        )

    def _around(self, stops: list[Stop], seconds: float) -> Box:
        """As far as the map's top speed could take a car, with room for profiles that exceed it."""
        volume = self.planner.volume
        squeeze, time_rate, _ = volume.estimate
        high = 2 * seconds * UNITS_PER_SECOND / time_rate / UNITS_PER_DEGREE if time_rate else math.inf
        middle, wide = (volume.bounds[1] + volume.bounds[3]) / 2, high / max(squeeze, 1e-6)
        lats = [stop.spots[0].point[0] for stop in stops]
        lons = [middle + math.remainder(stop.spots[0].point[1] - middle, 360) for stop in stops]
        return min(lats) - high, min(lons) - wide, max(lats) + high, max(lons) + wide

    def _fitted(self, query: Query, seconds: float, confidence: float) -> tuple[Query, Margin]:
        """A gamma whose clock runs about as late as the confidence makes routes to the border, and its margin.

        Gamma's margin adds up along a route. That of a confidence grows more slowly, about as a power of it.
        """
        polygons = polygons_of(self._painted(query._replace(gamma=0), seconds, _MEAN))
        ring, probes = max((polygon[0] for polygon in polygons), key=len, default=[]), []
        for lon, lat in ring[:: len(ring) // _PROBES + 1]:
            with suppress(NoRoute, OffMap):
                stops = [self.stop, *stops_at(self.planner, [(lat, wrapped(lon))])]
                journey = plan_journey(self.planner, query, stops[::-1] if self.is_reverse else stops)
                if deviations := sum(piece.sigma for piece in journey.paths[0].pieces()):
                    probes.append((journey, duration_at(journey, confidence), deviations))
        if not probes:
            return query, _CLOCK
        gamma = median((latest - journey.duration) / deviations for journey, latest, deviations in probes)
        query = query._replace(gamma=query.gamma or gamma)
        late = [(followed(journey, query, journey.paths), latest) for journey, latest, _ in probes]
        return query, _power_law([(own.paths[0].clock - own.duration, latest - own.duration) for own, latest in late])


def _power_law(pairs: list[tuple[float, float]]) -> Margin:
    """Through pairs of seconds, by their logarithms."""
    logs = [(math.log(abs(x) * UNITS_PER_SECOND), math.log(abs(y) * UNITS_PER_SECOND)) for x, y in pairs if x * y > 0]
    if not logs:
        return _CLOCK
    slopes = [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in combinations(logs, 2) if abs(x1 - x0) > 0.1]
    power = min(max(median(slopes), 0.5), 1) if slopes else 1
    return math.exp(median(y - power * x for x, y in logs)), power
