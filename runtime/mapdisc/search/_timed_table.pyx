"""The routes from many starts to many ends with a clock, one start at a time.

One search from the start times the entries of every cell beside those around it. A route enters the largest of these
that holds its end for a last time, so a search within that cell finds the rest. Free-flow costs back from the end,
worked out once, lead it almost straight there. The routes of one start mostly begin alike, and are unpacked as a tree.
Those that turn out dearer than expected are planned again together, as planning/planner.py does it for one.
"""

cimport cython
from libc.stdint cimport UINT64_MAX, int32_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from mapdisc.search._backward cimport Backward
from mapdisc.search._hops cimport Hop, Hops
from mapdisc.search._search cimport Anchor, Search, is_dearer
from mapdisc.search._searchgraph cimport NONE, Searchgraph
from mapdisc.search._weights cimport COST_SHIFT, NO_EDGE, PENALTY_SHIFT, Detail, State, Weights, key_of
from mapdisc.roads._cells cimport DEEPEST_TREE, child_of, fetch_cell, fetch_leaf, value
from mapdisc.storage._store cimport Block, Buffer, Store, damaged, let_go
from mapdisc_formats.disc._codec cimport count_up_to
from mapdisc_formats.disc._layout cimport CHILD_ADDRESS, FIRST_ENTRY

from mapdisc_formats.errors import BudgetExceeded

cdef enum:
    MOST_ROUNDS = 6

cdef struct Site:  # the anchors of one end that lie in one leaf
    uint32_t end, first_anchor, anchors
    size_t first_bound, bounds  # one for each label of the cells below the root

cdef struct Progress:  # of a drive along unpacked roads
    State state
    double length
    uint32_t resorts
    int32_t last_stale
    bint is_broken

cdef struct Stale:  # a cell that cost a drive more than its route edge promised
    uint32_t address
    int32_t before

cdef struct Memo:  # a route edge that has been driven from the present start
    uint32_t row, address, entry, exit
    uint64_t key
    double clock
    Progress after

cdef State STANDING = State(0, 0, 0, 0, 0, 0)


