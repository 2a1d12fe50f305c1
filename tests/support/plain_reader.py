"""A reader written from docs/disc-format.md alone, to show that the page is complete. It does not check checksums."""

import io
import struct

import msgpack
import zstandard


def unzigzag(value):
    return value >> 1 if value % 2 == 0 else -(value + 1 >> 1)


def signed(value):
    return value - (value >> 31 << 32)


class PlainReader:
    def __init__(self, path):
        self.data = path.read_bytes()
        magic, version, offset, size = struct.unpack_from("<8sIQI", self.data)
        assert (magic, version) == (b"\x89MAPDISC", 1)
        self.metadata = msgpack.unpackb(self.data[offset : offset + size])

    def columns(self, address, size):
        block = self.data[4 * address : 4 * address + size]
        content = io.BytesIO(zstandard.decompress(block[9:]) if block[4] else block[5:])

        def number():
            byte = content.read(1)[0]
            return byte if byte < 128 else byte - 128 + 128 * number()

        def column():
            count = number()
            width, base = (number(), number()) if count else (0, 0)
            bits = int.from_bytes(content.read((count * width + 7) // 8), "little")
            return [(base + (bits >> index * width) % 2**width) % 2**32 for index in range(count)]

        return [column() for _ in range(number())]

    def cells(self, ref=None):
        """The columns of every cell."""
        cell = self.columns(*(ref or self.metadata["root"]))
        yield cell
        for child in zip(cell[1], cell[2], strict=True) if cell[0][0] else ():
            yield from self.cells(child)

    def record(self, leaf, index):
        lengths, text = self.columns(*leaf[0][2:])
        return msgpack.unpackb(bytes(text[sum(lengths[:index]) : sum(lengths[: index + 1])]))

    def edges(self, leaf):
        """Each open edge that belongs to a leaf: its number, signs, points, length, duration and flags."""
        bits = int.from_bytes(bytes(leaf[14]), "little")
        junctions = [(signed(lat), signed(lon)) for lat, lon in zip(leaf[1], leaf[2], strict=True)]
        for road, (count, width) in enumerate(zip(leaf[12], leaf[13], strict=True)):
            points = [junctions[leaf[3][2 * road]]]
            for _ in range(count):
                points.append(tuple(at + unzigzag((bits >> i * width) % 2**width) for i, at in enumerate(points[-1])))
                bits >>= 2 * width
            points.append(junctions[leaf[3][2 * road + 1]])
            for back, edge in enumerate((2 * road, 2 * road + 1)):
                if leaf[5][edge] and leaf[3][edge] < leaf[0][1]:
                    line, flags = points[:: 1 - 2 * back], leaf[8][2 * leaf[7][road] + back] % 4096
                    yield edge, self.record(leaf, leaf[11][road]), line, leaf[10][road], leaf[5][edge], flags

    def matrix(self, cell, child, metric):
        if metric == 0:
            return cell[18 + child]
        link = cell[16][metric], cell[17][metric]
        column = self.columns(*link)[child] if link[1] else []
        if metric == 1:
            return column
        base = self.matrix(cell, child, int(metric == 3))
        return [
            (change or value) if change < 2 else max(value, 2) + unzigzag(change - 2)
            for value, change in zip(base, column or [0] * len(base), strict=True)
        ]
