"""The one pass over each file, which leaves its objects in sorted parts; and the buckets of ids made of those."""

from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from mapdisc_compiler.arrays import offsets, run_starts
from mapdisc_compiler.sources.osm._opl import TagSets, newest_timestamp, scan_locations, scan_nodes, scan_ways
from mapdisc_compiler.sources.osm.extract import check_limits
from mapdisc_compiler.sources.osm.files import Edits, identify
from mapdisc_compiler.sources.osm.objects import Ids
from mapdisc_compiler.sources.osm.versions import (
    COLUMNS,
    ID,
    LAT,
    LON,
    MEMBERS,
    NODE_COUNT,
    TAGS,
    edited,
    relation_table,
)
from mapdisc_compiler.sources.tiles.batches import TEXT_BYTES, Batch
from mapdisc_compiler.work import Kept, Store
from mapdisc_formats.errors import InputError

Element = Literal["node", "way", "relation", "location"]  # the last is a node's position on a way

_PARTS = 4  # of a run, which weighs half a bucket
_SAMPLES = 8  # of a part


class Part(NamedTuple):
    file: int
    element: Element
    low: int  # its first id and its last
    high: int
    samples: list[int]  # ids, each of which stands for the same weight
    batch: Kept[bytes]


class Scan(NamedTuple):
    parts: list[Part]
    stated: str  # the moment in the file's header
    timestamp: str  # that, or else that of its newest object
    attribution: str


class Buckets(NamedTuple):
    bounds: Ids  # the first id of each but the first
    parts: list[list[Part]]  # that reach into each


def scan_file(store: Store, path: Path, number: int, part: Literal["ways", "nodes"], bucket_weight: int) -> Scan:
    if (file := identify(path)) is None:
        raise InputError(f"{path} has changed while it was read")
    timestamp, edits = file.timestamp, file.edits()
    elements: tuple[Element, ...] = ("node",) if part == "nodes" else ("way", "relation", "location")
    runs = {element: _Runs(store, number, element, edits, bucket_weight) for element in elements}
    for chunk in file.opl(part):
        timestamp = file.timestamp or max(timestamp, newest_timestamp(chunk))
        if part == "nodes":
            runs["node"].add(scan_nodes(chunk, runs["node"].sets))
            continue
        table, nodes, lines = scan_ways(chunk, runs["way"].sets, None)
        check_limits(path, table, 0)
        runs["way"].add(table, nodes)
        table = relation_table(lines)
        table[:, TAGS] = runs["relation"].sets.numbers_of([_bare(line) for line in lines])
        runs["relation"].add(table, np.empty(0, np.int64))
        table = np.zeros((len(located := scan_locations(chunk)), COLUMNS), np.int64)
        table[:, [ID, LAT, LON]] = located
        runs["location"].add(table)
    return Scan([part for each in runs.values() for part in each.finish()], file.timestamp, timestamp, file.attribution)


def _bare(line: bytes) -> bytes:
    """A relation's id, tags and members."""
    return b" ".join(field for field in line.split(b" ") if field[:1] in (b"r", b"T", b"M"))


class _Runs:
    """Gathers one kind of object, and stores what it has whenever that is enough."""

    def __init__(self, store: Store, file: int, element: Element, edits: Edits, bucket_weight: int) -> None:
        self._store, self._file, self._element, self._edits = store, file, element, edits
        self._most, self._step = bucket_weight // 2, _sample_weight(bucket_weight)
        self._parts: list[Part] = []
        self._begin()

    def _begin(self) -> None:
        self.sets, self._weight = TagSets(["*"], whole=True), 0
        self._tables: list[Ids] = []
        self._nodes: list[Ids] = []

    def add(self, table: Ids, nodes: Ids | None = None) -> None:
        if not len(table):
            return
        self._tables.append(table)
        self._nodes += [] if nodes is None else [nodes]
        self._weight += int(self._weights(table).sum())
        if self._weight + self.sets.size // TEXT_BYTES + len(self.sets.texts) >= self._most:
            self.finish()

    def _weights(self, table: Ids) -> Ids:
        if self._element == "way":
            return table[:, NODE_COUNT] + 2
        return 4 * table[:, MEMBERS] + 16 if self._element == "relation" else np.full(len(table), 2)

    def finish(self) -> list[Part]:
        if not self._tables:
            return self._parts
        table = edited(np.concatenate(self._tables), self._element, self._edits)
        run = Batch(table, self.sets.texts, np.concatenate(self._nodes) if self._nodes else None)
        self._begin()
        run = run.in_order()
        ids, sets = run.ids, run.table[:, TAGS]
        text_weights = (np.array([*map(len, run.texts)]) / TEXT_BYTES + 1) / np.bincount(sets).clip(1)
        before = offsets(self._weights(run.table) + text_weights[sets].astype(np.int64))
        # Runs of an unsorted file are alike, and would all have their samples in the same places.
        marks = np.arange(len(self._parts) * 2654435761 % self._step, before[-1], self._step)
        sampled = np.searchsorted(before, marks, "right") - 1
        starts = run_starts(before[:-1] // (self._step * _SAMPLES)).tolist()
        spans = list(zip(starts, [*starts[1:], len(ids)], strict=True))
        kept = self._store.put_parts({span: run.take(np.arange(*span)).packed() for span in spans})
        for (start, stop), batch in kept.items():
            samples = ids[sampled[(sampled >= start) & (sampled < stop)]].tolist()
            self._parts.append(Part(self._file, self._element, int(ids[start]), int(ids[stop - 1]), samples, batch))
        return self._parts


def _sample_weight(bucket_weight: int) -> int:
    return max(bucket_weight // (2 * _PARTS * _SAMPLES), 1)


def into_buckets(parts: list[Part], bucket_weight: int) -> Buckets:
    samples = np.sort(np.array([sample for part in parts for sample in part.samples], np.int64))
    each = bucket_weight // _sample_weight(bucket_weight)
    bounds = np.unique(samples[each::each])
    reaching: list[list[Part]] = [[] for _ in range(len(bounds) + 1)]
    for part in parts:
        first, last = np.searchsorted(bounds, [part.low, part.high], "right").tolist()
        for bucket in range(first, last + 1):
            reaching[bucket].append(part._replace(samples=[]))
    return Buckets(bounds, reaching)
