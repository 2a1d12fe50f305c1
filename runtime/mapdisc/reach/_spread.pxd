cimport cython
from libc.stdint cimport int32_t, uint32_t, uint64_t

from mapdisc.roads._cells cimport value
from mapdisc.search._searchgraph cimport Searchgraph
from mapdisc.search._weights cimport State, Stretch, Weights
from mapdisc.storage._store cimport Block, Buffer, Ref, Store
from mapdisc_formats._heap cimport Heap
from mapdisc_formats.disc._layout cimport EXIT_SLOT, FIRST_ENTRY, FIRST_EXIT

cdef struct Times:  # between the place and the end of a label's edge, in tenths of a second
    float duration
    float clock  # the duration plus gamma's margins
    float variance

cdef struct Source:  # the place, on one of its edges
    Ref leaf
    uint32_t edge
    double fraction

cdef struct Gates:  # a child's entries or its exits, in the columns of the cell above
    uint32_t first, count
    bint are_exits

cdef struct Height:  # of the stack of frames
    int32_t labels, frames
    uint32_t children


cdef inline Gates gates_of(const Block *cell, uint32_t child, bint are_exits) noexcept nogil:
    cdef int column = FIRST_EXIT if are_exits else FIRST_ENTRY
    cdef uint32_t first = value(cell, column, child), end = value(cell, column, child + 1)
    return Gates(first, end - first, are_exits)


cdef inline uint32_t slot_of(const Block *cell, Gates gates, uint32_t index) noexcept nogil:
    return value(cell, EXIT_SLOT, gates.first + index) if gates.are_exits else gates.first + index


@cython.final
cdef class Spread:
    cdef Store store
    cdef Searchgraph graph
    cdef Weights weights
    cdef bint is_backward, trusts_matrices
    cdef double limit, margin_factor, margin_power
    cdef Buffer time_memory, source_memory, heap_memory, leaf_heap_memory
    cdef Times *times
    cdef Source *sources
    cdef uint32_t source_count
    cdef Heap heap, leaf_heap

    cdef void tidy(self) noexcept nogil
    cdef int search_map(self, Ref root) except -1 nogil
    cdef int32_t search_child(self, int32_t frame, uint32_t child) except -1 nogil
    cdef Height height(self) noexcept nogil
    cdef void cut_back(self, Height height) noexcept nogil
    cdef double elapsed(self, int32_t label) noexcept nogil
    cdef double time_along(self, const Block *leaf, uint32_t edge, int32_t label) except -1 nogil
    cdef double key_along(self, const Block *leaf, uint32_t edge, int32_t label) except -1 nogil
    cdef int32_t add_frame(self, int32_t frame, const Block *cell, uint32_t child) except -1 nogil
    cdef int prepare_frame(self, int32_t frame) except -1 nogil
    cdef int32_t own_gate(self, int32_t frame, uint32_t index, bint is_exit) except -1 nogil
    cdef int open_down_to(self, Ref leaf) except -1 nogil
    cdef int offer(self, Heap *heap, int32_t label, uint64_t key, Times times, uint32_t note) except -1 nogil
    cdef int advance(self, Heap *heap, int32_t label, int32_t before, const State *gain, uint32_t note) except -1 nogil
    cdef int run(self, int32_t top) except -1 nogil
    cdef int evaluate(self, int32_t label, int32_t top) except -1 nogil
    cdef int trusts(self, const Block *cell, uint32_t child) except -1 nogil
    cdef int open_child(self, int32_t frame, const Block *cell, uint32_t child) except -1 nogil
    cdef int cross(self, int32_t label, const Block *cell, uint32_t child, uint32_t gate) except -1 nogil
    cdef int time_crossing(
        self, const Block *cell, uint32_t child, uint32_t index, int32_t label, State *gain
    ) except -1 nogil
    cdef int pass_through_leaf(self, int32_t frame, uint32_t child) except -1 nogil
    cdef int search_leaf(self, int32_t frame) except -1 nogil
    cdef int turn(self, const Block *leaf, int32_t first, uint32_t edge, double share, int32_t label) except -1 nogil
    cdef int drive(self, const Block *leaf, Stretch stretch, int32_t label, State *gain) except -1 nogil
