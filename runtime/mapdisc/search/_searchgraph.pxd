cimport cython
from libc.stdint cimport int32_t, uint32_t, uint64_t

from mapdisc.search._weights cimport State
from mapdisc.roads._cells cimport value
from mapdisc.storage._store cimport Block, Buffer, Ref, Store
from mapdisc_formats.disc._layout cimport FIRST_ENTRY

cdef enum:
    NONE = -1
    CROSSED = -2  # in place of a child's frame; NONE there means opened but not reached yet
    NO_CHILD = 0x7FFFFFFF

cdef struct Label:  # of a slot: the best known drive to the end of one edge
    uint64_t key
    int32_t parent
    int32_t frame
    uint32_t estimate
    uint32_t child  # that the slot is an entry of; NO_CHILD for a leaf's slots and a cell's own exits

cdef struct Frame:  # an opened cell
    Ref ref
    uint32_t floor
    int32_t parent
    uint32_t child  # which child of its parent it is
    int32_t first_label
    uint32_t slots
    uint32_t first_child
    bint is_leaf
    Ref table  # the stored estimates from its slots to the goal, if it has any


@cython.final
cdef class Searchgraph:
    cdef Store store
    cdef Buffer label_memory, state_memory, place_memory, frame_memory, child_memory, opened_memory
    cdef Label *labels
    cdef State *states
    cdef int32_t *places
    cdef Frame *frames
    cdef int32_t *children
    cdef int32_t label_count, frame_count
    cdef uint32_t children_count, opened_count
    cdef bint is_flat, has_states
    cdef Ref tables  # the block that lists the banded cells' estimates to the goal, if there is one
    cdef bint by_length

    cdef int set_opened(self, addresses) except -1
    cdef int reset(self, Ref top, bint has_states) except -1 nogil
    cdef int32_t add_labels(self, uint32_t count, int32_t frame) except -1 nogil
    cdef int32_t add_frame(self, Ref ref, uint32_t floor, int32_t parent, uint32_t child) except -1 nogil
    cdef int use_tables(self, Ref tables, bint by_length) except -1 nogil
    cdef int find_table(self, int32_t frame) except -1 nogil
    cdef int32_t frame_of_child(self, int32_t frame, const Block *cell, uint32_t child) except -1 nogil
    cdef int32_t frame_of_leaf(self, Ref leaf, uint32_t edge) except -1 nogil
    cdef int32_t label_at(self, int32_t frame, uint32_t slot) except -1 nogil
    cdef int32_t entry_label(self, int32_t frame, uint32_t entry) except -1 nogil
    cdef int32_t exit_label(self, int32_t frame, uint32_t exit) except -1 nogil
    cdef int32_t label_above(self, int32_t frame, const Block *cell, uint32_t slot) except -1 nogil
    cdef void rule_out(self, const Block *cell, uint32_t reach) noexcept nogil
    cdef void shrink(self, size_t kept) noexcept nogil


cdef inline uint32_t child_entries(const Block *cell) noexcept nogil:
    """An inner cell's slots from this one on are its own exits."""
    return value(cell, FIRST_ENTRY, cell.columns[<int>FIRST_ENTRY].count - 1)
