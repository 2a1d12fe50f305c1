"""Quickest ways through a cell on its roads, driven again by drivers who are more cautious (thesis 6.5.3)."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from mapdisc_compiler.profiles._turns cimport TurnTimer
from mapdisc_formats._heap cimport Heap, HeapItem, heap_put, heap_take

cdef uint32_t BLOCKED = 1 << 30

cdef struct Drive:
    float clock, variance
    int32_t timed_edges


@cython.final
cdef class Replayer:
    cdef TurnTimer timer
    cdef const int64_t[::1] first_turn
    cdef const int32_t[::1] head_position
    cdef float[::1] clocks
    cdef int32_t[::1] order, places, before
    cdef int64_t[::1] by_turn
    cdef uint8_t[::1] heap_items
    cdef int32_t reached

    def __init__(self, arcs, first_turn, head_position):
        self.timer, self.first_turn, self.head_position = TurnTimer(arcs), first_turn, head_position
        edges = len(head_position)
        self.clocks, self.places = np.full(edges, INFINITY, np.float32), np.full(edges + 1, -1, np.int32)
        self.order, self.before = np.empty((2, edges), np.int32)
        self.by_turn, self.heap_items = np.empty(edges, np.int64), np.empty((edges + 1) * sizeof(HeapItem), np.uint8)

    def replay(self, int32_t entry, int32_t first, int32_t end, double second, gammas):
        cdef int32_t edge
        self.search(entry, first, end, second)
        routes = []
        for edge in self.order[:self.reached]:
            self.clocks[edge] = INFINITY
            if not first <= self.head_position[edge] < end:
                turns = []
                while edge != entry:
                    turns.append(self.by_turn[edge])
                    edge = self.before[edge]
                routes.append([self.drive(turns, second, gamma) for gamma in gammas])
        return routes

    cdef void search(self, int32_t entry, int32_t first, int32_t end, double second) noexcept:
        cdef Heap heap = Heap(<HeapItem *>&self.heap_items[0], &self.places[0], 0)
        cdef int32_t edge, onto
        cdef int64_t turn
        cdef Drive drive
        self.clocks[entry] = self.reached = 0
        heap_put(&heap, entry, 0)
        while heap.size:
            edge = self.order[self.reached] = heap_take(&heap)
            self.reached += 1
            if not first <= self.head_position[edge] < end:
                continue
            for turn in range(self.first_turn[edge], self.first_turn[edge + 1]):
                if self.timer.free_flow[turn] < BLOCKED:
                    onto, drive = self.timer.onto[turn], Drive(self.clocks[edge], 0, 0)
                    self.advance(&drive, turn, second, 0)
                    if drive.clock < self.clocks[onto] and (self.places[onto] >= 0 or self.clocks[onto] == INFINITY):
                        self.clocks[onto], self.before[onto], self.by_turn[onto] = drive.clock, edge, turn
                        heap_put(&heap, onto, <uint64_t>(64 * drive.clock))

    cdef tuple drive(self, list turns, double second, double gamma):
        cdef Drive drive = Drive(0, 0, 0)
        for turn in reversed(turns):
            self.advance(&drive, turn, second, gamma)
        return drive.clock, sqrt(drive.variance), drive.timed_edges

    cdef void advance(self, Drive *drive, int64_t turn, double second, double gamma) noexcept:
        cdef float mean = self.timer.free_flow[turn], variance = 0
        if self.timer.profile[self.timer.onto[turn]] >= 0:
            self.timer.time(turn, second, &drive.clock, 1, &mean, &variance)
            drive.timed_edges += 1
        drive.clock += mean + gamma * sqrt(variance)
        drive.variance += variance
