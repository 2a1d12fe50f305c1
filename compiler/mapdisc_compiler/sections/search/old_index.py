"""What a new index takes over from an older disc's, so that the two differ little."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.like.old_disc import OldDisc, refs_of
from mapdisc_compiler.sections.search.gazetteer import Ints
from mapdisc_formats.disc.search import BOX_UNIT, SHEET_BITS, Root, Sheet


class OldSheet(NamedTuple):
    number: int
    points: NDArray[np.int32]
    texts: bytes  # a line for each place


class OldIndex:
    def __init__(self, disc: OldDisc, entry: object) -> None:
        if not isinstance(entry, dict) or not isinstance(kinds := entry.get("kinds"), list):
            raise disc.damaged("its metadata is malformed")
        self._disc, self.kinds = disc, kinds
        root = disc.ref(entry.get("root"))
        columns = disc.columns(root, Root.EAST + 1)
        if len({len(column) for column in columns[Root.SHEET_ADDRESS :]}) > 1:
            raise disc.malformed(root)
        self._sheets = np.array(columns[Root.SHEET_ADDRESS : Root.SOUTH])
        box = np.column_stack(columns[Root.SOUTH :]).view(np.int32).astype(np.int64) * BOX_UNIT
        self._middles = (box[:, :2] + box[:, 2:] + BOX_UNIT) // 2
        self.first_keys = sorted(set(_bytes(columns[Root.FIRST_KEYS]).decode(errors="ignore").split("\n")) - {""})

    def sheets_by_box(self, boxes: Ints) -> Iterator[list[OldSheet]]:
        """Each sheet goes to the box that its middle lies deepest in, or nearest to."""
        nearest, least = np.zeros(len(self._middles), np.int64), np.full(len(self._middles), np.iinfo(np.int64).max)
        for at, box in enumerate(boxes):
            gap = np.maximum(box[:2] - self._middles, self._middles - box[2:]).max(axis=1)
            nearest[gap < least], least = at, np.minimum(gap, least)
        for at in range(len(boxes)):
            yield [self._sheet(number) for number in np.flatnonzero(nearest == at).tolist()]

    def _sheet(self, number: int) -> OldSheet:
        (ref,) = refs_of(*self._sheets[:, number : number + 1])
        columns = self._disc.columns(ref, Sheet.TEXTS + 1)
        lat, lon, texts = columns[Sheet.LAT], columns[Sheet.LON], _bytes(columns[Sheet.TEXTS])
        if not len(lat) == len(lon) == texts.count(b"\n") + 1 <= 1 << SHEET_BITS:
            raise self._disc.malformed(ref)
        return OldSheet(number, np.column_stack([lat, lon]).view(np.int32), texts)


def old_index(disc: OldDisc | None) -> OldIndex | None:
    entries = disc.metadata.get("entries") if disc else None
    return OldIndex(disc, entries["search"]) if disc and isinstance(entries, dict) and "search" in entries else None


def _bytes(column: NDArray[np.uint32]) -> bytes:
    return column.astype(np.uint8).tobytes()
