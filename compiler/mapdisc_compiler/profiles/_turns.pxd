cimport cython
from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t

cdef struct Step:  # from one sample of a profile to the next
    int64_t before, after
    double start, end  # seconds of the week


@cython.final
cdef class TurnTimer:
    cdef const uint32_t[::1] free_flow
    cdef const int32_t[::1] onto, profile
    cdef const uint16_t[::1] turn_time
    cdef const float[::1] work
    cdef const int64_t[::1] first_sample
    cdef const int32_t[:, ::1] day_of
    cdef const int32_t[::1] seconds
    cdef const double[::1] values, cvs, rate, cv_scale
    cdef double delay_per_sigma

    cdef void time(
        self, int64_t turn, double second, const float *clocks, int count, float *means, float *variances
    ) noexcept nogil
    cdef Step step_at(self, const int32_t *days, double second) noexcept nogil
