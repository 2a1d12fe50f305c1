"""One bucket of ids from all the files: the copy of each object that counts, after the change files."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import locate, run_starts
from mapdisc_compiler.findings import Findings, Kind
from mapdisc_compiler.sources.osm.files import history_error
from mapdisc_compiler.sources.osm.objects import Ids, Ways, join_clipped
from mapdisc_compiler.sources.osm.versions import (
    DELETED,
    ID,
    NODE_COUNT,
    RETAGGED,
    TAGS,
    VERSION,
    Newest,
    has_history,
    is_ascending,
    newest,
    report,
)
from mapdisc_compiler.sources.tiles.batches import Batch, joined, unpack_batch
from mapdisc_compiler.sources.tiles.scanning import Element, Part
from mapdisc_compiler.work import Store

STALE: Kind = "ignored", "change is older than what it changes"
NOTHING_TO_DELETE: Kind = "ignored", "change deletes what the map does not have"
NOTHING_TO_CHANGE: Kind = "repaired", "change of what the map does not have: added"

_VERSION_BITS = 34


class Source(NamedTuple):
    """One of the files."""

    name: str
    is_change: bool
    stated: str  # the moment in its header


class Bucket(NamedTuple):
    number: int
    bounds: Ids  # of all buckets
    parts: Sequence[Part]
    sources: Sequence[Source]

    def copies(self, store: Store, element: Element, *, of_changes: bool = False) -> Batch:
        """From the maps or else from the change files, in the order of the files."""
        files = sorted({part.file for part in self.parts if self.sources[part.file].is_change == of_changes})
        batches = [self.of_file(store, element, file) for file in files]
        for file, batch in zip(files, batches, strict=True):
            if not of_changes and has_history(batch.table):
                raise history_error(self.sources[file].name)
        return batches[0] if len(batches) == 1 else joined(batches, has_nodes=element != "node")

    def of_file(self, store: Store, element: Element, file: int) -> Batch:
        parts = [part for part in self.parts if (part.file, part.element) == (file, element)]
        return joined(self._within(store, parts), has_nodes=element in ("way", "relation"))

    def _within(self, store: Store, parts: list[Part]) -> Iterator[Batch]:
        for part in parts:
            batch = unpack_batch(store.get(part.batch))
            ids, own = batch.ids, self.number
            start = np.searchsorted(ids, self.bounds[own - 1]) if own else 0
            stop = np.searchsorted(ids, self.bounds[own]) if own < len(self.bounds) else len(ids)
            yield batch if stop - start == len(ids) else batch.take(np.arange(start, stop))


def counting(
    element: str, copies: Batch, is_of_roads: NDArray[np.bool_], content: Callable[[int], object], findings: Findings
) -> Batch:
    """Of ways or relations. The findings are about the rows that are of roads, as from a small map."""
    table = copies.table
    if is_ascending(table[:, ID]) and not table[:, DELETED].any():
        return copies
    rows = np.flatnonzero(is_of_roads)
    roads = newest(element, table[rows], lambda row: content(rows[row]))
    every = newest(element, table, lambda row: None) if len(rows) < len(table) else roads
    latest = np.concatenate([every.rows, every.deleted])
    latest = latest[np.argsort(table[latest, ID])]
    ids, versions = table[rows[roads.rows], ID], table[rows[roads.rows], VERSION]
    is_lost = table[latest[locate(table[latest, ID], ids)], VERSION] > versions
    report(findings, element, roads.notes | {RETAGGED: ids[is_lost]})
    return _whole_ways(copies, every) if element == "way" else copies.take(every.rows)


def _whole_ways(copies: Batch, found: Newest) -> Batch:
    table, rows = copies.table, np.arange(len(copies.table))
    assert copies.nodes is not None
    ways = join_clipped(Ways(table[:, ID], table[:, TAGS], rows, table[:, NODE_COUNT], copies.nodes), *found[:2])
    table = table[ways.signs]
    table[:, NODE_COUNT] = ways.node_count
    return Batch(table, copies.texts, ways.nodes)


def changed(element: str, before: Batch, changes: Batch, findings: Findings) -> tuple[Batch, Ids]:
    """The objects after these changes, and the ids that are gone.

    A change counts unless it has a lower version than what it changes. Some tools do not raise that of a deletion.
    """
    if not len(changes.table):
        return before, changes.ids
    both = joined([before, changes], has_nodes=before.nodes is not None)
    touched = locate(before.ids, np.unique(changes.ids))
    rows = np.concatenate([touched[touched >= 0], np.arange(len(before.table), len(both.table))])
    rows = rows[np.argsort(both.table[rows, ID], kind="stable")]
    ids, versions, is_deleted = both.table[rows, ID], both.table[rows, VERSION] // 2, both.table[rows, DELETED] != 0
    is_first = np.zeros(len(rows), np.bool_)
    is_first[run_starts(ids)] = True
    rank = np.cumsum(is_first) << _VERSION_BITS | versions
    counts = (versions == 0) | (rank == np.maximum.accumulate(rank))
    is_unknown = is_first & (rows >= len(before.table))
    notes = {
        STALE: np.unique(ids[~counts]),
        NOTHING_TO_DELETE: ids[is_unknown & is_deleted],
        NOTHING_TO_CHANGE: ids[is_unknown & ~is_deleted & (versions > 1)],
    }
    report(findings, element, notes)
    last = np.flatnonzero(counts)[np.append(run_starts(ids[counts])[1:], counts.sum()) - 1]
    is_kept = np.arange(len(both.table)) < len(before.table)
    is_kept[rows] = False
    is_kept[rows[last]] = ~is_deleted[last]
    kept = np.flatnonzero(is_kept)
    return both.take(kept[np.argsort(both.table[kept, ID], kind="stable")]), ids[last[is_deleted[last]]]
