"""Some junctions of a map with all roads that touch them: what a tile keeps, and what a region is put together from."""

from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import Indices, locate, offsets
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import Ban, ClosedArms, RoadGraph
from mapdisc_compiler.network.layout import Mask, Resort, ResortRows
from mapdisc_compiler.network.select import edges_of, take_roads
from mapdisc_compiler.network.turning_round import Ruled
from mapdisc_compiler.regions.names import Names, edge_names, junction_names
from mapdisc_compiler.speeds import NO_PROFILE, RoadProfiles

Drive = TypeVar("Drive", Ban, Resort)


@dataclass(frozen=True)
class Parcel:
    """Junctions and edges have names, which are the same in every parcel that has them.

    Bans and resorts give their edges by name, since a long one may lead beyond the parcel. They belong to the junction
    of their first turn.
    """

    graph: RoadGraph  # without bans
    own: int  # its first junctions; the others are the far ends of roads
    junction_name: Names
    edge_name: Names
    bearings: NDArray[np.uint8]
    turning: NDArray[np.uint8] | None
    is_tied: Mask  # per road: it is within a long ban, and so no border may cross it
    bans: list[Ban]
    rows: ResortRows
    resorts: list[Resort]

    @classmethod
    def of(cls, ruled: Ruled) -> "Parcel":
        """All of a graph."""
        graph = ruled.graph
        names, is_tied, rows = edge_names(graph), np.zeros(len(graph.tail), np.bool_), ruled.rows.copy()
        is_tied[[edge // 2 for edges, _ in (*graph.bans, *ruled.resorts) for edge in edges[1:-1]]] = True
        rows[:, :2] = names[rows[:, :2]]
        return cls(
            replace(graph, bans=[], yards=[], halts=graph.halts[:0].copy(), origin=graph.origin._replace(date=None)),
            len(graph.lat),
            junction_names(graph, names),
            names,
            ruled.bearings,
            ruled.turning,
            is_tied,
            _renamed(graph.bans, names[_edges_in(graph.bans)]),
            rows,
            _renamed(ruled.resorts, names[_edges_in(ruled.resorts)]),
        )

    def part(self, kept: Mask) -> "Parcel":
        """That of some of its own junctions."""
        if kept.all():
            return self
        graph, kept = self.graph, np.pad(kept, (0, len(self.graph.lat) - self.own))
        roads = np.flatnonzero(kept[graph.tail] | kept[graph.head])
        ends = np.concatenate([graph.tail[roads], graph.head[roads]])
        junctions = np.concatenate([np.flatnonzero(kept), np.unique(ends[~kept[ends]])])
        arriving = np.sort(self.edge_name[kept[graph.edge_head]])

        def here(drives: list[Drive]) -> list[Drive]:
            is_here = locate(arriving, np.array([drive.edges[0] for drive in drives], np.int64)) >= 0
            return [drives[row] for row in np.flatnonzero(is_here).tolist()]

        rows = self.rows[locate(arriving, self.rows[:, 0]) >= 0]
        part = replace(self, bans=here(self.bans), rows=rows, resorts=here(self.resorts))
        return part.taken(junctions, int(np.count_nonzero(kept)), roads)

    def ruled(self, findings: Findings) -> Ruled:
        """With edges by their numbers. A region has all the edges of its bans, since those are tied."""
        graph, is_inside = self.graph, np.append(self.graph.edge_head < self.own, False)

        order = np.argsort(self.edge_name)
        names, order = self.edge_name[order], np.append(order, -1)

        def numbers(wanted: Names) -> Indices:
            return order[locate(names, wanted)]

        def numbered(drives: list[Drive]) -> list[Drive]:
            found = _renamed(drives, numbers(_edges_in(drives)))
            lost = {row for row, (edges, _) in enumerate(found) if len(edges) > 2 and not is_whole(edges)}
            ways = (f"way/{graph.way_id[found[row].edges[0] // 2]}" for row in sorted(lost))
            findings.add("ignored", "ban over several roads reaches further than its neighbours can see", ways)
            return [drive for row, drive in enumerate(found) if row not in lost]

        def is_whole(edges: tuple[int, ...]) -> bool:
            return edges[-1] >= 0 and all(is_inside[edge] for edge in edges[:-1])

        rows = self.rows.copy()
        rows[:, :2] = numbers(rows[:, :2])
        return Ruled(
            replace(graph, bans=numbered(self.bans)), self.bearings, self.turning, rows, numbered(self.resorts)
        )

    def taken(self, junctions: Indices, own: int, roads: Indices) -> "Parcel":
        """With these junctions and roads in this order, and only the signs and profiles that they use."""
        graph, edges = self.graph, edges_of(roads)
        junction, edge = _inverse(junctions, len(graph.lat)), _inverse(edges, len(graph.duration))
        arms = graph.closed_arms._replace(junction=junction[graph.closed_arms.junction])
        arms = ClosedArms._make(column[(arms.junction >= 0) & (arms.junction < own)] for column in arms).in_order()
        used, first, of_used = np.unique(np.r_[graph.sign[roads], arms.sign], return_index=True, return_inverse=True)
        sign = _inverse(order := np.argsort(first), len(used))[of_used]

        def moved(rows: list[Any]) -> list[Any]:
            kept = sorted((row for row in rows if edge[row[0]] >= 0), key=lambda row: edge[row[0]])
            return [with_edge(row, int(edge[row[0]])) for row in kept]

        chosen = replace(
            take_roads(graph, roads),
            **{name: getattr(graph, name)[junctions] for name in ("lat", "lon", "node_id")},
            tail=junction[graph.tail[roads]],
            head=junction[graph.head[roads]],
            sign=sign[: len(roads)],
            signs=[graph.signs[number] for number in used[order].tolist()],
            closed_arms=arms._replace(sign=sign[len(roads) :]),
            limit=graph.limit[edges] if len(graph.limit) else graph.limit,
            rules=moved(graph.rules),
            timed_limits=moved(graph.timed_limits),
            marks=dict(sorted((int(junction[at]), mark) for at, mark in graph.marks.items() if junction[at] >= 0)),
            profiles=_profiles_of(graph.profiles, edges),
        )
        turning = None if self.turning is None else self.turning[junctions] * (np.arange(len(junctions)) < own)
        names = self.junction_name[junctions], self.edge_name[edges]
        bearings, is_tied = self.bearings[edges], self.is_tied[roads]
        return Parcel(chosen, own, *names, bearings, turning, is_tied, self.bans, self.rows, self.resorts)


def _profiles_of(roads: RoadProfiles | None, edges: Indices) -> RoadProfiles | None:
    if roads is None or (roads.of_edge[edges] == NO_PROFILE).all():
        return None
    return RoadProfiles.of_used(roads.weeks, roads.of_edge[edges])


def _edges_in(drives: list[Drive]) -> Names:
    return np.array([edge for drive in drives for edge in drive.edges], np.int64)


def _renamed(drives: list[Drive], edges: Indices) -> list[Drive]:
    """With these edges in place of all of theirs in a row."""
    values, first = edges.tolist(), offsets(np.array([len(drive.edges) for drive in drives], np.int64)).tolist()
    return [each._replace(edges=tuple(values[first[row] : first[row + 1]])) for row, each in enumerate(drives)]


def with_edge(row: Any, edge: int) -> Any:
    return getattr(row, "_make", tuple)((edge, *row[1:]))


def _inverse(chosen: Indices, count: int) -> NDArray[np.int32]:
    """For each of so many, its place among the chosen, or -1."""
    place = np.full(count, -1, np.int32)
    place[chosen] = np.arange(len(chosen))
    return place
