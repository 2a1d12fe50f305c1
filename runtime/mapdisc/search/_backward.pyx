"""Dijkstra's search back from the ends of a `Search`, over its frames: the key that is left from each label.

If it *follows* a search that has run, it keeps to the labels through which a route stays within that search's limit,
and times each step by the clock at which the search got there. Otherwise its keys are lower bounds for any clock.
"""

cimport cython
from libc.string cimport memset

from mapdisc.search._search cimport Anchor
from mapdisc.search._matrices cimport Matrix, key_after, load_onward, matrix_value
from mapdisc.search._searchgraph cimport CROSSED, NONE, Frame
from mapdisc.search._timetable cimport Passage
from mapdisc.search._weights cimport Detail, State, Stretch, key_of
from mapdisc.roads._cells cimport ARM_SHIFT, arms_of, child_count, fetch_cell, flags_of, starts_inside, value
from mapdisc.storage._store cimport let_go
from mapdisc_formats._heap cimport HeapItem, heap_put, heap_take
from mapdisc_formats.disc._layout cimport EDGE_DURATION, EXIT_SLOT, FIRST_COST, FIRST_ENTRY, FIRST_EXIT, RULED


@cython.final
@cython.no_gc
cdef class Backward:
    def __init__(self, Search search not None):
        self.store, self.search, self.graph = search.store, search, search.graph

    def __dealloc__(self):
        if self.store is not None:
            self.store.release(&self.memory)

    cdef int run(self, bint follows_search) except -1 nogil:
        cdef int32_t label, frame
        cdef uint32_t index
        cdef Anchor end
        with gil:
            self.follows_search, self.weights = follows_search, self.search.weights
        self.lay_out()
        for index in range(self.search.end_count):
            end = self.search.ends[index]
            if end.fraction >= 1:
                self.offer(self.graph.label_at(end.frame, end.edge), 0, AT_END)
            else:
                self.turn_onto(end.frame, end.edge, end.fraction, 0, FIRST_END - <int32_t>index)
        while self.heap.size:
            label = heap_take(&self.heap)
            frame = self.graph.labels[label].frame
            let_go(self.store)
            if self.feeders[label].twin != NONE:
                self.offer(self.feeders[label].twin, self.keys[label], label)
            elif self.feeders[label].child != NONE:
                self.cross_to(label)
            elif self.graph.frames[frame].is_leaf:
                self.turn_onto(frame, label - self.graph.frames[frame].first_label, 1, self.keys[label], label)
        return 0

    cdef int lay_out(self) except -1 nogil:
        cdef uint64_t count = self.graph.label_count
        cdef uint64_t size = count * (sizeof(uint64_t) + sizeof(HeapItem) + sizeof(Feeder) + 2 * sizeof(int32_t))
        cdef int32_t frame
        self.store.grow(&self.memory, size)
        self.heap.items, self.heap.size = <HeapItem *>self.memory.data, 0
        self.keys = <uint64_t *>(self.heap.items + count)
        self.feeders = <Feeder *>(self.keys + count)
        self.heap.place = <int32_t *>(self.feeders + count)
        self.onward = self.heap.place + count
        memset(self.keys, 255, size - count * sizeof(HeapItem))  # the highest key, NONE and NOT_QUEUED
        for frame in range(self.graph.frame_count):
            if not self.graph.frames[frame].is_leaf:
                self.find_feeders(frame)
        return 0

    cdef int find_feeders(self, int32_t frame) except -1 nogil:
        let_go(self.store)
        cdef const Block *cell = fetch_cell(self.store, self.graph.frames[frame].ref)
        cdef uint32_t child, index, first
        cdef int32_t below
        cdef Feeder *feeder
        for child in range(child_count(cell)):
            below = self.graph.children[self.graph.frames[frame].first_child + child]
            first = value(cell, FIRST_EXIT, child)
            for index in range(value(cell, FIRST_EXIT, child + 1) - first):
                feeder = &self.feeders[self.graph.label_at(frame, value(cell, EXIT_SLOT, first + index))]
                if below == CROSSED:
                    feeder.child, feeder.exit = child, index
                elif below != NONE:
                    feeder.twin = self.graph.exit_label(below, index)
            first = value(cell, FIRST_ENTRY, child)
            for index in range(value(cell, FIRST_ENTRY, child + 1) - first if below >= 0 else 0):
                self.feeders[self.graph.entry_label(below, index)].twin = self.graph.label_at(frame, first + index)
        return 0

    cdef inline bint is_wanted(self, int32_t label, uint64_t key) noexcept nogil:
        if key >= self.keys[label]:
            return False
        return not self.follows_search or (
            key <= self.search.limit and self.graph.labels[label].key <= self.search.limit - key
        )

    cdef inline void offer(self, int32_t label, uint64_t key, int32_t onward) noexcept nogil:
        if self.is_wanted(label, key) and not key >> 63:
            self.keys[label], self.onward[label] = key, onward
            heap_put(&self.heap, label, key)

    cdef int turn_onto(self, int32_t frame, uint32_t edge, double end, uint64_t key, int32_t onward) except -1 nogil:
        cdef const Block *leaf = fetch_cell(self.store, self.graph.frames[frame].ref)
        cdef uint32_t arm = edge
        cdef int32_t before
        cdef State state
        cdef Detail detail
        cdef Stretch stretch
        # A speed limit by the hour may be above the usual one.
        cdef bint is_free = not self.follows_search and flags_of(leaf, edge) & RULED
        while starts_inside(leaf, edge):
            arm = arms_of(leaf)[arm] >> ARM_SHIFT
            before = self.graph.frames[frame].first_label + (arm ^ 1)
            if value(leaf, EDGE_DURATION, arm ^ 1) and self.is_wanted(before, key):
                state, stretch = State(0, 0, 0, 0, 0, 0), Stretch(leaf.ref, arm ^ 1, edge, 0, end)
                if self.weights.is_timed:
                    state.clock = self.graph.states[before].clock
                if self.weights.drive(leaf, &stretch, &state, &detail):
                    self.offer(before, key if is_free else key + key_of(self.weights, &state), onward)
            if arm == edge:
                break
        return 0

    cdef int cross_to(self, int32_t label) except -1 nogil:
        cdef const Frame *frame = &self.graph.frames[self.graph.labels[label].frame]
        cdef const Block *cell = fetch_cell(self.store, frame.ref)
        cdef uint32_t child = self.feeders[label].child, index = self.feeders[label].exit, cost
        cdef uint32_t exits = value(cell, FIRST_EXIT, child + 1) - value(cell, FIRST_EXIT, child)
        cdef int32_t before, first = frame.first_label + value(cell, FIRST_ENTRY, child)
        cdef int32_t end = frame.first_label + value(cell, FIRST_ENTRY, child + 1)
        cdef uint64_t here = self.keys[label]
        cdef bint is_timed = self.weights.is_timed and not self.weights.by_length
        cdef double share
        cdef Matrix matrix = Matrix(NULL, NULL, 0, 0, False)
        for before in range(first, end):
            if self.is_wanted(before, here):
                load_onward(self.store, cell, child, self.weights.metric, index, &matrix)
                cost = matrix_value(&matrix, index)
                if is_timed and cost > FIRST_COST:
                    share = self.congestion(cell, child, index, before)
                    cost = FIRST_COST + <uint32_t>min((cost - FIRST_COST) * share, 1e9)
                self.offer(before, key_after(here, cost), label)
            index += exits
        return 0

    cdef double congestion(self, const Block *cell, uint32_t child, uint32_t index, int32_t label) except -1 nogil:
        """A route edge's time as a share of that in free flow, at a label's clock."""
        cdef Passage passage = Passage(1, 0, 0)
        self.weights.timetable.enter_cell(cell, child, self.graph.states[label].clock)
        self.weights.timetable.on_route_edge(index, &passage)
        return passage.mean
