"""What languages.toml says of words: their weight in a name, what stands for them, and what they ask for."""

import re
from collections.abc import Iterator
from functools import lru_cache

from mapdisc_formats.disc.search import LATIN_MARK
from mapdisc_formats.words.folding import LANGUAGES, in_latin, loose, words

FILLER_WEIGHT, TYPE_WEIGHT = 0.1, 0.3

Phrase = tuple[str, ...]


def _entries(topic: str) -> Iterator[list[str]]:
    for language in LANGUAGES.values():
        listed = language.get(topic, ())
        yield from map(words, [listed] if isinstance(listed, str) else listed)


def _all(topic: str) -> frozenset[str]:
    return frozenset(word for entry in _entries(topic) for word in entry)


def _others(*topics: str) -> dict[str, list[str]]:
    others: dict[str, list[str]] = {}
    for entry in (entry for topic in topics for entry in _entries(topic)):
        for word in entry:
            known = others.setdefault(word, [])
            known += [other for other in entry if other != word and other not in known]
    return others


def _kinds() -> dict[Phrase, str]:
    kinds: dict[Phrase, str] = {}
    for kind, phrases in (item for language in LANGUAGES.values() for item in language.get("kinds", {}).items()):
        kinds.update((tuple(words(phrase)), kind) for phrase in phrases)
    return kinds


FILLERS, NUMBER_WORDS = _all("fillers"), _all("numbers")
NEAR, NEAREST, CROSSING = (frozenset(map(tuple, _entries(topic))) for topic in ("near", "nearest", "crossing"))
KINDS = _kinds()
KIND_WORDS = {
    kind: {word for phrase in KINDS if KINDS[phrase] == kind for word in phrase} for kind in set(KINDS.values())
}
_TYPES = _all("types")
_LATIN_TYPES = frozenset(filter(None, map(in_latin, _TYPES)))
_SAME, _ENDINGS = _others("types", "same"), _others("endings")
_ENDING = re.compile(f"(.{{3,}}?)({'|'.join(_ENDINGS)})")
_ORDINAL = re.compile(f"([0-9]+)(?:{'|'.join(sorted(_all('ordinals')))})")


def weight(word: str) -> float:
    """How much of a name a word is: "Rua de Cedofeita" is mostly Cedofeita."""
    return FILLER_WEIGHT if word in FILLERS and word not in _TYPES else TYPE_WEIGHT if word in _TYPES else 1.0


def typed_weight(word: str) -> float:
    """As `weight`, for a word that may be Cyrillic in Latin letters."""
    return TYPE_WEIGHT if len(word) > 4 and loose(word) in _LATIN_TYPES else weight(word)


def is_ordinal(word: str) -> bool:
    return _ORDINAL.fullmatch(word) is not None


def keys(word: str) -> tuple[str, ...]:
    """All under which a word of a name is filed: itself first, and then what stands for it."""
    return (word,) if word > ":" and word.isascii() and word not in _SAME else _keys(word)


@lru_cache(1024)
def _keys(word: str) -> tuple[str, ...]:
    found = [word, *_SAME.get(word, ())]
    found += [ordinal[1] for other in found if other < ":" and (ordinal := _ORDINAL.fullmatch(other))]
    if not word.isascii():
        found += [LATIN_MARK + latin for other in found if (latin := in_latin(other))]
    return tuple(dict.fromkeys(found))


def other_endings(word: str) -> list[str]:
    """A compound with its end abbreviated or written out: Hauptstr and Hauptstrasse."""
    parts = _ENDING.fullmatch(word)
    return [parts[1] + ending for ending in _ENDINGS[parts[2]]] if parts else []
