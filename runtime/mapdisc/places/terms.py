"""The words of a query, and the keys of the dictionary that each may mean."""

import re
from collections.abc import Iterator, Sequence

from mapdisc.places._candidates import Candidates
from mapdisc.places._slips import is_slip
from mapdisc.places.index import PlaceIndex, Ref
from mapdisc_formats.disc.search import HEAD_LETTERS, KIND_MARK, LATIN_MARK, tail_key
from mapdisc_formats.words.folding import is_sign, loose, words
from mapdisc_formats.words.vocabulary import KINDS, is_ordinal, keys, other_endings, typed_weight

MOST_TERMS = 32

# How well a word of a name answers one that was typed, where they are not the same.
STANDS_FOR, DIGITS_ALONE, BEGUN, SLIP, CUT_SHORT, SLIP_IN_START = 0.98, 0.7, 0.75, 0.66, 0.55, 0.4
# A word this long may have any slip. A shorter one may lack a letter, which only the rest of the name can show.
_LONG_WORD = 4
# Blocks that a query may have read before a look-up that is likely to help, and before one that just might.
_LIKELY_READS, _SPARE_READS = 12, 8
_AFTER_ALL = b"\xff"


class Term:
    """One word, or with `span` several in a row that may be a compound."""

    def __init__(self, word: str, at: int, *, is_last: bool, has_latin: bool, span: int = 1) -> None:
        self.word, self.at, self.span, self.is_last = word, at, span, is_last
        self.bits = (1 << span) - 1 << at
        self.weight, self.is_number = typed_weight(word), word < ":"
        self.is_known = True
        self.forms = [word]  # which may be cut short, or have a slip
        if has_latin and word.isascii() and word.isalpha():
            self.forms.append(LATIN_MARK + loose(word))
        self.readings = dict.fromkeys([*self.forms[1:], *other_endings(word)], STANDS_FOR)
        if self.is_number and span == 1 and not word.isdigit() and (digits := re.match("[0-9]+", word)):
            self.readings[digits[0]] = STANDS_FOR if is_ordinal(word) else DIGITS_ALONE
        self._qualities = {word: 1.0}

    @property
    def may_vary(self) -> bool:
        return not self.is_number and not is_sign(self.word)

    def quality(self, word: str) -> float:
        """How well a word of a name answers it; 0 for not at all."""
        if word not in self._qualities:
            self._qualities[word] = max(self._key_quality(key, key == word) for key in keys(word))
        return self._qualities[word]

    def _key_quality(self, key: str, is_itself: bool) -> float:
        if key == self.word or key in self.readings:
            return self.readings.get(key, STANDS_FOR)
        if not (is_itself or key[0] == LATIN_MARK):
            return SLIP if len(self.word) > _LONG_WORD and is_slip(self.word, key) else 0
        form = self.forms[-1] if key[0] == LATIN_MARK else self.word
        if key.startswith(form) and (self.is_last or self.may_vary) and not (self.is_number and key[len(form)] < ":"):
            quality = (BEGUN if self.is_last else CUT_SHORT) * (0.85 + 0.15 * len(form) / len(key))
            return max(quality, SLIP if len(key) == len(form) + 1 and self.may_vary else 0)
        if self.may_vary and (len(self.word) >= _LONG_WORD or len(key) == len(form) + 1):
            if is_slip(form, key):
                return SLIP
            if self.is_last and len(self.word) > _LONG_WORD and not self.is_known and is_slip(form, key, True):
                return SLIP_IN_START
        return 0


