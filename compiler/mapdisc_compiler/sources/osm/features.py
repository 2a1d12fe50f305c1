"""Objects other than roads, such as places, addresses and boundaries, from OSM files of every form."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import offsets
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.sources.osm._opl import TagSets
from mapdisc_compiler.sources.osm.extract import Extracts, Ids, Nodes, Relation, Tags, Ways, decode_tags, locate
from mapdisc_compiler.sources.osm.files import OsmFile


class Line(NamedTuple):
    """The points of a node or a way that the files have, in millionths of a degree."""

    node_ids: Ids
    lat: NDArray[np.int32]
    lon: NDArray[np.int32]
    is_whole: bool  # no point is missing
    role: str = ""  # in a relation


class Feature(NamedTuple):
    kind: Literal["node", "way", "relation"]
    id: int
    tags: Tags
    lines: list[Line]  # one; for a relation, one for each member node and way, without points if it is missing


def read_features(
    files: Sequence[OsmFile], keys: Sequence[str], relation_tags: Sequence[str] = ()
) -> Iterator[Feature]:
    """The nodes and then the ways with any of these keys, then the relations with any of these "key=value" tags.

    Each comes once, in order of id and with all its tags. Nodes and ways without any position are left out.
    """
    extracts = Extracts(files, Findings())  # what is amiss with the files was reported with their roads
    sets, no_tags = TagSets(keys, whole=True), TagSets(())
    ways, relations = extracts.ways(sets, no_tags, relation_tags, keys)
    members = extracts.ways_by_id(_member_ids(relations, "w"), no_tags, no_tags)
    needed = np.unique(np.concatenate([ways.nodes, members.nodes, _member_ids(relations, "n")]))
    nodes = extracts.nodes(needed, sets, and_tagged=True)
    for row in np.flatnonzero(nodes.found & (nodes.tags > 0)).tolist():
        line = Line(nodes.id[row : row + 1], nodes.lat[row : row + 1], nodes.lon[row : row + 1], True)
        yield Feature("node", int(nodes.id[row]), decode_tags(sets.texts[nodes.tags[row]]), [line])
    lines = _Lines(ways, nodes)
    for row, (number, tags) in enumerate(zip(ways.id.tolist(), ways.tags.tolist(), strict=True)):
        if len((line := lines.of_way(row)).lat):
            yield Feature("way", number, decode_tags(sets.texts[tags]), [line])
    lines = _Lines(members, nodes)
    for relation in relations:
        parts = [
            lines.of_member(kind, number)._replace(role=role) for role, kind, number in relation.members if kind != "r"
        ]
        yield Feature("relation", relation.id, relation.tags, parts)


def _member_ids(relations: list[Relation], kind: str) -> Ids:
    members = (member for relation in relations for member in relation.members)
    return np.unique(np.array([number for _, letter, number in members if letter == kind], np.int64))


class _Lines:
    def __init__(self, ways: Ways, nodes: Nodes) -> None:
        self._ways, self._nodes = ways, nodes
        places = locate(nodes.id, ways.nodes)
        found = nodes.found[places]
        places = places[found]
        self._first = offsets(found.astype(np.int8))[offsets(ways.node_count)]
        self._id, self._lat, self._lon = nodes.id[places], nodes.lat[places], nodes.lon[places]

    def of_way(self, row: int) -> Line:
        start, end = self._first[row : row + 2].tolist()
        is_whole = bool(end - start == self._ways.node_count[row])
        return Line(self._id[start:end], self._lat[start:end], self._lon[start:end], is_whole)

    def of_member(self, kind: str, number: int) -> Line:
        nodes = self._nodes
        row = int(locate(self._ways.id if kind == "w" else nodes.id, np.array([number]))[0])
        if kind == "w" and row >= 0:
            return self.of_way(row)
        rows = slice(row, row + 1) if kind == "n" and nodes.found[row] else slice(0)
        return Line(nodes.id[rows], nodes.lat[rows], nodes.lon[rows], rows.stop > 0)
