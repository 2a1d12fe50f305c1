"""The blocks of the dictionary, a range of keys at a time."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mapdisc_compiler.arrays import offsets, run_starts
from mapdisc_compiler.sections.search.blocks import Column, Draft, add_draft, drafted, encoded, lines
from mapdisc_compiler.sections.search.gazetteer import Ints
from mapdisc_compiler.sections.search.postings import (
    PLACE,
    SAMPLE_LOAD,
    Filed,
    Postings,
    Table,
    best_of,
    cut_postings,
    end_of_start,
    merged,
    parted_starts,
    with_bests,
)
from mapdisc_compiler.work import Kept, Store, Task, Workshop
from mapdisc_formats.disc.container import ContainerWriter
from mapdisc_formats.disc.search import BEST_MARK, SHEET_BITS, TAIL_MARK

BLOCK_BYTES = 24_000  # before compression
LONGEST_LIST, PART_POSTINGS = 2048, 16_384
RANGE_LOAD = 1_000_000  # postings in a task

_GROWTH = 1.25  # by which a block may outgrow BLOCK_BYTES before it gives up its old limits
_KEY_BYTES = 8  # about what a key takes beside its list
_BYTES_PER_LOAD = 100
_STAGE = "indexing words"


def write_dictionary(
    disc: ContainerWriter, workshop: Workshop, filed: list[Filed], old_keys: list[str]
) -> list[Column]:
    """Returns the root's columns about its blocks. `old_keys` are the first of an older dictionary's."""
    samples = sorted(key for one in filed for key in one.samples)
    limits = _limits(samples, old_keys)
    tasks = [Task((one.postings, limits), _memory(len(one.samples))) for one in filed]
    parts, parted, tasks = workshop.run(_STAGE, cut_postings, tasks), sorted(parted_starts(limits)), []
    for at, (low, high) in enumerate(pairwise(["", *limits, "\U0010ffff"])):
        if own := [part[at] for part in parts if at in part]:
            starts = [start for start in parted if low.startswith(start) or high.startswith(start)]
            kept_keys = old_keys[bisect_left(old_keys, low) : bisect_left(old_keys, high)]
            tasks.append(
                Task((own, starts, kept_keys), _memory(bisect_left(samples, high) - bisect_left(samples, low)))
            )
    first_keys, refs = [], []
    for blocks in workshop.run(_STAGE, draft_range, tasks):
        for key, draft in workshop.store.get(blocks):
            first_keys.append(key)
            refs.append(add_draft(disc, draft))
    return [*np.array(refs, np.int64).reshape(-1, 2).T, lines(first_keys)]


def _memory(samples: int) -> int:
    return (samples + 1) * SAMPLE_LOAD * _BYTES_PER_LOAD


def _limits(samples: list[str], old_keys: list[str]) -> list[str]:
    """Keys at which ranges begin: short ones, or those at which old blocks began."""
    step, limits = max(RANGE_LOAD // SAMPLE_LOAD, 1), set()
    for at in range(step, len(samples), step):
        key = samples[at]
        if (block := bisect_right(old_keys, key)) > 0 and old_keys[block - 1] > samples[at - step]:
            limits.add(old_keys[block - 1])
        else:
            earlier = samples[at - step // 8 - 1]
            limits.add(next((key[:end] for end in range(1, len(key)) if key[:end] > earlier), key))
    return sorted(limits)


def draft_range(
    store: Store, parts: list[Kept[Postings]], parted: list[str], old_keys: list[str]
) -> Kept[list[tuple[str, Draft]]]:
    """Each block with its first key. The tiles have sent their best places under the `parted` starts."""
    postings = merged([store.get(part) for part in parts])
    postings, long_lists = _without_long_lists(postings, dict(_best_of_starts(postings, parted)))
    first_row = offsets(postings.counts)
    packed, first_byte = _packed(postings.table, first_row[:-1][postings.counts > 0])
    first, keys = first_byte[first_row], [key.encode() for key in postings.keys]
    shared, blocks = _shared_bytes(keys), []
    old_cuts = [bisect_left(postings.keys, key) for key in old_keys]
    for start, end in pairwise(_cuts(first + _KEY_BYTES * np.arange(len(first)), shared, old_cuts)):
        kept = [0, *shared[start + 1 : end].tolist()]
        rests = b"".join([key[count:] + b"\n" for key, count in zip(keys[start:end], kept, strict=True)])
        own = [(row, *part) for row, key in enumerate(postings.keys[start:end]) for part in long_lists.get(key, ())]
        columns: list[Column] = [bytes(kept), rests, np.diff(first[start : end + 1]), packed[first[start] : first[end]]]
        columns += [[row for row, _, _ in own], [place for _, place, _ in own]]
        blocks.append((postings.keys[start], drafted(columns, [block for _, _, block in own], whole_bytes=True)))
    return store.put(blocks)


def _best_of_starts(postings: Postings, parted: list[str]) -> Iterator[tuple[str, Table]]:
    """For each other start of a word whose keys may fill several blocks, the best places under them."""
    listed, first = postings.keys, offsets(postings.counts)
    sizes = offsets(3 * np.minimum(postings.counts, LONGEST_LIST) + _KEY_BYTES)
    left = [("", 0, len(listed))]
    while left:
        start, low, high = left.pop()
        if start and start not in parted:
            yield start, best_of(postings.table[first[low] : first[high]])
        low += low < high and listed[low] == start
        while low < high:
            longer = listed[low][: len(start) + 1]
            end = end_of_start(listed, longer)
            if sizes[end] - sizes[low] > BLOCK_BYTES // 2 and end > low + 1 and longer != TAIL_MARK:
                left.append((longer, low, end))
            low = end


def _without_long_lists(
    postings: Postings, bests: dict[str, Table]
) -> tuple[Postings, dict[str, list[tuple[int, bytes]]]]:
    """Long lists get blocks of their own, and leave their best behind. Returns each block with its first place."""
    first, counts = offsets(postings.counts), postings.counts.copy()
    kept, parts, done = [], {}, 0
    for at, (key, count) in enumerate(zip(postings.keys, counts.tolist(), strict=True)):
        if count > LONGEST_LIST or key[-1] == BEST_MARK:
            whole = postings.table[first[at] : first[at + 1]]
            if key[-1] != BEST_MARK:
                sheets = run_starts(whole[:, PLACE] >> SHEET_BITS)
                split = np.split(whole, sheets[run_starts(sheets // PART_POSTINGS)][1:])
                parts[key] = [(int(part[0, PLACE]), encoded([_packed(part, sheets[:1])[0]])) for part in split]
            kept += [postings.table[done : first[at]], best_of(whole)]
            done, counts[at] = first[at + 1], len(kept[-1])
    short = Postings(postings.keys, counts, np.concatenate([*kept, postings.table[done:]]))
    return with_bests(short, bests), parts


def _packed(postings: Table, firsts: Ints) -> tuple[bytes, Ints]:
    """The bytes of the postings, and where each starts. Lists begin at the rows `firsts`."""
    place, count, rank, share = postings.T
    step = np.diff(place, prepend=0)
    step[firsts] = place[firsts]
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


def _shared_bytes(keys: list[bytes]) -> Ints:
    """How many bytes each key shares with the one before, up to 24."""
    table = np.array(keys, "S25").view(np.uint8).reshape(-1, 25)
    differs = table != np.roll(table, 1, axis=0)
    differs[:, -1] = differs[:1] = True
    return np.asarray(differs.argmax(axis=1))


def _cuts(first_byte: Ints, shared: Ints, old_cuts: list[int]) -> list[int]:
    """Blocks end where keys differ early, so that the keys with one start seldom lie in two."""
    spans = list(pairwise(sorted({0, *old_cuts, len(shared)})))
    cuts, left = [0], spans[::-1]
    while left:
        start, end = left.pop()
        size = first_byte[end] - first_byte[start]
        if size <= BLOCK_BYTES * (_GROWTH if old_cuts else 1) or end - start < 2:
            cuts.append(end)
            continue
        low, high = np.searchsorted(first_byte, first_byte[start] + np.array([size, 2 * size]) // 3).clip(
            start + 1, end - 1
        )
        middle = int(low + shared[low : high + 1].argmin())
        left += [(middle, end), (start, middle)]
    return cuts
