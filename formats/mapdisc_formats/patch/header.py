"""The patch as a file: a header that names both discs, and a compressed body."""

import hashlib
import os
import stat
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from mapdisc_formats.disc import container
from mapdisc_formats.errors import DiscError, InputError

MAGIC = b"\x89MAPDIFF"
PATCH_VERSION = 1
DICTIONARY_BYTES = 1 << 20
CHUNK = 1 << 16

_FIELDS = struct.Struct("<8sIQ32sQ32sQ32s")
HEADER_SIZE = _FIELDS.size + 4


class Order(IntEnum):
    """How the next part of the new disc is made."""

    KEEP = 0
    PLAIN = 1
    COMPRESSED = 2
    LARGE = 3
    BYTES = 4


FROM_NOTHING = 8
"""Added to an order that uses no part of the old disc."""


class Digest(NamedTuple):
    size: int
    sha256: bytes


class Header(NamedTuple):
    old: Digest
    new: Digest
    body: Digest

    def packed(self) -> bytes:
        fields = _FIELDS.pack(MAGIC, PATCH_VERSION, *self.old, *self.new, *self.body)
        return fields + struct.pack("<I", zlib.crc32(fields))


def digest_of(descriptor: int, start: int = 0) -> Digest:
    """Of a file from `start` to its end."""
    sha256, offset = hashlib.sha256(), start
    while chunk := os.pread(descriptor, CHUNK, offset):
        sha256.update(chunk)
        offset += len(chunk)
    return Digest(offset - start, sha256.digest())


@contextmanager
def reading(path: Path) -> Iterator[int]:
    """The descriptor of a regular file."""
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    try:
        if not stat.S_ISREG(os.fstat(descriptor).st_mode):
            raise InputError(f"cannot read {path}: it is not a file")
        yield descriptor
    finally:
        os.close(descriptor)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Around reading a file: puts its name before what is wrong with it."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except DiscError as error:
        raise DiscError(f"{path}: {error}") from None


def disc_header(descriptor: int) -> container.Header:
    start = os.pread(descriptor, container.HEADER_SIZE, 0)
    if start.startswith(MAGIC):
        raise DiscError("not a map disc, but a patch")
    return container.parse_header(start, os.fstat(descriptor).st_size)


def checked_header(descriptor: int) -> Header:
    """Read a whole patch, and raise DiscError unless it is as it was written."""
    data, size = os.pread(descriptor, HEADER_SIZE, 0), os.fstat(descriptor).st_size
    if not data:
        raise DiscError("not a patch: the file is empty")
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise DiscError("not a patch, but a map disc" if data.startswith(container.MAGIC) else "not a patch")
    if len(data) >= 12 and (version := int.from_bytes(data[8:12], "little")) > PATCH_VERSION:
        raise DiscError(f"the patch is of a newer format, {version}; this release reads up to {PATCH_VERSION}")
    if len(data) < HEADER_SIZE:
        raise DiscError("the patch is truncated: its header is incomplete")
    fields = _FIELDS.unpack_from(data)
    header = Header(Digest(*fields[2:4]), Digest(*fields[4:6]), Digest(*fields[6:]))
    if header.packed() != data or header.new.size > container.LARGEST_DISC + container.LARGEST_METADATA:
        raise DiscError("the patch is damaged: its header is altered")
    expected = HEADER_SIZE + header.body.size
    if size < expected:
        raise DiscError(f"the patch is truncated: it has {size:,} of {expected:,} bytes")
    if size > expected:
        raise DiscError(f"the patch is damaged: it has {size - expected:,} bytes after its end")
    if digest_of(descriptor, HEADER_SIZE) != header.body:
        raise DiscError("the patch is damaged: its body is altered")
    return header
