"""Dijkstra's algorithm in the graphs of cell_graphs.py, from each entry of a cell to all its exits."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memcmp, memcpy, memset

from mapdisc_formats._heap cimport Heap, HeapItem, heap_put, heap_take
from mapdisc_formats.disc._layout cimport HIGHEST_REACH

cdef uint32_t BLOCKED = 1 << 30
cdef uint32_t UNREACHED = 0xFFFFFFFFU
BLOCKED_COST, NO_COST = BLOCKED, UNREACHED


cdef class CellSolver:
    cdef const int64_t[::1] first_entry, first_exit, first_cost, first_slot, slot_cost, slot_target
    cdef const int32_t[::1] entry_slot, exit_slot, slot_arcs, targets
    cdef uint32_t[::1] reached
    cdef int32_t[::1] came_from, came_by  # the slot before, and which of its arcs
    cdef unsigned char[::1] heap_items
    cdef int32_t[::1] heap_places
    cdef Heap heap

    def __init__(self, graphs):
        self.first_entry, self.entry_slot = graphs.first_entry, graphs.entry_slot
        self.first_exit, self.exit_slot = graphs.first_exit, graphs.exit_slot
        self.first_cost, self.first_slot, self.targets = graphs.first_cost, graphs.first_slot, graphs.targets
        self.slot_arcs, self.slot_cost, self.slot_target = graphs.slot_arcs, graphs.slot_cost, graphs.slot_target
        most_slots = int(np.diff(graphs.first_slot).max()) + 1
        self.reached = np.empty(most_slots, np.uint32)
        self.came_from, self.came_by = np.empty((2, most_slots), np.int32)
        self.heap_items = np.empty(most_slots * sizeof(HeapItem), np.uint8)
        self.heap_places = np.full(most_slots, -1, np.int32)
        self.heap = Heap(<HeapItem *>&self.heap_items[0], &self.heap_places[0], 0)

    def fill(self, int32_t first_cell, int32_t end_cell, uint32_t[::1] costs, const uint32_t[::1] similar=None):
        cdef int32_t cell
        cdef int64_t first, size
        cdef bint can_copy = similar is not None
        with nogil:
            for cell in range(first_cell, end_cell):
                first, size = self.first_cost[cell], self.first_cost[cell + 1] - self.first_cost[cell]
                if size == 0:
                    continue
                if can_copy and self.same_arcs(cell, &costs[0], &similar[0]):
                    memcpy(&costs[first], &similar[first], size * sizeof(uint32_t))
                else:
                    self.solve(cell, &costs[0])

    def mark_reach(
        self, int32_t first_cell, int32_t end_cell, const uint32_t[::1] costs, uint8_t[::1] of_arcs,
        uint8_t[::1] of_slots,
    ):
        cdef int32_t cell
        cdef int64_t entry, exit, route_edge
        with nogil:
            for cell in range(end_cell - 1, first_cell - 1, -1):
                route_edge = self.first_cost[cell]
                for entry in range(self.first_entry[cell], self.first_entry[cell + 1]):
                    self.search(cell, self.entry_slot[entry], &costs[0])
                    for exit in range(self.first_exit[cell], self.first_exit[cell + 1]):
                        if costs[route_edge] < BLOCKED:
                            self.mark_path(cell, entry, exit, of_arcs[route_edge] + 1, &of_arcs[0], &of_slots[0])
                        route_edge += 1

    cdef void mark_path(
        self, int32_t cell, int64_t entry, int64_t exit, int reach, uint8_t *of_arcs, uint8_t *of_slots
    ) noexcept nogil:
        cdef int64_t arc, first = self.first_slot[cell]
        cdef int32_t slot = self.exit_slot[exit]
        reach = min(reach, <int>HIGHEST_REACH)
        while slot != self.entry_slot[entry]:
            arc = self.slot_cost[first + self.came_from[slot]] + self.came_by[slot]
            of_slots[first + slot], of_arcs[arc] = max(of_slots[first + slot], reach), max(of_arcs[arc], reach)
            slot = self.came_from[slot]

    cdef bint same_arcs(self, int32_t cell, const uint32_t *costs, const uint32_t *others) noexcept nogil:
        cdef int64_t slot, first
        for slot in range(self.first_slot[cell], self.first_slot[cell + 1]):
            first = self.slot_cost[slot]
            if memcmp(costs + first, others + first, self.slot_arcs[slot] * sizeof(uint32_t)):
                return False
        return True

    cdef void solve(self, int32_t cell, uint32_t *costs) noexcept nogil:
        cdef int64_t entry, exit
        cdef uint32_t *out = costs + self.first_cost[cell]
        for entry in range(self.first_entry[cell], self.first_entry[cell + 1]):
            self.search(cell, self.entry_slot[entry], costs)
            for exit in range(self.first_exit[cell], self.first_exit[cell + 1]):
                out[0] = self.reached[self.exit_slot[exit]]
                out += 1

    cdef void search(self, int32_t cell, int32_t start, const uint32_t *costs) noexcept nogil:
        cdef int64_t first = self.first_slot[cell]
        cdef uint32_t *reached = &self.reached[0]
        cdef const uint32_t *arc_costs
        cdef const int32_t *targets
        cdef int32_t slot, arc
        cdef uint32_t cost, here
        memset(reached, 0xFF, (self.first_slot[cell + 1] - first) * sizeof(uint32_t))
        reached[start] = 0
        heap_put(&self.heap, start, 0)
        while self.heap.size:
            slot = heap_take(&self.heap)
            here = reached[slot]
            arc_costs = costs + self.slot_cost[first + slot]
            targets = &self.targets[0] + self.slot_target[first + slot]
            for arc in range(self.slot_arcs[first + slot]):
                cost = UNREACHED if arc_costs[arc] == UNREACHED else min(here + arc_costs[arc], BLOCKED)
                if cost < reached[targets[arc]]:
                    reached[targets[arc]], self.came_from[targets[arc]], self.came_by[targets[arc]] = cost, slot, arc
                    if self.slot_arcs[first + targets[arc]]:
                        heap_put(&self.heap, targets[arc], cost)


def costs_to(const int64_t[::1] first, const int32_t[::1] tail, const uint32_t[::1] cost, int32_t low, int32_t high):
    cdef int32_t slot, count = first.shape[0] - 1
    cdef int64_t arc
    result = np.full(count, BLOCKED, np.uint32)
    cdef uint32_t[::1] reached = result
    cdef unsigned char[::1] items = np.empty((count + 1) * sizeof(HeapItem), np.uint8)
    cdef int32_t[::1] places = np.full(count + 1, -1, np.int32)
    cdef Heap heap = Heap(<HeapItem *>&items[0], &places[0], 0)
    with nogil:
        for slot in range(low, high):
            reached[slot] = 0
            heap_put(&heap, slot, 0)
        while heap.size:
            slot = heap_take(&heap)
            for arc in range(first[slot], first[slot + 1]):
                if reached[slot] + cost[arc] < reached[tail[arc]]:
                    reached[tail[arc]] = reached[slot] + cost[arc]
                    heap_put(&heap, tail[arc], reached[tail[arc]])
    return result
