"""What a map takes to read in one piece, as far as the sizes of its files tell."""

from collections.abc import Sequence
from pathlib import Path

SMALL_MEMORY = 200 << 20

_BASE_BYTES = 50 << 20
# Bytes of memory for each byte of a file, by how it begins.
_PBF, _O5M, _PACKED, _XML, _SHAPES, _TEXT = 36, 18, 30, 2, 12, 12


def is_small(paths: Sequence[Path]) -> bool:
    """Whether the map is read in one piece, straight from its files."""
    return memory_for(paths) <= SMALL_MEMORY


def memory_for(paths: Sequence[Path]) -> int:
    """In bytes, for a task that reads these files and applies the turning rules."""
    files = {Path(path) for path in paths}
    files |= {
        path.with_suffix(suffix) for path in files if path.suffix in (".shp", ".dbf") for suffix in (".shp", ".dbf")
    }
    return _BASE_BYTES + sum(map(_memory_for_file, files))


def _memory_for_file(path: Path) -> int:
    """0 for what cannot be read, which its reader then names."""
    try:
        if not path.is_file():
            return 0
        with path.open("rb") as file:
            head, size = file.read(64), path.stat().st_size
    except OSError:
        return 0
    if b"OSMHeader" in head:
        return size * _PBF
    if head.startswith((b"\x1f\x8b", b"BZh")):
        return size * _PACKED
    if head.startswith(b"\xff\xe0"):
        return size * _O5M
    return size * (_XML if head.lstrip(b"\xef\xbb\xbf").startswith(b"<") else _TEXT)
