from libc.stdint cimport uint32_t

from mapdisc.storage._store cimport Block


cpdef double standing(uint32_t rank, double metres) noexcept nogil
cdef double metres_to_sheet(const Block *root, uint32_t sheet, double lat, double lon, double squeeze) noexcept nogil
cdef double squeeze_at(double lat) noexcept nogil
