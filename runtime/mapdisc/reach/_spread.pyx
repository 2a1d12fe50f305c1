"""Dijkstra's search from a place, or back from one, over the searchgraph and without a goal.

A cell is crossed where its matrix holds true times, and opened where it does not. Only inner cells keep their frames:
an opened leaf is searched anew whenever a way into it has improved. Later, `search_child` searches any crossed cell
from its boundary, so the memory holds one branch of the tree at a time (after Baum et al., Fast Exact Computation of
Isochrones in Road Networks, 2016).

Ways are ordered by the keys of a route, and not by their times. So the search goes on beyond the limit, where a slow
way may be the one that a route would take; but there it opens nothing.

A child's *gates* lead in or out, in the direction of the search. A label's `parent` is its place among the gates that
lead into children, and its `estimate` is a note. Label 0 is the place itself.
"""

cimport cython
from libc.math cimport INFINITY, copysign, fabs, pow, sqrt
from libc.stdint cimport UINT64_MAX

from mapdisc.roads._cells cimport (
    ARM_SHIFT, DEEPEST_TREE, LEAF, arms_of, child_count, child_of, fetch_cell, fetch_leaf, floor_of, starts_inside,
)
from mapdisc.search._matrices cimport Matrix, is_changed, load_onward, matrix_value
from mapdisc.search._searchgraph cimport CROSSED, NONE, Label, child_entries
from mapdisc.search._timetable cimport Passage
from mapdisc.search._weights cimport COST_SHIFT, NO_EDGE, PENALTY_SHIFT, Detail, key_of
from mapdisc.storage._store cimport damaged, let_go
from mapdisc_formats._heap cimport NOT_QUEUED, HeapItem, heap_put, heap_take
from mapdisc_formats.disc._codec cimport count_up_to
from mapdisc_formats.disc._layout cimport (
    BLOCKED, CHILD_ADDRESS, EDGE_DURATION, ENTRY_SLOT, FASTEST, FIRST_COST, NO_PATH, OPEN_FASTEST,
)

cdef enum:
    FIRST_WAY_OUT = -2  # a label's `parent` counts down from here if it leads out of its frame
    # Notes. From FIRST_BLOCKED on they count the child whose last resorts, of unknown cost, the label was reached by.
    FRESH = 0
    USED = 1  # by a search of its leaf
    FIRST_BLOCKED = 2
    # In tenths of a second, for searching back.
    CLOSE_ENOUGH = 50
    EARLIER = 600


