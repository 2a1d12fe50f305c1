"""Feeds a trace to the kernels, and gathers what they decide into parts."""

import math
import struct
from array import array
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from mapdisc.matching._trail import Ending
from mapdisc.matching._trellis import Trellis
from mapdisc.matching.model import Model
from mapdisc.planning.planner import Planner
from mapdisc.roads.model import Edge, Point, wrapped
from mapdisc.search.query import Anchor, Piece, Query
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE
from mapdisc_formats.files.traces.fixes import Fix

# The records of `Trail`.
PIECE, PLACED = struct.Struct("4I2dq"), struct.Struct("qd2i3fi")
QUERY = Query(ignores_schedules=True)  # a car that was seen on a road was there, whatever the hour

_NO_EDGE = 0x7FFFFFFF
_BATCH = 512  # fixes, for which the matcher has the disc to itself
_MODEL = Model()


class Placed(NamedTuple):
    """A fix's place on the road."""

    point: Point
    distance: float  # metres from the fix
    piece: int  # in its part
    fraction: float  # of that piece's edge
    bearing: float
    doubt: float | None  # what the fix added to the score; None if it had no say in the way
    rivals: int  # other places that it might have had


class Part(NamedTuple):
    """An unbroken drive. Every fix of a trace is in one part, so a part may have fixes and no pieces."""

    pieces: list[Piece]  # one without a `previous` starts the part, or turns round in the road
    fixes: list[Fix]
    places: list[Placed | None]
    is_cut: bool  # the drive goes on in the next part


class Matcher:
    """It matches one trace after another."""

    def __init__(
        self, planner: Planner, model: Model = _MODEL, barred: int = 0, checkpoint: Callable[[], None] = lambda: None
    ) -> None:
        """No road with one of the `barred` flags is driven. `checkpoint` is called before each long search."""
        self._query, self._checkpoint = QUERY._replace(avoided=barred), checkpoint
        self._planner, self._middle = planner, (planner.volume.bounds[1] + planner.volume.bounds[3]) / 2
        self._trellis = Trellis(planner.account, planner.volume.root, planner.weights(self._query), model, self._bridge)

    def _bridge(
        self, starts: list[tuple[tuple[int, int, int], float]], ends: list[tuple[tuple[int, int, int], float]]
    ) -> Iterator[list[Piece]]:
        """From the likeliest start, and from the best placed, to each end."""
        anchors = [Anchor(Edge(*edge), fraction) for edge, fraction in starts]
        for edge, fraction in ends:
            for sources in anchors, anchors[:1]:
                self._checkpoint()
                path = self._planner.plan(self._query, sources, [Anchor(Edge(*edge), fraction)])
                if path is None:
                    break
                yield (pieces := path.pieces())
                if pieces[0].edge == anchors[0].edge:
                    break

    def records(self, fixes: Iterable[Fix]) -> Iterator[tuple[list[Fix], bytearray, bytearray]]:
        """For each batch of fixes, the records of pieces and of fixes that were decided meanwhile."""
        stream, is_last = iter(fixes), False
        while not is_last:
            batch, numbers = list(islice(stream, _BATCH)), array("d")
            for lat, lon, time, heading, spread, noise in batch:
                lon += 360 * round((self._middle - lon) / 360)
                time = math.nan if time is None else time
                numbers.extend((lat * UNITS_PER_DEGREE, lon * UNITS_PER_DEGREE, time, noise, heading or 0, spread))
            is_last = len(batch) < _BATCH
            self._trellis.feed(numbers, is_last)
            yield batch, *self._trellis.trail.take()

    def parts(self, fixes: Iterable[Fix], most: float = math.inf) -> Iterator[Part]:
        """A part is cut once it has `most` fixes or pieces, which bounds the memory for a trace of any length."""
        waiting: deque[Fix] = deque()
        records: deque[tuple[int, float, int, int, float, float, float, int]] = deque()
        pieces: list[Piece] = []
        first = 0  # the number of pieces[0]

        def part(count: int, is_cut: bool) -> Part:
            places = [_placed(records.popleft(), first) for _ in range(count)]
            return Part(pieces, [waiting.popleft() for _ in places], places, is_cut)

        for batch, new_pieces, new_fixes in self.records(fixes):
            waiting += batch
            records += PLACED.iter_unpack(new_fixes)
            for address, size, previous, edge, start, end, ending in PIECE.iter_unpack(new_pieces):
                pieces.append(Piece(Edge(address, size, edge), None if previous == _NO_EDGE else previous, start, end))
                if ending == Ending.ENDS_PART:
                    later = (at for at, record in enumerate(records) if record[0] >= first + len(pieces))
                    yield part(next(later, len(records)), False)
                    first, pieces = first + len(pieces), []
            if max(len(pieces), len(records)) >= most:
                yield part(len(records), any(record[0] >= 0 for record in records))
                first, pieces = first + len(pieces), []
        if records:
            yield part(len(records), False)


def _placed(record: tuple[int, float, int, int, float, float, float, int], first: int) -> Placed | None:
    piece, fraction, lat, lon, distance, bearing, doubt, rivals = record
    if piece < 0:
        return None
    point = lat / UNITS_PER_DEGREE, wrapped(lon / UNITS_PER_DEGREE)
    return Placed(point, distance, piece - first, fraction, bearing, None if doubt < 0 else doubt, rivals)
