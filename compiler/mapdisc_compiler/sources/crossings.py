"""What ferries need of a graph from any source: a way to each terminal, and no change of ship at sea."""

import heapq
import math
from collections import defaultdict

import numpy as np

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import CLOSED, Ban, RoadGraph
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE, UNITS_PER_METRE, Flag

TERMINAL_METRES = 3000  # the longest way from a public road to a ramp
PUBLIC_METRES = 5000  # of roads that are open to all: more than a terminal has behind its gates
# The sharpest bend, in degrees, with which one line joins another's course; less where their names differ.
JOINING_BEND, JOINING_BEND_OF_STRANGERS = 90, 60


def connect_ferries(graph: RoadGraph, findings: Findings) -> None:
    is_ferry = graph.flags & Flag.FERRY.value != 0
    if not is_ferry.any():
        return
    arms = _Arms(graph)
    for junction in np.unique(arms.tail[is_ferry]).tolist():
        leaving = arms.leaving(junction)
        ferries = [edge for edge in leaving if is_ferry[edge]]
        if len(ferries) == len(leaving):
            _keep_to_the_line(graph, ferries, findings)
        elif any(not graph.flags[edge] & Flag.RESTRICTED for edge in ferries):
            _open_terminal(graph, arms, junction, findings)


class _Arms:
    """The roads of a graph by junction. `backward` is 1 for following them against the traffic, else 0."""

    def __init__(self, graph: RoadGraph) -> None:
        self.tail, self._graph = graph.edge_tail, graph
        self._edges = np.argsort(self.tail, kind="stable")
        self._first = np.concatenate([[0], np.cumsum(np.bincount(self.tail))])

    def leaving(self, junction: int) -> list[int]:
        return [*map(int, self._edges[self._first[junction] : self._first[junction + 1]])]

    def steps(self, junction: int, backward: int, barred: Flag) -> list[tuple[int, int, float]]:
        """Each open edge on land without these flags, with its other junction and its metres."""
        graph, flags = self._graph, int(barred | Flag.FERRY)
        return [
            (arm ^ backward, int(self.tail[arm ^ 1]), int(graph.length[arm // 2]) / UNITS_PER_METRE)
            for arm in self.leaving(junction)
            if graph.duration[arm ^ backward] != CLOSED and not graph.flags[arm ^ backward] & flags
        ]

    def public_metres(self, start: int, backward: int) -> float:
        """How much road that is open to all lies beyond a junction, up to PUBLIC_METRES."""
        seen, waiting, roads, total = {start}, [start], set(), 0.0
        while waiting and total < PUBLIC_METRES:
            for edge, junction, metres in self.steps(waiting.pop(), backward, Flag.RESTRICTED):
                total += metres * (edge // 2 not in roads)
                roads.add(edge // 2)
                waiting += [junction] * (junction not in seen)
                seen.add(junction)
        return min(total, PUBLIC_METRES)


def _open_terminal(graph: RoadGraph, arms: _Arms, ramp: int, findings: Findings) -> None:
    """Where only roads for customers lead to a public ferry, open them; but not as a short cut between two streets."""
    inbound, outbound = (_approaches(arms, ramp, backward) for backward in (1, 0))
    opened = [edge for edge in {*inbound, *outbound} if graph.flags[edge] & Flag.RESTRICTED]
    graph.flags[opened] &= ~np.uint32(Flag.RESTRICTED)
    ways = (f"way/{way}" for way in sorted(set(graph.way_id[[edge // 2 for edge in opened]].tolist())))
    findings.add("repaired", "road for customers leads to a ferry: opened for its passengers", ways)
    two_way = [edge for edge in sorted(inbound) if edge ^ 1 in outbound]
    meeting = defaultdict(list)
    for edge in two_way if opened else ():
        meeting[int(arms.tail[edge ^ 1])].append(edge)
    graph.bans += [Ban((a, b ^ 1)) for edges in meeting.values() for a in edges for b in edges if a != b]


def _approaches(arms: _Arms, ramp: int, backward: int) -> set[int]:
    """The edges of the shortest ways between the ramp and each public road near it."""
    reached: dict[int, tuple[int, float]] = {}  # by junction: the edge towards the ramp, and the public road beyond
    queue = [(0.0, ramp, -1)]
    while queue:
        distance, junction, edge = heapq.heappop(queue)
        if junction in reached or distance > TERMINAL_METRES:
            continue
        reached[junction] = edge, arms.public_metres(junction, backward)
        if reached[junction][1] < PUBLIC_METRES:
            for onward, other, metres in arms.steps(junction, backward, Flag.PRIVATE):
                heapq.heappush(queue, (distance + metres, other, onward))
    enough, edges = max(public for _, public in reached.values()) / 2, set()
    for junction in (junction for junction, (_, public) in reached.items() if public >= enough):
        path = []
        while (edge := reached[junction][0]) >= 0:
            path.append(edge)
            junction = int(arms.tail[edge ^ backward])
            if reached[junction][1] >= enough:  # the way to the ramp leaves the public roads only later
                path = []
                break
        edges.update(path)
    return edges


def _keep_to_the_line(graph: RoadGraph, arms: list[int], findings: Findings) -> None:
    """At a junction of nothing but ferries, ban every turn by which no ship sails."""
    name = {arm: graph.signs[graph.sign[arm // 2]].name for arm in arms}
    if len(arms) < 3 and len(set(name.values()) - {""}) < 2:  # one line, drawn in parts
        return
    bearing = {arm: _bearing(graph, arm) for arm in arms}

    def bend(arm: int, other: int) -> float:
        return abs((bearing[arm] - bearing[other]) % 360 - 180)

    def onward(arm: int) -> list[int]:
        """Along its own way; else along a way of its name; else along the course that it joins."""
        others = sorted((other for other in arms if other != arm), key=lambda other: bend(arm, other))
        own = [other for other in others if graph.way_id[other // 2] == graph.way_id[arm // 2]]
        named = [other for other in others if name[arm] and name[other] == name[arm]]
        if own or named:
            return own or [named[0], *(other for other in named if bend(arm, other) <= JOINING_BEND_OF_STRANGERS)]
        sharpest = JOINING_BEND_OF_STRANGERS if name[arm] and name[others[0]] else JOINING_BEND
        return others[: bend(arm, others[0]) <= sharpest]

    sailed = {frozenset((arm, other)) for arm in arms for other in onward(arm)}
    if len(arms) == 2 and sailed:
        return
    turns = [(a ^ 1, b) for a in arms for b in arms if frozenset((a, b)) not in sailed]
    graph.bans += [Ban(turn) for turn in turns if graph.duration[list(turn)].all()]
    junction = (graph.head if arms[0] % 2 else graph.tail)[arms[0] // 2]
    findings.add("repaired", "ferry lines meet at sea: no change of ship", [f"node/{graph.node_id[junction]}"])


def _bearing(graph: RoadGraph, edge: int) -> float:
    """In degrees, towards its next point."""
    road, step = edge // 2, -1 if edge % 2 else 1
    shape = slice(graph.first_shape[road], graph.first_shape[road + 1])
    (lat, next_lat), (lon, next_lon) = (
        [int(ends[graph.tail[road]]), *between[shape].tolist(), int(ends[graph.head[road]])][::step][:2]
        for ends, between in ((graph.lat, graph.shape_lat), (graph.lon, graph.shape_lon))
    )
    east = ((next_lon - lon) / UNITS_PER_DEGREE + 180) % 360 - 180
    north = (next_lat - lat) / UNITS_PER_DEGREE
    return math.degrees(math.atan2(east * math.cos(math.radians(lat / UNITS_PER_DEGREE)), north))
