"""The time of a route edge (thesis, Definitions 5.5 and 5.6), and its deviation (6.5.2)."""

cimport cython
from libc.math cimport powf, sqrtf
from libc.stdint cimport uint32_t

from mapdisc.search._road_times cimport RoadTimes, fetch_listed
from mapdisc.search._timetable cimport Passage
from mapdisc.roads._cells cimport link_of
from mapdisc.storage._store cimport Block, Ref, Store, column_of, damaged, fetch
from mapdisc_formats.disc._codec cimport Column, get
from mapdisc_formats.disc._layout cimport METRICS
from mapdisc_formats.disc._profile_layout cimport (
    BASE, BUNDLE_COLUMNS, CHILD_BUNDLE, CHILD_OFFSET, DAY, DEVIATION, FACTOR, INTERVAL, MEAN, PROFILE, QUANTITIES,
    TABLE_ADDRESS, TABLE_SIZE, short_float,
)

cdef struct Reading:  # of one quantity, for the chosen matrix and clock
    const Column *codes  # by BundleColumn
    const Column *earlier
    const Column *later
    double unit
    int fraction_bits


cdef inline double scaled_sample(const Reading *reading, uint32_t index, double part) noexcept nogil:
    cdef uint32_t profile = get(&reading.codes[<int>PROFILE], index)
    if not profile:
        return 0
    cdef double sample = (1 - part) * get(reading.earlier, profile) + part * get(reading.later, profile)
    return sample * reading.unit * short_float(get(&reading.codes[<int>FACTOR], index), reading.fraction_bits)


@cython.final
cdef class RouteTimes(RoadTimes):
    cdef Reading readings[<int>QUANTITIES]
    cdef uint32_t windows, offset
    cdef uint32_t day_window[7]
    cdef uint32_t day_sample[7]
    cdef double part, margin_scale, margin_exponent, sigma_growth
    cdef bint has_deviations, is_congested

    def __init__(self, Store store not None, catalogue, week_clock, bint has_deviations, double gamma):
        RoadTimes.__init__(self, store, catalogue, week_clock)
        self.has_deviations, self.windows = has_deviations, max(catalogue.day_window) + 1
        self.day_window, self.day_sample = catalogue.day_window, catalogue.day_sample
        for quantity, (unit, fraction_bits) in enumerate(catalogue.precisions):
            self.readings[quantity].unit, self.readings[quantity].fraction_bits = unit, fraction_bits
        self.margin_scale, self.margin_exponent = catalogue.margin_scale, catalogue.margin_exponent
        # The fit was made up to a gamma of 3.
        self.sigma_growth = max(1 + min(gamma, 3) * catalogue.sigma_drift, 0)

    cdef int enter_cell(self, const Block *parent, uint32_t child, double clock) except -1 nogil:
        self.is_congested = False
        if not link_of(parent, METRICS).size:
            return 0
        cdef const Block *directory = fetch(self.store, link_of(parent, METRICS))
        cdef uint32_t quantity, at, bundle = get(column_of(directory, CHILD_BUNDLE), child)
        if not bundle:
            return 0
        cdef double second = self.second_of_week(clock)
        cdef uint32_t whole = <uint32_t>second, day = whole // DAY
        cdef uint32_t sample = self.day_sample[day] + whole % DAY // INTERVAL
        cdef const Block *block
        cdef Ref table
        self.offset = get(column_of(directory, CHILD_OFFSET), child)
        self.part = (second - (whole - whole % INTERVAL)) / <double>INTERVAL
        for quantity in range(1 + self.has_deviations):
            at = (bundle - 1) * QUANTITIES + quantity
            block = fetch_listed(self.store, directory, at * self.windows + self.day_window[day])
            if block.column_count < BUNDLE_COLUMNS:
                damaged("the profiles of a cell lack a column")
            self.readings[quantity].codes = block.columns
            table = Ref(get(column_of(directory, TABLE_ADDRESS), at), get(column_of(directory, TABLE_SIZE), at))
            block = fetch(self.store, table)
            self.readings[quantity].earlier = column_of(fetch_listed(self.store, block, sample), 0)
            self.readings[quantity].later = column_of(fetch_listed(self.store, block, sample + 1), 0)
        self.is_congested = True
        return 0

    cdef int on_route_edge(self, uint32_t index, Passage *passage) except -1 nogil:
        if not self.is_congested:
            return 0
        cdef const Reading *reading = &self.readings[<int>MEAN]
        index += self.offset
        passage.mean *= short_float(get(&reading.codes[<int>BASE], index), reading.fraction_bits)
        passage.mean *= 1 + scaled_sample(reading, index, self.part)
        if not 0 <= passage.mean < 1e12:
            damaged("a route edge's profile is malformed")
        return 0

    cdef int deviate(self, uint32_t index, double free_flow, Passage *passage) except -1 nogil:
        if not (self.is_congested and self.has_deviations):
            return 0
        cdef const Reading *reading = &self.readings[<int>DEVIATION]
        cdef double sigma = free_flow * scaled_sample(reading, index + self.offset, self.part)
        if not 0 <= sigma < 1e18:
            damaged("a route edge's deviation is malformed")
        cdef float edges = max(get(&reading.codes[<int>BASE], index + self.offset), 1U)
        if sigma:
            sigma /= sqrtf(edges)
            passage.sigma = sigma * self.sigma_growth
            passage.margin = sigma * self.margin_scale * powf(edges, self.margin_exponent)
        return 0
