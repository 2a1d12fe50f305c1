"""A priority queue, highest first, and the random factor that both of the thesis's priorities carry."""

from libc.stdint cimport int32_t, uint64_t


cdef struct Entry:
    double priority
    int32_t item
    int32_t partner


cdef struct Queue:
    Entry* entries  # the caller provides the room
    Py_ssize_t count


cdef inline void push(Queue* queue, Entry entry) noexcept nogil:
    queue.count += 1
    rise(queue, queue.count - 1, entry)


cdef inline void rise(Queue* queue, Py_ssize_t hole, Entry entry) noexcept nogil:
    while hole > 0 and queue.entries[(hole - 1) // 2].priority < entry.priority:
        queue.entries[hole] = queue.entries[(hole - 1) // 2]
        hole = (hole - 1) // 2
    queue.entries[hole] = entry


cdef inline Entry pop(Queue* queue) noexcept nogil:
    """Sink the hole to the bottom and let the last entry rise from there, which spares a branch at each step."""
    cdef Entry top = queue.entries[0]
    cdef Py_ssize_t hole = 0, child = 1
    queue.count -= 1
    while child < queue.count:
        child += queue.entries[child + 1].priority > queue.entries[child].priority
        queue.entries[hole] = queue.entries[child]
        hole, child = child, 2 * child + 1
    rise(queue, hole, queue.entries[queue.count])
    return top


cdef inline double jitter(uint64_t seed, uint64_t key) noexcept nogil:
    """A number from 1 to 1.01 that depends on the arguments alone (the mixing step of SplitMix64)."""
    cdef uint64_t bits = seed + key * 0x9E3779B97F4A7C15ULL
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return 1 + <int32_t>(bits >> 40) * (0.01 / (1 << 24))
