"""Finds places by their names, and addresses by their streets."""

import heapq
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mapdisc.places._candidates import Candidates
from mapdisc.places._nearness import standing
from mapdisc.places.fit import NO_NUMBER, STREETS, UNSAID, Fit, Masks, cost_of_lacking, fit_of
from mapdisc.places.index import House, PlaceIndex, Record
from mapdisc.places.labels import house_of, place_of
from mapdisc.places.terms import Term, Terms, number_key
from mapdisc.planning.place import Place
from mapdisc.planning.snapping import metres_between
from mapdisc.roads.model import Point
from mapdisc_formats.disc.search import SHEET_BITS
from mapdisc_formats.words.folding import words
from mapdisc_formats.words.vocabulary import FILLER_WEIGHT

_LIST_READS = 14  # so many blocks may have been read with the long lists
_DOUBTFUL_SHEETS = 3  # for names that lack a word, which leaves reads for other ways to take the query
_COVERAGE = UNSAID + 0.1
_FAR_WORSE = 0.3
_OTHER_LETTER, _WITHIN_RANGE = 0.04, 0.01

Estimate = tuple[float, int, int, int, int]


class Found(NamedTuple):
    score: float  # by fit, importance and nearness
    fit: float
    rank: int
    place: Place
    id: int  # of its record
    ignored: tuple[str, ...] = ()  # words at the end of the query that it does not answer
    is_by_kind: bool = False


def estimates(index: PlaceIndex, terms: Terms, near: Point | None, most: int) -> tuple[Terms, list[Estimate]]:
    """The places that the dictionary points to, the likeliest first; and the terms, which it may have cut anew."""
    for _ in range(3):
        with Candidates(index.account, index.root, near and index.units(near), index.read) as candidates:
            if (anew := terms.look_up(candidates)) and _ < 2:
                terms = Terms(anew, index, is_open=terms[-1].is_last)
                continue
            costs, reads = [cost_of_lacking(term) for term in terms], max(_LIST_READS, index.allowance - 4)
            least = FILLER_WEIGHT if any(term.weight == 1 for term in terms) else 0
            leading = sum(term.bits for term in terms if term.weight > least or term.is_last)
            found = candidates.best(costs, leading, _COVERAGE, most, reads)
            # A slip may have made another word of the map.
            lacking = ~(found[0][2] | found[0][3]) if found else -1
            is_part = not found or found[0][0] < _COVERAGE * 0.75
            doubted = [term for term in terms if term.is_known and term.weight == 1 and term.may_vary]
            if doubted and (is_part or any(term.bits & lacking for term in doubted)):
                for term in sorted(doubted, key=lambda term: not term.bits & lacking)[:2]:
                    terms.look_up_slips(candidates, term)
                found = candidates.best(costs, leading, _COVERAGE, most, reads)
            break
    return terms, found


def by_name(index: PlaceIndex, terms: Terms, near: Point | None, limit: int, spare: int = 0) -> list[Found]:
    """It leaves `spare` of the allowance of reads."""
    terms, likely = estimates(index, terms, near, 8 * limit + (600 if near else 40))
    found: list[Found] = []
    tries, reads = 2 * limit + 10, index.allowance - spare - any(term.is_number for term in terms)
    if likely and _needed(terms) & ~(likely[0][2] | likely[0][3]):
        reads = min(reads, len(index.read) + _DOUBTFUL_SHEETS)
    for estimate, place, masks in _nearest_first(index, terms, likely, near, reads):
        tries -= 1
        if tries < 0 or (found and estimate < likely[0][0] - _FAR_WORSE and estimate < _COVERAGE - _FAR_WORSE):
            break
        record = index.record(place)
        if fit := fit_of(record, terms, masks):
            found += _results(index, record, fit, terms, near)
    best = max((one.fit for one in found), default=0)
    return [one for one in found if one.fit > best - _FAR_WORSE]


def _needed(terms: Terms) -> int:
    return sum(term.bits for term in terms if term.weight == 1 and term.may_vary and len(term.word) > 3)


