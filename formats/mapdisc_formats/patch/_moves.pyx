"""Finds the references in a block without knowing its section, and points them at where their blocks have moved.

Two numbers count as a reference if a filter of the old disc's blocks knows them. The filter is sometimes wrong, but
the writer of a patch runs this same code, and mends whatever it gets wrong.
"""

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from mapdisc_formats.disc._codec cimport PADDING
from mapdisc_formats.patch._blocks cimport BATCH, WINDOW, Blocks, Column, address_after

cdef enum:
    FIRST_ADDRESS = 8
    SMALLEST_BLOCK = 7
    LONGEST_HEADER = 8  # values
    MOST_REWRITTEN = 1 << 17  # values of one block
    LONGEST_RECORDS = WINDOW // 2  # bytes
    LIST_OF_2 = 0x92  # msgpack's first bytes
    LIST_OF_3 = 0x93
    UINT_8 = 0xCC
    UINT_32 = 0xCE


cdef inline uint64_t mixed(uint32_t address, uint32_t size) noexcept nogil:
    cdef uint64_t value = (<uint64_t>size << 32 | address) * 0x9E3779B97F4A7C15ULL
    return (value ^ value >> 32) * 0x9E3779B97F4A7C15ULL


cdef inline uint64_t marks(uint32_t address, uint32_t size) noexcept nogil:
    cdef uint64_t value = mixed(address, size), one = 1
    return one << (value >> 58) | one << (value >> 52 & 63) | one << (value >> 46 & 63) | one << (value >> 40 & 63)


cdef inline uint32_t word_of(uint32_t address, uint32_t words) noexcept nogil:
    return <uint32_t>(mixed(address, 1) >> 32) % words


cdef inline bint take_integer(const uint8_t **data, const uint8_t *end, uint32_t *value) noexcept nogil:
    """Read one of msgpack's integers from 0 to 2^32 - 1."""
    if data[0] >= end:
        return False
    cdef uint8_t first = data[0][0]
    cdef int size = 1 << (first - UINT_8) if UINT_8 <= first <= UINT_32 else 0, index
    if (first >= 128 and not size) or end - data[0] <= size:
        return False
    value[0] = 0 if size else first
    for index in range(size):
        value[0] = value[0] << 8 | data[0][index + 1]
    data[0] += size + 1
    return True


cdef inline uint8_t *put_integer(uint8_t *out, uint32_t value) noexcept nogil:
    cdef int size = 0 if value < 128 else 1 if value < 256 else 2 if value < 65536 else 4, index
    out[0] = UINT_8 + size // 2 if size else value
    for index in range(size):
        out[size - index] = value >> 8 * index & 255
    return out + size + 1


