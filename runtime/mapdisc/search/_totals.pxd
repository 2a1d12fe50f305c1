cimport cython
from libc.stdint cimport uint32_t

from mapdisc.search._hops cimport Hop, Hops
from mapdisc.search._search cimport Search
from mapdisc.search._weights cimport Stretch, Weights
from mapdisc.storage._store cimport Buffer, Store

cdef struct Totals:  # in tenths of a second and of a metre; infinite if the way is dearer than was stored
    double duration
    double length

cdef struct Memo:
    uint32_t address, entry, exit, duration, length


@cython.final
cdef class Unpacker:
    cdef Store store
    cdef Search search
    cdef Weights weights
    cdef Hops hops
    cdef Buffer memory
    cdef uint32_t sets

    cdef int reserve(self, size_t size) except -1
    cdef void tidy(self) noexcept
    cdef int add_stretch(self, Stretch stretch, Totals *totals) except -1 nogil
    cdef int add_route_edge(self, Hop hop, Totals *totals, int depth) except -1 nogil
    cdef int unpack(self, Hop hop, Totals *totals, int depth) except -1 nogil
