"""Moves the border between two cells to a minimum cut of the corridor around it.

The rest of the one cell is the source and the rest of the other the sink, so the cut is never worse than the border.
"""

import numpy as np

from libc.stdint cimport int32_t

cdef enum:
    BEYOND = -2  # not in the corridor
    UNREACHED = -1


cdef class Borders:
    cdef const int32_t[::1] first, neighbour, edges
    cdef int32_t[::1] cell, sizes
    cdef int32_t[::1] flow  # per link
    cdef int32_t[::1] supply  # per junction: spare capacity from the source or, if negative, to the sink
    cdef int32_t[::1] depth  # per junction: links from the nearest supply
    cdef int32_t[::1] corridor, queue, path
    cdef int32_t width  # junctions in the corridor

    def __init__(self, piece, int32_t[::1] cell):
        self.first, self.neighbour, self.edges = piece.first, piece.neighbour, piece.edges
        self.cell, self.sizes = cell, np.bincount(cell).astype(np.int32)
        self.flow, self.depth = np.zeros_like(piece.edges), np.full(len(piece), BEYOND, np.int32)
        self.supply, self.corridor, self.queue, self.path = np.empty((4, len(piece)), np.int32)

    cdef inline void admit(self, int32_t junction) noexcept nogil:
        self.depth[junction] = UNREACHED
        self.corridor[self.width] = junction
        self.width += 1

    cdef void widen(self, const int32_t[:, ::1] border, int32_t own, int32_t other, int32_t room) noexcept nogil:
        """Add to the corridor up to `room` junctions of the cell `own`, those nearest to the cell `other`."""
        cdef int32_t place = self.width, limit = self.width + room, row, junction, link
        for row in range(border.shape[0]):
            junction = border[row, 2]
            if self.cell[junction] == own and self.width < limit:
                for link in range(self.first[junction], self.first[junction + 1]):
                    if self.cell[self.neighbour[link]] == other and self.depth[junction] == BEYOND:
                        self.admit(junction)
        while place < self.width < limit:
            for link in range(self.first[self.corridor[place]], self.first[self.corridor[place] + 1]):
                junction = self.neighbour[link]
                if self.depth[junction] == BEYOND and self.cell[junction] == own and self.width < limit:
                    self.admit(junction)
            place += 1

    cdef void attach(self, int32_t source, int32_t sink) noexcept nogil:
        cdef int32_t place, junction, link, across, supply
        for place in range(self.width):
            junction, supply = self.corridor[place], 0
            for link in range(self.first[junction], self.first[junction + 1]):
                across = self.neighbour[link]
                self.flow[link] = 0
                if self.depth[across] == BEYOND:
                    supply += self.edges[link] * ((self.cell[across] == source) - (self.cell[across] == sink))
            self.supply[junction] = supply

    cdef int32_t spread(self, int32_t sign) noexcept nogil:
        """Queue, nearest first, what the source can still reach (sign 1) or what can still reach the sink (-1)."""
        cdef int32_t place, junction, link, across, count = 0
        for place in range(self.width):
            junction = self.corridor[place]
            self.depth[junction] = UNREACHED
            if sign * self.supply[junction] > 0:
                self.depth[junction], self.queue[count] = 0, junction
                count += 1
        place = 0
        while place < count:
            junction = self.queue[place]
            for link in range(self.first[junction], self.first[junction + 1]):
                across = self.neighbour[link]
                if self.depth[across] == UNREACHED and sign * self.flow[link] < self.edges[link]:
                    self.depth[across], self.queue[count] = self.depth[junction] + 1, across
                    count += 1
            place += 1
        return count

    cdef bint augment(self, int32_t end) noexcept nogil:
        """Bring one unit to a junction along a path of falling depth. Dead ends are struck out (Dinitz)."""
        cdef int32_t junction = end, steps = 0, link
        while self.supply[junction] <= 0:
            link = self.way_back(junction)
            if link >= 0:
                self.path[steps] = link
                steps += 1
            elif steps:
                self.depth[junction] = UNREACHED
                steps -= 1
            else:
                return False
            junction = self.neighbour[self.path[steps - 1]] if steps else end
        self.supply[junction] -= 1
        self.supply[end] += 1
        for link in range(steps):
            self.send_back(end, self.path[link])
            end = self.neighbour[self.path[link]]
        return True

    cdef inline int32_t way_back(self, int32_t junction) noexcept nogil:
        cdef int32_t link
        if self.depth[junction] > 0:
            for link in range(self.first[junction], self.first[junction + 1]):
                if self.depth[self.neighbour[link]] == self.depth[junction] - 1 and -self.flow[link] < self.edges[link]:
                    return link
        return -1

    cdef inline void send_back(self, int32_t junction, int32_t link) noexcept nogil:
        cdef int32_t reverse = self.first[self.neighbour[link]]
        while self.neighbour[reverse] != junction:
            reverse += 1
        self.flow[link] -= 1
        self.flow[reverse] += 1

    cdef int32_t saturate(self) noexcept nogil:
        """Find a maximum flow. Return how many junctions lie before the first minimum cut."""
        cdef int32_t count = 0, place
        cdef bint grown = True
        while grown:
            count, grown = self.spread(1), False
            for place in range(count):
                while self.supply[self.queue[place]] < 0 and self.augment(self.queue[place]):
                    grown = True
        return count

    cdef void recut(self, const int32_t[:, ::1] border, double share, int32_t least, int32_t most) noexcept nogil:
        cdef int32_t small = border[0, 0], large = border[0, 1], place, junction, kept, before, after, total
        cdef bint first_cut
        if self.sizes[small] > self.sizes[large]:
            small, large = large, small
        total, self.width = self.sizes[small] + self.sizes[large], 0
        self.widen(border, small, large, self.room(small, large, share, least, most))
        kept = self.sizes[small] - self.width
        self.widen(border, large, small, self.room(large, small, share, least, most))
        self.attach(small, large)
        before = kept + self.saturate()
        after = kept + self.width - self.spread(-1)
        first_cut = abs(2 * before - total) < abs(2 * after - total)  # of the two extremes, take the more even
        if first_cut:
            self.spread(1)
        for place in range(self.width):
            junction = self.corridor[place]
            self.cell[junction] = small if (self.depth[junction] != UNREACHED) == first_cut else large
            self.depth[junction] = BEYOND
        self.sizes[small] = before if first_cut else after
        self.sizes[large] = total - self.sizes[small]

    cdef int32_t room(self, int32_t giver, int32_t taker, double share, int32_t least, int32_t most) noexcept nogil:
        return min(<int32_t>(share * self.sizes[giver]), self.sizes[giver] - least, most - self.sizes[taker])


