"""Tells what a text asks for: a name, an address, a crossing, a kind of place, or one of those near another."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Literal

from mapdisc.places._slips import is_slip
from mapdisc.places.crossings import by_crossing
from mapdisc.places.fit import AREAS, IGNORED, Masks, fit_of
from mapdisc.places.index import READS, PlaceIndex
from mapdisc.places.labels import place_of
from mapdisc.places.names import Found, by_name, estimates
from mapdisc.places.nearby import Corridor, by_kind
from mapdisc.places.terms import MOST_TERMS, Terms, kind_of, kinds_in
from mapdisc.planning.place import Place
from mapdisc.planning.snapping import metres_between
from mapdisc.roads.model import Point
from mapdisc_formats.errors import InputError
from mapdisc_formats.words.folding import is_sign, words
from mapdisc_formats.words.vocabulary import CROSSING, KINDS, NEAR, NEAREST, TYPE_WEIGHT, Phrase, is_ordinal, weight

LONGEST_QUERY, MOST_RESULTS = 255, 100

_GOOD = 0.9  # a name that fits so well is not read in other ways
_POOR = 0.5  # and one that fits no better is not given
_NEAR_METRES = 15_000  # how far from a town something may lie that is asked for in it
_MOST_ALONG = 4000
_OTHER_READINGS = 9  # reads that are kept for them, where a word hints at a crossing, a kind or a place
_EXACT, _TWIN_METRES = 0.002, 150
_LANDMARK = 5  # a rank

_Joint = Literal["near", "kind", "ignored"]
"""What shows where a query names a second place: a word like "near", a kind, or that the words fit nothing else."""


def checked_words(text: object) -> list[str]:
    if not isinstance(text, str):
        raise InputError(f"a query is a text, not {text!r:.60}")
    if len(text) > LONGEST_QUERY:
        raise InputError(f"a query has at most {LONGEST_QUERY} characters, and this one has {len(text):,}")
    if len(typed := words(text)) > MOST_TERMS:
        raise InputError(f"a query has at most {MOST_TERMS} words, and this one has {len(typed)}")
    return typed


def checked_limit(limit: object) -> int:
    if isinstance(limit, bool) or not isinstance(limit, int) or not 1 <= limit <= MOST_RESULTS:
        raise InputError(f"the limit is a whole number from 1 to {MOST_RESULTS}, not {limit!r:.60}")
    return limit


def search(index: PlaceIndex, text: str, near: Point | None, limit: int) -> list[Found]:
    """The best first."""
    typed, index.allowance = checked_words(text), READS + max(limit - 10, 0)
    found, exact = _readings(index, text, typed, near, limit) if typed else [], text.strip()
    # Case and accents count only among equals.
    bonus = (_EXACT * ((one.place.name == exact) + (one.place.name.lower() == exact.lower())) for one in found)
    found = sorted((one._replace(score=one.score + more) for one, more in zip(found, bonus, strict=True)), key=_order)
    best = max((one.fit for one in found), default=0)
    kept: list[Found] = []
    for one in found:
        is_close = one.fit > (max(best - IGNORED / 2, _POOR + 0.05) if one.ignored else max(best - IGNORED, _POOR))
        if is_close and len(kept) < limit and not any(_are_one(one.place, other.place) for other in kept):
            kept.append(one)
    return [one._replace(place=_finished(one, text, near)) for one in kept]


def _are_one(one: Place, other: Place) -> bool:
    """Found in two ways, or mapped twice."""
    if one.name != other.name:
        return False
    is_named = one.name.lower() != one.kind.replace("_", " ")
    return metres_between(one.point, other.point) <= (_TWIN_METRES if is_named and one.label == other.label else 0)


def search_along(index: PlaceIndex, text: str, line: Sequence[Point], start: Point | None, limit: int) -> list[Place]:
    """In the order in which the route passes them, from where it comes nearest to `start`."""
    if start:
        line = line[min(range(len(line)), key=lambda at: metres_between(start, line[at])) :]
    typed = _without_nearest(checked_words(text))
    if not typed:
        return []
    corridor, kind = Corridor(line), _kind_meant(typed)
    if kind:
        passed = (
            (metres, index.record(place)) for metres, place in corridor.places(index, index.kind_numbers(kind), None)
        )
        passed = ((metres, record) for metres, record in passed if record.rank)
    else:
        terms, likely = estimates(index, Terms(typed, index), line[len(line) // 2], _MOST_ALONG)
        masks = {place: Masks(*bits) for _, place, *bits in likely}
        passed = ((metres, index.record(place)) for metres, place in corridor.places(index, None, set(masks)))
        passed = (
            one for one in passed if (fit := fit_of(one[1], terms, masks[one[1].id])) and fit.value > 1 - IGNORED / 1.5
        )
    first = sorted(islice(passed, limit + 5), key=lambda one: one[0])[:limit]
    return [replace(place_of(index, record), distance=metres) for metres, record in first]


def _order(found: Found) -> tuple[float, int]:
    return -round(found.score, 6), found.id


def _finished(found: Found, text: str, near: Point | None) -> Place:
    place = found.place
    if found.ignored:
        written = {tuple(words(part)): part for part in re.split(r"[\s,;]+", text)}
        ignored = ("" if is_sign(found.ignored[0]) else " ").join(written.get((word,), word) for word in found.ignored)
        place = replace(place, note=". ".join(filter(None, (place.note, f"Found without '{ignored}'"))))
    return replace(place, distance=metres_between(near, place.point)) if near else place


def _readings(index: PlaceIndex, text: str, typed: list[str], near: Point | None, limit: int) -> list[Found]:
    if kind := kind_of(_without_nearest(typed)):
        found = by_kind(index, kind, near, limit, spare=3)
        if len(index.read) + 3 <= index.allowance:
            found += by_name(index, Terms(_without_nearest(typed), index), near, limit)
        # What has the very word as its name is not hidden by all of that kind: a town comes first, a shop second.
        namesake = min((one for one in found if one.fit > 0.99 and not one.is_by_kind), key=_order, default=None)
        if namesake and found[0].is_by_kind and namesake.place.kind != kind:
            is_first = namesake.place.kind in (*AREAS, "street")
            found.append(namesake._replace(score=found[0].score + (0.1 if is_first else -0.00005 - 2 * _EXACT)))
        return found
    # Names have these signs too, but an ampersand mostly stands between two streets.
    sides = [words(side) for side in re.split("[&\uff06]" if "&" in text else "[/+@\u00d7\uff06]", text)]
    cuts = [(sides[0], sides[1])] if len(sides) == 2 else []
    found = _crossing(index, *cuts.pop(), near, limit) if cuts and "&" in text else []
    if not _is_good(found):
        has_joint = any(cuts) or any(_cuts(typed, CROSSING | NEAR)) or any(kinds_in(typed))
        found += by_name(index, Terms(typed, index), near, limit, spare=_OTHER_READINGS * has_joint)
    for before, after in [*cuts, *_cuts(typed, CROSSING)][:2]:
        found += [] if _is_good(found) else _crossing(index, before, after, near, limit)
    # Words that fit nothing may be a second street, if they look like one, or else a town.
    cut = _cut_before_ignored(typed, found) if len(sides) == 1 else None
    if cut and any(is_ordinal(word) or weight(word) == TYPE_WEIGHT for word in cut[1]):
        found, cut = found + _crossing(index, *cut, near, limit), None
    if not _is_good(found):
        found = _near_another(index, typed, found, near, limit)
    if cut and _cut_before_ignored(typed, found):
        found += _crossing(index, *cut, near, limit)
    if not _is_good(found) and (kind := _kind_meant(typed)):
        found += [one._replace(score=one.score - 0.3, fit=one.fit - 0.17) for one in by_kind(index, kind, near, limit)]
    if not found and (rest := _without_nearest(typed)) != typed:
        return _readings(index, "", rest, near, limit)
    return found or _after_first_part(index, text, near, limit)


def _after_first_part(index: PlaceIndex, text: str, near: Point | None, limit: int) -> list[Found]:
    """An address may follow the name of a firm or a town that the map does not have."""
    first, rest = map(words, text.partition(",")[::2])
    found = by_name(index, Terms(rest, index), near, limit) if first and rest else []
    return [
        one._replace(score=one.score - IGNORED, fit=one.fit - IGNORED, ignored=tuple(first))
        for one in found
        if one.place.kind in ("address", "street") and one.fit > 1 - IGNORED / 2 and not one.ignored
    ]


def _cut_before_ignored(typed: list[str], found: list[Found]) -> tuple[list[str], list[str]] | None:
    best = min(found, key=_order, default=None)
    if not best or not best.ignored or best.ignored[0] not in typed[1:]:
        return None
    at = typed.index(best.ignored[0], 1)
    return typed[:at], typed[at:]


def _is_good(found: list[Found]) -> bool:
    return any(one.fit >= _GOOD for one in found)


def _crossing(index: PlaceIndex, one: list[str], other: list[str], near: Point | None, limit: int) -> list[Found]:
    if not one or not other:
        return []
    return by_crossing(index, Terms(one, index, is_open=False), Terms(other, index), near, limit)


def _near_another(
    index: PlaceIndex, typed: list[str], found: list[Found], near: Point | None, limit: int
) -> list[Found]:
    """As "fuel near Vaduz", "Vaduz parking", and a street with a town that it lies just outside of."""
    for thing, where, how in islice(_things_and_places(typed, found), 3):
        is_area = how == "ignored"
        places = [one for one in _readings_of_place(index, where, near) if not one.ignored and _may_be_centre(one, how)]
        if not (centre := min(places, key=_order, default=None)):
            continue
        point, kind = centre.place.point, _kind_meant(thing)
        things = (
            by_kind(index, kind, point, limit)
            if kind
            else by_name(index, Terms(thing, index, is_open=False), point, limit)
        )
        note = f"It lies near {centre.place.name}, but is not known to lie in it" * (is_area and not kind)
        cost = 1 - centre.fit + (0.15 if is_area and not kind else 0.05)
        close = [
            one._replace(
                score=min(one.score, one.score - 0.15 * one.is_by_kind) - cost,
                fit=one.fit - cost,
                place=replace(one.place, note=". ".join(filter(None, (one.place.note, note))), distance=metres),
            )
            for one in things
            if (metres := metres_between(point, one.place.point)) < _NEAR_METRES or kind
            if not one.ignored
        ]
        if close or is_area:
            # What was found without the town's name lies elsewhere.
            return [*(one for one in found if not one.ignored), *close]
    return found


def _may_be_centre(found: Found, how: _Joint) -> bool:
    """ "Hotel Adler" asks for no hotel near some Adler."""
    is_area = found.place.kind in (*AREAS, "postcode")
    if how == "kind":
        return found.fit > 1 - IGNORED / 1.5 if is_area else found.fit >= _GOOD and found.rank >= _LANDMARK
    return found.fit > 1 - IGNORED if how == "near" else is_area and found.fit >= _GOOD


def _readings_of_place(index: PlaceIndex, typed: list[str], near: Point | None) -> list[Found]:
    kind, spare = kind_of(typed), max(index.allowance - len(index.read) - 4, 0)
    return (by_kind(index, kind, near, 1, spare) if kind else []) or by_name(index, Terms(typed, index), near, 1, spare)


def _things_and_places(typed: list[str], found: list[Found]) -> Iterator[tuple[list[str], list[str], _Joint]]:
    """Ways to cut a query into what is sought and where."""
    for before, after in _cuts(typed, NEAR):
        yield _without_nearest(before), after, "near"
    for at in range(len(typed) - 1, 0, -1):
        if kind_of(_without_nearest(typed[:at])):
            yield _without_nearest(typed[:at]), typed[at:], "kind"
    for at in range(1, len(typed)):
        if kind_of(typed[at:]):
            yield typed[at:], typed[:at], "kind"
    if cut := _cut_before_ignored(typed, found):
        yield *cut, "ignored"


def _cuts(typed: list[str], joints: frozenset[Phrase]) -> Iterator[tuple[list[str], list[str]]]:
    for at in range(1, len(typed) - 1):
        for end in range(at + 1, min(at + 3, len(typed))):
            if tuple(typed[at:end]) in joints:
                yield typed[:at], typed[end:]


def _without_nearest(typed: list[str]) -> list[str]:
    for size in 1, 2:
        if len(typed) > size and tuple(typed[:size]) in NEAREST:
            return typed[size:]
        if len(typed) > size and tuple(typed[-size:]) in NEAREST:
            return typed[:-size]
    return typed


def _kind_meant(typed: list[str]) -> str:
    """Also with a slip."""
    text = " ".join(typed)
    slips = (kind for phrase, kind in KINDS.items() if len(text) > 5 and is_slip(text, " ".join(phrase)))
    return kind_of(typed) or next(slips, "")
