"""How well a place fits the words that were typed: 1 for its very name, and less for each difference."""

from typing import NamedTuple

from mapdisc.places.index import Record
from mapdisc.places.terms import Term, Terms
from mapdisc_formats.words.folding import has_other_script, spellings, words
from mapdisc_formats.words.vocabulary import FILLER_WEIGHT, NUMBER_WORDS, is_ordinal, weight

STREETS = ("street", "road")
AREAS = ("city", "town", "village", "borough", "suburb", "quarter", "neighbourhood", "hamlet", "island", "region")

# What each difference costs.
UNSAID = 0.4  # all of a name, if it were not typed
_INEXACT = 0.5  # a word that is not there at all; see the qualities in terms.py
_OTHER_NAME, _OTHER_ORDER = 0.03, 0.02
_AROUND, _PARTLY_AROUND, _LOOSELY_AROUND, _AROUND_A_VENUE = 0.002, 0.02, 0.12, 0.03
NO_NUMBER = 0.07
_FILLER, _TYPE, _DETAIL, IGNORED = 0.02, 0.14, 0.04, 0.3


class Masks(NamedTuple):
    """Bits for the words that the dictionary has in a place's names, around it, and around it as they were typed."""

    named: int
    around: int
    surely_around: int


class Fit(NamedTuple):
    value: float
    name: str  # the one that fits
    number: list[Term]  # the words that may be a house number
    ignored: list[Term]  # at the end, and taken for an area that the map does not know it to lie in


def cost_of_lacking(term: Term) -> float:
    """What the dictionary alone can tell."""
    if term.weight < 1:
        return _FILLER if term.weight == FILLER_WEIGHT else _TYPE
    return NO_NUMBER if term.is_number else _TYPE if len(term.word) < 4 else IGNORED


def fit_of(record: Record, terms: Terms, masks: Masks) -> Fit | None:
    # A place may have a hundred translations, and those into other scripts cannot fit.
    best, is_latin = None, "".join(terms.words).isascii() and not has_other_script(record.names[0])
    for at, name in enumerate(record.names):
        if is_latin and has_other_script(name):
            continue
        for parts in spellings(name):
            found = _fit_of_name(record, name, parts, terms, masks, _OTHER_NAME * (at > 0))
            if found and (not best or found.value > best.value):
                best = found
        if best and best.value >= 1 - _OTHER_NAME:
            break
    return best


def _fit_of_name(record: Record, name: str, parts: list[str], terms: Terms, masks: Masks, cost: float) -> Fit | None:
    pairs = [
        (-quality, -term.span, abs(at - term.at), at, term)
        for term in (*terms, *terms.compounds)
        for at, word in enumerate(parts)
        if (quality := term.quality(word))
        # A word that is the name of the town is not the start of some other word.
        and (quality > 0.9 or not masks.surely_around & term.bits or masks.named == term.bits)
    ]
    used, taken = 0, dict[int, Term]()
    for lack, _, _, at, term in sorted(pairs, key=lambda pair: pair[:4]):
        if not used & term.bits and at not in taken:
            used, taken[at] = used | term.bits, term
            cost += _INEXACT * (1 + lack) * max(min(term.weight, weight(parts[at])), 0.3) + 0.01 * (term.span - 1)
    if not taken:
        return None
    weights = [weight(word) for word in parts]
    unsaid = 1 - sum(weights[at] for at in taken) / sum(weights)
    order = [taken[at].at for at in sorted(taken)]
    cost += UNSAID * unsaid + _OTHER_ORDER * (order != sorted(order))
    number = _house_number(terms, used, masks) if record.kind in STREETS else []
    ignored, kind_bits = [], sum(bits for _, bits in terms.kinds)
    is_placed = any(term.weight == 1 and term.bits & masks.around & ~used for term in terms)
    for term in terms:
        if used & term.bits or term in number:
            continue
        # "Avenida" alone does not speak of the avenue that a place lies near.
        if masks.around & term.bits and (term.weight == 1 or is_placed or term.bits & kind_bits):
            is_kind = bool(term.bits & kind_bits)
            is_venue = record.kind not in STREETS and record.kind not in AREAS and not is_kind
            is_its_own = (
                is_kind or term.is_number or term.word in words(f"{record.suburb} {record.town} {record.beside}")
            )
            cost += (
                _AROUND
                if is_its_own
                else term.weight * (_PARTLY_AROUND if masks.surely_around & term.bits else _LOOSELY_AROUND)
            )
            cost += _AROUND_A_VENUE * term.weight * is_venue
        elif term.weight < 1:
            cost += cost_of_lacking(term)
        elif number and term.at > number[0].at and (len(term.word) <= 2 or term.is_number):
            cost += _DETAIL  # a floor, a door, or a postcode that the map lacks
        else:
            ignored.append(term)
    if ignored:
        is_whole = unsaid < 0.25 and any(weights[at] == 1 for at in taken)
        if not is_whole or ignored[0].at < max(order) or len(ignored) > 4:
            return None
        cost += IGNORED + _FILLER * len(ignored)
    return Fit(1 - cost, name, number, ignored)


def _house_number(terms: Terms, used: int, masks: Masks) -> list[Term]:
    """The first number that is no postcode, with the letters and numbers that follow it."""
    free = [term for term in terms if not used & term.bits]
    numbers = [term for term in free if term.is_number and not is_ordinal(term.word) and not _is_postcode(term, masks)]
    number = numbers[:1]
    for term in free if number else ():
        is_short = len(term.word) <= 2 and not masks.surely_around & term.bits
        is_part = term in numbers if term.is_number else is_short or len(term.word) == 1 or term.word in NUMBER_WORDS
        if term.at == number[-1].at + 1 and is_part and len(number) < 5:
            number.append(term)
    return number


def _is_postcode(term: Term, masks: Masks) -> bool:
    return bool(masks.surely_around & term.bits) and len(term.word) > 2
