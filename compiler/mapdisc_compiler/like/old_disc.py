"""Reads an older disc a block at a time, and checks each."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np
import zstandard
from numpy.typing import NDArray

from mapdisc_compiler.arrays import offsets
from mapdisc_compiler.like._columns import unpack_columns
from mapdisc_formats.disc._codec import checksum
from mapdisc_formats.disc._layout import Constant
from mapdisc_formats.disc.container import HEADER_SIZE, LARGEST_BLOCK, Ref, parse_header, parse_metadata
from mapdisc_formats.errors import DiscError, InputError
from mapdisc_formats.files.text import StrPath

Column = NDArray[np.uint32]

_ALL = 2**32 - 1
_PLAIN, _ZSTD = 0, 1


@contextmanager
def open_old_disc(path: StrPath) -> Iterator["OldDisc"]:
    """The file stays open, so a new disc may take its name meanwhile."""
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    except OSError as error:
        raise InputError(f"--like: cannot read {path}: {error.strerror}") from None
    try:
        yield OldDisc(descriptor, os.fspath(path))
    finally:
        os.close(descriptor)


class OldDisc:
    """Nothing is cached. Whatever is wrong with the file is a DiscError that names it."""

    def __init__(self, descriptor: int, name: str) -> None:
        self._descriptor, self.name = descriptor, name
        status = os.fstat(descriptor)
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"--like: cannot read {name}: it is not a regular file")
        try:
            header = parse_header(self._read(0, HEADER_SIZE), status.st_size)
            self.metadata = parse_metadata(self._read(header.metadata_offset, header.metadata_size), header)
        except DiscError as error:
            raise DiscError(f"--like {name}: {error}") from None
        self._end = header.metadata_offset

    def damaged(self, what: str) -> DiscError:
        return DiscError(f"--like {self.name}: the disc is damaged: {what}; compile without --like")

    def ref(self, value: Any) -> Ref:
        """A reference as the metadata or a record gives it."""
        if not (isinstance(value, list | tuple) and len(value) == 2 and all(type(part) is int for part in value)):
            raise self.damaged("a reference is malformed")
        return Ref(*value)

    def content(self, ref: Ref) -> bytes:
        offset = ref.address * Constant.ADDRESS_UNIT
        if not (5 < ref.size <= LARGEST_BLOCK + 5 and HEADER_SIZE <= offset <= self._end - ref.size):
            raise self.damaged("a reference leads outside it")
        block = self._read(offset, ref.size)
        if len(block) < ref.size or checksum(block[4:], ref.address) != int.from_bytes(block[:4], "little"):
            raise self.damaged(f"the block at byte {offset:,} is altered")
        if block[4] == _PLAIN:
            return block[5:]
        size, frame = int.from_bytes(block[5:9], "little"), block[9:]
        try:
            if block[4] == _ZSTD and zstandard.frame_content_size(frame) == size <= LARGEST_BLOCK:
                return zstandard.ZstdDecompressor().decompress(frame)
        except zstandard.ZstdError:
            pass
        raise self.damaged(f"the block at byte {offset:,} cannot be unpacked")

    def columns(self, ref: Ref, count: int | None = None) -> list[Column]:
        """The first `count` columns of a block, which must have them, or else all."""
        columns = unpack_columns(self.content(ref), _ALL if count is None else count)
        if columns is None or len(columns) < (count or 0):
            raise self.malformed(ref)
        return columns

    def malformed(self, ref: Ref) -> DiscError:
        return self.damaged(f"the block at byte {ref.address * Constant.ADDRESS_UNIT:,} is malformed")

    def listed(self, ref: Ref) -> list[Ref]:
        """The blocks that a list of addresses and sizes names."""
        addresses, sizes = self.columns(ref, 2)
        if len(addresses) != len(sizes):
            raise self.malformed(ref)
        return refs_of(addresses, sizes)

    def records(self, ref: Ref) -> list[bytes]:
        """Those of a block of texts, still packed."""
        lengths, values = self.columns(ref, 2)
        first, data = offsets(lengths).tolist(), values.astype(np.uint8).tobytes()
        if first[-1] != len(data):
            raise self.malformed(ref)
        return [data[start:end] for start, end in pairwise(first)]

    def _read(self, offset: int, size: int) -> bytes:
        try:
            return os.pread(self._descriptor, size, offset)
        except OSError as error:
            raise InputError(f"--like: cannot read {self.name}: {error.strerror}") from None


def refs_of(addresses: Column, sizes: Column) -> list[Ref]:
    return list(map(Ref, addresses.tolist(), sizes.tolist()))
