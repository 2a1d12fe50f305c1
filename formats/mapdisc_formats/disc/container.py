"""The disc as a file: a header, sections of checksummed blocks, and the metadata. See docs/disc-format.md."""

import struct
import zlib
from typing import Any, BinaryIO, NamedTuple

import msgpack

from mapdisc_formats.disc._codec import checksum
from mapdisc_formats.disc._layout import Constant
from mapdisc_formats.errors import DiscError, InputError

MAGIC = b"\x89MAPDISC"
FORMAT_VERSION = 1
LARGEST_DISC = Constant.ADDRESS_UNIT << 32
LARGEST_BLOCK = 1 << 28
LARGEST_METADATA = 1 << 20
FEATURES = frozenset({"turning", "weeks", "zones", "sides", "bands"})
"""What this release understands of a disc's `requires`: additions that a reader must not skip."""

_FIELDS = struct.Struct("<8sIQII")  # magic, version, and the metadata's offset, size and CRC-32
HEADER_SIZE = _FIELDS.size + 4
_PLAIN, _ZSTD = b"\x00", b"\x01"
# A plain block is used in place, so zstd has to save this much to be worth a reader's time.
_WORTHWHILE_RATIO = 0.85


class Ref(NamedTuple):
    """Where a block is: its offset in address units, and its bytes. Size 0 means that there is none."""

    address: int = 0
    size: int = 0


class Header(NamedTuple):
    metadata_offset: int
    metadata_size: int
    metadata_crc: int


def encode_block(content: bytes, *, compress: bool = True) -> bytes:
    """A block without its checksum, which depends on where it is written."""
    if len(content) > LARGEST_BLOCK:
        raise InputError(f"a cell needs a block of over {LARGEST_BLOCK >> 20} MiB; use a multi-level partition")
    if compress:
        from mapdisc_formats.disc import _frames  # A route has no need of it.

        frame = _frames.compress(content)
        if len(frame) + 4 < _WORTHWHILE_RATIO * len(content):
            return _ZSTD + struct.pack("<I", len(content)) + frame
    return _PLAIN + content


class ContainerWriter:
    """Writes sections one after another. A block can refer only to blocks before it."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._offset = HEADER_SIZE
        self._sections: list[dict[str, Any]] = []
        self._required: set[str] = set()
        file.write(bytes(HEADER_SIZE))

    def require(self, feature: str) -> None:
        """Have a reader refuse the disc unless this is among its FEATURES."""
        self._required.add(feature)

    def begin(self, name: str) -> None:
        """Start a section."""
        self._sections.append({"name": name, "offset": self._offset, "size": 0, "crc": 0})

    def add(self, encoded: bytes) -> Ref:
        """Append the result of `encode_block` to the current section."""
        address = self._offset // Constant.ADDRESS_UNIT
        block = struct.pack("<I", checksum(encoded, address)) + encoded
        padded = block + bytes(-len(block) % Constant.ADDRESS_UNIT)
        self._offset += len(padded)
        if self._offset >= LARGEST_DISC:
            raise InputError(f"the disc would be larger than the format's limit of {LARGEST_DISC >> 30} GiB")
        self._file.write(padded)
        section = self._sections[-1]
        section["size"] += len(padded)
        section["crc"] = zlib.crc32(padded, section["crc"])
        return Ref(address, len(block))

    def finish(self, metadata: dict[str, Any]) -> None:
        packed = msgpack.packb({"requires": sorted(self._required), **metadata, "sections": self._sections})
        self._file.write(packed)
        fields = _FIELDS.pack(MAGIC, FORMAT_VERSION, self._offset, len(packed), zlib.crc32(packed))
        self._file.seek(0)
        self._file.write(fields + struct.pack("<I", zlib.crc32(fields)))


def parse_header(data: bytes, file_size: int) -> Header:
    """Check a file's first HEADER_SIZE bytes."""
    if not data or not MAGIC.startswith(data[: len(MAGIC)]):
        raise DiscError("not a map disc" if data else "not a map disc: the file is empty")
    if len(data) < HEADER_SIZE:
        raise DiscError("the disc is truncated: its header is incomplete")
    _, version, offset, size, crc = _FIELDS.unpack_from(data)
    if version > FORMAT_VERSION:
        raise DiscError(f"the disc is of a newer format, {version}; this release reads up to {FORMAT_VERSION}")
    if version < 1 or zlib.crc32(data[:-4]).to_bytes(4, "little") != data[-4:] or not 8 <= size <= LARGEST_METADATA:
        raise DiscError("the disc is damaged: its header is altered")
    if file_size < offset + size:
        raise DiscError(f"the disc is truncated: it has {file_size:,} of {offset + size:,} bytes")
    if file_size > offset + size:
        raise DiscError(f"the disc is damaged: it has {file_size - offset - size:,} bytes after its end")
    return Header(offset, size, crc)


def parse_metadata(data: bytes, header: Header) -> dict[str, Any]:
    try:
        metadata = msgpack.unpackb(data) if zlib.crc32(data) == header.metadata_crc else None
        unknown = sorted(set(metadata["requires"]) - FEATURES)  # type: ignore[index]
    except (ValueError, TypeError, KeyError, msgpack.UnpackException):
        raise DiscError("the disc is damaged: its metadata is altered") from None
    if unknown:
        raise DiscError(f"the disc is of a newer format: it requires {unknown!r}")
    return dict(metadata or {})
