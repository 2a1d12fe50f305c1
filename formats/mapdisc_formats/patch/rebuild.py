"""Follows the orders in a patch's body, which make the new disc from its first byte to its last."""

import hashlib
import lzma
import os
import struct
from collections.abc import Callable

from mapdisc_formats.disc import _frames
from mapdisc_formats.disc._codec import checksum
from mapdisc_formats.errors import DiscError
from mapdisc_formats.patch._blocks import Blocks, Limit
from mapdisc_formats.patch._edits import Body, Editor
from mapdisc_formats.patch._moves import Moves, MovesLimit
from mapdisc_formats.patch.header import CHUNK, DICTIONARY_BYTES, FROM_NOTHING, HEADER_SIZE, Digest, Order, disc_header

_LARGEST_HELD = int(Limit.LARGEST_HELD)


def units(size: int) -> int:
    """How many addresses so many bytes take."""
    return (size + 3) >> 2


def encoded(content: bytes, is_compressed: bool) -> bytes:
    """A block without its checksum."""
    return struct.pack("<BI", 1, len(content)) + _frames.compress(content) if is_compressed else b"\0" + content


def sealed(block: bytes, address: int) -> bytes:
    """A block as it lies at an address."""
    return b"".join((checksum(block, address).to_bytes(4, "little"), block, bytes(-len(block) % 4)))


def kept(old: Blocks, moves: Moves, editor: Editor, address: int) -> tuple[int, bytes]:
    """The size of an old block, and that block with its references moved and without its checksum."""
    size = old.load(address)
    if not 0 < size <= _LARGEST_HELD:
        raise DiscError("the patch is damaged: it keeps a block that is not there")
    if not moves.relocate(old):
        return size, old.read(4 * address + 4, size - 4)
    editor.begin()
    editor.copy_columns()
    return size, encoded(editor.finish(), old.is_compressed)


def rebuild(disc: int, patch: int, expected: Digest, write: Callable[[bytes], object]) -> None:
    """Given the descriptors of the right disc and a whole patch. Raises DiscError unless it wrote the expected disc."""
    body, old = Body(_Unpacker(patch).read), Blocks(disc, disc_header(disc).metadata_offset)
    out = _Output(expected.size, write)
    maker = _Maker(body, old, _read_moves(body, old), out)
    while out.size < expected.size:
        maker.follow_order()
    if body.has_more():
        raise DiscError("the patch is damaged: it goes on after the disc's end")
    if out.sha256.digest() != expected.sha256:
        raise DiscError("the patch does not give the disc that it names: the SHA-256 differs")


class _Unpacker:
    def __init__(self, patch: int) -> None:
        self._patch, self._offset = patch, HEADER_SIZE
        self._stream = lzma.LZMADecompressor(
            lzma.FORMAT_RAW, filters=[{"id": lzma.FILTER_LZMA2, "dict_size": DICTIONARY_BYTES}]
        )

    def read(self) -> bytes:
        data = b""
        while not data and not self._stream.eof:
            packed = os.pread(self._patch, CHUNK, self._offset) if self._stream.needs_input else b""
            if self._stream.needs_input and not packed:
                raise DiscError("the patch is damaged: its body has no end")
            self._offset += len(packed)
            try:
                data = self._stream.decompress(packed, CHUNK)
            except lzma.LZMAError:
                raise DiscError("the patch is damaged: its body cannot be unpacked") from None
        return data


def _read_moves(body: Body, old: Blocks) -> Moves:
    words, count = body.number(MovesLimit.MOST_FILTER_WORDS - 1) + 1, body.number(MovesLimit.MOST_MOVES)
    moves, address, shift = Moves(old, words, count), 0, 0
    for _ in range(count):
        address += body.number(max(old.end // 4 - address - 1, 0)) + 1
        size = 0
        if body.number(1):
            old_size = old.measure(address)
            size = body.after(old_size)
            shift += units(size) - units(old_size)
        shift = body.after(shift % (1 << 32))
        moves.add(address % (1 << 32), shift, size)
    return moves


class _Output:
    def __init__(self, limit: int, write: Callable[[bytes], object]) -> None:
        self._limit, self._write = limit, write
        self.size, self.sha256 = 0, hashlib.sha256()

    def add(self, data: bytes) -> None:
        self.size += len(data)
        if self.size > self._limit:
            raise DiscError("the patch is damaged: it goes on after the disc's end")
        self.sha256.update(data)
        self._write(data)

    def add_block(self, block: bytes) -> None:
        self.add(sealed(block, self.size // 4 % (1 << 32)))


class _Maker:
    def __init__(self, body: Body, old: Blocks, moves: Moves, out: _Output) -> None:
        self._body, self._old, self._moves, self._editor, self._out = body, old, moves, Editor(old), out
        self._address = 0  # in the old disc, after what was used last

    def follow_order(self) -> None:
        code = self._body.number(FROM_NOTHING + Order.BYTES)
        order, has_source = code % FROM_NOTHING, code < FROM_NOTHING
        if order > Order.BYTES or code == FROM_NOTHING + Order.KEEP:
            raise DiscError("the patch is damaged: it has an unknown order")
        self._old.unload()
        if has_source:
            self._address = self._body.after(self._address % (1 << 32))
        if order == Order.KEEP:
            for _ in range(self._body.number() + 1):
                size, block = kept(self._old, self._moves, self._editor, self._address)
                self._address += units(size)
                self._out.add_block(block)
        elif order == Order.BYTES:
            self._edit_bytes(self._body.number() if has_source else 0)
        else:
            if has_source:
                self._address += units(self._old.load(self._address))
                self._moves.relocate(self._old)
            self._edit_block(order)

    def _edit_bytes(self, old_size: int) -> None:
        self._old.load_bytes(4 * self._address, old_size)
        self._address += units(old_size)
        self._editor.begin(self._out.add)
        self._editor.edit_bytes(self._body)
        self._out.add(self._editor.finish())

    def _edit_block(self, order: int) -> None:
        if order == Order.LARGE:
            self._out.add(struct.pack("<IB", self._body.number(), 0))
        self._editor.begin(self._out.add if order == Order.LARGE else None)
        self._editor.edit_columns(self._body)
        if order == Order.LARGE:
            self._out.add(self._editor.finish())
            self._out.add(bytes(-self._out.size % 4))
        else:
            self._old.unload()
            self._out.add_block(encoded(self._editor.finish(), order == Order.COMPRESSED))
