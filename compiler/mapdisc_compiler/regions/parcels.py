"""Some junctions of a map with all roads that touch them: what a tile keeps, and what a region is put together from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import Indices, locate, mixed, offsets, run_starts
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import Ban, ClosedArms, RoadGraph
from mapdisc_compiler.network.layout import Mask, Resort, ResortRows
from mapdisc_compiler.network.select import edges_of, take_roads
from mapdisc_compiler.network.turning_round import Ruled
from mapdisc_compiler.speeds import NO_PROFILE, RoadProfiles, merge_weeks
from mapdisc_formats.disc.roads import Signs

Names = NDArray[np.int64]
Drive = TypeVar("Drive", Ban, Resort)

_OF_ROADS = ("length", "road_class", "way_id", "shape_lat", "shape_lon", "shape_node_id", "duration", "flags", "limit")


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
        names, is_tied, rows = _edge_names(graph), np.zeros(len(graph.tail), np.bool_), ruled.rows.copy()
        is_tied[[edge // 2 for edges, _ in (*graph.bans, *ruled.resorts) for edge in edges[1:-1]]] = True
        rows[:, :2] = names[rows[:, :2]]
        return cls(
            replace(graph, bans=[], yards=[], halts=graph.halts[:0].copy(), origin=graph.origin._replace(date=None)),
            len(graph.lat),
            _junction_names(graph, names),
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
            return [_with_edge(row, int(edge[row[0]])) for row in kept]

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


def join(parcels: Sequence[Parcel]) -> Parcel:
    """Parcels with no junction in common as one, in the order of ids. A road in two is as that of its tail has it."""
    if len(parcels) == 1:
        return parcels[0]
    whole = _in_a_row(parcels)
    graph, is_own = whole.graph, np.concatenate([np.arange(len(each.graph.lat)) < each.own for each in parcels])
    junctions, first_of = _first_of_each_name(whole.junction_name, ~is_own)
    roads, _ = _first_of_each_name(whole.edge_name[::2], ~is_own[graph.tail])
    whole = replace(whole, graph=replace(graph, tail=first_of[graph.tail], head=first_of[graph.head]))
    junctions = junctions[np.lexsort((graph.node_id[junctions], ~is_own[junctions]))]
    return whole.taken(junctions, int(is_own.sum()), roads[np.argsort(graph.way_id[roads], kind="stable")])


def _in_a_row(parcels: Sequence[Parcel]) -> Parcel:
    graphs, numbers = [parcel.graph for parcel in parcels], dict[Signs, int]()

    def joined(owners: Sequence[object], name: str) -> Any:
        return np.concatenate([getattr(owner, name) for owner in owners])

    tails, heads, signs, arms, rules, limits, marks, junctions, edges = [], [], [], [], [], [], {}, 0, 0
    for graph in graphs:
        sign = np.array([numbers.setdefault(each, len(numbers)) for each in graph.signs], np.int32)
        tails.append(graph.tail + junctions)
        heads.append(graph.head + junctions)
        signs.append(sign[graph.sign])
        own = graph.closed_arms
        arms.append(own._replace(junction=own.junction + junctions, sign=sign[own.sign]))
        rules += [_with_edge(row, row[0] + edges) for row in graph.rules]
        limits += [_with_edge(row, row[0] + edges) for row in graph.timed_limits]
        marks.update({at + junctions: mark for at, mark in graph.marks.items()})
        junctions, edges = junctions + len(graph.lat), edges + len(graph.duration)
    whole = replace(
        graphs[0],
        **{name: joined(graphs, name) for name in ("lat", "lon", "node_id", *_OF_ROADS)},
        tail=np.concatenate(tails),
        head=np.concatenate(heads),
        first_shape=offsets(np.concatenate([np.diff(graph.first_shape) for graph in graphs])),
        sign=np.concatenate(signs),
        signs=list(numbers),
        closed_arms=ClosedArms._make(map(np.concatenate, zip(*arms, strict=True))),
        rules=rules,
        timed_limits=limits,
        marks=marks,
        profiles=_joined_profiles(graphs),
    )
    return Parcel(
        whole,
        len(whole.lat),
        **{name: joined(parcels, name) for name in ("junction_name", "edge_name", "bearings", "is_tied", "rows")},
        turning=None if parcels[0].turning is None else joined(parcels, "turning"),
        bans=[ban for parcel in parcels for ban in parcel.bans],
        resorts=[resort for parcel in parcels for resort in parcel.resorts],
    )


def _profiles_of(roads: RoadProfiles | None, edges: Indices) -> RoadProfiles | None:
    if roads is None or (roads.of_edge[edges] == NO_PROFILE).all():
        return None
    return RoadProfiles.of_used(roads.weeks, roads.of_edge[edges])


def _joined_profiles(graphs: Sequence[RoadGraph]) -> RoadProfiles | None:
    timed = {number: graph.profiles for number, graph in enumerate(graphs) if graph.profiles}
    if not timed:
        return None
    weeks, numbers = merge_weeks([roads.weeks for roads in timed.values()])
    of_edges = [np.full(len(graph.duration), NO_PROFILE, np.int32) for graph in graphs]
    for (number, roads), its in zip(timed.items(), numbers, strict=True):
        of_edges[number] = np.append(its, np.int32(NO_PROFILE))[roads.of_edge]
    return RoadProfiles(weeks, np.concatenate(of_edges))


def _first_of_each_name(names: Names, is_second: Mask) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """The rows that stand for their name, rising; and for each row the one that does."""
    order = np.lexsort((is_second, names))
    starts = run_starts(names[order])
    first_of = np.empty(len(names), np.int32)
    first_of[order] = np.repeat(order[starts], np.diff(starts, append=len(names)))
    return np.sort(order[starts]), first_of


def _edge_names(graph: RoadGraph) -> Names:
    """Hashes of the way, the first two nodes and the direction, which do not depend on where the edge ends."""
    following, curved = graph.node_id[graph.edge_head], np.flatnonzero(np.diff(graph.first_shape))
    following[2 * curved] = graph.shape_node_id[graph.first_shape[curved]]
    following[2 * curved + 1] = graph.shape_node_id[graph.first_shape[curved + 1] - 1]
    side = np.arange(len(following)) % 2
    names = mixed(np.repeat(graph.way_id, 2), graph.node_id[graph.edge_tail], following, side)
    # A way may run along the same two nodes twice.
    ordered, before = np.sort(names), np.zeros(len(names), np.int64)
    order = np.flatnonzero(locate(ordered[1:][ordered[1:] == ordered[:-1]], names) >= 0)
    order = order[np.argsort(names[order], kind="stable")]
    starts = run_starts(names[order])
    before[order] = np.arange(len(order)) - np.repeat(starts, np.diff(starts, append=len(order)))
    return mixed(names, before)


def _junction_names(graph: RoadGraph, edge_name: Names) -> Names:
    """That of one of its edges. A node's id will not do, since a barrier makes several junctions of one node."""
    names = np.full(len(graph.lat), np.iinfo(np.int64).max)
    np.minimum.at(names, graph.edge_tail, edge_name)
    return names


def _edges_in(drives: list[Drive]) -> Names:
    return np.array([edge for drive in drives for edge in drive.edges], np.int64)


def _renamed(drives: list[Drive], edges: Indices) -> list[Drive]:
    """With these edges in place of all of theirs in a row."""
    values, first = edges.tolist(), offsets(np.array([len(drive.edges) for drive in drives], np.int64)).tolist()
    return [each._replace(edges=tuple(values[first[row] : first[row + 1]])) for row, each in enumerate(drives)]


def _with_edge(row: Any, edge: int) -> Any:
    return getattr(row, "_make", tuple)((edge, *row[1:]))


def _inverse(chosen: Indices, count: int) -> NDArray[np.int32]:
    """For each of so many, its place among the chosen, or -1."""
    place = np.full(count, -1, np.int32)
    place[chosen] = np.arange(len(chosen))
    return place
