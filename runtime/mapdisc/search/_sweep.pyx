"""Dijkstra's search from one stop, or back from one, through the cells around it: one cell at a time, without a clock.

Climbing from the leaf gives each slot of a cell its least key *within that cell*. Descending from the root then makes
the keys of a forward sweep the least on the whole map. A *mark* is a slot of one of these cells.
"""

cimport cython
from libc.stdint cimport UINT32_MAX, UINT64_MAX
from libc.string cimport memset

from mapdisc.search._hops cimport Hop, ways_of
from mapdisc.search._matrices cimport (
    Matrix, Row, exit_towards, is_banded, key_after, load_matrix, load_onward, matrix_value, row_of, slots_after,
)
from mapdisc.search._searchgraph cimport child_entries
from mapdisc.search._weights cimport NO_EDGE, Detail, State, key_of
from mapdisc.roads._cells cimport (
    ARM_SHIFT, LEAF, arms_of, child_count, child_of, edge_count, fetch_cell, fetch_leaf, starts_inside, value,
)
from mapdisc.storage._store cimport damaged, let_go
from mapdisc_formats.disc._codec cimport Column, count_up_to, get_unchecked
from mapdisc_formats._heap cimport HeapItem, heap_put, heap_take
from mapdisc_formats.disc._layout cimport (
    CHILD_ADDRESS, EDGE_DURATION, ENTRY_EDGE, ENTRY_SLOT, EXIT_EDGE, EXIT_SLOT, FASTEST, FIRST_ENTRY, FIRST_EXIT,
    SLOT_LAT,
)

cdef enum:
    FIRST_PLACE = -1  # a mark's parent counts down from here if it is one of the site's places


cdef inline const Block *renewed(Store store, const Block *cell) except NULL nogil:
    """The same cell, once the bands that were read from it may be evicted."""
    if not is_banded(cell):
        return cell
    let_go(store)
    return fetch_cell(store, cell.ref)


