"""The durations and distances of the optimum routes from many starts to many ends.

One search serves a whole row or column: see _table.pyx, and with a departure time _timed_table.pyx. The few pairs for
which that finds a stored cost too low are planned one by one. So are all pairs of a flat query, and of one that needs
several searches for each: with an arrival time, with beta, or the shortest by the clock.
"""

import math
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from typing import NamedTuple

from mapdisc.planning.arrival import Completion, Due, plan_query
from mapdisc.planning.planner import Planner
from mapdisc.planning.snapping import end_anchors, start_anchors
from mapdisc.planning.stops import Stop, moved_stop
from mapdisc.search.query import Query
from mapdisc_formats.disc.roads import Flag
from mapdisc_formats.errors import BudgetExceeded, NoRoute

# What the search holds, for choosing the size of a part. If that is wrong, the part is halved.
_BYTES_PER_END, _BYTES_PER_PAIR, _MEMO_BYTES_PER_STOP = 4000, 40, 16_000
_BUDGET_PER_TIMED_END, _TIMED_MEMO_BYTES_PER_END = 80_000, 5000
_RESTRICTED = int(Flag.RESTRICTED)

_Figures = tuple[float, float | None] | None


class Matrix(NamedTuple):
    """`durations[i][j]` is the seconds from start i to end j, `distances[i][j]` the metres; None without a route."""

    durations: list[list[float | None]]
    distances: list[list[float | None]] | None  # None if they were not asked for


class _Row:
    """A row in the making, at a sixth of the memory of its tuples: the search holds the whole budget meanwhile."""

    def __init__(self, count: int) -> None:
        self._values = array("d", [math.nan]) * (2 * count)

    def put(self, column: int, seconds: float, metres: float) -> None:
        """Infinity is for no route."""
        self._values[2 * column], self._values[2 * column + 1] = seconds, metres

    def __getitem__(self, column: int) -> _Figures | tuple[()]:
        seconds, metres = self._values[2 * column : 2 * column + 2]
        return () if math.isnan(seconds) else None if math.isinf(seconds) else (seconds, metres)