def border_junctions(piece, const int32_t[::1] cell):
    """A row for each link between cells: the lower cell, the higher, and the junction that the link leaves."""
    cdef const int32_t[::1] first = piece.first, neighbour = piece.neighbour
    table = np.empty((neighbour.shape[0], 3), np.int32)
    cdef int32_t[:, ::1] rows = table
    cdef int32_t junction, link, other, count = 0
    with nogil:
        for junction in range(cell.shape[0]):
            for link in range(first[junction], first[junction + 1]):
                other = cell[neighbour[link]]
                if other != cell[junction]:
                    rows[count, 0], rows[count, 1] = min(other, cell[junction]), max(other, cell[junction])
                    rows[count, 2] = junction
                    count += 1
    table = table[:count]
    return table[np.lexsort((table[:, 1], table[:, 0]))]


def recut(piece, cell, double share, int32_t least, int32_t most):
    """Return the cells after cutting each border anew, with up to `share` of either cell at stake.

    No cell shrinks below `least` junctions or grows beyond `most`. A cell may come out in several parts.
    """
    cell = cell.copy()
    cdef Borders borders = Borders(piece, cell)
    cdef const int32_t[:, ::1] rows = border_junctions(piece, cell)
    cdef Py_ssize_t start = 0, end
    with nogil:
        for end in range(1, rows.shape[0] + 1):
            if end == rows.shape[0] or rows[end, 0] != rows[start, 0] or rows[end, 1] != rows[start, 1]:
                borders.recut(rows[start:end], share, least, most)
                start = end
    return cell
