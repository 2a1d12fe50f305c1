"""EE, the expected number of edges that a query evaluates (thesis 3.2 and 3.5.1).

It is written here as alpha times the map's edges plus one term for each cell below the root. A term depends only on
the cell and the size of its parent, so the thesis's deltas for one level and for many are all sums of such terms.
"""

import numpy as np

ROUTE_GRAPHS = ("clique", "star", "point")

cdef enum:
    CLIQUE, STAR, POINT


cdef class Objective:
    def __init__(self, int32_t junctions, double alpha, str route_graph):
        self.junctions, self.alpha, self.route_graph = junctions, alpha, ROUTE_GRAPHS.index(route_graph)

    def with_alpha(self, double alpha):
        return Objective(<int32_t>self.junctions, alpha, ROUTE_GRAPHS[self.route_graph])

    cdef double term(self, Counts cell, int32_t parent_junctions) noexcept nogil:
        cdef double share = cell.junctions / self.junctions, above = parent_junctions / self.junctions
        cdef double b = cell.boundary_junctions, route_edges = 0
        if self.route_graph != POINT:
            route_edges = b * (b - 1) if self.route_graph == CLIQUE else min(2 * b, b * (b - 1))
        # The cell's inner edges now count when it is open, and no longer whenever its parent is.
        return share * (2 - share) * cell.inner_edges + (self.alpha if above == 1 else 1) * (
            (above - share) * (1 - share) * route_edges - above * (2 - above) * cell.inner_edges
        )

    def terms(self, const int32_t[:, ::1] counts, parent_junctions):
        """The term of each cell, given their rows of `measure` and the size of their parent, or of each one's."""
        cdef const int32_t[:] parents = np.broadcast_to(np.asarray(parent_junctions, np.int32), counts.shape[0])
        result = np.empty(counts.shape[0])
        cdef double[::1] terms = result
        cdef Py_ssize_t row
        with nogil:
            for row in range(counts.shape[0]):
                terms[row] = self.term((<const Counts*>&counts[row, 0])[0], parents[row])
        return result
