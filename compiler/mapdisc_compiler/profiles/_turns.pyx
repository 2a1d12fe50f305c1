"""The time of a turn and the edge that it leads onto, from that edge's speed profile."""

cimport cython
from libc.math cimport fmod

from mapdisc_formats.disc._profile_layout cimport DAY, INTERVAL, WEEK


@cython.final
cdef class TurnTimer:
    def __init__(self, arcs):
        self.free_flow, self.onto, self.turn_time = arcs.free_flow, arcs.onto, arcs.turn_time
        self.profile, self.work, self.delay_per_sigma = arcs.profile, arcs.work, arcs.delay_per_sigma
        self.first_sample, self.seconds, self.values, self.cvs = arcs.weeks.days
        self.day_of, self.cv_scale = arcs.weeks.day_of, arcs.weeks.cv_scale

    cdef void time(
        self, int64_t turn, double second, const float *clocks, int count, float *means, float *variances
    ) noexcept nogil:
        """For cars that set out an interval apart from this second of the week on, and get here after `clocks`."""
        cdef int32_t lane, profile = self.profile[self.onto[turn]]
        cdef double turn_time = self.turn_time[turn], free_flow = self.free_flow[turn] - turn_time
        cdef double now, part, mean, sigma, work = self.work[self.onto[turn]], per_delay = 1 / self.delay_per_sigma
        cdef const double *values = &self.values[0]
        cdef const double *cvs = &self.cvs[0]
        cdef Step step = Step(0, 0, 0, 0)
        for lane in range(count):
            now = second + lane * <int>INTERVAL + (clocks[lane] + turn_time) * 0.1
            if now >= <double>WEEK:
                now = fmod(now, <double>WEEK)
            if not step.start <= now < step.end:
                step = self.step_at(&self.day_of[profile, 0], now)
            part = (now - step.start) / (step.end - step.start)
            mean = min(work / (values[step.before] + part * (values[step.after] - values[step.before])), 1e9)
            if cvs[step.before] < 0:
                sigma = max(mean - free_flow, 0.0) * per_delay
            else:
                sigma = mean * self.cv_scale[profile] * (cvs[step.before] + part * (cvs[step.after] - cvs[step.before]))
            means[lane], variances[lane] = turn_time + mean, sigma * sigma

    cdef inline Step step_at(self, const int32_t *days, double second) noexcept nogil:
        cdef const int32_t *seconds = &self.seconds[0]
        cdef const int64_t *first = &self.first_sample[0]
        cdef int32_t earlier = <int32_t>second // DAY, later = earlier, of_day = <int32_t>second - earlier * DAY
        cdef int64_t middle, low = first[days[earlier]], high = first[days[earlier] + 1] - 1
        if low < high and seconds[low] <= of_day < seconds[high]:
            # The first guess is right for samples at even spacing.
            middle = low + (high - low) * (of_day - seconds[low]) // (seconds[high] - seconds[low])
            if seconds[middle] <= of_day < seconds[middle + 1]:
                low, high = middle, middle + 1
            while high - low > 1:
                middle = (low + high) >> 1
                if seconds[middle] <= of_day:
                    low = middle
                else:
                    high = middle
        else:
            earlier -= low > high or of_day < seconds[low]
            later = earlier + 1
            while first[days[(earlier + 7) % 7]] == first[days[(earlier + 7) % 7] + 1]:
                earlier -= 1
            while first[days[later % 7]] == first[days[later % 7] + 1]:
                later += 1
            low, high = first[days[(earlier + 7) % 7] + 1] - 1, first[days[later % 7]]
        return Step(low, high, earlier * <int32_t>DAY + seconds[low], later * <int32_t>DAY + seconds[high])
