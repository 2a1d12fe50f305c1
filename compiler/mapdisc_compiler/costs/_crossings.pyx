"""Dijkstra's algorithm over route edges alone, from several slots at once. Last resorts are not taken."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint32_t

from mapdisc_formats._heap cimport Heap, HeapItem, heap_put, heap_take

from mapdisc_compiler.costs._matrices import BLOCKED_COST


def spread(arcs, const int32_t[::1] seeds):
    cdef const int32_t[::1] counts = arcs.counts, targets = arcs.targets
    cdef const int64_t[::1] first_cost = arcs.first_cost, first_target = arcs.first_target
    cdef const uint32_t[::1] costs = arcs.costs
    cdef int32_t slot, arc, seed, slots = counts.shape[0]
    found = np.full(slots, BLOCKED_COST, np.uint32), np.full(slots, -1, np.int32)
    cdef uint32_t[::1] reached = found[0]
    cdef int32_t[::1] came_from = found[1], places = np.full(slots + 1, -1, np.int32)
    cdef unsigned char[::1] items = np.empty((slots + 1) * sizeof(HeapItem), np.uint8)
    cdef Heap heap = Heap(<HeapItem *>&items[0], &places[0], 0)
    cdef const uint32_t *row
    cdef const int32_t *onto
    cdef int64_t here
    with nogil:
        for seed in range(seeds.shape[0]):
            reached[seeds[seed]] = 0
            heap_put(&heap, seeds[seed], 0)
        while heap.size:
            slot = heap_take(&heap)
            here, row, onto = reached[slot], &costs[first_cost[slot]], &targets[first_target[slot]]
            for arc in range(counts[slot]):
                if here + row[arc] < reached[onto[arc]]:
                    reached[onto[arc]], came_from[onto[arc]] = here + row[arc], slot
                    heap_put(&heap, onto[arc], reached[onto[arc]])
    return found
