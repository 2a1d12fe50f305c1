from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

class TagSets:
    """Numbers the distinct sets of tags, looking only at the given keys. Set 0 is empty."""

    texts: list[bytes]  # each set, as OPL
    size: int  # their bytes
    def __init__(self, keys: Iterable[str], *, whole: bool = False) -> None:
        """A key may be like "name:*". With `whole`, a set that has any of the keys keeps all its tags.

        "*" with `whole` stands for every key.
        """

    def numbers_of(self, texts: list[bytes]) -> NDArray[np.int64]:
        """Add sets of tags that are given as OPL."""

    def found_in(self, texts: list[bytes]) -> NDArray[np.bool_]:
        """Which of these sets have one of the keys. Here a key may also be a "key=value"."""

def scan_ways(
    chunk: bytes, tags: TagSets, signs: TagSets | None
) -> tuple[NDArray[np.int64], NDArray[np.int64], list[bytes]]:
    """Rows of (id, version, deleted, tag set, sign set, node count); the ways' node ids; the lines of relations."""

def scan_locations(chunk: bytes) -> NDArray[np.int64]:
    """Rows of (node id, lat, lon), for the points whose positions stand on their ways."""

def newest_timestamp(chunk: bytes) -> str:
    """As 2026-04-04T20:20:37Z, or empty."""

def scan_nodes(chunk: bytes, tags: TagSets) -> NDArray[np.int64]:
    """Rows of (id, version, deleted, tag set, lat, lon). A node without a position gets an impossible one."""
