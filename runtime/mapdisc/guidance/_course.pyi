from mapdisc.guidance._arms import Junction
from mapdisc.guidance._labels import Label
from mapdisc.search._path import Path

class Course:
    """What a driver sees along a path, read on demand."""

    path: Path
    is_unpacked: bool  # all of the path is
    def __init__(self, path: Path, left_hand: bool) -> None:
        """`left_hand` is for discs whose roads do not say on which side they are driven."""

    def junction(self, index: int) -> Junction:
        """At the start of any piece but the first."""

    def label_of(self, index: int) -> Label:
        """Of a piece."""
