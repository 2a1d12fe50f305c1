"""A truncated, altered or newer disc gives the right route or a DiscError: never a crash, a hang or another route.

MAPDISC_FUZZ_SECONDS makes the fuzzer run on; `make fuzz` does that under the address sanitizer.
"""

import contextlib
import os
import random
import struct
import time

import pytest
import zstandard

import mapdisc
from damage import mutate_value, recording_blocks, sealed, with_metadata
from mapdisc.roads import survey
from mapdisc_compiler.pipeline import compile_graph
from mapdisc_formats.disc._codec import checksum
from mapdisc_formats.disc.container import HEADER_SIZE
from random_maps import random_map, road_graph
from regions import tiny_bands
from timed_reference import timed_map, write_timed_map


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    """A disc with every kind of block: its bytes, the (offset, size) of each block, and some pairs that have routes."""
    described, profiles = timed_map(3, side=7)
    described.vehicle_length = 16.5
    path = tmp_path_factory.mktemp("sample") / "map.disc"
    with recording_blocks() as blocks:
        write_timed_map(described, profiles, path)
    return path.read_bytes(), blocks, pairs_on(path, described)


def pairs_on(path, described):
    rng = random.Random(0)
    points = [described.random_place(rng).point for _ in range(40)]
    with mapdisc.open(path) as disc:
        durations = disc.matrix(points[:20], points[20:]).durations
    return [(points[i], points[20 + i]) for i in range(20) if durations[i][i]][:4]


@pytest.fixture(scope="module")
def banded_sample(tmp_path_factory):
    """The same of a disc with banded cells."""
    described, path = random_map(5, side=7), tmp_path_factory.mktemp("banded") / "map.disc"
    with pytest.MonkeyPatch.context() as patch, recording_blocks() as blocks, path.open("wb") as file:
        tiny_bands(patch, 6)
        compile_graph(road_graph(described), file, timezone="Europe/Berlin")
    return path.read_bytes(), blocks, pairs_on(path, described)


def routes(path, pairs, **options):
    with mapdisc.open(path, **options) as disc:
        planned = [disc.route(*pair, by=by) for pair in pairs[:2] for by in ("fastest", "shortest")]
        planned.append(disc.route(*pairs[2], depart="2026-03-02T07:30", beta=1))
        return [(route.cost, list(route.coordinates), [step.name for step in route.steps]) for route in planned]


def test_the_checksum_is_xxh32():
    assert checksum(b"", 0) == 0x02CC5D05
    assert checksum(b"Nobody inspects the spammish repetition", 0) == 0xE2293B2F


def test_verify_finds_any_changed_byte(sample, tmp_path):
    data, path = sample[0], tmp_path / "map.disc"
    path.write_bytes(data)
    mapdisc.open(path).verify()
    with path.open("r+b", buffering=0) as file:
        for offset in [*range(HEADER_SIZE + 8), *range(HEADER_SIZE, len(data), 13), len(data) - 1]:
            os.pwrite(file.fileno(), bytes([data[offset] ^ 1 << offset % 8]), offset)
            with pytest.raises(mapdisc.DiscError):
                mapdisc.open(path).verify()
            os.pwrite(file.fileno(), data[offset : offset + 1], offset)


@pytest.mark.parametrize("access", ["auto", "mmap", "read"])
def test_an_altered_disc_gives_the_right_route_or_says_so(sample, tmp_path, access):
    data, _, pairs = sample
    path, rng, refused = tmp_path / "map.disc", random.Random(1), 0
    path.write_bytes(data)
    expected = routes(path, pairs, access=access)
    for _ in range(150):
        altered = bytearray(data)
        altered[rng.randrange(len(data))] ^= rng.randint(1, 255)
        path.write_bytes(altered)
        try:
            assert routes(path, pairs, access=access) == expected
        except mapdisc.DiscError:
            refused += 1
    assert refused


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda data: b"", "empty"),
        (lambda data: data[:5], "truncated"),
        (lambda data: data[: len(data) // 2], "truncated"),
        (lambda data: data[:-1], "truncated"),
        (lambda data: data + b"x", "after its end"),
        (lambda data: b"<?xml" + data, "not a map disc"),
        (lambda data: data[:8] + b"\x02" + data[9:], "newer format, 2"),
        (lambda data: with_metadata(data, lambda fields: fields["requires"].append("lanes")), "requires.*lanes"),
        (lambda data: with_metadata(data, lambda fields: fields.pop("root")), "malformed"),
    ],
)
def test_the_error_says_what_is_wrong(sample, tmp_path, change, cause):
    (tmp_path / "map.disc").write_bytes(change(sample[0]))
    with pytest.raises(mapdisc.DiscError, match=cause):
        mapdisc.open(tmp_path / "map.disc")


