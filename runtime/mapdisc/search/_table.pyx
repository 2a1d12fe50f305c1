"""The least keys from many starts to many ends, without a clock.

Each end is swept backwards, which gives a *bucket* for each cell around it: the keys from that cell's entries. A way
from a start enters the largest of these cells that does not hold the start for a last time, so one forward sweep per
start meets every end in that one bucket. The ways are unpacked only if more than their keys is wanted.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport UINT64_MAX, int32_t, uint32_t, uint64_t

from mapdisc.search._search cimport Search
from mapdisc.search._sweep cimport HIGHEST_KEY, Layer, Place, Site, Sweep
from mapdisc.search._totals cimport Totals, Unpacker
from mapdisc.search._weights cimport COST_SHIFT, NO_EDGE, PENALTY_SHIFT, SPOT_PENALTY, Stretch, Weights
from mapdisc.roads._cells cimport ARM_SHIFT, arms_of, fetch_leaf
from mapdisc.storage._store cimport Account, Block, Buffer, Ref, Store, let_go

cdef enum:
    NONE = -1
    # Penalties are multiples of this, except those of turning, of avoided roads and of BLOCKED route edges.
    PENALTY_UNIT = 1 << 19

cdef struct Bucket:
    uint32_t address  # of its cell
    uint32_t first_entry, entries  # slots of the cell above
    size_t first_key

cdef struct Target:  # a site of an end, and the best way to it from the site that is being swept
    Site site
    size_t first_bucket  # the one for depth 1
    int leaf_depth, shared_depth  # of its leaf, and of the smallest cell that holds the start too
    uint64_t key
    int32_t mark  # where the sweep meets it; NONE on the start's own edge
    uint32_t entry  # of its bucket, or else:
    Stretch last  # the rest of the way, within one leaf

cdef struct Pair:
    uint64_t key
    Totals totals
    uint32_t target, entry
    int depth  # of the bucket from which the rest of the way is still to be added; 0 for none


@cython.final
cdef class Table:
    cdef Store store
    cdef Unpacker unpacker
    cdef Sweep sweep
    cdef Buffer place_memory, site_memory, target_memory, bucket_memory, key_memory, pair_memory
    cdef Target *targets
    cdef Pair *pairs
    cdef size_t place_count, target_count, bucket_count, key_count, rows, columns
    cdef bint has_totals

    cdef size_t take_sites(self, stops) except? 0:
        """Put the sites of these stops into `site_memory`, and return their number."""
        cdef size_t count = 0
        cdef Place *places = <Place *>self.place_memory.data
        cdef Site *sites
        self.store.grow(&self.site_memory, sum(map(len, stops)) * sizeof(Site))
        sites = <Site *>self.site_memory.data
        for stop, anchors in enumerate(stops):
            for (address, size, edge), fraction in sorted(anchors):
                if not count or sites[count - 1].stop != stop or sites[count - 1].leaf.address != address:
                    sites[count] = Site(Ref(address, size), stop, 0, places + self.place_count)
                    count += 1
                places[self.place_count] = Place(edge, fraction)
                self.place_count += 1
                sites[count - 1].count += 1
        return count

    cdef int fill(self, starts, ends) except -1:
        cdef size_t index, count
        self.rows, self.columns = len(starts), len(ends)
        self.store.grow(&self.place_memory, sum(map(len, (*starts, *ends))) * sizeof(Place))
        self.store.grow(&self.pair_memory, <uint64_t>self.rows * self.columns * sizeof(Pair))
        self.pairs = <Pair *>self.pair_memory.data
        for index in range(self.rows * self.columns):
            self.pairs[index].key, self.pairs[index].depth = UINT64_MAX, 0
        self.target_count = self.take_sites(ends)
        self.store.grow(&self.target_memory, self.target_count * sizeof(Target))
        self.targets = <Target *>self.target_memory.data
        with nogil:
            for index in range(self.target_count):
                self.fill_buckets(&self.targets[index], (<Site *>self.site_memory.data)[index])
        count = self.take_sites(starts)
        with nogil:
            for index in range(count):
                self.sweep_from((<Site *>self.site_memory.data)[index])
            for index in range(self.target_count if self.has_totals else 0):
                self.add_last_parts(index)
        return 0

    cdef int fill_buckets(self, Target *target, Site site) except -1 nogil:
        cdef const Layer *layer
        cdef uint32_t entry
        cdef int depth
        self.sweep.begin(site, True)
        target.site, target.first_bucket, target.leaf_depth = site, self.bucket_count, self.sweep.leaf_depth
        self.bucket_count += target.leaf_depth
        self.store.grow(&self.bucket_memory, self.bucket_count * sizeof(Bucket))
        for depth in range(target.leaf_depth, 0, -1):
            self.sweep.climb(depth)
            layer = &self.sweep.layers[depth]
            self.bucket(target, depth)[0] = Bucket(layer.ref.address, layer.first_entry, layer.entries, self.key_count)
            self.store.grow(&self.key_memory, (<uint64_t>self.key_count + layer.entries) * sizeof(uint64_t))
            for entry in range(layer.entries):
                (<uint64_t *>self.key_memory.data)[self.key_count] = self.sweep.keys[
                    self.sweep.boundary_mark(depth, False, entry)
                ]
                self.key_count += 1
        return 0

    cdef inline Bucket *bucket(self, const Target *target, int depth) noexcept nogil:
        return <Bucket *>self.bucket_memory.data + target.first_bucket + depth - 1

    cdef int sweep_from(self, Site site) except -1 nogil:
        cdef Target *target
        cdef size_t index
        cdef int depth, deepest = 0
        self.sweep.begin(site, False)
        for index in range(self.target_count):
            target, depth = &self.targets[index], 0
            while depth < min(target.leaf_depth, self.sweep.leaf_depth) and (
                self.bucket(target, depth + 1).address == self.sweep.layers[depth + 1].ref.address
            ):
                depth += 1
            target.shared_depth, target.key, deepest = depth, UINT64_MAX, max(deepest, depth)
        for depth in range(self.sweep.leaf_depth, -1, -1):
            self.sweep.climb(depth)
            self.meet(depth)
        for depth in range(1, deepest + 1):
            self.sweep.descend(depth)
            self.meet(depth)
        for index in range(self.target_count):
            self.keep(site.stop, index)
        return 0

    cdef int meet(self, int depth) except -1 nogil:
        """Try the targets that share this cell and no smaller one. No key beyond the worst target matters after."""
        cdef Target *target
        cdef size_t index
        self.sweep.limit = 0
        for index in range(self.target_count):
            target = &self.targets[index]
            if target.shared_depth == depth == target.leaf_depth:
                self.meet_in_leaf(target)
            elif target.shared_depth == depth:
                self.meet_at_entries(target, depth)
            self.sweep.limit = max(self.sweep.limit, target.key)
        return 0

    cdef void meet_at_entries(self, Target *target, int depth) noexcept nogil:
        cdef const Bucket *bucket = self.bucket(target, depth + 1)
        cdef int32_t first = self.sweep.layers[depth].first + bucket.first_entry
        cdef const uint64_t *there = self.sweep.keys + first
        cdef const uint64_t *onward = <uint64_t *>self.key_memory.data + bucket.first_key
        cdef uint32_t entry
        for entry in range(bucket.entries):
            if there[entry] | onward[entry] != UINT64_MAX and there[entry] + onward[entry] < target.key:
                target.key, target.mark, target.entry = there[entry] + onward[entry], first + entry, entry

    cdef int meet_in_leaf(self, Target *target) except -1 nogil:
        cdef const Place *start
        cdef const Place *end
        cdef const Block *leaf
        cdef Ref ref = target.site.leaf
        cdef Stretch direct
        cdef uint32_t index, other, arm
        cdef int32_t mark
        for index in range(target.site.count):
            end = &target.site.places[index]
            leaf, arm = fetch_leaf(self.store, ref, end.edge), end.edge
            for other in range(self.sweep.site.count):
                start = &self.sweep.site.places[other]
                if start.edge == end.edge and start.fraction <= end.fraction:
                    direct = Stretch(ref, NO_EDGE, end.edge, start.fraction, end.fraction)
                    self.try_last(target, leaf, direct, NONE)
            while True:
                arm = arms_of(leaf)[arm] >> ARM_SHIFT
                mark = self.sweep.layers[target.leaf_depth].first + (arm ^ 1)
                self.try_last(target, leaf, Stretch(ref, arm ^ 1, end.edge, 0, end.fraction), mark)
                if arm == end.edge:
                    break
        return 0

    cdef int try_last(self, Target *target, const Block *leaf, Stretch last, int32_t mark) except -1 nogil:
        cdef uint64_t key = 0 if mark == NONE else self.sweep.keys[mark]
        cdef uint64_t gain = UINT64_MAX if key == UINT64_MAX else self.sweep.gain_of(leaf, last)
        if gain != UINT64_MAX and key + gain < target.key:
            target.key, target.mark, target.last = key + gain, mark, last
        return 0

    cdef int keep(self, size_t row, size_t index) except -1 nogil:
        cdef const Target *target = &self.targets[index]
        cdef Pair *pair = &self.pairs[row * self.columns + target.site.stop]
        if target.key >= pair.key:
            return 0
        pair[0] = Pair(target.key, Totals(0, 0), index, target.entry, 0)
        if self.has_totals:
            if target.mark != NONE:
                self.sweep.add_totals(target.mark, &pair.totals)
            if target.shared_depth < target.leaf_depth:
                pair.depth = target.shared_depth + 1
            else:
                self.unpacker.add_stretch(target.last, &pair.totals)
        return 0

    cdef int add_last_parts(self, size_t index) except -1 nogil:
        """Sweep back from a target again, since keeping all its marks would take far more room than its buckets."""
        cdef const Target *target = &self.targets[index]
        cdef Pair *pair
        cdef size_t row
        cdef int depth
        self.sweep.begin(target.site, True)
        for depth in range(target.leaf_depth, 0, -1):
            self.sweep.climb(depth)
        for row in range(self.rows):
            pair = &self.pairs[row * self.columns + target.site.stop]
            if pair.depth and pair.target == index:
                self.sweep.add_totals(self.sweep.boundary_mark(pair.depth, False, pair.entry), &pair.totals)
        return 0

    cdef list results(self):
        cdef size_t index
        cdef Pair pair
        cdef Weights weights = self.unpacker.weights
        cdef uint64_t unit = PENALTY_UNIT if weights.avoided else SPOT_PENALTY
        found = []
        for index in range(self.rows * self.columns):
            pair = self.pairs[index]
            if pair.key == UINT64_MAX:
                found.append(None)
            elif (
                pair.key >= HIGHEST_KEY
                or (pair.key >> PENALTY_SHIFT) % unit
                or (weights.zone_rate and not self.has_totals and pair.key >> PENALTY_SHIFT >= PENALTY_UNIT)
                or pair.totals.duration == INFINITY
            ):
                found.append(())
            elif self.has_totals:
                found.append((pair.totals.duration / 10, pair.totals.length / 10))
            else:
                found.append((((pair.key & ((<uint64_t>1 << PENALTY_SHIFT) - 1)) >> COST_SHIFT) / 10.0, None))
        return found

    cdef void tidy(self) noexcept:
        self.unpacker.tidy()
        self.store.release(&self.sweep.memory)
        self.store.release(&self.place_memory)
        self.store.release(&self.site_memory)
        self.store.release(&self.target_memory)
        self.store.release(&self.bucket_memory)
        self.store.release(&self.key_memory)
        self.store.release(&self.pair_memory)


def search_table(
    Search search not None, Account account not None, Weights weights not None, starts, ends, size_t memo_bytes
):
    cdef Table table = Table()
    if weights.is_timed:
        raise ValueError("a table has no clock")
    table.store, table.unpacker, table.has_totals = account.store, Unpacker(search, weights), memo_bytes > 0
    table.sweep = Sweep(table.unpacker, (search.root.address, search.root.size))
    with account:
        try:
            let_go(table.store)
            table.unpacker.reserve(memo_bytes)
            table.fill(starts, ends)
            return table.results()
        finally:
            table.tidy()
