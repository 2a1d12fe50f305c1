cimport cython
from libc.math cimport sqrt
from libc.stdint cimport uint32_t

from mapdisc.roads._lines cimport Line, Point
from mapdisc.storage._store cimport Block, Ref, Store

cdef enum:
    MOST_CANDIDATES = 40

cdef struct Fix:
    double lat, lon  # in the disc's units
    double time  # seconds; NaN if unknown
    double noise  # metres; 0 if unknown
    double heading, spread  # degrees; a spread of 180 allows any direction

cdef struct Place:  # on an edge
    Ref leaf
    uint32_t edge
    bint is_copy
    double fraction
    Point point
    float distance  # metres from its fix
    float bearing

cdef struct Foot:  # the point of a segment that is nearest to a fix
    double share
    double distance  # metres


@cython.final
cdef class Candidates:
    cdef Store store
    cdef Ref root
    cdef Line line
    cdef Fix fix
    cdef double squeeze, radius
    cdef Place places[MOST_CANDIDATES]  # the nearest first
    cdef int count

    cdef int find(self, const Fix *fix, double radius) except -1 nogil
    cdef int visit(self, Ref ref, uint32_t floor, int depth) except -1 nogil
    cdef bint is_near_child(self, const Block *cell, uint32_t child) noexcept nogil
    cdef int try_leaf(self, const Block *leaf) except -1 nogil
    cdef int try_road(self, const Block *leaf, uint32_t road) except -1 nogil
    cdef void keep(self, const Block *leaf, uint32_t road, size_t segment, Foot foot) noexcept nogil


cdef Place place_on(const Point *points, size_t segment, Foot foot, double squeeze) noexcept nogil


cdef inline double metres_apart(double north, double east, double squeeze) noexcept nogil:
    """From differences in the disc's units."""
    return 0.111195 * sqrt(north * north + east * east * squeeze * squeeze)


cdef inline double metres_to(const Fix *fix, Point point, double squeeze) noexcept nogil:
    return metres_apart(fix.lat - point.lat, fix.lon - point.lon, squeeze)


cdef inline Foot foot_on(const Fix *fix, Point a, Point b, double squeeze, double least_share) noexcept nogil:
    cdef double y = a.lat - fix.lat, x = (a.lon - fix.lon) * squeeze
    cdef double north = <double>b.lat - a.lat, east = (<double>b.lon - a.lon) * squeeze
    cdef double share = min(max(-(y * north + x * east) / (north * north + east * east + 1e-12), least_share), 1.0)
    return Foot(share, metres_apart(y + share * north, x + share * east, 1))


cdef inline bint is_same_edge(const Place *a, const Place *b) noexcept nogil:
    return a.edge == b.edge and a.leaf.address == b.leaf.address
