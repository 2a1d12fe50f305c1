"""Discs of made-up blocks that refer to each other as real ones do, and patches that are forged under right hashes."""

import hashlib
import lzma
import struct

import msgpack
import numpy as np

from mapdisc_compiler.diff.writing import write_patch
from mapdisc_formats.disc._codec import pack_columns
from mapdisc_formats.disc.container import ContainerWriter, encode_block
from mapdisc_formats.patch.apply import apply_patch
from mapdisc_formats.patch.header import DICTIONARY_BYTES, HEADER_SIZE, Digest, Header

FILTERS = [{"id": lzma.FILTER_LZMA2, "preset": 0, "dict_size": DICTIONARY_BYTES}]


def write_blocks(path, contents, encode=encode_block):
    """Each content is a list of columns. Every third has a header that refers to the one before, and all are listed
    in columns and in records."""

    def add(columns):
        columns = [column if isinstance(column, bytes) else np.array(column).astype(np.uint32) for column in columns]
        return disc.add(encode(pack_columns(columns)))

    with open(path, "wb") as file:
        disc, refs = ContainerWriter(file), []
        disc.begin("contents")
        for columns in contents:
            refs.append(add([[0, *refs[-1]], *columns] if refs and len(columns) % 3 == 0 else columns))
        disc.begin("lists")
        pages = [refs[first : first + 500] for first in range(0, len(refs), 500)]
        lists = [add([[1], *zip(*page, (0, 0), strict=True)]) for page in pages]
        records = [msgpack.packb([[ref.address, *ref] for ref in page]) for page in pages]
        disc.finish({"lists": [*lists, *(add([[len(record)], record]) for record in records)][-2:]})
    return path


def matrix(rng, rows, columns):
    """Costs by way of the best of three hubs."""
    return (rng.integers(9000, size=(rows, 1, 3)) + rng.integers(9000, size=(1, columns, 3))).min(axis=2)


def random_column(rng):
    count, width = int(rng.choice([0, 1, 2, 9, 60, 400])), int(rng.integers(33))
    return [
        rng.integers(1 << width, size=count),
        np.cumsum(rng.integers(9, size=count)),
        rng.integers(count // 4 + 1, size=count),
        matrix(rng, count // 20 + 1, 12).ravel(),
        rng.bytes(count),
        b" ".join(rng.choice([b"High", b"Street", b"Mill", b"Lane"], count)),
    ][rng.integers(6)]


def random_contents(rng, count):
    return [[random_column(rng) for _ in range(rng.integers(1, 7))] for _ in range(count)]


def changed_column(rng, column):
    at, length = int(rng.integers(len(column) + 1)), int(rng.integers(9))
    if isinstance(column, bytes):
        shifted = (int.from_bytes(column[at:], "little") << 2 * length).to_bytes(len(column) - at + 2, "little")
        return column[:at] + [shifted, rng.bytes(length) + column[at:], column[at + length :]][rng.integers(3)]
    return [
        np.insert(column, at, rng.integers(999, size=length)),
        np.delete(column, slice(at, at + length)),
        column + (column > np.median([*column, 0])) * length,
        column + (np.arange(len(column)) % 12 < length) * 77,
        np.roll(column, at),
        random_column(rng),
    ][rng.integers(6)]


def changed_contents(rng, contents):
    """Some blocks are edited, and some come, go, double or change places."""
    changed = []
    for columns in contents:
        edited = [changed_column(rng, column) if rng.random() < 0.6 else column for column in columns]
        fates = [[columns], [columns], [edited], [edited], [], [columns, edited], [[random_column(rng), *edited]]]
        changed += [*fates, [columns, *random_contents(rng, 1)]][rng.integers(8)]
    at = rng.integers(len(changed) + 1)
    return changed[at:] + changed[:at] if rng.random() < 0.3 else changed


def round_trip(old, new, folder):
    """The patch's bytes, once it has given the new disc."""
    write_patch(old, new, folder / "trip.patch")
    apply_patch(old, folder / "trip.patch", folder / "trip.disc")
    assert (folder / "trip.disc").read_bytes() == new.read_bytes()
    return (folder / "trip.patch").read_bytes()


def body_of(patch):
    return lzma.decompress(patch[HEADER_SIZE:], lzma.FORMAT_RAW, filters=FILTERS)


def digest(data):
    return Digest(len(data), hashlib.sha256(data).digest())


def forged(patch, *, body=None, stored=None, **digests):
    """The patch with another body, plain or as it is stored, or naming another `old` or `new` disc."""
    if stored is None:
        stored = patch[HEADER_SIZE:] if body is None else lzma.compress(body, lzma.FORMAT_RAW, filters=FILTERS)
    old, new = (Digest(*struct.unpack_from("<Q32s", patch, offset)) for offset in (12, 52))
    return Header(old, new, digest(stored))._replace(**digests).packed() + stored
