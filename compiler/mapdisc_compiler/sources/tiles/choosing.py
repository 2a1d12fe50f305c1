"""Picks what roads and sections need from each bucket, and has the nodes' positions sent to their ways."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import distinct, locate
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.sources.osm import ferries
from mapdisc_compiler.sources.osm._opl import TagSets
from mapdisc_compiler.sources.osm.extract import ROAD_KEYS
from mapdisc_compiler.sources.osm.objects import Ids, Relation, decode_tags, distinct_with_places, parse_relation
from mapdisc_compiler.sources.osm.versions import (
    COLUMNS,
    DELETED,
    DIFFERING,
    ID,
    LAT,
    LON,
    MARKED_DELETED,
    NODE_COUNT,
    OFF_EARTH,
    OUTDATED,
    SIGNS,
    TAGS,
    VERSION,
    made_up_nodes,
    newest,
    on_earth,
    report,
)
from mapdisc_compiler.sources.tiles.batches import (
    Batch,
    Post,
    pack_ids,
    receive,
    received_table,
    send,
    send_by_id,
    unpack_ids,
)
from mapdisc_compiler.sources.tiles.census import Census, take_census
from mapdisc_compiler.sources.tiles.grid import Grid
from mapdisc_compiler.sources.tiles.merging import Bucket, changed, counting
from mapdisc_compiler.sources.tiles.tiling import Wants
from mapdisc_compiler.work import Kept, Store

# From here on, two columns of a way or relation say what it is needed for,
USE, METRES = SIGNS, DELETED  # the latter is how far it reaches for a section, or -1
# and two of a node what was found of it.
NOTES, MISSING = VERSION, DELETED

ROAD = 1  # it goes to each tile in whose box or halo it has a point
CORE = 2  # all of it is in the halo of each tile in whose box it has a point
FERRY = 4
MEMBER = 8
NODE_NOTES = (DIFFERING, OUTDATED, MARKED_DELETED, OFF_EARTH)  # a bit for each

_TAGGED_NODE_WEIGHT = 4


class Choice(NamedTuple):
    restrictions: Sequence[str]  # each a "key=value"
    way_keys: Sequence[str]  # that mean something on a road
    node_keys: Sequence[str]
    wants: Sequence[Wants]


class Chosen(NamedTuple):
    batch: Kept[bytes]  # whose nodes are places among those that were asked for
    requests: Post  # to the buckets of nodes
    members: Post  # to those of ways: rows of a way, a relation, and the latter's use
    findings: Findings


class Answered(NamedTuple):
    answers: Post
    alone: Kept[bytes]  # the nodes that sections want for themselves
    census: Census
    findings: Findings


def is_needed(batch: Batch) -> NDArray[np.bool_]:
    """Which ways or relations are chosen for their own sake, and not only as members."""
    return np.asarray((batch.table[:, USE] & ROAD > 0) | (batch.table[:, METRES] >= 0))


def choose_relations(store: Store, bucket: Bucket, choice: Choice, way_bounds: Ids, node_bounds: Ids) -> Chosen:
    findings, copies = Findings(), bucket.copies(store, "relation")
    is_of_roads = TagSets([*choice.restrictions, *ferries.RELATIONS]).found_in(tags_of_lines(copies.texts))
    sets = copies.table[:, TAGS]
    batch = counting(
        "relation", copies, is_of_roads[sets], lambda row: parse_relation(copies.texts[sets[row]]), findings
    )
    batch, _ = changed("relation", batch, bucket.copies(store, "relation", of_changes=True), findings)
    texts = [batch.texts[number] for number in batch.table[:, TAGS].tolist()]
    table, tags = batch.table, tags_of_lines(texts)
    table[:, USE] = TagSets(choice.restrictions).found_in(tags) * (ROAD | CORE)
    table[:, USE] |= TagSets(ferries.RELATIONS).found_in(tags) * (ROAD | FERRY)
    table[:, METRES] = -1
    for wants in sorted(choice.wants, key=lambda wants: wants.metres):
        for row in np.flatnonzero(TagSets(wants.relations).found_in(tags)).tolist():
            if not wants.keeps_relation or wants.keeps_relation(decode_tags(tags[row])):
                table[row, METRES] = wants.metres
    rows = np.flatnonzero(is_needed(batch))
    relations, table = [parse_relation(texts[row]) for row in rows.tolist()], table[rows]
    table[:, NODE_COUNT], nodes = members_of(relations, "n")
    counts, ways = members_of(relations, "w")
    members = np.column_stack([ways, np.repeat(table[:, [ID, USE]], counts, axis=0)])
    asking = _ask_for_nodes(store, Batch(table, batch.texts, nodes), node_bounds)
    return Chosen(*asking, send_by_id(store, members, way_bounds), findings.packed())


def tags_of_lines(lines: list[bytes]) -> list[bytes]:
    return [line.partition(b" T")[2].partition(b" ")[0] for line in lines]


def members_of(relations: list[Relation], letter: str) -> tuple[Ids, Ids]:
    """How many each has of one kind, and their ids."""
    lists = [[number for _, kind, number in relation.members if kind == letter] for relation in relations]
    return np.array([*map(len, lists)], np.int64), np.array([number for each in lists for number in each], np.int64)


def choose_ways(store: Store, bucket: Bucket, choice: Choice, members: Sequence[Post], node_bounds: Ids) -> Chosen:
    findings, copies = Findings(), bucket.copies(store, "way")
    sets, meaning = copies.table[:, TAGS], TagSets(choice.way_keys)
    is_road = TagSets(ROAD_KEYS).found_in(copies.texts)[sets]
    batch = counting("way", copies, is_road, lambda row: _meant(meaning, copies.texts[sets[row]]), findings)
    batch, _ = changed("way", batch, bucket.copies(store, "way", of_changes=True), findings)
    table, ids = batch.table, batch.ids
    uses = TagSets(ROAD_KEYS).found_in(batch.texts) * (ROAD | CORE)
    uses |= TagSets(ferries.RELATIONS).found_in(batch.texts) * FERRY
    table[:, USE] = uses[table[:, TAGS]]
    table[:, METRES] = reaches(batch.texts, [(wants.ways, wants.metres) for wants in choice.wants])[table[:, TAGS]]
    assert batch.nodes is not None
    for kind, made_up in made_up_nodes(table, batch.nodes).items():
        report(findings, "way", {kind: made_up[table[locate(ids, made_up), USE] > 0]})
    named = received_table(store, members, bucket.number, 3)
    rows = locate(ids, named[:, 0])
    table[rows[rows >= 0], USE] |= MEMBER
    table[rows[(rows >= 0) & (named[:, 2] & FERRY > 0)], USE] |= ROAD | CORE | FERRY
    is_chosen = (table[:, USE] > 0) | (table[:, METRES] >= 0)
    asking = _ask_for_nodes(store, batch if is_chosen.all() else batch.take(np.flatnonzero(is_chosen)), node_bounds)
    return Chosen(*asking, send(store, {}), findings.packed())


def reaches(texts: list[bytes], wanted: Sequence[tuple[Sequence[str], int]]) -> Ids:
    """For each set of tags the most metres that go with any of its tags, or -1."""
    found = np.full(len(texts), -1)
    for tags, metres in sorted(wanted, key=lambda pair: pair[1]):
        if tags:
            found[TagSets(tags).found_in(texts)] = metres
    return found


def _meant(meaning: TagSets, text: bytes) -> object:
    return decode_tags(meaning.texts[meaning.numbers_of([text])[0]])


def _ask_for_nodes(store: Store, batch: Batch, bounds: Ids) -> tuple[Kept[bytes], Post]:
    assert batch.nodes is not None
    ids, places = distinct_with_places(batch.nodes)
    shares = enumerate(np.split(ids, np.searchsorted(ids, bounds)))
    requests = send(store, {bucket: pack_ids(share) for bucket, share in shares if len(share)})
    return store.put(batch._replace(nodes=places.astype(np.int64)).packed()), requests


def answer_requests(store: Store, bucket: Bucket, choice: Choice, requests: Sequence[Post], grid: Grid) -> Answered:
    """An answer has a row for each id that was asked for."""
    findings, copies = Findings(), bucket.copies(store, "node")
    table, meaning = copies.table, TagSets(choice.node_keys)
    found = newest("node", table, lambda row: (_meant(meaning, copies.texts[table[row, TAGS]]), *table[row, LAT:]))
    nodes = (
        copies
        if len(found.rows) == len(table) and not found.notes.keys() - {MARKED_DELETED}
        else copies.take(found.rows)
    )
    deleted = table[table[:, DELETED] != 0, ID]
    nodes, gone = changed("node", nodes, bucket.copies(store, "node", of_changes=True), findings)
    is_valid = on_earth(nodes.table[:, LAT], nodes.table[:, LON])
    notes = found.notes | {OFF_EARTH: nodes.table[~is_valid, ID]}
    nodes = nodes if is_valid.all() else nodes.take(np.flatnonzero(is_valid))
    nodes = _with_locations(store, bucket, nodes, np.concatenate([deleted, gone]))
    nodes.table[:, NOTES] = 0
    ids, answers = nodes.ids, {}
    for sender, request in receive(store, requests, bucket.number):
        asked = unpack_ids(request)
        rows = locate(ids, asked)
        answer = nodes.table.take(rows, axis=0) if len(ids) else np.zeros((len(asked), COLUMNS), np.int64)
        answer[rows < 0] = np.arange(COLUMNS) == MISSING
        answer[:, ID] = asked
        for bit, kind in enumerate(NODE_NOTES):
            if len(notes.get(kind, ())):
                answer[locate(notes[kind], asked) >= 0, NOTES] |= 1 << bit
        answers[sender] = Batch(answer, nodes.texts).packed()
    metres = reaches(nodes.texts, [(wants.nodes, wants.metres) for wants in choice.wants])
    alone = nodes.take(np.flatnonzero((metres >= 0)[nodes.table[:, TAGS]]))
    squares = grid.squares(alone.table[:, LAT], alone.table[:, LON])
    census = take_census(store, grid, squares, alone.text_weights + _TAGGED_NODE_WEIGHT)
    return Answered(send(store, answers), store.put(alone.packed()), census, findings.packed())


def _with_locations(store: Store, bucket: Bucket, nodes: Batch, deleted: Ids) -> Batch:
    """Positions that stand on the ways serve where a node has none. Those of the newest file count."""
    files = {part.file for part in bucket.parts if part.element == "location"}
    if not files:
        return nodes
    by_age = sorted(files, key=lambda file: (bucket.sources[file].is_change, bucket.sources[file].stated, file))
    located = np.concatenate([bucket.of_file(store, "location", file).table for file in by_age])[::-1]
    ids, newest_rows = np.unique(located[:, ID], return_index=True)
    is_new = (locate(nodes.ids, ids) < 0) & (locate(distinct(deleted), ids) < 0)
    return Batch(np.concatenate([nodes.table, located[newest_rows[is_new]]]), nodes.texts).in_order()
