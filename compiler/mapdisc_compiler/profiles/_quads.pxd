# Four floats that are worked on at once. Arithmetic is C's own, and rounds alike on every processor.

cdef extern from *:
    """
    #include <string.h>
    typedef float mapdisc_quad __attribute__((vector_size(16)));
    typedef int mapdisc_mask __attribute__((vector_size(16)));
    static inline mapdisc_quad mapdisc_load(const float *at) { mapdisc_quad a; memcpy(&a, at, 16); return a; }
    static inline void mapdisc_store(float *at, mapdisc_quad a) { memcpy(at, &a, 16); }
    static inline mapdisc_quad mapdisc_spread(float a) { return (mapdisc_quad){a, a, a, a}; }
    static inline mapdisc_quad mapdisc_if_less(mapdisc_quad a, mapdisc_quad b, mapdisc_quad yes, mapdisc_quad no) {
        mapdisc_mask is_less = a < b;
        return (mapdisc_quad)((is_less & (mapdisc_mask)yes) | (~is_less & (mapdisc_mask)no));
    }
    #ifdef __SSE__
    #include <xmmintrin.h>
    #define mapdisc_lesser _mm_min_ps
    #define mapdisc_greater _mm_max_ps
    #define mapdisc_less_bits(a, b) _mm_movemask_ps(_mm_cmplt_ps(a, b))
    #else
    static inline mapdisc_quad mapdisc_lesser(mapdisc_quad a, mapdisc_quad b) { return mapdisc_if_less(a, b, a, b); }
    static inline mapdisc_quad mapdisc_greater(mapdisc_quad a, mapdisc_quad b) { return mapdisc_if_less(b, a, a, b); }
    static inline int mapdisc_less_bits(mapdisc_quad a, mapdisc_quad b) {
        mapdisc_mask bits = (a < b) & (mapdisc_mask){1, 2, 4, 8};
        return bits[0] | bits[1] | bits[2] | bits[3];
    }
    #endif
    """
    ctypedef float Quad "mapdisc_quad"
    Quad load "mapdisc_load"(const float *at) noexcept nogil
    void store "mapdisc_store"(float *at, Quad a) noexcept nogil
    Quad spread "mapdisc_spread"(float a) noexcept nogil
    Quad lesser "mapdisc_lesser"(Quad a, Quad b) noexcept nogil
    Quad greater "mapdisc_greater"(Quad a, Quad b) noexcept nogil
    Quad if_less "mapdisc_if_less"(Quad a, Quad b, Quad yes, Quad no) noexcept nogil
    # Bit i tells whether a[i] < b[i].
    int less_bits "mapdisc_less_bits"(Quad a, Quad b) noexcept nogil

cdef struct Range:
    float least, most


cdef inline Range range_across(Quad least, Quad most) noexcept nogil:
    """The least of the one and the most of the other."""
    cdef float low[4]
    cdef float high[4]
    store(low, least)
    store(high, most)
    return Range(min(min(low[0], low[1]), min(low[2], low[3])), max(max(high[0], high[1]), max(high[2], high[3])))


cdef inline Range range_of(const float *values, int count) noexcept nogil:
    """Of four or more values."""
    cdef Quad least = load(values + count - 4), most = least
    cdef int at
    for at in range(0, count - 4, 4):
        least = lesser(least, load(values + at))
        most = greater(most, load(values + at))
    return range_across(least, most)
