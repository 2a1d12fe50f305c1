"""What a map takes to read in one piece, as far as the forms and sizes of its files tell."""

import bz2
import re
import zlib
from collections.abc import Sequence
from pathlib import Path

SMALL_MEMORY = 190 << 20

_BASE_BYTES = 40 << 20
_SAMPLE_BYTES, _MOST_UNPACKED = 1 << 20, 8 << 20
# Bytes of memory for each byte of a file, by how it begins.
_FACTORS = {
    rb"(?s).{0,32}OSMHeader": 36,
    rb"\xff\xe0\x04o5": 18,
    rb"<": 1,  # XML
    rb"[\s\x1e]*\{": 9,  # JSON
    rb"\x00\x00\x27\x0a": 10,  # the lines of a shapefile
    rb"[\x03\x83]": 2,  # its table
    rb"": 6,  # other text
}
_SHAPEFILE = (".shp", ".dbf")


def is_small(paths: Sequence[Path]) -> bool:
    """Whether the map is read in one piece, in the calling process."""
    return memory_for(paths) <= SMALL_MEMORY


def memory_for(paths: Sequence[Path]) -> int:
    """In bytes, for a task that reads these files and applies the turning rules."""
    files = set(map(Path, paths))
    files |= {path.with_suffix(suffix) for path in files if path.suffix in _SHAPEFILE for suffix in _SHAPEFILE}
    return _BASE_BYTES + sum(map(_memory_for_file, files))


def _memory_for_file(path: Path) -> int:
    """0 for what cannot be read, which its reader then names."""
    try:
        head, size = _unpacked(path) if path.is_file() else (b"", 0)
    except (OSError, EOFError, zlib.error):
        return 0
    return size * next(factor for start, factor in _FACTORS.items() if re.match(start, head.lstrip(b"\xef\xbb\xbf")))


def _unpacked(path: Path) -> tuple[bytes, int]:
    """How its content begins, and that content's size; for a packed file, going by its first part."""
    with path.open("rb") as file:
        head, size = file.read(64), path.stat().st_size
        if not head.startswith((b"\x1f\x8b", b"BZh")):
            return head, size
        unpacker = bz2.BZ2Decompressor() if head.startswith(b"BZh") else zlib.decompressobj(31)
        text, taken = unpacker.decompress(head, _MOST_UNPACKED), len(head)
        while len(text) < _SAMPLE_BYTES and not unpacker.eof and (packed := file.read(4096)):
            text += unpacker.decompress(packed, _MOST_UNPACKED)
            taken += len(packed)
    return text[:64], size * len(text) // taken
