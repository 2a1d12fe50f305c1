"""Writes the body of a patch: where the old blocks have moved, and then an order for each part of the new disc."""

from collections.abc import Iterator

import numpy as np

from mapdisc_compiler.diff.columns import ColumnEditor, numbers, step
from mapdisc_compiler.diff.matching import NONE, Ints, Inventory
from mapdisc_formats.disc.container import HEADER_SIZE, LARGEST_METADATA
from mapdisc_formats.errors import DiscError
from mapdisc_formats.patch._blocks import Limit
from mapdisc_formats.patch._edits import Body, Editor
from mapdisc_formats.patch._moves import Moves, MovesLimit
from mapdisc_formats.patch.header import FROM_NOTHING, Order
from mapdisc_formats.patch.rebuild import encoded, kept, sealed, units

Part = tuple[str, bytes]
"""Some of the body, and the section that it is for."""

_LARGEST_HELD = int(Limit.LARGEST_HELD)
_MOST_MOVES = int(MovesLimit.MOST_MOVES)
_MUCH_THAT_IS_NEW = 1 << 23
_LONGEST_BYTES = 4 * LARGEST_METADATA  # of one order


class OrderWriter:
    def __init__(self, old: Inventory, new: Inventory, source: Ints) -> None:
        self._old, self._new, self._source = old, new, source
        self._table = _moves(old, new, source)
        self._moves = Moves(old.blocks, old.filter_words, len(self._table))
        self._editor, self._columns = Editor(old.blocks), ColumnEditor()
        self.is_hurried = new.size[source == NONE].sum() > _MUCH_THAT_IS_NEW
        """Whether so much is new that it goes as it is, which takes a tenth more bytes and far less time."""
        self._address = 0  # where the reader is in the old disc

    def parts(self, old_size: int, new_size: int) -> Iterator[Part]:
        """Given the sizes of the files."""
        old, new = self._old, self._new
        yield "moves", b"".join(self._list_moves())
        yield "metadata", b"".join(self._bytes(0, HEADER_SIZE, 0, HEADER_SIZE))
        first, count = 0, 0  # of the old blocks that are being kept
        for number in range(len(self._source)):
            source, address = int(self._source[number]), int(new.address[number])
            target = new.blocks.read(4 * address, 4 * units(int(new.size[number])))
            is_kept = self._is_kept(source, address, target)
            if count and not (is_kept and source == first + count):
                yield new.section_of(number - 1), self._keep(first, count)
                count = 0
            if is_kept:
                first, count = first if count else source, count + 1
            else:
                yield from ((new.section_of(number), data) for data in self._make(source, address, target))
        if count:
            yield new.section_of(-1), self._keep(first, count)
        for data in self._bytes(old.end, old_size - old.end, new.end, new_size - new.end):
            yield "metadata", data

    def _list_moves(self) -> Iterator[bytes]:
        yield numbers(self._old.filter_words - 1, len(self._table))
        last_address = last_shift = 0
        for address, shift, size, old_size in self._table.tolist():
            self._moves.add(address, shift % (1 << 32), size)
            resized = (1, step(old_size, size)) if size else (0,)
            expected = last_shift + (units(size) - units(old_size) if size else 0)
            yield numbers(address - last_address - 1, *resized, step(expected, shift))
            last_address, last_shift = address, shift

    def _is_kept(self, source: int, address: int, target: bytes) -> bool:
        if source == NONE or self._old.size[source] > _LARGEST_HELD:
            return False
        try:
            _, block = kept(self._old.blocks, self._moves, self._editor, int(self._old.address[source]))
        except DiscError:  # with its new references it is too large to be held
            return False
        return sealed(block, address) == target

    def _keep(self, first: int, count: int) -> bytes:
        start, last = int(self._old.address[first]), first + count - 1
        size = 4 * (int(self._old.address[last]) - start) + int(self._old.size[last])
        return self._order(Order.KEEP, start, size) + numbers(count - 1)

    def _order(self, order: Order, address: int, size: int) -> bytes:
        """The start of an order that uses so many bytes of the old disc."""
        if not size:
            return numbers(FROM_NOTHING + order)
        before, self._address = self._address, address + units(size)
        return numbers(order, step(before, address))

    def _make(self, source: int, address: int, target: bytes) -> Iterator[bytes]:
        """Edit the block's columns if that gives its very bytes, and else its bytes."""
        old, new = self._old.blocks, self._new.blocks
        old_address, old_size = (
            (int(self._old.address[source]), int(self._old.size[source])) if source != NONE else (0, 0)
        )
        old.unload()
        if old_size:
            old.load(old_address)
            self._moves.relocate(old)
        size = new.load(address)
        if new.count and (old_size or not self.is_hurried):
            edits, parts = self._columns.of_block(old, new).data, list[bytes]()
            self._editor.begin(parts.append)
            self._editor.edit_columns(Body(iter((edits, b"")).__next__))
            content = b"".join((*parts, self._editor.finish()))
            if sealed(encoded(content, new.is_compressed), address) == target:
                if size > _LARGEST_HELD:
                    yield self._order(Order.LARGE, old_address, old_size)
                    yield numbers(int.from_bytes(target[:4], "little"))
                else:
                    yield self._order(Order.COMPRESSED if new.is_compressed else Order.PLAIN, old_address, old_size)
                yield edits
                return
        yield from self._bytes(4 * old_address, old_size, 4 * address, len(target))

    def _bytes(self, old_offset: int, old_size: int, offset: int, size: int) -> Iterator[bytes]:
        for done in range(0, size, _LONGEST_BYTES):
            before = self._old.blocks.read(old_offset + done, min(max(old_size - done, 0), _LONGEST_BYTES))
            after = self._new.blocks.read(offset + done, min(size - done, _LONGEST_BYTES))
            yield self._order(Order.BYTES, (old_offset + done) // 4, len(before))
            yield (numbers(len(before)) if before else b"") + self._columns.of_bytes(before, after)


def _moves(old: Inventory, new: Inventory, source: Ints) -> Ints:
    """Rows of an old address, the shift after it, its block's new size if that has changed, and its old size."""
    # Of several new blocks from one old block, references will lead to the first.
    blocks, heirs = np.unique(source, return_index=True)
    blocks, heirs = blocks[blocks != NONE], heirs[blocks != NONE]
    address, old_size, size = old.address[blocks], old.size[blocks], new.size[heirs]
    shift = new.address[heirs] - address
    shift_after = shift + (size + 3 >> 2) - (old_size + 3 >> 2)
    nothing = np.zeros_like(shift)
    jumps = np.column_stack([address - 1, shift, nothing, nothing])[shift != np.concatenate([[0], shift_after])[:-1]]
    table = np.concatenate([jumps, np.column_stack([address, shift_after, size, old_size])[size != old_size]])
    table = table[np.argsort(table[:, 0])]
    if len(table) > _MOST_MOVES:
        # Those that shift the most blocks stay. References that the others would have moved are edited instead.
        reach = np.diff(np.searchsorted(old.address, table[:, 0]), append=len(old.address))
        table = table[np.sort(np.argsort(-reach, kind="stable")[:_MOST_MOVES])]
    return table
