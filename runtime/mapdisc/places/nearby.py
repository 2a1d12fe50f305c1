"""Finds places by where they lie: those of a kind near a point or along a route, and the address at a point."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from mapdisc.places._nearness import standing
from mapdisc.places.fit import STREETS
from mapdisc.places.index import READS, House, PlaceIndex, Record, Sheet
from mapdisc.places.labels import house_of, place_of
from mapdisc.places.names import Found, by_name
from mapdisc.places.streets import named_roads
from mapdisc.places.terms import MOST_TERMS, Terms
from mapdisc.planning.place import NoPlace, Place
from mapdisc.planning.snapping import metres_between, snap
from mapdisc.roads.model import Point
from mapdisc_formats.disc.roads import METRES_PER_DEGREE
from mapdisc_formats.words.folding import words

CORRIDOR_METRES = 500

_PRIVATE = 0.1  # what a place loses that is not for everyone
_STEP_METRES = 500
# A house is named rather than the nearest street if it is no more than so much farther: in that street, in another.
_OWN_HOUSE_METRES, _OTHER_HOUSE_METRES = 40, 10
_NAMELESS_METRES = (50, 400, 2000)


def by_kind(index: PlaceIndex, kind: str, near: Point | None, limit: int, spare: int = 0) -> list[Found]:
    """The nearest; without `near`, the most important around the middle of the map."""
    kinds, origin = index.kind_numbers(kind), near or index.middle()
    best: list[tuple[float, int]] = []
    for metres, number in index.sheets_near(origin, math.inf, kinds):
        if (near and len(best) >= limit and metres > best[-1][0]) or (
            best and not index.affords(number, index.allowance - spare)
        ):
            break
        sheet = index.sheet(number)
        for row in (row for row, its in enumerate(sheet.kinds) if its in kinds):
            away, rank = metres_between(origin, sheet.point(row)), sheet.rank(row)
            best.append(
                ((away if rank else 3 * away + 1000) if near else -standing(rank, away / 10), sheet.first + row)
            )
        best = sorted(best)[:limit]
    records = [index.record(place) for _, place in best]
    # In this order, and before anything that only has the word in its name.
    return [
        Found(1.2 - 0.0001 * at, 1 - _PRIVATE * (not one.rank), one.rank, place_of(index, one), one.id, is_by_kind=True)
        for at, one in enumerate(records)
    ]


class Corridor:
    """The land beside a route, in steps."""

    def __init__(self, line: Sequence[Point]) -> None:
        self.steps: list[tuple[float, list[Point]]] = [(0, list(line[:1]))]  # metres from the start, and points
        driven = 0.0
        for one, other in pairwise(line):
            parts = int((metres := metres_between(one, other)) // _STEP_METRES) + 1
            for part in range(1, parts + 1):
                east = (other[1] - one[1] + 180) % 360 - 180
                point = one[0] + (other[0] - one[0]) * part / parts, one[1] + east * part / parts
                self.steps[-1][1].append(point)
                driven += metres / parts
                if driven - self.steps[-1][0] >= _STEP_METRES:
                    self.steps.append((driven, [point]))

    def places(self, index: PlaceIndex, kinds: set[int] | None, among: set[int] | None) -> Iterator[tuple[float, int]]:
        """The metres along the route and the number of each place of these kinds and numbers, about in that order."""
        seen: set[int] = set()
        sheets = None if among is None else {index.sheet_of(place) for place in among}
        radius = CORRIDOR_METRES + 2 * _STEP_METRES
        for at, (_, points) in enumerate(self.steps):
            found = []
            for _, number in index.sheets_near(points[0], radius, kinds):
                sheet = index.sheet(number) if sheets is None or number in sheets else None
                for row in range(len(sheet)) if sheet else ():
                    assert sheet
                    place = sheet.first + row
                    is_wanted = (kinds is None or sheet.kinds[row] in kinds) and (among is None or place in among)
                    if is_wanted and place not in seen and self._beside(at, sheet.point(row))[0] <= CORRIDOR_METRES:
                        seen.add(place)
                        ahead = range(at, min(at + 4, len(self.steps)))
                        found.append((min(self._beside(step, sheet.point(row)) for step in ahead)[1], place))
            yield from sorted(found)

    def _beside(self, step: int, point: Point) -> tuple[float, float]:
        """How far a point is from a step, and how far along the route that is."""
        driven, points = self.steps[step]
        best, squeeze = (metres_between(points[0], point), driven), math.cos(math.radians(point[0]))
        if best[0] > CORRIDOR_METRES + 2 * _STEP_METRES:
            return best
        flat = [complex(((lon - point[1] + 180) % 360 - 180) * squeeze, lat - point[0]) for lat, lon in points]
        for one, other in pairwise(at * METRES_PER_DEGREE for at in flat):
            if length := abs(other - one):
                share = min(max((-one / (other - one)).real, 0), 1)
                best, driven = min(best, (abs(one + share * (other - one)), driven + share * length)), driven + length
        return best


def place_at(index: PlaceIndex, point: Point) -> Place:
    """The nearest address or street; where roads have no names, the nearest of anything."""
    snap(index.volume, index.account, point)
    roads = (road for slack in _NAMELESS_METRES for road in named_roads(index.volume, index.account, point, slack))
    spot, name = next(((spot, names[0]) for spot, names in roads if names), (None, ""))
    metres = spot.distance if spot else _NAMELESS_METRES[-1]
    houses = [
        (away, street, house)
        for away, street, house in _houses_near(index, point, min(metres + _OWN_HOUSE_METRES, _NAMELESS_METRES[1]))
        if away <= metres + (_OWN_HOUSE_METRES if name in street.names else _OTHER_HOUSE_METRES)
    ]
    if houses:
        away, street, house = min(houses, key=lambda found: found[0])
        return replace(house_of(index, street, house), distance=away)
    nearest = _nearest(index, point)
    index.allowance = len(index.read) + READS
    if spot and (typed := words(name)[:MOST_TERMS]):
        fitting = (index.record(one.id) for one in by_name(index, Terms(typed, index, is_open=False), spot.point, 3))
        streets = [one for one in fitting if one.kind in STREETS and words(name) in map(words, one.names)]
        if streets and not (nearest and nearest.kind in STREETS and metres_between(point, nearest.point) < metres - 1):
            street = min(streets, key=lambda one: metres_between(point, one.point) / (one.extent + 100))
            if (
                nearest
                and nearest.suburb
                and metres_between(point, nearest.point) < metres_between(point, street.point)
            ):
                street = street._replace(suburb=nearest.suburb) if nearest.town == street.town else street
            return replace(place_of(index, street._replace(point=spot.point)), distance=metres)
    if not nearest:
        raise NoPlace(f"nothing near {point[0]},{point[1]} has a name")
    return replace(place_of(index, nearest), distance=metres_between(point, nearest.point))


def _houses_near(index: PlaceIndex, point: Point, radius: float) -> Iterator[tuple[float, Record, House]]:
    """The nearest house of each street."""
    for _, number in index.sheets_near(point, radius, index.kind_numbers("street"), reaching=True):
        sheet = index.sheet(number)
        for row in (row for row, link in enumerate(sheet.house_links) if link):
            if metres_between(point, sheet.point(row)) <= sheet.extent(row) + radius:
                houses = sheet.houses(
                    row, latitudes=(point[0] - radius / METRES_PER_DEGREE, point[0] + radius / METRES_PER_DEGREE)
                )
                away, house = min(((metres_between(point, one.point), one) for one in houses), default=(math.inf, None))
                if house and away <= radius:
                    yield away, sheet.record(row), house


def _nearest(index: PlaceIndex, point: Point) -> Record | None:
    best: tuple[float, Sheet | None, int] = 10.0 * _NAMELESS_METRES[-1], None, 0
    for metres, number in index.sheets_near(point, best[0]):
        if metres > best[0]:
            break
        sheet = index.sheet(number)
        for row in range(len(sheet)):
            if (away := metres_between(point, sheet.point(row))) < best[0]:
                best = away, sheet, row
    return best[1].record(best[2]) if best[1] else None
