"""Ways, nodes and relations as the reader hands them out."""

import itertools
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import offsets, ranges

_GAP = np.iinfo(np.int64).min  # a node id that no file has

Tags = dict[str, str]
Ids = NDArray[np.int64]


class Relation(NamedTuple):
    id: int
    tags: Tags
    members: list[tuple[str, str, int]]  # role, "n", "w" or "r", id


@dataclass
class Ways:
    id: Ids
    tags: Ids  # the number of a tag set
    signs: Ids
    node_count: Ids
    nodes: Ids  # of all ways in a row

    def take(self, rows: Ids) -> "Ways":
        count = self.node_count[rows]
        places = ranges(offsets(self.node_count)[rows], count)
        return Ways(self.id[rows], self.tags[rows], self.signs[rows], count, self.nodes[places])


@dataclass
class Nodes:
    id: Ids
    found: NDArray[np.bool_]
    lat: NDArray[np.int32]
    lon: NDArray[np.int32]
    tags: NDArray[np.int32]


def distinct_with_places(ids: Ids) -> tuple[Ids, NDArray[np.int32]]:
    """As `np.unique` with its inverse, in half the memory."""
    order = np.argsort(ids)
    ascending = ids[order]
    is_new = np.concatenate([[True], ascending[1:] != ascending[:-1]])[: len(ids)]
    places = np.empty(len(ids), np.int32)
    places[order] = np.cumsum(is_new, dtype=np.int32) - 1
    return ascending[is_new], places


def decode_tags(text: bytes) -> Tags:
    # Commas and equals signs inside a key or value are escaped, so the rest are separators.
    parts = [_unescape(part) for part in text.decode(errors="replace").replace("=", ",").split(",")]
    return dict(zip(parts[::2], map(str.strip, parts[1::2]), strict=False))


def parse_relation(line: bytes) -> Relation:
    fields = {field[:1]: field[1:] for field in line.split(b" ")}
    members = (member.partition("@") for member in fields[b"M"].decode(errors="replace").split(",") if member)
    return Relation(
        int(fields[b"r"]),
        decode_tags(fields[b"T"]),
        [(_unescape(role).strip(), target[0], int(target[1:])) for target, _, role in members],
    )


def _unescape(text: str) -> str:
    if "%" not in text:
        return text
    parts = text.split("%")  # every second one is a character's code
    parts[1::2] = map(_character, parts[1::2])
    return "".join(parts)


@cache
def _character(digits: str) -> str:
    code = int(digits, 16)
    return "\ufffd" if code > 0x10FFFF or 0xD800 <= code < 0xE000 else chr(code)


def join_clipped(ways: Ways, newest: Ids, twins: tuple[Ids, Ids]) -> Ways:
    """The newest ways. Where extracts have each cut one way's node list at their border, the union of its pieces."""
    kept, other = twins
    first = offsets(ways.node_count)
    checksum = np.diff(np.concatenate([[0], np.cumsum(ways.nodes)])[first]) if len(kept) else ways.node_count
    differ = (ways.node_count[kept] != ways.node_count[other]) | (checksum[kept] != checksum[other])
    joined: dict[int, list[int]] = {}
    for row, copy in zip(kept[differ].tolist(), other[differ].tolist(), strict=True):
        known = joined.get(row) or ways.nodes[first[row] : first[row + 1]].tolist()
        joined[row] = _union(known, ways.nodes[first[copy] : first[copy + 1]].tolist())
    if not joined:
        return ways if np.array_equal(newest, np.arange(len(ways.id))) else ways.take(newest)
    rows = np.arange(len(ways.id))
    rows[list(joined)] = len(rows) + np.arange(len(joined))
    ids, tags, signs = (np.concatenate([column, column[list(joined)]]) for column in (ways.id, ways.tags, ways.signs))
    node_count = np.concatenate([ways.node_count, np.array([len(nodes) for nodes in joined.values()])])
    all_nodes = np.concatenate([ways.nodes, *(np.array(nodes, np.int64) for nodes in joined.values())])
    return Ways(ids, tags, signs, node_count, all_nodes).take(rows[newest])


def _union(first: list[int], second: list[int]) -> list[int]:
    """One node list with each step of both, once; _GAP stands between pieces that do not meet."""
    if first and second and second[0] not in first:
        first, second = second, first
    nodes: list[int] = []
    for tail, head in dict.fromkeys(itertools.chain(itertools.pairwise(first), itertools.pairwise(second))):
        nodes += [head] if nodes and nodes[-1] == tail else [_GAP, tail, head]
    return nodes[1:]
