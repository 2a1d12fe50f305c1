"""Reads the links table, which says which roads follow which profile."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import locate
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import CLOSED, RoadGraph
from mapdisc_compiler.profiles.stretches import match_stretches
from mapdisc_compiler.profiles.table import PROFILE_ALIASES, note_table
from mapdisc_compiler.speeds import NO_PROFILE
from mapdisc_compiler.work import Store
from mapdisc_compiler.work.rows import Grades, Records, Rows
from mapdisc_formats.disc.roads import Flag, RoadClass
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.spellings import keyword, parse_id
from mapdisc_formats.files.tables import Row, Table, open_table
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
# A row is about a way, a stretch from one node to another, or a kind of road. That gives its id and its `detail`.
_WAY, _STRETCH, _STRETCH_OF_WAY, _HIGHWAY = range(4)
_FIELDS = (("form", "u1"), ("detail", "i8"), ("way", "i8"), ("profile", "i4"), ("line", "i8"))
_UNMATCHED, _MATCHED, _PARTIAL = range(3)


class Highway(NamedTuple):
    """A road class with its slip roads, or those alone."""

    only_links: bool
    road_class: RoadClass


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


class Links(NamedTuple):
    name: str
    rows: Rows

    def profiles(self, store: Store, graph: RoadGraph, held: NDArray[np.bool_]) -> tuple[NDArray[np.int32], Grades]:
        """Each edge's profile, and how the rows fit. `held` tells the edges that are not just in a tile's halo."""
        ids = np.concatenate([np.arange(len(RoadClass)), graph.way_id, graph.node_id, graph.shape_node_id])
        rows = self.rows.about(store, ids)
        of_edge, grades = np.full(len(graph.duration), NO_PROFILE, dtype=np.int32), np.zeros(len(rows), np.uint8)
        # From the least to the most specific, each overwriting the one before.
        if len(own := np.flatnonzero(rows["form"] == _HIGHWAY)):
            grades[own] = _apply_highways(graph, rows[own], of_edge)
        for direction in _BOTH, _FORWARD, _BACKWARD:
            if len(own := np.flatnonzero((rows["form"] == _WAY) & (rows["detail"] == direction))):
                grades[own] = _apply_ways(graph, rows[own], direction, of_edge)
        if len(own := np.flatnonzero(np.isin(rows["form"], (_STRETCH, _STRETCH_OF_WAY)))):
            grades[own] = _apply_stretches(graph, rows[own], held, of_edge)
        return of_edge, Grades.of(rows, grades)

    def report(self, store: Store, of_tiles: Iterator[Grades], findings: Findings) -> None:
        partial, unmatched = (
            (f"{self.name}:{line}" for line in rows["line"].tolist())
            for rows in self.rows.graded(store, of_tiles, (_PARTIAL, _UNMATCHED))
        )
        cause = "link names part of a road between two junctions, and its profile was given to all of it"
        findings.add("repaired", cause, partial)
        findings.add("ignored", "link matches no road", unmatched)


def read_links(store: Store, path: StrPath, numbers: Mapping[str, int], findings: Findings) -> Links:
    """`numbers` gives the profiles' numbers by their names as keywords."""
    selectors = ["way_id", "direction", "from_node", "to_node", "highway"]
    with open_table(path, ["profile"], selectors, aliases=_ALIASES) as table:
        if not ({"way_id", "highway"} & table.columns.keys() or {"from_node", "to_node"} <= table.columns.keys()):
            raise table.error("the header needs way_id, or from_node and to_node, or highway")
        rows = Rows.of(store, _FIELDS, _parsed(table, numbers))
    if not rows.size:
        raise InputError(f"{table.name}: the table has no rows")
    note_table(table, findings)
    return Links(table.name, rows.with_only(store, _without_repeats(store, table.name, rows)))