cdef class Moves:
    def __init__(self, Blocks blocks not None, uint32_t words, uint32_t moves):
        if not 0 < words <= MOST_FILTER_WORDS or moves > MOST_MOVES:
            raise ValueError("the filter or the table is beyond its limit")
        self.filter_room, self.table_room = bytearray(8 * words), bytearray(moves * sizeof(Move))
        self.column_room = bytearray(4 * MOST_REWRITTEN + PADDING)
        self.words, self.word_count = <uint64_t *><char *>self.filter_room, words
        self.table, self.capacity = <Move *><char *>self.table_room, moves
        self.values, self.end = <uint32_t *><char *>self.column_room, blocks.end
        cdef uint64_t address = FIRST_ADDRESS, size = blocks.measure(address)
        while size:
            self.words[word_of(address, words)] |= marks(address, 0) | marks(address, size)
            address = address_after(address, size)
            size = blocks.measure(address)

    def add(self, uint32_t address, uint32_t shift, uint32_t size):
        if self.count == self.capacity:
            raise ValueError("the table is full")
        self.table[self.count] = Move(address, shift, size)
        self.count += 1

    cdef bint is_known(self, uint32_t address, uint32_t size) noexcept:
        """With size 0, whether any block starts there."""
        if address < FIRST_ADDRESS or 0 < size < SMALLEST_BLOCK or (<uint64_t>address << 2) + size > self.end:
            return False
        cdef uint64_t wanted = marks(address, 0) | marks(address, size)
        return self.words[word_of(address, self.word_count)] & wanted == wanted

    cdef void move(self, uint32_t *address, uint32_t *size) noexcept:
        cdef uint32_t low = 0, high = self.count, middle
        while low < high:
            middle = (low + high) >> 1
            if self.table[middle].address <= address[0]:
                low = middle + 1
            else:
                high = middle
        if not low:
            return
        cdef Move *found = &self.table[low - 1]
        if found.address < address[0]:
            address[0] += found.shift
            return
        # The shift of an entry holds after its own block, whose start is where the entry before it puts it.
        if low > 1:
            address[0] += self.table[low - 2].shift
        if found.size and size[0]:
            size[0] = found.size

    cdef bint follow(self, uint32_t *address, uint32_t *size) noexcept:
        """Move a reference, if it is one."""
        cdef uint32_t old_address = address[0], old_size = size[0]
        if not self.is_known(old_address, old_size):
            return False
        self.move(address, size)
        self.is_changed |= address[0] != old_address or size[0] != old_size
        return True

    cdef uint32_t *take(self, Blocks blocks, const Column *column) except? NULL:
        """A column's values, in room that lasts for this block; NULL if there is none left."""
        cdef uint32_t *values = self.values + self.used
        cdef uint32_t first = 0
        if column.count > MOST_REWRITTEN - self.used:
            return NULL
        while first < column.count:
            blocks.fetch(column, first, min(<uint32_t>BATCH, column.count - first), values + first)
            first += BATCH
        self.used += column.count
        return values

    cdef void put(self, Column *column, uint32_t *values, bint whole_bytes) noexcept:
        """Pack values where they lie, as the compiler would, and make them the column's."""
        cdef uint32_t low = values[0], high = low, width = column.count > 4096, index, bits = 0
        for index in range(column.count):
            low, high = min(low, values[index]), max(high, values[index])
        while <uint64_t>(high - low) >> width:
            width += 1
        if whole_bytes:
            width = (width + 7) // 8 * 8
        cdef uint8_t *out = <uint8_t *>values
        cdef uint64_t pending = 0
        column.data, column.base, column.width = out, low, width
        for index in range(column.count):
            pending |= <uint64_t>(values[index] - low) << bits
            bits += width
            while bits >= 8:
                out[0] = <uint8_t>pending
                out, pending, bits = out + 1, pending >> 8, bits - 8
        if bits:
            out[0] = <uint8_t>pending

    cdef bint in_columns(self, Blocks blocks, Column *pair, bint whole_bytes) except -1:
        """A column of addresses and one of sizes. Tells whether these are such."""
        cdef uint32_t address, size, index, used = self.used
        cdef bint has_any = False
        if not pair[0].count or pair[0].count != pair[1].count or not (pair[1].base or pair[1].width):
            return False
        blocks.fetch(&pair[0], 0, 1, &address)
        blocks.fetch(&pair[1], 0, 1, &size)
        if size and not self.is_known(address, size):
            return False
        cdef uint32_t *addresses = self.take(blocks, &pair[0])
        cdef uint32_t *sizes = self.take(blocks, &pair[1])
        for index in range(pair[0].count if addresses and sizes else 0):
            if sizes[index]:
                has_any = self.is_known(addresses[index], sizes[index])
                if not has_any:
                    break
        if not has_any:
            self.used = used
            return False
        for index in range(pair[0].count):
            if sizes[index]:
                self.follow(&addresses[index], &sizes[index])
        self.put(&pair[0], addresses, whole_bytes)
        self.put(&pair[1], sizes, whole_bytes)
        return True

    cdef int in_header(self, Blocks blocks, Column *header, bint whole_bytes) except -1:
        """An address and a size next to each other in a short first column."""
        cdef uint32_t *values = self.take(blocks, header)
        cdef uint32_t index = 1
        cdef bint has_any = False
        while values and index < header.count:
            if values[index] and self.follow(&values[index - 1], &values[index]):
                has_any, index = True, index + 1
            index += 1
        if has_any:
            self.put(header, values, whole_bytes)
        return 0

    cdef int in_records(self, Blocks blocks, Column *lengths, Column *text) except -1:
        """A block of texts."""
        cdef uint32_t *sizes = self.take(blocks, lengths)
        cdef uint64_t total = 0
        cdef uint32_t index
        for index in range(lengths.count):
            total += sizes[index]
        if total != text.count:
            return 0
        # A number grows to five times its bytes at most, which the room that is left can hold.
        cdef const uint8_t *data = blocks.bytes_of(text, 0, text.count)
        cdef uint8_t *start = <uint8_t *>(self.values + self.used)
        cdef uint8_t *out = start
        cdef uint8_t *after
        for index in range(lengths.count):
            after = self.in_record(data, data + sizes[index], out)
            data, sizes[index], out = data + sizes[index], after - out, after
        if self.is_changed:
            self.put(lengths, sizes, False)
            text.data, text.count = start, out - start
        return 0

    cdef uint8_t *in_record(self, const uint8_t *data, const uint8_t *end, uint8_t *out) noexcept:
        """Copy a record, and move each `[address, size]` and `[key or address, address, size]` in it."""
        cdef const uint8_t *after
        cdef uint32_t key = 0, address = 0, size = 0, no_size = 0
        cdef uint8_t first
        while data < end:
            first = out[0] = data[0]
            after = data = data + 1
            out += 1
            if (
                (first == LIST_OF_2 or (first == LIST_OF_3 and take_integer(&after, end, &key)))
                and take_integer(&after, end, &address)
                and take_integer(&after, end, &size)
                and size
                and self.follow(&address, &size)
            ):
                if first == LIST_OF_3:
                    self.follow(&key, &no_size)
                    out = put_integer(out, key)
                data, out = after, put_integer(put_integer(out, address), size)
        return out

    cpdef bint relocate(self, Blocks blocks) except -1:
        cdef Column *columns = blocks.columns
        cdef uint32_t index
        cdef bint whole_bytes = blocks.count > 2
        self.used, self.is_changed = 0, False
        if blocks.count == 2 and columns[1].width == 8 and not columns[1].base and columns[0].count < columns[1].count:
            if columns[0].count and columns[1].count <= LONGEST_RECORDS:
                self.in_records(blocks, &columns[0], &columns[1])
            return self.is_changed
        for index in range(blocks.count):
            whole_bytes &= columns[index].width % 8 == 0
        index = 0
        while index + 1 < blocks.count:
            index += 1 + self.in_columns(blocks, &columns[index], whole_bytes)
        if blocks.count and not columns[0].data and 2 <= columns[0].count <= LONGEST_HEADER:
            self.in_header(blocks, &columns[0], whole_bytes)
        return self.is_changed
