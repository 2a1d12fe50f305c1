cimport cython
from libc.stdint cimport uint32_t, uint64_t

from mapdisc.search._hops cimport Hops
from mapdisc.search._search cimport Search
from mapdisc.search._weights cimport State, Stretch, Weights
from mapdisc.storage._store cimport Account, Store

cdef struct Driven:  # a piece; in tenths of a metre and of a second
    Stretch stretch
    double distance, duration  # of the path up to the stretch's end
    float wait, sigma
    uint32_t flags


@cython.final
cdef class Path:
    cdef readonly Account account
    cdef readonly Weights weights
    cdef readonly list stale
    cdef readonly object opened
    cdef readonly bint is_broken
    cdef readonly uint64_t bound
    cdef readonly uint32_t resorts
    cdef Store store
    cdef Search search
    cdef Hops pending
    cdef Driven *driven  # the `count` pieces that `unpack` has made so far; it may move them
    cdef size_t count, capacity
    cdef State state
    cdef double tolerance, first_clock
    cdef bint is_exact, is_whole

    cdef int unpack_until(self, size_t count, size_t hops_left) except -1
    cdef size_t first_reaching(self, double distance) noexcept
    cdef int advance(self) except -1 nogil
    cdef int drive(self, const Stretch *stretch) except -1 nogil
