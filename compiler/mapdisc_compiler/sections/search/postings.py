"""Files the places of a tile under the words of their names and of where they lie."""

from array import array
from bisect import bisect_left
from collections.abc import Iterable
from functools import lru_cache
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import distinct, mixed, offsets, ranges, run_starts
from mapdisc_compiler.sections.search.catalogue import Catalogue
from mapdisc_compiler.sections.search.gazetteer import Ints, Names, Numbering
from mapdisc_compiler.work import Kept, Store
from mapdisc_formats.disc.search import BEST_MARK, FULL_SHARE, HEAD_LETTERS, KIND_MARK, LATIN_MARK, SHEET_BITS, tail_key
from mapdisc_formats.words.folding import LONGEST_WORD, has_other_script, spellings
from mapdisc_formats.words.vocabulary import keys, weight

BEST_POSTINGS = 48
KEY_LOAD = 4  # a key takes the memory of so many postings
SAMPLE_LOAD = 8192

PLACE, COUNT, RANK, SHARE = range(4)
Table = NDArray[np.int32]


class Postings(NamedTuple):
    """Lists under sorted keys."""

    keys: list[str]
    counts: Ints
    table: Table

    def between(self, start: int, end: int, first: Ints) -> "Postings":
        return Postings(self.keys[start:end], self.counts[start:end], self.table[first[start] : first[end]])


class Filed(NamedTuple):
    postings: Kept[Postings]
    samples: list[str]  # the key at each SAMPLE_LOAD
    has_latin: bool