class MatrixSearch(NamedTuple):
    planner: Planner
    query: Query
    due: Due | None
    complete: Completion
    has_distances: bool = True
    barred: int = 0  # flags among the avoided ones; a route that cannot do without them counts as none
    checkpoint: Callable[[], None] = lambda: None  # called between searches; it may raise to end them

    def between(self, starts: Sequence[Stop], ends: Sequence[Stop]) -> Matrix:
        query = self.query
        if self.due is None and not (query.flat or query.beta or (query.depart and query.by == "shortest")):
            rows = self._replace(query=self.complete(query), complete=lambda query: query).together(starts, ends)
        else:
            rows = ([self._pair(start, end) for end in ends] for start in starts)
        durations, distances = [], []
        for row in rows:
            durations.append([pair and pair[0] for pair in row])
            distances.append([pair and pair[1] for pair in row])
        return Matrix(durations, distances if self.has_distances else None)

    def together(self, starts: Sequence[Stop], ends: Sequence[Stop]) -> Iterator[list[_Figures]]:
        """As for one route, stops on cut-off roads are moved for those pairs that have no route else."""
        (all_starts, other_row), (all_ends, other_column) = self._with_moved(starts), self._with_moved(ends)
        found: Sequence[list[_Figures | tuple[()]] | _Row]
        found = (self._in_parts if self.query.depart is None else self._in_time)(all_starts, all_ends)
        for row, start in enumerate(starts):
            first, second = found[row], found[other_row[row]]
            figures = (second[other] if (own := first[at]) is None else own for at, other in enumerate(other_column))
            yield [
                self._pair(start, end) if pair is not None and len(pair) == 0 else pair
                for end, pair in zip(ends, figures, strict=True)
            ]

    def _with_moved(self, stops: Sequence[Stop]) -> tuple[list[Stop], list[int]]:
        """The stops and after them those that can be moved, and for each stop the index of its moved self."""
        extended, indices = list(stops), []
        for index, stop in enumerate(stops):
            moved = moved_stop(self.planner, stop)
            indices.append(index if moved is stop else len(extended))
            extended += [] if moved is stop else [moved]
        return extended, indices

    def _in_parts(self, starts: list[Stop], ends: list[Stop]) -> list[list[_Figures | tuple[()]]]:
        if not starts or not ends:
            return [[] for _ in starts]
        room = self.planner.volume.store.budget // 4
        is_single = len(starts) == len(ends) == 1
        if is_single or len(ends) * (_BYTES_PER_END + len(starts) * _BYTES_PER_PAIR) <= room:
            self.checkpoint()
            # In a zone that is only for access, a key is more than a duration.
            has_zone = any(spot.flags & _RESTRICTED for stop in (*starts, *ends) for spot in stop.spots)
            unpacks = self._needs_unpacking or has_zone
            try:
                found = self.planner.table(
                    self.query,
                    [start_anchors(stop.spots) for stop in starts],
                    [end_anchors(stop.spots) for stop in ends],
                    min(room, _MEMO_BYTES_PER_STOP * (len(starts) + len(ends))) if unpacks else 0,
                )
                return [found[first : first + len(ends)] for first in range(0, len(found), len(ends))]
            except BudgetExceeded:
                if is_single:
                    return [[self._pair(starts[0], ends[0])]]
        if len(starts) > len(ends):
            half = len(starts) // 2
            return self._in_parts(starts[:half], ends) + self._in_parts(starts[half:], ends)
        left, right = self._in_parts(starts, ends[: len(ends) // 2]), self._in_parts(starts, ends[len(ends) // 2 :])
        return [first + second for first, second in zip(left, right, strict=True)]

    def _in_time(self, starts: list[Stop], ends: list[Stop]) -> list[_Row]:
        """Stops are taken in the order of the disc, so that those near each other share their reads and their roads."""
        found = [_Row(len(ends)) for _ in starts]
        rows, columns = _in_disc_order(starts), _in_disc_order(ends)
        budget = self.planner.volume.store.budget
        width = max(budget // _BUDGET_PER_TIMED_END, 1)
        memo_bytes = min(budget // 16, _TIMED_MEMO_BYTES_PER_END * min(width, len(ends)))
        if len(ends) >= width // 2:
            # It would turn the cache over anyway. In an empty heap its labels need no room beside the blocks' holes.
            self.planner.volume.store.clear()
        # With too little memory, what is left is planned pair by pair.
        with suppress(BudgetExceeded), closing(self.planner.timed_table(self.query, memo_bytes)) as table:
            for part in (columns[first : first + width] for first in range(0, len(ends), width)):
                anchors = [end_anchors(ends[column].spots) for column in part]
                table.aim(anchors, self.planner.weights(self.query.all_open()))
                for row in rows:
                    self.checkpoint()
                    for column, pair in zip(part, table.from_start(start_anchors(starts[row].spots)), strict=True):
                        if pair is None:
                            found[row].put(column, math.inf, math.inf)
                        elif pair and not pair[2] & self.barred:
                            found[row].put(column, round(pair[0], 6), round(pair[1], 1))
        return found

    @property
    def _needs_unpacking(self) -> bool:
        query = self.query
        return self.has_distances or query.by != "fastest" or bool(query.avoided or query.effects)

    def _pair(self, start: Stop, end: Stop) -> _Figures:
        self.checkpoint()
        try:
            journey = plan_query(self.planner, self.query, self.due, [start, end], self.complete)
        except NoRoute:
            return None
        path = journey.paths[0]
        duration, distance = journey.duration, round(path.distance, 1)
        return None if path.resorts & self.barred else (duration, distance)


def _in_disc_order(stops: Sequence[Stop]) -> list[int]:
    return sorted(range(len(stops)), key=lambda index: stops[index].spots[0].edge)
