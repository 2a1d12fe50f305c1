"""A patch that was forged under right hashes gives its disc or a DiscError, in bounded time and memory.

MAPDISC_FUZZ_SECONDS makes the fuzzer run on; `make fuzz` does that under the sanitizers.
"""

import contextlib
import itertools
import os
import random
import time
import tracemalloc

import numpy as np
import pytest

from mapdisc_formats.errors import DiscError
from mapdisc_formats.patch.header import HEADER_SIZE, Digest, reading
from mapdisc_formats.patch.rebuild import rebuild
from patching import body_of, changed_contents, digest, forged, random_contents, round_trip, write_blocks
from plain_patcher import leb128

MOST_MEMORY, MOST_CPU_SECONDS = 16 << 20, 10
EXTREMES = [0, 1, 2, 3, 8, 32, 33, 127, 4097, 8190, 1 << 15, 1 << 17, 1 << 20, 1 << 30, (1 << 32) - 2, (1 << 32) - 1]


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    """The bytes of an old disc, a new one and their patch."""
    folder, found = tmp_path_factory.mktemp("samples"), []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        contents = random_contents(rng, 3 + 5 * seed)
        old = write_blocks(folder / "old.disc", contents)
        new = write_blocks(folder / "new.disc", changed_contents(rng, contents))
        found.append((old.read_bytes(), new.read_bytes(), round_trip(old, new, folder)))
    return found


def applied(folder, old, patch, expected):
    (folder / "old.disc").write_bytes(old)
    (folder / "forged.patch").write_bytes(patch)
    parts = []
    with reading(folder / "old.disc") as disc, reading(folder / "forged.patch") as file:
        rebuild(disc, file, expected, lambda data: parts.append(len(data)))
    return sum(parts)


def mutated(rng, data, first=0, end=None, *, keep_size=False):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 8])):
        at, other = (rng.randrange(first, end or len(data) or 1) for _ in range(2))
        part = rng.choice(
            [rng.randbytes(1), bytes([rng.randrange(13)]), leb128(rng.choice(EXTREMES)), data[other:][:9]]
        )
        data[at : at + (len(part) if keep_size else rng.choice([0, 1, 1, 1, 5]))] = part
    return bytes(data)


def test_forged_patches_stay_within_their_caps(samples, tmp_path):
    deadline, reasons = time.monotonic() + float(os.environ.get("MAPDISC_FUZZ_SECONDS", 0)), set()
    with contextlib.ExitStack() as stack:
        tracemalloc.start()
        stack.callback(tracemalloc.stop)
        for seed in itertools.takewhile(lambda seed: seed < 600 or time.monotonic() < deadline, itertools.count()):
            rng = random.Random(seed)
            old, new, patch = rng.choice(samples)
            if seed % 4 == 0:  # a patch may name any file as its old disc
                old = mutated(rng, old, 32, int.from_bytes(old[12:20], "little"), keep_size=True)
            elif seed % 16 == 1:
                patch = forged(patch, stored=mutated(rng, patch[HEADER_SIZE:]))
            else:
                patch = forged(patch, body=mutated(rng, body_of(patch)))
            expected, began = digest(new)._replace(size=rng.choice([len(new), 3 << 20])), time.process_time()
            tracemalloc.reset_peak()
            try:
                assert applied(tmp_path, old, patch, expected) == len(new), seed
            except DiscError as error:
                reasons.add(str(error))
            assert tracemalloc.get_traced_memory()[1] < MOST_MEMORY, seed
            assert time.process_time() - began < MOST_CPU_SECONDS, seed
    print(f"{seed + 1:,} forged patches, refused for {len(reasons)} reasons")
    assert len(reasons) >= 10


NO_MOVES = [0, 0]


@pytest.mark.parametrize(
    ("numbers", "reason"),
    [
        ([1 << 18, 0], "beyond its limit"),
        ([0, (1 << 17) + 1], "beyond its limit"),
        ([*NO_MOVES, 5], "unknown order"),
        ([*NO_MOVES, 0, 1 << 31, 0], "block that is not there"),
        ([*NO_MOVES, 12, 0], "makes nothing"),
        ([*NO_MOVES, 9, 2 * 8193], "too many columns"),
        ([*NO_MOVES, 9, 2, 0, 2 * 4097, 0, 0], "malformed"),
        ([*NO_MOVES, 12, 2, 0, 1, 0, 0, 0], "values are missing"),
        # Zeros from beyond the old disc's end, a gigabyte of them.
        ([*NO_MOVES, 4, 1 << 30, 1 << 30, 0, 0, 1, 0, 0, 0, 0], "goes on after"),
        ([*NO_MOVES, 9, 2, 0, 1 << 21, 64, 0, 1, 0, *[0] * 300_000], "too large to be held"),
    ],
)
def test_each_limit_is_told(samples, tmp_path, numbers, reason):
    old, _, patch = samples[0]
    with pytest.raises(DiscError, match=reason):
        applied(tmp_path, old, forged(patch, body=b"".join(map(leb128, numbers))), Digest(2 << 20, bytes(32)))
