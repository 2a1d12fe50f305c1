"""Finds for each block of the new disc the block of the old one that it was."""

from array import array
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.diff._survey import Blanks, fingerprint, sketch
from mapdisc_compiler.diff.columns import ColumnEditor
from mapdisc_formats.disc._codec import checksum
from mapdisc_formats.disc.container import HEADER_SIZE
from mapdisc_formats.patch._blocks import Blocks
from mapdisc_formats.patch._moves import MovesLimit
from mapdisc_formats.patch.header import disc_header
from mapdisc_formats.patch.rebuild import units
from mapdisc_formats.patch.sections import sections_of

Ints = NDArray[np.int64]
NONE = -1

_SKETCH = 24  # hashes for each block
_NO_HASH = 0xFFFFFFFF
_MOST_SHARERS = 4  # a hash that more blocks have tells nothing
_SURE_VOTES = 4
_NEIGHBOURS = (0, 1, -1, 2)  # of the changed old block that comes next, in the order of trying them
_PATIENCE = 32  # more failures than successes, after which neighbours are no longer tried
_WORTHWHILE, _CONVINCING = 0.85, 0.2  # of the bits that a block takes without an old one
_WORDS_PER_BLOCK = 4


class Inventory:
    """The blocks of a disc, in their order."""

    def __init__(self, descriptor: int) -> None:
        self.blocks = blocks = Blocks(descriptor, disc_header(descriptor).metadata_offset)
        self.sections = sections_of(descriptor)
        addresses, sizes, address = array("q"), array("q"), HEADER_SIZE // 4
        while size := blocks.measure(address):
            addresses.append(address)
            sizes.append(size)
            address += units(size)
        self.address, self.size, self.end = np.array(addresses), np.array(sizes), 4 * address
        self.section = np.searchsorted([span.offset for span in self.sections], 4 * self.address, "right") - 1
        self.filter_words = min(_WORDS_PER_BLOCK * len(sizes) + 1, int(MovesLimit.MOST_FILTER_WORDS))
        self._blanks = Blanks(blocks, self.filter_words, 0)
        self.fingerprint = np.fromiter(map(self._fingerprint, range(len(sizes))), np.uint64, len(sizes))

    def section_of(self, number: int) -> str:
        return self.sections[int(self.section[number])].name

    def load_blank(self, number: int) -> Blocks:
        """Load a block, without what its references say."""
        self.blocks.load(int(self.address[number]))
        self._blanks.relocate(self.blocks)
        return self.blocks

    def sketches(self, numbers: Ints) -> NDArray[np.uint32]:
        table = np.full((len(numbers), _SKETCH), _NO_HASH, np.uint32)
        for row, number in zip(table, numbers, strict=True):
            sketch(self.load_blank(number), row)
        return table

    def _fingerprint(self, number: int) -> int:
        if self.load_blank(number).count:
            return fingerprint(self.blocks)
        size = int(self.size[number])
        return size << 32 | checksum(self.blocks.read(4 * int(self.address[number]) + 4, size - 4), 0)


def match(old: Inventory, new: Inventory) -> Ints:
    """The number of an old block, or NONE, for each new one."""
    source = _equal_blocks(old.fingerprint, new.fingerprint)
    is_free = np.ones(len(old.size), bool)
    is_free[source[source != NONE]] = False
    changed, free = np.flatnonzero(source == NONE), np.flatnonzero(is_free)
    index, editor, vain = _Sketches(old.sketches(free)), ColumnEditor(), 0
    first_of = {old.section_of(number): number for number in np.flatnonzero(np.diff(old.section, prepend=-1))[::-1]}
    last = NONE
    for number, hashes in zip(changed.tolist(), new.sketches(changed), strict=True):
        votes = [(int(free[row]), count) for row, count in index.votes(hashes) if count > 1 or vain < _PATIENCE]
        name = new.section_of(number)
        if not number or new.section[number - 1] != new.section[number]:
            last, vain = int(first_of.get(name, 0)) - 1, 0
        elif source[number - 1] != NONE:
            last = int(source[number - 1])
            vain *= bool(is_free[last])  # an unchanged block is a fresh start
        if votes and votes[0][1] >= _SURE_VOTES and (len(votes) == 1 or votes[0][1] >= 2 * votes[1][1]):
            source[number], vain = votes[0][0], max(vain - 1, 0)
        else:
            after = int(np.searchsorted(free, last + 1))
            near = [int(free[after + away]) for away in _NEIGHBOURS if 0 <= after + away < len(free)]
            trials = [block for block, _ in votes]
            trials += [block for block in near if vain < _PATIENCE and old.section_of(block) == name]
            source[number] = _cheapest(editor, old, new, number, trials)
            vain = min(vain + 1, _PATIENCE) if source[number] == NONE else max(vain - 1, 0)
    return source


def _equal_blocks(old: NDArray[np.uint64], new: NDArray[np.uint64]) -> Ints:
    order = np.argsort(old, kind="stable")
    first, end = np.searchsorted(old[order], new), np.searchsorted(old[order], new, "right")
    source = np.full(len(new), NONE, np.int64)
    source[end > first] = order[first[end > first]]
    anchor = np.maximum.accumulate(np.where(end - first == 1, np.arange(len(new)), NONE))
    # Of several equal blocks, take the one that goes on from the block before, or else lies most nearly in its place.
    for number in np.flatnonzero(end - first > 1).tolist():
        place = source[number - 1] + 1 if number else 0
        if not (0 < place < len(old) and old[place] == new[number]):
            equals = order[first[number] : end[number]]
            place = number + (source[anchor[number]] - anchor[number] if anchor[number] != NONE else 0)
            after = int(np.searchsorted(equals, place))
            around = equals[max(after - 1, 0) : after + 1]
            place = around[np.argmin(abs(around - place))]
        source[number] = place
    return source


class _Sketches:
    def __init__(self, table: NDArray[np.uint32]) -> None:
        self._order = np.argsort(table, axis=None)
        self._hashes = table.ravel()[self._order]

    def votes(self, hashes: NDArray[np.uint32]) -> list[tuple[int, int]]:
        """The rows that share most of these hashes, and how many."""
        hashes = hashes[hashes != _NO_HASH]
        firsts, ends = np.searchsorted(self._hashes, hashes), np.searchsorted(self._hashes, hashes, "right")
        rows = Counter(
            at // _SKETCH
            for first, end in zip(firsts.tolist(), ends.tolist(), strict=True)
            if 0 < end - first <= _MOST_SHARERS
            for at in self._order[first:end].tolist()
        )
        return rows.most_common(2)


def _cheapest(editor: ColumnEditor, old: Inventory, new: Inventory, number: int, trials: list[int]) -> int:
    if not trials:
        return NONE
    if not new.load_blank(number).count:
        return trials[0]
    old.blocks.unload()
    whole = editor.of_block(old.blocks, new.blocks).bits
    prices = {NONE: _WORTHWHILE * whole}
    for block in dict.fromkeys(trials):
        prices[block] = editor.of_block(old.load_blank(block), new.blocks).bits
        if prices[block] < _CONVINCING * whole:
            break
    return min(prices, key=prices.__getitem__)
