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
        self.rate = arcs.weeks.days.rates()

    cdef void time(
        self, int64_t turn, double second, const float *clocks, int count, float *means, float *variances
    ) noexcept nogil:
        """For cars that set out an interval apart from this second of the week on, and get here after `clocks`."""
        cdef int32_t lane, day, profile = self.profile[self.onto[turn]]
        cdef double turn_time = self.turn_time[turn], free_flow = self.free_flow[turn] - turn_time
        cdef double now, part, mean, sigma, work = self.work[self.onto[turn]], per_delay = 1 / self.delay_per_sigma
        cdef const double *values = &self.values[0]
        cdef const double *cvs = &self.cvs[0]
        cdef const int32_t *days = &self.day_of[profile, 0]
        cdef double cv_scale = self.cv_scale[profile], midnight = 0, rate = 0, steps = 0
        cdef int64_t before, after, first = 0
        cdef Step step = Step(0, 0, 0, 0)
        for lane in range(count):
            now = second + lane * <int>INTERVAL + (clocks[lane] + turn_time) * 0.1
            if now >= <double>WEEK:
                now = fmod(now, <double>WEEK)
            part = (now - midnight) * rate
            if not 0 <= part < steps:
                day = <int32_t>now // DAY
                midnight, rate, first = day * <double>DAY, self.rate[days[day]], self.first_sample[days[day]]
                steps = self.first_sample[days[day] + 1] - first - 1 if rate else 0
                part = (now - midnight) * rate
            if part < steps:
                before = first + <int64_t>part
                after, part = before + 1, part - <int64_t>part
            else:
                if not step.start <= now < step.end:
                    step = self.step_at(days, now)
                before, after, part = step.before, step.after, (now - step.start) / (step.end - step.start)
            mean = min(work / (values[before] + part * (values[after] - values[before])), 1e9)
            if cvs[before] < 0:
                sigma = max(mean - free_flow, 0.0) * per_delay
            else:
                sigma = mean * cv_scale * (cvs[before] + part * (cvs[after] - cvs[before]))
            means[lane], variances[lane] = turn_time + mean, sigma * sigma

    cdef inline Step step_at(self, const int32_t *days, double second) noexcept nogil:
        cdef const int32_t *seconds = &self.seconds[0]
        cdef const int64_t *first = &self.first_sample[0]
        cdef int32_t earlier = <int32_t>second // DAY, later = earlier, of_day = <int32_t>second - earlier * DAY
        cdef int64_t middle, low = first[days[earlier]], high = first[days[earlier] + 1] - 1
        if low < high and seconds[low] <= of_day < seconds[high]:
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
