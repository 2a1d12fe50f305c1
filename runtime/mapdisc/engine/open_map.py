"""An open disc, with what outlasts a request: its cache, its budget and the incidents matched so far."""

import os
from collections.abc import Callable, Sequence
from datetime import datetime, tzinfo
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from mapdisc.engine.plan import Plan
from mapdisc.engine.request import Request
from mapdisc.engine.wishes import Wishes, make_wishes
from mapdisc.planning.given import Where
from mapdisc.planning.planner import Index, Planner
from mapdisc.planning.times import Time, local_time
from mapdisc.roads.model import Point
from mapdisc.storage._store import Account
from mapdisc.storage.media import medium_named
from mapdisc.storage.volume import Volume
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.sizes import parse_size

if TYPE_CHECKING:
    from mapdisc.incidents.board import Board
    from mapdisc.incidents.reading import Incidents

_INTERNAL = frozenset(
    {
        "root",
        "estimate",
        "turn_costs",
        "requires",
        "timetable",
        "entries",
        "guidance",
        "timed_ferries",
        "regions",
        "wear",
        "fresh_tables",
    }
)


class OpenMap:
    """The arguments are those of `mapdisc.open`. Requests from several threads take turns."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        memory: int | str = "8MiB",
        medium: str = "sd",
        max_read: int | str | None = None,
        access: str = "auto",
    ) -> None:
        self._medium = medium_named(medium)
        self._max_read = None if max_read is None else parse_size(max_read, "max-read")
        self._open_index: Index | None = Index(Volume(path, parse_size(memory, "memory"), access))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Free the cache. The file is let go once no plan of it is left."""
        index, self._open_index = self._open_index, None
        vars(self).pop("board", None)
        if index:
            index.volume.store.clear()

    @property
    def _index(self) -> Index:
        index = self._open_index
        if index is None:
            raise InputError("the disc is closed")
        return index

    @property
    def volume(self) -> Volume:
        return self._index.volume

    @cached_property
    def board(self) -> "Board":
        from mapdisc.incidents.board import Board

        return Board(self._index)

    @property
    def zone(self) -> tzinfo:
        return self._index.zone

    def local_time(self, time: Time, at: Point | None = None) -> datetime:
        """In the zone of a point, or else in the map's main one."""
        if at is None or not self.volume.has("zones"):
            return local_time(time, self._index.zone)
        with self.request() as request:
            return local_time(time, request.planner.zone_at(at))

    def wishes(self, **options: Any) -> Wishes:
        """A user's options, checked."""
        return make_wishes(self._index, **options)

    def request(self, checkpoint: Callable[[], None] = lambda: None) -> Request:
        """Work with a fresh budget of reads. `checkpoint` is called between searches, and may raise to end them."""
        index = self._index
        planner = Planner(index, Account(index.volume.store, self._max_read))
        return Request(planner, self._medium, lambda: self.board, checkpoint)

    def plans(
        self, points: Sequence[Where], count: int | None = None, *, incidents: "Incidents | None" = None, **options: Any
    ) -> list[Plan]:
        """The optimum through the points, and with a `count` its alternatives: a whole request in one call."""
        wishes = self.wishes(**options)
        with self.request() as request:
            if count is None:
                return [request.plan_alone(wishes, request.stops(points), incidents)]
            return request.alternatives(request.plan(wishes, request.stops(points), incidents), count)

    def info(self) -> dict[str, Any]:
        volume = self.volume
        return {
            "format_version": volume.format_version,
            **{name: value for name, value in volume.metadata.items() if name not in _INTERNAL},
            "bounds": list(volume.bounds),
            "bytes": volume.size,
            "sections": {name: size for name, _, size, _ in volume.sections},
        }

    def verify(self) -> None:
        with self.request():
            self.volume.verify()
