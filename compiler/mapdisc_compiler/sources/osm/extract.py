"""The ways, relations and nodes of one or more OSM files as arrays, in order of id, each object once.

Of several copies the highest version counts. An editor's change counts as newer than the version that it was made on.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import locate, offsets
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.sources.osm._opl import TagSets, newest_timestamp, scan_locations, scan_nodes, scan_ways
from mapdisc_compiler.sources.osm.files import OsmFile
from mapdisc_compiler.sources.osm.objects import (
    Ids,
    Nodes,
    Relation,
    Tags,
    Ways,
    decode_tags,
    join_clipped,
    parse_relation,
)
from mapdisc_compiler.sources.osm.overpass import MADE_UP_IDS
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE
from mapdisc_formats.errors import InputError

__all__ = ["Extracts", "Ids", "Nodes", "Relation", "Tags", "Ways", "decode_tags"]

MAX_WAY_NODES = 100_000
MAX_POINTS = 1_000_000_000
ROAD_KEYS = ("highway", "route")

_ID, _VERSION, _DELETED, _TAGS = range(4)
_SIGNS, _NODE_COUNT = _LAT, _LON = 4, 5
_MEMBERS = 3  # of a relation, their number
_RETAGGED = "extracts of different age: no road or restriction in the newest"
_WITHOUT_IDS = "way without the ids of its nodes: joined where positions are equal"


class _Want(NamedTuple):
    ids: Ids
    tags: TagSets
    and_tagged: bool
    tables: list[Ids]  # of each file, once read


class Extracts:
    """Reads the files in turns: ways and relations first, then only the nodes that are needed."""

    def __init__(self, files: Sequence[OsmFile], findings: Findings) -> None:
        self._edits = {file: file.edits() for file in files}
        self._findings = findings
        self._node_chunks = {file: self._dating(file, file.opl("nodes")) for file in files}
        self._has_begun = False
        self._wants: list[_Want] = []
        self._timestamp = max(file.timestamp for file in files)
        self._on_ways: dict[OsmFile, list[Ids]] = {file: [] for file in files}  # rows of node id, lat and lon

    @property
    def size(self) -> int:
        """The bytes of the files."""
        return sum(file.path.stat().st_size for file in self._edits)

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Around the reading of other things than roads, which leaves the findings and the date as they are."""
        findings, timestamp, self._findings = self._findings, self._timestamp, Findings()
        try:
            yield
        finally:
            self._findings, self._timestamp = findings, timestamp

    @property
    def date(self) -> datetime | None:
        """The newest moment in the files' headers; for a file without one, that of its newest object read so far."""
        return datetime.fromisoformat(self._timestamp) if self._timestamp else None

    def _dating(self, file: OsmFile, chunks: Iterator[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            if not file.timestamp:
                self._timestamp = max(self._timestamp, newest_timestamp(chunk))
            yield chunk

    def ways(
        self, tags: TagSets, signs: TagSets, relation_types: Sequence[str], keys: Sequence[str] = ROAD_KEYS
    ) -> tuple[Ways, list[Relation]]:
        """The ways with any of these keys, and the relations of these types. "key=value" also stands for a type."""
        wanted = [*keys, *(kind if "=" in kind else f"type={kind}" for kind in relation_types)]
        tables, node_lists, relation_tables = [], [np.empty(0, np.int64)], []
        relations: list[Relation] = []
        points = 0
        for file in self._edits:
            parts, lines = [], []
            for chunk in self._dating(file, file.opl("ways", wanted)):
                self._on_ways[file].append(scan_locations(chunk))
                table, nodes, relation_lines = scan_ways(chunk, tags, signs)
                points += len(nodes)
                _check_limits(file, table, points)
                parts.append(table)
                node_lists.append(nodes)
                lines += relation_lines
            tables.append(self._edited(file, "way", parts))
            relations += map(parse_relation, lines)
            relation_tables.append(self._edited(file, "relation", [_relation_table(lines)]))
        for chunks in itertools.islice(self._node_chunks.values(), 0 if self._has_begun else 1):
            next(chunks)  # starts reading while the caller judges the ways
        self._has_begun = True
        table, relation_table = np.concatenate(tables), np.concatenate(relation_tables)
        ways = Ways(table[:, _ID], table[:, _TAGS], table[:, _SIGNS], table[:, _NODE_COUNT], np.concatenate(node_lists))
        made_up = np.searchsorted(offsets(ways.node_count), np.flatnonzero(ways.nodes <= MADE_UP_IDS), "right") - 1
        self._findings.add("repaired", _WITHOUT_IDS, _named("way", np.unique(ways.id[made_up])))
        newest, twins = self._newest(
            "way", table, lambda row: (_tags(tags, ways.tags[row]), _tags(signs, ways.signs[row]))
        )
        newest_relations, _ = self._newest("relation", relation_table, relations.__getitem__)
        if len(self._edits) > 1:
            lost_ways, lost_relations = self._retagged(table[newest], relation_table[newest_relations])
            newest, newest_relations = newest[~lost_ways], newest_relations[~lost_relations]
        return join_clipped(ways, newest, twins), [relations[row] for row in newest_relations]

    def ways_by_id(self, ids: Ids, tags: TagSets, signs: TagSets) -> Ways:
        """Those of the ways with these sorted ids that the files have, whatever their tags. It costs a reading."""
        tables, node_lists = [np.empty((0, 6), np.int64)], [np.empty(0, np.int64)]
        for file in self._edits if len(ids) else ():
            parts = []
            for chunk in file.opl("ways"):
                rows, nodes, _ = scan_ways(chunk, tags, signs)
                _check_limits(file, rows, 0)
                is_wanted = locate(ids, rows[:, _ID]) >= 0
                parts.append(rows[is_wanted])
                node_lists.append(nodes[np.repeat(is_wanted, rows[:, _NODE_COUNT])])
                located = scan_locations(chunk)
                self._on_ways[file].append(located[np.isin(located[:, 0], node_lists[-1])])
            tables.append(self._edited(file, "way", parts))
        table = np.concatenate(tables)
        ways = Ways(table[:, _ID], table[:, _TAGS], table[:, _SIGNS], table[:, _NODE_COUNT], np.concatenate(node_lists))
        return join_clipped(ways, *self._newest("way", table, lambda row: _tags(tags, ways.tags[row])))

    def _retagged(self, ways: Ids, relations: Ids) -> list[NDArray[np.bool_]]:
        """Which of these rows have a newer version that the first reading passed over, as no road or restriction.

        A reading of its own keeps the buildings out of memory.
        """
        known = {"way": ways, "relation": relations}
        lost = {element: np.zeros(len(table), np.bool_) for element, table in known.items()}
        ids = {element: table[:, _ID].copy() for element, table in known.items()}  # contiguous, for searching
        no_tags = TagSets(())
        for file in self._edits:
            parts: dict[str, list[Ids]] = {element: [] for element in known}
            for chunk in file.opl("ways"):
                way_rows, _, lines = scan_ways(chunk, no_tags, no_tags)
                for element, rows in ("way", way_rows), ("relation", _relation_table(lines)):
                    parts[element].append(rows[locate(ids[element], rows[:, _ID]) >= 0])
            for element, table in known.items():
                copies = self._edited(file, element, parts[element])
                places = locate(ids[element], copies[:, _ID])
                lost[element][places[copies[:, _VERSION] > table[places, _VERSION]]] = True
        for element, table in known.items():
            self._findings.add("ignored", _RETAGGED, _named(element, table[lost[element], _ID]))
        return list(lost.values())

    def nodes(self, ids: Ids, tags: TagSets, *, and_tagged: bool = False) -> Nodes:
        """The nodes with these sorted ids; with `and_tagged`, also those that have a tag set."""
        return self.want_nodes(ids, tags, and_tagged=and_tagged)()

    def want_nodes(self, ids: Ids, tags: TagSets, *, and_tagged: bool = False) -> Callable[[], Nodes]:
        """As `nodes`, for later. Nodes are read once, for all that were wanted before the first are fetched."""
        want = _Want(ids, tags, and_tagged, [])
        self._wants.append(want)
        return lambda: self._fetch(want)

    def _read_nodes(self) -> None:
        wants, self._wants = self._wants, []
        for file in self._edits if wants else ():
            parts: list[list[Ids]] = [[] for _ in wants]
            for chunk in self._node_chunks.pop(file, None) or file.opl("nodes"):
                for (ids, tags, and_tagged, _), kept in zip(wants, parts, strict=True):
                    rows = scan_nodes(chunk, tags)
                    kept.append(rows[(locate(ids, rows[:, _ID]) >= 0) | (and_tagged and rows[:, _TAGS] > 0)])
            for want, kept in zip(wants, parts, strict=True):
                want.tables.append(self._edited(file, "node", kept))

    def _fetch(self, want: _Want) -> Nodes:
        self._read_nodes()
        ids, tags, and_tagged, tables = want
        table = tables[0] if len(tables) == 1 else np.concatenate(tables)
        tables.clear()
        rows, _ = self._newest("node", table, lambda row: (_tags(tags, table[row, _TAGS]), *table[row, _LAT:]))
        on_earth = (abs(table[rows, _LAT]) <= 90 * UNITS_PER_DEGREE) & (
            abs(table[rows, _LON]) <= 180 * UNITS_PER_DEGREE
        )
        self._findings.add("ignored", "node without a valid position", _named("node", table[rows[~on_earth], _ID]))
        rows = rows[on_earth]
        ids = np.union1d(ids, table[rows, _ID]) if and_tagged else ids
        places = np.searchsorted(ids, table[rows, _ID])
        nodes = Nodes(ids, np.zeros(len(ids), np.bool_), *np.zeros((3, len(ids)), np.int32))
        self._place_from_ways(nodes, table[table[:, _DELETED] != 0, _ID])
        nodes.found[places] = True
        for values, column in (nodes.lat, _LAT), (nodes.lon, _LON), (nodes.tags, _TAGS):
            values[places] = table[rows, column]
        return nodes

    def _place_from_ways(self, nodes: Nodes, deleted: Ids) -> None:
        """Positions that stand on the ways. Those of the newest file count, and a node's own then replace them."""
        for file in sorted(self._on_ways, key=lambda file: file.timestamp):
            for rows in self._on_ways[file]:
                places = locate(nodes.id, rows[:, 0])
                is_wanted = (places >= 0) & ~np.isin(rows[:, 0], deleted)
                places = places[is_wanted]
                nodes.found[places], nodes.lat[places], nodes.lon[places] = True, rows[is_wanted, 1], rows[is_wanted, 2]

    def _edited(self, file: OsmFile, element: str, parts: list[Ids]) -> Ids:
        """One file's rows, with the editor's actions applied and versions doubled to make room for them."""
        table = np.concatenate([np.empty((0, 6), np.int64), *(part.reshape(-1, 6) for part in parts)])
        if (np.diff(table[:, _ID]) <= 0).any():
            order = np.argsort(table[:, _ID], kind="stable")
            order = order[table[order, _VERSION] > 0]  # Overpass also prints copies without a version
            if ((np.diff(table[order, _ID]) == 0) & (np.diff(table[order, _VERSION]) != 0)).any():
                raise file.history_error()
        table[:, _VERSION] *= 2
        for action in "modify", "delete":
            if ids := self._edits[file].get((action, element)):
                edited = np.isin(table[:, _ID], ids)
                table[edited, _VERSION] += 1
                table[edited, _DELETED] |= action == "delete"
        return table

    def _newest(self, element: str, table: Ids, content: Callable[[int], object]) -> tuple[Ids, tuple[Ids, Ids]]:
        """The rows that count, in order of id; and pairs of such a row and another copy of the same version.

        `content` gives what such a pair of rows should agree on.
        """
        rows = np.arange(len(table))
        twins = rows[:0], rows[:0]
        if (np.diff(table[:, _ID]) <= 0).any():
            # Tools strip the tags of what is only referred to, and the members that lie outside an extract.
            fullness = table[:, _MEMBERS] if element == "relation" else np.sign(table[:, _TAGS])
            order = np.lexsort((-fullness, -table[:, _VERSION], table[:, _ID]))
            is_first = np.concatenate([[True], np.diff(table[order, _ID]) != 0])
            rows = order[is_first]
            copies, newest = order[~is_first], rows[np.cumsum(is_first)[~is_first] - 1]
            same = table[copies, _VERSION] == table[newest, _VERSION]
            twins = newest[same], copies[same]
            self._compare(element, table, twins, content)
            outdated = np.unique(table[copies[~same], _ID])
            self._findings.add("repaired", "extracts of different age: newest version used", _named(element, outdated))
        deleted = table[rows, _DELETED] != 0
        self._findings.add("ignored", "marked as deleted", _named(element, table[rows[deleted], _ID]))
        return rows[~deleted], twins

    def _compare(self, element: str, table: Ids, twins: tuple[Ids, Ids], content: Callable[[int], object]) -> None:
        """Editors each number their new objects from -1, and some tools give all objects one version."""
        doubtful = (table[twins[0]] != table[twins[1]]).any(axis=1) | (element == "relation")
        pairs = np.column_stack(twins)[doubtful].tolist()
        ids = np.unique(table[[row for row, copy in pairs if content(row) != content(copy)], _ID])
        if len(ids) and ids[0] < 0:
            raise InputError(f"the id {ids[0]} stands for two different new {element}s; merge the files in the editor")
        self._findings.add("repaired", "copies of one version differ: first whole one used", _named(element, ids))


def _check_limits(file: OsmFile, table: Ids, points: int) -> None:
    if len(too_long := table[table[:, _NODE_COUNT] > MAX_WAY_NODES, _ID]):
        raise InputError(f"{file.path}: way {too_long[0]} is past the limit of {MAX_WAY_NODES:,} nodes")
    if points > MAX_POINTS:
        raise InputError(f"{file.path}: the roads are past the limit of {MAX_POINTS:,} points")


def _tags(sets: TagSets, number: int) -> Tags:
    return decode_tags(sets.texts[number])


def _relation_table(lines: list[bytes]) -> Ids:
    heads = (line.split(b" ", 3) for line in lines)
    rows = [
        [int(id_[1:]), int(version[1:]), seen == b"dD", rest.count(b"@"), 0, 0] for id_, version, seen, rest in heads
    ]
    return np.array(rows, np.int64).reshape(-1, 6)


def _named(element: str, ids: Ids) -> Iterable[str]:
    return (f"{element}/{number}" for number in ids.tolist())
