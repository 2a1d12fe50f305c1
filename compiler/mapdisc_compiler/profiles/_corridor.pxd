cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t

from mapdisc_formats._heap cimport Heap

cdef struct Link:  # an arc with its ends
    int64_t arc
    int32_t tail, head


@cython.final
cdef class Corridor:
    cdef const int64_t[::1] first_exit, first_slot, slot_cost, slot_target
    cdef const int32_t[::1] exit_slot, slot_arcs, targets
    cdef const uint32_t[::1] low, high
    cdef list memory
    cdef Heap heap
    cdef Link *candidates
    cdef int32_t *order
    cdef int64_t *latest
    cdef int64_t candidate_count
    cdef int32_t reached
    # Per slot: the bounds on the time to reach it, and its node or -1.
    cdef uint32_t *least
    cdef uint32_t *most
    cdef int32_t *node
    # Nodes are in the order of `least`, from the entry on. The links into one start with its quickest in free flow.
    cdef int32_t node_count
    cdef int64_t *first_link
    cdef Link *links

    cdef void *reserve(self, size_t size) except NULL
    cdef void find(self, int32_t cell, int32_t entry) noexcept nogil
    cdef void search(self, int32_t cell, int32_t entry, bint is_low) noexcept nogil
    cdef void find_latest(self, int32_t cell) noexcept nogil
    cdef bint is_useful(self, const Link *link) noexcept nogil
    cdef void gather(self) noexcept nogil
