"""Objects in bulk, as the tasks of a split hand them on."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import msgpack
import numpy as np

from mapdisc_compiler.arrays import offsets, ranges, run_starts
from mapdisc_compiler.sources.osm.objects import Ids
from mapdisc_compiler.sources.osm.versions import COLUMNS, ID, NODE_COUNT, TAGS, is_ascending
from mapdisc_compiler.sources.tiles._kernels import pack, renumber, unpack
from mapdisc_compiler.work import Kept, Store

TEXT_BYTES = 48  # that weigh as much as a point

_GROUP = 32  # of addressees, so that none has to read the handles of all the others

Post = Kept[dict[int, Kept[dict[int, Kept[bytes]]]]]
"""What one task has left for each of many."""


class Batch(NamedTuple):
    """Rows in the columns of `osm.versions`. A relation's text is its line of OPL, and its nodes are members."""

    table: Ids
    texts: list[bytes]  # by the number under TAGS; the first is empty
    nodes: Ids | None = None  # of all ways or relations in a row; None for nodes themselves

    @property
    def ids(self) -> Ids:
        return np.ascontiguousarray(self.table[:, ID])

    @property
    def text_weights(self) -> Ids:
        """What each row weighs for its tags, in points."""
        return np.asarray(np.fromiter(map(len, self.texts), np.int64)[self.table[:, TAGS]] // TEXT_BYTES)

    def take(self, rows: Ids) -> "Batch":
        table = self.table.take(rows, axis=0)
        if self.nodes is None:
            return Batch(table, self.texts)
        places = ranges(offsets(self.table[:, NODE_COUNT])[rows], table[:, NODE_COUNT])
        return Batch(table, self.texts, self.nodes[places])

    def in_order(self) -> "Batch":
        """By id. Copies of one object keep their order."""
        return self if is_ascending(self.table[:, ID]) else self.take(np.argsort(self.ids, kind="stable"))

    def packed(self) -> bytes:
        """Equal for equal objects, however their texts are numbered."""
        table = self.table.copy()
        texts = b"\n".join(map(self.texts.__getitem__, renumber(table[:, TAGS], len(self.texts)).tolist()))
        return bundle(pack_table(table), texts, b"" if self.nodes is None else pack_ids(self.nodes))


def unpack_batch(packed: bytes) -> Batch:
    table, texts, nodes = unbundle(packed)
    return Batch(unpack_table(table), texts.split(b"\n"), unpack_ids(nodes) if nodes else None)


def joined(batches: Iterable[Batch], *, has_nodes: bool) -> Batch:
    """It renumbers the texts of the given ones in place."""
    numbers, tables, nodes = {b"": 0}, [np.empty((0, COLUMNS), np.int64)], [np.empty(0, np.int64)]
    for table, texts, own_nodes in batches:
        used = renumber(table[:, TAGS], len(texts)).tolist()
        table[:, TAGS] = np.array([numbers.setdefault(texts[old], len(numbers)) for old in used])[table[:, TAGS]]
        tables.append(table)
        nodes += [] if own_nodes is None else [own_nodes]
    return Batch(np.concatenate(tables), list(numbers), np.concatenate(nodes) if has_nodes else None)


def bundle(*parts: bytes) -> bytes:
    packed: bytes = msgpack.packb(parts)
    return packed


def unbundle(packed: bytes) -> list[bytes]:
    parts: list[bytes] = msgpack.unpackb(packed)
    return parts


def pack_table(table: Ids) -> bytes:
    packed: bytes = msgpack.packb([pack(np.ascontiguousarray(table, np.int64)), *table.shape])
    return packed


def unpack_table(packed: bytes) -> Ids:
    return unpack(*msgpack.unpackb(packed))


def pack_ids(ids: Ids) -> bytes:
    return pack_table(ids[:, None])


def unpack_ids(packed: bytes) -> Ids:
    return unpack_table(packed).ravel()


def groups(numbers: Ids) -> Iterator[tuple[int, Ids]]:
    """Each number that occurs, and its places in rising order."""
    order = np.argsort(numbers.astype(np.uint16) if numbers.max(initial=0) < 1 << 16 else numbers, kind="stable")
    starts = run_starts(numbers[order])
    return zip(numbers[order[starts]].tolist(), np.split(order, starts[1:]), strict=False)


def send(store: Store, parts: Mapping[int, bytes]) -> Post:
    grouped: dict[int, dict[int, Kept[bytes]]] = {}
    for addressee, part in store.put_parts(parts).items():
        grouped.setdefault(addressee // _GROUP, {})[addressee] = part
    return store.put(store.put_parts(grouped))


def receive(store: Store, posts: Sequence[Post], addressee: int) -> Iterator[tuple[int, bytes]]:
    """The number of each post that has something for the addressee, and that."""
    for sender, post in enumerate(posts):
        if (group := store.get(post).get(addressee // _GROUP)) and (part := store.get(group).get(addressee)):
            yield sender, store.get(part)


def send_by_id(store: Store, table: Ids, bounds: Ids) -> Post:
    """Each row to the bucket of the id in its first column."""
    buckets = np.searchsorted(bounds, table[:, 0], "right")
    return send(store, {bucket: pack_table(table[rows]) for bucket, rows in groups(buckets)})


def received_table(store: Store, posts: Sequence[Post], addressee: int, columns: int) -> Ids:
    tables = (unpack_table(part) for _, part in receive(store, posts, addressee))
    return np.concatenate([np.empty((0, columns), np.int64), *tables])
