"""An open map disc: the entry to everything that the runtime offers."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Self

from mapdisc.engine.open_map import OpenMap
from mapdisc.planning.given import Where
from mapdisc.planning.matrix import Matrix
from mapdisc.planning.times import Time
from mapdisc.roads.model import Point
from mapdisc.route import Route
from mapdisc.search.query import listed
from mapdisc_formats.errors import InputError

if TYPE_CHECKING:
    from mapdisc.driving.trip import Trip
    from mapdisc.incidents.reading import Incidents
    from mapdisc.match import Match
    from mapdisc.planning.place import Place


def open(
    path: str | os.PathLike[str],
    *,
    memory: int | str = "8MiB",
    medium: str = "sd",
    max_read: int | str | None = None,
    access: str = "auto",
) -> "Disc":
    """Open a disc.

    `memory` bounds its cache, labels and mapped pages together, and `max_read` the bytes that one query reads.
    `medium` (cd, dvd or sd) only prices the reads, for `Route.stats`. `access` is mmap, read, or auto for the quicker.
    """
    return Disc(path, memory=memory, medium=medium, max_read=max_read, access=access)


class Disc:
    """Several threads may query one disc. They take turns, and so share its budget."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        memory: int | str,
        medium: str,
        max_read: int | str | None,
        access: str = "auto",
    ) -> None:
        self._map = OpenMap(path, memory=memory, medium=medium, max_read=max_read, access=access)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Free the cache. The file is let go once no route of it is left."""
        self._map.close()

    def route(
        self,
        start: Where,
        end: Where,
        *,
        via: Iterable[Where] | None = None,
        by: str = "fastest",
        avoid: Iterable[str] | None = None,
        depart: Time | None = None,
        arrive: Time | None = None,
        beta: float = 0,
        gamma: float = 0,
        confidence: float | None = None,
        incidents: "Incidents | None" = None,
        flat: bool = False,
        language: str = "en",
        units: str = "metric",
    ) -> Route:
        """Plan the optimum route between two (lat, lon) points. Raises OffMap, NoRoute or BudgetExceeded.

        A Place or a text may stand for any point; a text can raise NoPlace or AmbiguousPlace.
        With `arrive` it leaves as late as it can: to be on time as expected, or with the probability `confidence`.
        """
        times: dict[str, Any] = {"depart": depart, "arrive": arrive, "confidence": confidence}
        words: dict[str, Any] = {"language": language, "units": units}
        points = _through(start, via, end)
        (plan,) = self._map.plans(
            points, by=by, avoid=avoid, beta=beta, gamma=gamma, incidents=incidents, flat=flat, **times, **words
        )
        return Route(plan)

    def alternatives(self, start: Where, end: Where, count: int = 3, **options: Any) -> list[Route]:
        """Up to `count` routes by cost, the optimum first. It takes the options of `route`.

        Each costs at most 25 % more than the optimum, and shares at most 75 % of its length with any before it.
        """
        from mapdisc.planning.alternatives import checked_count

        points = _through(start, options.pop("via", None), end)
        return [Route(plan) for plan in self._map.plans(points, checked_count(count), **options)]

    def matrix(
        self,
        starts: Iterable[Where],
        ends: Iterable[Where] | None = None,
        *,
        distances: bool = True,
        incidents: "Incidents | None" = None,
        **options: Any,
    ) -> Matrix:
        """The duration and distance of `route` for every pair. Without `ends`, the starts are the ends too.

        It takes the options of `route` but `via`. Durations alone are quicker to find; a time or `flat` is slower.
        """
        wishes = self._map.wishes(**options)
        with self._map.request() as request:
            rows = request.stops(listed(starts, "starts", "points"))
            columns = rows if ends is None else request.stops(listed(ends, "ends", "points"))
            return request.table(wishes, rows, columns, incidents, has_distances=distances)

    def match(self, points: Iterable[Point], times: Iterable[Time | float | None] | None = None) -> "Match":
        """The roads that a car drove, from its GPS fixes in order. `times` are datetimes or seconds."""
        from mapdisc.engine.matches import checked_fixes, matched_parts
        from mapdisc.match import match_of

        return match_of(matched_parts(self._map.request(), checked_fixes(self._map, points, times)))

    def reach(
        self, start: Where, seconds: float | Iterable[float], *, reverse: bool = False, **options: Any
    ) -> list[dict[str, Any]]:
        """For each limit, the area that `route` reaches within it, as a GeoJSON Polygon or MultiPolygon.

        With `reverse` it is the area from which `start` is reached. It takes the options of `route` but `via`.
        """
        from mapdisc.engine.reaching import reach

        return reach(self._map, start, seconds, reverse=reverse, **options).areas

    def trip(self, start: Where, end: Where, *, heading: float | None = None, **options: Any) -> "Trip":
        """Plan a route and follow a car along it. It takes the options of `route`; `heading` is the car's."""
        from mapdisc.driving.trip import Trip

        return Trip(self._map, _through(start, options.pop("via", None), end), heading, options)

    def find(
        self, text: str, *, near: "Where | None" = None, limit: int = 10, along: Route | None = None
    ) -> "list[Place]":
        """The places that a name, an address, a crossing or a kind such as "fuel" may mean, the best first.

        With `along`, those beside that route in the order in which it passes them, from `near` on.
        """
        if along is not None and not isinstance(along, Route):
            raise InputError(f"along is a Route, not {along!r:.60}")
        line = None if along is None else along.coordinates
        with self._map.request() as request:
            return request.resolver.find(text, near, limit, line)

    def place_at(self, point: Where) -> "Place":
        """The nearest address or street. Raises OffMap, or NoPlace if nothing around has a name."""
        with self._map.request() as request:
            return request.resolver.place_at(point)

    def info(self) -> dict[str, Any]:
        """What the disc holds, as `mapdisc info --format json` prints it."""
        return self._map.info()

    def verify(self) -> None:
        """Read the whole file, and raise DiscError if any byte of it has changed."""
        self._map.verify()


def _through(start: Where, via: Iterable[Where] | None, end: Where) -> list[Where]:
    return [start, *(() if via is None else listed(via, "via", "points")), end]
