from mapdisc.roads.model import Spot
from mapdisc.storage._store import Account

def find_spots(
    account: Account,
    root: tuple[int, int],
    lat: float,
    lon: float,
    *,
    radius: float = ...,
    slack: float = 0.001,
    skipped: int = 0,
    heading: float = 0,
    spread: float = 180,
) -> list[Spot]:
    """The nearest place on each edge that is within `radius` metres and at most `slack` farther than the nearest.

    They are sorted by distance. Edges with any of the `skipped` flags are left out, and so are those that do not run
    within `spread` degrees of `heading`. `lon` is on the disc's side of the date line.
    """
