import numpy as np
from numpy.typing import NDArray

def pack(table: NDArray[np.int64]) -> bytes:
    """Each value as its difference from the one above it, in as few bytes as it and its neighbours take."""

def unpack(packed: bytes, rows: int, columns: int) -> NDArray[np.int64]: ...
def renumber(numbers: NDArray[np.int64], count: int) -> NDArray[np.int64]:
    """Number values below `count` in place by their first appearance, but for 0. Returns what each stands for."""

def leaves_at(cuts: NDArray[np.int64], lat: NDArray[np.int64], lon: NDArray[np.int64]) -> NDArray[np.int32]:
    """A cut is a row of its axis (0 for latitude), its place, and what lies below and from there on.

    That is a later cut, or the complement of a leaf's number. Without cuts, there is one leaf.
    """

def leaves_meeting(cuts: NDArray[np.int64], boxes: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Pairs of a box and a leaf. A box is a row of south, west, north and east, all included."""
