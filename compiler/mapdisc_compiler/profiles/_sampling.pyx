"""The times of a cell's route edges at each departure of the timeline (thesis 5.5.2, 6.5.2).

All departures from one entry are searched together, by label correction in its corridor. A label has a *lane* for each
departure. Lanes are worked on in *chunks* of four hours, and only where the label before them has changed.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy

from mapdisc_compiler.profiles._corridor cimport Corridor, Link
from mapdisc_compiler.profiles._quads cimport (
    Quad, Range, greater, if_less, less_bits, lesser, load, range_across, range_of, spread, store,
)
from mapdisc_compiler.profiles._turns cimport TurnTimer
from mapdisc_formats.disc._profile_layout cimport INTERVAL

cdef enum:
    LANES = 16
    MIDDLE_LANE = 8  # the count of timed edges is of the way taken at this lane
    REPEATED = 20  # a row of samples ends with its first ones again, so that a chunk can be read from any lane on

cdef uint32_t BLOCKED = 1 << 30
cdef float PER_INTERVAL = 0.1 / <double>INTERVAL
CHUNK_LANES, REPEATED_SAMPLES = LANES, REPEATED

cdef struct Chunk:
    float times[LANES]
    float variances[LANES]
    int32_t timed_edges
    int32_t first_step, last_step  # its times are between these numbers of whole intervals


cdef inline int improved_lanes(const float *before, const float *times, const float *best) noexcept nogil:
    cdef int lane, bits = 0
    for lane in range(0, LANES, 4):
        bits |= less_bits(load(before + lane) + greater(load(times + lane), spread(0)), load(best + lane)) << lane
    return bits


cdef inline bint may_improve(const Chunk *before, float least, const Chunk *best) noexcept nogil:
    cdef Quad gap = load(best.times) - load(before.times)
    cdef int lane
    for lane in range(4, LANES, 4):
        gap = greater(gap, load(best.times + lane) - load(before.times + lane))
    return less_bits(spread(least), gap)


cdef inline void interpolate(
    const float *samples, int count, int first, const Chunk *before, float *out
) noexcept nogil:
    """Read cyclic samples where each lane gets there. Going step by step keeps the lanes side by side in memory."""
    cdef int lane, step, at = first + before.first_step
    cdef Quad part
    if at >= count:
        at %= count
    memcpy(out, samples + at, LANES * sizeof(float))
    for step in range(before.first_step, before.last_step + 1):
        for lane in range(0, LANES, 4):
            part = load(before.times + lane) * spread(PER_INTERVAL) - spread(step)
            part = lesser(greater(part, spread(0)), spread(1))
            store(out + lane, load(out + lane) + part * (load(samples + at + lane + 1) - load(samples + at + lane)))
        at = at + 1 if at + 1 < count else 0


@cython.final
cdef class Sampler:
    cdef Corridor corridor
    cdef TurnTimer timer
    cdef const int64_t[::1] first_entry, first_exit, first_cost, first_slot, slot_cost
    cdef const int32_t[::1] entry_slot, exit_slot, slot_arcs
    cdef const uint32_t[::1] free_flow
    cdef uint32_t[::1] low, high
    cdef int32_t[::1] timed_edges, row
    cdef const double[::1] chunk_seconds
    cdef unsigned char[::1] label_memory
    cdef uint64_t[::1] changed  # per node, a bit for each chunk that its last turn improved
    cdef Chunk *labels
    cdef const float *below
    cdef int chunks, lanes, stride
    cdef readonly float steepest

    def __init__(self, graphs, arcs, const double[::1] chunk_seconds, size_t slots, size_t most_arcs):
        self.corridor, self.timer = Corridor(graphs, arcs, slots, most_arcs), TurnTimer(arcs)
        self.first_entry, self.entry_slot = graphs.first_entry, graphs.entry_slot
        self.first_exit, self.exit_slot, self.first_cost = graphs.first_exit, graphs.exit_slot, graphs.first_cost
        self.first_slot, self.slot_cost, self.slot_arcs = graphs.first_slot, graphs.slot_cost, graphs.slot_arcs
        self.free_flow, self.low, self.high = arcs.free_flow, arcs.low, arcs.high
        self.timed_edges, self.row, self.chunk_seconds = arcs.timed_edges, arcs.row, chunk_seconds
        self.chunks, self.lanes = len(chunk_seconds), len(chunk_seconds) * LANES
        self.stride = self.lanes + REPEATED
        self.label_memory = np.empty((slots + 1) * self.chunks * sizeof(Chunk), np.uint8)
        self.labels, self.changed = <Chunk *>&self.label_memory[0], np.empty(slots + 1, np.uint64)

    def solve(self, int32_t cell, const float[:, :, ::1] below, float[:, :, ::1] samples, int32_t used):
        cdef int64_t entry, exit, arc = self.first_cost[cell]
        cdef int32_t slot
        self.below = &below[0, 0, 0]
        if not self.is_congested(cell):
            return used
        with nogil:
            for entry in range(self.first_entry[cell], self.first_entry[cell + 1]):
                self.corridor.find(cell, self.entry_slot[entry])
                self.search()
                for exit in range(self.first_exit[cell], self.first_exit[cell + 1]):
                    slot = self.exit_slot[exit]
                    if self.free_flow[arc] < BLOCKED and self.corridor.node[slot] < 0:
                        self.low[arc] = self.high[arc] = self.corridor.least[slot]
                    elif self.free_flow[arc] < BLOCKED:
                        self.row[arc] = used
                        used += self.keep(arc, self.corridor.node[slot], &samples[used, 0, 0])
                    arc += 1
        return used

    cdef bint is_congested(self, int32_t cell) noexcept nogil:
        cdef int64_t slot, arc
        for slot in range(self.first_slot[cell], self.first_slot[cell + 1]):
            for arc in range(self.slot_cost[slot], self.slot_cost[slot] + self.slot_arcs[slot]):
                if self.low[arc] != self.free_flow[arc] or self.high[arc] != self.free_flow[arc]:
                    return True
        return False

    cdef void search(self) noexcept nogil:
        """Give the nodes their turns in order, until a round has changed nothing."""
        cdef int32_t node
        cdef int64_t index
        cdef uint64_t chunks, any_chunks = 1
        cdef Chunk unreached
        cdef const Link *link
        for node in range(self.corridor.node_count):
            if node <= 1:
                fill(unreached.times, INFINITY if node else 0)
                fill(unreached.variances, 0)
                unreached.timed_edges = unreached.first_step = unreached.last_step = 0
            for index in range(node * self.chunks, (node + 1) * self.chunks):
                self.labels[index] = unreached
            self.changed[node] = 0
        self.changed[0] = (<uint64_t>1 << self.chunks) - 1
        while any_chunks:
            any_chunks = 0
            for node in range(1, self.corridor.node_count):
                chunks = 0
                for index in range(self.corridor.first_link[node], self.corridor.first_link[node + 1]):
                    link = &self.corridor.links[index]
                    if self.changed[link.tail]:
                        chunks |= self.relax(link)
                self.changed[node] = chunks
                any_chunks |= chunks
            self.changed[0] = 0

    cdef uint64_t relax(self, const Link *link) noexcept nogil:
        """Return the chunks of the head that the arc has improved."""
        cdef const Chunk *before = self.labels + link.tail * self.chunks
        cdef Chunk *best = self.labels + link.head * self.chunks
        cdef uint64_t improved = 0, changed = self.changed[link.tail]
        cdef float least = self.low[link.arc] * 0.999 - 0.5
        cdef int chunk
        for chunk in range(self.chunks):
            if changed >> chunk & 1 and may_improve(before + chunk, least, best + chunk):
                improved |= <uint64_t>self.relax_chunk(link.arc, chunk, before + chunk, best + chunk) << chunk
        return improved

    cdef inline bint relax_chunk(self, int64_t arc, int chunk, const Chunk *before, Chunk *best) noexcept nogil:
        cdef float times[LANES]
        cdef float variances[LANES]
        cdef const float *samples = NULL
        if self.low[arc] == self.high[arc]:
            fill(times, self.low[arc])
            fill(variances, 0)
        elif arc < self.first_cost[0]:
            self.timer.time(arc, self.chunk_seconds[chunk], before.times, LANES, times, variances)
        else:
            samples = self.below + <int64_t>self.row[arc] * 2 * self.stride
            interpolate(samples, self.lanes, chunk * LANES, before, times)
        cdef int lane, lanes = improved_lanes(before.times, times, best.times)
        if not lanes:
            return False
        if samples:
            interpolate(samples + self.stride, self.lanes, chunk * LANES, before, variances)
        cdef Quad time, variance
        for lane in range(0, LANES, 4):
            time = load(before.times + lane) + greater(load(times + lane), spread(0))
            variance = load(before.variances + lane) + greater(load(variances + lane), spread(0))
            store(best.variances + lane, if_less(time, load(best.times + lane), variance, load(best.variances + lane)))
            store(best.times + lane, lesser(lesser(time, spread(1e9)), load(best.times + lane)))
        if lanes >> MIDDLE_LANE & 1:
            best.timed_edges = before.timed_edges + self.timed_edges[arc]
        cdef Range span = range_of(best.times, LANES)
        best.first_step, best.last_step = <int32_t>(span.least * PER_INTERVAL), <int32_t>(span.most * PER_INTERVAL)
        return True

    cdef bint keep(self, int64_t arc, int32_t node, float *times) noexcept nogil:
        """Write a route edge's samples and bounds, and tell whether it varies."""
        cdef const Chunk *label = self.labels + node * self.chunks
        cdef float *variances = times + self.stride
        cdef int chunk, lane, least_sure = 0
        for chunk in range(self.chunks):
            memcpy(times + chunk * LANES, label[chunk].times, LANES * sizeof(float))
            memcpy(variances + chunk * LANES, label[chunk].variances, LANES * sizeof(float))
            if label[chunk].variances[MIDDLE_LANE] > label[least_sure].variances[MIDDLE_LANE]:
                least_sure = chunk
        memcpy(times + self.lanes, times, REPEATED * sizeof(float))
        memcpy(variances + self.lanes, variances, REPEATED * sizeof(float))
        cdef Range span = range_of(times, self.lanes)
        self.low[arc], self.high[arc] = <uint32_t>span.least, <uint32_t>span.most
        if self.low[arc] == span.most and range_of(variances, self.lanes).most == 0:
            return False
        self.high[arc] += 1
        self.timed_edges[arc] = max(label[least_sure].timed_edges, 1)
        cdef Quad fall = spread(0), rise = spread(0)
        for lane in range(0, self.lanes, 4):
            fall = lesser(fall, load(times + lane + 1) - load(times + lane))
            rise = greater(rise, load(times + lane + 1) - load(times + lane))
        span = range_across(fall, rise)
        self.steepest = max(self.steepest, max(-span.least, span.most) * PER_INTERVAL)
        return True


cdef inline void fill(float *lanes, float value) noexcept nogil:
    cdef int lane
    for lane in range(0, LANES, 4):
        store(lanes + lane, spread(value))
