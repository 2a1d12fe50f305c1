from libc.stdint cimport uint32_t

from mapdisc.storage._store cimport Block

cdef struct Passage:  # in tenths of a second
    double mean
    double sigma
    double margin  # what the clock gains for each unit of gamma: the sum of its edges' deviations

cdef class Timetable:
    # No passage is quicker than this share of its free-flow time.
    cdef readonly double least_share

    cdef int on_edge(self, uint32_t profile, double length, double clock, Passage *passage) except -1 nogil
    cdef int enter_cell(self, const Block *parent, uint32_t child, double clock) except -1 nogil
    cdef int on_route_edge(self, uint32_t index, Passage *passage) except -1 nogil
    cdef int deviate(self, uint32_t index, double free_flow, Passage *passage) except -1 nogil
