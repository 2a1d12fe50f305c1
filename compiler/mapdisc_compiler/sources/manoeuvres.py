"""Turns manoeuvres, which list links without their directions, into bans on edges."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mapdisc_compiler.arrays import offsets
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import CLOSED, Ban, RoadGraph
from mapdisc_compiler.schedules import ALWAYS, NEVER
from mapdisc_formats.disc.schedule import Schedule
from mapdisc_formats.errors import InputError

MAX_LINKS = 64
MAX_READINGS = 256

Path = tuple[int, ...]


class Manoeuvre(NamedTuple):
    source: str
    links: Sequence[Sequence[int]]  # in driving order, the roads that have each link's id
    mandatory: bool = False  # from the first link on, the only way; else prohibited
    schedule: Schedule = ALWAYS
    junction: int | None = None  # where the first link is left
    backward: bool | None = None  # whether the first link is driven against its points


def bans_of(graph: RoadGraph, manoeuvres: Iterable[Manoeuvre], findings: Findings) -> list[Ban]:
    """Where the links can be driven in a row in several ways, the manoeuvre holds for each."""
    edges = Edges(graph)
    banned: list[tuple[Path, Schedule]] = []
    allowed: dict[tuple[int, Schedule], list[Path]] = {}  # by first edge
    for manoeuvre in manoeuvres:
        if len(manoeuvre.links) > MAX_LINKS:
            raise InputError(f"{manoeuvre.source}: a manoeuvre has more than {MAX_LINKS} links")
        if len(manoeuvre.links) < 2:
            findings.add("ignored", "manoeuvre has fewer than two links", [manoeuvre.source])
        elif not all(manoeuvre.links):
            findings.add("ignored", "manoeuvre names a link that is missing or closed", [manoeuvre.source])
        elif not (paths := _readings(edges, manoeuvre)):
            findings.add("ignored", "manoeuvre's links cannot be driven in a row", [manoeuvre.source])
        elif manoeuvre.mandatory:
            for path in paths:
                allowed.setdefault((path[0], manoeuvre.schedule), []).append(path)
        else:
            banned += [(path, manoeuvre.schedule) for path in paths]
    for (_, schedule), paths in allowed.items():
        banned += [(path, schedule) for path in edges.departures(paths)]
    return [Ban(path, None if when == ALWAYS else when) for path, when in dict.fromkeys(banned) if when != NEVER]


class Edges:
    """Which edges of a graph follow each other."""

    def __init__(self, graph: RoadGraph) -> None:
        tail, self.head, self.is_open = graph.edge_tail, graph.edge_head, graph.duration != CLOSED
        self._by_tail = np.argsort(tail, kind="stable")
        self._first_out = offsets(np.bincount(tail))

    def after(self, edge: int, closed_too: bool = False) -> list[int]:
        junction = self.head[edge]
        leaving = self._by_tail[self._first_out[junction] : self._first_out[junction + 1]].tolist()
        return [following for following in leaving if closed_too or self.is_open[following]]

    def departures(self, paths: Sequence[Path]) -> list[Path]:
        """Every way to start along the paths and then leave them all."""
        kept = {path[:end] for path in paths for end in range(1, len(path) + 1)}
        starts = dict.fromkeys(path[:end] for path in paths for end in range(1, len(path)))
        return [(*start, edge) for start in starts for edge in self.after(start[-1]) if (*start, edge) not in kept]


def _readings(edges: Edges, manoeuvre: Manoeuvre) -> list[Path]:
    """The rows of open edges that the manoeuvre can mean."""
    firsts = [edge for road in manoeuvre.links[0] for edge in (2 * road, 2 * road + 1)]
    # A junction further along the manoeuvre says nothing about the first link.
    firsts = [edge for edge in firsts if edges.head[edge] == manoeuvre.junction] or firsts
    paths: list[Path] = [
        (edge,) for edge in firsts if edges.is_open[edge] and manoeuvre.backward in (None, bool(edge & 1))
    ]
    for roads in map(set, manoeuvre.links[1:]):
        paths = [(*path, edge) for path in paths for edge in edges.after(path[-1]) if edge >> 1 in roads]
        if len(paths) > MAX_READINGS:
            raise InputError(f"{manoeuvre.source}: a manoeuvre can be read in more than {MAX_READINGS} ways")
    return paths
