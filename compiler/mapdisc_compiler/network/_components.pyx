"""Strongly connected components, by Pearce's form of Tarjan's algorithm without recursion."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t


def strong_components(const int64_t[::1] first, const int32_t[::1] head):
    cdef int32_t count = first.shape[0] - 1
    result = np.zeros(count, np.int32)
    cdef int32_t[::1] rank = result  # 0 if unseen; the lowest visit reached; at last the component, from the top down
    cdef int32_t[::1] trail = np.empty(count, np.int32)
    cdef int32_t[::1] waiting = np.empty(count, np.int32)
    cdef int64_t[::1] next_arc = np.array(first[:count])
    cdef uint8_t[::1] is_root = np.ones(count, np.uint8)
    cdef int32_t start, node, other, depth, waiting_count = 0, visits = 1, component = count
    with nogil:
        for start in range(count):
            if rank[start]:
                continue
            trail[0], depth, rank[start] = start, 1, visits
            visits += 1
            while depth:
                node = trail[depth - 1]
                if next_arc[node] < first[node + 1]:
                    other = head[next_arc[node]]
                    if rank[other] == 0:
                        trail[depth], rank[other] = other, visits
                        depth += 1
                        visits += 1
                        continue
                    if rank[other] < rank[node]:
                        rank[node], is_root[node] = rank[other], False
                    next_arc[node] += 1
                    continue
                depth -= 1
                if not is_root[node]:
                    waiting[waiting_count] = node
                    waiting_count += 1
                    continue
                visits -= 1
                while waiting_count and rank[node] <= rank[waiting[waiting_count - 1]]:
                    waiting_count -= 1
                    rank[waiting[waiting_count]] = component
                    visits -= 1
                rank[node] = component
                component -= 1
    return count - result