def _nearest_first(
    index: PlaceIndex, terms: Terms, likely: Sequence[Estimate], near: Point | None, reads: int
) -> Iterator[tuple[float, int, Masks]]:
    """An estimate counts the way to a place's sheet, so it can only fall when the place itself is known."""
    queue = [(-one[0], near is None, at) for at, one in enumerate(likely)]
    needed, sheets = _needed(terms), dict[int, float]()
    reads = max(reads, len(index.read) + (not index.has_read_a_sheet))
    while queue:
        cost, is_exact, at = heapq.heappop(queue)
        place, masks = likely[at][1], Masks(*likely[at][2:])
        lacking = needed & ~(masks.named | masks.around)
        is_hopeless = lacking & lacking - 1 and lacking & -lacking < masks.named
        if is_hopeless or not index.affords(place >> SHEET_BITS, reads):
            continue
        if is_exact or near is None:
            yield -cost, place, masks
            continue
        sheet, row = index.sheet(place >> SHEET_BITS), place % (1 << SHEET_BITS)
        metres = metres_between(near, sheet.point(row))
        if sheet.first not in sheets:
            sheets[sheet.first] = index.metres_to_sheet(near, place >> SHEET_BITS)
        change = standing(sheet.rank(row), metres) - standing(sheet.rank(row), sheets[sheet.first])
        heapq.heappush(queue, (cost - change, True, at))


def _results(index: PlaceIndex, record: Record, fit: Fit, terms: Terms, near: Point | None) -> Iterator[Found]:
    def found(place: Place, cost: float) -> Found:
        metres = metres_between(near, place.point) if near else 0
        if place.kind in STREETS:
            metres = max(metres - record.extent / 2, metres / 2)
        score = fit.value - cost + standing(record.rank, metres)
        return Found(score, fit.value - cost, record.rank, place, record.id, tuple(term.word for term in fit.ignored))

    if not fit.number:
        # What looks like a part of the street's postcode may yet be a house.
        unused = [term for term in terms if term.is_number and term.word not in words(fit.name)]
        _, houses, cost = _houses(index, record, unused[:1]) if unused and record.kind in STREETS else ("", [], 0)
        yield found(house_of(index, record, houses[0]) if houses and not cost else place_of(index, record, fit.name), 0)
        return
    wanted, houses, cost = _houses(index, record, fit.number)
    before = terms[max(fit.number[0].at - 1, 0)]
    if cost and len(before.word) <= 2 and before.may_vary:  # as A2
        lettered = [one for one in _houses_of(index, record, "") if number_key(one.number) == before.word + wanted]
        houses, cost = (lettered, 0) if lettered else (houses, cost)
    note = f"The map has no number {wanted.upper()} in {record.names[0]}" * (cost >= _OTHER_LETTER)
    for house in houses:
        is_said = any(word in terms.words for word in words(f"{house.postcode} {house.city}"))
        yield found(house_of(index, record, house, note), cost + 0.02 * (len(houses) > 1 and not is_said))
    if not houses:
        yield found(place_of(index, record, fit.name, note), cost)


def _houses_of(index: PlaceIndex, street: Record, containing: str) -> list[House]:
    return index.sheet(street.id >> SHEET_BITS).houses(street.id % (1 << SHEET_BITS), containing)


def _houses(index: PlaceIndex, street: Record, number: list[Term]) -> tuple[str, list[House], float]:
    """The number that was asked for, the houses that have it or else one that comes close, and what that costs."""
    digits = re.split("[^0-9]", number[0].word)[0]
    keyed = [(number_key(house.number), house) for house in _houses_of(index, street, digits)]
    wanted = [number_key(" ".join(term.word for term in number[:count])) for count in range(len(number), 0, -1)]
    if len(number) > 1 and len(number[1].word) == 1 and not number[1].is_number:
        wanted.pop()  # 12 C is not 12
    for left_out, key in enumerate(wanted):
        if houses := [house for its, house in keyed if its == key]:
            return key, houses, 0.01 * min(left_out, 3)
    if wanted[-1].isdigit() and len(digits) < 10:
        ranges = (
            (re.fullmatch("([0-9]{1,9}) ?[-\u2013] ?([0-9]{1,9})", house.number), house)
            for house in _houses_of(index, street, "")
        )
        for ends, house in ranges:
            if ends and int(digits) in range(int(ends[1]), int(ends[2]) + 1, 2 - (int(ends[2]) - int(ends[1])) % 2):
                return wanted[-1], [house], _WITHIN_RANGE
    close = sorted((key, house) for key, house in keyed if re.split("[^0-9]", key)[0] == digits)
    return wanted[-1], [house for _, house in close[:1]], _OTHER_LETTER if close else NO_NUMBER
