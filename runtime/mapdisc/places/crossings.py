"""Finds where two streets meet."""

from collections.abc import Iterator
from itertools import product

from mapdisc.places._nearness import standing
from mapdisc.places.fit import STREETS, Masks, fit_of
from mapdisc.places.index import PlaceIndex
from mapdisc.places.labels import crossing_of
from mapdisc.places.names import Estimate, Found, estimates
from mapdisc.places.terms import Terms
from mapdisc.planning.snapping import metres_between
from mapdisc.roads.model import Point
from mapdisc_formats.disc.search import SHEET_BITS

_MOST_STREETS, _WORSE = 1000, 0.35
_LIKELIEST = 4  # streets of each name, for which the other's are sought in other sheets


def by_crossing(index: PlaceIndex, one: Terms, other: Terms, near: Point | None, limit: int) -> list[Found]:
    sides = [estimates(index, terms, near, _MOST_STREETS) for terms in (one, other)]
    if not all(likely for _, likely in sides):
        return []
    first, second = ({at[1]: at for at in likely if at[0] > likely[0][0] - _WORSE} for _, likely in sides)
    found: list[Found] = []
    among = first.keys() | second.keys()
    for number in dict.fromkeys(_sheets_to_try(index, first, second)):
        # Two reads are kept for the streets of a crossing, and until one is found, two more for other answers.
        if len(index.read) + (3 if found else 4) > index.allowance or len(found) >= limit:
            break
        for low, high, north, east in index.crossings(number, among):
            for pair in (low, high), (high, low):
                if pair[0] in first and pair[1] in second and index.affords(high >> SHEET_BITS, index.allowance - 1):
                    point = index.sheet(number).beside(low % (1 << SHEET_BITS), north, east)
                    found += _result(index, [sides[0][0], sides[1][0]], [first[pair[0]], second[pair[1]]], point, near)
    return found


def _result(
    index: PlaceIndex, sides: list[Terms], streets: list[Estimate], point: Point, near: Point | None
) -> Iterator[Found]:
    records = [index.record(street[1]) for street in streets]
    one, other = (
        fit_of(record, terms, Masks(*street[2:])) if record.kind in STREETS else None
        for record, terms, street in zip(records, sides, streets, strict=True)
    )
    if one and other and not one.ignored and not one.number + other.number:
        # That the two meet tells more than the rest of their names could.
        value = (one.value + other.value + 0.75 * (one.unsaid + other.unsaid)) / 2
        rank = min(record.rank for record in records)
        score = value + standing(rank, metres_between(near, point) if near else 0)
        place, ignored = crossing_of(records[0], records[1], point), tuple(term.word for term in other.ignored)
        yield Found(score, value, rank, place, records[0].id, ignored)


def _sheets_to_try(index: PlaceIndex, first: dict[int, Estimate], second: dict[int, Estimate]) -> Iterator[int]:
    """A crossing is in the earlier sheet of its two streets, and those are likely to be the same or near each other."""
    scores: list[dict[int, float]] = [{}, {}]
    for side, likely in zip(scores, (first, second), strict=True):
        for score, place, *_ in likely.values():
            side.setdefault(place >> SHEET_BITS, score)
    pairs = [(score + scores[1][sheet], sheet) for sheet, score in scores[0].items() if sheet in scores[1]]
    if len(scores[0]) * len(scores[1]) <= _LIKELIEST**2:  # a long road may have its point far from the crossing
        pairs += [(-1.0, min(pair)) for pair in product(*scores)]
    for own, others in scores, scores[::-1]:
        for sheet, score in list(own.items())[:_LIKELIEST]:
            for metres, other in index.sheets_near(index.middle_of_sheet(sheet), 20_000):
                if other in others and other != sheet:
                    pairs.append((score + others[other] + standing(0, metres), min(sheet, other)))
    return (sheet for _, sheet in sorted(pairs, reverse=True))
