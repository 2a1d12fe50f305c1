"""Plans one optimum path.

For the fastest and the shortest route without a time, the stored matrices are exact. Any other query only raises the
costs of some stored metric, so its matrices are lower bounds: plan with them, unpack the result under the true costs,
open the cells that turned out dearer, and plan again. A path that costs what was expected is the optimum.
"""

from collections.abc import Collection, Sequence
from datetime import tzinfo
from functools import cached_property
from typing import TYPE_CHECKING

from mapdisc.roads.model import Point
from mapdisc.search._matrices import MetricOption
from mapdisc.search._path import Path
from mapdisc.search._route_times import RouteTimes
from mapdisc.search._search import Search
from mapdisc.search._timetable import Timetable
from mapdisc.search._weights import Weights
from mapdisc.search.calendar import Calendar
from mapdisc.search.congestion import WeekClock, read_catalogue
from mapdisc.search.query import CRITERIA, Anchor, Piece, Query
from mapdisc.storage._store import Account
from mapdisc.storage.volume import Volume
from mapdisc_formats.disc import turning
from mapdisc_formats.disc._layout import Metric
from mapdisc_formats.disc.roads import Flag

if TYPE_CHECKING:
    from mapdisc.search._overlap import Overlap
    from mapdisc.search._timed_table import TimedTable

# With profiles, a path may be this much dearer than expected: a share of epsilon, and at least what sampling costs.
_TOLERANCE_PER_EPSILON, _LEAST_TOLERANCE = 0.25, 0.002
_EXACT = {"fastest": Metric.FASTEST, "shortest": Metric.SHORTEST}
# With several things to avoid, the first that fits: its absence changes most, which gives the best bound.
_WITHOUT = (
    (int(Flag.TOLL | Flag.MOTORWAY), Metric.NO_TOLL_MOTORWAY),
    (int(Flag.MOTORWAY), Metric.NO_MOTORWAY),
    (int(Flag.TOLL | Flag.TUNNEL), Metric.NO_TOLL_TUNNEL),
    (int(Flag.TOLL | Flag.FERRY), Metric.NO_TOLL_FERRY),
    (int(Flag.TOLL), Metric.NO_TOLL),
    (int(Flag.TUNNEL), Metric.NO_TUNNEL),
    (int(Flag.FERRY), Metric.NO_FERRY),
)


class Index:
    """What all searches on one disc share."""

    def __init__(self, volume: Volume) -> None:
        self.volume = volume
        self.search = self.new_search()
        self.catalogue = read_catalogue(volume.metadata)
        self.shuns_zones = turning.FEATURE in volume.metadata["requires"]

    def new_search(self) -> Search:
        """For labels that must outlast other searches."""
        return Search(self.volume.store, self.volume.root, *self.volume.estimate)

    @cached_property
    def zone(self) -> tzinfo:
        from mapdisc.roads.zones import zone_named

        return zone_named(self.volume.metadata["timezone"])


