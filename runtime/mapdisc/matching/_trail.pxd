cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t

from mapdisc.matching._candidates cimport Fix, Place
from mapdisc.matching._ways cimport Link
from mapdisc.roads._lines cimport Line
from mapdisc.storage._store cimport Store

cpdef enum Ending:  # of a piece
    GOES_ON
    TURNS_ROUND  # in the road, so that the next piece runs back along it
    ENDS_PART

cdef struct PieceRecord:  # matcher.PIECE
    Link link
    double start, end
    int64_t ending

cdef struct FixRecord:  # matcher.PLACED
    int64_t piece  # counted from the start of the trace; -1 for a fix that is on no road
    double fraction
    int32_t lat, lon
    float distance, bearing, doubt
    int32_t rivals


@cython.final
cdef class Trail:
    cdef Store store
    cdef Line line
    cdef bytearray pieces, fixes
    cdef PieceRecord piece  # the one that the car is on
    cdef Place place
    cdef int64_t piece_count
    cdef bint is_open

    cdef int begin(self, const Place *place) except -1
    cdef int end(self, Ending ending) except -1
    cdef int drive(
        self, const Link *links, uint32_t link_count, const Place *to, const Fix *fixes, int fix_count, double radius
    ) except -1
    cdef int place_between(
        self, const Link *links, uint32_t link_count, const Place *to, const Fix *fixes, int fix_count, double radius
    ) except -1
    cdef int put(self, int64_t piece, const Place *place, double doubt, int rivals) except -1
