"""Writes the edit of one column, given its line-up with an old one, in whichever form promises to be shortest."""

import numpy as np

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from mapdisc_compiler.diff._prices cimport price, zigzag
from mapdisc_formats.patch._edits cimport (
    ABOVE,
    CHANGE_SHIFT,
    HAS_STAIRS,
    HISTORY,
    IN_BIT_PAIRS,
    LEFT,
    MOST_STAIRS,
    NOTHING,
    SLOPE,
    Guess,
    guessed,
    climbed,
)

cdef enum:
    SAMPLES = 512  # by which a stride is judged
    WORTH_STAIRS = 48  # bits of corrections
    LOOK_AHEAD = 6


@cython.final
cdef class Coder:
    cdef const uint32_t[::1] old, new
    cdef const int64_t[:, ::1] segments
    cdef uint32_t old_base, base, width, stride, stair_count
    cdef bint in_bit_pairs
    cdef uint32_t[2 * MOST_STAIRS] stairs
    cdef uint32_t[HISTORY] values, changes
    cdef bytearray out  # None while a form is only priced
    cdef int64_t fresh_bits, change_bits

    def code(self, old, new, segments, uint32_t stride, bint in_bit_pairs=False):
        self.old, self.old_base, self.new, self.width, self.base = old.values, old.base, new.values, new.width, new.base
        self.segments, self.stride, self.in_bit_pairs = segments, stride, in_bit_pairs
        self.out, self.stair_count = None, 0
        cdef int64_t least_fresh = -1, least_change = -1, bits
        cdef int guess, fresh = NOTHING, change = NOTHING, last = NOTHING if in_bit_pairs else SLOPE
        for guess in range((min(last, LEFT) if stride == 1 else last) + 1):
            self.walk(<Guess>guess, <Guess>guess)
            bits = price(stride) * (guess >= ABOVE)
            if not guess or self.fresh_bits + bits < least_fresh:
                fresh, least_fresh = guess, self.fresh_bits + bits
            if not guess or self.change_bits + bits < least_change:
                change, least_change = guess, self.change_bits + bits
        if least_change > WORTH_STAIRS and not in_bit_pairs and self.find_stairs():
            self.walk(NOTHING, NOTHING)
            bits = self.put_stairs() + self.change_bits
            if bits < least_change:
                change = NOTHING
            else:
                self.stair_count = 0
        self.out = bytearray()
        cdef int flags = HAS_STAIRS * (self.stair_count > 0) | IN_BIT_PAIRS * in_bit_pairs
        bits = self.put(fresh | change << CHANGE_SHIFT | flags)
        if max(fresh, change) >= ABOVE:
            bits += self.put(stride - 1)
        bits += self.put_stairs()
        bits += self.put_segments()
        self.walk(<Guess>fresh, <Guess>change)
        return bits + self.fresh_bits + self.change_bits, bytes(self.out)

    cdef inline int put(self, uint32_t number) except -1:
        """Returns its price."""
        cdef uint32_t rest = number
        if self.out is not None:
            while rest >= 128:
                self.out.append(rest & 127 | 128)
                rest >>= 7
            self.out.append(rest)
        return price(number)

    cdef int64_t put_stairs(self) except -1:
        cdef int64_t bits = self.put(self.stair_count) if self.stair_count else 0
        cdef uint32_t index
        for index in range(self.stair_count):
            bits += self.put(self.stairs[2 * index] - (self.stairs[2 * index - 2] if index else self.old_base))
            bits += self.put(zigzag(self.stairs[2 * index + 1] - (self.stairs[2 * index - 1] if index else 0)))
        return bits

    cdef int64_t put_segments(self) except -1:
        cdef int64_t bits = self.put(self.segments.shape[0]), index, end = 0, old_end = 0, start, old_start, length
        for index in range(self.segments.shape[0]):
            start, old_start, length = self.segments[index, 0], self.segments[index, 1], self.segments[index, 2]
            bits += self.put(start - end)
            bits += self.put(zigzag(old_start - old_end))
            end, old_end = start + length, old_start + length
            bits += self.put(0 if end == self.new.shape[0] or old_end == self.old.shape[0] else length)
        return bits

    cdef int walk(self, Guess fresh, Guess change) except -1:
        """Put all values, as mapdisc_formats.patch._edits takes them."""
        cdef int64_t segment, index, end = 0, start, lead, as_guessed = 0
        cdef uint32_t actual, error
        cdef bytearray out = self.out
        self.fresh_bits = self.change_bits = 0
        for segment in range(self.segments.shape[0]):
            start, lead = self.segments[segment, 0], self.segments[segment, 1] - self.segments[segment, 0]
            self.put_fresh(end, start, fresh, change)
            end = start + self.segments[segment, 2]
            for index in range(start, end):
                actual = self.new[index] - climbed(self.old[index + lead], self.stairs, self.stair_count)
                error = actual - guessed(change, self.changes, index, self.stride)
                self.values[index % HISTORY], self.changes[index % HISTORY] = self.new[index], actual
                if out is not None and self.out is out:
                    # The length of a run comes before the fresh values that lie within it.
                    self.out = bytearray()
                if not error:
                    as_guessed += 1
                    continue
                self.end_run(out, as_guessed + 1)
                self.change_bits += self.put(zigzag(error))
                as_guessed = 0
        if as_guessed:
            self.end_run(out, 0)
        return self.put_fresh(end, self.new.shape[0], fresh, change)

    cdef inline int end_run(self, bytearray out, uint32_t code) except -1:
        cdef bytearray within = self.out
        self.out = out
        self.change_bits += self.put(code) - (code == 1) * 2
        if out is not None:
            out += within
        return 0

    cdef int put_fresh(self, int64_t start, int64_t end, Guess fresh, Guess change) except -1:
        cdef int64_t index
        cdef uint32_t value
        cdef uint8_t pairs = 0
        for index in range(start, end):
            value = self.new[index]
            if self.in_bit_pairs:
                pairs |= value << 2 * ((index - start) % 4)
                self.fresh_bits += 2
                if self.out is not None and ((index - start) % 4 == 3 or index == end - 1):
                    self.out.append(pairs)
                    pairs = 0
            elif fresh != NOTHING:
                self.fresh_bits += self.put(zigzag(value - guessed(fresh, self.values, index, self.stride)))
            elif self.width > 8:
                self.fresh_bits += self.put(value - self.base)
            else:
                self.fresh_bits += min(price(value - self.base), <int>min(self.width + 1, 6))
                if self.out is not None:
                    self.out.append(value - self.base)
            self.changes[index % HISTORY] = guessed(change, self.changes, index, self.stride)
            self.values[index % HISTORY] = value
        return 0

    cdef bint find_stairs(self) except -1:
        """Indexes change by an amount that depends on their old value: note where that amount changes."""
        cdef int64_t segment, index, count = 0, ahead, votes
        array = np.empty(self.new.shape[0], np.uint64)
        cdef uint64_t[::1] pairs = array
        cdef uint32_t value, change, current = 0
        for segment in range(self.segments.shape[0]):
            for index in range(self.segments[segment, 2]):
                value = self.old[self.segments[segment, 1] + index]
                pairs[count] = <uint64_t>value << 32 | <uint32_t>(self.new[self.segments[segment, 0] + index] - value)
                count += 1
        array[:count].sort()
        for index in range(count):
            value, change, votes = pairs[index] >> 32, <uint32_t>pairs[index], 0
            if change == current:
                continue
            for ahead in range(index, min(count, index + LOOK_AHEAD)):
                votes += (<uint32_t>pairs[ahead] == change) - (<uint32_t>pairs[ahead] == current)
            if votes >= 2:
                if self.stair_count and self.stairs[2 * self.stair_count - 2] == value:
                    self.stair_count -= 1
                if self.stair_count == MOST_STAIRS:
                    break
                self.stairs[2 * self.stair_count], self.stairs[2 * self.stair_count + 1] = value, change
                self.stair_count, current = self.stair_count + 1, change
        return self.stair_count > 0


def stride_of(const uint32_t[::1] values):
    cdef int64_t count = values.shape[0], stride, best = 1, least = -1, index, slope, above, samples
    cdef uint32_t step
    for stride in range(1, min(count // 2 + 1, HISTORY)):
        if count % stride:
            continue
        slope = above = samples = 0
        index = stride + 1
        while index < count:
            step = values[index] - values[index - stride]
            above += price(zigzag(step))
            slope += price(zigzag(step - values[index - 1] + values[index - stride - 1]))
            samples, index = samples + 1, index + (count // SAMPLES | 1)
        # The first row has nothing above it, which tells against long strides.
        slope = min(slope, above) * (count - stride) // max(samples, 1) + 12 * stride
        if samples and (least < 0 or slope < least):
            best, least = stride, slope
    return best
