"""The time of an edge that has a speed profile (thesis 5.4.1), and its deviation (6.4)."""

from libc.math cimport floor
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from mapdisc.storage._store cimport damaged
from mapdisc_formats.disc._codec cimport Column
from mapdisc_formats.disc._profile_layout cimport (
    DAY, FIRST_SAMPLE, IS_RELATIVE, ROAD_PAGE, ROAD_WINDOW, SAMPLE_CV, SAMPLE_SECOND, SAMPLE_SPEED, WEEK,
    WEEK_CV_SCALE, WEEK_DAYS, WEEK_IS_RELATIVE, WEEK_SCALE,
)

cdef double LONGEST_TRIP = 1e9  # seconds

cdef struct Samples:  # those of one day, or of one whole week, that a window holds
    const Block *page
    uint32_t first, end
    double origin  # the second of the week at which the window starts

cdef struct Sample:
    double second, speed, cv


cdef inline double real(const Column *column, uint32_t index) noexcept nogil:
    cdef uint32_t bits = get(column, index)
    cdef float number
    memcpy(&number, &bits, 4)
    return number


cdef inline bint is_valid(const Sample *sample) noexcept nogil:
    return 1e-9 < sample.speed < 1e9 and -2 < sample.cv < 1e9


cdef int find_samples(Store store, Ref windows, uint32_t item, uint32_t window, Samples *found) except -1 nogil:
    found.page = fetch_listed(store, fetch_listed(store, fetch(store, windows), window), item // ROAD_PAGE)
    found.first = get(column_of(found.page, FIRST_SAMPLE), item % ROAD_PAGE)
    found.end = get(column_of(found.page, FIRST_SAMPLE), item % ROAD_PAGE + 1)
    found.origin = window * <double>ROAD_WINDOW
    return 0


cdef inline Sample sample_at(const Samples *samples, uint32_t index, double shift) noexcept nogil:
    cdef const Column *cvs = column_of(samples.page, SAMPLE_CV)
    return Sample(
        shift + samples.origin + <int32_t>get(column_of(samples.page, SAMPLE_SECOND), index),
        real(column_of(samples.page, SAMPLE_SPEED), index),
        real(cvs, index) if cvs.count else -1,
    )


cdef uint32_t first_after(const Samples *samples, double second) noexcept nogil:
    cdef const Column *seconds = column_of(samples.page, SAMPLE_SECOND)
    cdef uint32_t middle, low = samples.first, high = samples.end
    while low < high:
        middle = low + (high - low) // 2
        if samples.origin + <int32_t>get(seconds, middle) <= second:
            low = middle + 1
        else:
            high = middle
    return low


cdef int nearest_sample(
    Store store, Ref windows, const Column *days, uint32_t monday, int weekday, int step, Sample *sample
) except -1 nogil:
    """The first sample of the days after this one, or with a step of -1 the last of those before it."""
    cdef Samples samples
    cdef uint32_t window = 0 if step > 0 else <int>DAY // <int>ROAD_WINDOW - 1
    for _ in range(7):
        weekday += step
        find_samples(store, windows, get(days, monday + (weekday + 7) % 7), window, &samples)
        if samples.first < samples.end:
            sample[0] = sample_at(&samples, samples.first if step > 0 else samples.end - 1, weekday * <double>DAY)
            return 0
    return damaged("a road's profile has no samples")


cdef class RoadTimes(Timetable):
    def __init__(self, Store store not None, catalogue, week_clock):
        self.store, self.week_clock, self.roads = store, week_clock, Ref(catalogue.roads[0], catalogue.roads[1])
        self.weeks = Ref(catalogue.weeks[0], catalogue.weeks[1])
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
        cdef uint32_t item = profile - 1, index = item % ROAD_PAGE
        cdef int weekday = 0
        cdef const Block *week = NULL
        cdef const Column *days = NULL
        cdef Samples samples
        cdef Sample before, after
        if self.weeks.size:
            week = fetch_listed(self.store, fetch(self.store, self.weeks), item // ROAD_PAGE)
            days, weekday = column_of(week, WEEK_DAYS), <int>second // DAY
            item = get(days, 7 * index + weekday)
        cdef double midnight = weekday * <double>DAY, scale = 1, cv_scale = 1
        find_samples(self.store, self.roads, item, <uint32_t>(second - midnight) // ROAD_WINDOW, &samples)
        cdef uint32_t later = first_after(&samples, second - midnight)
        before, after = sample_at(&samples, later - 1, midnight), sample_at(&samples, later, midnight)
        cdef bint is_relative = get(column_of(samples.page, IS_RELATIVE), index)
        if week:
            if later == samples.first:
                nearest_sample(self.store, self.roads, days, 7 * index, weekday, -1, &before)
            if later >= samples.end:
                nearest_sample(self.store, self.roads, days, 7 * index, weekday, 1, &after)
            is_relative = get(column_of(week, WEEK_IS_RELATIVE), index)
            scale, cv_scale = real(column_of(week, WEEK_SCALE), index), real(column_of(week, WEEK_CV_SCALE), index)
        before.speed, after.speed = before.speed * scale, after.speed * scale
        if before.cv >= 0:
            before.cv, after.cv = before.cv * cv_scale, after.cv * cv_scale
        if not (before.second <= second < after.second and is_valid(&before) and is_valid(&after)):
            damaged("a road's profile is malformed")
        cdef double span = after.second - before.second
        segment[0] = Segment(
            profile, is_relative, before.second, after.second,
            before.speed, (after.speed - before.speed) / span, before.cv, (after.cv - before.cv) / span,
        )
        return 0
