"""A route between two points: found as a few route edges, and unpacked into roads from its start as far as needed."""

cimport cython
from libc.math cimport floor, sqrt
from libc.stdint cimport UINT64_MAX, uint32_t
from libc.stdlib cimport free, realloc

from mapdisc.search._hops cimport Hop, along, push_hop, read_ahead
from mapdisc.search._search cimport is_dearer
from mapdisc.search._weights cimport COST_SHIFT, NO_EDGE, PENALTY_SHIFT, Detail, key_of
from mapdisc.roads._cells cimport RESTRICTED, fetch_leaf, flags_of
from mapdisc.roads._lines cimport Line
from mapdisc.storage._store cimport Block, Ref, damaged, let_go

from mapdisc.search.query import Piece
from mapdisc.roads.model import Coordinates, Edge

cdef enum:
    MOST_PIECES = 1 << 22


@cython.final
cdef class Path:
    def __init__(self, Search search not None, Account account not None, Weights weights not None, double clock=0):
        self.search, self.account, self.store, self.weights = search, account, account.store, weights
        self.state, self.stale, self.first_clock = State(0, 0, 0, 10 * clock, 0, 0), [], 10 * clock

    def __dealloc__(self):
        free(self.pending.items)
        free(self.driven)

    def plan(self, starts, ends, opened, *, limit=None, double tolerance=0, bint is_exact=False):
        self.opened = opened
        with self.account:
            self.search.weights = self.weights
            try:
                most = UINT64_MAX if limit is None else limit
                if not self.search.between(starts, ends, opened, self.state, most, &self.pending):
                    return False
                self.bound = self.search.gain
                # The matrices know nothing of what a zone adds, and only a start lies in one without a penalty.
                if self.weights.zone_rate:
                    first = self.pending.items[self.pending.count - 1].stretch
                    is_exact &= not flags_of(fetch_leaf(self.store, first.leaf, first.edge), first.edge) & RESTRICTED
            finally:
                self.search.tidy()
                self.search.weights = None
        self.tolerance, self.is_exact = tolerance, is_exact and self.bound >> PENALTY_SHIFT == 0
        return True

    def follow(self, way):
        cdef size_t index
        if isinstance(way, Path):
            for index in range(<size_t>way.unpack(), 0, -1):
                push_hop(&self.pending, along((<Path>way).driven[index - 1].stretch))
        else:
            for (address, size, edge), previous, start, end, *_ in reversed(way):
                stretch = Stretch(Ref(address, size), NO_EDGE if previous is None else previous, edge, start, end)
                push_hop(&self.pending, along(stretch))
        self.unpack()

    def follow_between(self, Path path not None, size_t first, size_t last):
        if not first < last < <size_t>path.unpack():
            raise IndexError("there are no such pieces")
        cdef size_t index
        cdef Stretch stretch
        for index in range(last + 1, first, -1):
            stretch = path.driven[index - 1].stretch
            if index - 1 == last:
                stretch.end = stretch.start
            elif index - 1 == first:
                stretch.previous, stretch.start = NO_EDGE, stretch.end
            push_hop(&self.pending, along(stretch))
        self.unpack()

    def unpack(self, size_t count=MOST_PIECES):
        if not self.is_whole and self.count < count:
            self.unpack_until(count, 0)
        return self.count

    cdef int unpack_until(self, size_t count, size_t hops_left) except -1:
        with self.account:
            self.search.weights = self.weights
            try:
                with nogil:
                    while self.pending.count > hops_left and self.count < count:
                        self.advance()
                self.is_whole = not self.pending.count
            finally:
                self.search.tidy()
                self.search.weights = None
        return 0

    def piece_at(self, double metres):
        self.unpack()
        return self.first_reaching(10 * metres)

    cdef size_t first_reaching(self, double distance) noexcept:
        cdef size_t middle, low = 0, high = max(self.count, <size_t>1) - 1
        while low < high:
            middle = (low + high) >> 1
            if self.driven[middle].distance < distance:
                low = middle + 1
            else:
                high = middle
        return low

    cdef int advance(self) except -1 nogil:
        """Replace the next hop by a piece, or by the hops inside its cell. An error leaves the path as it was."""
        cdef size_t below = self.pending.count - 1
        cdef Hop hop = self.pending.items[below]
        if not self.count or hop.stretch.leaf.address != self.driven[self.count - 1].stretch.leaf.address:
            let_go(self.store)
            read_ahead(self.store, &self.pending, below)
        if not hop.is_route_edge:
            self.drive(&hop.stretch)
            self.pending.count = below
            return 0
        self.pending.count = below
        cdef bint is_found
        try:
            is_found = self.search.through(&hop, self.state, self.is_exact, &self.pending)
            hop.is_route_edge = False
        finally:
            if hop.is_route_edge:
                self.pending.items[below], self.pending.count = hop, below + 1
        if not is_found and self.is_exact:
            self.pending.count = below + 1
            damaged("a route edge has no roads")
        self.is_broken |= not is_found
        if not is_found or is_dearer(self.weights, self.tolerance, self.search.gain, hop.gain):
            with gil:
                self.stale.append(hop.stretch.leaf.address)
        return 0

    cdef int drive(self, const Stretch *stretch) except -1 nogil:
        cdef void *driven
        if self.count == self.capacity:
            if self.count >= MOST_PIECES - 1:
                damaged("a route has millions of edges")
            driven = realloc(self.driven, min(2 * self.count + 256, <size_t>MOST_PIECES - 1) * sizeof(Driven))
            if not driven:
                with gil:
                    raise MemoryError
            self.driven, self.capacity = <Driven *>driven, min(2 * self.count + 256, <size_t>MOST_PIECES - 1)
        let_go(self.store)
        cdef uint32_t highest = stretch.edge if stretch.previous == NO_EDGE else max(stretch.edge, stretch.previous)
        cdef const Block *leaf = fetch_leaf(self.store, stretch.leaf, highest)
        cdef Detail detail
        cdef State state = self.state
        cdef double margin = state.clock - self.first_clock - state.duration
        if self.weights.drive(leaf, stretch, &state, &detail):
            if detail.wait and self.weights.gamma:
                # The road opens no sooner for a car that did not need gamma's margin.
                detail.wait += margin
                state.duration += margin
            self.state = state
        else:
            self.is_broken = True
        self.resorts |= detail.resorts
        cdef double distance = detail.length + (self.driven[self.count - 1].distance if self.count else 0)
        self.driven[self.count] = Driven(
            stretch[0], distance, self.state.duration, detail.wait, detail.sigma, flags_of(leaf, stretch.edge)
        )
        self.count += 1
        return 0

    def pieces(self, size_t first=0, size_t end=MOST_PIECES):
        cdef Driven *item
        cdef size_t index
        found = []
        for index in range(first, min(end, <size_t>self.unpack(end))):
            item = &self.driven[index]
            found.append(Piece(
                Edge(item.stretch.leaf.address, item.stretch.leaf.size, item.stretch.edge),
                None if item.stretch.previous == NO_EDGE else item.stretch.previous,
                item.stretch.start, item.stretch.end,
                item.distance / 10, item.duration / 10, item.wait / 10, item.sigma / 10, item.flags,
            ))
        return found

    def coordinates(self, size_t first=0, size_t end=MOST_PIECES):
        cdef Line line = Line()
        cdef Stretch *stretch
        cdef size_t index
        end = min(end, <size_t>self.unpack(end))
        with self.account, nogil:
            line.reserve(3 * (end - min(first, end)))
            for index in range(first, end):
                stretch = &self.driven[index].stretch
                if stretch.start < stretch.end or (index + 1 == end and not line.count):
                    let_go(self.store)
                    line.count -= line.count > 0  # the next edge starts with the same point
                    leaf = fetch_leaf(self.store, stretch.leaf, stretch.edge)
                    line.add_part(leaf, stretch.edge, stretch.start, stretch.end)
        return Coordinates(line.packed())

    @property
    def is_lazy(self):
        return self.is_exact

    @property
    def is_dearer_than_bound(self):
        return is_dearer(self.weights, self.tolerance, self.key, self.bound) or self.is_broken

    @property
    def key(self):
        if self.is_exact:
            return self.bound
        self.unpack()
        return key_of(self.weights, &self.state)

    @property
    def mean_cost(self):
        if self.is_exact:
            return (self.bound >> COST_SHIFT) / 10.0
        self.unpack()
        cdef size_t index
        cdef double cost = self.state.cost, before = 0
        for index in range(self.count):
            if self.driven[index].flags & RESTRICTED:
                cost -= floor((self.driven[index].distance - before) * self.weights.zone_rate)
            before = self.driven[index].distance
        return cost / 10

    @property
    def distance(self):
        return self.driven[self.count - 1].distance / 10 if self.unpack() else 0.0

    @property
    def duration(self):
        self.unpack()
        return self.state.duration / 10

    @property
    def sigma(self):
        self.unpack()
        return sqrt(self.state.variance) / 10

    @property
    def clock(self):
        self.unpack()
        return self.state.clock / 10

    @property
    def wait(self):
        cdef size_t index
        return sum([self.driven[index].wait for index in range(<size_t>self.unpack())]) / 10
