"""Writes a patch, and tries it before it gets its name."""

import hashlib
import lzma
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO, NamedTuple

from mapdisc_compiler.diff.matching import Inventory, match
from mapdisc_compiler.diff.orders import OrderWriter, Part
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.atomic import replacing
from mapdisc_formats.patch.header import DICTIONARY_BYTES, HEADER_SIZE, Digest, Header, digest_of, naming, reading
from mapdisc_formats.patch.rebuild import rebuild
from mapdisc_formats.patch.sections import check_sections


class Summary(NamedTuple):
    size: int
    new_size: int
    sections: dict[str, int]
    """What each section's orders take if they are compressed by themselves; empty unless it was asked for."""


def write_patch(old_path: Path, new_path: Path, output: Path, *, by_section: bool = False) -> Summary:
    with reading(old_path) as old_disc, reading(new_path) as new_disc:
        if output.exists() and any(map(output.samefile, (old_path, new_path))):
            raise InputError(f"cannot write {output}: it is one of the discs")
        old, new = _inventory(old_disc, old_path), _inventory(new_disc, new_path)
        digests = digest_of(old_disc), digest_of(new_disc)
        with replacing(output) as file:
            writer, sizes = OrderWriter(old, new, match(old, new)), _SectionSizes()
            parts = writer.parts(digests[0].size, digests[1].size)
            body = _write_body(file, map(sizes.add, parts) if by_section else parts, writer.is_hurried)
            header = Header(*digests, body)
            file.seek(0)
            file.write(header.packed())
            file.flush()
            with naming(output):
                rebuild(old_disc, file.fileno(), header.new, len)
    return Summary(HEADER_SIZE + header.body.size, header.new.size, sizes.finish())


def _inventory(disc: int, path: Path) -> Inventory:
    with naming(path):
        check_sections(disc)
        return Inventory(disc)


def _packer(is_hurried: bool = False) -> lzma.LZMACompressor:
    """The body's numbers are not aligned to anything, and the byte before one says little about it."""
    options = {"preset": 0 if is_hurried else 6, "dict_size": DICTIONARY_BYTES, "lc": 2, "lp": 0, "pb": 0}
    return lzma.LZMACompressor(lzma.FORMAT_RAW, filters=[{"id": lzma.FILTER_LZMA2, **options}])


def _write_body(file: BinaryIO, parts: Iterable[Part], is_hurried: bool) -> Digest:
    packer, sha256 = _packer(is_hurried), hashlib.sha256()
    file.write(bytes(HEADER_SIZE))
    for _, data in parts:
        sha256.update(packed := packer.compress(data))
        file.write(packed)
    sha256.update(packed := packer.flush())
    file.write(packed)
    return Digest(file.tell() - HEADER_SIZE, sha256.digest())


class _SectionSizes:
    def __init__(self) -> None:
        self._packers: dict[str, lzma.LZMACompressor] = {}
        self._sizes = Counter[str]()

    def add(self, part: Part) -> Part:
        name, data = part
        if name not in self._packers:
            self._packers[name] = _packer()
        self._sizes[name] += len(self._packers[name].compress(data))
        return part

    def finish(self) -> dict[str, int]:
        return {name: self._sizes[name] + len(packer.flush()) for name, packer in self._packers.items()}
