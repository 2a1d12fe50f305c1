"""Makes the columns of a new block out of those of an old one and a patch's edits, a few values at a time."""

from mapdisc_formats.errors import DiscError

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from mapdisc_formats.patch._blocks cimport BATCH, LARGEST_HELD, MOST_COLUMNS, WINDOW, Blocks, Column, packed_size

cdef struct Segment:
    uint32_t fresh
    uint32_t start
    uint32_t length


cdef int need(bint is_true, str otherwise) except -1:
    if not is_true:
        raise DiscError(f"the patch is damaged: {otherwise}")
    return 0


@cython.final
cdef class Body:
    cdef object read
    cdef bytes held
    cdef const uint8_t *data
    cdef size_t at, size

    def __cinit__(self, read):
        self.read = read

    cpdef bint has_more(self) except -1:
        if self.at == self.size:
            self.held = self.read()
            self.data, self.at, self.size = self.held, 0, len(self.held)
        return self.at < self.size

    cdef inline int byte(self) except -1:
        if self.at == self.size:
            need(self.has_more(), "it ends before the disc does")
        self.at += 1
        return self.data[self.at - 1]

    cpdef int64_t number(self, uint32_t most=0xFFFFFFFFU) except -1:
        cdef uint64_t value = 0, byte = 128
        cdef int shift = 0
        while byte >= 128 and shift < 35:
            byte = self.byte()
            value, shift = value | (byte & 127) << shift, shift + 7
        need(byte < 128 and value <= most, "a number is beyond its limit")
        return value

    cpdef int64_t after(self, uint32_t value) except -1:
        cdef uint32_t step = self.number()
        return <uint32_t>(value + (step >> 1 ^ (0U - (step & 1))))


