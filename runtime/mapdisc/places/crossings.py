"""Finds where two streets meet."""

from collections.abc import Iterator

from mapdisc.places._candidates import standing
from mapdisc.places.fit import STREETS, Masks, fit_of
from mapdisc.places.index import PlaceIndex
from mapdisc.places.labels import crossing_of
from mapdisc.places.names import READS, Estimate, Found, estimates
from mapdisc.places.terms import Terms
from mapdisc.planning.snapping import metres_between
from mapdisc.roads.model import Point
from mapdisc_formats.disc.search import SHEET_BITS

_MOST_STREETS, _WORSE = 1000, 0.3
_LIKELIEST = 4  # streets of each name, for which the other's are sought in other sheets


def by_crossing(index: PlaceIndex, one: Terms, other: Terms, near: Point | None, limit: int) -> list[Found]:
    sides = [estimates(index, terms, near, _MOST_STREETS) for terms in (one, other)]
    if not all(likely for _, likely in sides):
        return []
    first, second = ({at[1]: at for at in likely if at[0] > likely[0][0] - _WORSE} for _, likely in sides)
    rows: dict[int, list[int]] = {}
    for place in first | second:
        rows.setdefault(place >> SHEET_BITS, []).append(place % (1 << SHEET_BITS))
    found: list[Found] = []
    reads = max(index.spent + READS + max(limit - 10, 0), len(index.read) + 5)
    for number in dict.fromkeys(_sheets_to_try(index, first, second)):
        if len(index.read) + 3 > reads or len(found) >= limit:
            break
        for low, high, point in index.sheet(number).crossings(rows[number]):
            for pair in (low, high), (high, low):
                if pair[0] in first and pair[1] in second and index.affords(high >> SHEET_BITS, reads):
                    records = [index.record(place) for place in pair]
                    fits = [
                        fit_of(record, terms, Masks(*known[record.id][2:])) if record.kind in STREETS else None
                        for record, (terms, _), known in zip(records, sides, (first, second), strict=True)
                    ]
                    if fits[0] and fits[1] and not fits[0].ignored and not fits[0].number + fits[1].number:
                        value, rank = (fits[0].value + fits[1].value) / 2, min(record.rank for record in records)
                        score = value + standing(rank, metres_between(near, point) if near else 0)
                        ignored = tuple(term.word for term in fits[1].ignored)
                        found.append(
                            Found(score, value, rank, crossing_of(records[0], records[1], point), low, ignored)
                        )
    return found


def _sheets_to_try(index: PlaceIndex, first: dict[int, Estimate], second: dict[int, Estimate]) -> Iterator[int]:
    """A crossing is in the earlier sheet of its two streets, and those are likely to be the same or near each other."""
    scores: list[dict[int, float]] = [{}, {}]
    for side, likely in zip(scores, (first, second), strict=True):
        for score, place, *_ in likely.values():
            side.setdefault(place >> SHEET_BITS, score)
    pairs = [(score + scores[1][sheet], sheet) for sheet, score in scores[0].items() if sheet in scores[1]]
    for own, others in scores, scores[::-1]:
        for sheet, score in list(own.items())[:_LIKELIEST]:
            for metres, other in index.sheets_near(index.middle_of_sheet(sheet), 20_000):
                if other in others and other != sheet:
                    pairs.append((score + others[other] + standing(0, metres) / 2, min(sheet, other)))
    return (sheet for _, sheet in sorted(pairs, reverse=True))
