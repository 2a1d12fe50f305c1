"""An open map disc: the entry to everything that the runtime offers."""

import os
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from mapdisc.planning.arrival import Completion, plan_query
from mapdisc.planning.journey import stops_at
from mapdisc.planning.matrix import Matrix, MatrixSearch
from mapdisc.planning.options import Time, make_query
from mapdisc.planning.planner import Planner
from mapdisc.roads.model import Point
from mapdisc.route import Route
from mapdisc.search.query import listed
from mapdisc.storage._store import Account
from mapdisc.storage.media import medium_named, parse_size
from mapdisc.storage.volume import Volume
from mapdisc_formats.errors import InputError

if TYPE_CHECKING:
    from mapdisc.driving.trip import Trip
    from mapdisc.incidents.board import Board
    from mapdisc.incidents.reading import Incidents

_INTERNAL = frozenset({"root", "estimate", "turn_costs", "requires", "timetable"})


def open(
    path: str | os.PathLike[str], *, memory: int | str = "8MiB", medium: str = "sd", max_read: int | str | None = None
) -> "Disc":
    """Open a disc.

    `memory` bounds its cache, labels and mapped pages together, and `max_read` the bytes that one query reads.
    `medium` (cd, dvd or sd) only prices the reads, for `Route.stats`.
    """
    return Disc(path, memory=memory, medium=medium, max_read=max_read)


class Disc:
    """Several threads may query one disc. They take turns, and so share its budget."""

    def __init__(
        self, path: str | os.PathLike[str], *, memory: int | str, medium: str, max_read: int | str | None
    ) -> None:
        self._medium = medium_named(medium)
        self._max_read = None if max_read is None else parse_size(max_read, "max-read")
        self._open_planner: Planner | None = Planner(Volume(path, parse_size(memory, "memory")))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Free the cache. The file is let go once no route of it is left."""
        planner, self._open_planner = self._open_planner, None
        vars(self).pop("_board", None)
        if planner:
            planner.volume.store.clear()

    @property
    def _planner(self) -> Planner:
        planner = self._open_planner
        if planner is None:
            raise InputError("the disc is closed")
        return planner

    @cached_property
    def _board(self) -> "Board":
        from mapdisc.incidents.board import Board

        return Board(self._planner)

    def _account(self) -> Account:
        """A fresh account, for one query."""
        return Account(self._planner.volume.store, self._max_read)

    def route(
        self,
        start: Point,
        end: Point,
        *,
        via: Iterable[Point] | None = None,
        by: str = "fastest",
        avoid: Iterable[str] | None = None,
        depart: Time | None = None,
        arrive: Time | None = None,
        beta: float = 0,
        gamma: float = 0,
        confidence: float | None = None,
        incidents: "Incidents | None" = None,
        flat: bool = False,
    ) -> Route:
        """Plan the optimum route between two (lat, lon) points. Raises OffMap, NoRoute or BudgetExceeded.

        With `arrive` it leaves as late as it can: to be on time as expected, or with the probability `confidence`.
        """
        planner = self._planner
        times: dict[str, Any] = {"depart": depart, "arrive": arrive, "confidence": confidence}
        query = make_query(planner, by=by, avoid=avoid, beta=beta, gamma=gamma, flat=flat, **times)
        with self._account() as account:
            stops = stops_at(planner, account, [start, *(() if via is None else listed(via, "via", "points")), end])
            complete = self._with_incidents(account, incidents)
            return Route(plan_query(planner, account, query, stops, complete), self._medium)

    def _with_incidents(self, account: Account, incidents: "Incidents | None") -> Completion:
        if incidents is None:
            return lambda query: query
        read = self._board.read(incidents)
        return lambda query: self._board.applied(account, query, read)

    def alternatives(self, start: Point, end: Point, count: int = 3, **options: Any) -> list[Route]:
        """Up to `count` routes by cost, the optimum first. It takes the options of `route`.

        Each costs at most 25 % more than the optimum, and shares at most 75 % of its length with any before it.
        """
        from mapdisc.planning.alternatives import checked_count, find_alternatives

        count, best = checked_count(count), self.route(start, end, **options)
        with best._journey.account:
            return [Route(journey, self._medium) for journey in find_alternatives(best._journey, count)]

    def matrix(
        self,
        starts: Iterable[Point],
        ends: Iterable[Point] | None = None,
        *,
        distances: bool = True,
        incidents: "Incidents | None" = None,
        **options: Any,
    ) -> Matrix:
        """The duration and distance of `route` for every pair. Without `ends`, the starts are the ends too.

        It takes the options of `route` but `via`. Durations alone are quicker to find; a time or `flat` is slower.
        """
        planner = self._planner
        query = make_query(planner, **options)
        with self._account() as account:
            rows = stops_at(planner, account, listed(starts, "starts", "points"))
            columns = rows if ends is None else stops_at(planner, account, listed(ends, "ends", "points"))
            complete = self._with_incidents(account, incidents)
            return MatrixSearch(planner, account, query, complete, distances).between(rows, columns)

    def trip(self, start: Point, end: Point, *, heading: float | None = None, **options: Any) -> "Trip":
        """Plan a route and follow a car along it. It takes the options of `route`; `heading` is the car's."""
        from mapdisc.driving.trip import Trip

        return Trip(self, start, end, heading, options)

    def info(self) -> dict[str, Any]:
        """What the disc holds, as `mapdisc info --format json` prints it."""
        volume = self._planner.volume
        return {
            "format_version": volume.format_version,
            **{name: value for name, value in volume.metadata.items() if name not in _INTERNAL},
            "bounds": list(volume.bounds),
            "bytes": volume.size,
            "sections": {name: size for name, _, size, _ in volume.sections},
        }

    def verify(self) -> None:
        """Read the whole file, and raise DiscError if any byte of it has changed."""
        with self._account():
            self._planner.volume.verify()
