"""Reads a small map straight from its files."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import locate
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.sources.osm._opl import TagSets, newest_timestamp, scan_locations, scan_nodes, scan_ways
from mapdisc_compiler.sources.osm.extract import ROAD_KEYS, Extracts, check_limits, relation_tags
from mapdisc_compiler.sources.osm.files import OsmFile, history_error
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
from mapdisc_compiler.sources.osm.versions import (
    COLUMNS,
    DELETED,
    ID,
    LAT,
    LON,
    NODE_COUNT,
    OFF_EARTH,
    RETAGGED,
    SIGNS,
    TAGS,
    VERSION,
    edited,
    has_history,
    made_up_nodes,
    newest,
    on_earth,
    relation_table,
    report,
)


class _Want(NamedTuple):
    ids: Ids
    tags: TagSets
    and_tagged: bool
    tables: list[Ids]  # of each file, once read


class FileExtracts(Extracts):
    """Reads the files in turns: ways and relations first, then only the nodes that are needed."""

    def __init__(self, files: Sequence[OsmFile], findings: Findings) -> None:
        super().__init__(findings, max(file.timestamp for file in files))
        self._edits = {file: file.edits() for file in files}
        self._node_chunks = {file: self._dating(file, file.opl("nodes")) for file in files}
        self._has_begun = False
        self._wants: list[_Want] = []
        self._on_ways: dict[OsmFile, list[Ids]] = {file: [] for file in files}  # rows of node id, lat and lon

    @property
    def size(self) -> int:
        return sum(file.path.stat().st_size for file in self._edits)

    def _dating(self, file: OsmFile, chunks: Iterator[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            if not file.timestamp:
                self._timestamp = max(self._timestamp, newest_timestamp(chunk))
            yield chunk

    def ways(
        self, tags: TagSets, signs: TagSets, relation_types: Sequence[str], keys: Sequence[str] = ROAD_KEYS
    ) -> tuple[Ways, list[Relation]]:
        wanted = [*keys, *relation_tags(relation_types)]
        tables, node_lists, relation_tables = [], [np.empty(0, np.int64)], []
        relations: list[Relation] = []
        points = 0
        for file in self._edits:
            parts, lines = [], []
            for chunk in self._dating(file, file.opl("ways", wanted)):
                self._on_ways[file].append(scan_locations(chunk))
                table, nodes, relation_lines = scan_ways(chunk, tags, signs)
                points += len(nodes)
                check_limits(file.path, table, points)
                parts.append(table)
                node_lists.append(nodes)
                lines += relation_lines
            tables.append(self._edited(file, "way", parts))
            relations += map(parse_relation, lines)
            relation_tables.append(self._edited(file, "relation", [relation_table(lines)]))
        for chunks in itertools.islice(self._node_chunks.values(), 0 if self._has_begun else 1):
            next(chunks)  # starts reading while the caller judges the ways
        self._has_begun = True
        table, relation_rows = np.concatenate(tables), np.concatenate(relation_tables)
        ways = Ways(table[:, ID], table[:, TAGS], table[:, SIGNS], table[:, NODE_COUNT], np.concatenate(node_lists))
        report(self._findings, "way", made_up_nodes(table, ways.nodes))
        rows, twins = self._newest(
            "way", table, lambda row: (_tags(tags, ways.tags[row]), _tags(signs, ways.signs[row]))
        )
        newest_relations, _ = self._newest("relation", relation_rows, relations.__getitem__)
        if len(self._edits) > 1:
            lost_ways, lost_relations = self._retagged(table[rows], relation_rows[newest_relations])
            rows, newest_relations = rows[~lost_ways], newest_relations[~lost_relations]
        return join_clipped(ways, rows, twins), [relations[row] for row in newest_relations]

    def ways_by_id(self, ids: Ids, tags: TagSets, signs: TagSets) -> Ways:
        tables, node_lists = [np.empty((0, 6), np.int64)], [np.empty(0, np.int64)]
        for file in self._edits if len(ids) else ():
            parts = []
            for chunk in file.opl("ways"):
                rows, nodes, _ = scan_ways(chunk, tags, signs)
                check_limits(file.path, rows, 0)
                is_wanted = locate(ids, rows[:, ID]) >= 0
                parts.append(rows[is_wanted])
                node_lists.append(nodes[np.repeat(is_wanted, rows[:, NODE_COUNT])])
                located = scan_locations(chunk)
                self._on_ways[file].append(located[np.isin(located[:, 0], node_lists[-1])])
            tables.append(self._edited(file, "way", parts))
        table = np.concatenate(tables)
        ways = Ways(table[:, ID], table[:, TAGS], table[:, SIGNS], table[:, NODE_COUNT], np.concatenate(node_lists))
        return join_clipped(ways, *self._newest("way", table, lambda row: _tags(tags, ways.tags[row])))

    def _retagged(self, ways: Ids, relations: Ids) -> list[NDArray[np.bool_]]:
        """Which of these rows have a newer version that the first reading passed over, as no road or restriction.

        A reading of its own keeps the buildings out of memory.
        """
        known = {"way": ways, "relation": relations}
        lost = {element: np.zeros(len(table), np.bool_) for element, table in known.items()}
        ids = {element: table[:, ID].copy() for element, table in known.items()}  # contiguous, for searching
        no_tags = TagSets(())
        for file in self._edits:
            parts: dict[str, list[Ids]] = {element: [] for element in known}
            for chunk in file.opl("ways"):
                way_rows, _, lines = scan_ways(chunk, no_tags, no_tags)
                for element, rows in ("way", way_rows), ("relation", relation_table(lines)):
                    parts[element].append(rows[locate(ids[element], rows[:, ID]) >= 0])
            for element, table in known.items():
                copies = self._edited(file, element, parts[element])
                places = locate(ids[element], copies[:, ID])
                lost[element][places[copies[:, VERSION] > table[places, VERSION]]] = True
        for element, table in known.items():
            report(self._findings, element, {RETAGGED: table[lost[element], ID]})
        return list(lost.values())

    def want_nodes(self, ids: Ids, tags: TagSets, *, and_tagged: bool = False) -> Callable[[], Nodes]:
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
                    kept.append(rows[(locate(ids, rows[:, ID]) >= 0) | (and_tagged and rows[:, TAGS] > 0)])
            for want, kept in zip(wants, parts, strict=True):
                want.tables.append(self._edited(file, "node", kept))

    def _fetch(self, want: _Want) -> Nodes:
        self._read_nodes()
        ids, tags, and_tagged, tables = want
        table = tables[0] if len(tables) == 1 else np.concatenate(tables)
        tables.clear()
        rows, _ = self._newest("node", table, lambda row: (_tags(tags, table[row, TAGS]), *table[row, LAT:]))
        is_valid = on_earth(table[rows, LAT], table[rows, LON])
        report(self._findings, "node", {OFF_EARTH: table[rows[~is_valid], ID]})
        rows = rows[is_valid]
        ids = np.union1d(ids, table[rows, ID]) if and_tagged else ids
        places = np.searchsorted(ids, table[rows, ID])
        nodes = Nodes(ids, np.zeros(len(ids), np.bool_), *np.zeros((3, len(ids)), np.int32))
        self._place_from_ways(nodes, table[table[:, DELETED] != 0, ID])
        nodes.found[places] = True
        for values, column in (nodes.lat, LAT), (nodes.lon, LON), (nodes.tags, TAGS):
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
        table = edited(np.concatenate([np.empty((0, COLUMNS), np.int64), *parts]), element, self._edits[file])
        if has_history(table):
            raise history_error(file.path)
        return table

    def _newest(self, element: str, table: Ids, content: Callable[[int], object]) -> tuple[Ids, tuple[Ids, Ids]]:
        found = newest(element, table, content)
        report(self._findings, element, found.notes)
        return found.rows, found.twins


def _tags(sets: TagSets, number: int) -> Tags:
    return decode_tags(sets.texts[number])