def file_places(store: Store, catalogue: Catalogue, number: Ints) -> Filed:
    numbers = Numbering[str]()
    named, around = _named(catalogue, number, numbers), _around(catalogue, number, numbers)
    key, table = np.concatenate([named[0], around[0]]), np.concatenate([named[1], around[1]])
    del named, around
    has_latin = any(word[0] == LATIN_MARK for word in numbers)
    tails = [tail_key(word[HEAD_LETTERS:]) + word[:HEAD_LETTERS] for word in numbers if _may_slip(word)]
    postings = in_order([*numbers, *tails], key, table)
    load = np.cumsum(postings.counts + KEY_LOAD)
    sampled = np.searchsorted(load, np.arange(SAMPLE_LOAD // 2, load.max(initial=0), SAMPLE_LOAD))
    return Filed(store.put(postings), [postings.keys[at] for at in sampled.tolist()], has_latin)


def in_order(listed: list[str], key: Ints, table: Table) -> Postings:
    """By key and place. `key` has an index of `listed`, which may repeat a key, for each row."""
    index = dict(zip(dict.fromkeys(sorted(listed)), count()))
    key = np.fromiter(map(index.__getitem__, listed), np.int64, len(listed))[key]
    counts = np.bincount(key, minlength=len(index))
    key <<= 32
    key |= table[:, PLACE]
    return Postings(list(index), counts, table[np.argsort(key, kind="stable")])


def merged(parts: list[Postings]) -> Postings:
    if len(parts) == 1:
        return parts[0]
    listed, counts = [key for part in parts for key in part.keys], np.concatenate([part.counts for part in parts])
    key = np.repeat(np.arange(len(listed), dtype=np.int32), counts)
    return in_order(listed, key, np.concatenate([part.table for part in parts]))


def best_of(table: Table) -> Table:
    """The most important places that are named, in order of place."""
    named = table[table[:, SHARE] > 0]
    merit = (named[:, RANK] * 3 + named[:, SHARE] * 2).astype(np.int8)
    chosen = named[np.argsort(-merit, kind="stable")[:BEST_POSTINGS]]
    return chosen[np.argsort(chosen[:, PLACE], kind="stable")]


def with_bests(postings: Postings, bests: dict[str, Table]) -> Postings:
    """With lists of the best places under some starts of words."""
    first, listed, tables, done = offsets(postings.counts), [], [], 0
    added = sorted((start + BEST_MARK, best) for start, best in bests.items() if len(best))
    rows = [bisect_left(postings.keys, key) for key, _ in added]
    for row, (key, best) in zip(rows, added, strict=True):
        listed += [*postings.keys[done:row], key]
        tables += [postings.table[first[done] : first[row]], best]
        done = row
    counts = np.insert(postings.counts, rows, [len(best) for _, best in added])
    return Postings(listed + postings.keys[done:], counts, np.concatenate([*tables, postings.table[first[done] :]]))


def end_of_start(listed: list[str], start: str) -> int:
    return bisect_left(listed, start + "\U0010ffff")


def parted_starts(limits: list[str]) -> set[str]:
    """Those whose keys may lie on both sides of a limit."""
    return {limit[:length] for limit in limits for length in range(1, len(limit))}


def cut_postings(store: Store, kept: Kept[Postings], limits: list[str]) -> dict[int, Kept[Postings]]:
    """By the ranges of keys between the limits; with the tile's best places under each start that those part."""
    if not limits:
        return {0: kept}
    whole = store.get(kept)
    first, listed = offsets(whole.counts), whole.keys
    bests = {
        start: best_of(whole.table[first[bisect_left(listed, start)] : first[end_of_start(listed, start)]])
        for start in parted_starts(limits)
    }
    whole = with_bests(whole, bests)
    first, cuts = offsets(whole.counts), [0, *(bisect_left(whole.keys, limit) for limit in limits), len(whole.keys)]
    spans = enumerate(pairwise(cuts))
    return store.put_parts({at: whole.between(start, end, first) for at, (start, end) in spans if start < end})


def _may_slip(word: str) -> bool:
    return len(word) > HEAD_LETTERS and word[0] > "9"


@lru_cache(1 << 14)
def _weight_and_keys(word: str) -> tuple[float, tuple[str, ...]]:
    return weight(word), keys(word)


def _shares(names: Names) -> dict[str, int]:
    """How much of a name each key stands for, at most."""
    if len(names) == 1 and names[0].isascii() and names[0].isalpha() and len(names[0]) <= LONGEST_WORD:
        return dict.fromkeys(keys(names[0].lower()), FULL_SHARE)
    shares: dict[str, int] = {}
    is_latin = not names or not has_other_script(names[0])  # then nobody types its Russian name in Latin letters
    for words in [words for name in names for words in spellings(name)]:
        filed = list(map(_weight_and_keys, words))
        total = sum([part for part, _ in filed])
        for part, its_keys in filed:
            share = round(FULL_SHARE * part / total) or 1
            for key in its_keys:
                if share > shares.get(key, 0) and not (is_latin and key[0] == LATIN_MARK):
                    shares[key] = share
        if len(words) == 2 and words[0] < ":" and len(words[1]) < 3:
            shares["".join(words)] = FULL_SHARE  # a postcode, as 1012 AB
    return shares


def _expanded(lists: Iterable[dict[str, int]], owners: Ints, numbers: Numbering[str]) -> tuple[Ints, Ints, Ints]:
    """For each key of each owner's list: the owner's index, the key's number, and its value."""
    counts, flat, values = array("q"), array("q"), array("q")
    for found in lists:
        counts.append(len(found))
        flat.extend(map(numbers.__getitem__, found))
        values.extend(found.values())
    sizes = np.array(counts, np.int64)
    rows = ranges(offsets(sizes)[owners], sizes[owners])
    return np.repeat(np.arange(len(owners)), sizes[owners]), np.array(flat)[rows], np.array(values)[rows]


def _named(catalogue: Catalogue, number: Ints, numbers: Numbering[str]) -> tuple[Ints, Table]:
    distinct = Numbering[Names]()
    names = np.array([distinct[names] for names in catalogue.names], np.int64)
    row, key, share = _expanded(map(_shares, distinct), names, numbers)
    return key, np.column_stack([number[row], np.ones_like(row), catalogue.rank[row], share]).astype(np.int32)


def _around(catalogue: Catalogue, number: Ints, numbers: Numbering[str]) -> tuple[Ints, Table]:
    """The places of an area follow one another in a sheet, and so make few runs."""
    pairs = distinct(catalogue.around[:, 1] << 32 | number[catalogue.around[:, 0]])
    first = run_starts(mixed(pairs - np.arange(len(pairs)), pairs >> SHEET_BITS))
    length = np.diff(first, append=len(pairs))
    lists = ({KIND_MARK + told: 0} if isinstance(told, str) else _shares(told) for told in catalogue.contexts)
    run, key, _ = _expanded(lists, pairs[first] >> 32, numbers)
    return key, np.column_stack([pairs[first[run]] & 0xFFFFFFFF, length[run], 0 * run, 0 * run]).astype(np.int32)
