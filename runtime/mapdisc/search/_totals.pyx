"""The duration and length of route edges, which the disc does not store. Each is unpacked once, room permitting."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport UINT32_MAX, uint64_t
from libc.stdlib cimport free
from libc.string cimport memmove, memset

from mapdisc.search._weights cimport NO_EDGE, PENALTY_SHIFT, Detail, State
from mapdisc.roads._cells cimport DEEPEST_TREE, fetch_leaf
from mapdisc.storage._store cimport Block, damaged
from mapdisc_formats.disc._layout cimport FASTEST, HIGHEST_REACH

cdef enum:
    WAYS = 4  # memos in a set, the latest first


@cython.final
cdef class Unpacker:
    def __init__(self, Search search not None, Weights weights not None):
        self.store, self.search, self.weights = search.store, search, weights

    def __dealloc__(self):
        free(self.hops.items)

    cdef int reserve(self, size_t size) except -1:
        """Begin, with about `size` bytes of memos."""
        self.sets = min(size, <size_t>1 << 30) // (WAYS * sizeof(Memo)) + 1
        self.hops.count, self.search.weights = 0, self.weights
        self.store.grow(&self.memory, self.sets * WAYS * sizeof(Memo))
        memset(self.memory.data, 0, self.sets * WAYS * sizeof(Memo))
        return 0

    cdef void tidy(self) noexcept:
        self.store.release(&self.memory)
        self.search.tidy()
        self.search.weights = None

    cdef int add_stretch(self, Stretch stretch, Totals *totals) except -1 nogil:
        cdef const Block *leaf = fetch_leaf(self.store, stretch.leaf, stretch.edge)
        cdef State state = State(0, 0, 0, 0, 0, 0)
        cdef Detail detail
        if stretch.previous != NO_EDGE:
            fetch_leaf(self.store, stretch.leaf, stretch.previous)
        totals.duration += state.duration if self.weights.drive(leaf, &stretch, &state, &detail) else INFINITY
        totals.length += detail.length
        return 0

    cdef int add_route_edge(self, Hop hop, Totals *totals, int depth) except -1 nogil:
        cdef Memo memo = Memo(hop.stretch.leaf.address, hop.stretch.previous, hop.stretch.edge, UINT32_MAX, 0)
        cdef uint32_t way, mixed = ((memo.address * 2654435761U + memo.entry) * 2246822519U + memo.exit) * 3266489917U
        cdef Memo *memos = <Memo *>self.memory.data + WAYS * (<uint64_t>mixed * self.sets >> 32)
        cdef Totals own = Totals(0, 0)
        for way in range(<uint32_t>WAYS):
            if memos[way].address == memo.address and memos[way].entry == memo.entry and memos[way].exit == memo.exit:
                memo = memos[way]
                break
        else:
            way = WAYS - 1
            if self.unpack(hop, &own, depth) and own.duration < UINT32_MAX and own.length < UINT32_MAX:
                memo.duration, memo.length = <uint32_t>own.duration, <uint32_t>own.length
        memmove(memos + 1, memos, way * sizeof(Memo))
        memos[0] = memo
        totals.duration += <double>memo.duration if memo.duration < UINT32_MAX else INFINITY
        totals.length += memo.length
        return 0

    cdef int unpack(self, Hop hop, Totals *totals, int depth) except -1 nogil:
        """Return 0 unless the cell has a way at the stored cost."""
        cdef size_t below = self.hops.count
        hop.reach = min(depth + 1, <int>HIGHEST_REACH) if self.weights.metric == FASTEST else 0
        if depth > DEEPEST_TREE:
            damaged("the cells are nested too deeply")
        if hop.gain >> PENALTY_SHIFT or not self.search.through(&hop, State(0, 0, 0, 0, 0, 0), True, &self.hops):
            return 0
        while self.hops.count > below:
            self.hops.count -= 1
            hop = self.hops.items[self.hops.count]
            if hop.is_route_edge:
                self.add_route_edge(hop, totals, depth + 1)
            else:
                self.add_stretch(hop.stretch, totals)
        return 1