@cython.final
@cython.no_gc
cdef class TimedTable:
    cdef Store store
    cdef Search outward, inward, unpacking
    cdef Weights weights
    cdef double tolerance
    cdef Buffer site_memory, anchor_memory, bound_memory, memo_memory, stale_memory
    cdef size_t site_count, anchor_count, bound_count, memo_count
    cdef uint32_t row, end_count
    cdef int32_t stale_count, start_frames
    cdef Hops hops

    def __init__(
        self, Search outward not None, Search inward not None, Search unpacking not None, Weights weights not None,
        double tolerance, size_t memo_bytes,
    ):
        self.store, self.outward, self.inward, self.unpacking = outward.store, outward, inward, unpacking
        self.weights, self.tolerance = weights, tolerance
        outward.weights = unpacking.weights = weights
        self.memo_count = min(memo_bytes, <size_t>1 << 30) // sizeof(Memo) + 1
        self.store.grow(&self.memo_memory, self.memo_count * sizeof(Memo))
        memset(self.memo_memory.data, 0, self.memo_count * sizeof(Memo))

    def __dealloc__(self):
        free(self.hops.items)

    def close(self):
        self.outward = self.inward = self.unpacking = None
        self.store.release(&self.site_memory)
        self.store.release(&self.anchor_memory)
        self.store.release(&self.bound_memory)
        self.store.release(&self.memo_memory)
        self.store.release(&self.stale_memory)

    def aim(self, ends, Weights untimed not None):
        cdef Backward backward = Backward(self.inward)
        self.site_count = self.anchor_count = self.bound_count = 0
        self.end_count, self.inward.weights = len(ends), untimed
        for end, anchors in enumerate(ends):
            for address in sorted({anchor[0][0] for anchor in anchors}):
                self.inward.prepare((), [anchor for anchor in anchors if anchor[0][0] == address], (), STANDING, 0)
                with nogil:
                    backward.run(False)
                self.add_site(end, backward.keys)
        self.inward.weights = self.weights

    cdef int add_site(self, uint32_t end, const uint64_t *keys) except -1:
        cdef Searchgraph graph = self.inward.graph
        cdef size_t index, first = graph.frames[0].first_label + graph.frames[0].slots
        cdef size_t count = graph.label_count - first
        cdef Site site = Site(end, self.anchor_count, self.inward.end_count, self.bound_count, count)
        self.site_count += 1
        self.anchor_count += site.anchors
        self.bound_count += site.bounds
        self.store.grow(&self.site_memory, self.site_count * sizeof(Site))
        self.store.grow(&self.anchor_memory, self.anchor_count * sizeof(Anchor))
        self.store.grow(&self.bound_memory, (self.bound_count + 1) * sizeof(uint32_t))
        (<Site *>self.site_memory.data)[self.site_count - 1] = site
        for index in range(site.anchors):
            (<Anchor *>self.anchor_memory.data)[site.first_anchor + index] = self.inward.ends[index]
        # The first place is spare, since label 0 has none of its own. One unit less allows for rounding.
        cdef uint32_t *bounds = <uint32_t *>self.bound_memory.data + 1 + site.first_bound
        cdef uint64_t cost
        for index in range(site.bounds):
            cost = (keys[first + index] & ((<uint64_t>1 << PENALTY_SHIFT) - 1)) >> COST_SHIFT
            bounds[index] = <uint32_t>max(cost * self.weights.timetable.least_share - 1, 0.0)
        return 0

    def from_start(self, starts):
        found, best, opened = [()] * self.end_count, {}, set()
        wanted = set(range(self.end_count))
        self.row += 1
        self.stale_count = 0
        try:
            for _ in range(MOST_ROUNDS):
                stale = self.plan(starts, opened, wanted, best, found)
                if not stale:
                    break
                opened |= stale
        except BudgetExceeded:
            if not opened:
                raise
        finally:
            self.outward.tidy()
            self.inward.tidy()
        return found

    cdef set plan(self, starts, set opened, set wanted, dict best, list found):
        """Try the wanted ends, and leave those wanted for which there are more cells to open. Return these cells."""
        cdef const Site *sites = <Site *>self.site_memory.data
        cdef size_t index, first, last = 0
        cdef uint64_t key
        cdef Progress drive
        cdef bint is_apart
        self.outward.prepare(starts, (), opened, STANDING, UINT64_MAX)
        self.inward.graph.set_opened(opened)
        self.start_frames, more = self.outward.graph.frame_count, set()
        with nogil:
            self.outward.run(True)
        groups = []
        while last < self.site_count:
            first = last
            while last < self.site_count and sites[last].end == sites[first].end:
                last += 1
            groups.append((first, last))
        # To and fro, so that a row starts with the blocks that the last one has left in the cache.
        for first, last in groups[::1 if self.row % 2 else -1]:
            end = sites[first].end
            if end not in wanted:
                continue
            wanted.remove(end)
            with nogil:
                key, is_apart, drive = UINT64_MAX, True, Progress(STANDING, 0, 0, NONE, False)
                for index in range(first, last):
                    is_apart &= self.search_to(&sites[index], &key)
                if is_apart and key != UINT64_MAX:
                    self.follow(0, &drive, 0)
            if not is_apart or drive.state.waited:  # many ways lead to a wait in time, and a route has one of them
                continue
            if key == UINT64_MAX:
                found[end] = () if opened else None
                continue
            actual = UINT64_MAX if drive.is_broken else key_of(self.weights, &drive.state)
            if end not in best or actual <= best[end][0]:
                best[end] = actual, (drive.state.duration / 10, drive.length / 10, drive.resorts)
            if not is_dearer(self.weights, self.tolerance, actual, key):
                found[end] = best[end][1]
            elif stale := self.stale_cells(drive.last_stale) - opened:
                more |= stale
                wanted.add(end)
        return more

    cdef set stale_cells(self, int32_t last):
        found = set()
        while last != NONE:
            found.add((<Stale *>self.stale_memory.data)[last].address)
            last = (<Stale *>self.stale_memory.data)[last].before
        return found

    cdef int search_to(self, const Site *site, uint64_t *least) except -1 nogil:
        """If there is a route with a lower key, lower that and stack its hops. Return 0 in a leaf of the start."""
        cdef Anchor *anchors = <Anchor *>self.anchor_memory.data + site.first_anchor
        cdef int32_t frame = 0, below
        cdef uint32_t index, child
        cdef const Block *cell
        cdef size_t skipped = 0
        let_go(self.store)
        while True:
            if self.outward.graph.frames[frame].is_leaf:
                return 0
            cell = fetch_cell(self.store, self.outward.graph.frames[frame].ref)
            child = count_up_to(&cell.columns[<int>CHILD_ADDRESS], anchors.leaf.address - 1)
            if child >= cell.columns[<int>CHILD_ADDRESS].count:
                damaged("a leaf is not in the tree of cells")
            below = self.outward.graph.children[self.outward.graph.frames[frame].first_child + child]
            if not 0 <= below < self.start_frames:
                break
            frame, skipped = below, skipped + self.outward.graph.frames[below].slots
        cdef int32_t first = self.outward.graph.frames[frame].first_label + value(cell, FIRST_ENTRY, child)
        cdef uint32_t entries = value(cell, FIRST_ENTRY, child + 1) - value(cell, FIRST_ENTRY, child)
        self.inward.begin(child_of(cell, child), &STANDING, least[0] - 1)
        for index in range(site.anchors):
            anchors[index].frame = self.inward.graph.frame_of_leaf(anchors[index].leaf, anchors[index].edge)
        if skipped + self.inward.graph.label_count - 1 != site.bounds:
            damaged("the cells do not form a tree")
        self.inward.ends, self.inward.start_count, self.inward.end_count = anchors, 0, site.anchors
        self.inward.bounds = <uint32_t *>self.bound_memory.data + site.first_bound + skipped
        self.inward.bound_count, self.inward.goal_label, self.inward.goal.rate = self.inward.graph.label_count, 0, 0
        if self.enter(first, entries):
            least[0] = self.inward.graph.labels[0].key
        return 1

    cdef int enter(self, int32_t first, uint32_t entries) except -1 nogil:
        """Search a cell from its entries, which are these labels of the outward search."""
        cdef uint32_t entry
        cdef int32_t label
        self.inward.make_room(entries)
        for entry in range(entries):
            label = self.inward.graph.entry_label(0, entry)
            if self.outward.graph.labels[first + entry].key < self.inward.graph.labels[label].key:
                self.inward.graph.states[label] = self.outward.graph.states[first + entry]
                self.inward.reach(label, self.outward.graph.labels[first + entry].key, NONE, NULL)
        if not self.inward.run(True):
            return 0
        self.hops.count = 0
        self.inward.trace_back(&self.hops, 1)
        for entry in range(entries):
            if self.inward.graph.entry_label(0, entry) == self.inward.source_label:
                if self.outward.graph.labels[first + entry].key != UINT64_MAX:
                    self.outward.goal_label = first + entry
                    return self.outward.trace_back(&self.hops, 1)
        return damaged("a boundary edge leads nowhere")

    cdef int follow(self, size_t below, Progress *drive, int depth) except -1 nogil:
        """Drive the hops on the stack above so many."""
        cdef Hop hop
        cdef Detail detail
        cdef const Block *leaf
        while self.hops.count > below:
            self.hops.count -= 1
            hop = self.hops.items[self.hops.count]
            if hop.is_route_edge:
                self.cross(&hop, drive, depth)
                continue
            let_go(self.store)
            leaf = fetch_leaf(self.store, hop.stretch.leaf, hop.stretch.edge)
            if hop.stretch.previous != NO_EDGE:
                fetch_leaf(self.store, hop.stretch.leaf, hop.stretch.previous)
            drive.is_broken |= not self.weights.drive(leaf, &hop.stretch, &drive.state, &detail)
            drive.length += detail.length
            drive.resorts |= detail.resorts
        return 0

    cdef int cross(self, const Hop *hop, Progress *drive, int depth) except -1 nogil:
        cdef uint32_t address = hop.stretch.leaf.address, entry = hop.stretch.previous, exit = hop.stretch.edge
        cdef uint32_t mixed = ((address * 2654435761U + entry) * 2246822519U + exit) * 3266489917U
        cdef Memo *memo = <Memo *>self.memo_memory.data + (<uint64_t>mixed * self.memo_count >> 32)
        cdef uint64_t key = key_of(self.weights, &drive.state)
        cdef double clock = drive.state.clock
        cdef size_t below = self.hops.count
        if memo.row == self.row and memo.address == address and memo.entry == entry and memo.exit == exit:
            if memo.key == key and memo.clock == clock and not drive.is_broken:
                drive[0] = memo.after
                return 0
        if depth > DEEPEST_TREE:
            damaged("the cells are nested too deeply")
        cdef bint was_broken = drive.is_broken, is_found = self.unpacking.through(hop, drive.state, False, &self.hops)
        drive.is_broken |= not is_found
        if not is_found or is_dearer(self.weights, self.tolerance, self.unpacking.gain, hop.gain):
            self.store.grow(&self.stale_memory, (self.stale_count + <uint64_t>1) * sizeof(Stale))
            (<Stale *>self.stale_memory.data)[self.stale_count] = Stale(address, drive.last_stale)
            drive.last_stale = self.stale_count
            self.stale_count += 1
        self.follow(below, drive, depth + 1)
        if not was_broken:
            memo[0] = Memo(self.row, address, entry, exit, key, clock, drive[0])
        return 0
