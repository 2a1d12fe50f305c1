"""The geometry of edges. A place on an edge is a fraction of its drawn length."""

from array import array

from libc.math cimport rint, sqrt
from libc.stdint cimport uint8_t, uint64_t
from libc.stdlib cimport free, realloc

from mapdisc.roads._cells cimport arms_of, edge_count, signed_value, value
from mapdisc_formats.disc._codec cimport load64
from mapdisc_formats.disc._layout cimport EDGE_TAIL, JUNCTION_LAT, JUNCTION_LON, SHAPE_BITS, SHAPE_COUNT, SHAPE_WIDTH


cdef double span(Point a, Point b, double squeeze) noexcept nogil:
    cdef double north = <double>b.lat - a.lat, east = (<double>b.lon - a.lon) * squeeze
    return sqrt(north * north + east * east)


cdef inline Point start_of(const Block *leaf, uint32_t edge) noexcept nogil:
    cdef uint32_t junction = value(leaf, EDGE_TAIL, edge)
    return Point(signed_value(leaf, JUNCTION_LAT, junction), signed_value(leaf, JUNCTION_LON, junction))


cdef Point tail_of(const Block *leaf, uint32_t edge) noexcept nogil:
    return start_of(leaf, edge)


cdef double road_squeeze(const Block *leaf, uint32_t edge) noexcept nogil:
    """The scale by which fractions are measured; the same for both edges of a road."""
    return squeeze_at(tail_of(leaf, edge & ~1).lat)


cdef inline int32_t stepped(int32_t start, const uint8_t *data, uint64_t bit, uint64_t mask) noexcept nogil:
    cdef uint32_t zigzag = (load64(data + (bit >> 3)) >> (bit & 7)) & mask
    return <int32_t>(<uint32_t>start + ((zigzag >> 1) ^ -(zigzag & 1)))


cdef inline Point between(Point a, Point b, double share) noexcept nogil:
    return Point(
        <int32_t>rint(a.lat + share * (<double>b.lat - a.lat)), <int32_t>rint(a.lon + share * (<double>b.lon - a.lon))
    )


cdef class Line:
    """A growing list of points."""

    def __dealloc__(self):
        free(self.points)

    cdef int reserve(self, size_t more) except -1 nogil:
        if self.count + more <= self.capacity:
            return 0
        cdef uint64_t capacity = 2 * (<uint64_t>self.count + more) + 64
        cdef void *points = realloc(self.points, capacity * sizeof(Point)) if capacity < 1 << 28 else NULL
        if not points:
            with gil:
                raise MemoryError
        self.points, self.capacity = <Point *>points, capacity
        return 0

    cdef int add_edge(self, const Block *leaf, uint32_t edge) except -1 nogil:
        """Append all of an edge's points, both its ends included."""
        cdef uint32_t index, road = edge >> 1
        cdef uint32_t shapes = value(leaf, SHAPE_COUNT, road), width = value(leaf, SHAPE_WIDTH, road)
        cdef uint64_t bit = arms_of(leaf)[edge_count(leaf) + road], mask = (<uint64_t>1 << width) - 1
        cdef const uint8_t *data = leaf.columns[<int>SHAPE_BITS].data
        if self.count + shapes + 2 > self.capacity:
            self.reserve(<size_t>shapes + 2)
        cdef Py_ssize_t step = -1 if edge & 1 else 1
        cdef Point *out = self.points + self.count + (shapes + 1 if edge & 1 else 0)
        cdef Point point = start_of(leaf, 2 * road), last = start_of(leaf, 2 * road + 1)
        out[0] = point
        for index in range(shapes):
            point = Point(stepped(point.lat, data, bit, mask), stepped(point.lon, data, bit + width, mask))
            out[step * <Py_ssize_t>(index + 1)] = point
            bit += 2 * width
        out[step * <Py_ssize_t>(shapes + 1)] = last
        self.count += shapes + 2
        return 0

    cdef int add_part(self, const Block *leaf, uint32_t edge, double start, double end) except -1 nogil:
        """Append the part of an edge between two fractions: at least two points."""
        cdef size_t index, first = self.count
        self.add_edge(leaf, edge)
        if start <= 0 and end >= 1:
            return 0
        cdef double squeeze = road_squeeze(leaf, edge), total = 0, passed = 0, length
        cdef size_t last = self.count - 1
        for index in range(first, last):
            total += span(self.points[index], self.points[index + 1], squeeze)
        cdef Point here, there = self.points[first]
        self.count = first
        for index in range(first, last):
            here, there = there, self.points[index + 1]
            length = span(here, there, squeeze)
            if self.count == first and (start * total < passed + length or index + 1 == last):
                self.points[first] = between(here, there, min((start * total - passed) / length, 1.0) if length else 0)
                self.count += 1
            if self.count > first:
                self.points[self.count] = there
                self.count += 1
                if end * total <= passed + length:
                    self.points[self.count - 1] = between(here, there, (end * total - passed) / length if length else 0)
                    break
            passed += length
        return 0

    cdef object packed(self):
        """The points as an array of lat, lon, lat, lon, ..."""
        return array("i", (<char *>self.points)[:self.count * sizeof(Point)] if self.count else b"")
