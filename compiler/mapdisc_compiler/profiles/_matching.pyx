"""X-MATCH (thesis, Figure 5.20): a profile is stored as a factor times one in the table, or else joins the table.

Each sample allows an interval of factors, so a match exists just if these intersect. The profiles of neighbouring
route edges are tried first. Then the table is sifted, 16 profiles at a time, by the *probes*: the samples that have
most recently told two profiles apart.

A table may be given room for a number of profiles. While it fills faster than that allows, it matches with *slack*: an
error beyond epsilon that grows with the root of a route edge's time, as independent errors add up along a route.

A table may also begin with an older disc's profiles. It then tries each route edge's old profile and factor first,
and allows the slack that a fresh table has needed for the same route edges.
"""

import numpy as np

cimport cython
from libc.math cimport sqrt, sqrtf
from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.string cimport memcpy

from mapdisc_compiler.profiles._quads cimport (
    Quad, Range, greater, less_bits, lesser, load, range_across, range_of, spread,
)
from mapdisc_formats.disc._profile_layout cimport BASE, FACTOR, PROFILE, short_float

cpdef enum FactorRule:
    NONE
    MEAN_OF_RATIOS
    MIDDLE

cdef enum:
    PROBES = 12
    SIEVE = 16
    MOST_SIFTED = 1 << 15  # only the newest profiles are tried, which keeps the work linear at any epsilon

cdef float NEARLY_ZERO = 1e-20  # stands for a sample of 0, so that all can be divided by
cdef float LEAST_FACTOR = 1 / 32.0, MOST_FACTOR = 7.5
cdef float MOST_ERROR = 0.5, MINUTE = 600


cdef inline uint32_t shortened(float number, int fraction_bits) noexcept nogil:
    cdef uint32_t bits
    memcpy(&bits, &number, 4)
    return ((bits >> (22 - fraction_bits)) + 1) >> 1


