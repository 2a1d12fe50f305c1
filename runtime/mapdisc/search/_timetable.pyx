"""How long edges and route edges take at a given clock, which counts tenths of a second from the departure."""


cdef class Timetable:
    """Free flow at all hours: the timetable of a disc without profiles.

    A passage comes in holding the free-flow time and no deviation, and is changed where congestion is known.
    """

    def __cinit__(self):
        self.least_share = 1

    cdef int on_edge(self, uint32_t profile, double length, double clock, Passage *passage) except -1 nogil:
        """Time a whole edge that has a speed profile (numbered from 1); `length` is in tenths of a metre."""
        return 0

    cdef int enter_cell(self, const Block *parent, uint32_t child, double clock) except -1 nogil:
        """Choose the matrix and the clock for the calls of `on_route_edge` until the store's next `let_go`."""
        return 0

    cdef int on_route_edge(self, uint32_t index, Passage *passage) except -1 nogil:
        """Set the mean of the route edge at this index of the matrix. Its free-flow time is that of OPEN_FASTEST."""
        return 0

    cdef int deviate(self, uint32_t index, double free_flow, Passage *passage) except -1 nogil:
        """Set its deviation and margin, which most route edges are ruled out without."""
        return 0
