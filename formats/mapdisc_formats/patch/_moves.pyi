from enum import IntEnum

from mapdisc_formats.patch._blocks import Blocks

class MovesLimit(IntEnum):
    MOST_MOVES = ...
    MOST_FILTER_WORDS = ...

class Moves:
    def __init__(self, blocks: Blocks, words: int, moves: int) -> None:
        """Walk over all blocks to fill a filter of so many words, and make room for so many moves."""

    def add(self, address: int, shift: int, size: int) -> None:
        """The block there gets this size, unless it is 0, and those after it this shift. Addresses must rise."""

    def relocate(self, blocks: Blocks) -> bool:
        """Move the references in the loaded columns, and tell whether any has changed."""
