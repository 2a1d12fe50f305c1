"""A table of any size: found tile by tile, held at four bytes a cell, and spelled out a row at a time."""

import json
from array import array
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from mapdisc.engine.request import Request
from mapdisc.engine.wishes import Wishes
from mapdisc.planning.matrix import Matrix
from mapdisc.planning.snapping import metres_between
from mapdisc.planning.stops import Stop
from mapdisc.roads.model import Point
from mapdisc.storage._room import Room

NO_ROUTE = (1 << 32) - 1
_TILE_SIDE = 100  # a larger tile needs fewer searches, but its cells are Python objects for a moment
_TILE_BYTES = 150 * _TILE_SIDE**2
_CHUNK_BYTES = 1 << 16


class Cells(NamedTuple):
    """Row by row, in tenths of a second and of a metre, or NO_ROUTE."""

    durations: "array[int]"
    distances: "array[int]"  # empty if they were not asked for
    width: int


def find_cells(
    work: Request, wishes: Wishes, starts: Sequence[Stop], ends: Sequence[Stop], *, has_distances: bool, barred: int
) -> Cells:
    size = len(starts) * len(ends)
    cells = Cells(array("I", [NO_ROUTE]) * size, array("I", [NO_ROUTE]) * (size * has_distances), len(ends))
    across, store = _runs(ends), work.volume.store
    with Room(store, min(_TILE_BYTES, store.budget // 4) if size > _TILE_SIDE**2 else 0):
        for rows in _runs(starts):
            froms = [starts[row] for row in rows]
            for columns in across:
                tos = [ends[column] for column in columns]
                _enter(cells, rows, columns, work.table(wishes, froms, tos, has_distances=has_distances, barred=barred))
    return cells


def _enter(cells: Cells, rows: list[int], columns: list[int], tile: Matrix) -> None:
    for tenths, found in zip(cells[:2], tile, strict=True):
        for row, values in zip(rows, found or (), strict=False):
            first = row * cells.width
            for column, value in zip(columns, values, strict=True):
                if value is not None:
                    tenths[first + column] = min(round(10 * value), NO_ROUTE - 1)


def _runs(stops: Sequence[Stop]) -> list[list[int]]:
    """The stops' indices in even runs. Neighbours on the disc stay together, since they need the same blocks."""
    order = sorted(range(len(stops)), key=lambda index: stops[index].spots[0].edge.address)
    count = -(-len(order) // _TILE_SIDE)
    return [order[run * len(order) // count : (run + 1) * len(order) // count] for run in range(count)]


class Rows(NamedTuple):
    """A list in a reply whose items are made as they are sent, a few at a time."""

    parts: Callable[[], Iterator[list[Any]]]


class TableWriter(NamedTuple):
    cells: Cells
    starts: list[Point]
    ends: list[Point]
    speed: float | None  # in a straight line, for the pairs without a route
    scale: float

    def members(self, wanted: Sequence[str]) -> dict[str, Rows]:
        lists = (
            ("fallback_speed_cells", self.speed, self._guessed),
            ("durations", "duration" in wanted, self._durations),
            ("distances", "distance" in wanted, self._distances),
        )
        return {name: Rows(parts) for name, is_wanted, parts in lists if is_wanted}

    def _rows(self, tenths: "array[int]", metres_per_unit: float | None) -> Iterator[list[float | None]]:
        for row, start in enumerate(self.starts):
            own = tenths[row * self.cells.width : (row + 1) * self.cells.width]
            yield [
                value / 10 if value != NO_ROUTE else metres_per_unit and metres_between(start, end) / metres_per_unit
                for value, end in zip(own, self.ends, strict=True)
            ]

    def _durations(self) -> Iterator[list[Any]]:
        for row in self._rows(self.cells.durations, self.speed):
            yield [[each and round(each * self.scale, 1) for each in row] if self.speed or self.scale != 1 else row]

    def _distances(self) -> Iterator[list[Any]]:
        for row in self._rows(self.cells.distances, self.speed and 1):
            yield [[each and round(each, 1) for each in row] if self.speed else row]

    def _guessed(self) -> Iterator[list[Any]]:
        for row, found in enumerate(self._rows(self.cells.durations, None)):
            yield [(row, column) for column, own in enumerate(found) if own is None]


def spelled(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()


def chunks(reply: dict[str, Any]) -> Iterator[bytes]:
    """The JSON of a reply that may hold `Rows`."""
    text = bytearray()
    for index, (name, value) in enumerate(reply.items()):
        text += (b"," if index else b"{") + spelled(name) + b":"
        if not isinstance(value, Rows):
            text += spelled(value)
            continue
        text += b"["
        for number, items in enumerate(filter(None, value.parts())):
            text += b"," * bool(number) + spelled(items)[1:-1]
            if len(text) >= _CHUNK_BYTES:
                yield bytes(text)
                text.clear()
        text += b"]"
    yield bytes(text + b"}")
