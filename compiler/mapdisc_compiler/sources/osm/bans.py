"""Finds the edges that turn restrictions speak of, and bans them."""

import numpy as np

from mapdisc_compiler.arrays import locate
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.sources.manoeuvres import BACK_DEGREES, Edges, Path, Prescription, all_bans
from mapdisc_compiler.sources.osm.extract import Ids
from mapdisc_compiler.sources.osm.restrictions import Restriction
from mapdisc_formats.disc.schedule import Schedule

MAX_STEPS = 10_000  # of the search for one restriction's edges

# The range of clockwise changes of heading, in degrees, that each word can mean.
_ANGLES = {"left_turn": (-179, -20), "right_turn": (20, 179), "straight_on": (-45, 45)}


def add_bans(graph: RoadGraph, restrictions: list[Restriction], known_ways: Ids, findings: Findings) -> None:
    """`known_ways` are the sorted ids of all ways in the files, usable or not."""
    if not restrictions:
        return
    network = _Network(graph)
    banned: list[tuple[Path, Schedule]] = []
    prescriptions = []
    for restriction in restrictions:
        source = [f"relation/{restriction.id}"]
        if not (paths := network.paths(restriction)):
            if cause := _why_no_path(network, restriction, known_ways):
                findings.add("ignored", cause, source)
            continue
        is_ambiguous = len(paths) > len(restriction.from_ways) * len(restriction.to_ways)
        if is_ambiguous:
            findings.add("repaired", "restriction whose ways do not end at the via: read by its direction", source)
        for values, schedule in restriction.values.items():
            for value in sorted(values):
                meant = [path for path in paths if network.looks_like(path, value)] if is_ambiguous else paths
                if value.startswith("only"):
                    prescriptions.append(Prescription(source[0], meant or paths, schedule, restriction.is_general))
                else:
                    banned += [(path, schedule) for path in meant or paths]
    graph.bans = list(dict.fromkeys(graph.bans + all_bans(network, banned, prescriptions, findings)))


def _why_no_path(network: "_Network", restriction: Restriction, known_ways: Ids) -> str | None:
    """None where the restriction only bans what the vehicle cannot do anyway."""
    members = [*restriction.from_ways, *restriction.via_ways, *restriction.to_ways]
    if (locate(known_ways, np.array(members)) < 0).any():
        return "restriction with a member that is missing or no road"
    if all(map(network.edges_of, members)) and not network.paths(restriction, closed_too=True):
        return "restriction whose members do not join"
    prescribes = any(value.startswith("only") for values in restriction.values for value in values)
    if prescribes and all(map(network.edges_of, restriction.from_ways)):
        return "restriction that prescribes a turn which cannot be driven"
    return None


class _Network(Edges):
    def edges_of(self, way_id: int) -> range:
        first, stop = (self._graph.way_id.searchsorted(way_id, side) for side in ("left", "right"))
        return range(2 * first, 2 * stop)

    def paths(self, restriction: Restriction, *, closed_too: bool = False) -> list[Path]:
        """The edge sequences from a from way, over the via node or all via ways in any order, onto a to way."""
        graph = self._graph
        stack: list[Path] = [
            (edge,)
            for way in restriction.from_ways
            for edge in self.edges_of(way)
            if closed_too or self.is_open[edge]
            if restriction.via_node in (None, graph.node_id[self.head[edge]])
        ]
        found = []
        for _ in range(MAX_STEPS):
            if not stack:
                break
            path = stack.pop()
            vias = [graph.way_id[edge // 2] for edge in path[1:]]
            for edge in self.after(path[-1], closed_too):
                way = graph.way_id[edge // 2]
                if way in restriction.to_ways and len(set(vias)) == len(restriction.via_ways):
                    found.append((*path, edge))
                elif way in restriction.via_ways and edge not in path and edge ^ 1 not in path:
                    stack += [(*path, edge)] if way not in vias or way == vias[-1] else []
        return sorted(found)

    def looks_like(self, path: Path, value: str) -> bool:
        """Whether the path turns as a value such as "no_left_turn" says."""
        word = value.partition("_")[2]
        turn = self.turn(path)
        if word == "u_turn":
            return abs(turn) > BACK_DEGREES
        low, high = _ANGLES.get(word, (-180, 180))
        return low <= turn <= high
