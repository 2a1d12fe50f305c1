"""Blocks that are read in place, of which equal ones are written once."""

from collections.abc import Iterable, Sequence, Sized

from mapdisc_compiler.writer.draft import Writer, add_columns, packed, pointers
from mapdisc_formats.disc.container import Ref


class Shelf:
    def __init__(self, disc: Writer) -> None:
        self._disc = disc
        self._written: dict[bytes | tuple[Ref, ...], Ref] = {}

    def add(self, columns: Sequence[Sized]) -> Ref:
        """A block that refers to no other."""
        if (block := packed(columns)) not in self._written:
            self._written[block] = self._disc.add(block)
        return self._written[block]

    def add_list(self, refs: Iterable[Ref]) -> Ref:
        """A block that lists others."""
        if (listed := tuple(refs)) not in self._written:
            self._written[listed] = add_columns(self._disc, pointers(listed))
        return self._written[listed]
