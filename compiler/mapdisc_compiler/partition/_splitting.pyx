"""One step of the Splitting algorithm (thesis 3.4.1): grow a new cell through an old one, and stop where EE is lowest.

What moves is a unit: one junction, or for Level-Merging a cell of the level below.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t, uint64_t

from mapdisc_compiler.partition._objective cimport Counts, Objective
from mapdisc_compiler.partition._queue cimport Entry, Queue, jitter, pop, push


cdef class Splitter:
    cdef const int32_t[::1] first, neighbour, edges, outside, unit
    cdef const float[:, ::1] position
    cdef const int32_t[::1] first_member, members  # the junctions of each unit
    cdef int32_t[::1] cell  # per unit
    cdef int32_t[::1] crossing  # per junction: its boundary edges
    cdef int32_t[::1] inward, outward  # per unit of the old cell: its edges to the rest of that cell, and to others
    cdef uint8_t[::1] heap
    cdef Queue queue
    cdef Objective objective
    cdef Counts old, new
    cdef int32_t origin
    cdef uint64_t seed

    def __init__(self, piece, unit, cell, Objective objective):
        """`cell` holds each unit's cell, and is kept up to date."""
        self.first, self.neighbour, self.edges, self.outside = piece.first, piece.neighbour, piece.edges, piece.outside
        self.position, self.unit, self.cell, self.objective = piece.position, unit, cell, objective
        self.first_member = np.concatenate([[0], np.cumsum(np.bincount(unit))]).astype(np.int32)
        self.members = np.argsort(unit, kind="stable").astype(np.int32)
        self.crossing = np.empty_like(unit)
        self.inward, self.outward = np.empty_like(cell), np.empty_like(cell)
        self.heap = np.empty((len(piece.neighbour) + 1) * sizeof(Entry), np.uint8)
        self.queue.entries = <Entry*>&self.heap[0]

    cdef void count(self, const int32_t[::1] units) noexcept nogil:
        """Count the old cell. Edges within a unit are left out, as in the thesis's delta for Level-Merging."""
        cdef int32_t place, unit, member, junction, link, other
        self.old = self.new = Counts(0, 0, 0, 0)
        for place in range(units.shape[0]):
            unit = units[place]
            self.inward[unit] = self.outward[unit] = 0
            for member in range(self.first_member[unit], self.first_member[unit + 1]):
                junction = self.members[member]
                self.crossing[junction] = self.outside[junction]
                for link in range(self.first[junction], self.first[junction + 1]):
                    other = self.unit[self.neighbour[link]]
                    if self.cell[other] != self.cell[unit]:
                        self.crossing[junction] += self.edges[link]
                    elif other != unit:
                        self.inward[unit] += self.edges[link]
                        self.old.inner_edges += self.edges[link] * (other < unit)
                self.outward[unit] += self.crossing[junction]
                self.old.junctions += 1
                self.old.boundary_junctions += self.crossing[junction] > 0

    cdef inline void cross(self, Counts* side, int32_t junction, int32_t change) noexcept nogil:
        side.boundary_junctions += (self.crossing[junction] + change > 0) - (self.crossing[junction] > 0)
        self.crossing[junction] += change

    cdef void move(self, int32_t unit, int32_t old, int32_t new) noexcept nogil:
        cdef int32_t member, junction, link, other, edges
        self.cell[unit] = new
        for member in range(self.first_member[unit], self.first_member[unit + 1]):
            junction = self.members[member]
            self.old.junctions -= 1
            self.new.junctions += 1
            self.old.boundary_junctions -= self.crossing[junction] > 0
            self.new.boundary_junctions += self.crossing[junction] > 0
            for link in range(self.first[junction], self.first[junction + 1]):
                other, edges = self.unit[self.neighbour[link]], self.edges[link]
                if self.cell[other] == old:
                    self.old.inner_edges -= edges
                    self.cross(&self.new, junction, edges)
                    self.cross(&self.old, self.neighbour[link], edges)
                    self.inward[other] -= edges
                    self.outward[other] += edges
                    self.propose(other)
                elif self.cell[other] == new and other != unit:
                    self.new.inner_edges += edges
                    self.cross(&self.new, junction, -edges)
                    self.cross(&self.new, self.neighbour[link], -edges)

    cdef inline void propose(self, int32_t unit) noexcept nogil:
        """Queue a unit. Its priority only ever rises, so its older entries come too late to matter."""
        cdef int32_t junction = self.members[self.first_member[unit]]
        cdef double east = self.position[junction, 0] - self.position[self.origin, 0]
        cdef double north = self.position[junction, 1] - self.position[self.origin, 1]
        cdef double priority = INFINITY
        if self.inward[unit]:
            priority = self.outward[unit] / (self.inward[unit] * (1 + east * east + north * north))
        push(&self.queue, Entry(priority * jitter(self.seed, unit), unit, 0))

    cdef int32_t first_unit(self, const int32_t[::1] units) noexcept nogil:
        """A random unit on the boundary, or anywhere if the cell has none."""
        cdef int32_t place, best = 0
        cdef double draw, highest = 0
        for place in range(units.shape[0]):
            draw = jitter(~self.seed, units[place]) + (self.outward[units[place]] > 0)
            if draw > highest:
                best, highest = units[place], draw
        return best

    def split(self, const int32_t[::1] units, int32_t new, int32_t least, uint64_t seed):
        """Split the cell of these units, leaving either side `least` junctions. Return the change in EE, or None."""
        cdef int32_t old = self.cell[units[0]], parent = self.unit.shape[0], unit, step, spare = 0, best_steps = 0
        cdef int32_t[::1] moved = np.empty(units.shape[0], np.int32)
        cdef double before, after, best = INFINITY
        self.seed, self.queue.count = seed, 0
        with nogil:
            self.count(units)
            before = self.objective.term(self.old, parent)
            unit = self.first_unit(units)
            self.origin = self.members[self.first_member[unit]]
            for step in range(units.shape[0]):
                while self.cell[unit] != old:
                    if self.queue.count:
                        unit = pop(&self.queue).item
                    else:  # the old cell is not connected
                        unit, spare = units[spare], spare + 1
                self.move(unit, old, new)
                moved[step] = unit
                after = self.objective.term(self.old, parent) + self.objective.term(self.new, parent)
                if after <= best and min(self.old.junctions, self.new.junctions) >= least:
                    best, best_steps = after, step + 1
            for step in range(best_steps, units.shape[0]):
                self.cell[moved[step]] = old
        return best - before if best_steps else None
