from collections.abc import Sequence

from mapdisc.search._path import Path

class Footprint:
    """The metres that some paths drive on each edge. A copy counts as its original."""

    def __init__(self, paths: Sequence[Path]) -> None: ...
    def share_on(self, other: Footprint) -> float:
        """The share of its length that lies on the other's edges."""

def revisited(path: Path) -> set[int]:
    """A number for each point that the path comes back to."""

def sharp_returns(path: Path, degrees: float, metres: float) -> list[int]:
    """The pieces that start within an angle of the way back at a junction at most so far behind."""

def middle_street(path: Path, first: int, last: int) -> int | None:
    """Of these pieces, the one that ends nearest to their middle and is no ramp or service road."""