@cython.final
@cython.no_gc
cdef class Spread:
    def __init__(
        self, Store store not None, Weights weights not None, anchors, opened, double seconds, bint is_backward, margin
    ):
        self.store, self.graph, self.weights = store, Searchgraph(store), weights
        self.limit, self.is_backward = 10 * seconds, is_backward
        self.margin_factor, self.margin_power = margin
        self.trusts_matrices = not (
            weights.by_length or weights.motorway_tenths != 10 or weights.avoided & (weights.avoided - 1)
        )
        self.graph.set_opened(None if opened is None else {*opened, *[anchor[0][0] for anchor in anchors]})
        store.grow(&self.source_memory, len(anchors) * sizeof(Source))
        self.sources = <Source *>self.source_memory.data
        for (address, size, edge), fraction in anchors:
            self.sources[self.source_count] = Source(Ref(address, size), edge, fraction)
            self.source_count += 1

    def __dealloc__(self):
        if self.store is not None:
            self.tidy()

    cdef void tidy(self) noexcept nogil:
        self.source_count = 0
        self.store.release(&self.time_memory)
        self.store.release(&self.source_memory)
        self.store.release(&self.heap_memory)
        self.store.release(&self.leaf_heap_memory)

    cdef int search_map(self, Ref root) except -1 nogil:
        cdef uint32_t index
        let_go(self.store)
        self.graph.reset(root, False)
        self.prepare_frame(0)
        self.graph.labels[0].key, self.times[0] = 0, Times(0, 0, 0)
        for index in range(self.source_count):
            self.open_down_to(self.sources[index].leaf)
        return self.run(0)

    cdef int32_t search_child(self, int32_t frame, uint32_t child) except -1 nogil:
        """Give a child that has no frame one on top of the stack, and search it from its gates."""
        cdef const Block *cell = fetch_cell(self.store, self.graph.frames[frame].ref)
        cdef Gates gates = gates_of(cell, child, self.is_backward)
        cdef int32_t above, own = self.add_frame(frame, cell, child)
        cdef Heap *heap = &self.leaf_heap if self.graph.frames[own].is_leaf else &self.heap
        cdef uint32_t index
        for index in range(gates.count):
            above = self.graph.label_at(frame, slot_of(cell, gates, index))
            if self.graph.labels[above].key != UINT64_MAX and self.graph.labels[above].estimate < FIRST_BLOCKED:
                self.graph.labels[above].estimate = USED
                self.offer(
                    heap, self.own_gate(own, index, self.is_backward), self.graph.labels[above].key, self.times[above],
                    FRESH,
                )
        if self.graph.frames[own].is_leaf:
            self.search_leaf(own)
        else:
            self.run(own)
        return own

    cdef Height height(self) noexcept nogil:
        return Height(self.graph.label_count, self.graph.frame_count, self.graph.children_count)

    cdef void cut_back(self, Height height) noexcept nogil:
        self.graph.label_count, self.graph.frame_count = height.labels, height.frames
        self.graph.children_count = height.children

    cdef double elapsed(self, int32_t label) noexcept nogil:
        if self.graph.labels[label].key == UINT64_MAX:
            return INFINITY
        cdef double margin = self.times[label].clock - self.times[label].duration
        if self.margin_power != 1:
            margin = copysign(pow(fabs(margin), self.margin_power), margin)
        return self.times[label].duration + self.margin_factor * margin

    cdef double time_along(self, const Block *leaf, uint32_t edge, int32_t label) except -1 nogil:
        """Of a whole edge without its turn, at about a label's clock. Searching back, it may prove closed."""
        cdef State gain
        if not self.drive(leaf, Stretch(leaf.ref, NO_EDGE, edge, 0, 1), label, &gain):
            return 1e12 if self.is_backward else max(value(leaf, EDGE_DURATION, edge), 1U)
        return max(gain.clock if self.margin_factor else gain.duration, 1.0)

    cdef double key_along(self, const Block *leaf, uint32_t edge, int32_t label) except -1 nogil:
        """What it adds to a key, likewise."""
        cdef State gain
        if not self.drive(leaf, Stretch(leaf.ref, NO_EDGE, edge, 0, 1), label, &gain):
            return 1
        return max(key_of(self.weights, &gain), <uint64_t>1)

    cdef int32_t add_frame(self, int32_t frame, const Block *cell, uint32_t child) except -1 nogil:
        cdef uint32_t floor = floor_of(cell, child, self.graph.frames[frame].floor)
        cdef int32_t own = self.graph.add_frame(child_of(cell, child), floor, frame, child)
        self.prepare_frame(own)
        return own

    cdef int prepare_frame(self, int32_t frame) except -1 nogil:
        self.store.grow(&self.time_memory, <uint64_t>self.graph.label_count * sizeof(Times))
        self.times = <Times *>self.time_memory.data
        cdef const Block *cell = fetch_cell(self.store, self.graph.frames[frame].ref)
        cdef Label *labels = self.graph.labels
        cdef uint32_t index, slots = self.graph.frames[frame].slots
        cdef int32_t first = self.graph.frames[frame].first_label
        if cell.kind == LEAF:
            self.store.grow(&self.leaf_heap_memory, <uint64_t>slots * sizeof(HeapItem))
            self.leaf_heap.items = <HeapItem *>self.leaf_heap_memory.data
            return 0
        for index in range(slots):
            labels[first + index].estimate, labels[first + index].parent = FRESH, NONE
            if not self.is_backward:
                labels[first + index].parent = index
        if self.is_backward:
            for index in range(cell.columns[<int>EXIT_SLOT].count):
                labels[self.graph.label_at(frame, value(cell, EXIT_SLOT, index))].parent = index
        for index in range(cell.columns[<int>ENTRY_SLOT].count if self.is_backward else slots - child_entries(cell)):
            labels[self.own_gate(frame, index, not self.is_backward)].parent = FIRST_WAY_OUT - <int32_t>index
        return 0

    cdef int32_t own_gate(self, int32_t frame, uint32_t index, bint is_exit) except -1 nogil:
        return self.graph.exit_label(frame, index) if is_exit else self.graph.entry_label(frame, index)

    cdef int open_down_to(self, Ref leaf) except -1 nogil:
        cdef int32_t _, frame = 0
        cdef uint32_t child, at
        cdef const Block *cell
        for _ in range(DEEPEST_TREE):
            cell = fetch_cell(self.store, self.graph.frames[frame].ref)
            child = count_up_to(&cell.columns[<int>CHILD_ADDRESS], leaf.address - 1)
            if cell.kind == LEAF or child >= child_count(cell):
                break
            if child_of(cell, child).address == leaf.address:
                fetch_leaf(self.store, child_of(cell, child), 0)
                return self.pass_through_leaf(frame, child)
            at = self.graph.frames[frame].first_child + child
            if self.graph.children[at] < 0:
                frame = self.add_frame(frame, cell, child)
                self.graph.children[at] = frame
            frame = self.graph.children[at]
        return damaged("a leaf is not in the tree of cells")

    cdef int offer(self, Heap *heap, int32_t label, uint64_t key, Times times, uint32_t note) except -1 nogil:
        if key >= self.graph.labels[label].key:
            return 0
        self.graph.labels[label].key, self.graph.labels[label].estimate, self.times[label] = key, note, times
        if heap == &self.heap and (heap.size + <uint64_t>1) * sizeof(HeapItem) > self.heap_memory.capacity:
            self.store.grow(&self.heap_memory, (heap.size + <uint64_t>1024) * sizeof(HeapItem))
            heap.items = <HeapItem *>self.heap_memory.data
        heap.place = self.graph.places
        # `open_child` may have left it queued under a lower key.
        if heap.place[label] == NOT_QUEUED or key < heap.items[heap.place[label]].key:
            heap_put(heap, label, key)
        return 0

    cdef inline int advance(
        self, Heap *heap, int32_t label, int32_t before, const State *gain, uint32_t note
    ) except -1 nogil:
        """Offer a label what another one has, and a gain."""
        cdef Times times = self.times[before]
        cdef double cost = gain.cost
        if gain.variance and self.weights.beta:
            cost += self.weights.beta * (sqrt(times.variance + gain.variance) - sqrt(times.variance))
        cdef uint64_t key = self.graph.labels[before].key
        if not 0 <= cost < 1e9 or key >> 62:
            return 0
        key += (min(gain.penalty, <uint64_t>1 << 24) << PENALTY_SHIFT) + <uint64_t>(cost * (1 << COST_SHIFT))
        if key >= self.graph.labels[label].key:
            return 0
        times = Times(times.duration + gain.duration, times.clock + gain.clock, times.variance + gain.variance)
        return self.offer(heap, label, key, times, note)

    cdef int run(self, int32_t top) except -1 nogil:
        cdef int32_t label
        while self.heap.size:
            self.heap.place = self.graph.places
            label = heap_take(&self.heap)
            let_go(self.store)
            if self.graph.labels[label].key != UINT64_MAX:
                self.store.tally.evaluated_edges += 1
                self.evaluate(label, top)
        return 0

    cdef int evaluate(self, int32_t label, int32_t top) except -1 nogil:
        cdef Label own = self.graph.labels[label]
        cdef int32_t above = self.graph.frames[own.frame].parent, onward
        cdef const Block *cell = fetch_cell(self.store, self.graph.frames[own.frame].ref)
        cdef bint is_within = self.elapsed(label) <= self.limit
        cdef Gates gates
        if own.parent == NONE or (own.parent <= FIRST_WAY_OUT and own.frame == top):
            if own.estimate >= FIRST_BLOCKED:
                self.graph.labels[label].key = UINT64_MAX
            return 0
        if own.estimate >= FIRST_BLOCKED:
            return self.open_child(own.frame, cell, own.estimate - FIRST_BLOCKED)
        if own.parent <= FIRST_WAY_OUT:
            cell = fetch_cell(self.store, self.graph.frames[above].ref)
            gates = gates_of(cell, self.graph.frames[own.frame].child, not self.is_backward)
            onward = self.graph.label_at(above, slot_of(cell, gates, FIRST_WAY_OUT - own.parent))
            return self.offer(&self.heap, onward, own.key, self.times[label], FRESH)
        cdef int column = FIRST_EXIT if self.is_backward else FIRST_ENTRY
        cdef uint32_t child = count_up_to(&cell.columns[column], own.parent) - 1
        if child >= child_count(cell):
            damaged("a boundary edge leads nowhere")
        cdef uint32_t gate = own.parent - value(cell, column, child)
        cdef uint32_t at = self.graph.frames[own.frame].first_child + child
        if self.graph.children[at] == CROSSED:
            if not is_within or self.trusts(cell, child):
                return self.cross(label, cell, child, gate)
            return self.open_child(own.frame, cell, child)
        if self.graph.children[at] == NONE:
            if fetch_cell(self.store, child_of(cell, child)).kind == LEAF:
                return own.estimate != USED and self.pass_through_leaf(own.frame, child)
            onward = self.add_frame(own.frame, cell, child)
            self.graph.children[at] = onward
        onward = self.own_gate(self.graph.children[at], gate, self.is_backward)
        return self.offer(&self.heap, onward, own.key, self.times[label], FRESH)

    cdef int trusts(self, const Block *cell, uint32_t child) except -1 nogil:
        """Whether a child's matrix holds the times of the ways that a route takes. Profiles are of the fastest."""
        if not self.trusts_matrices or self.weights.metric == FASTEST:
            return self.trusts_matrices
        if is_changed(self.store, cell, child, OPEN_FASTEST):
            return False
        return not (self.weights.is_timed and is_changed(self.store, cell, child, self.weights.metric))

    cdef int open_child(self, int32_t frame, const Block *cell, uint32_t child) except -1 nogil:
        """Forget what was guessed of the ways through it, and queue its gates again."""
        cdef Gates gates = gates_of(cell, child, not self.is_backward)
        cdef uint32_t index
        cdef int32_t label
        cdef Label own
        self.graph.children[self.graph.frames[frame].first_child + child] = NONE
        for index in range(gates.count):
            label = self.graph.label_at(frame, slot_of(cell, gates, index))
            if self.graph.labels[label].estimate >= FIRST_BLOCKED:
                self.graph.labels[label].key, self.graph.labels[label].estimate = UINT64_MAX, FRESH
        gates = gates_of(cell, child, self.is_backward)
        for index in range(gates.count):
            label = self.graph.label_at(frame, slot_of(cell, gates, index))
            own, self.graph.labels[label].key = self.graph.labels[label], UINT64_MAX
            self.offer(&self.heap, label, own.key, self.times[label], own.estimate)
        return 0

    cdef int cross(self, int32_t label, const Block *cell, uint32_t child, uint32_t gate) except -1 nogil:
        cdef int32_t onward, frame = self.graph.labels[label].frame
        cdef Gates outs = gates_of(cell, child, not self.is_backward)
        cdef uint32_t out, cost, index, width = gates_of(cell, child, True).count
        cdef uint64_t here = self.graph.labels[label].key
        cdef bint is_within = self.elapsed(label) <= self.limit, is_timed = self.weights.is_timed and is_within
        cdef double share = self.weights.timetable.least_share if is_timed else 1
        cdef State gain
        cdef Matrix matrix = Matrix(NULL, NULL, 0, 0, False)
        if is_timed and not self.is_backward:
            self.weights.timetable.enter_cell(cell, child, self.times[label].clock)
        for out in range(outs.count):
            index = out * width + gate if self.is_backward else gate * width + out
            load_onward(self.store, cell, child, self.weights.metric, index, &matrix)
            cost = matrix_value(&matrix, index)
            if cost == NO_PATH or (cost == BLOCKED and not is_within):
                continue
            onward = self.graph.label_at(frame, slot_of(cell, outs, out))
            if cost == BLOCKED:
                gain = State(1, 0, 0, 0, 0, 0)
                self.advance(&self.heap, onward, label, &gain, FIRST_BLOCKED + child)
                continue
            cost -= FIRST_COST
            if here + (<uint64_t>(cost * share) << COST_SHIFT) < self.graph.labels[onward].key:
                gain = State(0, cost, 0, cost, cost, 0)
                if is_timed:
                    self.time_crossing(cell, child, index, label, &gain)
                self.advance(&self.heap, onward, label, &gain, FRESH)
        return 0

    cdef int time_crossing(
        self, const Block *cell, uint32_t child, uint32_t index, int32_t label, State *gain
    ) except -1 nogil:
        """Searching back, the clock at the entry depends on the time that is sought, so that is guessed twice."""
        cdef double guess, free_flow = gain.cost, due = self.limit - self.times[label].clock
        cdef Passage passage
        cdef int _
        for _ in range(3 if self.is_backward else 1):
            if self.is_backward:
                self.weights.timetable.enter_cell(cell, child, max(due - gain.clock, 0))
            passage = Passage(free_flow, 0, 0)
            self.weights.timetable.on_route_edge(index, &passage)
            self.weights.timetable.deviate(index, free_flow, &passage)
            gain.cost = gain.duration = passage.mean
            gain.variance, guess = passage.sigma * passage.sigma, gain.clock
            gain.clock = passage.mean + self.weights.gamma * passage.margin
            if fabs(gain.clock - guess) < CLOSE_ENOUGH:
                break
        return 0

    cdef int pass_through_leaf(self, int32_t frame, uint32_t child) except -1 nogil:
        cdef Height height = self.height()
        cdef int32_t inside, onward, own = self.search_child(frame, child)
        cdef const Block *cell = fetch_cell(self.store, self.graph.frames[frame].ref)
        cdef Gates outs = gates_of(cell, child, not self.is_backward)
        cdef uint32_t out
        for out in range(outs.count):
            inside = self.own_gate(own, out, not self.is_backward)
            onward = self.graph.label_at(frame, slot_of(cell, outs, out))
            self.offer(&self.heap, onward, self.graph.labels[inside].key, self.times[inside], FRESH)
        self.cut_back(height)
        return 0

    cdef int search_leaf(self, int32_t frame) except -1 nogil:
        cdef const Block *leaf = fetch_cell(self.store, self.graph.frames[frame].ref)
        cdef int32_t label, first = self.graph.frames[frame].first_label
        cdef uint32_t index
        cdef Source source
        cdef State gain
        for index in range(self.source_count):
            source = self.sources[index]
            if source.leaf.address == leaf.ref.address:
                label = self.graph.label_at(frame, source.edge)
                if self.is_backward:
                    self.turn(leaf, first, source.edge, source.fraction, 0)
                elif self.drive(leaf, Stretch(leaf.ref, NO_EDGE, source.edge, source.fraction, 1), 0, &gain):
                    self.advance(&self.leaf_heap, label, 0, &gain, FRESH)
        while self.leaf_heap.size:
            label = heap_take(&self.leaf_heap)
            self.store.tally.evaluated_edges += 1
            self.turn(leaf, first, label - first, 1, label)
        return 0

    cdef inline int turn(
        self, const Block *leaf, int32_t first, uint32_t edge, double share, int32_t label
    ) except -1 nogil:
        """Go on from an edge along each that follows; or back from a share of it to each that leads onto it."""
        cdef uint32_t other, last = edge if self.is_backward else edge ^ 1, arm = last
        cdef uint64_t here = self.graph.labels[label].key
        cdef Stretch stretch
        cdef State gain
        while starts_inside(leaf, last):
            arm = arms_of(leaf)[arm] >> ARM_SHIFT
            other = arm ^ self.is_backward
            if self.graph.labels[first + other].key > here and value(leaf, EDGE_DURATION, other):
                stretch = Stretch(leaf.ref, edge, other, 0, 1)
                if self.is_backward:
                    stretch = Stretch(leaf.ref, other, edge, 0, share)
                if self.drive(leaf, stretch, label, &gain):
                    self.advance(&self.leaf_heap, first + other, label, &gain, FRESH)
            if arm == last:
                break
        return 0

    cdef inline int drive(self, const Block *leaf, Stretch stretch, int32_t label, State *gain) except -1 nogil:
        """What a stretch adds to a label. Searching back, the clock stands at the limit when the car arrives."""
        cdef Detail detail
        cdef double start = self.times[label].clock, due = self.limit - start
        cdef bint is_guessed = self.is_backward and self.weights.is_timed
        cdef int guesses = 0
        if is_guessed:
            start = max(due - value(leaf, EDGE_DURATION, stretch.edge) * (stretch.end - stretch.start), 0)
        while True:
            gain[0] = State(0, 0, 0, start, 0, 0)
            if not self.weights.drive(leaf, &stretch, gain, &detail):
                if not is_guessed:
                    return 0
                gain.clock = INFINITY
            if not is_guessed or gain.clock <= due + CLOSE_ENOUGH or not start:
                break
            # The car must come earlier: by what it is late, or step by step until the road has not closed yet.
            guesses += 1
            start = max(start - min(gain.clock - due, EARLIER * (1 + guesses // 8)), 0)
        if gain.clock == INFINITY:
            return 0
        gain.clock -= start
        if guesses and start + gain.clock < due - CLOSE_ENOUGH:
            gain.cost += (due - start - gain.clock) * (not self.weights.by_length)
            gain.duration, gain.clock = gain.duration + due - start - gain.clock, due - start
        return 1
