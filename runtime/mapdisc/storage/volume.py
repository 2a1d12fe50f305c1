"""An open disc file: its checked metadata and its store of blocks."""

import math
import os
import stat
import zlib
from array import array
from typing import Any

from mapdisc.storage._store import Store
from mapdisc_formats.disc.container import HEADER_SIZE, Ref, parse_header, parse_metadata
from mapdisc_formats.disc.sections import SECTIONS
from mapdisc_formats.errors import DiscError, InputError

ACCESS = ("auto", "mmap", "read")

_CHUNK = 1 << 18
_FIELDS = {
    "junctions": int,
    "edges": int,
    "cells": int,
    "levels": int,
    "root": list,
    "bounds": list,
    "estimate": list,
    "turn_costs": list,
    "timezone": str,
    "left_hand": bool,
    "attribution": str,
    "sections": list,
}


class Volume:
    """Opening reads the header and the metadata, and nothing that grows with the map."""

    def __init__(self, path: str | os.PathLike[str], memory: int, access: str = "auto") -> None:
        if access not in ACCESS:
            raise InputError(f"unknown access {access!r:.60}; choose from {', '.join(ACCESS)}")
        self.path = os.fspath(path)
        try:
            descriptor = os.open(self.path, os.O_RDONLY | os.O_NONBLOCK)
            try:
                self._open(descriptor, memory, access)
            finally:
                os.close(descriptor)
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from error
        except DiscError as error:
            raise DiscError(f"{self.path}: {error}") from None

    def _open(self, descriptor: int, memory: int, access: str) -> None:
        status = os.fstat(descriptor)
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"cannot read {self.path}: it is not a file")
        start = os.pread(descriptor, HEADER_SIZE, 0)
        self._header = header = parse_header(start, status.st_size)
        self.size = status.st_size
        self.format_version = int.from_bytes(start[8:12], "little")
        self.metadata: dict[str, Any] = parse_metadata(
            os.pread(descriptor, header.metadata_size, header.metadata_offset), header
        )
        self.opening_reads, self.opening_bytes = 2, HEADER_SIZE + header.metadata_size
        try:
            self._take_metadata(self.metadata)
        except (KeyError, TypeError, ValueError, OverflowError):
            raise DiscError("the disc is damaged: its metadata is malformed") from None
        self.store = Store(descriptor, start, memory, access)

    def _take_metadata(self, metadata: dict[str, Any]) -> None:
        if not all(isinstance(metadata[name], kind) for name, kind in _FIELDS.items()):
            raise TypeError
        self.root = Ref(*array("I", metadata["root"]))
        south, west, north, east = (units / 1e6 for units in array("i", metadata["bounds"]))
        self.bounds = south, west, north, east
        squeeze, time_rate, length_rate = array("d", metadata["estimate"])
        self.estimate = squeeze, time_rate, length_rate
        self._entries = dict(metadata.get("entries", {}))
        self.turn_costs = array("H", metadata["turn_costs"])
        self.sections: list[tuple[str, int, int, int]] = []
        for section in metadata["sections"]:
            offset, size, crc = array("Q", [section["offset"], section["size"], section["crc"]])
            self.sections.append((str(section["name"]), offset, size, crc))
        if len(self.turn_costs) != 256 or not all(0 <= number < math.inf for number in self.estimate):
            raise ValueError

    def entry(self, name: str) -> Any:
        """Where a reader starts in one of `SECTIONS`. It is as the disc has it, so the reader must check it."""
        if not self.has(name):
            purpose, option = SECTIONS[name]
            raise InputError(f"{self.path} has no data for {purpose}; compile it again{option and ' with ' + option}")
        return self._entries[name]

    def has(self, section: str) -> bool:
        return section in self._entries

    def verify(self) -> None:
        """Read every byte after the header, and raise DiscError unless all are as they were written."""
        at = HEADER_SIZE
        for name, offset, size, expected in [*self.sections, ("metadata", *self._header)]:
            if offset != at or offset + size > self.size:
                raise DiscError(f"{self.path}: the disc is damaged: its sections do not cover it")
            crc = 0
            for start in range(offset, offset + size, _CHUNK):
                crc = zlib.crc32(self.store.read_bytes(start, min(_CHUNK, offset + size - start)), crc)
            if crc != expected:
                raise DiscError(f"{self.path}: the disc is damaged: section {name!r} does not match its checksum")
            at += size
