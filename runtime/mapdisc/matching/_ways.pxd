cimport cython
from libc.stdint cimport int32_t, uint32_t

from mapdisc.matching._candidates cimport MOST_CANDIDATES, Fix, Place
from mapdisc.search._weights cimport Weights
from mapdisc.storage._store cimport Block, Buffer, Ref, Store
from mapdisc_formats._heap cimport Heap

cdef enum:
    NONE = -1
    MOST_SOURCES = 48

cdef struct Link:  # an edge that is entered, and the edge before it in the same leaf
    Ref leaf
    uint32_t previous
    uint32_t edge

cdef struct Source:
    Place place
    double cost  # like all costs here, in metres of main road
    double farthest  # metres that a car can have come

cdef struct Drive:  # from a source
    double cost
    float metres
    int32_t source
    int32_t parent  # the label of the edge before the last; NONE if the car has not left its source's edge
    uint32_t previous

cdef struct Label:  # the best known drive to the end of an edge
    Drive drive
    Ref leaf
    uint32_t edge
    int32_t first_target

cdef struct Target:
    Place place
    double misfit  # what being there costs
    Drive drive
    int32_t same_edge  # the next target on its edge

cdef struct Toll:  # of a turn and the edge after it
    double turn, edge, metres


@cython.final
cdef class Ways:
    cdef Store store
    cdef Ref root
    cdef Weights weights
    cdef double class_costs[16]
    cdef double turn_cost, resort_cost
    cdef Source sources[MOST_SOURCES]
    cdef Target targets[MOST_CANDIDATES]
    cdef int source_count, target_count
    cdef Buffer label_memory, item_memory, place_memory, slot_memory
    cdef Label *labels
    cdef int32_t label_count, most_labels
    cdef uint32_t slot_mask
    cdef Heap heap
    cdef Fix goal
    cdef double squeeze, radius, beam, ceiling, limit

    cdef int begin(self, const Fix *goal, double beam, double ceiling) except -1 nogil
    cdef int search(self) except -1 nogil
    cdef int follow(self, pieces) except -1
    cdef int leave(self, int source) except -1 nogil
    cdef int expand(self, int32_t label) except -1 nogil
    cdef int toll(self, const Block *leaf, uint32_t previous, uint32_t edge, Toll *toll) except -1 nogil
    cdef int reach(self, const Block *leaf, uint32_t edge, Drive drive, Toll toll, double start) except -1 nogil
    cdef void narrow(self) noexcept nogil
    cdef int32_t label_of(self, Ref leaf, uint32_t edge) except -1 nogil
    cdef int32_t add_label(self, Ref leaf, uint32_t edge) except -1 nogil
    cdef int spread_slots(self, uint32_t count) except -1 nogil
    cdef uint32_t count_links(self, const Target *target) noexcept nogil
    cdef void copy_links(self, const Target *target, Link *links, uint32_t count) noexcept nogil
    cdef void release(self) noexcept nogil
