"""C*, T* and S* (thesis 4.2, 5.3, 6.3): one A* search over edges, whose labels differ only in what they keep.

The same loop plans between two points, and unpacks a route edge by searching its cell. It departs from the thesis in
two ways. The estimate also uses stored costs between top-level cells; it is never too high but may be inconsistent,
so a label can be evaluated again. And a route edge's stored cost may be only a lower bound: see planning/planner.py.
"""

cimport cython
from libc.stdint cimport UINT64_MAX, int64_t, uint8_t

from mapdisc.search._goal cimport COARSE_ERROR, Position, distance_to, estimate, position_of
from mapdisc.search._hops cimport along, push_branch, push_hop, push_way, read_ahead, ways_of
from mapdisc.search._matrices cimport (
    Matrix, exit_towards, is_banded, key_after, listed_at, load_matrix, matrix_value, row_in, slots_after,
)
from mapdisc.search._searchgraph cimport CROSSED, NO_CHILD, NONE, Frame, Label
from mapdisc.search._timetable cimport Passage
from mapdisc.search._weights cimport COST_SHIFT, NO_EDGE, PENALTY_SHIFT, Detail, key_of, state_of, turn_penalty
from mapdisc.roads._cells cimport (
    ARM_HAS_BANS, ARM_JOINT, ARM_SHIFT, LEAF, NO_TURNING, arms_of, bearing_of, child_of, fetch_cell, fetch_leaf,
    link_of, starts_inside, turning_at, value,
)
from mapdisc.storage._store cimport column_of, damaged, fetch, let_go
from mapdisc_formats.disc._band_layout cimport TARGET_ADDRESS, TARGET_UNITS, TREES
from mapdisc_formats.disc._codec cimport Column, get, get_unchecked, load64
from mapdisc_formats._heap cimport HeapItem, heap_put, heap_take
from mapdisc_formats.disc._layout cimport (
    BLOCKED, EDGE_DURATION, ESTIMATE_BITS, FASTEST, FIRST_COST, FIRST_ENTRY, FIRST_MATRIX, HIGHEST_REACH, NO_PATH,
    OPEN_FASTEST, ROAD_LENGTH,
)

cdef enum:
    FIRST_START = -2  # a label's parent counts down from here if it is one of the starts
    BATCH = 64