@cython.final
cdef class Table:
    cdef readonly int count
    cdef int length, padded, fraction_bits, next_probe
    cdef float epsilon, unit
    cdef public float slack  # the most so far, in seconds on a route edge of a minute
    cdef double room, expected, seen
    cdef FactorRule rule
    cdef bint is_inherited
    cdef float[:, ::1] shapes  # by profile and sample, in whole units
    cdef float[:, ::1] inverses  # by sample and profile
    cdef float[::1] wanted, lows, highs  # the profile in hand, and what may stand for it
    cdef int probes[PROBES]
    cdef uint32_t factor  # of the last match

    def __init__(self, int length, precision, FactorRule rule=MIDDLE, double room=0, double expected=0):
        self.room, self.expected = room, expected
        self.length, self.padded, self.rule = length, (length + 3) // 4 * 4, rule
        # A little is kept back for the rounding of floats.
        self.epsilon, self.unit, self.fraction_bits = precision.error - 2e-6, precision.unit, precision.fraction_bits
        self.shapes = np.full((SIEVE, self.padded), NEARLY_ZERO, np.float32)
        self.inverses = np.zeros((length, SIEVE), np.float32)
        self.wanted, self.lows, self.highs = np.zeros((3, self.padded), np.float32)
        self.count = 1

    def samples(self):
        return np.ascontiguousarray(np.asarray(self.shapes)[: self.count, : self.length].T, np.uint32)

    def begin_with(self, samples):
        shapes = np.clip(samples.T.astype(np.float32), NEARLY_ZERO, 4e9)
        self.count, self.is_inherited = len(shapes), True
        self.shapes = np.full((self.count + SIEVE, self.padded), NEARLY_ZERO, np.float32)
        self.inverses = np.zeros((self.length, self.count + 2 * SIEVE), np.float32)
        np.asarray(self.shapes)[1 : self.count, : self.length] = shapes[1:]
        np.asarray(self.inverses)[:, 1 : self.count] = 1 / shapes[1:].T

    def match(
        self,
        arcs,
        int64_t first,
        int columns,
        const float[:, :, :] rows,
        bint of_deviations,
        uint32_t[:, :] codes,
        const uint32_t[:, :] old=None,
    ):
        cdef const uint32_t[::1] free_flow = arcs.free_flow, low = arcs.low, high = arcs.high
        cdef const int32_t[::1] row = arcs.row, timed_edges = arcs.timed_edges
        cdef int64_t index, arc
        cdef uint32_t profile, above, before = 0, one = shortened(1, self.fraction_bits)
        with nogil:
            for index in range(codes.shape[1]):
                arc, profile, self.factor = first + index, 0, one
                self.seen += 1
                if of_deviations:
                    codes[<int>BASE, index] = timed_edges[arc]
                    if low[arc] != high[arc]:
                        profile = self.take_deviations(
                            &rows[row[arc], 0, 0], &rows[row[arc], 1, 0], free_flow[arc], timed_edges[arc]
                        )
                elif low[arc] != high[arc]:
                    profile = self.take_means(&rows[row[arc], 0, 0], free_flow[arc], &codes[<int>BASE, index])
                else:
                    codes[<int>BASE, index] = shortened(<float>low[arc] / free_flow[arc], self.fraction_bits)
                if profile and old is not None and self.still_fits(old[<int>PROFILE, index], old[<int>FACTOR, index]):
                    profile = before = old[<int>PROFILE, index]
                elif profile:
                    above = codes[<int>PROFILE, index - columns] if index >= columns else 0
                    profile = before = self.place(before, above)
                codes[<int>PROFILE, index], codes[<int>FACTOR, index] = profile, self.factor

    cdef bint take_means(self, const float *means, float free_flow, uint32_t *base_code) noexcept nogil:
        """Choose the base, and tell if that alone is too far off. A mean is base * (1 + factor * sample * unit)."""
        cdef Range span = range_of(means, self.length)
        base_code[0] = shortened((span.least + span.most) / 2 / free_flow, self.fraction_bits)
        cdef float base = free_flow * short_float(base_code[0], self.fraction_bits)
        if span.most * (1 - self.epsilon) <= base <= span.least * (1 + self.epsilon):
            return False
        base_code[0] = shortened(span.least / free_flow, self.fraction_bits)
        base = free_flow * short_float(base_code[0], self.fraction_bits)
        cdef float scale = 1 / (base * self.unit), room = self.error(free_flow) * scale
        cdef float *wanted = &self.wanted[0]
        cdef int at
        for at in range(self.length):
            wanted[at] = (means[at] - base) * scale
        self.allow(means, room)
        return True

    cdef bint take_deviations(
        self, const float *means, const float *variances, float free_flow, int edges
    ) noexcept nogil:
        """Tell whether 0 is too far off. A deviation is free_flow * factor * sample * unit / sqrt(edges)."""
        cdef float scale = sqrtf(edges) / (free_flow * self.unit)
        cdef float *wanted = &self.wanted[0]
        cdef int at
        for at in range(self.length):
            wanted[at] = sqrtf(variances[at]) * scale
        self.allow(means, self.epsilon / (free_flow * self.unit))
        if range_of(&self.lows[0], self.length).most <= 0:
            return False
        cdef float error = self.error(free_flow)
        if error > self.epsilon:
            self.allow(means, error / (free_flow * self.unit))
        return True

    cdef float error(self, float free_flow) noexcept nogil:
        """What is allowed now. An empty table finds few matches, so it may fill fastest at first."""
        cdef double over = self.count / self.room - sqrt(self.seen / self.expected) - 0.05 if self.room else 0
        if over <= 0 and not (self.is_inherited and self.slack):
            return self.epsilon
        cdef float slack = self.slack if self.is_inherited else min(20 * over * (1 + 30 * over), 60)
        self.slack = max(self.slack, slack)
        return min(self.epsilon + slack / 60 * sqrtf(MINUTE / free_flow), max(MOST_ERROR, self.epsilon))

    cdef void allow(self, const float *means, float room) noexcept nogil:
        cdef const float *wanted = &self.wanted[0]
        cdef float *lows = &self.lows[0]
        cdef float *highs = &self.highs[0]
        cdef int at
        for at in range(self.length):
            lows[at], highs[at] = wanted[at] - means[at] * room, wanted[at] + means[at] * room
        for at in range(self.length, self.padded):
            lows[at], highs[at] = -1, 1

    cdef int place(self, int neighbour, int other_neighbour) except -1 nogil:
        """Find or add a profile for the one in hand."""
        cdef int batch, first, lane, survivors
        if neighbour and self.fits(neighbour):
            return neighbour
        if other_neighbour and other_neighbour != neighbour and self.fits(other_neighbour):
            return other_neighbour
        for batch in range((self.count - 1) // SIEVE, max(self.count - MOST_SIFTED, 0) // SIEVE - 1, -1):
            first, lane = batch * SIEVE, SIEVE
            survivors = self.sift(first)
            while survivors:
                lane -= 1
                if survivors >> lane & 1:
                    survivors ^= 1 << lane
                    if 0 < first + lane < self.count and self.fits(first + lane):
                        return first + lane
        return self.add()

    cdef inline int sift(self, int first) noexcept nogil:
        """A bit for each of the profiles from `first` on that the probes do not rule out."""
        cdef int lane, index, at, ruled_out = 0
        cdef Quad least, most, inverse
        for lane in range(0, SIEVE, 4):
            least, most = spread(LEAST_FACTOR), spread(MOST_FACTOR)
            for index in range(PROBES):
                at = self.probes[index]
                inverse = load(&self.inverses[at, first + lane])
                least = greater(least, inverse * spread(self.lows[at]))
                most = lesser(most, inverse * spread(self.highs[at]))
            ruled_out |= less_bits(most, least) << lane
        return ruled_out ^ ((1 << SIEVE) - 1)

    cdef bint still_fits(self, uint32_t profile, uint32_t factor) noexcept nogil:
        return 0 < profile < <uint32_t>self.count and self.fits(profile, factor)

    cdef bint fits(self, int profile, uint32_t old_factor=0) noexcept nogil:
        """Whether the old factor, or else the rule's once it is rounded, is allowed at every sample."""
        cdef const float *shape = &self.shapes[profile, 0]
        cdef Quad least = spread(LEAST_FACTOR), most = spread(MOST_FACTOR), inverse
        cdef Range factors
        cdef int at = 0
        for at in range(0, self.padded, 4):
            inverse = spread(1) / load(shape + at)
            least = greater(least, inverse * load(&self.lows[at]))
            most = lesser(most, inverse * load(&self.highs[at]))
            if less_bits(most, least):
                break
        factors = range_across(most, least)
        cdef float factor = 1, lowest = factors.most, highest = factors.least
        if lowest > highest:
            self.learn(shape, min(at + 4, self.length), lowest, highest)
            return False
        if lowest <= short_float(old_factor, self.fraction_bits) <= highest:
            factor = short_float(old_factor, self.fraction_bits)
        elif self.rule == MIDDLE:
            factor = (lowest + highest) / 2
        elif self.rule == MEAN_OF_RATIOS:
            factor = self.mean_of_ratios(shape)
        self.factor = shortened(factor, self.fraction_bits)
        return lowest <= short_float(self.factor, self.fraction_bits) <= highest

    cdef void learn(self, const float *shape, int end, float lowest, float highest) noexcept nogil:
        """Make probes of the samples that asked for these two factors."""
        cdef int at, lanes, lane, index
        cdef Quad inverse
        for at in range(0, end, 4):
            inverse = spread(1) / load(shape + at)
            lanes = less_bits(inverse * load(&self.lows[at]), spread(lowest))
            lanes &= less_bits(spread(highest), inverse * load(&self.highs[at]))
            for lane in range(at, min(at + 4, end) if lanes != 15 else at):
                if not lanes >> (lane - at) & 1:
                    for index in range(PROBES):
                        if self.probes[index] == lane:
                            break
                    else:
                        self.probes[self.next_probe], self.next_probe = lane, (self.next_probe + 1) % PROBES

    cdef float mean_of_ratios(self, const float *shape) noexcept nogil:
        cdef float total = 0
        cdef int at, count = 0
        for at in range(self.length):
            if shape[at] >= 1:
                total, count = total + self.wanted[at] / shape[at], count + 1
        return max(total / max(count, 1), 0.0)

    cdef int add(self) except -1 nogil:
        cdef int at
        cdef float sample
        if self.count == self.shapes.shape[0]:
            with gil:
                self.shapes = np.pad(self.shapes, ((0, self.count), (0, 0)), constant_values=NEARLY_ZERO)
                self.inverses = np.pad(self.inverses, ((0, 0), (0, self.count + SIEVE)))
        for at in range(self.length):
            sample = max(<float><uint32_t>min(max(self.wanted[at] + 0.5, 0.0), 4e9), NEARLY_ZERO)
            self.shapes[self.count, at], self.inverses[at, self.count] = sample, 1 / sample
        self.factor = shortened(1, self.fraction_bits)
        self.count += 1
        return self.count - 1
