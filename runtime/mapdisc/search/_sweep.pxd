cimport cython
from libc.stdint cimport int32_t, uint32_t, uint64_t

from mapdisc.search._totals cimport Totals, Unpacker
from mapdisc.search._weights cimport Stretch, Weights
from mapdisc.roads._cells cimport DEEPEST_TREE
from mapdisc.storage._store cimport Block, Buffer, Ref, Store
from mapdisc_formats._heap cimport Heap

cdef extern from *:
    """
    #define MAPDISC_HIGHEST_KEY ((uint64_t)1 << 62)
    """
    # Keys stop rising here, so that two can be added.
    const uint64_t HIGHEST_KEY "MAPDISC_HIGHEST_KEY"

cdef struct Place:  # an anchor
    uint32_t edge
    double fraction

cdef struct Site:  # the anchors of one stop that lie in one leaf
    Ref leaf
    uint32_t stop, count
    const Place *places

cdef struct Layer:  # one of the cells from the root down to a site's leaf
    Ref ref
    int32_t first  # its first mark; there is one for each slot
    uint32_t slots
    uint32_t first_entry, entries, first_exit, exits  # where its boundary lies in the cell above

cdef struct Feeder:  # the column of route edges that lead to a slot
    uint32_t child, exit


@cython.final
cdef class Sweep:
    cdef Store store
    cdef Weights weights
    cdef Unpacker unpacker
    cdef Ref root
    cdef Site site
    cdef bint is_backward
    cdef Layer layers[DEEPEST_TREE + 1]
    cdef int leaf_depth
    cdef int32_t mark_count
    cdef uint64_t limit
    cdef Buffer memory
    cdef uint64_t *keys
    cdef Totals *totals
    cdef int32_t *parents
    cdef int32_t *trail
    cdef Feeder *feeders
    cdef Heap heap

    cdef int begin(self, Site site, bint is_backward) except -1 nogil
    cdef int lay_out(self, uint64_t marks, uint64_t widest) except -1 nogil
    cdef int climb(self, int depth) except -1 nogil
    cdef int descend(self, int depth) except -1 nogil
    cdef int32_t boundary_mark(self, int depth, bint is_exit, uint32_t index) except -1 nogil
    cdef int offer(self, const Layer *layer, uint32_t slot, uint64_t key, int32_t parent) except -1 nogil
    cdef uint64_t gain_of(self, const Block *leaf, Stretch stretch) except? 0 nogil
    cdef int offer_turns_onto(
        self, const Block *leaf, uint32_t edge, double end, uint64_t key, int32_t parent
    ) except -1 nogil
    cdef int search(self, int depth) except -1 nogil
    cdef int search_leaf(self, const Layer *layer, const Block *leaf) except -1 nogil
    cdef int search_onward(self, const Layer *layer, const Block *cell) except -1 nogil
    cdef int search_backward(self, const Layer *layer, const Block *cell) except -1 nogil
    cdef int add_totals(self, int32_t mark, Totals *totals) except -1 nogil
    cdef int add_hop(self, int32_t mark, Totals *totals) except -1 nogil