@cython.final
cdef class Editor:
    cdef Blocks old
    cdef object sink
    cdef bytearray room
    cdef uint8_t *out
    cdef size_t size
    cdef uint64_t pending
    cdef uint32_t bits
    # Of the column at hand:
    cdef Column column
    cdef Guess fresh_guess, change_guess
    cdef uint32_t index, stride, stair_count, segment_count
    cdef int64_t as_guessed  # how many more changes are; -1 if that is yet to be read
    cdef uint32_t[2 * MOST_STAIRS] stairs
    cdef Segment[MOST_SEGMENTS] segments
    cdef uint32_t[HISTORY] values, changes

    def __cinit__(self, Blocks old not None):
        self.old, self.room = old, bytearray(WINDOW)
        self.out = self.room

    def begin(self, sink=None):
        self.sink, self.size, self.pending, self.bits = sink, 0, 0, 0

    def finish(self):
        return self.out[:self.size]

    cdef int make_room(self, size_t size) except -1:
        """For up to WINDOW bytes."""
        if self.size + size <= <size_t>len(self.room):
            return 0
        if self.sink is not None:
            self.sink(self.out[:self.size])
            self.size = 0
            return 0
        need(self.size + size <= LARGEST_HELD, "a block is too large to be held")
        self.room.extend(bytes(WINDOW))
        self.out = self.room
        return 0

    cdef inline int put(self, uint32_t value, uint32_t width) except -1:
        self.pending |= (value & ((<uint64_t>1 << width) - 1)) << self.bits
        self.bits += width
        if self.bits >= 8:
            self.make_room(self.bits >> 3)
        while self.bits >= 8:
            self.out[self.size] = <uint8_t>self.pending
            self.size, self.pending, self.bits = self.size + 1, self.pending >> 8, self.bits - 8
        return 0

    cdef int put_number(self, uint32_t value) except -1:
        while value >= 128:
            self.put(value | 128, 8)
            value >>= 7
        return self.put(value, 8)

    cdef int put_header(self, const Column *column) except -1:
        self.put_number(column.count)
        if column.count:
            self.put_number(column.width)
            self.put_number(column.base)
        return 0

    cdef int copy(self, const Column *column) except -1:
        cdef uint64_t first = 0, size
        self.put_header(column)
        while first < packed_size(column):
            size = min(<uint64_t>WINDOW, packed_size(column) - first)
            self.make_room(size)
            memcpy(self.out + self.size, self.old.bytes_of(column, first, size), size)
            self.size, first = self.size + size, first + size
        return 0

    def copy_columns(self):
        self.put_number(self.old.count)
        cdef uint32_t index
        for index in range(self.old.count):
            self.copy(&self.old.columns[index])

    def edit_columns(self, Body body not None):
        cdef uint32_t left = body.after(self.old.count), source = 0, code
        cdef Column none = Column(NULL, 0, 0, 0, 0)
        need(0 < left <= MOST_COLUMNS, "a block has too many columns, or none")
        self.put_number(left)
        while left:
            code = body.number()
            if code & 1:
                source = body.after(source)
            if code >> 1:
                need(code >> 1 <= left and <uint64_t>source + (code >> 1) <= self.old.count, "a column is missing")
                for _ in range(code >> 1):
                    self.copy(&self.old.columns[source])
                    source, left = source + 1, left - 1
            else:
                self.edit(body, self.old.columns[source] if source < self.old.count else none)
                source, left = source + 1, left - 1

    def edit_bytes(self, Body body not None):
        need(self.old.count == 1, "a column is missing")
        self.column = Column(NULL, 0, body.after(self.old.columns[0].count), 0, 8)
        need(self.column.count > 0, "an order makes nothing")
        self.edit_values(body, self.old.columns[0])

    cdef int edit(self, Body body, Column old) except -1:
        self.column = Column(NULL, 0, body.after(old.count), 0, 0)
        if self.column.count:
            self.column.width = body.after(old.width)
            self.column.base = body.after(old.base)
        need(self.column.width <= 32 and (self.column.width or self.column.count <= 4096), "a column is malformed")
        self.put_header(&self.column)
        return self.edit_values(body, old) if self.column.width else 0

    cdef int edit_values(self, Body body, Column old) except -1:
        cdef uint32_t form = body.number(2 * IN_BIT_PAIRS - 1), index
        if form & IN_BIT_PAIRS:
            need(old.width == self.column.width == 8 and not (old.count | self.column.count) >> 30, "bytes are missing")
            old.count, old.base, old.width = 4 * old.count, 0, 2
            self.column.count, self.column.base, self.column.width = 4 * self.column.count, 0, 2
        self.fresh_guess, self.change_guess = <Guess>(form & 3), <Guess>(form >> CHANGE_SHIFT & 3)
        self.stride = body.number(HISTORY - 2) + 1 if max(self.fresh_guess, self.change_guess) >= ABOVE else 1
        self.stair_count = body.number(MOST_STAIRS) if form & HAS_STAIRS else 0
        for index in range(self.stair_count):
            self.stairs[2 * index] = (self.stairs[2 * index - 2] if index else old.base) + body.number()
            self.stairs[2 * index + 1] = body.after(self.stairs[2 * index - 1] if index else 0)
        self.read_segments(body, old.count)
        self.index, self.as_guessed = 0, -1
        for index in range(self.segment_count):
            self.add_fresh(body, self.segments[index].fresh, form & IN_BIT_PAIRS)
            self.add_changed(body, &old, self.segments[index].start, self.segments[index].length)
        self.add_fresh(body, self.column.count - self.index, form & IN_BIT_PAIRS)
        return self.put(0, (8 - self.bits) & 7)

    cdef int read_segments(self, Body body, uint32_t old_count) except -1:
        cdef uint32_t left = self.column.count, start = 0, index, most
        cdef Segment *segment
        self.segment_count = body.number(min(<uint32_t>MOST_SEGMENTS, left))
        for index in range(self.segment_count):
            segment = &self.segments[index]
            segment.fresh = body.number(left)
            segment.start = body.after(start)
            left -= segment.fresh
            need(segment.start < old_count, "values are missing")
            most = min(left, old_count - segment.start)
            segment.length = body.number(most) or most
            left, start = left - segment.length, segment.start + segment.length
        return 0

    cdef inline int add(self, uint32_t value, uint32_t change) except -1:
        self.values[self.index % HISTORY], self.changes[self.index % HISTORY] = value, change
        self.index += 1
        return self.put(value - self.column.base, self.column.width)

    cdef int add_fresh(self, Body body, uint32_t count, bint in_bit_pairs) except -1:
        cdef uint32_t index, value = 0
        for index in range(count):
            if in_bit_pairs:
                value = body.byte() if index % 4 == 0 else value >> 2
                self.add(value & 3, 0)
                continue
            if self.fresh_guess == NOTHING:
                value = self.column.base + (body.byte() if self.column.width <= 8 else body.number())
            else:
                value = body.after(guessed(self.fresh_guess, self.values, self.index, self.stride))
            self.add(value, guessed(self.change_guess, self.changes, self.index, self.stride))
        return 0

    cdef int add_changed(self, Body body, const Column *old, uint32_t start, uint32_t length) except -1:
        cdef uint32_t[BATCH] batch
        cdef uint32_t count, index, change
        while length:
            count = min(length, <uint32_t>BATCH)
            self.old.fetch(old, start, count, batch)
            for index in range(count):
                change = guessed(self.change_guess, self.changes, self.index, self.stride)
                if self.as_guessed < 0:
                    self.as_guessed = (body.number() - 1) & 0xFFFFFFFFU
                if self.as_guessed == 0:
                    change = body.after(change)
                self.as_guessed -= 1
                self.add(climbed(batch[index], self.stairs, self.stair_count) + change, change)
            start, length = start + count, length - count
        return 0
