"""The arcs of a cell that can lie on a quickest way from one entry at some hour, judged by their bounds.

An arc is left out if at its best it reaches its head later than another way does at its worst, or too late for that
to hold at any exit. Exits that take the same time all week need no way at all.
"""

import numpy as np

cimport cython
from libc.string cimport memset

from mapdisc_formats._heap cimport HeapItem, heap_put, heap_take

cdef uint32_t BLOCKED = 1 << 30


@cython.final
cdef class Corridor:
    def __init__(self, graphs, arcs, size_t slots, size_t most_arcs):
        self.first_exit, self.exit_slot, self.first_slot = graphs.first_exit, graphs.exit_slot, graphs.first_slot
        self.slot_arcs, self.slot_cost, self.slot_target = graphs.slot_arcs, graphs.slot_cost, graphs.slot_target
        self.targets, self.low, self.high, self.memory = graphs.targets, arcs.low, arcs.high, []
        self.heap = Heap(<HeapItem *>self.reserve(slots * sizeof(HeapItem)), <int32_t *>self.reserve(4 * slots), 0)
        memset(self.heap.place, 0xFF, 4 * slots)
        self.least, self.most = <uint32_t *>self.reserve(4 * slots), <uint32_t *>self.reserve(4 * slots)
        self.order, self.node = <int32_t *>self.reserve(4 * slots), <int32_t *>self.reserve(4 * slots)
        self.latest, self.first_link = <int64_t *>self.reserve(8 * slots), <int64_t *>self.reserve(8 * (slots + 2))
        self.candidates = <Link *>self.reserve(most_arcs * sizeof(Link))
        self.links = <Link *>self.reserve(most_arcs * sizeof(Link))

    cdef void *reserve(self, size_t size) except NULL:
        cdef unsigned char[::1] memory = np.empty(size + 1, np.uint8)
        self.memory.append(memory)
        return &memory[0]

    cdef void find(self, int32_t cell, int32_t entry) noexcept nogil:
        self.search(cell, entry, False)
        self.search(cell, entry, True)
        self.find_latest(cell)
        self.gather()

    cdef void search(self, int32_t cell, int32_t entry, bint is_low) noexcept nogil:
        """Dijkstra's algorithm on the high bounds; or on the low ones, noting the order and the candidates."""
        cdef int64_t arc, first = self.first_slot[cell]
        cdef const uint32_t *costs = &self.low[0] if is_low else &self.high[0]
        cdef uint32_t *times = self.least if is_low else self.most
        cdef const int32_t *targets
        cdef int32_t slot, head, index
        cdef uint32_t time
        memset(times, 0xFF, (self.first_slot[cell + 1] - first) * sizeof(uint32_t))
        times[entry] = self.reached = self.candidate_count = 0
        heap_put(&self.heap, entry, 0)
        while self.heap.size:
            slot = self.order[self.reached] = heap_take(&self.heap)
            self.reached += 1
            arc, targets = self.slot_cost[first + slot], &self.targets[0] + self.slot_target[first + slot]
            for index in range(self.slot_arcs[first + slot]):
                if costs[arc + index] >= BLOCKED:
                    continue
                head, time = targets[index], min(times[slot] + costs[arc + index], BLOCKED - 1)
                if is_low and time <= self.most[head] and head != entry:
                    self.candidates[self.candidate_count] = Link(arc + index, slot, head)
                    self.candidate_count += 1
                if time < times[head]:
                    times[head] = time
                    heap_put(&self.heap, head, time)

    cdef void find_latest(self, int32_t cell) noexcept nogil:
        """For each slot, the latest time at which reaching it can be of use; -1 if none."""
        cdef int64_t index, time
        cdef int32_t slot
        cdef const Link *link
        cdef bint has_changed = True
        memset(self.latest, 0xFF, (self.first_slot[cell + 1] - self.first_slot[cell]) * sizeof(int64_t))
        for index in range(self.first_exit[cell], self.first_exit[cell + 1]):
            slot = self.exit_slot[index]
            if self.least[slot] < self.most[slot] or self.least[slot] == BLOCKED - 1:
                self.latest[slot] = self.most[slot] if self.most[slot] < BLOCKED - 1 else <int64_t>1 << 62
        while has_changed:
            has_changed = False
            for index in range(self.candidate_count - 1, -1, -1):
                link = &self.candidates[index]
                time = self.latest[link.head] - self.low[link.arc]
                if self.most[link.tail] < BLOCKED - 1:
                    time = min(time, <int64_t>self.most[link.tail])
                if time > self.latest[link.tail] and time >= self.least[link.tail]:
                    self.latest[link.tail], has_changed = time, True

    cdef inline bint is_useful(self, const Link *link) noexcept nogil:
        return <int64_t>self.least[link.tail] + self.low[link.arc] <= self.latest[link.head]

    cdef void gather(self) noexcept nogil:
        """Number the slots that are of use, and sort the arcs between them by their heads."""
        cdef int64_t index, at
        cdef int32_t slot
        cdef Link link
        self.node_count = 0
        for slot in self.order[:self.reached]:
            self.node[slot] = self.node_count if self.latest[slot] >= 0 else -1
            self.node_count += self.latest[slot] >= 0
        memset(self.first_link, 0, (self.node_count + 2) * sizeof(int64_t))
        for index in range(self.candidate_count):
            if self.is_useful(&self.candidates[index]):
                self.first_link[self.node[self.candidates[index].head]] += 1
        for index in range(self.node_count):
            self.first_link[index + 1] += self.first_link[index]
        # Each node's links are filled in from the back, and those that attain its low bound come last.
        for index in range(2 * self.candidate_count):
            link = self.candidates[index if index < self.candidate_count else index - self.candidate_count]
            if self.is_useful(&link) and (index >= self.candidate_count) == (
                self.least[link.tail] + self.low[link.arc] == self.least[link.head]
            ):
                at = self.first_link[self.node[link.head]] = self.first_link[self.node[link.head]] - 1
                self.links[at] = Link(link.arc, self.node[link.tail], self.node[link.head])
