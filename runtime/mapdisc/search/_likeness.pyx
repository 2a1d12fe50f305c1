"""What alternatives are judged by, on their unpacked roads: what two share, and where one comes back on itself."""

cimport cython
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.stdlib cimport abs, calloc, free

from mapdisc.search._path cimport Driven, Path
from mapdisc.search._weights cimport NO_EDGE
from mapdisc.roads._cells cimport bearing_of, class_in, fetch_leaf, value
from mapdisc.storage._store cimport Block, let_go
from mapdisc_formats.disc._layout cimport ROAD_LENGTH

from mapdisc.roads.model import Edge
from mapdisc.roads.places import original_of
from mapdisc_formats.disc.roads import Flag, RoadClass

cdef enum:
    MOST_BEHIND = 64

cdef uint32_t COPY = Flag.COPY, LINK = Flag.LINK, SERVICE = RoadClass.SERVICE

cdef struct Sum:
    uint64_t key
    double amount  # 0 in a free place


@cython.final
cdef class Sums:
    """A hash table of positive sums, for up to `count` keys."""

    cdef Sum *places
    cdef size_t size

    def __cinit__(self, size_t count):
        self.size = 2 * count + 1
        self.places = <Sum *>calloc(self.size, sizeof(Sum))
        if not self.places:
            raise MemoryError

    def __dealloc__(self):
        free(self.places)

    cdef inline Sum *find(self, uint64_t key) noexcept:
        cdef size_t at = ((key * 0x9E3779B97F4A7C15ULL) >> 32) * self.size >> 32
        while self.places[at].amount and self.places[at].key != key:
            at = at + 1 if at + 1 < self.size else 0
        self.places[at].key = key
        return &self.places[at]


cdef inline double length_of(Path path, size_t index) noexcept:
    return path.driven[index].distance - (path.driven[index - 1].distance if index else 0)


@cython.final
cdef class Footprint:
    cdef Sums lengths
    cdef double length

    def __init__(self, paths):
        cdef Path path
        cdef size_t index
        cdef const Driven *piece
        cdef uint32_t edge
        self.lengths = Sums(sum([path.unpack() for path in paths]))
        for path in paths:
            for index in range(path.count):
                piece = &path.driven[index]
                edge = piece.stretch.edge
                if piece.flags & COPY:
                    copy = Edge(piece.stretch.leaf.address, piece.stretch.leaf.size, edge)
                    edge = original_of(path.account, copy, piece.flags).number
                self.lengths.find(<uint64_t>piece.stretch.leaf.address << 32 | edge).amount += length_of(path, index)
                self.length += length_of(path, index)

    def share_on(self, Footprint other not None):
        cdef double shared = 0
        cdef Sum *own
        for own in self.lengths.places[:self.lengths.size]:
            if own.amount and other.lengths.find(own.key).amount:
                shared += own.amount
        return shared / self.length if self.length else 1.0


def revisited(Path path not None):
    cdef const int[::1] units = path.coordinates().units
    cdef size_t index, count = units.shape[0] // 2
    cdef Sums visits = Sums(count)
    cdef uint64_t point, last = 0
    cdef Sum *visit
    found = set()
    for index in range(count):
        point = <uint64_t><uint32_t>units[2 * index] << 32 | <uint32_t>units[2 * index + 1]
        if index == 0 or point != last:
            visit = visits.find(point)
            if visit.amount:
                found.add(point)
            visit.amount, last = 1, point
    return found


def sharp_returns(Path path not None, double degrees, double metres):
    cdef uint8_t backs[MOST_BEHIND]  # a ring, with the way back at the latest junctions
    cdef double passed[MOST_BEHIND]  # and how far along each of those is
    cdef size_t index, at, first = 0, end = 0, count = path.unpack()
    cdef double distance = 0, angle = degrees * 256 / 360
    cdef const Driven *piece
    cdef const Block *leaf
    found = []
    with path.account:
        for index in range(count):
            piece = &path.driven[index]
            if piece.stretch.previous == NO_EDGE:
                continue
            let_go(path.store)
            leaf = fetch_leaf(path.store, piece.stretch.leaf, max(piece.stretch.edge, piece.stretch.previous))
            backs[end % MOST_BEHIND], passed[end % MOST_BEHIND] = bearing_of(leaf, piece.stretch.previous ^ 1), distance
            end += 1
            while end - first > MOST_BEHIND or distance - passed[first % MOST_BEHIND] > 10 * metres:
                first += 1
            for at in range(first, end):
                if abs(<signed char>(bearing_of(leaf, piece.stretch.edge) - backs[at % MOST_BEHIND])) < angle:
                    found.append(index)
                    break
            distance += value(leaf, ROAD_LENGTH, piece.stretch.edge >> 1)
    return found


def middle_street(Path path not None, size_t first, size_t last):
    if not first <= last < <size_t>path.unpack():
        return None
    cdef size_t index
    cdef double middle = (path.driven[first].distance + path.driven[last].distance) / 2, gap, least = 0
    found = None
    for index in range(first, last + 1):
        flags = path.driven[index].flags
        if flags & LINK or class_in(flags) == SERVICE or not length_of(path, index):
            continue
        gap = max(path.driven[index].distance - middle, middle - path.driven[index].distance)
        if found is None or gap < least:
            found, least = index, gap
    return found
