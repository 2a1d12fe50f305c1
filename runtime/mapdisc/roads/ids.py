"""The ids that ways and nodes have in the map's source. See docs/disc-format-ids.md."""

import math
from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import accumulate, groupby
from typing import Any, Protocol

import msgpack

from mapdisc.roads._edges import line_of
from mapdisc.roads.model import Edge, Spot
from mapdisc.storage._store import Account
from mapdisc.storage.volume import Volume
from mapdisc_formats.errors import DiscError, Error

_BEYOND = 2  # a fraction past the end of an edge


class Driven(Protocol):
    """An edge between two fractions of it."""

    @property
    def edge(self) -> Edge: ...
    @property
    def start(self) -> float: ...
    @property
    def end(self) -> float: ...


class SourceIds:
    """Raises InputError for a disc without them. A point that has no id in the source has 0."""

    def __init__(self, volume: Volume, account: Account) -> None:
        self._account, self._entry = account, volume.entry("ids")
        self._leaf, self._block = -1, (0, 0)

    def ways(self, pieces: Iterable[Driven]) -> list[int | str]:
        """In the order of driving; a way comes again only after another."""
        with _checked():
            return [way for way, _ in groupby(self._road(piece.edge)[0] for piece in pieces if piece.start < piece.end)]

    def nodes(self, pieces: Iterable[Driven]) -> list[int]:
        """One for each point of the geometry. Where that starts or ends between two nodes, the one beyond stands in."""
        nodes: list[int] = []
        last = None
        for last in pieces:
            if last.start < last.end:
                nodes += self._part(last.edge, last.start, last.end)[bool(nodes) :]
        return nodes or (self._part(last.edge, last.start, last.end)[:2] if last else [])

    def segment(self, spot: Spot) -> list[int]:
        """The nodes behind and ahead of a place."""
        return self._part(spot.edge, spot.fraction, spot.fraction)[:2]

    def _part(self, edge: Edge, start: float, end: float) -> list[int]:
        with _checked():
            nodes = list(accumulate(array("q", self._road(edge)[1:])))[:: -1 if edge.number & 1 else 1]
            if len(nodes) != len(line_of(self._account, edge)):
                raise ValueError
        if start <= 0 and end >= 1:
            return nodes
        # Steps without length at the start are no part of a partial edge's line.
        first = len(nodes) - len(line_of(self._account, edge, max(start, math.ulp(0)), _BEYOND))
        return nodes[first : first + len(line_of(self._account, edge, start, end))]

    def _road(self, edge: Edge) -> list[Any]:
        if edge.address != self._leaf:
            address, size = self._entry
            for _ in range(2):
                rows = self._record(address, size, 0)
                start, address, size = rows[bisect_right(rows, edge.address, key=lambda row: row[0]) - 1]
            if start != edge.address:
                raise ValueError
            self._leaf, self._block = start, (address, size)
        record = self._record(*self._block, edge.number >> 1)
        if type(record[0]) not in (int, str):
            raise ValueError
        return record

    def _record(self, address: int, size: int, index: int) -> list[Any]:
        record = msgpack.unpackb(self._account.record(address, size, index))
        if not isinstance(record, list):
            raise ValueError
        return record


@contextmanager
def _checked() -> Iterator[None]:
    try:
        yield
    except Error:
        raise
    except (ValueError, TypeError, LookupError, OverflowError, msgpack.UnpackException):
        raise DiscError("the disc is damaged: the ids of its ways and nodes are malformed") from None
