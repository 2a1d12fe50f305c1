from libc.stdint cimport int32_t


cdef struct Counts:  # of one cell; a row of `measure`
    int32_t junctions
    int32_t inner_edges
    int32_t boundary_junctions
    int32_t boundary_edges


cdef class Objective:
    cdef readonly double alpha
    cdef double junctions
    cdef int route_graph

    cdef double term(self, Counts cell, int32_t parent_junctions) noexcept nogil
