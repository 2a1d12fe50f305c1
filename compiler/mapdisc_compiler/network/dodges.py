"""The ways round a ban that no driver should be sent: round and about inside its junction, and through a yard."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import Indices, offsets
from mapdisc_compiler.graph import Ban
from mapdisc_compiler.network._components import strong_components
from mapdisc_compiler.network.layout import LIMITS, Layout, Mask, ResortRows, resort_rows
from mapdisc_formats.disc.roads import Flag, RoadClass
from mapdisc_formats.disc.turning import Turning

MOST_STEPS = 300  # of the search round one ban
MOST_INNER_EDGES = 8

Drive = tuple[int, ...]


def rounds_inside_junctions(layout: Layout, turning: NDArray[np.uint8], more: list[Ban]) -> list[Ban]:
    """Bans on the other short ways from each ban's first edge to its last. `more` are banned already."""
    graph = layout.graph
    if not graph.bans:
        return []
    is_inner = layout.is_open & (layout.metres <= LIMITS["longest_side"]) & ~layout.has(Flag.ROUNDABOUT)
    is_inner[[edge for ban in graph.bans for edge in ban.edges[1:-1]]] = True
    inner = np.flatnonzero(is_inner & layout.is_open & np.isfinite(layout.metres_to_a_ban)[layout.tail])
    leaving: dict[int, list[tuple[int, int, float]]] = defaultdict(list)
    for edge, tail, head, metres in zip(
        *(column.tolist() for column in (inner, layout.tail[inner], layout.head[inner], layout.metres[inner])),
        strict=True,
    ):
        leaving[tail].append((edge, head, metres))
    always = {ban.edges for ban in (*graph.bans, *more) if ban.schedule is None}
    # Turning back at a proper place is fair, however near it is. Outside the junction it stays a last resort.
    is_cramped = (turning > Turning.PLACE) & (layout.metres_to_a_ban <= LIMITS["inside_a_junction"])
    is_cramped[list(graph.marks)] = False

    def may_follow(drive: Drive, edge: int, junction: int) -> bool:
        if edge == drive[-1] ^ 1 and not is_cramped[junction]:
            return False
        return not any((*drive[start:], edge) in always for start in range(len(drive)))

    def rounds(first: int, last: int) -> Iterator[Drive]:
        goal = int(layout.tail[last])
        stack: list[tuple[Drive, int, float]] = [((first,), int(layout.head[first]), 0.0)]
        for _ in range(MOST_STEPS):
            if not stack:
                break
            drive, junction, driven = stack.pop()
            if junction == goal and len(drive) > 1 and may_follow(drive, last, junction):
                yield (*drive, last)
            for edge, head, metres in leaving.get(junction, ()) if len(drive) <= MOST_INNER_EDGES else ():
                is_new = edge not in drive and edge != last and driven + metres <= LIMITS["longest_round"]
                if is_new and may_follow(drive, edge, junction):
                    stack.append(((*drive, edge), head, driven + metres))

    return [
        Ban(drive, ban.schedule)
        for ban in graph.bans
        for drive in rounds(ban.edges[0], ban.edges[-1])
        if drive != ban.edges and _goes_round(layout, drive)
    ]


def _goes_round(layout: Layout, drive: Drive) -> bool:
    """Whether it passes a junction twice. Another way that does not, such as a lane of its own, may well be meant."""
    passed = layout.head[list(drive[:-1])].tolist()
    return len(set(passed)) < len(passed)


def ways_through_yards(layout: Layout, gaps: Indices) -> ResortRows:
    """Leaving a yard that could serve as a short cut is a last resort.

    A *yard* is a connected lot of roads that are no streets. It is a short cut if it is a car park or a drive, or
    near a ban, and leads back to a street. A route that starts inside pays the same at each exit, and one that ends
    there pays nothing. `gaps` are edges in medians, which are there to be turned through.
    """
    graph = layout.graph
    roads = np.flatnonzero(~layout.is_street[::2] & (graph.road_class != RoadClass.FERRY))
    is_suspect = np.zeros(len(graph.tail), np.bool_)
    is_suspect[roads] = (
        np.minimum(*(layout.metres_to_a_ban[end[roads]] for end in (graph.tail, graph.head)))
        <= LIMITS["yard_near_a_ban"]
    )
    is_suspect[gaps // 2] = False
    is_suspect[graph.yards] = True
    is_suspect &= layout.is_public[::2] | layout.is_public[1::2]
    if not is_suspect[roads].any():
        return np.empty((0, 3), np.int64)
    on_street = layout.touched_by(layout.is_street)
    ends = np.column_stack([graph.tail[roads], graph.head[roads]])
    yard = _yards(ends, on_street)
    is_short_cut = np.zeros(yard.max() + 1, np.bool_)
    is_short_cut[yard[is_suspect[roads] & _leads_through(ends, on_street)]] = True
    # The lanes of a ferry's terminal are the way to it.
    is_short_cut[yard[layout.touched_by(layout.road_class == RoadClass.FERRY)[ends].any(axis=1)]] = False
    edges = (2 * roads[is_short_cut[yard], None] + np.arange(2)).ravel()
    exits = edges[layout.is_open[edges] & on_street[layout.head[edges]]]
    is_exit = np.zeros(len(graph.lat), np.bool_)
    is_exit[layout.head[exits]] = True
    row, after = layout.turns(exits, np.flatnonzero(layout.is_open & is_exit[layout.tail]))
    return resort_rows(exits[row], after, Turning.IN_A_YARD)


def _yards(ends: NDArray[np.int32], on_street: Mask) -> NDArray[np.int32]:
    """A number for each road, the same for those that are joined away from any street."""
    road, side = np.nonzero(~on_street[ends])
    _, junction = np.unique(ends[road, side], return_inverse=True)
    tail, head = np.concatenate([road, len(ends) + junction]), np.concatenate([len(ends) + junction, road])
    first = offsets(np.bincount(tail, minlength=len(ends)))
    return strong_components(first, head[np.argsort(tail, kind="stable")].astype(np.int32))[: len(ends)]


def _leads_through(ends: NDArray[np.int32], on_street: Mask) -> Mask:
    """Which roads are left once all dead ends have been cut back."""
    degree = np.bincount(ends.ravel(), minlength=len(on_street)) + 2 * on_street
    left = np.arange(len(ends))
    tail, head = ends.T.copy()
    while (is_stub := (degree[tail[left]] == 1) | (degree[head[left]] == 1)).any():
        np.subtract.at(degree, ends[left[is_stub]].ravel(), 1)
        left = left[~is_stub]
    return np.bincount(left, minlength=len(ends)) > 0
