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

    def linked(self, cell, link):
        return self.columns(cell[16][link], cell[17][link]) if link < len(cell[17]) and cell[17][link] else None

    def stored(self, cell, child, link):
        """A child's column at a link; in a banded cell, its bands joined."""
        if not (block := self.linked(cell, link)):
            return []
        if len(cell[0]) == 1:
            return block[child]
        entries, exits = (cell[first][child + 1] - cell[first][child] for first in (9, 10))
        values = []
        for ref in zip(block[2 * child], block[2 * child + 1], strict=True):
            values += self.columns(*ref)[0] if ref[1] else [0] * max(1, cell[0][1] // exits) * exits
        return values[: entries * exits]

    def way(self, cell, entry, exit):
        """The slots of a banded cell from an entry to an exit, and the cost."""
        trees = self.linked(cell, 15)
        inner, before, costs = self.columns(trees[0][entry], trees[1][entry])
        node, slots, cost = exit, [cell[9][-1] + exit], costs[exit]
        while before[node]:
            slots.append(inner[before[node] - 1])
            node = len(before) - len(inner) + before[node] - 1
            cost += costs[node]
        return [cell[12][entry], *reversed(slots)], cost

    def estimates(self, cell, target):
        """By time, from each slot of a banded cell."""
        addresses, sizes, (unit, _) = self.linked(self.columns(*self.metadata["root"]), 0)
        tables, number = self.columns(addresses[target], sizes[target]), cell[0][2]
        return [unit * value for value in self.columns(tables[0][number], tables[1][number])[0]]

    def matrix(self, cell, child, metric):
        if metric == 0:
            return cell[18 + child] if len(cell[0]) == 1 else self.stored(cell, child, 14)
        links = (metric, metric - 4, 6) if metric > 10 else (metric,)
        column = self.stored(cell, child, next((link for link in links if self.linked(cell, link)), metric))
        if metric == 1:
            return column
        base = self.matrix(cell, child, int(metric == 3))
        return [
            (change or value) if change < 2 else max(value, 2) + unzigzag(change - 2)
            for value, change in zip(base, column or [0] * len(base), strict=True)
        ]
