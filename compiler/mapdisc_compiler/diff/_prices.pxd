from libc.stdint cimport int32_t, uint32_t

cdef extern from *:
    int leading_zeros "__builtin_clz"(unsigned int) noexcept nogil


cdef inline uint32_t zigzag(uint32_t step) noexcept nogil:
    return step << 1 ^ <uint32_t>(<int32_t>step >> 31)


cdef inline int price(uint32_t number) noexcept nogil:
    """About how many bits a number takes once the body is compressed."""
    return 35 - leading_zeros(number) if number else 2
