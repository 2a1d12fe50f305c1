"""Blocks that are read in place, of which equal ones are written once."""

from collections.abc import Iterable, Sequence, Sized

import numpy as np

from mapdisc_formats.disc._codec import pack_columns
from mapdisc_formats.disc.container import ContainerWriter, Ref, encode_block


class Shelf:
    def __init__(self, disc: ContainerWriter) -> None:
        self._disc = disc
        self._written: dict[bytes, Ref] = {}

    def add(self, columns: Sequence[Sized]) -> Ref:
        content = pack_columns(columns)
        if content not in self._written:
            self._written[content] = self._disc.add(encode_block(content, compress=False))
        return self._written[content]

    def add_list(self, refs: Iterable[Ref]) -> Ref:
        """A block that lists others."""
        return self.add(list(np.array(list(refs), np.uint32).reshape(-1, 2).T.copy()))
