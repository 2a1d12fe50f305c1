"""Files every place under the words of its names and of where it lies, and writes those keys with their lists."""

from array import array
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from mapdisc_compiler.arrays import offsets, ranges, run_starts
from mapdisc_compiler.sections.search import plane
from mapdisc_compiler.sections.search.catalogue import Catalogue
from mapdisc_compiler.sections.search.gazetteer import Ints, Names, Numbering
from mapdisc_compiler.sections.search.sheets import Column, add_block, lines
from mapdisc_formats.disc.container import ContainerWriter
from mapdisc_formats.disc.search import (
    BEST_MARK,
    FULL_SHARE,
    HEAD_LETTERS,
    KIND_MARK,
    LATIN_MARK,
    SHEET_BITS,
    tail_key,
)
from mapdisc_formats.words.folding import LONGEST_WORD, has_other_script, spellings
from mapdisc_formats.words.vocabulary import keys, weight

BLOCK_BYTES = 24_000  # before compression
LONGEST_LIST, PART_POSTINGS, BEST_POSTINGS = 2048, 16_384, 48

_KEY, _PLACE, _COUNT, _RANK, _SHARE = range(5)
_KEY_BYTES = 8  # about what a key takes beside its list


def write_dictionary(disc: ContainerWriter, catalogue: Catalogue, number: Ints) -> tuple[list[Column], bool]:
    """Returns the root's columns about its blocks, and whether there are words in other scripts than Latin."""
    numbers = Numbering[str]()
    postings = np.concatenate([_named(catalogue, number, numbers), _around(catalogue, number, numbers)])
    listed = sorted(numbers)
    postings = _in_order(postings, numbers, listed)
    numbers = Numbering({key: at for at, key in enumerate(listed)})
    best = [_under(numbers[start + BEST_MARK], rows) for start, rows in _best_of_starts(listed, postings)]
    postings = np.concatenate([postings, *best])
    tails = (tail_key(word[HEAD_LETTERS:]) + word[:HEAD_LETTERS] for word in listed if _may_slip(word))
    listed = sorted([*numbers, *tails])
    postings, parts = _without_long_lists(disc, _in_order(postings, numbers, listed))
    packed, first_byte = _packed(postings)
    first = first_byte[np.searchsorted(postings[:, _KEY], np.arange(len(listed) + 1))]
    encoded = [key.encode() for key in listed]
    shared = _shared_bytes(encoded)
    cuts, refs = _cuts(first + _KEY_BYTES * np.arange(len(first)), shared), []
    for start, end in pairwise(cuts):
        kept = [0, *shared[start + 1 : end].tolist()]
        rests = b"".join([key[count:] + b"\n" for key, count in zip(encoded[start:end], kept, strict=True)])
        own = parts[(parts[:, 0] >= start) & (parts[:, 0] < end)] - (start, 0, 0, 0)
        columns: list[Column] = [
            bytes(kept),
            rests,
            np.diff(first[start : end + 1]),
            packed[first[start] : first[end]],
            *own.T,
        ]
        refs.append(add_block(disc, columns, whole_bytes=True))
    has_latin = any(key[0] == LATIN_MARK for key in numbers)
    return [*np.array(refs, np.int64).reshape(-1, 2).T, lines(listed[start] for start in cuts[:-1])], has_latin


def _may_slip(word: str) -> bool:
    return len(word) > HEAD_LETTERS and word[0] > "9"


def _shares(names: Names) -> dict[str, int]:
    """How much of a name each key stands for, at most."""
    if len(names) == 1 and names[0].isascii() and names[0].isalpha() and len(names[0]) <= LONGEST_WORD:
        return dict.fromkeys(keys(names[0].lower()), FULL_SHARE)
    shares: dict[str, int] = {}
    is_latin = not names or not has_other_script(names[0])  # then nobody types its Russian name in Latin letters
    for words in (words for name in names for words in spellings(name)):
        weights = [weight(word) for word in words]
        total = sum(weights)
        for word, part in zip(words, weights, strict=True):
            share = round(FULL_SHARE * part / total) or 1
            for key in keys(word):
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


def _named(catalogue: Catalogue, number: Ints, numbers: Numbering[str]) -> Ints:
    distinct = Numbering[Names]()
    names = np.array([distinct[names] for names in catalogue.names], np.int64)
    row, key, share = _expanded(map(_shares, distinct), names, numbers)
    return np.column_stack([key, number[row], np.ones_like(row), catalogue.rank[row], share]).astype(np.int32)


def _around(catalogue: Catalogue, number: Ints, numbers: Numbering[str]) -> Ints:
    """The places of an area follow one another in a sheet, and so make few runs."""
    pairs = plane.distinct(catalogue.around[:, 1] << 32 | number[catalogue.around[:, 0]])
    first = run_starts(plane.mixed(pairs - np.arange(len(pairs)), pairs >> SHEET_BITS))
    count = np.diff(first, append=len(pairs))
    lists = ({KIND_MARK + told: 0} if isinstance(told, str) else _shares(told) for told in catalogue.contexts)
    run, key, _ = _expanded(lists, pairs[first] >> 32, numbers)
    return np.column_stack([key, pairs[first[run]] & 0xFFFFFFFF, count[run], 0 * run, 0 * run]).astype(np.int32)


