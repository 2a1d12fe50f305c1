"""One run of the Merging algorithm (thesis 3.4.2): join the pair of cells of highest priority until one is left."""

import numpy as np

from libc.stdint cimport int32_t, uint64_t

from mapdisc_compiler.partition._objective cimport Counts
from mapdisc_compiler.partition._queue cimport Entry, Queue, jitter, pop, push

cdef enum:
    NONE = -1
    SEVERAL = -2
    URGENT = 1 << 30


cdef struct Junction:
    int32_t cell  # NONE once no link leads to another cell
    int32_t next  # on its cell's border
    int32_t crossing  # its boundary edges
    int32_t seen  # those of them that the current survey has met


cdef struct Cell:
    int32_t name  # its row in the table of counts
    int32_t junctions
    int32_t border  # the first of its junctions that have a link to another cell
    # What it shares with the cell being surveyed:
    int32_t shared_edges
    int32_t freed_junctions  # boundary junctions of either that a merge makes internal


cdef class Run:
    cdef const int32_t[::1] first, neighbour, edges, outside
    cdef Junction* junctions
    cdef Cell* cells
    cdef Counts* counts
    cdef int32_t* slots  # by name: where in `cells`, or NONE once merged
    cdef int32_t* adjacent  # the cells that the last survey met
    cdef int32_t* met  # and their junctions
    cdef int32_t adjacent_count
    cdef Queue queue
    cdef uint64_t seed
    cdef int32_t least
    cdef list buffers

    def __init__(self, piece, const int32_t[::1] cell, int32_t[:, ::1] counts, int32_t least, uint64_t seed):
        cdef int32_t count = (counts.shape[0] + 1) // 2
        self.first, self.neighbour, self.edges, self.outside = piece.first, piece.neighbour, piece.edges, piece.outside
        self.seed, self.least, self.buffers, self.counts = seed, least, [], <Counts*>&counts[0, 0]
        self.junctions = <Junction*>self.allocate(cell.shape[0], sizeof(Junction))
        self.met = <int32_t*>self.allocate(cell.shape[0], sizeof(int32_t))
        self.cells = <Cell*>self.allocate(count, sizeof(Cell))
        self.slots = <int32_t*>self.allocate(2 * count, sizeof(int32_t))
        self.adjacent = <int32_t*>self.allocate(count, sizeof(int32_t))
        self.queue = Queue(<Entry*>self.allocate(count, sizeof(Entry)), 0)
        with nogil:
            self.start(cell, count)

    cdef void* allocate(self, Py_ssize_t count, Py_ssize_t size) except NULL:
        cdef unsigned char[::1] buffer = np.empty(count * size, np.uint8)
        self.buffers.append(buffer)
        return &buffer[0]

    cdef void start(self, const int32_t[::1] cell, int32_t count) noexcept nogil:
        cdef int32_t slot, junction
        for slot in range(count):
            self.cells[slot] = Cell(slot, self.counts[slot].junctions, NONE, 0, 0)
            self.slots[slot] = slot
        for junction in range(cell.shape[0]):
            self.junctions[junction] = Junction(cell[junction], self.cells[cell[junction]].border, 0, 0)
            self.cells[cell[junction]].border = junction
        for slot in range(count):
            self.trim_border(slot)
        for slot in range(count):
            self.propose(slot)

    cdef void trim_border(self, int32_t slot) noexcept nogil:
        """Recount the boundary edges along a cell's border, and drop the junctions that touch no other cell."""
        cdef int32_t* place = &self.cells[slot].border
        cdef int32_t junction, link, other, crossing
        while place[0] != NONE:
            junction, crossing = place[0], 0
            for link in range(self.first[junction], self.first[junction + 1]):
                other = self.junctions[self.neighbour[link]].cell
                crossing += self.edges[link] * (other != slot and other != NONE)
            if crossing:
                self.junctions[junction].crossing = crossing + self.outside[junction]
                place = &self.junctions[junction].next
            else:
                self.junctions[junction].cell = NONE
                place[0] = self.junctions[junction].next

    cdef void survey(self, int32_t slot) noexcept nogil:
        """List the adjacent cells, and note in each what it shares with this one."""
        cdef int32_t junction = self.cells[slot].border, link, only, met_count = 0, place
        cdef Junction* across
        cdef Cell* other
        for place in range(self.adjacent_count):
            other = &self.cells[self.adjacent[place]]
            other.shared_edges = other.freed_junctions = 0
        self.adjacent_count = 0
        while junction != NONE:
            only = SEVERAL if self.outside[junction] else NONE
            for link in range(self.first[junction], self.first[junction + 1]):
                across = &self.junctions[self.neighbour[link]]
                if across.cell == slot or across.cell == NONE:
                    continue
                other = &self.cells[across.cell]
                if not other.shared_edges:
                    self.adjacent[self.adjacent_count] = across.cell
                    self.adjacent_count += 1
                if not across.seen:
                    self.met[met_count] = self.neighbour[link]
                    met_count += 1
                across.seen += self.edges[link]
                other.shared_edges += self.edges[link]
                other.freed_junctions += across.seen == across.crossing
                only = across.cell if only == NONE or only == across.cell else SEVERAL
            if only >= 0:
                self.cells[only].freed_junctions += 1
            junction = self.junctions[junction].next
        for place in range(met_count):
            self.junctions[self.met[place]].seen = 0

    cdef void propose(self, int32_t slot) noexcept nogil:
        """Queue a cell with its best partner. A pair's priority holds until one of the two is merged."""
        cdef Cell* cell = &self.cells[slot]
        cdef Cell* other
        cdef Entry best = Entry(0, cell.name, NONE)
        cdef double priority
        cdef int32_t place
        self.survey(slot)
        for place in range(self.adjacent_count):
            other = &self.cells[self.adjacent[place]]
            priority = (
                other.shared_edges * (1.0 + other.freed_junctions) / (<double>cell.junctions * other.junctions)
                * jitter(self.seed, <uint64_t>min(cell.name, other.name) << 32 | max(cell.name, other.name))
            )
            if min(cell.junctions, other.junctions) < self.least:
                priority *= URGENT
            if priority > best.priority:
                best.priority, best.partner = priority, other.name
        if best.partner != NONE:
            push(&self.queue, best)

    cdef int32_t join(self, int32_t[:, ::1] pairs, int32_t step) noexcept nogil:
        """Merge the pair of this step, and return the slot of the new cell."""
        cdef int32_t slot = self.slots[pairs[step, 0]], name = pairs.shape[0] + 1 + step
        cdef Cell* cell = &self.cells[slot]
        cdef Cell* other = &self.cells[self.slots[pairs[step, 1]]]
        cdef Counts one = self.counts[cell.name], two = self.counts[other.name]
        cdef int32_t* place = &other.border
        self.survey(slot)
        self.counts[name] = Counts(
            one.junctions + two.junctions,
            one.inner_edges + two.inner_edges + other.shared_edges,
            one.boundary_junctions + two.boundary_junctions - other.freed_junctions,
            one.boundary_edges + two.boundary_edges - 2 * other.shared_edges,
        )
        while place[0] != NONE:
            self.junctions[place[0]].cell = slot
            place = &self.junctions[place[0]].next
        place[0] = cell.border
        self.slots[cell.name] = self.slots[other.name] = NONE
        self.slots[name] = slot
        cell.name, cell.junctions, cell.border = name, self.counts[name].junctions, other.border
        self.trim_border(slot)
        return slot

    cdef void finish(self, int32_t[:, ::1] pairs) noexcept nogil:
        cdef int32_t step = 0, oldest = 0, side
        cdef Entry entry
        while self.queue.count:
            entry = pop(&self.queue)
            if self.slots[entry.item] == NONE:
                continue
            if self.slots[entry.partner] == NONE:
                self.propose(self.slots[entry.item])
                continue
            pairs[step, 0], pairs[step, 1] = entry.item, entry.partner
            self.propose(self.join(pairs, step))
            step += 1
        for step in range(step, pairs.shape[0]):  # parts that no link joins
            for side in range(2):
                while self.slots[oldest] == NONE:
                    oldest += 1
                pairs[step, side] = oldest
                oldest += 1
            self.join(pairs, step)


