"""A patch gives the new disc byte for byte, and costs about as much as what has changed."""

import struct
from pathlib import Path

import numpy as np
import pytest
import zstandard

from county import compile_county
from mapdisc_compiler.diff import orders
from mapdisc_formats.disc._codec import pack_columns
from mapdisc_formats.disc.container import ContainerWriter, encode_block
from patching import body_of, changed_contents, matrix, random_contents, round_trip, write_blocks
from plain_patcher import PlainPatcher
from timed_reference import timed_map, write_timed_map

RELEASED = Path(__file__).parents[1] / "data" / "format-1.disc"


def patch_between(tmp_path, old, new, **options):
    discs = write_blocks(tmp_path / "old.disc", old, **options), write_blocks(tmp_path / "new.disc", new, **options)
    return round_trip(*discs, tmp_path)


def by_libzstd(content):
    return struct.pack("<BI", 1, len(content)) + zstandard.ZstdCompressor(1, write_checksum=True).compress(content)


@pytest.mark.parametrize("seed", range(24))
def test_random_changes_are_read_alike_by_a_reader_made_from_the_docs(tmp_path, seed):
    rng = np.random.default_rng(seed)
    old = random_contents(rng, 14)
    patch = patch_between(tmp_path, old, changed_contents(rng, old), encode=encode_block if seed % 6 else by_libzstd)
    assert PlainPatcher((tmp_path / "old.disc").read_bytes(), patch).new_disc() == (tmp_path / "new.disc").read_bytes()


def test_any_disc_leads_to_any_other(tmp_path):
    discs = [
        RELEASED,
        compile_county(tmp_path, ids=True)[0],
        write_timed_map(*timed_map(1, side=4), tmp_path / "timed.disc"),
        write_blocks(tmp_path / "empty.disc", []),
    ]
    for old in discs:
        for new in discs:
            assert len(round_trip(old, new, tmp_path)) < (200 if old == new else new.stat().st_size + 300)


def test_a_section_of_unknown_bytes_is_carried_over(tmp_path):
    rng, discs = np.random.default_rng(0), [tmp_path / "old.disc", tmp_path / "new.disc"]
    noise = b"\x07" + rng.bytes(9000)
    for path, text in zip(discs, (noise, noise[:99] + b"news" + noise[99:]), strict=True):
        with path.open("wb") as file:
            disc = ContainerWriter(file)
            disc.begin("later")
            disc.add(text)
            disc.finish({})
    assert len(round_trip(*discs, tmp_path)) < 300


def test_blocks_and_references_that_only_move_cost_nothing(tmp_path):
    rng = np.random.default_rng(1)
    contents = [[rng.integers(1 << 20, size=4)] * 3 for _ in range(2000)]
    longer = [[np.tile(contents[0][0], 9), *contents[0][1:]], *contents[1:]]
    few, many = (len(patch_between(tmp_path, contents[:count], longer[:count])) for count in (2, 2000))
    assert many < few + 2000 / 16 and few < 350  # not half a bit for each block


def shifted_bits(data):
    return data[:900] + (int.from_bytes(data[900:], "little") << 6).to_bytes(len(data) - 899, "little")


@pytest.mark.parametrize(
    ("make", "change"),
    [
        (lambda rng: rng.integers(1 << 20, size=9000), lambda old: np.insert(old, [5, 4000], 1 << 25)),
        (lambda rng: rng.integers(3000, size=9000), lambda old: np.delete(old + (old > 700) - 3 * (old > 2000), 50)),
        (lambda rng: np.cumsum(rng.integers(99, size=9000)), lambda old: np.delete(old + 17 * (old > 9999), 6000)),
        (
            lambda rng: matrix(rng, 90, 100),
            lambda old: np.delete(old + np.arange(90)[:, None] % 7 * 31 + (np.arange(100) % 9 == 0) * 500, 40, axis=1),
        ),
        (lambda rng: rng.bytes(9000), shifted_bits),
        (lambda rng: b" ".join(b"Lane %d" % n for n in rng.integers(9999, size=3000)), lambda old: b"New " + old),
    ],
    ids=["wider", "indexes", "offsets", "matrix", "bits", "compressed"],
)
def test_a_small_change_of_meaning_costs_little_though_all_bytes_change(tmp_path, make, change):
    old = make(np.random.default_rng(2))
    columns = [column if isinstance(column, bytes) else column.ravel() for column in (old, change(old))]
    assert len(patch_between(tmp_path, [[columns[0]]], [[columns[1]]])) < 650
    assert (tmp_path / "new.disc").stat().st_size > 7000


def test_blocks_too_large_to_hold_are_edited_or_carried_over(tmp_path):
    rng = np.random.default_rng(3)
    wide, text = rng.integers(1 << 31, size=300_000), rng.bytes(5000) * 220
    old = [[[1, 2]], [[5], wide, wide[:9]], [text], [[7]] * 9000]
    assert len(patch_between(tmp_path, old, [[[1, 2] * 99], [[5], np.delete(wide, 77), wide[:9]], *old[2:]])) < 600


def test_when_much_is_new_it_goes_as_it_is(tmp_path, monkeypatch):
    monkeypatch.setattr(orders, "_MUCH_THAT_IS_NEW", 99)
    values = np.random.default_rng(5).integers(1 << 13, size=500)
    assert pack_columns([values.astype(np.uint32)]) in body_of(patch_between(tmp_path, [[[1]]], [[[1]], [values]]))


def test_more_moves_than_the_table_holds(tmp_path, monkeypatch):
    rng = np.random.default_rng(4)
    old = random_contents(rng, 60)
    new = changed_contents(rng, old)
    assert body_of(patch_between(tmp_path, old, new))[2] > 5
    monkeypatch.setattr(orders, "_MOST_MOVES", 5)
    assert body_of(patch_between(tmp_path, old, new))[2] == 5


def test_a_block_that_is_not_as_the_compiler_packs_it(tmp_path):
    """Its count of columns takes two bytes."""
    old = write_blocks(tmp_path / "old.disc", [[range(99)]])
    new = write_blocks(tmp_path / "new.disc", [[range(98)]], lambda data: bytes([0, data[0] | 128, 0]) + data[1:])
    assert len(round_trip(old, new, tmp_path)) < new.stat().st_size + 136
