"""Small linear-time jobs on undirected graphs."""

import numpy as np

from libc.stdint cimport int32_t, uint8_t


cdef inline int32_t find(int32_t* leader, int32_t node) noexcept nogil:
    while leader[node] != node:
        leader[node] = leader[leader[node]]
        node = leader[node]
    return node


cdef inline bint unite(int32_t* leader, int32_t one, int32_t other) noexcept nogil:
    """Join two sets under the lowest node of both. False if they were one set already."""
    one, other = find(leader, one), find(leader, other)
    leader[max(one, other)] = min(one, other)
    return one != other


cdef void number_sets(int32_t[::1] leader) noexcept nogil:
    """Replace each leader by the number of its set. A node's leader precedes it, so is numbered by then."""
    cdef int32_t node, count = 0
    for node in range(leader.shape[0]):
        if leader[node] == node:
            leader[node] = count
            count += 1
        else:
            leader[node] = leader[leader[node]]


def connect(int32_t count, const int32_t[:] ones, const int32_t[:] others):
    """Add links in order. Return each node's component, and for each link whether it joined two components."""
    components, joins = np.arange(count, dtype=np.int32), np.zeros(ones.shape[0], np.uint8)
    cdef int32_t[::1] leader = components
    cdef uint8_t[::1] joined = joins
    cdef Py_ssize_t link
    with nogil:
        for link in range(ones.shape[0]):
            joined[link] = unite(&leader[0], ones[link], others[link])
        number_sets(leader)
    return components, joins.view(bool)


def connected_parts(piece, const int32_t[::1] cell):
    """Renumber the cells of a piece so that each is connected."""
    cdef const int32_t[::1] first = piece.first, neighbour = piece.neighbour
    parts = np.arange(cell.shape[0], dtype=np.int32)
    cdef int32_t[::1] leader = parts
    cdef int32_t junction, link
    with nogil:
        for junction in range(cell.shape[0]):
            for link in range(first[junction], first[junction + 1]):
                if neighbour[link] < junction and cell[neighbour[link]] == cell[junction]:
                    unite(&leader[0], junction, neighbour[link])
        number_sets(leader)
    return parts


def separate(piece, const int32_t[::1] cell, const int32_t[::1] order, const int32_t[::1] rank):
    """Return `first`, `neighbour`, `edges` and `outside` for the junctions in `order`, with no link between cells.

    A neighbour is given by its `rank` in its cell.
    """
    cdef const int32_t[::1] first = piece.first, neighbour = piece.neighbour, edges = piece.edges
    arrays = (
        np.zeros(order.shape[0] + 1, np.int32),
        np.empty_like(piece.neighbour),
        np.empty_like(piece.edges),
        piece.outside[order],
    )
    cdef int32_t[::1] new_first = arrays[0], new_neighbour = arrays[1], new_edges = arrays[2], outside = arrays[3]
    cdef int32_t place, junction, link, kept = 0
    with nogil:
        for place in range(order.shape[0]):
            junction = order[place]
            for link in range(first[junction], first[junction + 1]):
                if cell[neighbour[link]] == cell[junction]:
                    new_neighbour[kept] = rank[neighbour[link]]
                    new_edges[kept] = edges[link]
                    kept += 1
                else:
                    outside[place] += edges[link]
            new_first[place + 1] = kept
    return arrays


def measure(piece, const int32_t[::1] cell, int32_t count):
    """Return a row for each cell: its junctions, inner edges, boundary junctions and boundary edges."""
    cdef const int32_t[::1] first = piece.first, neighbour = piece.neighbour
    cdef const int32_t[::1] edges = piece.edges, outside = piece.outside
    table = np.zeros((count, 4), np.int32)
    cdef int32_t[:, ::1] rows = table
    cdef int32_t junction, link, own, crossing
    with nogil:
        for junction in range(cell.shape[0]):
            own, crossing = cell[junction], outside[junction]
            for link in range(first[junction], first[junction + 1]):
                if cell[neighbour[link]] != own:
                    crossing += edges[link]
                elif neighbour[link] < junction:
                    rows[own, 1] += edges[link]
            rows[own, 0] += 1
            rows[own, 2] += crossing > 0
            rows[own, 3] += crossing
    return table
