from libc.stdint cimport uint8_t
from libc.string cimport memcmp


cdef inline bint same(const uint8_t *typed, int typed_size, const uint8_t *key, int size, bint is_start) noexcept nogil:
    return (typed_size <= size if is_start else typed_size == size) and memcmp(typed, key, typed_size) == 0


cdef bint slipped(const uint8_t *typed, int typed_size, const uint8_t *key, int size, bint is_start) noexcept nogil
