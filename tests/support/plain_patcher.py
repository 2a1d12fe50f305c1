"""A reader of patches written from docs/disc-format-patch.md alone, to show that the page is complete.

It checks nothing, and knows none of the limits.
"""

import io
import itertools
import lzma
import re
import struct
from typing import NamedTuple

import msgpack
import zstandard

from mapdisc_formats.disc._codec import checksum
from mapdisc_formats.disc._frames import compress

K, WORD = 0x9E3779B97F4A7C15, 2**32
INTEGER = rb"([\0-\x7f]|\xcc.|\xcd..|\xce....)"


class Column(NamedTuple):
    values: list = ()
    width: int = 0
    base: int = 0


class Numbers(io.BytesIO):
    def number(self):
        byte = self.read(1)[0]
        return byte if byte < 128 else byte - 128 + 128 * self.number()

    def step(self, start):
        number = self.number()
        return (start + (-(number + 1) // 2 if number % 2 else number // 2)) % WORD

    def column(self):
        count = self.number()
        width, base = (self.number(), self.number()) if count else (0, 0)
        return Column(unpacked(self.read((count * width + 7) // 8), count, width, base), width, base)


def unpacked(data, count, width, base=0):
    bits = int.from_bytes(data, "little")
    return [(base + (bits >> index * width) % 2**width) % WORD for index in range(count)]


def packed(values, width, base=0):
    bits = sum((value - base) % 2**width << index * width for index, value in enumerate(values))
    return bits.to_bytes((len(values) * width + 7) // 8, "little")


def leb128(number):
    return bytes([number]) if number < 128 else bytes([number % 128 + 128]) + leb128(number // 128)


def block_of(columns, codec):
    content = leb128(len(columns))
    for values, width, base in columns:
        content += leb128(len(values)) + (leb128(width) + leb128(base) + packed(values, width, base) if values else b"")
    return struct.pack("<BI", 1, len(content)) + compress(content) if codec else b"\0" + content


def mix(address, size):
    x = (size << 32 | address) * K % 2**64
    return (x ^ x >> 32) * K % 2**64


def marks(address, size):
    return {mix(address, each) >> shift & 63 for each in (0, size) for shift in (58, 52, 46, 40)}


def tight(values, unit):
    width = max((max(values) - min(values)).bit_length(), len(values) > 4096)
    return Column(values, -(-width // unit) * unit, min(values))


def guess(kind, items, stride):
    if not kind or not items:
        return 0
    if kind == 1 or len(items) < stride:
        return items[-1]
    return items[-stride] if kind == 2 or len(items) == stride else items[-1] + items[-stride] - items[-stride - 1]


class PlainPatcher:
    def __init__(self, old, patch):
        assert patch[:12] == b"\x89MAPDIFF\1\0\0\0"
        filters = [{"id": lzma.FILTER_LZMA2, "dict_size": 1 << 20}]
        self.old, self.body = old, Numbers(lzma.decompress(patch[136:], lzma.FORMAT_RAW, filters=filters))
        self.end, self.new_size = struct.unpack_from("<Q", old, 12)[0], struct.unpack_from("<Q", patch, 52)[0]
        self.filter, address = [set() for _ in range(self.body.number() + 1)], 8
        while 4 * address < self.end:
            size = self.block(address)[0]
            self.word(address).update(marks(address, size))
            address += (size + 3) // 4
        self.shifts, self.sizes, address, shift = {-1: 0}, {}, 0, 0
        for _ in range(self.body.number()):
            address += self.body.number() + 1
            if self.body.number():
                size = self.block(address)[0]
                self.sizes[address] = self.body.step(size)
                shift += (self.sizes[address] + 3) // 4 - (size + 3) // 4
            self.shifts[address] = shift = self.body.step(shift)

    def block(self, address):
        """Its size, codec and columns."""
        codec, rest, frame = self.old[4 * address + 4], self.old[4 * address + 5 :], zstandard.ZstdDecompressor()
        frame = frame.decompressobj()
        content = Numbers(frame.decompress(rest[4:]) if codec else rest)
        columns = [content.column() for _ in range(content.number())]
        return 5 + (len(rest) - len(frame.unused_data) if codec else content.tell()), codec, columns

    def word(self, address):
        return self.filter[(mix(address, 1) >> 32) % len(self.filter)]

    def knows(self, address, size):
        is_possible = address >= 8 and not 0 < size < 7 and 4 * address + size <= self.end
        return is_possible and marks(address, size) <= self.word(address)

    def moved(self, address, size):
        shift = self.shifts[max(below for below in self.shifts if below < address)]
        return (address + shift) % WORD, self.sizes.get(address, size)

    def moved_record(self, record):
        out, at = b"", 0
        while at < len(record):
            found = re.compile(b"\x92" + 2 * INTEGER + b"|\x93" + 3 * INTEGER, re.S).match(record, at)
            *key, address, size = msgpack.unpackb(found[0]) if found else (0, 0)
            if size and self.knows(address, size):
                key = [self.moved(first, 0)[0] if self.knows(first, 0) else first for first in key]
                out, at = out + msgpack.packb([*key, *self.moved(address, size)]), found.end()
            else:
                out, at = out + record[at : at + 1], at + 1
        return out

    def relocated(self, old):
        columns, index = list(old), 0
        if len(old) == 2 and old[1][1:] == (8, 0) and len(old[0].values) < len(old[1].values):
            text, bounds = bytes(old[1].values), [0, *itertools.accumulate(old[0].values)]
            if bounds[-1] != len(text) or len(text) > 32768:
                return old
            records = [self.moved_record(text[start:end]) for start, end in itertools.pairwise(bounds)]
            moved = b"".join(records)
            return old if moved == text else [tight(list(map(len, records)), 1), Column(list(moved), 8, 0)]
        unit = 8 if len(old) > 2 and all(column.width % 8 == 0 for column in old) else 1
        while index + 1 < len(old):
            addresses, sizes = old[index].values, old[index + 1].values
            pairs = list(zip(addresses, sizes, strict=True)) if len(addresses) == len(sizes) else []
            if any(size for _, size in pairs) and all(self.knows(*pair) for pair in pairs if pair[1]):
                pairs = [self.moved(*pair) if pair[1] else pair for pair in pairs]
                columns[index : index + 2] = [tight(list(values), unit) for values in zip(*pairs, strict=True)]
                index += 1
            index += 1
        values, index = list(old[0].values), 1
        is_header = columns[0] is old[0] and len(values) <= 8
        while is_header and index < len(values):
            if values[index] and self.knows(*values[index - 1 : index + 1]):
                values[index - 1 : index + 1] = self.moved(*values[index - 1 : index + 1])
                columns[0], index = tight(values, unit), index + 1
            index += 1
        return columns

    def values(self, old, count, width, base):
        body = self.body
        form = body.number()
        if form & 32:
            old, count = Column(unpacked(packed(*old), 4 * len(old.values), 2)), 4 * count
        stride = body.number() + 1 if form & 2 or form & 8 else 1
        stairs, origins, start = [(old.base, 0)], [], 0
        for _ in range(body.number() if form & 16 else 0):
            stairs.append(((stairs[-1][0] + body.number()) % WORD, body.step(stairs[-1][1])))
        for _ in range(body.number()):
            origins += [None] * body.number()
            start = body.step(start)
            length = body.number() or min(count - len(origins), len(old.values) - start)
            origins += old.values[start : start + length]
            start += length
        values, changes, run, pairs = [], [], None, []
        for origin in origins + [None] * (count - len(origins)):
            change = guess(form >> 2 & 3, changes, stride)
            if origin is not None:
                pairs, run = [], (body.number() or WORD) - 1 if run is None else run
                change, run = (change, run - 1) if run else (body.step(change), None)
                value = origin + [0, *(amount for threshold, amount in stairs if threshold <= origin)][-1] + change
            elif form & 32:
                value, *pairs = pairs or unpacked(body.read(1), 4, 2)
            elif form & 3:
                value = body.step(guess(form & 3, values, stride))
            else:
                value = base + (body.read(1)[0] if width <= 8 else body.number())
            values.append(value % WORD)
            changes.append(change)
        return unpacked(packed(values, 2), count // 4, 8, base) if form & 32 else values

    def edited(self, old):
        count, columns, source = self.body.step(len(old)), [], 0
        while len(columns) < count:
            code = self.body.number()
            source = self.body.step(source) if code % 2 else source
            columns += old[source : source + code // 2]
            if code < 2:
                before = old[source] if source < len(old) else Column()
                length = self.body.step(len(before.values))
                width, base = (self.body.step(before.width), self.body.step(before.base)) if length else (0, 0)
                values = self.values(before, length, width, base) if width else [base] * length
                columns.append(Column(values, width, base))
            source += max(code // 2, 1)
        return columns

    def new_disc(self):
        new, address = bytearray(), 0

        def add(block):
            new.extend(struct.pack("<I", checksum(block, len(new) // 4)) + block + bytes(-len(block) % 4))

        while len(new) < self.new_size:
            is_fresh, order = divmod(self.body.number(), 8)
            address = address if is_fresh else self.body.step(address)
            if order == 4:
                size = 0 if is_fresh else self.body.number()
                old = Column(list(self.old[4 * address : 4 * address + size]), 8, 0)
                new.extend(value % 256 for value in self.values(old, self.body.step(size), 8, 0))
                address += (size + 3) // 4
                continue
            for _ in range(1 if order else self.body.number() + 1):
                size, codec, old = (0, 0, []) if is_fresh else self.block(address)
                columns = old and self.relocated(old)
                if order == 3:
                    self.body.number()
                if order:
                    add(block_of(self.edited(columns), order == 2))
                elif [column.values for column in columns] == [column.values for column in old]:
                    add(self.old[4 * address + 4 : 4 * address + size])
                else:
                    add(block_of(columns, codec))
                address += (size + 3) // 4
        return bytes(new)
