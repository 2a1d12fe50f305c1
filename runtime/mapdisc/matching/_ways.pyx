"""The ways from where a car may have been to where it may be now.

One A* search serves all pairs: each source starts with the cost of its history, and each target keeps its best drive.
It labels only the edges that it meets, so its work does not depend on the size of a cell.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memset

from mapdisc.matching._candidates cimport metres_to
from mapdisc.roads._cells cimport (
    ARM_SHIFT, DEEPEST_TREE, LEAF, arms_of, child_count, child_of, class_in, fetch_cell, fetch_leaf, flags_of,
    starts_inside, value,
)
from mapdisc.roads._lines cimport squeeze_at, tail_of
from mapdisc.search._weights cimport NO_EDGE, Detail, State, Stretch
from mapdisc.storage._store cimport damaged, let_go
from mapdisc_formats._heap cimport NOT_QUEUED, HeapItem, heap_put, heap_take
from mapdisc_formats.disc._codec cimport count_up_to
from mapdisc_formats.disc._layout cimport (
    CHILD_ADDRESS, EDGE_DURATION, ENTRY_EDGE, ENTRY_SLOT, EXIT_EDGE, EXIT_SLOT, FIRST_ENTRY, FIRST_EXIT,
)

cdef enum:
    FIRST_SLOTS = 256
    MOST_LABELS = 40_000
    BUDGET_PER_LABEL = 512  # bytes; a label takes about a sixth of that
    KEYS_PER_METRE = 64


cdef int cross(Store store, Ref root, Link *link) except -1 nogil:
    """Turn a boundary edge as the leaf that it leaves knows it into the same as the next leaf knows it."""
    cdef const Block *above[DEEPEST_TREE]
    cdef uint32_t children[DEEPEST_TREE]
    cdef const Block *cell = fetch_cell(store, root)
    cdef int depth = 0
    while cell.kind != LEAF and depth < DEEPEST_TREE:
        above[depth], children[depth] = cell, count_up_to(&cell.columns[<int>CHILD_ADDRESS], link.leaf.address - 1)
        cell = fetch_cell(store, child_of(cell, children[depth]))
        depth += 1
    if cell.kind != LEAF or cell.ref.address != link.leaf.address:
        damaged("a leaf is not in the tree of cells")
    cdef uint32_t child, slot, number = 0
    while number < cell.columns[<int>EXIT_EDGE].count and value(cell, EXIT_EDGE, number) != link.edge:
        number += 1
    while True:
        if not depth:
            damaged("a boundary edge leads nowhere")
        depth -= 1
        cell = above[depth]
        slot = value(cell, EXIT_SLOT, value(cell, FIRST_EXIT, children[depth]) + number)
        if slot < value(cell, FIRST_ENTRY, child_count(cell)):
            break
        number = slot - value(cell, FIRST_ENTRY, child_count(cell))
    while cell.kind != LEAF:  # it ends, since a child lies below its parent
        child = count_up_to(&cell.columns[<int>FIRST_ENTRY], slot) - 1
        number = slot - value(cell, FIRST_ENTRY, child)
        cell = fetch_cell(store, child_of(cell, child))
        slot = value(cell, <int>ENTRY_EDGE if cell.kind == LEAF else <int>ENTRY_SLOT, number)
    link.leaf, link.edge = cell.ref, slot
    return 0


cdef inline uint32_t slot_of(uint32_t address, uint32_t edge) noexcept nogil:
    return ((address * <uint32_t>40503U + edge) * <uint32_t>2654435761U) >> 12


@cython.final
@cython.no_gc
cdef class Ways:
    def __init__(self, Store store not None, root, Weights weights not None, model):
        self.store, self.root, self.weights = store, Ref(root[0], root[1]), weights
        self.class_costs = [*model.class_costs, *[1] * 16][:16]
        self.turn_cost, self.resort_cost = model.turn_metres_a_second / 10, model.resort_metres
        self.most_labels = min(store.budget // BUDGET_PER_LABEL, <size_t>MOST_LABELS)

    def __dealloc__(self):
        if self.store is not None:
            self.release()

    cdef void release(self) noexcept nogil:
        self.store.release(&self.label_memory)
        self.store.release(&self.item_memory)
        self.store.release(&self.place_memory)
        self.store.release(&self.slot_memory)

    cdef int begin(self, const Fix *goal, double beam, double ceiling) except -1 nogil:
        """With the sources and targets set. No drive is wanted that costs over `ceiling`, or `beam` over the best."""
        self.goal, self.squeeze, self.beam, self.ceiling = goal[0], squeeze_at(goal.lat), beam, ceiling
        self.label_count = self.heap.size = 0
        self.radius = 0
        self.spread_slots(FIRST_SLOTS)
        cdef int index
        cdef int32_t label
        cdef Target *target
        for index in range(self.target_count):
            target = &self.targets[index]
            label = self.label_of(target.place.leaf, target.place.edge)
            target.drive, target.same_edge = Drive(INFINITY, 0, NONE, NONE, NO_EDGE), self.labels[label].first_target
            self.labels[label].first_target = index
            self.radius = max(self.radius, <double>target.place.distance)
        self.narrow()
        return 0

    cdef int search(self) except -1 nogil:
        cdef int source
        for source in range(self.source_count):
            self.leave(source)
        while self.heap.size and self.heap.items[0].key <= self.limit * KEYS_PER_METRE:
            if self.label_count > self.most_labels:
                return 0
            self.expand(heap_take(&self.heap))
        return 1

    cdef int leave(self, int source) except -1 nogil:
        cdef const Place *place = &self.sources[source].place
        cdef Drive drive = Drive(self.sources[source].cost, 0, source, NONE, NO_EDGE)
        cdef Toll toll
        let_go(self.store)
        cdef const Block *leaf = fetch_leaf(self.store, place.leaf, place.edge)
        if self.toll(leaf, NO_EDGE, place.edge, &toll):
            self.reach(leaf, place.edge, drive, toll, place.fraction)
        return 0

    cdef int expand(self, int32_t label) except -1 nogil:
        cdef Link link = Link(self.labels[label].leaf, NO_EDGE, self.labels[label].edge)
        let_go(self.store)
        cdef const Block *leaf = fetch_leaf(self.store, link.leaf, link.edge)
        if not starts_inside(leaf, link.edge ^ 1):
            cross(self.store, self.root, &link)
            leaf = fetch_leaf(self.store, link.leaf, link.edge)
        cdef Drive drive = self.labels[label].drive
        drive.parent, drive.previous = label, link.edge
        cdef uint32_t edge = link.edge ^ 1
        cdef Toll toll
        while True:
            if self.toll(leaf, link.edge, edge, &toll):
                self.reach(leaf, edge, drive, toll, 0)
            edge = arms_of(leaf)[edge] >> ARM_SHIFT
            if edge == link.edge ^ 1:
                return 0

    cdef int toll(self, const Block *leaf, uint32_t previous, uint32_t edge, Toll *toll) except -1 nogil:
        """Return 0 if the turn or the edge cannot be driven."""
        cdef Stretch stretch = Stretch(leaf.ref, previous, edge, 0, 1)
        cdef State state
        cdef Detail detail
        memset(&state, 0, sizeof(State))
        if not self.weights.drive(leaf, &stretch, &state, &detail) or detail.resorts & self.weights.avoided:
            return 0
        toll.turn = max(state.duration - value(leaf, EDGE_DURATION, edge), 0.0) * self.turn_cost
        toll.turn += self.resort_cost if state.penalty else 0
        toll.metres = detail.length / 10
        toll.edge = toll.metres * self.class_costs[class_in(flags_of(leaf, edge))]
        return 1

    cdef int reach(self, const Block *leaf, uint32_t edge, Drive drive, Toll toll, double start) except -1 nogil:
        """Drive along an edge from a fraction of it: past its targets, and to its end."""
        cdef int32_t label = self.label_of(leaf.ref, edge), index = self.labels[label].first_target
        cdef double share, cost, farthest = self.sources[drive.source].farthest
        cdef Target *target
        while index != NONE:
            target = &self.targets[index]
            share, index = target.place.fraction - start, target.same_edge
            cost = drive.cost + toll.turn + share * toll.edge
            if share >= 0 and cost < target.drive.cost and drive.metres + share * toll.metres <= farthest:
                target.drive = drive
                target.drive.cost, target.drive.metres = cost, drive.metres + share * toll.metres
                self.narrow()
        drive.cost += toll.turn + (1 - start) * toll.edge
        drive.metres += (1 - start) * toll.metres
        # A label that has left the queue is the parent of others, and stays as it is.
        cost = self.labels[label].drive.cost
        if drive.cost < cost and (cost == INFINITY or self.heap.place[label] != NOT_QUEUED):
            share = max(metres_to(&self.goal, tail_of(leaf, edge ^ 1), self.squeeze) - self.radius, 0.0)
            if drive.cost + share <= self.limit and drive.metres + share <= farthest:
                self.labels[label].drive = drive
                heap_put(&self.heap, label, <uint64_t>(min(max(drive.cost + share, 0.0), 1e15) * KEYS_PER_METRE))
        return 0

    cdef void narrow(self) noexcept nogil:
        """Find the cost beyond which no drive can do a target any good."""
        cdef int index
        for index in range(self.target_count):
            self.ceiling = min(self.ceiling, self.targets[index].drive.cost + self.targets[index].misfit + self.beam)
        self.limit = 0
        for index in range(self.target_count):
            self.limit = max(self.limit, min(self.targets[index].drive.cost, self.ceiling - self.targets[index].misfit))

    cdef int follow(self, pieces) except -1:
        """Offer a way that was found by other means, from some source to some target."""
        (address, _, first), _, start, *_ = pieces[0]
        cdef Drive drive = Drive(INFINITY, 0, NONE, NONE, NO_EDGE)
        cdef const Block *leaf
        cdef const Place *place
        cdef Toll toll
        cdef int source
        cdef int32_t label
        for source in range(self.source_count):
            place = &self.sources[source].place
            if (place.leaf.address, place.edge, place.fraction) == (address, first, start):
                if self.sources[source].cost < drive.cost:
                    drive.cost, drive.source = self.sources[source].cost, source
        for number, ((address, size, edge), previous, start, *_) in enumerate(pieces if drive.source != NONE else ()):
            let_go(self.store)
            leaf = fetch_leaf(self.store, Ref(address, size), edge)
            drive.previous = NO_EDGE if previous is None else previous
            if not self.toll(leaf, drive.previous, edge, &toll):
                break
            if number == len(pieces) - 1:
                return self.reach(leaf, edge, drive, toll, start)
            drive.cost += toll.turn + (1 - start) * toll.edge
            drive.metres += (1 - start) * toll.metres
            label = self.add_label(leaf.ref, edge)
            self.labels[label].drive, drive.parent = drive, label
        return 0

    cdef int32_t label_of(self, Ref leaf, uint32_t edge) except -1 nogil:
        if 2 * <uint32_t>self.label_count > self.slot_mask:
            self.spread_slots(4 * (self.slot_mask + 1))
        cdef int32_t *slots = <int32_t *>self.slot_memory.data
        cdef uint32_t slot = slot_of(leaf.address, edge) & self.slot_mask
        while slots[slot] != NONE:
            if self.labels[slots[slot]].edge == edge and self.labels[slots[slot]].leaf.address == leaf.address:
                return slots[slot]
            slot = (slot + 1) & self.slot_mask
        slots[slot] = self.add_label(leaf, edge)
        return slots[slot]

    cdef int32_t add_label(self, Ref leaf, uint32_t edge) except -1 nogil:
        cdef int32_t label = self.label_count
        cdef uint64_t count = (label | 255) + 1
        if not label & 255:
            self.store.grow(&self.label_memory, count * sizeof(Label))
            self.store.grow(&self.item_memory, count * sizeof(HeapItem))
            self.store.grow(&self.place_memory, count * sizeof(int32_t))
            self.labels = <Label *>self.label_memory.data
            self.heap.items, self.heap.place = <HeapItem *>self.item_memory.data, <int32_t *>self.place_memory.data
        self.labels[label] = Label(Drive(INFINITY, 0, NONE, NONE, NO_EDGE), leaf, edge, NONE)
        self.heap.place[label] = NOT_QUEUED
        self.label_count += 1
        return label

    cdef int spread_slots(self, uint32_t count) except -1 nogil:
        """Make the hash table of the labels anew, with at least so many slots."""
        while count <= 2 * <uint32_t>self.label_count:
            count *= 2
        self.store.grow(&self.slot_memory, count * sizeof(int32_t))
        cdef int32_t *slots = <int32_t *>self.slot_memory.data
        memset(slots, 0xFF, count * sizeof(int32_t))
        self.slot_mask = count - 1
        cdef int32_t label
        cdef uint32_t slot
        for label in range(self.label_count):
            slot = slot_of(self.labels[label].leaf.address, self.labels[label].edge) & self.slot_mask
            while slots[slot] != NONE:
                slot = (slot + 1) & self.slot_mask
            slots[slot] = label
        return 0

    cdef uint32_t count_links(self, const Target *target) noexcept nogil:
        """How many edges the drive to a target enters."""
        cdef uint32_t count = 0
        cdef int32_t label = target.drive.parent
        while label != NONE:
            count, label = count + 1, self.labels[label].drive.parent
        return count

    cdef void copy_links(self, const Target *target, Link *links, uint32_t count) noexcept nogil:
        cdef Link link = Link(target.place.leaf, target.drive.previous, target.place.edge)
        cdef const Label *label = NULL
        while count:
            count -= 1
            links[count], label = link, &self.labels[label.drive.parent if label else target.drive.parent]
            link = Link(label.leaf, label.drive.previous, label.edge)
