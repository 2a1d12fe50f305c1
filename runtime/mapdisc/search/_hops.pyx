"""The hops of a route that are still to be driven, and the stored ways that unpack a route edge without a search."""

from libc.stdlib cimport realloc

from mapdisc.roads._cells cimport child_count, value
from mapdisc.storage._store cimport column_of, damaged, fetch, find
from mapdisc_formats.disc._codec cimport Column, get
from mapdisc_formats.disc._layout cimport FIRST_MATRIX
from mapdisc_formats.disc._ways_layout cimport (
    BRANCH_RUN, FIRST_BRANCH, FIRST_STEP, FORK_CHOICE, RUN_LAST, RUN_LEAF, RUN_NEXT, STEP_EDGE, WAY_COLUMNS,
    WAY_LEAF_ADDRESS, WAY_LEAF_SIZE,
)

cdef extern from *:
    void prefetch "__builtin_prefetch"(const void *address) noexcept nogil

cdef enum:
    CACHE_LINE = 64
    MOST_HOPS = 1 << 24
    HOPS_AHEAD = 200
    BLOCKS_AHEAD = 24


cdef int widen(Hops *hops) except -1 nogil:
    cdef void *items = realloc(hops.items, (2 * hops.count + 128) * sizeof(Hop)) if hops.count < MOST_HOPS else NULL
    if not items:
        with gil:
            raise MemoryError
    hops.items, hops.capacity = <Hop *>items, 2 * hops.count + 128
    return 0


cdef void turn_over(Hops *hops, size_t below) noexcept nogil:
    """Reverse the hops above so many, which were pushed in the order of driving."""
    cdef size_t index, other
    for index in range(below, (below + hops.count) // 2):
        other = hops.count - 1 - (index - below)
        hops.items[index], hops.items[other] = hops.items[other], hops.items[index]


cdef Ref ways_of(const Block *parent, uint32_t child) noexcept nogil:
    cdef uint64_t first = <uint64_t>FIRST_MATRIX + child_count(parent)
    return Ref(get(column_of(parent, first), child), get(column_of(parent, first + 1), child))


cdef int push_way(Store store, Hops *hops, Ref ways, uint32_t entry, uint32_t exit) except -1 nogil:
    """Stack the roads of a stored way."""
    cdef const Block *block = fetch(store, ways)
    if block.column_count < WAY_COLUMNS:
        damaged("a block of ways lacks a column")
    cdef uint32_t runs = block.columns[<int>RUN_NEXT].count, steps = block.columns[<int>STEP_EDGE].count
    cdef uint32_t forks = block.columns[<int>FIRST_BRANCH].count, run = entry, _, fork, leaf, step, first, end
    cdef size_t below = hops.count
    cdef Stretch stretch = Stretch(ways, 0, 0, 0, 1)
    for _ in range(runs):
        stretch.previous, run = value(block, RUN_LAST, run), value(block, RUN_NEXT, run)
        if run == runs:
            turn_over(hops, below)
            return 0
        if run > runs:
            fork = run - runs - 1
            run = value(block, FIRST_BRANCH, fork) + value(block, FORK_CHOICE, exit * forks + fork)
            run = value(block, BRANCH_RUN, run)
        leaf, first, end = value(block, RUN_LEAF, run), value(block, FIRST_STEP, run), value(block, FIRST_STEP, run + 1)
        if not first < end <= steps or hops.count - below + (end - first) > steps:
            break
        stretch.leaf = Ref(value(block, WAY_LEAF_ADDRESS, leaf), value(block, WAY_LEAF_SIZE, leaf))
        for step in range(first, end):
            stretch.edge = value(block, STEP_EDGE, step)
            push_hop(hops, along(stretch))
            stretch.previous = stretch.edge
    hops.count = below
    return damaged("a stored way runs in a circle")


cdef inline Ref block_for(const Hop *hop) noexcept nogil:
    return hop.ways if hop.ways.size else hop.stretch.leaf


cdef inline void ask_for(const void *memory, size_t size) noexcept nogil:
    cdef size_t line
    for line in range(size // CACHE_LINE):
        prefetch(<const char *>memory + line * CACHE_LINE)


cdef inline int warm_up(const Block *block) noexcept nogil:
    """Its columns are read at scattered places. Asking for all at once spares the processor a wait for each."""
    ask_for(block.columns, min(block.column_count, 32U) * sizeof(Column))
    ask_for(block.columns.data, min(block.ref.size, 16384U))
    ask_for(block.attachment, 1536 if block.attachment else 0)
    return 0


cdef int read_ahead(Store store, const Hops *hops, size_t index) except -1 nogil:
    """If a hop's block has to be read, get those of the next hops that lie beside it with the same read."""
    cdef Ref refs[BLOCKS_AHEAD]
    cdef size_t count = 1, last = index - min(index, <size_t>HOPS_AHEAD)
    refs[0] = block_for(&hops.items[index])
    cdef const Block *block = find(store, refs[0])
    if block:
        return warm_up(block)
    while index > last and count < BLOCKS_AHEAD:
        index -= 1
        refs[count] = block_for(&hops.items[index])
        count += refs[count].address != refs[count - 1].address
    return store.load_together(refs, count)
