from libc.stdint cimport uint8_t, uint32_t, uint64_t

cdef extern from *:
    """
    #include <stdint.h>
    #include <string.h>
    static inline uint64_t mapdisc_load64(const uint8_t *bytes) {
        uint64_t value;
        memcpy(&value, bytes, 8);
    #if defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
        value = __builtin_bswap64(value);
    #endif
        return value;
    }
    """
    # Eight little-endian bytes at any alignment. Every buffer that it reads ends in PADDING spare bytes.
    uint64_t load64 "mapdisc_load64"(const uint8_t *bytes) noexcept nogil

cdef enum:
    PADDING = 8

cdef struct Column:
    const uint8_t *data
    uint32_t count
    uint32_t base
    uint32_t mask
    uint32_t width


cdef inline uint32_t get_unchecked(const Column *column, uint32_t index) noexcept nogil:
    cdef uint64_t bit = <uint64_t>index * column.width
    return column.base + (<uint32_t>(load64(column.data + (bit >> 3)) >> (bit & 7)) & column.mask)


cdef inline uint32_t get(const Column *column, uint32_t index) noexcept nogil:
    """A column's value, read in place. Past its end it is 0, so no index from a disc can lead outside a block."""
    return get_unchecked(column, index) if index < column.count else 0


cdef inline uint32_t count_up_to(const Column *column, uint32_t value) noexcept nogil:
    """How many values of a rising column are at most `value`."""
    cdef uint32_t low = 0, high = column.count, middle
    while low < high:
        middle = (low + high) >> 1
        if get_unchecked(column, middle) <= value:
            low = middle + 1
        else:
            high = middle
    return low


cdef uint32_t xxh32(const uint8_t *data, size_t size, uint32_t seed) noexcept nogil
cdef uint32_t count_columns(const uint8_t *data, size_t size) noexcept nogil
cdef bint locate_columns(const uint8_t *data, size_t size, Column *columns) noexcept nogil
