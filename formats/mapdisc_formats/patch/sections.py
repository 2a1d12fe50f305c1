"""What a disc's metadata says of its sections."""

import os
import zlib
from array import array
from typing import NamedTuple

from mapdisc_formats.disc.container import HEADER_SIZE, parse_metadata
from mapdisc_formats.errors import DiscError
from mapdisc_formats.patch.header import CHUNK, disc_header


class Span(NamedTuple):
    name: str
    offset: int
    size: int
    crc: int


def sections_of(disc: int) -> list[Span]:
    header = disc_header(disc)
    metadata = parse_metadata(os.pread(disc, header.metadata_size, header.metadata_offset), header)
    try:
        spans = [
            Span(str(section["name"]), *array("Q", [section["offset"], section["size"], section["crc"]]))
            for section in metadata["sections"]
        ]
    except (KeyError, TypeError, ValueError, OverflowError):
        raise DiscError("the disc is damaged: its metadata is malformed") from None
    starts, ends = [span.offset for span in spans], [span.offset + span.size for span in spans]
    if [*starts, header.metadata_offset] != [HEADER_SIZE, *ends]:
        raise DiscError("the disc is damaged: its sections do not cover it")
    return spans


def check_sections(disc: int) -> None:
    """Raise DiscError unless each matches its checksum."""
    for name, offset, size, expected in sections_of(disc):
        crc = 0
        for start in range(offset, offset + size, CHUNK):
            crc = zlib.crc32(os.pread(disc, min(CHUNK, offset + size - start), start), crc)
        if crc != expected:
            raise DiscError(f"the disc is damaged: section {name!r} does not match its checksum")
