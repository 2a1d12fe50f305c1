"""The hops of a route that are still to be driven, and the stored ways that unpack a route edge without a search."""

from libc.stdlib cimport realloc

from mapdisc.roads._cells cimport child_count, child_of, link_of, value
from mapdisc.search._matrices cimport Row, exit_towards, listed_at, row_of
from mapdisc.search._searchgraph cimport child_entries
from mapdisc.search._weights cimport COST_SHIFT
from mapdisc.storage._store cimport damaged, fetch, find
from mapdisc_formats.disc._band_layout cimport NODE_BEFORE, NODE_COST, NODE_SLOT, TREE_COLUMNS, TREES
from mapdisc_formats.disc._codec cimport Column
from mapdisc_formats.disc._layout cimport ENTRY_SLOT, FIRST_ENTRY, FIRST_MATRIX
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
    return listed_at(parent, <uint64_t>FIRST_MATRIX + child_count(parent), child)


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


cdef int push_branch(Store store, Hops *hops, const Block *cell, uint32_t entry, uint32_t exit) except -1 nogil:
    """Stack the children's route edges on the fastest way through a banded cell, from the tree of its entry."""
    cdef const Block *tree = fetch(store, listed_at(fetch(store, link_of(cell, TREES)), 0, entry))
    if tree.column_count < TREE_COLUMNS:
        damaged("a tree of ways lacks a column")
    cdef uint32_t _, before, slot, after = child_entries(cell) + exit, node = exit
    cdef uint32_t exits = tree.columns[<int>NODE_BEFORE].count - tree.columns[<int>NODE_SLOT].count
    cdef size_t below = hops.count
    cdef Row row
    cdef Hop hop = Hop(Stretch(cell.ref, 0, 0, 0, 1), True, 0, 1, Ref(0, 0))
    for _ in range(min(tree.columns[<int>NODE_BEFORE].count, child_entries(cell))):
        before = value(tree, NODE_BEFORE, node)
        slot = value(tree, NODE_SLOT, before - 1) if before else value(cell, ENTRY_SLOT, entry)
        if slot >= child_entries(cell):
            break
        row = row_of(cell, slot)
        hop.stretch.leaf, hop.ways = child_of(cell, row.child), ways_of(cell, row.child)
        hop.stretch.previous = slot - value(cell, FIRST_ENTRY, row.child)
        hop.stretch.edge = exit_towards(cell, row, after)
        hop.gain = <uint64_t>value(tree, NODE_COST, node) << COST_SHIFT
        push_hop(hops, hop)
        if not before:
            return 1
        node, after = exits + before - 1, slot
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
