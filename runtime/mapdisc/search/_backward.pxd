cimport cython
from libc.stdint cimport int32_t, uint32_t, uint64_t

from mapdisc.search._search cimport Search
from mapdisc.search._searchgraph cimport Searchgraph
from mapdisc.search._weights cimport Weights
from mapdisc.storage._store cimport Block, Buffer, Store
from mapdisc_formats._heap cimport Heap

cdef enum:
    AT_END = -1  # in place of the next label: this one's edge ends at an end
    FIRST_END = -2  # or, counting down from here, the end onto which it turns

cdef struct Feeder:  # what leads to a label, unless turns do
    int32_t twin  # the label of the same edge in the frame before; or NONE, and then:
    int32_t child  # the crossed child whose route edges lead there; or NONE
    uint32_t exit


@cython.final
cdef class Backward:
    cdef Store store
    cdef Search search
    cdef Searchgraph graph
    cdef Weights weights
    cdef bint follows_search
    cdef Buffer memory
    cdef uint64_t *keys
    cdef int32_t *onward
    cdef Feeder *feeders
    cdef Heap heap

    cdef int run(self, bint follows_search) except -1 nogil
    cdef int lay_out(self) except -1 nogil
    cdef int find_feeders(self, int32_t frame) except -1 nogil
    cdef bint is_wanted(self, int32_t label, uint64_t key) noexcept nogil
    cdef void offer(self, int32_t label, uint64_t key, int32_t onward) noexcept nogil
    cdef int turn_onto(self, int32_t frame, uint32_t edge, double end, uint64_t key, int32_t onward) except -1 nogil
    cdef int cross_to(self, int32_t label) except -1 nogil
    cdef double congestion(self, const Block *cell, uint32_t child, uint32_t index, int32_t label) except -1 nogil