def _in_order(postings: Ints, numbers: Numbering[str], listed: list[str]) -> Ints:
    """By key and place, with keys as indexes of `listed`."""
    index = np.zeros(len(numbers), np.int64)
    for at, key in enumerate(listed):
        if key in numbers:
            index[numbers[key]] = at
    postings[:, _KEY] = filed = index[postings[:, _KEY]]
    return postings[np.argsort(filed << 32 | postings[:, _PLACE], kind="stable")]


def _under(key: int, postings: Ints) -> Ints:
    postings[:, _KEY] = key
    return postings


def _best(postings: Ints) -> Ints:
    """The most important places that are named, in order of place."""
    named = postings[postings[:, _SHARE] > 0]
    chosen = named[np.argsort(-(named[:, _RANK] * 3 + named[:, _SHARE] * 2), kind="stable")[:BEST_POSTINGS]]
    return chosen[np.argsort(chosen[:, _PLACE], kind="stable")]


def _best_of_starts(listed: list[str], postings: Ints) -> Iterator[tuple[str, Ints]]:
    """For each start of a word whose keys may fill several blocks, the best places under them."""
    first = np.searchsorted(postings[:, _KEY], np.arange(len(listed) + 1))
    sizes = offsets(3 * np.minimum(np.diff(first), LONGEST_LIST) + _KEY_BYTES)
    left = [("", 0, len(listed))]
    while left:
        start, low, high = left.pop()
        if start:
            yield start, _best(postings[first[low] : first[high]])
        low += low < high and listed[low] == start
        while low < high:
            longer = listed[low][: len(start) + 1]
            end = bisect_left(listed, longer + "\U0010ffff", low, high)
            if sizes[end] - sizes[low] > BLOCK_BYTES // 2 and end > low + 1:
                left.append((longer, low, end))
            low = end


def _without_long_lists(disc: ContainerWriter, postings: Ints) -> tuple[Ints, Ints]:
    """Long lists get blocks of their own, and leave their best behind. Returns rows of key, first place and block."""
    first = np.append(run_starts(postings[:, _KEY]), len(postings))
    kept, parts, done = [], [], 0
    for at in np.flatnonzero(np.diff(first) > LONGEST_LIST).tolist():
        whole = postings[first[at] : first[at + 1]]
        sheets = run_starts(whole[:, _PLACE] >> SHEET_BITS)
        for part in np.split(whole, sheets[run_starts(sheets // PART_POSTINGS)][1:]):
            ref = add_block(disc, [_packed(part)[0]])
            parts.append((part[0, _KEY], part[0, _PLACE], *ref))
        kept += [postings[done : first[at]], _best(whole)]
        done = first[at + 1]
    return np.concatenate([*kept, postings[done:]]), np.array(parts, np.int64).reshape(-1, 4)


def _packed(postings: Ints) -> tuple[bytes, Ints]:
    """The bytes of the postings, and where each starts."""
    key, place, count, rank, share = postings.T
    step = np.diff(place, prepend=0)
    step[run_starts(key)] = place[run_starts(key)]
    is_long = count > 15
    table = np.zeros((len(postings), 8), np.uint8)
    is_used = np.zeros(table.shape, np.bool_)
    for column, values, width, rows in (0, step, 5, True), (6, count, 2, is_long):
        for byte in range(width):
            rest = values >> 7 * byte
            table[:, column + byte] = rest & 127 | (rest > 127) << 7
            is_used[:, column + byte] = rows & ((rest > 0) | (byte == 0))
    table[:, 5], is_used[:, 5] = np.where(share > 0, rank, count * ~is_long) << 4 | share, True
    return table[is_used].tobytes(), offsets(is_used.sum(axis=1))


def _shared_bytes(encoded: list[bytes]) -> Ints:
    """How many bytes each key shares with the one before, up to 24."""
    table = np.array(encoded, "S25").view(np.uint8).reshape(-1, 25)
    differs = table != np.roll(table, 1, axis=0)
    differs[:, -1] = differs[:1] = True
    return np.asarray(differs.argmax(axis=1))


def _cuts(first_byte: Ints, shared: Ints) -> list[int]:
    """Blocks end where keys differ early, so that the keys with one start seldom lie in two."""
    cuts, left = [0], [(0, len(shared))] if len(shared) else []
    while left:
        start, end = left.pop()
        size = first_byte[end] - first_byte[start]
        if size <= BLOCK_BYTES or end - start < 2:
            cuts.append(end)
            continue
        low, high = np.searchsorted(first_byte, first_byte[start] + np.array([size, 2 * size]) // 3).clip(
            start + 1, end - 1
        )
        middle = int(low + shared[low : high + 1].argmin())
        left += [(middle, end), (start, middle)]
    return cuts
