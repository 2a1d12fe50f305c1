from mapdisc.storage._store import Account

def standing(rank: int, metres: float) -> float:
    """What importance and nearness add to a place's fit. The more important it is, the less its distance counts."""

def sheets_near(
    account: Account, ref: tuple[int, int], lat: float, lon: float, radius: float, kinds: int, reaching: bool
) -> list[tuple[float, int]]:
    """The metres to each sheet within `radius` that has any of these bits of kinds, and its number; the nearest first.

    Positions are in the disc's units. With `reaching`, a sheet counts as far as its house numbers lie.
    """
