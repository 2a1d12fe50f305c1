cimport cython
from libc.stdint cimport uint8_t, uint64_t

cdef enum:
    WINDOW_BYTES = 1 << 16
    MOST_WINDOWS = 256


@cython.final
cdef class Windows:
    cdef int descriptor
    cdef uint8_t *region  # room for all windows, side by side
    cdef size_t count, used
    cdef uint64_t shown[MOST_WINDOWS]  # which part of the file each window has

    cdef int copy(self, uint8_t *into, size_t size, uint64_t offset) noexcept nogil
    cdef const uint8_t *show(self, uint64_t part) noexcept nogil
