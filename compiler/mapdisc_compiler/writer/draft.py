"""Blocks that are written before their addresses are known, and the linker that puts them on a disc."""

from collections.abc import Iterable, Iterator, Sequence, Sized
from dataclasses import dataclass, field
from functools import cache
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from mapdisc_formats.disc._codec import pack_columns
from mapdisc_formats.disc.container import ContainerWriter, Ref, encode_block

Column = NDArray[np.uint32]


@dataclass(frozen=True)
class Pointing:
    """A column of which some values are the addresses or the sizes of other blocks."""

    values: Column
    addresses: slice = field(default_factory=lambda: slice(0))
    sizes: slice = field(default_factory=lambda: slice(0))

    def __len__(self) -> int:
        return len(self.values)


Block = tuple[int, tuple[bytes | Pointing, ...]]
"""Its number, and its pieces."""


def pointers(refs: Iterable[Sequence[int]]) -> tuple[Pointing, Pointing]:
    """A column of addresses, and one of sizes."""
    addresses, sizes = np.array(list(refs), np.uint32).reshape(-1, 2).T.copy()
    return Pointing(addresses, addresses=slice(None)), Pointing(sizes, sizes=slice(None))


class Draft:
    """Takes blocks as a `ContainerWriter` does. Both halves of a reference to one are its number, from 1."""

    def __init__(self) -> None:
        self.sections: dict[str, list[Block]] = {}
        self.count = 0
        self._blocks: list[Block] = []

    def begin(self, name: str) -> None:
        self._blocks = self.sections.setdefault(name, [])

    def add(self, *pieces: bytes | Pointing) -> Ref:
        self.count += 1
        self._blocks.append((self.count, pieces))
        return Ref(self.count, self.count)


Writer = ContainerWriter | Draft


def add_columns(disc: Writer, columns: Sequence[Sized]) -> Ref:
    """Add a block that is read in place, and may refer to earlier ones."""
    if isinstance(disc, Draft):
        return disc.add(*_pieces(columns))
    return disc.add(packed(columns))


def packed(columns: Sequence[Sized]) -> bytes:
    plain = [column.values if isinstance(column, Pointing) else column for column in columns]
    return encode_block(pack_columns(plain), compress=False)


@cache
def _opening(columns: int) -> bytes:
    """What comes before the first column of a block."""
    return packed([b""] * columns)[:-columns]


def _pieces(columns: Sequence[Sized]) -> Iterator[bytes | Pointing]:
    yield _opening(len(columns))
    for points, group in groupby(columns, lambda column: isinstance(column, Pointing)):
        run = list(group)
        if points:
            yield from (column for column in run if isinstance(column, Pointing))
        else:
            yield pack_columns(run)[len(_opening(len(run))) - 1 :]


class Linker:
    """Copies the blocks of one draft to a disc, a section at a time."""

    def __init__(self, disc: ContainerWriter, count: int) -> None:
        self._disc = disc
        self._addresses, self._sizes = np.zeros((2, count + 1), np.uint32)

    def copy(self, blocks: Iterable[Block]) -> None:
        for number, pieces in blocks:
            block = b"".join([piece if isinstance(piece, bytes) else self._resolved(piece) for piece in pieces])
            self._addresses[number], self._sizes[number] = self._disc.add(block)

    def ref(self, drafted: Sequence[int]) -> Ref:
        """Where a block is that has been copied."""
        return Ref(int(self._addresses[drafted[0]]), int(self._sizes[drafted[0]]))

    def _resolved(self, column: Pointing) -> bytes:
        values = column.values.copy()
        values[column.addresses] = self._addresses[values[column.addresses]]
        values[column.sizes] = self._sizes[values[column.sizes]]
        return pack_columns([values])[1:]
