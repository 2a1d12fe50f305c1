from libc.stdint cimport uint32_t

from mapdisc.search._timetable cimport Passage, Timetable
from mapdisc.storage._store cimport Block, Ref, Store, column_of, fetch
from mapdisc_formats.disc._codec cimport get

cdef enum:
    REMEMBERED_SEGMENTS = 256

cdef struct Segment:  # of a road profile, from one sample to the next; times are seconds of the week
    uint32_t profile
    bint is_relative
    double start, end, speed, speed_slope, cv, cv_slope

cdef struct Day:  # of a trip: see WeekClock.day
    double start, end, shift, change, later_shift


cdef class RoadTimes(Timetable):
    cdef Store store
    cdef Ref roads, weeks
    cdef double delay_per_sigma
    cdef object week_clock
    cdef Day day
    cdef Segment segments[REMEMBERED_SEGMENTS]

    cdef double second_of_week(self, double clock) except -1 nogil
    cdef int at_second(self, uint32_t profile, double length, double second, Passage *passage) except -1 nogil
    cdef int find_segment(self, uint32_t profile, double second, Segment *segment) except -1 nogil


cdef inline Block *fetch_listed(Store store, const Block *listing, uint32_t index) except NULL nogil:
    """An item of a block that lists others."""
    return fetch(store, Ref(get(column_of(listing, 0), index), get(column_of(listing, 1), index)))
