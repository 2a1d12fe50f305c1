"""The time of a turn and the edge that it leads onto, from that edge's speed profile."""

cimport cython
from libc.math cimport fmod

from mapdisc_formats.disc._profile_layout cimport INTERVAL, WEEK


@cython.final
cdef class TurnTimer:
    def __init__(self, arcs):
        self.free_flow, self.onto, self.turn_time = arcs.free_flow, arcs.onto, arcs.turn_time
        self.profile, self.work, self.delay_per_sigma = arcs.profile, arcs.work, arcs.delay_per_sigma
        self.first_sample, self.seconds, self.values, self.cvs = arcs.first_sample, arcs.seconds, arcs.values, arcs.cvs

    cdef void time(
        self, int64_t turn, double second, const float *clocks, int count, float *means, float *variances
    ) noexcept nogil:
        """For cars that set out an interval apart from this second of the week on, and get here after `clocks`."""
        cdef int32_t lane, profile = self.profile[self.onto[turn]]
        cdef double turn_time = self.turn_time[turn], free_flow = self.free_flow[turn] - turn_time
        cdef double now, part, mean, sigma, work = self.work[self.onto[turn]], per_delay = 1 / self.delay_per_sigma
        cdef const double *seconds = &self.seconds[0]
        cdef const double *values = &self.values[0]
        cdef const double *cvs = &self.cvs[0]
        cdef int64_t at = self.first_sample[profile]
        for lane in range(count):
            now = second + lane * <int>INTERVAL + (clocks[lane] + turn_time) * 0.1
            if now >= <double>WEEK:
                now = fmod(now, <double>WEEK)
            if now < seconds[at] or now >= seconds[at + 1]:
                at = at + 1 if seconds[at + 1] <= now < seconds[at + 2] else self.sample_before(profile, now)
            part = (now - seconds[at]) / (seconds[at + 1] - seconds[at])
            mean = min(work / (values[at] + part * (values[at + 1] - values[at])), 1e9)
            if cvs[at] < 0:
                sigma = max(mean - free_flow, 0.0) * per_delay
            else:
                sigma = mean * (cvs[at] + part * (cvs[at + 1] - cvs[at]))
            means[lane], variances[lane] = turn_time + mean, sigma * sigma

    cdef int64_t sample_before(self, int32_t profile, double second) noexcept nogil:
        cdef int64_t middle, low = self.first_sample[profile], high = self.first_sample[profile + 1] - 1
        while high - low > 1:
            middle = (low + high) >> 1
            if self.seconds[middle] <= second:
                low = middle
            else:
                high = middle
        return low
