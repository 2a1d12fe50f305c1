"""Bit-packed columns of integers, which are read without being decoded, and the checksum of a block."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

cdef extern from *:
    """
    #define MAPDISC_PRIME_1 2654435761u
    #define MAPDISC_PRIME_2 2246822519u
    #define MAPDISC_PRIME_3 3266489917u
    #define MAPDISC_PRIME_4 668265263u
    #define MAPDISC_PRIME_5 374761393u
    """
    const uint32_t PRIME_1 "MAPDISC_PRIME_1"
    const uint32_t PRIME_2 "MAPDISC_PRIME_2"
    const uint32_t PRIME_3 "MAPDISC_PRIME_3"
    const uint32_t PRIME_4 "MAPDISC_PRIME_4"
    const uint32_t PRIME_5 "MAPDISC_PRIME_5"

cdef enum:
    # A column of width 0 takes no bytes. This bounds the work that a small block can ask for.
    LONGEST_CONSTANT_COLUMN = 4096


cdef inline uint32_t rotate(uint32_t value, int bits) noexcept nogil:
    return (value << bits) | (value >> (32 - bits))


cdef inline uint32_t word(const uint8_t *data) noexcept nogil:
    return data[0] | <uint32_t>data[1] << 8 | <uint32_t>data[2] << 16 | <uint32_t>data[3] << 24


cdef inline uint32_t absorb(uint32_t lane, const uint8_t *data) noexcept nogil:
    return rotate(lane + word(data) * PRIME_2, 13) * PRIME_1


cdef uint32_t xxh32(const uint8_t *data, size_t size, uint32_t seed) noexcept nogil:
    """The 32-bit xxHash. It is several times quicker than a portable CRC, on 32-bit processors too."""
    cdef const uint8_t *end = data + size
    cdef uint32_t a = seed + PRIME_1 + PRIME_2, b = seed + PRIME_2, c = seed, d = seed - PRIME_1
    cdef uint32_t total = seed + PRIME_5
    if size >= 16:
        while end - data >= 16:
            a, b, c, d = absorb(a, data), absorb(b, data + 4), absorb(c, data + 8), absorb(d, data + 12)
            data += 16
        total = rotate(a, 1) + rotate(b, 7) + rotate(c, 12) + rotate(d, 18)
    total += <uint32_t>size
    while end - data >= 4:
        total = rotate(total + word(data) * PRIME_3, 17) * PRIME_4
        data += 4
    while data < end:
        total = rotate(total + data[0] * PRIME_5, 11) * PRIME_1
        data += 1
    total = (total ^ (total >> 15)) * PRIME_2
    total = (total ^ (total >> 13)) * PRIME_3
    return total ^ (total >> 16)


def checksum(bytes data not None, uint32_t seed):
    return xxh32(data, len(data), seed)


cdef inline bint take_varint(const uint8_t *data, size_t size, size_t *at, uint32_t *value) noexcept nogil:
    cdef int shift
    value[0] = 0
    for shift in range(0, 35, 7):
        if at[0] >= size:
            return False
        value[0] |= <uint32_t>(data[at[0]] & 127) << shift
        at[0] += 1
        if data[at[0] - 1] < 128:
            return True
    return False


cdef uint32_t count_columns(const uint8_t *data, size_t size) noexcept nogil:
    """The number of columns in a block's content, or 0 if it is malformed."""
    cdef size_t at = 0
    cdef uint32_t count
    return count if take_varint(data, size, &at, &count) and count <= size else 0


cdef bint locate_columns(const uint8_t *data, size_t size, Column *columns) noexcept nogil:
    """Fill `columns`, and tell whether they all lie inside the content."""
    cdef size_t at = 0
    cdef uint64_t length
    cdef uint32_t count
    cdef Column *column
    if not take_varint(data, size, &at, &count):
        return False
    for column in columns[:count]:
        column.base = column.width = 0
        if not take_varint(data, size, &at, &column.count):
            return False
        if column.count and not (
            take_varint(data, size, &at, &column.width) and take_varint(data, size, &at, &column.base)
        ):
            return False
        length = (<uint64_t>column.count * column.width + 7) >> 3
        if column.width > 32 or length > size - at or (column.width == 0 and column.count > LONGEST_CONSTANT_COLUMN):
            return False
        column.mask = <uint32_t>((<uint64_t>1 << column.width) - 1)
        column.data = data + at
        at += length
    return True


cdef void put_varint(bytearray out, uint32_t value):
    while value >= 128:
        out.append(value & 127 | 128)
        value >>= 7
    out.append(value)


cdef void put_values(bytearray out, const uint32_t *values, size_t count, bint signed, bint whole_bytes):
    cdef int64_t value, low = 0, high = 0
    cdef size_t index
    for index in range(count):
        value = <int64_t><int32_t>values[index] if signed else <int64_t>values[index]
        if index == 0 or value < low:
            low = value
        if index == 0 or value > high:
            high = value
    cdef uint32_t width = count > LONGEST_CONSTANT_COLUMN
    while (high - low) >> width:
        width += 1
    if whole_bytes:
        width = (width + 7) // 8 * 8
    put_varint(out, width)
    put_varint(out, <uint32_t>low)
    cdef bytearray packed = bytearray((<uint64_t>count * width + 7) // 8)
    cdef uint8_t *at = packed
    cdef uint64_t pending = 0
    cdef int bits = 0
    for index in range(count):
        pending |= <uint64_t>(values[index] - <uint32_t>low) << bits
        bits += width
        while bits >= 8:
            at[0] = <uint8_t>pending
            at += 1
            pending >>= 8
            bits -= 8
    if bits:
        at[0] = <uint8_t>pending
    out += packed


def pack_columns(columns, bint whole_bytes=False):
    cdef bytearray out = bytearray()
    cdef Py_buffer view
    put_varint(out, len(columns))
    for column in columns:
        put_varint(out, len(column))
        if not len(column):
            continue
        if isinstance(column, bytes):
            out += b"\x08\x00" + column
            continue
        PyObject_GetBuffer(column, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT)
        try:
            if view.itemsize != 4 or view.ndim != 1 or view.format not in (b"i", b"I", b"l", b"L"):
                raise TypeError("a column is bytes or a flat array of 32-bit integers")
            put_values(out, <uint32_t *>view.buf, view.len // 4, view.format in (b"i", b"l"), whole_bytes)
        finally:
            PyBuffer_Release(&view)
    return bytes(out)
