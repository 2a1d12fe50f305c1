"""Our zstd frames: libzstd reads them, they are about as small as its own, and they never change."""

import hashlib
import struct

import pytest
import zstandard

from mapdisc_formats.disc._frames import compress


def noise(seed, size):
    """The same in every version of Python, which `random` does not promise."""
    return hashlib.shake_128(str(seed).encode()).digest(size)


def skewed(seed, size, values):
    return noise(seed, size).translate(bytes(byte**3 * values >> 24 for byte in range(256)))


def words(seed, size):
    known = [skewed((seed, word), 2 + word % 11, 60) for word in range(256)]
    return b"".join(known[word] for word in skewed(seed, size // 2 + 1, 256))[:size]


def records(seed, size):
    rows = (struct.pack("<IBH", 7 * row, byte, row // 50) for row, byte in enumerate(skewed(seed, size // 7 + 1, 9)))
    return b"".join(rows)[:size]


def patchwork(seed, size):
    """Noise, runs and copies, of all lengths and from all distances."""
    data = bytearray(noise(seed, 1))
    for kind, scale, length, back in struct.iter_unpack("<BBHI", noise(seed, 8 * (size // 8 + 1))):
        length = 1 + (length >> (16 - scale % (4 + seed % 13)))
        start = len(data) - 1 - (back >> kind % 32) % len(data)
        data += (noise(back, length), data[-1:] * length, data[start : start + length])[min(kind % 5, 2)]
        if len(data) >= size:
            break
    return bytes(data[:size])


def steep(seed, size):
    """Frequencies that halve, so that Huffman's tree is deeper than the format allows."""
    pairs = struct.iter_unpack("<HB", noise(seed, 3 * size))
    return bytes(value.bit_length() * 8 + low % 8 for value, low in pairs)


KINDS = {
    "noise": noise,
    "zeros": lambda seed, size: bytes(size),
    "two bytes": lambda seed, size: skewed(seed, size, 2),
    "all bytes": lambda seed, size: skewed(seed, size, 256),
    "even bytes": lambda seed, size: noise(seed, size).translate(bytes(range(64)) * 4),
    "periodic": lambda seed, size: (noise(seed, 1 + seed % 300) * size)[:size],
    "words": words,
    "records": records,
    "patchwork": patchwork,
    "steep": steep,
}
# Either side of each size at which a header changes its form.
SIZES = [*range(40), *(edge + step for edge in (256, 1024, 4096, 16384, 65536, 65792, 131072) for step in (-1, 0, 1))]
DIGESTS = {
    "noise": "724c1d481863b53d",
    "zeros": "a77ca4e6cad56f68",
    "two bytes": "8e744d7db048a506",
    "all bytes": "603918dfe6db07e7",
    "even bytes": "fafde695777cf7f7",
    "periodic": "9f2b0002119466a4",
    "words": "daff6632bd5c6355",
    "records": "64243799d2cfef52",
    "patchwork": "e032a79d3a2f027a",
    "steep": "10a11c1665c9c8e3",
}


def unpacked(frame):
    """In small pieces, so that the decoder keeps no more than the window that the frame states."""
    reader = zstandard.ZstdDecompressor().decompressobj(write_size=4096)
    content = reader.decompress(frame)
    assert reader.eof
    assert not reader.unused_data
    assert zstandard.frame_content_size(frame) == len(content)
    return content


@pytest.mark.parametrize("kind", KINDS)
def test_frames_are_read_by_libzstd_and_never_change(kind):
    """Patches in the field depend on these digests. A change to the encoder that alters one is wrong."""
    digest = hashlib.sha256()
    for seed, size in enumerate([*SIZES, 400_000]):
        content = KINDS[kind](seed, size)
        frame = compress(content)
        assert unpacked(frame) == content
        digest.update(frame)
    assert digest.hexdigest()[:16] == DIGESTS[kind]


def test_seeded_mixtures_come_back():
    kinds = list(KINDS.values())
    for seed in range(400):
        choices = struct.iter_unpack("<BBH", noise(seed, 4 + seed % 4 * 4))
        content = b"".join(kinds[kind % len(kinds)](seed, size >> 3 + scale % 8) for kind, scale, size in choices)
        assert unpacked(compress(content)) == content, seed


def test_offsets_of_a_block_that_is_stored_raw_are_not_repeated():
    raw = bytearray(noise(1, 65536))
    raw[60:66] = raw[10:16]
    content = bytes(raw) + b"x" + noise(2, 50) * 40
    assert unpacked(compress(content)) == content


@pytest.mark.parametrize("distance", [131071, 131072, 131073])
def test_no_match_reaches_beyond_the_window(distance):
    content = noise(1, 100) + bytes(distance - 100) + noise(1, 100)
    assert unpacked(compress(content)) == content


@pytest.mark.parametrize("kind", ["noise", "all bytes", "words", "records", "patchwork", "steep"])
def test_frames_are_about_as_small_as_those_of_libzstd(kind):
    contents = [KINDS[kind](seed, 500 << seed) for seed in range(7)]
    theirs = sum(len(zstandard.compress(content, 9)) for content in contents)
    assert sum(len(compress(content)) for content in contents) < 1.05 * theirs