class Terms(list[Term]):
    """The words of a text, or of a part of one."""

    def __init__(self, typed: Sequence[str], index: PlaceIndex, *, is_open: bool = True) -> None:
        """`is_open` says that the last word may be unfinished."""
        last = len(typed) - 1 if is_open else -1
        super().__init__(Term(word, at, is_last=at == last, has_latin=index.has_latin) for at, word in enumerate(typed))
        self.words, self._index = list(typed), index
        self.compounds = [
            Term("".join(typed[at : at + span]), at, is_last=at + span - 1 == last, has_latin=False, span=span)
            for span in (2, 3)
            for at in range(len(typed) - span + 1)
            if _may_join(typed[at : at + span])
        ]
        self.kinds = list(kinds_in(typed))

    def look_up(self, candidates: Candidates) -> list[str] | None:
        """Take all keys that the words may mean. If one turns out to be two words, returns the words anew."""
        heads = [self._look_up_word(candidates, term) for term in self]
        for term in self:
            for key, quality in term.readings.items():
                if key not in term.forms:
                    self._take(candidates, self._blocks(key), key, term.bits, quality)
        for term in self.compounds:
            count = candidates.list_count
            slip = SLIP * (term.may_vary and len(term.word) > 2 * _LONG_WORD)
            for key in term.word, *term.readings:
                self._take(
                    candidates, self._blocks(key), key, term.bits, 1, BEGUN * term.is_last, slip, reads=_SPARE_READS
                )
            for part in self[term.at : term.at + term.span]:
                heads[part.at] *= candidates.list_count == count
        for kind, bits in self.kinds:
            for name in kind, *self._index.includes.get(kind, ()):
                if name in self._index.kinds:
                    self._take(candidates, self._blocks(KIND_MARK + name), KIND_MARK + name, bits, 1)
        for term, head in zip(self, heads, strict=True):
            if head >= HEAD_LETTERS and len(self) < MOST_TERMS and not any(bits & term.bits for _, bits in self.kinds):
                first = term.word.encode()[:head].decode(errors="ignore")
                if len(rest := term.word[len(first) :]) >= 2 and first:
                    return [*self.words[: term.at], first, rest, *self.words[term.at + 1 :]]
        return None

    def _look_up_word(self, candidates: Candidates, term: Term) -> int:
        """If nothing fits the word, returns the bytes of the longest key that it starts with."""
        count, is_known, longest_head = candidates.list_count, False, 0
        is_long = term.may_vary and len(term.word) >= _LONG_WORD
        start = (
            BEGUN if term.is_last and not term.word.isdigit() else CUT_SHORT * (term.may_vary and len(term.word) > 2)
        )
        for form in term.forms:
            blocks = self._blocks(form, b"\x02")
            if term.is_last and start and len(begun := self._blocks(form, _AFTER_ALL)) <= (3 if len(self) == 1 else 5):
                blocks = begun
            whole = term.readings.get(form, 1)
            for at, block in enumerate(blocks):
                if at < 2 or self._affords(block, _LIKELY_READS):
                    self._index.read.add(block[0])
                    found = candidates.look_up(block, form.encode(), term.bits, whole, start, SLIP * is_long)
                    is_known |= found[0] or (found[1] and term.is_last)
                    longest_head = max(longest_head, found[2] * (form == term.word))
        term.is_known = is_known or (len(term.readings) >= len(term.forms) and term.word.endswith(("str", "pl", "ln")))
        if not term.is_known:
            self.look_up_slips(candidates, term)
        return longest_head if candidates.list_count == count else 0

    def look_up_slips(self, candidates: Candidates, term: Term) -> None:
        """A slip leaves either a word's head whole or its tail, and the dictionary has it under both."""
        for form in term.forms if term.may_vary and len(term.word) >= HEAD_LETTERS else ():
            in_start = SLIP_IN_START * (term.is_last and len(term.word) > _LONG_WORD and not term.is_known)
            own = self._blocks(form)
            others = [block for block in self._blocks(form[:HEAD_LETTERS], _AFTER_ALL)[:4] if block not in own]
            swapped = form[:2] + form[3:4] + form[2] + form[4:] if len(form) > 2 else form
            meant = {swapped} - {form}
            for tail in (form[skipped:] for skipped in range(HEAD_LETTERS - 1, HEAD_LETTERS + 2)):
                meant.update(word for word in self._ending_in(candidates, tail) if word != form and is_slip(form, word))
            for word in sorted(meant, key=lambda word: (word == swapped, -len(word), word)):
                self._take(candidates, self._blocks(word), word, term.bits, SLIP)
            self._take(candidates, [*own, *others], form, term.bits, 0, 0, SLIP, in_start)

    def _ending_in(self, candidates: Candidates, tail: str) -> Iterator[str]:
        key = tail_key(tail)
        for block in self._blocks(key, _AFTER_ALL) if tail else ():
            if self._affords(block, _LIKELY_READS - 1):
                self._index.read.add(block[0])
                yield from (
                    head.decode(errors="ignore") + tail for head in candidates.look_up(block, key.encode(), 0, 0)[3]
                )

    def _blocks(self, key: str, end: bytes = b"\x00") -> list[Ref]:
        return self._index.blocks_between(key.encode(), key.encode() + end)

    def _affords(self, block: Ref, reads: int) -> bool:
        return block[0] in self._index.read or len(self._index.read) < reads

    def _take(
        self,
        candidates: Candidates,
        blocks: list[Ref],
        key: str,
        bits: int,
        *qualities: float,
        reads: int = _LIKELY_READS,
    ) -> None:
        for block in blocks:
            if self._affords(block, reads):
                self._index.read.add(block[0])
                candidates.look_up(block, key.encode(), bits, *qualities)


def _may_join(typed: Sequence[str]) -> bool:
    """Words of letters, or a number and up to two letters."""
    if any(is_sign(word) or word < ":" for word in typed[1:]) or is_sign(typed[0]):
        return False
    return typed[0] >= ":" or (len(typed) == 2 and typed[0].isdigit() and len(typed[1]) <= 2)


def kinds_in(typed: Sequence[str]) -> Iterator[tuple[str, int]]:
    """The kinds of place that the words ask for, each with a bit for each of its words."""
    at = 0
    while at < len(typed):
        ends = range(min(at + 9, len(typed)), at, -1)
        kind, end = next(((kind, end) for end in ends if (kind := kind_of(typed[at:end]))), ("", at + 1))
        if kind:
            yield kind, (1 << end) - (1 << at)
        at = end


def kind_of(typed: Sequence[str]) -> str:
    """The kind that these words are a name of, also in the plural; or ""."""
    *first, last = typed or [""]
    return KINDS.get((*first, last)) or KINDS.get((*first, last.removesuffix("s")), "")


def number_key(text: str) -> str:
    """The same for "12 A" and "12a", and for "12/3" and "12-3"."""
    return re.sub(r"(?<![0-9]) | (?![0-9])", "", " ".join(words(text)))
