"""What a tile holds: put together from the buckets, and read as a map of its own.

Its bytes follow from its objects alone, so a tile that an edit did not touch gives its task the same name again.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import distinct, locate, run_starts
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.sources.osm._opl import TagSets
from mapdisc_compiler.sources.osm.extract import ROAD_KEYS, Extracts, relation_tags
from mapdisc_compiler.sources.osm.implied import HOURS_KEYS
from mapdisc_compiler.sources.osm.objects import Ids, Nodes, Relation, Ways, parse_relation
from mapdisc_compiler.sources.osm.versions import ID, LAT, LON, NODE_COUNT, TAGS, report
from mapdisc_compiler.sources.tiles._kernels import renumber
from mapdisc_compiler.sources.tiles.batches import (
    Batch,
    Post,
    joined,
    receive,
    unbundle,
    unpack_batch,
)
from mapdisc_compiler.sources.tiles.choosing import MISSING, NODE_NOTES, NOTES, tags_of_lines
from mapdisc_compiler.sources.tiles.dealing import IS_OWN
from mapdisc_compiler.sources.tiles.tiling import Tile
from mapdisc_compiler.work import Kept, Store

_SOURCE = re.compile(r"(node|way|relation)/(-?\d+)")
_TIMED_KEY = re.compile(rf"(?:conditional|day_on|day_off|time|{'|'.join(HOURS_KEYS)})=[^\n]*\Z".encode())


class Content(NamedTuple):
    packed: Kept[tuple[bytes, ...]]  # ways, nodes and relations
    points: int
    objects: int
    text_bytes: int
    names_the_year: bool  # in a condition, so that the day of the map matters


def gather_tile(
    store: Store, tile: int, of_ways: Sequence[Post], of_relations: Sequence[Post], of_nodes: Sequence[Post], year: int
) -> Content:
    packed, rows, text_bytes, is_dated = [], [], 0, False
    for batch in _gathered(store, tile, of_ways, of_relations, of_nodes):
        packed.append(batch.packed())
        rows.append(len(batch.table))
        text_bytes += sum(map(len, batch.texts))
        is_dated = is_dated or _names_the_year(b"\n".join(batch.texts), year)
    del batch
    return Content(store.put(tuple(packed)), rows[1], rows[0] + rows[2], text_bytes, is_dated)


def _gathered(
    store: Store, tile: int, of_ways: Sequence[Post], of_relations: Sequence[Post], of_nodes: Sequence[Post]
) -> Iterator[Batch]:
    """Its ways, nodes and relations."""
    shares = [unbundle(part) for _, part in receive(store, of_ways, tile)]
    yield joined((unpack_batch(ways) for ways, _ in shares), has_nodes=True)
    parts = chain((nodes for _, nodes in shares), (part for _, part in receive(store, of_nodes, tile)))
    nodes = joined(map(unpack_batch, parts), has_nodes=False)
    order = np.argsort(ids := nodes.ids, kind="stable")
    yield (nodes := nodes.take(order[run_starts(ids[order])]))
    yield joined((unpack_batch(part) for _, part in receive(store, of_relations, tile)), has_nodes=True)


def _names_the_year(texts: bytes, year: int) -> bool:
    """Or the one before, whose last night may run on."""
    for number in year - 1, year:
        for found in re.finditer(b"%d" % number, texts):
            if _TIMED_KEY.search(texts, texts.rfind(b",", 0, found.start()) + 1, found.start()):
                return True
    return False


class TileExtracts(Extracts):
    def __init__(self, store: Store, tile: Tile, findings: Findings) -> None:
        super().__init__(findings, tile.timestamp)
        assert tile.content is not None
        self._tile = tile
        self._ways, nodes, self._relations = map(unpack_batch, store.get(tile.content))
        self._node_texts, self._notes = nodes.texts, nodes.table[:, NOTES].astype(np.uint8)
        columns = (nodes.table[:, column].astype(np.int32) for column in (LAT, LON, TAGS))
        self._nodes = Nodes(nodes.ids, nodes.table[:, MISSING] == 0, *columns)

    @property
    def size(self) -> int:
        return 0

    def ways(
        self, tags: TagSets, signs: TagSets, relation_types: Sequence[str], keys: Sequence[str] = ROAD_KEYS
    ) -> tuple[Ways, list[Relation]]:
        takes_all, (table, texts, _) = not keys and not relation_types, self._relations
        has_key = TagSets(keys).found_in(self._ways.texts) | takes_all
        has_type = TagSets(relation_tags(relation_types)).found_in(tags_of_lines(texts)) | takes_all
        relations = [parse_relation(texts[number]) for number in table[has_type[table[:, TAGS]], TAGS].tolist()]
        return self._some_ways(np.flatnonzero(has_key[self._ways.table[:, TAGS]]), tags, signs), relations

    def ways_by_id(self, ids: Ids, tags: TagSets, signs: TagSets) -> Ways:
        return self._some_ways(np.flatnonzero(locate(ids, self._ways.ids) >= 0), tags, signs)

    def _some_ways(self, rows: Ids, tags: TagSets, signs: TagSets) -> Ways:
        table, texts, nodes = ways = self._ways.take(rows)
        assert nodes is not None
        used = [texts[number] for number in renumber(table[:, TAGS], len(texts)).tolist()]
        sets = (each.numbers_of(used)[table[:, TAGS]] for each in (tags, signs))
        return Ways(ways.ids, next(sets), next(sets), table[:, NODE_COUNT].copy(), nodes)

    def want_nodes(self, ids: Ids, tags: TagSets, *, and_tagged: bool = False) -> Callable[[], Nodes]:
        return lambda: self._some_nodes(ids, tags, and_tagged)

    def _some_nodes(self, ids: Ids, tags: TagSets, and_tagged: bool) -> Nodes:
        every = self._nodes
        sets = tags.numbers_of(self._node_texts).astype(np.int32)[every.tags]
        ids = distinct(np.concatenate([ids, every.id[sets > 0]])) if and_tagged else ids
        rows = locate(every.id, ids)

        def of_rows(column: NDArray[Any]) -> NDArray[Any]:
            return np.append(column, np.zeros(1, column.dtype))[rows]

        notes = of_rows(self._notes)
        report(self._findings, "node", {kind: ids[notes & 1 << bit > 0] for bit, kind in enumerate(NODE_NOTES)})
        return Nodes(ids, *map(of_rows, (every.found, every.lat, every.lon, sets)))

    def owner(self) -> Callable[[str], bool]:
        """Tells whether the source of a finding is this tile's to report. A node without a position is anyone's."""
        nodes = self._nodes
        foreign = {
            "node": nodes.id[nodes.found & ~self._tile.holds(nodes.lat, nodes.lon)],
            "way": self._ways.table[self._ways.table[:, IS_OWN] == 0, ID],
            "relation": self._relations.table[self._relations.table[:, IS_OWN] == 0, ID],
        }
        return partial(_is_not_among, foreign)


def _is_not_among(ids: dict[str, Ids], source: str) -> bool:
    if not (found := _SOURCE.match(source)):
        return True
    listed, number = ids[found[1]], int(found[2])
    place = listed.searchsorted(number)
    return bool(place == len(listed) or listed[place] != number)