class Planner:
    """The searches of one request, which are all charged to its account."""

    def __init__(self, index: Index, account: Account) -> None:
        self.index, self.volume, self.account = index, index.volume, account
        self._search, self._catalogue = index.search, index.catalogue
        self.dear_cells: set[int] = set()  # `open_cells` for every search

    def zone_at(self, point: Point) -> tzinfo:
        if not self.volume.has("zones"):
            return self.index.zone
        from mapdisc.roads.zones import zone_of

        return zone_of(self.account, self.volume.entry("zones"), point)

    def weights(self, query: Query) -> Weights:
        calendar = None if query.depart is None else Calendar(self.account, query.depart, self.index.zone)
        return Weights(
            _metric_for(query),
            self.volume.turn_costs,
            avoided=query.avoided,
            effects=query.effects,
            calendar=calendar,
            timetable=self._timetable(query),
            beta=query.beta,
            gamma=query.gamma,
            per_variance=query.per_variance,
            ignores_schedules=query.ignores_schedules,
            entered=query.entered,
            shuns_zones=self.index.shuns_zones,
        )

    def _timetable(self, query: Query) -> Timetable | None:
        if query.depart is None or self._catalogue is None:
            return None
        has_deviations = bool(query.beta or query.gamma or query.per_variance)
        return RouteTimes(self.volume.store, self._catalogue, WeekClock(query.depart), has_deviations, query.gamma)

    def _tolerance(self, weights: Weights) -> float:
        if self._catalogue is None or not weights.is_timed or weights.by_length:
            return 0
        return max(_TOLERANCE_PER_EPSILON * self._catalogue.epsilon, _LEAST_TOLERANCE)

    def plan(
        self,
        query: Query,
        starts: Sequence[Anchor],
        ends: Sequence[Anchor],
        *,
        clock: float = 0,
        known: Path | None = None,
        open_cells: Collection[int] = (),
    ) -> Path | None:
        """The optimum, if there is a path.

        `known` is one under the same query, to which the search is then bounded. `open_cells` are the addresses of
        cells that are sure to be dearer than stored, which saves finding that out.
        """
        if query.by == "shortest" and query.depart is not None:
            # A crossed cell is timed by its fastest way, so the search below reaches closures too early and may
            # shun one that will have ended. The shortest way of all needs no clock, and is the optimum if it is open.
            least = self.plan(query.all_open(), starts, ends, open_cells=open_cells)
            if least is None:
                return None
            timed = self.follow(query, least, clock)
            if not timed.is_broken and timed.key == least.key:
                return timed
        weights = self.weights(query)
        is_exact = weights.metric <= Metric.SHORTEST and not (query.avoided or query.effects)
        opened, tolerance = {*open_cells, *self.dear_cells}, self._tolerance(weights)
        best = None if known is None or known.is_broken else known
        while True:
            path = self.empty_path(weights, clock)
            limit = None if best is None else best.key
            if not path.plan(
                starts, ends, None if query.flat else opened, limit=limit, tolerance=tolerance, is_exact=is_exact
            ):
                return best
            if path.is_lazy:
                return path
            is_dearer = path.is_dearer_than_bound
            if not path.is_broken and (best is None or path.key <= best.key):
                best = path
            if not is_dearer or query.flat:
                return best
            stale = set(path.stale) - opened
            if not stale and weights.is_timed:
                # No cell is to blame, so the search had the wrong clock. With its roads open, it has the right one.
                stale = {piece.edge.address for piece in path.pieces()} - opened
            if not stale:
                return best
            opened |= stale

    def table(
        self,
        query: Query,
        starts: Sequence[Sequence[Anchor]],
        ends: Sequence[Sequence[Anchor]],
        memo_bytes: int,
    ) -> list[tuple[float, float | None] | tuple[()] | None]:
        """`search_table` for a query without a time."""
        from mapdisc.search._table import search_table

        return search_table(self._search, self.account, self.weights(query), starts, ends, memo_bytes)

    def timed_table(self, query: Query, memo_bytes: int) -> "TimedTable":
        from mapdisc.search._timed_table import TimedTable

        weights, new = self.weights(query), self.index.new_search
        return TimedTable(new(), new(), new(), weights, self._tolerance(weights), memo_bytes)

    def follow(self, query: Query, way: Sequence[Piece] | Path, clock: float = 0) -> Path:
        """A given way, costed and timed under a query."""
        path = self.empty_path(self.weights(query), clock)
        path.follow(way)
        return path

    def empty_path(self, weights: Weights, clock: float = 0) -> Path:
        return Path(self._search, self.account, weights, clock)

    def overlap(self, weights: Weights) -> "Overlap":
        from mapdisc.search._overlap import Overlap

        return Overlap(self.index.new_search(), self.account, weights)


def _metric_for(query: Query) -> int:
    shuns_closures = query.depart is None and not query.ignores_schedules
    if query.by == "fastest" and query.avoided:
        # The metrics for two things count what is closed at times as a last resort, like the fastest.
        fitting = (metric for flags, metric in _WITHOUT if not flags & ~query.avoided)
        metric = next((each for each in fitting if shuns_closures or each < Metric.METRICS), Metric.OPEN_FASTEST)
        return metric + MetricOption.AT_LEAST_FASTEST * shuns_closures
    return _EXACT[query.by] if shuns_closures and query.by in _EXACT else CRITERIA[query.by]
