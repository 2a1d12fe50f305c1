"""Turns manoeuvres, which list links without their directions, into bans on edges."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mapdisc_compiler.arrays import offsets
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import CLOSED, Ban, RoadGraph
from mapdisc_compiler.schedules import ALWAYS, NEVER
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE, Flag, RoadClass
from mapdisc_formats.disc.schedule import Schedule
from mapdisc_formats.errors import InputError

MAX_LINKS = 64
MAX_READINGS = 256
STRAIGHT_DEGREES, BACK_DEGREES = 45, 135

Path = tuple[int, ...]


class Manoeuvre(NamedTuple):
    source: str
    links: Sequence[Sequence[int]]  # in driving order, the roads that have each link's id
    mandatory: bool = False  # from the first link on, the only way; else prohibited
    schedule: Schedule = ALWAYS
    junction: int | None = None  # where the first link is left
    backward: bool | None = None  # whether the first link is driven against its points


class Prescription(NamedTuple):
    """From their first edge on, these are the only ways to go."""

    source: str
    paths: list[Path]
    schedule: Schedule
    is_general: bool = True  # it binds every vehicle


def bans_of(graph: RoadGraph, manoeuvres: Iterable[Manoeuvre], findings: Findings) -> list[Ban]:
    """Where the links can be driven in a row in several ways, the manoeuvre holds for each."""
    edges = Edges(graph)
    banned: list[tuple[Path, Schedule]] = []
    allowed: dict[tuple[int, Schedule], Prescription] = {}  # by first edge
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
                fresh = Prescription(manoeuvre.source, [], manoeuvre.schedule)
                allowed.setdefault((path[0], manoeuvre.schedule), fresh).paths.append(path)
        else:
            banned += [(path, manoeuvre.schedule) for path in paths]
    return all_bans(edges, banned, list(allowed.values()), findings)


def all_bans(
    edges: "Edges", banned: list[tuple[Path, Schedule]], prescriptions: list[Prescription], findings: Findings
) -> list[Ban]:
    """The given bans, and one on each way to depart from a prescription, unless that would sever a road."""
    departures = [edges.departures(each.paths) for each in prescriptions]
    always = {path for path, when in banned if when == ALWAYS}
    for each, paths in zip(prescriptions, departures, strict=True):
        always.update(paths if each.schedule == ALWAYS else ())
    banned = list(banned)
    for each, paths in zip(prescriptions, departures, strict=True):
        kept = [path for path in paths if not _severs(edges, each, path, always)]
        if len(kept) < len(paths):
            findings.add("repaired", "prescribed turn would cut off the road beyond: that stays open", [each.source])
        banned += [(path, each.schedule) for path in kept]
    return [Ban(path, None if when == ALWAYS else when) for path, when in dict.fromkeys(banned) if when != NEVER]


def _severs(edges: "Edges", prescription: Prescription, departure: Path, always: set[Path]) -> bool:
    """Mappers write "only" for a lane that leaves a road, such as one through the median, and mean that lane alone."""
    *_, before, onto = departure
    if onto == before ^ 1:
        return False
    is_only_way_in = all(
        other in (previous, edge ^ 1) or (other, edge) in always
        for previous, edge in pairwise(departure)
        for other in edges.before(edge)
    )
    if len(departure) == 2 and all(len(path) > 2 for path in prescription.paths):
        turns_round = all(abs(edges.turn(path)) > BACK_DEGREES for path in prescription.paths)
        return is_only_way_in or (turns_round and edges.goes_on(before, onto))
    is_lasting = prescription.is_general and prescription.schedule == ALWAYS
    return is_only_way_in and is_lasting and edges.is_main_carriageway(onto) and edges.goes_on(before, onto)


class Edges:
    """Which edges of a graph follow each other."""

    def __init__(self, graph: RoadGraph) -> None:
        tail, self.head, self.is_open = graph.edge_tail, graph.edge_head, graph.duration != CLOSED
        self._graph = graph
        self._by_tail = np.argsort(tail, kind="stable")
        self._first_out = offsets(np.bincount(tail))

    def after(self, edge: int, closed_too: bool = False) -> list[int]:
        junction = self.head[edge]
        leaving = self._by_tail[self._first_out[junction] : self._first_out[junction + 1]].tolist()
        return [following for following in leaving if closed_too or self.is_open[following]]

    def before(self, edge: int) -> list[int]:
        return [other ^ 1 for other in self.after(edge ^ 1, closed_too=True) if self.is_open[other ^ 1]]

    def turn(self, path: Path) -> float:
        """Degrees clockwise from the heading at the end of its first edge to that at the start of its last."""
        return (self._heading(path[-1]) - self._heading(path[0] ^ 1)) % 360 - 180

    def goes_on(self, before: int, onto: int) -> bool:
        """Whether a road runs straight on as one of no lower class."""
        is_lesser = self._graph.road_class[onto // 2] > self._graph.road_class[before // 2]
        return not is_lesser and abs(self.turn((before, onto))) <= STRAIGHT_DEGREES

    def is_main_carriageway(self, edge: int) -> bool:
        is_main = self._graph.road_class[edge // 2] <= RoadClass.TERTIARY and not self.is_open[edge ^ 1]
        return bool(is_main and not self._graph.flags[edge] & (Flag.LINK | Flag.RESTRICTED))

    def departures(self, paths: Sequence[Path]) -> list[Path]:
        """Every way to start along the paths and then leave them all."""
        kept = {path[:end] for path in paths for end in range(1, len(path) + 1)}
        starts = dict.fromkeys(path[:end] for path in paths for end in range(1, len(path)))
        return [(*start, edge) for start in starts for edge in self.after(start[-1]) if (*start, edge) not in kept]

    def _heading(self, edge: int) -> float:
        """Degrees clockwise from north, as the edge sets out."""
        graph, start, end = self._graph, self.head[edge ^ 1], self.head[edge]
        first, stop = graph.first_shape[edge // 2 : edge // 2 + 2]
        shape = stop - 1 if edge % 2 else first
        lat, lon = (
            (graph.shape_lat[shape], graph.shape_lon[shape]) if first < stop else (graph.lat[end], graph.lon[end])
        )
        east = ((int(lon) - int(graph.lon[start])) / UNITS_PER_DEGREE + 180) % 360 - 180
        north = (int(lat) - int(graph.lat[start])) / UNITS_PER_DEGREE
        return math.degrees(math.atan2(east * math.cos(math.radians(lat / UNITS_PER_DEGREE)), north))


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
