cimport cython
from libc.stdint cimport uint8_t

from mapdisc.storage._store cimport Buffer, Store

cdef struct Box:  # in millionths of a degree
    double south, west, north, east

cdef enum:
    PATCH_BITS = 4  # a patch is so many bits of pixels wide


@cython.final
cdef class Canvas:
    cdef Store store
    cdef Buffer memory, stray_memory
    cdef uint8_t *pixels  # row by row from the south, with a frame of pixels that stay outside
    cdef uint8_t *patches  # whether a patch has a road inside; after `widen`, whether it is near one
    cdef long south, west, high, wide  # the corner, and the even size of a pixel
    cdef int rows, columns, patch_columns, gap, fringe, moved, stray_count

    cdef void tidy(self) noexcept nogil
    cdef void vote(self, double lat, double lon, bint is_inside) noexcept nogil
    cdef int add_stray(self, double lat, double lon) except -1 nogil
    cdef void tint(self, Box box, bint is_inside) noexcept nogil
    cdef void widen(self) noexcept nogil
    cdef bint is_near(self, Box box) noexcept nogil
    cdef void fill(self) noexcept nogil
    cdef void take_in(self, Canvas other) noexcept nogil
