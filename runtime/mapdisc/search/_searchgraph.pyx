"""The searchgraph (thesis 3.5.1): a cell is either crossed or opened.

A crossed cell is a matrix of route edges. An opened one is a *frame*, with a label for each of its slots, and is set
up only when the search reaches it. A boundary edge has a slot in each frame along its way, down and up the tree.
"""

cimport cython
from libc.stdint cimport UINT64_MAX
from libc.string cimport memset

from mapdisc.roads._cells cimport LEAF, child_count, child_of, edge_count, fetch_cell, fetch_leaf, floor_of
from mapdisc.search._matrices cimport is_banded, listed_at
from mapdisc.storage._store cimport damaged, fetch
from mapdisc_formats.disc._band_layout cimport CELL_NUMBER, LENGTH_ADDRESS, TIME_ADDRESS
from mapdisc_formats.disc._codec cimport Column, count_up_to, get_unchecked
from mapdisc_formats.disc._layout cimport (
    CHILD_ADDRESS, EDGE_REACH, ENTRY_EDGE, ENTRY_SLOT, EXIT_EDGE, EXIT_SLOT, FIRST_EXIT, INNER_HEADER, SLOT_LAT,
    SLOT_REACH,
)

from mapdisc_formats.errors import BudgetExceeded


@cython.final
@cython.no_gc
cdef class Searchgraph:
    def __init__(self, Store store not None):
        self.store = store

    def __dealloc__(self):
        if self.store is not None:
            self.shrink(0)

    cdef int set_opened(self, addresses) except -1:
        """Open these cells and all above them; with None, open every cell."""
        self.is_flat, self.opened_count = addresses is None, 0
        if addresses:
            self.store.grow(&self.opened_memory, len(addresses) * sizeof(uint32_t))
            for address in sorted(addresses):
                (<uint32_t *>self.opened_memory.data)[self.opened_count] = address
                self.opened_count += 1
        return 0

    cdef int reset(self, Ref top, bint has_states) except -1 nogil:
        """Start again with one cell as frame 0. Label 0 belongs to no frame."""
        self.label_count = self.frame_count = self.children_count = 0
        self.has_states, self.tables = has_states, Ref(0, 0)
        self.add_labels(1, NONE)
        return self.add_frame(top, 0, NONE, 0)

    cdef int32_t add_labels(self, uint32_t count, int32_t frame) except -1 nogil:
        cdef int32_t label, first = self.label_count
        cdef uint64_t total = <uint64_t>first + count
        if total >> 31:
            with gil:
                raise BudgetExceeded("the search needs over 2,147,483,647 labels")
        self.store.grow(&self.label_memory, total * sizeof(Label))
        self.labels = <Label *>self.label_memory.data
        self.store.grow(&self.place_memory, total * sizeof(int32_t))
        self.places = <int32_t *>self.place_memory.data
        if self.has_states:
            self.store.grow(&self.state_memory, total * sizeof(State))
            self.states = <State *>self.state_memory.data
        cdef Label *labels = self.labels
        for label in range(first, <int32_t>total):
            labels[label] = Label(UINT64_MAX, NONE, frame, 0, NO_CHILD)
        memset(self.places + first, 255, count * sizeof(int32_t))  # NOT_QUEUED
        self.label_count = total
        return first

    cdef int32_t add_frame(self, Ref ref, uint32_t floor, int32_t parent, uint32_t child) except -1 nogil:
        cdef const Block *cell = fetch_cell(self.store, ref)
        cdef bint is_leaf = cell.kind == LEAF
        cdef uint32_t slots = edge_count(cell) if is_leaf else cell.columns[<int>SLOT_LAT].count
        cdef uint32_t index, slot, children = 0 if is_leaf else child_count(cell)
        cdef int32_t frame = self.frame_count, first_label = self.add_labels(slots, frame)
        self.store.grow(&self.frame_memory, (frame + <uint64_t>1) * sizeof(Frame))
        self.frames = <Frame *>self.frame_memory.data
        self.frames[frame] = Frame(
            ref, floor, parent, child, first_label, slots, self.children_count, is_leaf, Ref(0, 0)
        )
        self.store.grow(&self.child_memory, (<uint64_t>self.children_count + children) * sizeof(int32_t))
        self.children = <int32_t *>self.child_memory.data
        # A subtree is a range of addresses, so one pass over the sorted list finds the children to open.
        cdef const uint32_t *addresses = <const uint32_t *>self.opened_memory.data
        cdef Label *labels = self.labels + first_label
        cdef uint32_t at = first_above(addresses, self.opened_count, floor)
        for index in range(children):
            for slot in range(value(cell, FIRST_ENTRY, index), value(cell, FIRST_ENTRY, index + 1)):
                labels[slot].child = index
            self.children[self.children_count + index] = NONE if self.is_flat else CROSSED
            while at < self.opened_count and addresses[at] <= value(cell, CHILD_ADDRESS, index):
                self.children[self.children_count + index] = NONE
                at += 1
        self.frame_count += 1
        self.children_count += children
        if self.tables.size:
            self.find_table(frame)
        return frame

    cdef int use_tables(self, Ref tables, bint by_length) except -1 nogil:
        cdef int32_t frame
        self.tables, self.by_length = tables, by_length
        for frame in range(self.frame_count):
            self.find_table(frame)
        return 0

    cdef int find_table(self, int32_t frame) except -1 nogil:
        cdef const Block *cell = fetch_cell(self.store, self.frames[frame].ref)
        cdef int first = <int>LENGTH_ADDRESS if self.by_length else <int>TIME_ADDRESS
        if is_banded(cell):
            number = value(cell, INNER_HEADER, CELL_NUMBER)
            self.frames[frame].table = listed_at(fetch(self.store, self.tables), first, number)
        return 0

    cdef int32_t frame_of_child(self, int32_t frame, const Block *cell, uint32_t child) except -1 nogil:
        cdef uint32_t index = self.frames[frame].first_child + child
        cdef int32_t found = self.children[index]
        if found < 0:
            found = self.add_frame(child_of(cell, child), floor_of(cell, child, self.frames[frame].floor), frame, child)
            self.children[index] = found
        return found

    cdef int32_t frame_of_leaf(self, Ref leaf, uint32_t edge) except -1 nogil:
        """Open the cells from the top down to the leaf with this edge."""
        cdef int32_t frame = 0
        cdef uint32_t child
        cdef const Block *cell
        while not self.frames[frame].is_leaf:
            cell = fetch_cell(self.store, self.frames[frame].ref)
            child = count_up_to(&cell.columns[<int>CHILD_ADDRESS], leaf.address - 1)
            if child >= child_count(cell):
                break
            frame = self.frame_of_child(frame, cell, child)
        if self.frames[frame].ref.address != leaf.address:
            damaged("a leaf is not in the tree of cells")
        fetch_leaf(self.store, leaf, edge)
        return frame

    cdef int32_t label_at(self, int32_t frame, uint32_t slot) except -1 nogil:
        if slot >= self.frames[frame].slots:
            damaged("a boundary edge leads nowhere")
        return self.frames[frame].first_label + slot

    cdef int32_t entry_label(self, int32_t frame, uint32_t entry) except -1 nogil:
        cdef const Block *cell = fetch_cell(self.store, self.frames[frame].ref)
        return self.label_at(frame, value(cell, <int>ENTRY_EDGE if cell.kind == LEAF else <int>ENTRY_SLOT, entry))

    cdef int32_t exit_label(self, int32_t frame, uint32_t exit) except -1 nogil:
        cdef const Block *cell = fetch_cell(self.store, self.frames[frame].ref)
        return self.label_at(frame, value(cell, EXIT_EDGE, exit) if cell.kind == LEAF else child_entries(cell) + exit)

    cdef int32_t label_above(self, int32_t frame, const Block *cell, uint32_t slot) except -1 nogil:
        """The label in the parent's frame of the same edge as one of this frame's exits."""
        cdef uint32_t exit = 0
        if cell.kind == LEAF:
            while exit < cell.columns[<int>EXIT_EDGE].count and value(cell, EXIT_EDGE, exit) != slot:
                exit += 1
        else:
            exit = slot - child_entries(cell)
        cdef Frame *own = &self.frames[frame]
        cdef const Block *parent = fetch_cell(self.store, self.frames[own.parent].ref)
        return self.label_at(own.parent, value(parent, EXIT_SLOT, value(parent, FIRST_EXIT, own.child) + exit))

    cdef void rule_out(self, const Block *cell, uint32_t reach) noexcept nogil:
        """Keep a search of frame 0 alone from its exits and its slots of lower reach, by a key that nothing beats."""
        cdef Label *labels = self.labels + self.frames[0].first_label
        cdef uint32_t slot, slots = self.frames[0].slots
        cdef Column reaches = cell.columns[<int>EDGE_REACH if cell.kind == LEAF else <int>SLOT_REACH]
        for slot in range(min(slots, reaches.count) if reach else 0):
            labels[slot].key = -<uint64_t>(get_unchecked(&reaches, slot) >= reach)
        if cell.kind != LEAF:
            for slot in range(child_entries(cell), slots):
                labels[slot].key = 0

    cdef void shrink(self, size_t kept) noexcept nogil:
        """Give the working memory back to the cache if the labels take more than `kept` bytes."""
        self.is_flat, self.opened_count = False, 0
        if self.label_memory.capacity + self.state_memory.capacity >= kept:
            self.store.release(&self.label_memory)
            self.store.release(&self.state_memory)
            self.store.release(&self.place_memory)
            self.store.release(&self.frame_memory)
            self.store.release(&self.child_memory)
            self.store.release(&self.opened_memory)


cdef inline uint32_t first_above(const uint32_t *values, uint32_t count, uint32_t limit) noexcept nogil:
    cdef uint32_t low = 0, middle
    while low < count:
        middle = (low + count) >> 1
        if values[middle] <= limit:
            low = middle + 1
        else:
            count = middle
    return low