def test_unknown_additions_are_skipped(sample, tmp_path):
    data, _, pairs = sample
    (tmp_path / "old.disc").write_bytes(data)
    (tmp_path / "new.disc").write_bytes(with_metadata(data, lambda fields: fields.update(lanes=[1, 2])))
    assert routes(tmp_path / "new.disc", pairs) == routes(tmp_path / "old.disc", pairs)


def test_overwriting_an_open_disc_in_place_is_an_error_and_no_crash(sample, tmp_path):
    data, _, pairs = sample
    path = tmp_path / "map.disc"
    path.write_bytes(data)
    with mapdisc.open(path) as disc:
        os.utime(path, (1, 1))
        disc.route(*pairs[0])
        path.write_bytes(data[:100])
        with pytest.raises(mapdisc.DiscError, match="overwritten"):
            disc.route(*pairs[1])


@pytest.mark.parametrize("says_its_size", [True, False])
def test_a_block_cannot_unpack_past_its_stated_size(sample, tmp_path, says_its_size):
    data, blocks, pairs = sample
    offset, size = blocks[-1]  # the root
    frame = zstandard.ZstdCompressor(write_content_size=says_its_size).compress(bytes(1 << 20))
    altered = bytearray(data)
    altered[offset + 4 : offset + size] = (b"\x01" + struct.pack("<I", 1000) + frame).ljust(size - 4, b"\0")
    (tmp_path / "map.disc").write_bytes(sealed(altered, offset, size))
    with pytest.raises(mapdisc.DiscError, match="stated size"):
        routes(tmp_path / "map.disc", pairs)


def mutated(data, blocks, rng):
    if rng.random() < 0.15:
        return with_metadata(data, lambda fields: mutate_value(fields, rng))
    altered = bytearray(data)
    # Cells come last, and are read by every query.
    for offset, size in rng.sample(blocks[-rng.choice([3, 30, len(blocks)]) :], rng.randint(1, 3)):
        for _ in range(rng.choice([1, 1, 2, 8])):
            at = rng.randrange(offset + 4, offset + size)
            altered[at] = rng.choice([0, 255, rng.randrange(256), altered[at] ^ 1 << rng.randrange(8)])
        sealed(altered, offset, size)
    return altered


def uses(disc, start, end):
    def whole(route):
        return route.coordinates, list(route.steps), route.notices, route.latest_arrival

    volume, everywhere = disc._map.volume, (-90, -180, 90, 180)
    yield disc.info
    yield lambda: whole(disc.route(start, end))
    yield lambda: whole(disc.route(start, end, by="shortest", flat=True))
    yield lambda: whole(disc.route(start, end, by="fewer-motorways", avoid=["toll"]))
    yield lambda: whole(disc.route(start, end, depart="2026-03-02T07:30", beta=1, gamma=1))
    yield lambda: whole(disc.route(start, end, arrive="2026-03-02T08:30", avoid=["motorway"]))
    yield lambda: [whole(route) for route in disc.match([start, start, end, end, start], range(0, 500, 100)).routes]
    yield lambda: disc.matrix([start, end])
    yield lambda: disc.matrix([start, end], depart="2026-03-02T07:30")
    yield lambda: disc.alternatives(start, end)
    yield lambda: disc.reach(start, [60])
    yield lambda: disc.reach(end, [90], reverse=True, by="fewer-motorways", arrive="2026-03-02T08:30")
    yield lambda: disc.route(start, end, incidents=[mapdisc.Incident(end, delay=60)])
    yield lambda: list(survey.roads_in(volume, disc._map.request().account, everywhere, tolerance=5).roads())
    yield lambda: list(survey.cells_in(volume, disc._map.request().account, everywhere, 2))


@pytest.mark.parametrize("kind", ["sample", "banded_sample"])
def test_fuzzing_under_right_checksums_raises_only_our_errors(kind, request, tmp_path):
    data, blocks, pairs = request.getfixturevalue(kind)
    seconds = float(os.environ.get("MAPDISC_FUZZ_SECONDS", "0"))
    path, deadline, seed, served, damaged = tmp_path / "map.disc", time.monotonic() + seconds, 0, 0, 0
    while seed < 250 or time.monotonic() < deadline:
        rng, seed = random.Random(seed), seed + 1
        path.unlink(missing_ok=True)
        path.write_bytes(mutated(data, blocks, rng))
        opening = rng.choice([{}, {"memory": "180KiB"}, {"access": "mmap"}, {"access": "read"}])
        with contextlib.suppress(mapdisc.DiscError), mapdisc.open(path, **opening) as disc:
            for use in uses(disc, *rng.choice(pairs)):
                try:
                    use()
                    served += 1
                except mapdisc.Error as error:
                    damaged += isinstance(error, mapdisc.DiscError)
    print(f"{seed} discs, {served} answers, {damaged} refusals")
    assert served
    assert damaged
