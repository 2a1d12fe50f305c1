"""Sizes as users write them, and what reading costs on slow media."""

import re
from typing import NamedTuple

from mapdisc_formats.errors import InputError


class Medium(NamedTuple):
    seek_seconds: float  # charged for every read
    bytes_per_second: float

    def seconds(self, reads: int, size: int) -> float:
        return reads * self.seek_seconds + size / self.bytes_per_second


MEDIA = {
    "cd": Medium(0.150, 1_228_800),  # an 8x drive
    "dvd": Medium(0.100, 5_540_000),  # a 4x drive
    "sd": Medium(0.000_67, 10_000_000),  # the A1 class's minimum: 1,500 reads a second, 10 MB/s
}

_SIZE = re.compile(r"(\d+(?:\.\d+)?)\s*(?:([kmgt])(i?b)?|b)?")


def medium_named(name: str) -> Medium:
    if str(name).lower() not in MEDIA:
        raise InputError(f"unknown medium {name!r}; choose from {', '.join(MEDIA)}")
    return MEDIA[name.lower()]


def parse_size(size: int | str, what: str) -> int:
    """Bytes, from a number or a text such as `8MiB`, `8M` (the same) or `8MB` (8,000,000)."""
    found = _SIZE.fullmatch(str(size).strip().lower()[:40])
    if found:
        number, prefix, suffix = found.groups()
        unit: int = (1000 if suffix == "b" else 1024) ** ("kmgt".index(prefix) + 1 if prefix else 0)
        if count := int(float(number) * unit):
            return count
    raise InputError(f"{what} must be a size above zero, such as 8MiB, not {size!r}")
