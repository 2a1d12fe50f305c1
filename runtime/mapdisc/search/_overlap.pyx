"""Where the best ways from a start and the best ways to an end overlap: the candidates for alternative routes.

Each label has a *via route*, the best way to it and on from it. Labels in a row that have the same one are a
*plateau*, and a long plateau marks a route without pointless turns (Abraham, Delling, Goldberg and Werneck,
"Alternative Routes in Road Networks", 2013). Here they are ranked on the searchgraph, before any is unpacked.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport SIZE_MAX, UINT64_MAX, int32_t, uint32_t, uint64_t
from libc.string cimport memset

from mapdisc.search._backward cimport AT_END, FIRST_END, Backward
from mapdisc.search._hops cimport Hops, turn_over
from mapdisc.search._path cimport Path
from mapdisc.search._search cimport Search
from mapdisc.search._searchgraph cimport NONE, Label
from mapdisc.search._weights cimport COST_SHIFT, PENALTY_SHIFT, State, Weights
from mapdisc.roads._cells cimport child_of, fetch_cell
from mapdisc.storage._store cimport Account, Buffer, Store, damaged, let_go

cdef enum:
    MOST_KNOWN = 32  # routes, each with a bit in a label's marks

# In a via route's score, what a share of its cost counts for beside the same share of excess over the optimum.
cdef double SHARED_WEIGHT = 0.4, PLATEAU_WEIGHT = 0.4
# Routes may part inside a crossed cell, so a step with only one end on a known route counts as this much shared.
cdef double PARTING_SHARE = 0.4
cdef double MOST_SHARED = 0.85

cdef struct Plateau:
    int32_t first, last
    uint32_t known  # the routes that `shared` has been worked out for
    double cost, length, shared  # the last two are shares of the cost


cdef inline double cost_in(uint64_t key) noexcept nogil:
    return <double>(key & ((<uint64_t>1 << PENALTY_SHIFT) - 1))


@cython.final
@cython.no_gc
cdef class Overlap:
    cdef Store store
    cdef Search search
    cdef Backward backward
    cdef Buffer plateau_memory, mark_memory
    cdef Plateau *plateaus
    cdef uint32_t *marks
    cdef size_t count
    cdef uint32_t known
    cdef int32_t taken
    cdef double least_cost

    def __init__(self, Search search not None, Account account not None, Weights weights not None):
        self.store, self.search, self.backward = account.store, search, Backward(search)
        search.weights = weights

    def close(self):
        self.search = self.backward = None
        self.store.release(&self.plateau_memory)
        self.store.release(&self.mark_memory)

    def explore(self, starts, ends, opened, double clock, uint64_t key, double slack):
        cdef uint64_t limit = key + <uint64_t>(min(10 * slack, 1e7) * (1 << COST_SHIFT))
        self.count = self.known = 0
        self.search.prepare(starts, ends, opened, State(0, 0, 0, 10 * clock, 0, 0), limit)
        with nogil:
            while self.search.run(True):
                pass
            if self.search.graph.labels[0].key <= limit:
                self.backward.run(True)
                self.find_plateaus()
        return self.search.graph.label_count

    cdef int find_plateaus(self) except -1 nogil:
        cdef const Label *labels = self.search.graph.labels
        cdef const int32_t *onward = self.backward.onward
        cdef int32_t first, last, parent, count = self.search.graph.label_count
        cdef double cost
        self.store.grow(&self.mark_memory, count * sizeof(uint32_t))
        self.marks, self.least_cost = <uint32_t *>self.mark_memory.data, max(cost_in(labels[0].key), 1.0)
        memset(self.marks, 0, count * sizeof(uint32_t))
        for first in range(1, count):
            if self.backward.keys[first] == UINT64_MAX:
                continue
            parent, last = labels[first].parent, first
            if parent > 0 and onward[parent] == first:
                continue
            while onward[last] > 0 and labels[onward[last]].parent == last:
                last = onward[last]
            cost = max(cost_in(labels[first].key + self.backward.keys[first]), 1.0)
            self.store.grow(&self.plateau_memory, (self.count + <uint64_t>1) * sizeof(Plateau))
            self.plateaus = <Plateau *>self.plateau_memory.data
            self.plateaus[self.count] = Plateau(
                first, last, 0, cost, (cost_in(labels[last].key) - cost_in(labels[first].key)) / cost, 0
            )
            self.count += 1
        self.taken = 0
        return self.mark()

    def shun_last(self):
        self.mark()

    cdef int mark(self) except -1 nogil:
        """Make the via route of `taken` a known one. That of label 0 is the optimum."""
        cdef uint32_t bit = 1U << min(self.known, <uint32_t>MOST_KNOWN - 1)
        cdef int32_t _, label = self.taken
        self.known += 1
        for _ in range(self.search.graph.label_count):
            self.marks[label] |= bit
            label = self.search.graph.labels[label].parent
            if label < 0:
                break
        else:
            damaged("a route runs in a circle")
        label = self.taken
        while label > 0:
            self.marks[label] |= bit
            label = self.backward.onward[label]
        return 0

    cdef double shared_with(self, const Plateau *plateau, uint32_t bit) noexcept nogil:
        cdef const Label *labels = self.search.graph.labels
        cdef const uint64_t *left = self.backward.keys
        cdef int32_t other, _, label = plateau.first
        cdef double shared = 0
        for _ in range(self.search.graph.label_count):
            other = labels[label].parent
            if other < 0:
                shared += cost_in(labels[label].key) * self.share_of_step(label, label, bit)
                break
            shared += (cost_in(labels[label].key) - cost_in(labels[other].key)) * self.share_of_step(other, label, bit)
            label = other
        label = plateau.first
        while self.backward.onward[label] > 0:
            other = self.backward.onward[label]
            shared += (cost_in(left[label]) - cost_in(left[other])) * self.share_of_step(label, other, bit)
            label = other
        return (shared + cost_in(left[label]) * self.share_of_step(label, label, bit)) / plateau.cost

    cdef inline double share_of_step(self, int32_t one, int32_t other, uint32_t bit) noexcept nogil:
        if self.marks[one] & self.marks[other] & bit:
            return 1
        return PARTING_SHARE if (self.marks[one] | self.marks[other]) & bit else 0

    cdef inline double score(self, const Plateau *plateau) noexcept nogil:
        return plateau.cost / self.least_cost + SHARED_WEIGHT * plateau.shared - PLATEAU_WEIGHT * plateau.length

    cdef Plateau *most_promising(self) noexcept nogil:
        """A score only rises with each known route, so it is brought up to date only while it might be the least."""
        cdef Plateau *best = NULL
        cdef Plateau *plateau
        cdef double least = INFINITY
        for plateau in self.plateaus[:self.count]:
            while plateau.known < self.known and plateau.shared <= MOST_SHARED and self.score(plateau) < least:
                plateau.shared = max(plateau.shared, self.shared_with(plateau, 1U << min(plateau.known, 31U)))
                plateau.known += 1
            if plateau.shared <= MOST_SHARED and self.score(plateau) < least:
                best, least = plateau, self.score(plateau)
        return best

    def take(self, Path path not None):
        cdef Plateau *plateau = self.most_promising()
        if not plateau:
            return None
        plateau.shared, self.taken = INFINITY, plateau.first
        cdef const Label *labels = self.search.graph.labels
        cdef size_t after = self.push_rest(plateau.last, &path.pending), within
        cdef int32_t label = plateau.last, parent
        while label != plateau.first:
            parent = labels[label].parent
            self.search.push_step(&path.pending, parent, label, labels[label].key - labels[parent].key, 1)
            label = parent
        within, self.search.goal_label = path.pending.count, plateau.first
        self.search.trace_back(&path.pending, 1)
        path.bound = labels[plateau.first].key + self.backward.keys[plateau.first]
        path.unpack_until(SIZE_MAX, within)
        first = max(path.count, <size_t>1) - 1
        path.unpack_until(SIZE_MAX, after)
        return first, max(path.count, <size_t>1) - 1

    cdef size_t push_rest(self, int32_t label, Hops *hops) except? 0:
        """Stack the hops from a label to the end, and return their number."""
        cdef const int32_t *onward = self.backward.onward
        cdef const uint64_t *left = self.backward.keys
        while onward[label] > 0:
            self.search.push_step(hops, label, onward[label], left[label] - left[onward[label]], 1)
            label = onward[label]
        if onward[label] != AT_END:
            self.search.end_reached = FIRST_END - onward[label]
            self.search.push_step(hops, label, 0, left[label], 1)
        turn_over(hops, 0)
        return hops.count

    def crossed_cells(self):
        cdef int32_t label
        found = set()
        for label in range(1, self.search.graph.label_count if self.count else 0):
            if self.backward.keys[label] != UINT64_MAX and self.backward.feeders[label].child != NONE:
                let_go(self.store)
                cell = fetch_cell(self.store, self.search.graph.frames[self.search.graph.labels[label].frame].ref)
                found.add(child_of(cell, self.backward.feeders[label].child).address)
        return found
