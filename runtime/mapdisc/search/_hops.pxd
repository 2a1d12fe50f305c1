from libc.stdint cimport uint32_t, uint64_t

from mapdisc.search._weights cimport Stretch
from mapdisc.storage._store cimport Block, Ref, Store

cdef struct Hop:  # a stretch of road; or a route edge, and then `stretch` holds its cell, entry and exit
    Stretch stretch
    bint is_route_edge
    uint64_t gain  # of the key
    # If the route edge takes its free-flow time: the reach of the slots that its fastest way is likely to use, and
    # the block in which that way is stored, if any.
    uint32_t reach
    Ref ways

cdef struct Hops:  # a stack, with the next hop of the route on top
    Hop *items
    size_t count, capacity


cdef int widen(Hops *hops) except -1 nogil
cdef void turn_over(Hops *hops, size_t below) noexcept nogil
cdef Ref ways_of(const Block *parent, uint32_t child) noexcept nogil
cdef int push_way(Store store, Hops *hops, Ref ways, uint32_t entry, uint32_t exit) except -1 nogil
cdef int push_branch(Store store, Hops *hops, const Block *cell, uint32_t entry, uint32_t exit) except -1 nogil
cdef int read_ahead(Store store, const Hops *hops, size_t index) except -1 nogil


cdef inline Hop along(Stretch stretch) noexcept nogil:
    return Hop(stretch, False, 0, 0, Ref(0, 0))


cdef inline int push_hop(Hops *hops, Hop hop) except -1 nogil:
    if hops.count == hops.capacity:
        widen(hops)
    hops.items[hops.count] = hop
    hops.count += 1
    return 0
