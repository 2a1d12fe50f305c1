"""Altering a disc under right checksums."""

import struct
import zlib
from contextlib import contextmanager

import msgpack
import pytest

from mapdisc_formats.disc._codec import checksum
from mapdisc_formats.disc.container import HEADER_SIZE, ContainerWriter


@contextmanager
def recording_blocks():
    """Yields a list that gets the (offset, size) of each block that is written."""
    blocks, add = [], ContainerWriter.add

    def recording(writer, encoded):
        ref = add(writer, encoded)
        blocks.append((4 * ref.address, ref.size))
        return ref

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ContainerWriter, "add", recording)
        yield blocks


def with_metadata(data, change):
    """The disc with other metadata, under right checksums."""
    offset = struct.unpack_from("<Q", data, 12)[0]
    metadata = msgpack.unpackb(data[offset:])
    change(metadata)
    packed = msgpack.packb(metadata)
    fields = data[:20] + struct.pack("<II", len(packed), zlib.crc32(packed))
    return fields + struct.pack("<I", zlib.crc32(fields)) + data[HEADER_SIZE:offset] + packed


def sealed(data, offset, size):
    data[offset : offset + 4] = struct.pack("<I", checksum(bytes(data[offset + 4 : offset + size]), offset // 4))
    return data


def mutate_value(holder, rng):
    key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
    if isinstance(holder[key], dict | list) and holder[key] and rng.random() < 0.8:
        mutate_value(holder[key], rng)
    else:
        holder[key] = rng.choice(
            [0, 1, -1, 2**31, 2**63, 1e300, float("nan"), None, "x", b"x", [], {}, rng.randrange(9999)]
        )