@cython.final
@cython.no_gc
cdef class Search:
    def __init__(self, Store store not None, root, double squeeze, double time_rate, double length_rate):
        self.store, self.graph, self.root = store, Searchgraph(store), Ref(root[0], root[1])
        self.goal.squeeze, self.time_rate, self.length_rate = squeeze, time_rate, length_rate

    def __dealloc__(self):
        if self.store is not None:
            self.store.release(&self.heap_memory)
            self.store.release(&self.anchor_memory)

    cdef int between(self, starts, ends, opened, State state, uint64_t limit, Hops *hops) except -1:
        """Search the whole map under `self.weights`. If there is a route, stack its hops and return 1."""
        self.prepare(starts, ends, opened, state, limit)
        with nogil:
            return self.run(True) and self.trace_back(hops, 1)

    cdef int prepare(self, starts, ends, opened, State state, uint64_t limit) except -1:
        """Open the cells around the anchors, and queue the starts. Without ends, `run` reaches all that it can."""
        cdef uint32_t index = 0
        self.graph.set_opened(opened)
        self.store.grow(&self.anchor_memory, (len(starts) + len(ends)) * sizeof(Anchor))
        self.starts = <Anchor *>self.anchor_memory.data
        for (address, size, edge), fraction in (*starts, *ends):
            self.starts[index] = Anchor(Ref(address, size), edge, fraction, NONE)
            index += 1
        self.start_count, self.end_count, self.goal_label = len(starts), len(ends), 0
        self.ends = self.starts + self.start_count
        with nogil:
            self.begin(self.root, &state, limit)
            for index in range(self.start_count + self.end_count):
                let_go(self.store)
                self.starts[index].frame = self.graph.frame_of_leaf(self.starts[index].leaf, self.starts[index].edge)
            self.aim_at_ends()
            return self.set_out(state)

    cdef int through(self, const Hop *hop, State state, bint is_exact, Hops *hops) except -1 nogil:
        """Search a route edge's cell from its entry to its exit. If there is a way, stack its hops and return 1.

        A way among the slots of high reach that costs no more than the free-flow optimum is as good as any.
        """
        if hop.ways.size and self.try_way(hop, state, is_exact, hops):
            return 1
        let_go(self.store)
        cdef const Block *cell = fetch_cell(self.store, hop.stretch.leaf)
        if is_banded(cell):
            if hop.reach and link_of(cell, TREES).size:
                self.gain = hop.gain
                return push_branch(self.store, hops, cell, hop.stretch.previous, hop.stretch.edge)
        elif hop.reach and self.search_cell(&hop.stretch, state, hop.gain, hop.reach):
            return self.trace_back(hops, hop.reach + 1)
        cdef uint64_t limit = hop.gain if is_exact else UINT64_MAX
        return self.search_cell(&hop.stretch, state, limit, 0) and self.trace_back(hops, 1)

    cdef int try_way(self, const Hop *hop, State state, bint is_exact, Hops *hops) except -1 nogil:
        """Stack the stored way, if it costs no more than in free flow."""
        cdef size_t index, below = hops.count
        cdef const Stretch *stretch
        cdef Detail detail
        cdef uint64_t most = key_of(self.weights, &state) + hop.gain
        let_go(self.store)
        push_way(self.store, hops, hop.ways, hop.stretch.previous, hop.stretch.edge)
        self.gain = hop.gain
        if is_exact and not (self.weights.effect_count or self.weights.avoided) and self.weights.metric == FASTEST:
            return 1
        for index in range(hops.count, below, -1):
            let_go(self.store)
            read_ahead(self.store, hops, index - 1)
            stretch = &hops.items[index - 1].stretch
            leaf = fetch_leaf(self.store, stretch.leaf, max(stretch.edge, stretch.previous))
            if not self.weights.drive(leaf, stretch, &state, &detail) or key_of(self.weights, &state) > most:
                hops.count = below
                return 0
        return 1

    cdef int search_cell(self, const Stretch *crossing, State state, uint64_t limit, uint32_t reach) except -1 nogil:
        self.start_count = self.end_count = 0
        self.begin(crossing.leaf, &state, limit)
        cdef const Block *cell = fetch_cell(self.store, crossing.leaf)
        cdef int32_t first = self.graph.entry_label(0, crossing.previous)
        self.goal_label = self.graph.exit_label(0, crossing.edge)
        self.graph.rule_out(cell, reach)
        self.graph.labels[first].key = self.graph.labels[self.goal_label].key = UINT64_MAX
        self.goal.centre = position_of(cell, self.goal_label - self.graph.frames[0].first_label)
        self.goal.radius = 0 if cell.kind == LEAF else COARSE_ERROR
        if reach > 1:
            self.goal.rate = 0  # too few slots are left for an estimate to pay
        self.make_room(1)
        self.reach(first, self.start_key, NONE, cell)
        if self.weights.is_timed:
            self.graph.states[first] = state
        return self.run(False)

    cdef void tidy(self) noexcept nogil:
        """End a search, whether it succeeded or not."""
        self.graph.shrink(self.store.budget // 16)
        if self.heap_memory.capacity > self.store.budget // 64:
            self.store.release(&self.heap_memory)

    cdef int begin(self, Ref top, const State *state, uint64_t limit) except -1 nogil:
        """`limit` is the greatest gain of the key that is of interest."""
        let_go(self.store)
        self.graph.reset(top, self.weights.is_timed)
        self.heap.size, self.bound_count, self.start_key = 0, 0, key_of(self.weights, state)
        self.limit = self.start_key + min(limit, UINT64_MAX - self.start_key)
        cdef double share = min(self.weights.motorway_tenths, 10) / 10.0 * self.weights.timetable.least_share
        self.goal.table_rate = 1 if self.weights.by_length else share
        self.goal.rate = self.length_rate if self.weights.by_length else self.time_rate * share
        return 0

    cdef int aim_at_ends(self) except -1 nogil:
        """Every route passes the start of one of the last edges."""
        cdef uint32_t index
        cdef Position tail
        if not self.end_count:
            self.goal.rate = 0
            return 0
        for index in range(self.end_count):
            tail = position_of(fetch_cell(self.store, self.ends[index].leaf), self.ends[index].edge ^ 1)
            if index == 0:
                self.goal.centre, self.goal.radius = tail, 0
            self.goal.radius = max(self.goal.radius, distance_to(&self.goal, tail) + COARSE_ERROR)
        return 0 if self.graph.is_flat else self.use_estimates()

    cdef int use_estimates(self) except -1 nogil:
        """Stored estimates lead to a *target* cell, and serve if all ends are in the same one."""
        cdef const Block *root = fetch_cell(self.store, self.root)
        if not link_of(root, FASTEST).size:
            return 0
        cdef const Block *listed = fetch(self.store, link_of(root, FASTEST))
        cdef uint32_t index, target = target_of(self.graph, self.ends[0].frame)
        for index in range(1, self.end_count):
            if target_of(self.graph, self.ends[index].frame) != target:
                return 0
        cdef Ref found = listed_at(listed, TARGET_ADDRESS, target)
        if is_banded(root):
            self.goal.table_column = 0
            self.goal.table_rate *= get(column_of(listed, TARGET_UNITS), self.weights.by_length)
            return self.graph.use_tables(found, self.weights.by_length)
        self.goal.table_column, self.graph.frames[0].table = self.weights.by_length, found
        self.goal.table_rate *= 1 << ESTIMATE_BITS
        return 0

    cdef int set_out(self, State state) except -1 nogil:
        """Drive from each start to the end of its edge, and to any end that lies ahead on it."""
        cdef int32_t index
        cdef uint32_t other
        cdef Anchor start
        cdef Stretch stretch
        cdef const Block *leaf
        self.make_room(self.start_count + 1)
        for index in range(<int32_t>self.start_count):
            start = self.starts[index]
            leaf = fetch_cell(self.store, start.leaf)
            stretch = Stretch(start.leaf, NO_EDGE, start.edge, start.fraction, 1)
            self.try_stretch(self.graph.label_at(start.frame, start.edge), FIRST_START - index, leaf, stretch, state)
            for other in range(self.end_count):
                stretch.end = self.ends[other].fraction
                if self.ends[other].frame == start.frame and self.ends[other].edge == start.edge:
                    if stretch.end >= start.fraction and self.try_stretch(0, FIRST_START - index, leaf, stretch, state):
                        self.end_reached = other
        return 0

    cdef int run(self, bint is_counted) except -1 nogil:
        cdef int32_t label
        while self.heap.size:
            self.heap.place = self.graph.places
            label = heap_take(&self.heap)
            if label == self.goal_label:
                return 1
            self.store.tally.evaluated_edges += is_counted
            let_go(self.store)
            self.evaluate(label)
        return 0

    cdef inline int make_room(self, uint32_t more) except -1 nogil:
        cdef uint64_t size = (<uint64_t>self.heap.size + more) * sizeof(HeapItem)
        if size > self.heap_memory.capacity:
            self.store.grow(&self.heap_memory, size)
        self.heap.items, self.heap.place = <HeapItem *>self.heap_memory.data, self.graph.places
        return 0

    cdef inline int evaluate(self, int32_t label) except -1 nogil:
        """Hand a boundary edge on to the frame in which it leads somewhere, and go on from there."""
        cdef int32_t frame, onward
        cdef uint32_t slot
        cdef const Block *cell
        cdef Row row
        while True:
            frame = self.graph.labels[label].frame
            slot = label - self.graph.frames[frame].first_label
            cell = fetch_cell(self.store, self.graph.frames[frame].ref)
            self.make_room(self.graph.frames[frame].slots + 1)
            if cell.kind == LEAF and starts_inside(cell, slot ^ 1):
                return self.turn(label, cell)
            if self.graph.labels[label].child != NO_CHILD:
                row = row_in(cell, self.graph.labels[label].child, slot)
                if self.graph.children[self.graph.frames[frame].first_child + row.child] == CROSSED:
                    if self.weights.is_timed:
                        return self.cross_in_time(label, cell, row)
                    return self.cross(label, cell, row)
                onward = self.graph.frame_of_child(frame, cell, row.child)
                onward = self.graph.entry_label(onward, slot - value(cell, FIRST_ENTRY, row.child))
            elif frame:
                onward = self.graph.label_above(frame, cell, slot)
            else:
                return 0
            if self.graph.labels[label].key >= self.graph.labels[onward].key:
                return 0
            if self.weights.is_timed:
                self.graph.states[onward] = self.graph.states[label]
            frame = self.graph.frames[frame].parent
            if self.graph.labels[onward].frame == frame and self.graph.frames[frame].table.size:
                # The cell above knows better how far it is to go.
                self.make_room(1)
                cell = fetch_cell(self.store, self.graph.frames[frame].ref)
                return self.reach(onward, self.graph.labels[label].key, label, cell)
            self.graph.labels[onward].key, self.graph.labels[onward].parent = self.graph.labels[label].key, label
            self.graph.labels[onward].estimate = self.graph.labels[label].estimate
            label = onward

    cdef inline int turn(self, int32_t label, const Block *leaf) except -1 nogil:
        """Go on along each edge that leaves the junction."""
        cdef Label *labels = self.graph.labels
        cdef int32_t frame = labels[label].frame, first = self.graph.frames[frame].first_label
        cdef uint32_t index, cost, kind, previous = label - first, back = previous ^ 1, edge = back
        cdef const uint32_t *arms = arms_of(leaf)
        cdef uint64_t key, here = labels[label].key
        cdef Stretch stretch
        cdef State state = self.graph.states[label] if self.weights.is_timed else state_of(here)
        cdef bint is_plain = not (
            self.weights.is_timed
            or arms[back] & ARM_HAS_BANS
            or (self.weights.effect_count and self.weights.affects(leaf.ref.address))
        )
        while True:
            edge = arms[edge] >> ARM_SHIFT
            cost = get_unchecked(&leaf.columns[<int>EDGE_DURATION], edge)
            if cost and labels[first + edge].key > here:
                if is_plain and not arms[edge] & (self.weights.notable_arms | (ARM_JOINT if edge == back else 0)):
                    # The common case of Weights.drive.
                    if self.weights.by_length:
                        cost = value(leaf, ROAD_LENGTH, edge >> 1)
                    elif not arms[edge] & ARM_JOINT:
                        cost += self.weights.turn_costs[(bearing_of(leaf, edge) - bearing_of(leaf, back)) & 255]
                    key = here + (<uint64_t>cost << COST_SHIFT)
                    if edge == back:
                        kind = turning_at(leaf, edge)
                        key = UINT64_MAX if kind == NO_TURNING else key + (turn_penalty(kind) << PENALTY_SHIFT)
                    if key < labels[first + edge].key and key <= self.limit:
                        self.reach(first + edge, key, label, leaf)
                else:
                    self.try_stretch(first + edge, label, leaf, Stretch(leaf.ref, previous, edge, 0, 1), state)
            for index in range(self.end_count):
                if self.ends[index].edge == edge and self.ends[index].frame == frame:
                    stretch = Stretch(leaf.ref, previous, edge, 0, self.ends[index].fraction)
                    if self.try_stretch(0, label, leaf, stretch, state):
                        self.end_reached = index
            if edge == back:
                return 0

    cdef int try_stretch(
        self, int32_t label, int32_t parent, const Block *leaf, Stretch stretch, State state
    ) except -1 nogil:
        """Drive a stretch, and tell whether that improved the label."""
        cdef Detail detail
        if not self.weights.drive(leaf, &stretch, &state, &detail):
            return 0
        cdef uint64_t key = key_of(self.weights, &state)
        if parent >= 0:
            key = max(key, self.graph.labels[parent].key)
        if key >= self.graph.labels[label].key:
            return 0
        if self.weights.is_timed:
            self.graph.states[label] = state
        self.reach(label, key, parent, leaf)
        return 1

    cdef inline int cross(self, int32_t label, const Block *cell, Row row) except -1 nogil:
        """Go on along each route edge of a row."""
        cdef Frame *frame = &self.graph.frames[self.graph.labels[label].frame]
        cdef Label *labels = self.graph.labels + frame.first_label
        cdef const uint32_t *slots = slots_after(cell, row)
        cdef uint32_t index, cost, count, end, first = 0
        cdef uint64_t key, here = self.graph.labels[label].key
        cdef uint32_t exits[BATCH]
        cdef Matrix matrix = Matrix(&cell.columns[FIRST_MATRIX + row.child], NULL, 0, 0, False)
        cdef bint is_plain = here >= FIRST_COST << COST_SHIFT  # and so fit for `gather`
        if self.weights.metric != FASTEST or is_banded(cell) or not is_plain:
            load_matrix(self.store, cell, row.child, self.weights.metric, row.first, &matrix)
            is_plain &= not matrix.change.count
        cdef Column base = matrix.base[0]
        cdef uint32_t slot, start = row.first - matrix.first
        # In a banded cell the straight line adds nothing to the table.
        cdef const Column *table = NULL
        if frame.table.size and is_banded(cell) and self.goal.rate and not self.bound_count:
            table = column_of(fetch(self.store, frame.table), 0)
        while first < row.count:
            count, end = 0, min(first + BATCH, row.count)
            if is_plain:
                count = gather(&base, start, first, end, here, slots, labels, exits)
            else:
                for index in range(first, end):
                    exits[count] = index
                    count += key_after(here, matrix_value(&matrix, row.first + index)) < labels[slots[index]].key
            for index in exits[:count]:
                cost = get_unchecked(&base, start + index) if is_plain else matrix_value(&matrix, row.first + index)
                key, slot = key_after(here, cost), slots[index]
                if key >= labels[slot].key:
                    continue
                if table and labels[slot].key == UINT64_MAX:
                    labels[slot].key = key
                    labels[slot].estimate = <uint32_t>min(self.goal.table_rate * get(table, slot), 1e9)
                self.reach(frame.first_label + slot, key, label, cell)
            first = end
        return 0

    cdef int cross_in_time(self, int32_t label, const Block *cell, Row row) except -1 nogil:
        """The same with a clock. Profiles are of the fastest way; under another metric they give a lower bound."""
        cdef Frame *frame = &self.graph.frames[self.graph.labels[label].frame]
        cdef Label *labels = self.graph.labels + frame.first_label
        cdef uint32_t index, own, quickest, slot
        cdef uint64_t key, here = self.graph.labels[label].key
        cdef State state, start = self.graph.states[label]
        cdef double least, share = 1 if self.weights.by_length else self.weights.timetable.least_share
        cdef bint costs_its_time = not self.weights.by_length and self.weights.motorway_tenths >= 10
        cdef Passage passage
        cdef Matrix matrix, times
        load_matrix(self.store, cell, row.child, self.weights.metric, row.first, &matrix)
        load_matrix(self.store, cell, row.child, OPEN_FASTEST, row.first, &times)
        self.weights.timetable.enter_cell(cell, row.child, start.clock)
        for index in range(row.first, row.first + row.count):
            own, slot = matrix_value(&matrix, index), slots_after(cell, row)[index - row.first]
            if own == NO_PATH:
                continue
            least = (own - FIRST_COST) * share if own != BLOCKED else 0
            if here + <uint64_t>(least * (1 << COST_SHIFT)) >= labels[slot].key:
                continue
            quickest = own if self.weights.metric == OPEN_FASTEST else matrix_value(&times, index)
            passage, state = Passage(0, 0, 0), start
            if quickest >= FIRST_COST:
                passage.mean = quickest - FIRST_COST
                self.weights.timetable.on_route_edge(index, &passage)
                if costs_its_time and here + <uint64_t>(passage.mean * (1 << COST_SHIFT)) >= labels[slot].key:
                    continue
                self.weights.timetable.deviate(index, quickest - FIRST_COST, &passage)
            if own == BLOCKED:
                state.penalty += 1
            elif self.weights.by_length:
                state.cost += least
            elif own == quickest and self.weights.motorway_tenths == 10:
                state.cost += passage.mean
                state.variance += passage.sigma * passage.sigma
            else:
                least = max(least, passage.mean * min(self.weights.motorway_tenths, 10) / 10)
                state.cost += least
                passage.mean = least if self.weights.motorway_tenths == 10 else passage.mean
            state.clock += passage.mean + self.weights.gamma * passage.margin
            key = max(key_of(self.weights, &state), here)
            if key < labels[slot].key:
                self.graph.states[frame.first_label + slot] = state
                self.reach(frame.first_label + slot, key, label, cell)
        return 0

    cdef inline int reach(self, int32_t label, uint64_t key, int32_t parent, const Block *cell) except -1 nogil:
        """Give a label a lower key, and queue it unless that cannot lead to a route within the limit."""
        cdef Label *reached = &self.graph.labels[label]
        cdef const Frame *frame
        if reached.key == UINT64_MAX:
            reached.estimate = 0
            if 0 < label < self.bound_count:
                reached.estimate = self.bounds[label]
            elif self.goal.rate and label != self.goal_label:
                frame = &self.graph.frames[reached.frame]
                reached.estimate = estimate(self.store, &self.goal, cell, label - frame.first_label, frame.table)
        reached.key, reached.parent = key, parent
        key += <uint64_t>reached.estimate << COST_SHIFT
        if key <= self.limit:
            heap_put(&self.heap, label, key)
        return 0

    cdef int trace_back(self, Hops *hops, uint32_t reach) except -1 nogil:
        """Stack the hops of the way to `goal_label`."""
        cdef Label *labels = self.graph.labels
        cdef int32_t parent, _, label = self.goal_label
        cdef uint64_t gain
        self.gain = labels[label].key - self.start_key
        for _ in range(self.graph.label_count):
            parent, self.source_label = labels[label].parent, label
            if parent == NONE:
                return 1
            gain = labels[label].key - labels[parent].key if parent >= 0 else 0
            self.push_step(hops, parent, label, gain, reach)
            if parent <= FIRST_START:
                return 1
            label = parent
        return damaged("a route runs in a circle")

    cdef int push_step(self, Hops *hops, int32_t before, int32_t after, uint64_t gain, uint32_t reach) except -1 nogil:
        """Stack the hop from a label or a start to the next label, if they differ. Label 0 is at `end_reached`."""
        cdef const Anchor *end = &self.ends[self.end_reached] if after == 0 else NULL
        cdef const Frame *frame = &self.graph.frames[self.graph.labels[after].frame if after else end.frame]
        cdef Hop hop = along(Stretch(frame.ref, NO_EDGE, after - frame.first_label, 0, 1))
        hop.is_route_edge, hop.gain = not frame.is_leaf, gain
        if end:
            hop.stretch.edge, hop.stretch.end = end.edge, end.fraction
        if before <= FIRST_START:
            hop.stretch.start = self.starts[FIRST_START - before].fraction
            return push_hop(hops, hop)
        if after and self.graph.labels[before].frame != self.graph.labels[after].frame:
            return 0
        hop.stretch.previous = before - frame.first_label
        if frame.is_leaf:
            return push_hop(hops, hop)
        let_go(self.store)
        cdef const Block *cell = fetch_cell(self.store, frame.ref)
        cdef Row row = row_in(cell, self.graph.labels[before].child, hop.stretch.previous)
        hop.stretch.leaf = child_of(cell, row.child)
        hop.stretch.previous -= value(cell, FIRST_ENTRY, row.child)
        hop.stretch.edge = exit_towards(cell, row, hop.stretch.edge)
        cdef Matrix fastest
        if row.count and not self.weights.by_length:
            load_matrix(self.store, cell, row.child, FASTEST, row.first, &fastest)
            if gain == <uint64_t>(matrix_value(&fastest, row.first + hop.stretch.edge) - FIRST_COST) << COST_SHIFT:
                hop.reach, hop.ways = min(reach, <uint32_t>HIGHEST_REACH), ways_of(cell, row.child)
        return push_hop(hops, hop)


cdef int64_t target_of(Searchgraph graph, int32_t frame) except -1 nogil:
    """The target of a frame's cell: a child of the root, or what a banded cell names for the child that holds it."""
    cdef const Frame *own = &graph.frames[frame]
    cdef const Block *parent
    while own.parent != NONE:
        parent = fetch_cell(graph.store, graph.frames[own.parent].ref)
        if is_banded(parent):
            return value(parent, FIRST_MATRIX + own.child, 0)
        if own.parent == 0:
            break
        own = &graph.frames[own.parent]
    return own.child


cdef uint32_t gather(
    const Column *matrix, uint32_t row, uint32_t first, uint32_t end, uint64_t here, const uint32_t *slots,
    const Label *labels, uint32_t *exits,
) noexcept nogil:
    """List a row's exits whose labels may improve. That cannot be predicted, so it is done without a branch."""
    cdef const uint8_t *data = matrix.data
    cdef uint64_t key, width = matrix.width, mask = matrix.mask, bit = (<uint64_t>row + first) * width
    cdef uint32_t index, count = 0
    # This takes NO_PATH and BLOCKED for costs below 0, which only lists more.
    here = here + (<uint64_t>matrix.base << COST_SHIFT) - (FIRST_COST << COST_SHIFT)
    for index in range(first, end):
        key = here + ((load64(data + (bit >> 3)) >> (bit & 7) & mask) << COST_SHIFT)
        exits[count] = index
        count += key < labels[slots[index]].key
        bit += width
    return count
