"""What reading costs on slow media."""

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


def medium_named(name: str) -> Medium:
    if str(name).lower() not in MEDIA:
        raise InputError(f"unknown medium {name!r}; choose from {', '.join(MEDIA)}")
    return MEDIA[name.lower()]
