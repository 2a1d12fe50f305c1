"""The roads around a place, by their names."""

from collections.abc import Iterator

from mapdisc.planning.place import Place
from mapdisc.planning.snapping import spots_near
from mapdisc.roads._edges import facts_of
from mapdisc.roads.model import Point, Spot
from mapdisc.roads.texts import read_signs
from mapdisc.storage._store import Account
from mapdisc.storage.volume import Volume
from mapdisc_formats.disc.roads import Flag
from mapdisc_formats.words.folding import words

# How much farther than the nearest road a place's own street may be: from its middle, and from its entrance.
_STREET_METRES, _ENTRANCE_METRES = 120, 15


def named_roads(volume: Volume, account: Account, point: Point, slack: float) -> Iterator[tuple[Spot, list[str]]]:
    """The nearest roads and those up to `slack` metres farther, the nearest first; each with its name and numbers."""
    known: dict[tuple[int, int, int], list[str]] = {}
    for spot in spots_near(volume, account, point, skipped=int(Flag.FERRY), slack=slack):
        if (record := facts_of(account, spot.edge).signs) not in known:
            signs = read_signs(account, record)
            known[record] = [name for name in (signs.name, *signs.ref.split(", ")) if name]
        yield spot, known[record]


def approach(volume: Volume, account: Account, place: Place) -> tuple[Point, bool]:
    """Where a car should go for a place, and whether that lies on its own street."""
    point, own = place.entrance or place.point, sorted(words(place.street))
    if own:
        for spot, names in named_roads(volume, account, point, _ENTRANCE_METRES if place.entrance else _STREET_METRES):
            if any(sorted(words(name)) == own for name in names) and not spot.flags & Flag.CUT_OFF:
                return spot.point, True
    return point, False
