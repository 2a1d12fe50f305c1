from array import array

from mapdisc.storage._store import Account

Ref = tuple[int, int]
UnitBox = tuple[int, int, int, int]

def simplified(units: array[int], tolerance: float) -> array[int]:
    """A line of lat, lon, lat, lon, ... without the points that lie within `tolerance` units of what is left."""

def collect_roads(
    account: Account, root: Ref, box: UnitBox, worst_class: int, tolerance: float, most_bytes: int, level: int
) -> tuple[bytes, int, float]:
    """Each road's head and points, and the class and tolerance at which they fitted into `most_bytes`."""

def describe_cell(
    account: Account, ref: Ref, floor: int, squeeze: float
) -> tuple[list[tuple[int, int]], list[tuple[Ref, int, UnitBox]]]:
    """A cell's outline, and the block, floor and box of each of its children."""
