# A 4-ary heap of numbered items whose keys can fall. The caller provides room for `items` and `place`.

from libc.stdint cimport int32_t, uint64_t

cdef enum:
    NOT_QUEUED = -1

cdef struct HeapItem:
    uint64_t key
    int32_t item

cdef struct Heap:
    HeapItem *items
    int32_t *place  # for each item, its index in `items`, or NOT_QUEUED
    int32_t size


cdef inline void heap_put(Heap *heap, int32_t item, uint64_t key) noexcept nogil:
    """Queue the item, or lower its key."""
    cdef int32_t above, at = heap.place[item]
    cdef HeapItem *items = heap.items
    if at == NOT_QUEUED:
        at = heap.size
        heap.size += 1
    while at:
        above = (at - 1) >> 2
        if items[above].key <= key:
            break
        items[at] = items[above]
        heap.place[items[at].item] = at
        at = above
    items[at].key, items[at].item = key, item
    heap.place[item] = at


cdef inline int32_t heap_take(Heap *heap) noexcept nogil:
    """Remove the item with the least key."""
    cdef HeapItem *items = heap.items
    cdef int32_t least, left, right, at = 0, taken = items[0].item, size = heap.size - 1
    cdef HeapItem last = items[size]
    heap.size = size
    while 4 * at + 1 < size:
        least = 4 * at + 1
        if least + 3 < size:
            left = least + (items[least + 1].key < items[least].key)
            right = least + 2 + (items[least + 3].key < items[least + 2].key)
            least = right if items[right].key < items[left].key else left
        else:
            for right in range(least + 1, size):
                if items[right].key < items[least].key:
                    least = right
        if items[least].key >= last.key:
            break
        items[at] = items[least]
        heap.place[items[at].item] = at
        at = least
    items[at] = last
    heap.place[last.item] = at
    heap.place[taken] = NOT_QUEUED
    return taken
