"""Gives roads the speeds of `compile --speeds`. A segment is one direction between two neighbouring nodes."""

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler import geometry
from mapdisc_compiler.arrays import locate, offsets, ranges, sums_by
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import CLOSED, RoadGraph, Rule
from mapdisc_compiler.sources.speed_files import APPLIED, CLOSED_THAT_WAY, SpeedTable
from mapdisc_compiler.speeds import NO_PROFILE, RoadProfiles
from mapdisc_compiler.work import Store
from mapdisc_compiler.work.rows import Grades
from mapdisc_formats.disc.roads import UNITS_PER_SECOND

# A way is cut where its speed changes by more than this ratio, so that part of a road is timed truly too.
_SAME_SPEED = 1.05

Ids = NDArray[np.int64]


class SegmentSpeeds:
    """For one tile. Of two lines for one segment, the later counts. `grades` tells how the lines fit its roads."""

    def __init__(self, store: Store, table: SpeedTable, top_speed: float, findings: Findings) -> None:
        self._store, self._table, self._top_speed, self._findings = store, table, top_speed, findings
        self._fetched: Ids | None = None
        self.grades = Grades()

    def _fetch(self, nodes: Ids) -> None:
        """Hold the rows that leave these nodes."""
        if self._fetched is not None and (locate(self._fetched, nodes) >= 0).all():
            return
        self._fetched = np.sort(nodes)
        self._rows = rows = self._table.rows.about(self._store, self._fetched)
        self._nodes, places = np.unique(np.concatenate([rows["id"], rows["head"]]), return_inverse=True)
        keys = places[: len(rows)] * len(self._nodes) + places[len(rows) :]
        self._keys, last, self._segment_of_row = np.unique(keys[::-1], return_index=True, return_inverse=True)
        self._kmh = np.append(rows["kmh"][::-1][last], np.nan)

    def changes(self, nodes: Ids) -> Ids:
        """The places at which the speed changes along these nodes. They may be those of many ways in a row."""
        self._fetch(nodes)
        changes = np.zeros(max(len(nodes) - 2, 0), np.bool_)
        for kmh in np.nan_to_num(self._kmh[self._segments(nodes[:-1], nodes[1:])], nan=-1):
            changes |= np.sign(kmh[:-1]) != np.sign(kmh[1:])
            changes |= (kmh[1:] > 0) & (np.maximum(kmh[:-1], kmh[1:]) > _SAME_SPEED * np.minimum(kmh[:-1], kmh[1:]))
        return np.flatnonzero(changes) + 1

    def apply_to_ways(self, graph: RoadGraph, point_delays: NDArray[np.float64]) -> None:
        """`point_delays`, which stay, are seconds: a row for each point of each road, and a column for each way."""
        shapes = np.diff(graph.first_shape)
        first = offsets(shapes + 2)
        points = np.empty(first[-1], np.int64)  # among the junctions followed by the shape points
        points[ranges(first[:-1] + 1, shapes)] = len(graph.lat) + np.arange(len(graph.shape_lat))
        points[first[:-1]], points[first[1:] - 1] = graph.tail, graph.head
        starts = ranges(first[:-1], shapes + 1)
        ends = points[np.column_stack([starts, starts + 1])]
        lat, lon = np.r_[graph.lat, graph.shape_lat][ends].ravel(), np.r_[graph.lon, graph.shape_lon][ends].ravel()
        lengths = geometry.line_lengths(lat, lon, 2 * np.arange(len(ends) + 1))
        road = np.repeat(np.arange(len(shapes)), shapes + 1)
        delays = np.column_stack([sums_by(road, point_delays[starts + 1 - side, side]) for side in range(2)])
        self._fetch(nodes := np.r_[graph.node_id, graph.shape_node_id])
        segments = self._segments(*nodes[ends].T)
        self._apply(
            graph, segments, road, lengths / np.bincount(road, lengths)[road], UNITS_PER_SECOND * delays.ravel()
        )

    def apply_to_links(self, graph: RoadGraph) -> None:
        """Only junctions have ids, so a segment is a whole link."""
        self._fetch(graph.node_id)
        segments, roads = self._segments(graph.node_id[graph.tail], graph.node_id[graph.head]), len(graph.tail)
        self._apply(graph, segments, np.arange(roads), np.ones(roads), np.zeros(2 * roads))

    def _segments(self, tails: Ids, heads: Ids) -> Ids:
        """For the steps between these nodes, and for those back: the number of the segment, or -1."""
        tail, head = (locate(self._nodes, nodes) for nodes in (tails, heads))
        keys = np.array([tail * len(self._nodes) + head, head * len(self._nodes) + tail])
        return locate(self._keys, np.where((tail < 0) | (head < 0), -1, keys))

    def _apply(
        self, graph: RoadGraph, segments: Ids, road: Ids, share: NDArray[np.float64], delays: NDArray[np.float64]
    ) -> None:
        """Each step lies on a road, and has a share of its length."""
        side, step = np.nonzero(segments >= 0)
        segment, edge, share = segments[side, step], 2 * road[step] + side, share[step]
        is_open = graph.duration[edge] != CLOSED
        self._grade(segment, segment[is_open])
        kmh = np.minimum(self._kmh[segment[is_open]], self._top_speed)
        edges, place = np.unique(edge[is_open], return_inverse=True)
        before, share = graph.duration[edges].astype(np.float64), share[is_open]
        given = np.bincount(place, share * 3.6 / np.where(kmh > 0, kmh, np.inf)) * graph.length[edges >> 1]
        rest = np.maximum(before - delays[edges], 0) * np.maximum(1 - np.bincount(place, share), 0)
        after = np.clip(np.ceil(given + rest + delays[edges] - 1e-6), 1, 2**31 - 1)
        graph.duration[edges] = np.where(np.bincount(place, kmh == 0) > 0, CLOSED, after)
        _mend_rules(graph, dict(zip(edges.tolist(), before.tolist(), strict=True)) if graph.rules else {})
        closed = edges[graph.duration[edges] == CLOSED]
        if len(closed):
            graph.bans = [ban for ban in graph.bans if graph.duration[list(ban.edges)].all()]
            ways = np.setdiff1d(graph.way_id[closed >> 1], graph.way_id[graph.duration.reshape(-1, 2).any(axis=1)])
            self._findings.add("ignored", "speed of 0 closes the whole way", (f"way/{way}" for way in ways.tolist()))
        if len(closed) and graph.profiles:
            graph.profiles.of_edge[closed] = NO_PROFILE
            graph.profiles = RoadProfiles.of_used(graph.profiles.profiles, graph.profiles.of_edge)

    def _grade(self, on_roads: Ids, on_open_edges: Ids) -> None:
        state = np.zeros(len(self._keys), np.int8)
        state[on_roads], state[on_open_edges] = CLOSED_THAT_WAY, APPLIED
        self.grades = Grades.of(self._rows, state[self._segment_of_row[::-1]])


def _mend_rules(graph: RoadGraph, durations_before: dict[int, float]) -> None:
    """A lower limit at some hours stays, where it is still lower. A higher one keeps its ratio."""
    rules = []
    for edge, schedule, duration in graph.rules:
        now = int(graph.duration[edge])
        if duration > 0 and (before := durations_before.get(edge)):
            duration = max(duration, now) if duration > before else max(round(duration * now / before), 1)
        if now not in (CLOSED, duration):
            rules.append(Rule(edge, schedule, duration))
    graph.rules = rules
