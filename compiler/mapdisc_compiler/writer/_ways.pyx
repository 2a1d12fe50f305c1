"""The loops behind ways.py."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.string cimport memset

from mapdisc_formats._heap cimport Heap, HeapItem, heap_put, heap_take

from mapdisc_compiler.costs._matrices import BLOCKED_COST


def best_arcs(
    const int64_t[::1] first, const int32_t[::1] tail, const uint32_t[::1] cost, int32_t entries,
    const int32_t[::1] exits,
):
    cdef int32_t exit, entry, node, count = first.shape[0] - 1
    cdef int64_t arc
    cdef uint32_t blocked = BLOCKED_COST
    result = np.full((exits.shape[0], count), -1, np.int32)
    cdef int32_t[:, ::1] used = result
    cdef uint32_t[::1] left = np.empty(count, np.uint32)
    cdef int32_t[::1] onward = np.empty(count, np.int32), places = np.full(count, -1, np.int32)
    cdef unsigned char[::1] items = np.empty(count * sizeof(HeapItem), np.uint8)
    cdef Heap heap = Heap(<HeapItem *>&items[0], &places[0], 0)
    with nogil:
        for exit in range(exits.shape[0]):
            if exits[exit] < 0:
                continue
            memset(&left[0], 0xFF, count * sizeof(uint32_t))
            left[exits[exit]] = 0
            heap_put(&heap, exits[exit], 0)
            while heap.size:
                node = heap_take(&heap)
                for arc in range(first[node], first[node + 1]):
                    if left[node] + cost[arc] < min(left[tail[arc]], blocked):
                        left[tail[arc]], onward[tail[arc]] = left[node] + cost[arc], node
                        heap_put(&heap, tail[arc], left[tail[arc]])
            for entry in range(entries):
                node = entry
                while left[entry] < blocked and node != exits[exit] and used[exit, node] < 0:
                    used[exit, node] = onward[node]
                    node = onward[node]
    return result


def runs_of(const int32_t[::1] onward, const int32_t[::1] starts):
    cdef int32_t run, node, count = 0
    first, nodes = np.zeros(starts.shape[0] + 1, np.int32), np.empty(onward.shape[0], np.int32)
    cdef int32_t[::1] first_view = first, nodes_view = nodes
    for run in range(starts.shape[0]):
        node = starts[run]
        while node >= 0:
            nodes_view[count], node = node, onward[node]
            count += 1
        first_view[run + 1] = count
    return first, nodes[:count]