def _parsed(table: Table, numbers: Mapping[str, int]) -> Iterator[tuple[int, ...]]:
    number_of, parse_direction = cache(lambda name: numbers.get(keyword(name))), cache(_parse_direction)
    is_by_way_alone = table.columns.keys() == {"profile", "way_id"}
    for count, row in enumerate(table):
        if count >= MAX_LINKS:
            raise row.error(f"the table has more than {MAX_LINKS:,} rows")
        if (number := number_of(name := row.parse("profile", str))) is None:
            raise row.error(f"unknown profile {quoted(name)}")
        if is_by_way_alone and (way := row.text("way_id")).isdecimal() and len(way) <= 18:
            yield int(way), _WAY, _BOTH, 0, number, row.line
        else:
            yield *_road(row, parse_direction), number, row.line


def _road(row: Row, parse_direction: Callable[[str], int]) -> Sequence[int]:
    """Its id, form, detail and way."""
    way, direction = row.parse_optional("way_id", parse_id), row.parse_optional("direction", parse_direction)
    if row.text("from_node") or row.text("to_node"):
        first, last = row.parse("from_node", parse_id), row.parse("to_node", parse_id)
        if direction is not None and way is None:
            raise row.error("direction goes with way_id; the order of from_node and to_node already gives it")
        return first, _STRETCH if way is None else _STRETCH_OF_WAY, last, way or 0
    if way is not None:
        return way, _WAY, _BOTH if direction is None else direction, 0
    if not row.text("highway"):
        raise row.error("the row names no road: it needs way_id, or from_node and to_node, or highway")
    if direction not in (None, _BOTH):
        raise row.error("direction needs a way_id")
    highway = row.parse("highway", parse_highway)
    return highway.road_class, _HIGHWAY, highway.only_links, 0


def _without_repeats(store: Store, name: str, rows: Rows) -> Iterator[Records]:
    conflicts = []
    for kept, repeats, earlier in rows.distinct(store, ("form", "detail", "way")):
        if len(differing := np.flatnonzero(repeats["profile"] != earlier["profile"])):
            first = differing[repeats["line"][differing].argmin()]
            conflicts.append((repeats["line"][first], earlier["line"][first]))
        yield kept
    if conflicts:
        raise InputError("{}:{}: line {} gives the same road another profile".format(name, *min(conflicts)))


def _apply_highways(graph: RoadGraph, rows: Records, of_edge: NDArray[np.int32]) -> NDArray[np.bool_]:
    matched = np.zeros(len(rows), np.bool_)
    for at in np.argsort(rows["detail"]):
        chosen = edges_of(graph, Highway(bool(rows["detail"][at]), RoadClass(rows["id"][at])))
        of_edge[chosen], matched[at] = rows["profile"][at], chosen.any()
    return matched


def _apply_ways(graph: RoadGraph, rows: Records, direction: int, of_edge: NDArray[np.int32]) -> NDArray[np.bool_]:
    edges, order = np.flatnonzero(graph.duration != CLOSED), np.argsort(rows["id"])
    if direction != _BOTH:
        edges = edges[edges & 1 == direction]
    place = locate(rows["id"][order], graph.way_id[edges >> 1])
    row = order[place[place >= 0]]
    of_edge[edges[place >= 0]] = rows["profile"][row]
    return np.bincount(row, minlength=len(rows)) > 0


def _apply_stretches(
    graph: RoadGraph, rows: Records, held: NDArray[np.bool_], of_edge: NDArray[np.int32]
) -> NDArray[np.int64]:
    columns = rows[["id", "detail", "way", "form"]].tolist()
    stretches = [(first, last, None if form == _STRETCH else way) for first, last, way, form in columns]
    match = match_stretches(graph, stretches, rows["profile"].astype(np.int64))
    of_edge[match.edges] = rows["profile"][match.stretch_of_edge]
    grades = np.where(match.found, _MATCHED, _UNMATCHED)
    grades[match.stretch_of_edge[match.partial & held[match.edges]]] = _PARTIAL
    return grades
