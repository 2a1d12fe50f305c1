"""Writes the edits that turn the columns of an old block into those of a new one."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.diff._alignment import Aligner
from mapdisc_compiler.diff._coding import Coder, stride_of
from mapdisc_compiler.diff._survey import column_hashes, unpack
from mapdisc_formats.patch._blocks import Blocks
from mapdisc_formats.patch._edits import EditLimit

Segments = NDArray[np.int64]

_CHEAP_BITS = 40  # an edit that takes less is not worth improving
_LONGEST_BIT_STREAM = 1 << 20
_REMEMBERED = 64
_NO_SEGMENTS = np.empty((0, 3), np.int64)


class Column(NamedTuple):
    values: NDArray[np.uint32]
    width: int
    base: int


NO_COLUMN = Column(np.empty(0, np.uint32), 0, 0)


class Edit(NamedTuple):
    bits: int  # about what it takes once compressed
    data: bytes


def numbers(*values: int) -> bytes:
    """As LEB128."""
    out = bytearray()
    for value in values:
        while value >= 128:
            out.append(value & 127 | 128)
            value >>= 7
        out.append(value)
    return bytes(out)


def step(before: int, after: int) -> int:
    """The number from which `Body.after` gets one value from the other."""
    signed = (after - before + (1 << 31)) % (1 << 32) - (1 << 31)
    return 2 * signed if signed >= 0 else -2 * signed - 1


class ColumnEditor:
    def __init__(self) -> None:
        self._coder = Coder()
        # Columns of the same lengths tend to be about the same things, so what suited one is tried on the next.
        self._line_ups: dict[tuple[int, int], Segments] = {}

    def of_block(self, old: Blocks, new: Blocks) -> Edit:
        """For the loaded blocks. The old one may have no columns."""
        old_hashes, new_hashes = column_hashes(old), column_hashes(new)
        sources = _sources(old_hashes, new_hashes)
        changed = [
            index
            for index, source in enumerate(sources)
            if source >= len(old_hashes) or old_hashes[source] != new_hashes[index]
        ]
        edits: dict[int, Edit] = {}
        for _ in range(2):  # the second time with the line-ups of later columns
            known = dict(self._line_ups)
            for index in changed:
                before = Column(*unpack(old, sources[index])) if sources[index] < old.count else NO_COLUMN
                if index not in edits or (edits[index].bits > _CHEAP_BITS and before is not NO_COLUMN):
                    edits[index] = self._of_column(before, Column(*unpack(new, index)), edits.get(index))
            if all(known.get(key) is segments for key, segments in self._line_ups.items()):
                break
        data = numbers(step(old.count, new.count)) + b"".join(_listed(sources, edits))
        return Edit(sum(edit.bits + 10 for edit in edits.values()), data)

    def of_bytes(self, old: bytes, new: bytes) -> bytes:
        if not old:
            return numbers(step(0, len(new)), 0, 0) + new  # no guesses, and no segments
        before, after = (Column(np.frombuffer(data, np.uint8).astype(np.uint32), 8, 0) for data in (old, new))
        return numbers(step(len(old), len(new))) + self._of_values(before, after, True).data

    def _of_column(self, old: Column, new: Column, earlier: Edit | None) -> Edit:
        header = numbers(step(len(old.values), len(new.values)))
        if len(new.values):
            header += numbers(step(old.width, new.width), step(old.base, new.base))
        if not new.width:
            return Edit(0, header)
        bits, data = self._of_values(old, new, earlier is None)
        return earlier if earlier and earlier.bits <= bits else Edit(bits, header + data)

    def _of_values(self, old: Column, new: Column, may_search: bool) -> Edit:
        stride, lengths = stride_of(new.values), (len(old.values), len(new.values))
        best, line_up = None, _NO_SEGMENTS
        for segments in self._candidates(old, new, may_search):
            edit = Edit(*self._coder.code(old, new, segments[: EditLimit.MOST_SEGMENTS], stride))
            if best is None or edit.bits < best.bits:
                best, line_up = edit, segments
            if best.bits < _CHEAP_BITS:
                break
        assert best
        if len(line_up) and may_search and lengths[0] != lengths[1] and new.width > 6:
            if len(self._line_ups) > _REMEMBERED:
                del self._line_ups[next(iter(self._line_ups))]
            self._line_ups[lengths] = line_up
        is_bytes = (old.width, old.base) == (new.width, new.base) == (8, 0) and max(lengths) <= _LONGEST_BIT_STREAM
        if may_search and is_bytes and lengths[0] and best.bits > max(_CHEAP_BITS, lengths[1] // 4):
            old, new = _in_bit_pairs(old), _in_bit_pairs(new)
            segments = Aligner(old.values, new.values, 2, False).align()[: EditLimit.MOST_SEGMENTS]
            best = min(best, Edit(*self._coder.code(old, new, segments, 1, True)))
        return best

    def _candidates(self, old: Column, new: Column, may_search: bool) -> Iterator[Segments]:
        old_count, count = len(old.values), len(new.values)
        if old_count and may_search:
            yield np.array([[0, 0, min(old_count, count)]], np.int64)
        if (known := self._line_ups.get((old_count, count))) is not None:
            yield known
        if old_count % 2 == count % 2 == 0 and (known := self._line_ups.get((old_count // 2, count // 2))) is not None:
            yield 2 * known
        if old_count and may_search:
            yield Aligner(old.values, new.values, new.width, False).align()
            yield Aligner(old.values, new.values, new.width, True).align()
        yield _NO_SEGMENTS


def _in_bit_pairs(column: Column) -> Column:
    """A stream of bits that has gained or lost a few no longer shares a byte with what it was."""
    return Column((column.values[:, None] >> np.arange(0, 8, 2, dtype=np.uint32) & np.uint32(3)).ravel(), 2, 0)


def _sources(old: list[int], new: list[int]) -> list[int]:
    """For each new column, the old one that it comes from; one beyond the last stands for none."""
    if len(old) == len(new):
        return list(range(len(new)))
    counts = Counter(old)
    where = {value: index for index, value in enumerate(old) if counts[value] == 1}
    sources, source = [], 0
    for value in new:
        source = where.get(value, source)
        sources.append(source)
        source += 1
    return sources


def _listed(sources: list[int], edits: dict[int, Edit]) -> Iterator[bytes]:
    index = expected = 0
    while index < len(sources):
        source, same = sources[index], 0
        while index + same < len(sources) and index + same not in edits and sources[index + same] == source + same:
            same += 1
        yield numbers(2 * same) if source == expected else numbers(2 * same + 1, step(expected, source))
        if not same:
            yield edits[index].data
        index, expected = index + max(same, 1), source + max(same, 1)
