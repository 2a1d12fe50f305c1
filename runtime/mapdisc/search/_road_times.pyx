"""The time of an edge that has a speed profile (thesis 5.4.1), and its deviation (6.4)."""

from libc.math cimport floor
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from mapdisc.storage._store cimport damaged
from mapdisc_formats.disc._codec cimport Column
from mapdisc_formats.disc._profile_layout cimport (
    DAY, FIRST_SAMPLE, IS_RELATIVE, ROAD_PAGE, ROAD_WINDOW, SAMPLE_CV, SAMPLE_SECOND, SAMPLE_SPEED, WEEK,
)

cdef double LONGEST_TRIP = 1e9  # seconds


cdef inline double real(const Column *column, uint32_t index) noexcept nogil:
    cdef uint32_t bits = get(column, index)
    cdef float number
    memcpy(&number, &bits, 4)
    return number


cdef inline bint is_sample(double speed, double cv) noexcept nogil:
    return 1e-9 < speed < 1e9 and -2 < cv < 1e9


cdef class RoadTimes(Timetable):
    def __init__(self, Store store not None, catalogue, week_clock):
        self.store, self.week_clock, self.roads = store, week_clock, Ref(catalogue.roads[0], catalogue.roads[1])
        self.least_share, self.delay_per_sigma = catalogue.least_share, catalogue.delay_per_sigma

    cdef int on_edge(self, uint32_t profile, double length, double clock, Passage *passage) except -1 nogil:
        cdef Passage later = passage[0]
        self.at_second(profile, length, self.second_of_week(clock), passage)
        cdef double until_change = 10 * self.day.change - clock
        if 0 < until_change < passage.mean:
            # The clocks jump, and so may the speed. A car that enters before is no slower than one that enters after.
            self.at_second(profile, length, self.second_of_week(clock + until_change + 1e-3), &later)
            passage.mean = min(passage.mean, until_change + later.mean)
        return 0

    cdef double second_of_week(self, double clock) except -1 nogil:
        cdef double number, second = clock / 10 if -LONGEST_TRIP < clock / 10 < LONGEST_TRIP else 0
        if not self.day.start <= second < self.day.end:
            number = floor(second / <double>DAY)
            with gil:
                self.day.shift, self.day.change, self.day.later_shift = self.week_clock.day(<int>number)
            self.day.start, self.day.end = number * <double>DAY, (number + 1) * <double>DAY
        second += self.day.shift if second < self.day.change else self.day.later_shift
        if not 0 <= second < <double>WEEK:
            second -= floor(second / <double>WEEK) * <double>WEEK
        return second if 0 <= second < <double>WEEK else 0

    cdef int at_second(self, uint32_t profile, double length, double second, Passage *passage) except -1 nogil:
        cdef Segment *segment = &self.segments[profile % REMEMBERED_SEGMENTS]
        if segment.profile != profile or not segment.start <= second < segment.end:
            self.find_segment(profile, second, segment)
        cdef double free_flow = passage.mean, speed = segment.speed + segment.speed_slope * (second - segment.start)
        passage.mean = free_flow * 100 / speed if segment.is_relative else length * 3.6 / speed
        if segment.cv < 0:
            passage.sigma = max(passage.mean - free_flow, 0.0) / self.delay_per_sigma
        else:
            passage.sigma = passage.mean * max(segment.cv + segment.cv_slope * (second - segment.start), 0.0)
        passage.margin = passage.sigma
        return 0

    cdef int find_segment(self, uint32_t profile, double second, Segment *segment) except -1 nogil:
        cdef uint32_t middle, window = <uint32_t>second // ROAD_WINDOW, index = (profile - 1) % ROAD_PAGE
        cdef const Block *page = fetch_listed(self.store, fetch(self.store, self.roads), window)
        page = fetch_listed(self.store, page, (profile - 1) // ROAD_PAGE)
        cdef const Column *seconds = column_of(page, SAMPLE_SECOND)
        cdef const Column *speeds = column_of(page, SAMPLE_SPEED)
        cdef const Column *cvs = column_of(page, SAMPLE_CV)
        cdef uint32_t low = get(column_of(page, FIRST_SAMPLE), index)
        cdef uint32_t high = get(column_of(page, FIRST_SAMPLE), index + 1) - 1
        cdef double origin = window * <double>ROAD_WINDOW
        while low < high and high - low > 1:
            middle = low + (high - low) // 2
            if origin + <int32_t>get(seconds, middle) <= second:
                low = middle
            else:
                high = middle
        cdef double start = origin + <int32_t>get(seconds, low), end = origin + <int32_t>get(seconds, high)
        cdef double speed = real(speeds, low), next_speed = real(speeds, high)
        cdef double cv = real(cvs, low) if cvs.count else -1, next_cv = real(cvs, high) if cvs.count else -1
        if not (start <= second < end and is_sample(speed, cv) and is_sample(next_speed, next_cv)):
            damaged("a road's profile is malformed")
        segment[0] = Segment(
            profile, get(column_of(page, IS_RELATIVE), index), start, end,
            speed, (next_speed - speed) / (end - start), cv, (next_cv - cv) / (end - start),
        )
        return 0
