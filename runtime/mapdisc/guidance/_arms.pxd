cimport cython
from libc.stdint cimport uint32_t

from mapdisc.guidance._labels cimport Labels, Sign
from mapdisc.storage._store cimport Block

cdef enum:  # road classes
    MOTORWAY = 0
    TRUNK = 1
    TERTIARY = 4
    UNCLASSIFIED = 5
    SERVICE = 8
    TRACK = 9


@cython.final
@cython.no_gc
cdef class Arm:
    cdef Sign sign
    cdef uint32_t edge, road_class
    cdef int rank  # its class, with those merged that look alike
    cdef readonly double bearing
    cdef double length
    cdef double axis  # its bearing; for one of two carriageways, that of the whole road
    cdef double angle  # of that axis, in degrees from straight on; positive is right
    cdef readonly bint is_open
    cdef bint is_barred  # its road is closed to the vehicle altogether, so it has no edge and no sign
    cdef bint leads_away  # to look at: it is open, or closed only to this vehicle
    cdef bint comes_in  # cars arrive by it
    cdef bint is_twin  # it is part of the road taken, or of the one arrived by
    cdef bint is_link, is_ferry, is_train, is_ring, is_fast, is_minor, is_service_road


@cython.final
@cython.no_gc
cdef class Junction:
    cdef readonly Arm back, taken
    cdef readonly list others
    cdef Py_ssize_t index
    cdef double heading  # along the axis of the road arrived by
    cdef readonly bint reverses  # the car leaves by the road that it came by
    cdef bint crosses_over  # it leaves by that road's other carriageway
    cdef bint keeps_left, is_mini_roundabout, is_turning_circle

    cdef int pair(self, Labels labels) except -1
    cdef int measure(self) except -1


cdef bint is_plain(const Block *leaf, uint32_t back, uint32_t edge) noexcept
cdef bint is_copy(const Block *leaf, uint32_t edge) noexcept
cdef Arm arm_of(const Block *leaf, uint32_t edge)
cdef Junction junction_of(const Block *leaf, uint32_t back, uint32_t edge, bint left_hand)
