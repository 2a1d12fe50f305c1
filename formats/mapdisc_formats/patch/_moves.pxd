from libc.stdint cimport uint8_t, uint32_t, uint64_t

from mapdisc_formats.patch._blocks cimport Blocks, Column

cpdef enum MovesLimit:
    MOST_MOVES = 1 << 17
    MOST_FILTER_WORDS = 1 << 18

cdef struct Move:
    uint32_t address
    uint32_t shift
    uint32_t size


cdef class Moves:
    cdef bytearray filter_room, table_room, column_room
    cdef uint64_t *words
    cdef Move *table
    cdef uint32_t *values
    cdef uint64_t end
    cdef uint32_t word_count, count, capacity, used
    cdef bint is_changed

    cdef bint is_known(self, uint32_t address, uint32_t size) noexcept
    cdef void move(self, uint32_t *address, uint32_t *size) noexcept
    cdef bint follow(self, uint32_t *address, uint32_t *size) noexcept
    cdef uint32_t *take(self, Blocks blocks, const Column *column) except? NULL
    cdef void put(self, Column *column, uint32_t *values, bint whole_bytes) noexcept
    cdef bint in_columns(self, Blocks blocks, Column *pair, bint whole_bytes) except -1
    cdef int in_header(self, Blocks blocks, Column *header, bint whole_bytes) except -1
    cdef int in_records(self, Blocks blocks, Column *lengths, Column *text) except -1
    cdef uint8_t *in_record(self, const uint8_t *data, const uint8_t *end, uint8_t *out) noexcept
    cpdef bint relocate(self, Blocks blocks) except -1
