"""Lines up a new column with an old one.

Runs that agree exactly are found by hashing. As in Percival's bsdiff, the line-up jumps to such a run only if that is
clearly better than staying, and each stretch then grows over values that merely resemble each other.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from mapdisc_compiler.diff._prices cimport price, zigzag

cdef enum:
    JUMP_BITS = 20  # what a further segment takes
    KEY_BITS = 28  # of the values that are hashed together
    MOST_CANDIDATES = 24
    NEAR = 4  # small jumps are always tried, since short runs are not hashed
    LONGEST_LOOK = 4096


cdef class Aligner:
    cdef const uint32_t[::1] old, new, old_keys, new_keys
    cdef int32_t[::1] latest, earlier
    cdef int64_t span, bits, shift
    cdef list segments

    def __init__(self, old, new, int width, bint by_steps):
        self.old, self.new, self.bits = old, new, max(1, width * 3 // 4 if width > 2 else width)
        self.old_keys, self.new_keys = (steps(old), steps(new)) if by_steps else (old, new)
        self.span, self.shift = min(16, (KEY_BITS + self.bits - 1) // self.bits), 64 - (len(old) | 1).bit_length()
        self.latest, self.earlier = np.full(1 << 64 - self.shift, -1, np.int32), np.empty(len(old), np.int32)
        cdef int64_t at, slot
        for at in range(self.old.shape[0] - self.span + 1):
            slot = self.slot(&self.old_keys[at])
            self.earlier[at], self.latest[slot] = self.latest[slot], at

    cdef inline int64_t slot(self, const uint32_t *keys) noexcept:
        cdef uint64_t value = 0
        cdef int64_t index
        for index in range(self.span):
            value = (value + keys[index]) * 0x9E3779B97F4A7C15ULL
        return value >> self.shift

    cdef inline bint agrees(self, int64_t at, int64_t lead) noexcept:
        """`lead` is how far the old position is ahead of the new one."""
        return 0 <= at + lead < self.old.shape[0] and self.old_keys[at + lead] == self.new_keys[at]

    cdef inline int64_t run(self, int64_t at, int64_t lead) noexcept:
        cdef int64_t end = at, limit = min(self.new.shape[0], at + LONGEST_LOOK)
        while end < limit and self.agrees(end, lead):
            end += 1
        return end - at

    cdef int64_t best_lead(self, int64_t at, int64_t lead) noexcept:
        """Where the longest run from here is, all things considered."""
        cdef int64_t best = lead, most = 0, other, worth, tries, found = -1
        if at + self.span <= self.new.shape[0]:
            found = self.latest[self.slot(&self.new_keys[at])]
        for tries in range(-NEAR, NEAR + 1 + MOST_CANDIDATES):
            if tries <= NEAR:
                other = lead + tries if tries else self.old.shape[0] - self.new.shape[0]
            elif found < 0:
                break
            else:
                other, found = found - at, self.earlier[found]
            worth = self.run(at, other) * self.bits - price(zigzag(other - lead))
            if worth > most:
                best, most = other, worth
        return best

    cdef inline int64_t gain(self, int64_t at, int64_t lead) noexcept:
        """The bits that are saved by taking a value from the old column."""
        cdef uint32_t change = self.new[at] - self.old[at + lead], before = 0
        if at and at + lead:
            before = self.new[at - 1] - self.old[at + lead - 1]
        if change == 0 or change == before:
            return self.bits
        return self.bits - 3 - min(price(zigzag(change)), price(zigzag(change - before)))

    cdef int64_t grown(self, int64_t at, int64_t stop, int64_t lead, int64_t step) noexcept:
        """How many values from `at` towards `stop` are best taken from the old column."""
        cdef int64_t total = 0, most = 0, count = 0, best = 0
        while at != stop and 0 <= at + lead < self.old.shape[0]:
            total, count, at = total + self.gain(at, lead), count + 1, at + step
            if total > most:
                most, best = total, count
        return best

    cdef int64_t close(self, int64_t start, int64_t end, int64_t lead, int64_t at, int64_t next_lead) except -1:
        """End a segment that is sure up to `end`. Returns where the next starts, which is sure from `at` on."""
        cdef int64_t next_start = at - self.grown(at - 1, end - 1, next_lead, -1), index, total = 0, most = 0, cut
        end += self.grown(end, at, lead, 1)
        if end > next_start:
            cut = next_start
            for index in range(next_start, end):
                total += self.gain(index, lead) - self.gain(index, next_lead)
                if total > most:
                    most, cut = total, index + 1
            end = next_start = cut
        if end > start:
            self.segments.append((start, start + lead, end - start))
        return next_start

    def align(self):
        cdef int64_t at = 0, start = 0, end = 0, lead = 0, other, length, index, missed, count = self.new.shape[0]
        cdef int64_t last_lead = self.old.shape[0] - count
        self.segments = []
        while at < count:
            length = self.run(at, lead)
            if length * self.bits >= JUMP_BITS + 3 * (at - end):
                end = at + length
            if length:
                at += length
                continue
            other = self.best_lead(at, lead)
            length, missed = self.run(at, other), 0
            for index in range(at, at + length):
                missed += not self.agrees(index, lead)
            if min(length * self.bits, missed * (self.bits + 4)) > JUMP_BITS + price(zigzag(other - lead)):
                start = self.close(start, end, lead, at, other)
                lead, end = other, at + length
                at = end
            else:
                at += 1 + length // 4
        if lead != last_lead and self.grown(count - 1, end - 1, last_lead, -1) * self.bits > JUMP_BITS:
            start, end, lead = self.close(start, end, lead, count, last_lead), count, last_lead
        self.close(start, end, lead, count, -count - 1)
        return np.array(self.segments, np.int64).reshape(-1, 3)


cdef object steps(const uint32_t[::1] values):
    array = np.empty(values.shape[0], np.uint32)
    cdef uint32_t[::1] result = array
    cdef Py_ssize_t index
    for index in range(values.shape[0]):
        result[index] = values[index] - (values[index - 1] if index else 0)
    return array
