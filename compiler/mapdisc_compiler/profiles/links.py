"""Reads the links table, which says which roads follow which profile."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import CLOSED, RoadGraph
from mapdisc_compiler.profiles.stretches import match_stretches
from mapdisc_compiler.profiles.table import PROFILE_ALIASES, note_table
from mapdisc_compiler.speeds import NO_PROFILE
from mapdisc_formats.disc.roads import Flag, RoadClass
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.spellings import keyword, parse_id
from mapdisc_formats.files.tables import Row, open_table
from mapdisc_formats.files.text import StrPath, quoted

MAX_LINKS = 50_000_000

_ALIASES = {
    "profile": PROFILE_ALIASES,
    "way_id": ("way", "osm_way_id", "osm_id", "link_id"),
    "direction": ("dir",),
    "from_node": ("from_node_id",),
    "to_node": ("to_node_id",),
    "highway": ("road_class",),
}
_FORWARD, _BACKWARD, _BOTH = 0, 1, 2  # the first two are an edge's lowest bit
_DIRECTIONS = {"forward": _FORWARD, "forwards": _FORWARD, "backward": _BACKWARD, "backwards": _BACKWARD, "both": _BOTH}


class Highway(NamedTuple):
    """A road class with its slip roads, or those alone."""

    only_links: bool
    road_class: RoadClass


class _Link(NamedTuple):
    profile: int
    line: int


@dataclass
class _Links:
    highways: dict[Highway, _Link] = field(default_factory=dict)
    ways: dict[tuple[int, int], _Link] = field(default_factory=dict)  # by way and direction
    stretches: dict[tuple[int, int, int | None], _Link] = field(default_factory=dict)  # by from, to and way


def parse_highway(text: str) -> Highway:
    name = keyword(text).replace(" ", "_").replace("-", "_")
    road_class = RoadClass.__members__.get(name.removesuffix("_link").upper())
    if road_class is None:
        known = ", ".join(member.name.lower() for member in RoadClass)
        raise InputError(f"{quoted(text)} is not one of {known}, or one of their _link forms")
    return Highway(name.endswith("_link"), road_class)


def edges_of(graph: RoadGraph, highway: Highway) -> NDArray[np.bool_]:
    """Which open edges are of this kind."""
    chosen: NDArray[np.bool_] = np.repeat(graph.road_class == highway.road_class, 2) & (graph.duration != CLOSED)
    return chosen & (graph.flags & int(Flag.LINK) != 0) if highway.only_links else chosen


def _parse_direction(text: str) -> int:
    if (direction := _DIRECTIONS.get(keyword(text))) is None:
        raise InputError(f"{quoted(text)} is not forward, backward or both")
    return direction


def read_links(path: StrPath, graph: RoadGraph, numbers: Mapping[str, int], findings: Findings) -> NDArray[np.int32]:
    """Each edge's profile. `numbers` gives the profiles' numbers by their names as keywords."""
    links = _Links()
    selectors = ["way_id", "direction", "from_node", "to_node", "highway"]
    with open_table(path, ["profile"], selectors, aliases=_ALIASES) as table:
        if not ({"way_id", "highway"} & table.columns.keys() or {"from_node", "to_node"} <= table.columns.keys()):
            raise table.error("the header needs way_id, or from_node and to_node, or highway")
        for count, row in enumerate(table):
            if count >= MAX_LINKS:
                raise row.error(f"the table has more than {MAX_LINKS:,} rows")
            _add_row(row, numbers, links)
    if links == _Links():
        raise InputError(f"{table.name}: the table has no rows")
    note_table(table, findings)

    # From the least to the most specific, each overwriting the one before.
    of_edge = np.full(len(graph.duration), NO_PROFILE, dtype=np.int32)
    unmatched = _apply_highways(graph, links, of_edge) + _apply_ways(graph, links, of_edge)
    if links.stretches:
        profile, line = np.array(list(links.stretches.values())).T
        match = match_stretches(graph, list(links.stretches), profile)
        of_edge[match.edges] = profile[match.stretch_of_edge]
        unmatched += line[~match.found].tolist()
        findings.add(
            "repaired",
            "link names part of a road between two junctions, and its profile was given to all of it",
            (f"{table.name}:{number}" for number in np.unique(line[match.stretch_of_edge[match.partial]])),
        )
    findings.add("ignored", "link matches no road", (f"{table.name}:{line}" for line in sorted(unmatched)))
    return of_edge


def _add_row(row: Row, numbers: Mapping[str, int], links: _Links) -> None:
    name = row.parse("profile", str)
    if (number := numbers.get(keyword(name))) is None:
        raise row.error(f"unknown profile {quoted(name)}")
    link = _Link(number, row.line)
    way, direction = row.parse_optional("way_id", parse_id), row.parse_optional("direction", _parse_direction)
    if row.text("from_node") or row.text("to_node"):
        nodes = row.parse("from_node", parse_id), row.parse("to_node", parse_id)
        if direction is not None and way is None:
            raise row.error("direction goes with way_id; the order of from_node and to_node already gives it")
        earlier = links.stretches.setdefault((*nodes, way), link)
    elif way is not None:
        earlier = links.ways.setdefault((way, _BOTH if direction is None else direction), link)
    elif row.text("highway"):
        if direction not in (None, _BOTH):
            raise row.error("direction needs a way_id")
        earlier = links.highways.setdefault(row.parse("highway", parse_highway), link)
    else:
        raise row.error("the row names no road: it needs way_id, or from_node and to_node, or highway")
    if earlier.profile != number:
        raise row.error(f"line {earlier.line} gives the same road another profile")


def _apply_highways(graph: RoadGraph, links: _Links, of_edge: NDArray[np.int32]) -> list[int]:
    """Returns the lines that match nothing."""
    unmatched = []
    for highway, link in sorted(links.highways.items()):
        chosen = edges_of(graph, highway)
        of_edge[chosen] = link.profile
        if not chosen.any():
            unmatched.append(link.line)
    return unmatched


def _apply_ways(graph: RoadGraph, links: _Links, of_edge: NDArray[np.int32]) -> list[int]:
    """Returns the lines that match nothing."""
    unmatched: list[int] = []
    for direction in (_BOTH, _FORWARD, _BACKWARD):
        rows = sorted((way, *link) for (way, row_direction), link in links.ways.items() if row_direction == direction)
        if not rows:
            continue
        way, profile, line = np.array(rows, dtype=np.int64).T
        edges = np.flatnonzero(graph.duration != CLOSED)
        if direction != _BOTH:
            edges = edges[edges & 1 == direction]
        row = np.minimum(np.searchsorted(way, graph.way_id[edges >> 1]), len(way) - 1)
        hit = way[row] == graph.way_id[edges >> 1]
        of_edge[edges[hit]] = profile[row[hit]]
        unmatched += line[np.bincount(row[hit], minlength=len(way)) == 0].tolist()
    return unmatched
