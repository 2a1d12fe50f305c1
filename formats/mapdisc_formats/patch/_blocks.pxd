from libc.stdint cimport uint8_t, uint32_t, uint64_t

cpdef enum Limit:
    LARGEST_HELD = 1 << 20  # bytes of a block, and of its content, that a reader holds at once
    MOST_COLUMNS = 1 << 13

cdef enum:
    WINDOW = 1 << 16  # bytes
    BATCH = 1 << 10  # values

cdef struct Column:
    const uint8_t *data  # if it has been rewritten, and else NULL
    uint64_t offset
    uint32_t count
    uint32_t base
    uint32_t width


cdef class Window:
    cdef int descriptor
    cdef bytes held
    cdef const uint8_t *data
    cdef uint64_t start, end

    cdef const uint8_t *at(self, uint64_t offset, size_t size) except NULL


cdef class Blocks:
    cdef Window file, content
    cdef bytearray room
    cdef Column *columns
    cdef object decompressor
    cdef readonly uint64_t end
    cdef readonly uint32_t count
    cdef readonly bint is_compressed

    cdef uint64_t locate(self, Window source, uint64_t offset, uint64_t end) except? 0
    cdef uint64_t frame_end(self, uint64_t offset) except? 0
    cpdef uint64_t measure(self, uint64_t address) except? 0
    cdef const uint8_t *bytes_of(self, const Column *column, uint64_t first, size_t size) except NULL
    cdef int fetch(self, const Column *column, uint32_t first, uint32_t count, uint32_t *values) except -1


cdef inline uint64_t packed_size(const Column *column) noexcept nogil:
    return (<uint64_t>column.count * column.width + 7) >> 3


cdef inline uint64_t address_after(uint64_t address, uint64_t size) noexcept nogil:
    return address + ((size + 3) >> 2)
