import numpy as np
from numpy.typing import NDArray

from mapdisc_formats.patch._blocks import Blocks
from mapdisc_formats.patch._moves import Moves

class Blanks(Moves):
    """Makes all references alike."""

def column_hashes(blocks: Blocks) -> list[int]: ...
def fingerprint(blocks: Blocks) -> int:
    """A hash of 64 bits over all columns."""

def unpack(blocks: Blocks, index: int) -> tuple[NDArray[np.uint32], int, int]:
    """A column's values, width and base."""

def sketch(blocks: Blocks, least: NDArray[np.uint32]) -> None:
    """Lower each item to the least hash of a few values in a row that falls to it. Similar blocks agree in many."""
