from libc.math cimport M_PI, cos
from libc.stdint cimport int32_t, uint32_t

from mapdisc.storage._store cimport Block

cdef struct Point:
    int32_t lat
    int32_t lon

cdef class Line:
    cdef Point *points
    cdef size_t count, capacity

    cdef int reserve(self, size_t more) except -1 nogil
    cdef int add_edge(self, const Block *leaf, uint32_t edge) except -1 nogil
    cdef int add_part(self, const Block *leaf, uint32_t edge, double start, double end) except -1 nogil
    cdef object packed(self)


cdef inline double squeeze_at(double lat) noexcept nogil:
    """How much shorter a unit of longitude is than one of latitude."""
    return cos(lat * (M_PI / 180e6))


cdef double span(Point a, Point b, double squeeze) noexcept nogil
cdef double road_squeeze(const Block *leaf, uint32_t edge) noexcept nogil
cdef Point tail_of(const Block *leaf, uint32_t edge) noexcept nogil