@cython.final
cdef class Sweep:
    def __init__(self, Unpacker unpacker not None, root):
        self.store, self.weights, self.unpacker = unpacker.store, unpacker.weights, unpacker
        self.root = Ref(root[0], root[1])

    cdef int begin(self, Site site, bint is_backward) except -1 nogil:
        """Find the cells around a site, with no mark reached."""
        cdef Layer layer = Layer(self.root, 0, 0, 0, 0, 0, 0)
        cdef const Block *cell
        cdef uint64_t marks = 0, widest = 0
        cdef uint32_t child
        cdef int depth
        self.site, self.is_backward, self.limit = site, is_backward, UINT64_MAX
        for depth in range(DEEPEST_TREE + 1):
            let_go(self.store)
            cell = fetch_cell(self.store, layer.ref)
            layer.first = marks
            layer.slots = edge_count(cell) if cell.kind == LEAF else cell.columns[<int>SLOT_LAT].count
            self.layers[depth], self.leaf_depth = layer, depth
            marks, widest = marks + layer.slots, max(widest, layer.slots)
            if cell.kind == LEAF:
                if layer.ref.address == site.leaf.address:
                    return self.lay_out(marks, widest)
                break
            widest = max(widest, cell.columns[<int>EXIT_SLOT].count)
            child = min(count_up_to(&cell.columns[<int>CHILD_ADDRESS], site.leaf.address - 1), child_count(cell) - 1)
            layer.ref = child_of(cell, child)
            layer.first_entry, layer.first_exit = value(cell, FIRST_ENTRY, child), value(cell, FIRST_EXIT, child)
            layer.entries = value(cell, FIRST_ENTRY, child + 1) - layer.first_entry
            layer.exits = value(cell, FIRST_EXIT, child + 1) - layer.first_exit
        return damaged("a leaf is not in the tree of cells")

    cdef int lay_out(self, uint64_t marks, uint64_t widest) except -1 nogil:
        cdef uint64_t per_mark = sizeof(uint64_t) + sizeof(Totals) + 2 * sizeof(int32_t)
        self.store.grow(&self.memory, marks * per_mark + widest * (sizeof(HeapItem) + sizeof(Feeder) + sizeof(int32_t)))
        self.keys = <uint64_t *>self.memory.data
        self.totals = <Totals *>(self.keys + marks)
        self.heap.items = <HeapItem *>(self.totals + marks)
        self.feeders = <Feeder *>(self.heap.items + widest)
        self.heap.place = <int32_t *>(self.feeders + widest)
        self.parents = self.heap.place + widest
        self.trail = self.parents + marks
        self.mark_count, self.heap.size = marks, 0
        # All ones is the highest key, a length that is not a number, and NOT_QUEUED.
        memset(self.keys, 255, marks * (sizeof(uint64_t) + sizeof(Totals)))
        memset(self.heap.place, 255, widest * sizeof(int32_t))
        return 0

    cdef int climb(self, int depth) except -1 nogil:
        """Search a cell from the site, or from the boundary of the cell below it."""
        cdef const Layer *layer = &self.layers[depth]
        cdef const Layer *below = layer + 1
        cdef const Block *cell
        cdef const Place *place
        cdef uint32_t index, slot
        cdef uint64_t key
        cdef int32_t mark
        let_go(self.store)
        if depth == self.leaf_depth:
            for index in range(self.site.count):
                place, mark = &self.site.places[index], FIRST_PLACE - <int32_t>index
                cell = fetch_leaf(self.store, layer.ref, place.edge)
                if self.is_backward:
                    self.offer_turns_onto(cell, place.edge, place.fraction, 0, mark)
                else:
                    key = self.gain_of(cell, Stretch(layer.ref, NO_EDGE, place.edge, place.fraction, 1))
                    self.offer(layer, place.edge, key, mark)
            return self.search(depth)
        cell = fetch_cell(self.store, layer.ref)
        for index in range(below.entries if self.is_backward else below.exits):
            mark = self.boundary_mark(depth + 1, not self.is_backward, index)
            slot = below.first_entry + index if self.is_backward else value(cell, EXIT_SLOT, below.first_exit + index)
            self.offer(layer, slot, self.keys[mark], mark)
        return self.search(depth)

    cdef int descend(self, int depth) except -1 nogil:
        """Search a cell again from its entries, for ways that leave it and come back."""
        cdef const Layer *layer = &self.layers[depth]
        cdef uint32_t entry
        cdef int32_t above
        let_go(self.store)
        for entry in range(layer.entries):
            above = self.layers[depth - 1].first + layer.first_entry + entry
            self.offer(layer, self.boundary_mark(depth, False, entry) - layer.first, self.keys[above], above)
        return self.search(depth)

    cdef int32_t boundary_mark(self, int depth, bint is_exit, uint32_t index) except -1 nogil:
        cdef const Block *cell = fetch_cell(self.store, self.layers[depth].ref)
        cdef uint32_t slot
        if cell.kind == LEAF:
            slot = value(cell, <int>EXIT_EDGE if is_exit else <int>ENTRY_EDGE, index)
        else:
            slot = child_entries(cell) + index if is_exit else value(cell, ENTRY_SLOT, index)
        if slot >= self.layers[depth].slots:
            damaged("a boundary edge leads nowhere")
        return self.layers[depth].first + slot

    cdef inline int offer(self, const Layer *layer, uint32_t slot, uint64_t key, int32_t parent) except -1 nogil:
        if slot >= layer.slots:
            damaged("a boundary edge leads nowhere")
        if key < self.limit and min(key, HIGHEST_KEY) < self.keys[layer.first + slot]:
            self.keys[layer.first + slot], self.parents[layer.first + slot] = min(key, HIGHEST_KEY), parent
            heap_put(&self.heap, slot, min(key, HIGHEST_KEY))
        return 0

    cdef uint64_t gain_of(self, const Block *leaf, Stretch stretch) except? 0 nogil:
        """What a stretch adds to a key; UINT64_MAX if it cannot be driven."""
        cdef State state = State(0, 0, 0, 0, 0, 0)
        cdef Detail detail
        if not self.weights.drive(leaf, &stretch, &state, &detail):
            return UINT64_MAX
        # An empty stretch loses ties, or the shortest way from a junction might begin with a turn that takes time.
        return key_of(self.weights, &state) + (stretch.start == stretch.end)

    cdef int offer_turns_onto(
        self, const Block *leaf, uint32_t edge, double end, uint64_t key, int32_t parent
    ) except -1 nogil:
        cdef const Layer *layer = &self.layers[self.leaf_depth]
        cdef uint32_t arm = edge
        cdef uint64_t gain
        while starts_inside(leaf, edge):
            arm = arms_of(leaf)[arm] >> ARM_SHIFT
            if value(leaf, EDGE_DURATION, arm ^ 1) and self.keys[layer.first + (arm ^ 1)] > key:
                gain = self.gain_of(leaf, Stretch(layer.ref, arm ^ 1, edge, 0, end))
                if gain != UINT64_MAX:
                    self.offer(layer, arm ^ 1, key + gain, parent)
            if arm == edge:
                break
        return 0

    cdef int search(self, int depth) except -1 nogil:
        cdef const Layer *layer = &self.layers[depth]
        cdef const Block *cell = fetch_cell(self.store, layer.ref)
        if cell.kind == LEAF:
            return self.search_leaf(layer, cell)
        return self.search_backward(layer, cell) if self.is_backward else self.search_onward(layer, cell)

    cdef int search_leaf(self, const Layer *layer, const Block *leaf) except -1 nogil:
        cdef uint32_t slot, edge
        cdef uint64_t key, gain
        while self.heap.size:
            slot = heap_take(&self.heap)
            key, edge = self.keys[layer.first + slot], slot ^ 1
            if self.is_backward:
                self.offer_turns_onto(leaf, slot, 1, key, layer.first + slot)
                continue
            while starts_inside(leaf, edge):
                edge = arms_of(leaf)[edge] >> ARM_SHIFT
                if self.keys[layer.first + edge] > key:
                    gain = self.gain_of(leaf, Stretch(layer.ref, slot, edge, 0, 1))
                    if gain != UINT64_MAX:
                        self.offer(layer, edge, key + gain, layer.first + slot)
                if edge == slot ^ 1:
                    break
        return 0

    cdef int search_onward(self, const Layer *layer, const Block *cell) except -1 nogil:
        cdef const uint64_t *keys = self.keys + layer.first
        cdef const uint32_t *onto
        cdef uint32_t slot, index, at, entries = child_entries(cell)
        cdef uint64_t key, here
        cdef Row row
        cdef Matrix matrix
        cdef Column base
        cdef bint is_changed
        while self.heap.size:
            slot = heap_take(&self.heap)
            if slot >= entries:
                continue
            row, here = row_of(cell, slot), keys[slot]
            cell = renewed(self.store, cell)
            load_matrix(self.store, cell, row.child, self.weights.metric, row.first, &matrix)
            row.first, matrix.first = row.first - matrix.first, 0
            base, is_changed, onto = matrix.base[0], matrix.change.count != 0, slots_after(cell, row)
            for index in range(row.count):
                at = row.first + index
                key = key_after(here, matrix_value(&matrix, at) if is_changed else get_unchecked(&base, at))
                if key < keys[onto[index]]:
                    self.offer(layer, onto[index], key, layer.first + slot)
        return 0

    cdef int search_backward(self, const Layer *layer, const Block *cell) except -1 nogil:
        cdef const uint64_t *keys = self.keys + layer.first
        cdef uint32_t slot, child, index, first, exits
        cdef uint64_t key
        cdef Feeder feeder
        cdef Matrix matrix
        memset(self.feeders, 255, layer.slots * sizeof(Feeder))
        for child in range(child_count(cell)):
            first = value(cell, FIRST_EXIT, child)
            for index in range(value(cell, FIRST_EXIT, child + 1) - first):
                slot = value(cell, EXIT_SLOT, first + index)
                if slot < layer.slots:
                    self.feeders[slot] = Feeder(child, index)
        while self.heap.size:
            slot = heap_take(&self.heap)
            feeder = self.feeders[slot]
            if feeder.child == UINT32_MAX:
                continue
            first = value(cell, FIRST_ENTRY, feeder.child)
            exits = value(cell, FIRST_EXIT, feeder.child + 1) - value(cell, FIRST_EXIT, feeder.child)
            cell, matrix.end = renewed(self.store, cell), 0
            for index in range(value(cell, FIRST_ENTRY, feeder.child + 1) - first):
                load_onward(self.store, cell, feeder.child, self.weights.metric, index * exits, &matrix)
                key = key_after(keys[slot], matrix_value(&matrix, index * exits + feeder.exit))
                if key < keys[first + index]:
                    self.offer(layer, first + index, key, layer.first + slot)
        return 0

    cdef int add_totals(self, int32_t mark, Totals *totals) except -1 nogil:
        """Add the way between the site and a mark that has been reached. No search may follow."""
        cdef int32_t steps = 0, at = mark
        cdef Totals so_far = Totals(0, 0)
        while at >= 0 and self.totals[at].length != self.totals[at].length:
            if steps == self.mark_count:
                damaged("a route runs in a circle")
            self.trail[steps], at = at, self.parents[at]
            steps += 1
        if at >= 0:
            so_far = self.totals[at]
        while steps:
            steps -= 1
            self.add_hop(self.trail[steps], &so_far)
            self.totals[self.trail[steps]] = so_far
        totals.duration += so_far.duration
        totals.length += so_far.length
        return 0

    cdef int add_hop(self, int32_t mark, Totals *totals) except -1 nogil:
        """Add what lies between a mark and its parent."""
        cdef const Layer *layer = &self.layers[self.leaf_depth]
        cdef int32_t parent = self.parents[mark]
        cdef const Place *place
        while mark < layer.first:
            layer -= 1
        cdef uint32_t before = parent - layer.first, after = mark - layer.first
        let_go(self.store)
        if parent <= FIRST_PLACE:
            place = &self.site.places[FIRST_PLACE - parent]
            if self.is_backward:
                return self.unpacker.add_stretch(Stretch(layer.ref, after, place.edge, 0, place.fraction), totals)
            return self.unpacker.add_stretch(Stretch(layer.ref, NO_EDGE, after, place.fraction, 1), totals)
        if before >= layer.slots:
            return 0  # the same edge, in the cell above or below
        if self.is_backward:
            before, after = after, before
        cdef const Block *cell = fetch_cell(self.store, layer.ref)
        if cell.kind == LEAF:
            return self.unpacker.add_stretch(Stretch(layer.ref, before, after, 0, 1), totals)
        cdef Row row = row_of(cell, before)
        cdef uint32_t entry = before - value(cell, FIRST_ENTRY, row.child)
        cdef Stretch crossing = Stretch(child_of(cell, row.child), entry, exit_towards(cell, row, after), 0, 1)
        cdef Ref ways = ways_of(cell, row.child) if self.weights.metric == FASTEST else Ref(0, 0)
        cdef Hop hop = Hop(crossing, True, self.keys[mark] - self.keys[parent], 0, ways)
        return self.unpacker.add_route_edge(hop, totals, 0)
