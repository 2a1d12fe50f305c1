"""How well a place fits the words that were typed: 1 for its very name, and less for each difference."""

import re
from typing import NamedTuple

from mapdisc.places.index import Record
from mapdisc.places.terms import Term, Terms
from mapdisc_formats.words.folding import has_other_script, is_sign, spellings, words
from mapdisc_formats.words.vocabulary import FILLER_WEIGHT, KIND_WORDS, NUMBER_WORDS, TYPE_WEIGHT, is_ordinal, weight

STREETS = ("street", "road")
AREAS = ("city", "town", "village", "borough", "suburb", "quarter", "neighbourhood", "hamlet", "island", "region")

# What each difference costs.
UNSAID = 0.4  # all of a name, if it were not typed
_INEXACT = 0.5  # a word that is not there at all; see the qualities in terms.py
_OTHER_NAME, _OTHER_ORDER, _COMPOUND = 0.03, 0.02, 0.01
_AROUND, _PARTLY_AROUND, _LOOSELY_AROUND, _AROUND_A_VENUE = 0.002, 0.02, 0.12, 0.03
NO_NUMBER = 0.07
_FILLER, _TYPE, _DETAIL, IGNORED = 0.02, 0.14, 0.04, 0.3
_BARE_NUMBER, _MOST_IGNORED = 0.1, 4
_NUMBER = re.compile("[0-9]+.{0,3}")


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
    unsaid: float  # what it costs that some of the name was not typed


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
    taken, inexact = _pair_off(parts, terms, masks)
    if not taken:
        return None
    # The "Hotel" in a hotel's name goes without saying.
    weights = [min(weight(word), TYPE_WEIGHT if word in KIND_WORDS.get(record.kind, ()) else 1) for word in parts]
    unsaid = 1 - sum(weights[at] for at in taken) / sum(weights)
    order, used = [taken[at].at for at in sorted(taken)], sum({term.bits for term in taken.values()})
    number = _house_number(terms, used, masks) if record.kind in STREETS else []
    rest, ignored = _cost_of_rest(record, terms, [term for term in terms if not used & term.bits], number, masks)
    is_whole = unsaid < 0.25 and any(weights[at] == 1 for at in taken)
    if is_whole and len(ignored) == 1 and ignored[0].may_vary and len(ignored[0].word) <= 2:
        rest, ignored = rest + _TYPE, []  # as a country's or a state's letters
    if all(term.word.isdigit() for term in taken.values()) and (unsaid or number):
        rest += _BARE_NUMBER * (1 + 2 * bool(number))
    if ignored:
        # An area follows the name, except in Chinese and Japanese.
        is_area = ignored[0].at > max(order) and len(ignored) <= _MOST_IGNORED
        if not is_whole or not (is_area or (len(taken) > 1 and all(is_sign(term.word) for term in ignored))):
            return None
        rest += IGNORED + _FILLER * len(ignored)
    cost += inexact + UNSAID * unsaid + _OTHER_ORDER * (order != sorted(order)) + rest
    return Fit(1 - cost, name, number, ignored, UNSAID * unsaid)


def _pair_off(parts: list[str], terms: Terms, masks: Masks) -> tuple[dict[int, Term], float]:
    """The term that answers each word of a name, and what it costs that they are not the same."""
    pairs = [
        (-quality, -term.span, abs(at - term.at), at, term)
        for term in (*terms, *terms.compounds)
        for at, word in enumerate(parts)
        if (quality := term.quality(word))
        # A word that is the name of the town is not the start of some other word.
        and (quality > 0.9 or not masks.surely_around & term.bits or masks.named == term.bits)
    ]
    used, taken, cost = 0, dict[int, Term](), 0.0
    for lack, _, _, at, term in sorted(pairs, key=lambda pair: pair[:4]):
        if not used & term.bits and at not in taken:
            used, taken[at] = used | term.bits, term
            cost += _INEXACT * (1 + lack) * max(min(term.weight, weight(parts[at])), 0.3) + _COMPOUND * (term.span - 1)
    # As "HC Andersen" and "UN Plaza".
    for term in (term for term in terms if taken and 1 < len(term.word) < 5 and term.weight == 1):
        own = {at for at, its in taken.items() if its is term}
        if own and term.quality(parts[min(own)]) > 0.9:
            continue
        initials = "".join(word[0] if at not in taken or at in own else " " for at, word in enumerate(parts))
        if (at := initials.find(term.word)) >= 0 and own <= {at} and len(taken) > len(own):
            taken.update(dict.fromkeys(range(at, at + len(term.word)), term))
            cost += _COMPOUND
    return taken, cost


def _cost_of_rest(
    record: Record, terms: Terms, rest: list[Term], number: list[Term], masks: Masks
) -> tuple[float, list[Term]]:
    """What the words cost that are not in the name, and those of them that nothing explains."""
    cost, ignored, kind_bits = 0.0, [], sum(bits for _, bits in terms.kinds)
    is_venue = record.kind not in STREETS and record.kind not in AREAS
    # "Avenida" alone does not speak of the avenue that a place lies near.
    is_placed = any(term.weight == 1 and term.bits & masks.around for term in rest)
    area = words(f"{record.suburb} {record.town}") if rest else []
    for term in (term for term in rest if term not in number):
        if masks.around & term.bits & kind_bits:
            cost += _AROUND
        elif masks.around & term.bits and (term.weight == 1 or is_placed or term.word in area):
            if term.is_number or term.word in area or term.word in words(record.beside):
                cost += _AROUND
            else:
                cost += term.weight * (_PARTLY_AROUND if masks.surely_around & term.bits else _LOOSELY_AROUND)
            cost += _AROUND_A_VENUE * term.weight * is_venue
        elif term.weight < 1 or (is_venue and term.bits & kind_bits):
            cost += _FILLER if term.weight == FILLER_WEIGHT else _TYPE
        elif (
            number and term.at > number[0].at and not is_ordinal(term.word) and (len(term.word) <= 2 or term.is_number)
        ):
            cost += _DETAIL  # a floor, a door, or a postcode that the map lacks
        else:
            ignored.append(term)
    return cost, ignored


def _house_number(terms: Terms, used: int, masks: Masks) -> list[Term]:
    """The first number that is no postcode, with the letters and numbers that follow it."""
    free = [term for term in terms if not used & term.bits]
    numbers = [term for term in free if _NUMBER.fullmatch(term.word) and not is_ordinal(term.word)]
    numbers = [term for term in numbers if not _is_postcode(term, masks)]
    number = numbers[:1]
    for term in free if number else ():
        is_short = len(term.word) <= 2 and not masks.surely_around & term.bits
        is_part = term in numbers if term.is_number else is_short or len(term.word) == 1 or term.word in NUMBER_WORDS
        if term.at == number[-1].at + 1 and is_part and len(number) < 5:
            number.append(term)
    return number


def _is_postcode(term: Term, masks: Masks) -> bool:
    return bool(masks.surely_around & term.bits) and len(term.word) > 2
