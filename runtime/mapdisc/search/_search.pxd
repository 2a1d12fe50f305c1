cimport cython
from libc.stdint cimport int32_t, uint32_t, uint64_t

from mapdisc.search._goal cimport Goal
from mapdisc.search._hops cimport Hop, Hops
from mapdisc.search._matrices cimport Row
from mapdisc.search._searchgraph cimport Searchgraph
from mapdisc.search._weights cimport COST_SHIFT, PENALTY_SHIFT, State, Stretch, Weights
from mapdisc.storage._store cimport Block, Buffer, Ref, Store
from mapdisc_formats._heap cimport Heap

cdef struct Anchor:  # where a route may start or end
    Ref leaf
    uint32_t edge
    double fraction
    int32_t frame


cdef inline bint is_dearer(Weights weights, double tolerance, uint64_t actual, uint64_t expected) noexcept nogil:
    """Whether a key exceeds the expected one by more than a share of its cost, and than rounding."""
    cdef uint64_t cost = expected & ((<uint64_t>1 << PENALTY_SHIFT) - 1)
    return actual > expected + <uint64_t>(tolerance * cost) + weights.is_timed * (1 << COST_SHIFT) // 2


@cython.final
cdef class Search:
    cdef Store store
    cdef Searchgraph graph
    cdef Weights weights
    cdef Ref root
    cdef double time_rate, length_rate
    cdef Buffer heap_memory, anchor_memory
    cdef Heap heap
    cdef Anchor *starts
    cdef Anchor *ends
    cdef uint32_t start_count, end_count, end_reached
    cdef Goal goal
    cdef const uint32_t *bounds  # in place of the goal's estimate, for the first `bound_count` labels
    cdef int32_t bound_count
    cdef int32_t goal_label, source_label  # the second is where `trace_back` came out
    cdef uint64_t limit, start_key, gain  # the last is that of the way that was found last

    cdef int between(self, starts, ends, opened, State state, uint64_t limit, Hops *hops) except -1
    cdef int prepare(self, starts, ends, opened, State state, uint64_t limit) except -1
    cdef int through(self, const Hop *hop, State state, bint is_exact, Hops *hops) except -1 nogil
    cdef int search_cell(self, const Stretch *crossing, State state, uint64_t limit, uint32_t reach) except -1 nogil
    cdef int try_way(self, const Hop *hop, State state, bint is_exact, Hops *hops) except -1 nogil
    cdef void tidy(self) noexcept nogil
    cdef int begin(self, Ref top, const State *state, uint64_t limit) except -1 nogil
    cdef int set_out(self, State state) except -1 nogil
    cdef int aim_at_ends(self) except -1 nogil
    cdef int use_estimates(self) except -1 nogil
    cdef int run(self, bint is_counted) except -1 nogil
    cdef int make_room(self, uint32_t more) except -1 nogil
    cdef int evaluate(self, int32_t label) except -1 nogil
    cdef int turn(self, int32_t label, const Block *leaf) except -1 nogil
    cdef int try_stretch(
        self, int32_t label, int32_t parent, const Block *leaf, Stretch stretch, State state
    ) except -1 nogil
    cdef int cross(self, int32_t label, const Block *cell, Row row) except -1 nogil
    cdef int cross_in_time(self, int32_t label, const Block *cell, Row row) except -1 nogil
    cdef int reach(self, int32_t label, uint64_t key, int32_t parent, const Block *cell) except -1 nogil
    cdef int trace_back(self, Hops *hops, uint32_t reach) except -1 nogil
    cdef int push_step(self, Hops *hops, int32_t before, int32_t after, uint64_t gain, uint32_t reach) except -1 nogil