def merge(piece, cell, counts, int32_t least, uint64_t seed):
    """Merge the cells of a piece, given their rows of `measure`. Step s makes the cell `len(counts) + s`.

    Return the pair that each step joins, and the rows of all cells, given and made. Cells of fewer than `least`
    junctions go first, since the thesis's priority leaves small dead ends for the very last.
    """
    pairs = np.empty((len(counts) - 1, 2), np.int32)
    counts = np.pad(counts, ((0, len(pairs)), (0, 0)))
    cdef Run run = Run(piece, cell, counts, least, seed)
    cdef int32_t[:, ::1] steps = pairs
    with nogil:
        run.finish(steps)
    return pairs, counts


def cells_after(const int32_t[:, ::1] pairs, int32_t steps):
    """For each given cell, the number from 0 of the cell that holds it after so many steps."""
    cdef int32_t count = pairs.shape[0] + 1, name, found = 0
    holders = np.full(count + steps, NONE, np.int32)
    cdef int32_t[::1] holder = holders
    with nogil:
        for name in range(count + steps - 1, -1, -1):
            if holder[name] == NONE:
                holder[name] = found
                found += 1
            if name >= count:
                holder[pairs[name - count, 0]] = holder[pairs[name - count, 1]] = holder[name]
    return holders[:count]
