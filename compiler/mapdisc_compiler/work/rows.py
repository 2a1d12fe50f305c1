"""A table too long to hold, which is parsed once, and of which each tile takes the rows about its own ids."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from mapdisc_compiler.arrays import locate, run_starts
from mapdisc_compiler.work.kept import Kept
from mapdisc_compiler.work.store import Store

Records = NDArray[np.void]

_CHUNK_BYTES = 4 << 20
_CHUNKS_AT_ONCE = 4


class Grades(NamedTuple):
    """How well some rows fit a tile, above 0 for not at all. For the whole map, a row's best grade counts."""

    rows: NDArray[np.int64] = np.empty(0, np.int64)
    grades: NDArray[np.uint8] = np.empty(0, np.uint8)

    @classmethod
    def of(cls, records: Records, grades: NDArray[Any]) -> "Grades":
        return cls(records["row"][grades > 0], grades[grades > 0].astype(np.uint8))


class Rows(NamedTuple):
    """Records whose first fields are `row`, which counts them from 0, and `id`, by which they are found."""

    chunks: tuple[Kept[Records], ...]  # at least one, each in order of id
    size: int  # above every `row`

    @classmethod
    def of(cls, store: Store, fields: Sequence[tuple[str, DTypeLike]], rows: Iterable[tuple[Any, ...]]) -> "Rows":
        """A row is its id, and then the fields."""
        kind = np.dtype([("row", np.int64), ("id", np.int64), *fields])
        numbered, chunks, size = ((number, *row) for number, row in enumerate(rows)), list[Kept[Records]](), 0
        while len(chunk := np.fromiter(islice(numbered, _CHUNK_BYTES // kind.itemsize), kind)) or not chunks:
            chunks.append(store.put(chunk[np.argsort(chunk["id"], kind="stable")]))
            size += len(chunk)
        return cls(tuple(chunks), size)

    def about(self, store: Store, ids: NDArray[np.int64]) -> Records:
        """In the table's order."""
        ids = np.sort(ids)
        return _in_order([chunk[locate(ids, chunk["id"]) >= 0] for chunk in map(store.get, self.chunks)])

    def distinct(
        self, store: Store, fields: Sequence[str], *, keep_last: bool = False
    ) -> Iterator[tuple[Records, Records, Records]]:
        """In batches: a row for each value of the id and these fields, the other rows, and the one kept for each."""
        batches = -(-len(self.chunks) // _CHUNKS_AT_ONCE)
        for batch in range(batches):
            rows = np.concatenate([chunk[_spread(chunk) % batches == batch] for chunk in map(store.get, self.chunks)])
            rows = rows[np.lexsort((-rows["row"] if keep_last else rows["row"], *(rows[f] for f in (*fields, "id"))))]
            is_first = np.zeros(len(rows), np.bool_)
            for field in "id", *fields:
                is_first[run_starts(rows[field])] = True
            kept = rows[is_first]
            yield kept, rows[~is_first], kept[np.cumsum(is_first)[~is_first] - 1]

    def with_only(self, store: Store, batches: Iterable[Records]) -> "Rows":
        """The table of these rows of it, each batch in order of id."""
        parts = (np.array_split(batch, batch.nbytes // _CHUNK_BYTES + 1) for batch in batches)
        return Rows(tuple(store.put(chunk) for chunks in parts for chunk in chunks), self.size)

    def graded(self, store: Store, of_tiles: Iterable[Grades], wanted: Sequence[int]) -> list[Records]:
        """For each wanted grade, the rows whose best it is, in the table's order."""
        best = np.zeros(self.size, np.uint8)
        for rows, grades in of_tiles:
            best[rows] = np.maximum(best[rows], grades)
        found = [[chunk[best[chunk["row"]] == grade] for grade in wanted] for chunk in map(store.get, self.chunks)]
        return [_in_order(parts) for parts in zip(*found, strict=True)]


def _in_order(parts: Sequence[Records]) -> Records:
    rows = np.concatenate(parts)
    return rows[np.argsort(rows["row"])]


def _spread(chunk: Records) -> NDArray[np.int64]:
    """The ids of some maps are all multiples of one number."""
    return np.asarray(chunk["id"] % 1_000_003)
