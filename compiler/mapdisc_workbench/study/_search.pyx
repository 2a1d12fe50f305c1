"""C* (thesis Figure 4.10) over roads and any of the three route graphs of section 4.1, counting what it evaluates.

Every turn has a cost here, so each boundary edge ends in a boundary node of its own. A Clique then has a route edge for
each pair of an entering and a leaving edge, and a Star a spoke for each of either.
"""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from mapdisc_compiler.partition._queue cimport Entry, Queue, pop, push

cdef enum:
    NONE = -1
    NO_WAY = 1 << 30  # the compiler's BLOCKED_COST
    FEWEST_SPOKES = 7  # with three boundary nodes or fewer the thesis keeps the Clique

cpdef enum RouteGraph:
    CLIQUE
    STAR
    POINT

cdef enum Kind:  # of a queued item, which is numbered `KINDS * edge + kind`
    ROAD  # a road's edge, inner or boundary
    ROUTE_EDGE  # of a Clique, leading to that edge
    SPOKE_IN  # of a Star, following that edge
    SPOKE_OUT  # of a Star, leading to that edge
    KINDS


cdef class Search:
    """Answers one query at a time, on the compiler's turns and matrices. Last resorts are taken as closed."""

    cdef const int32_t[::1] tail, head, weight, turn_onto, out_edge, leaf, parent, entries, exits
    cdef const int64_t[::1] first_turn, first_out, first_entry, first_exit, first_cost
    cdef const uint32_t[::1] costs
    cdef const double[:, ::1] place
    cdef double pace
    cdef int32_t[::1] spoke  # per cell: the cost of a spoke of its Star
    cdef uint8_t[::1] opened
    cdef int32_t[::1] label, touched
    cdef int32_t touched_count
    cdef Queue queue
    cdef uint8_t[::1] heap
    # The query:
    cdef RouteGraph route_graph
    cdef int32_t start, end
    cdef double greed, stretch
    cdef const float[::1] reach

    def __init__(self, roads, graphs, costs, weight, double pace):
        """`weight` is the cost of each edge, and `pace` the least cost of a metre in a straight line."""
        self.tail, self.head, self.place = roads.tail, roads.head, roads.place
        self.first_out, self.out_edge = roads.first_out, roads.out_edge
        self.first_turn, self.turn_onto = roads.network.turns.first, roads.network.turns.onto
        self.costs, self.weight, self.pace = costs, weight, pace
        self.leaf, self.parent, self.first_cost = graphs.leaf_of, graphs.tree.parent, graphs.first_cost
        self.first_entry, self.first_exit = graphs.first_entry, graphs.first_exit
        count = len(graphs.tree.parent)
        self.entries, self.exits = (
            graphs.slot_edge[np.repeat(graphs.first_slot[:count], np.diff(first)) + slot]
            for first, slot in ((graphs.first_entry, graphs.entry_slot), (graphs.first_exit, graphs.exit_slot))
        )
        self.spoke, self.opened = np.zeros_like(graphs.tree.parent), np.zeros(count, np.uint8)
        self.label = np.full(KINDS * len(weight), NO_WAY, np.int32)
        self.touched, self.heap = np.empty_like(self.label), np.empty(0, np.uint8)
        for cell in range(count):
            self.spoke[cell] = self.cheapest_crossing(cell) // 2

    cdef int32_t cheapest_crossing(self, int32_t cell) noexcept nogil:
        cdef int64_t place, columns = self.first_exit[cell + 1] - self.first_exit[cell], first = self.first_cost[cell]
        cdef int32_t edge, cheapest = NO_WAY
        for place in range(self.first_cost[cell + 1] - first):
            if self.costs[first + place] < NO_WAY:
                edge = self.exits[self.first_exit[cell] + place % columns]
                cheapest = min(cheapest, <int32_t>self.costs[first + place] - self.weight[edge])
        return cheapest

    cdef void reset(self) noexcept nogil:
        cdef int32_t place
        for place in range(self.touched_count):
            self.label[self.touched[place]] = NO_WAY
        self.touched_count = self.queue.count = 0

    cdef inline double metres(self, int32_t one, int32_t other) noexcept nogil:
        cdef const double* a = &self.place[one, 0]
        cdef const double* b = &self.place[other, 0]
        return sqrt((a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]) + (a[2] - b[2]) * (a[2] - b[2]))

    cdef inline double estimate(self, int32_t junction) noexcept nogil:
        return self.greed * self.pace * self.metres(junction, self.end)

    cdef inline int enqueue(self, int32_t item, int32_t cost, double remaining) except -1 nogil:
        if self.queue.count * <Py_ssize_t>sizeof(Entry) == self.heap.shape[0]:
            with gil:
                self.heap = np.pad(self.heap, (0, self.heap.shape[0] + 1024 * sizeof(Entry)))
                self.queue.entries = <Entry*>&self.heap[0]
        push(&self.queue, Entry(-(cost + remaining), item, cost))
        return 0

    cdef inline int offer(self, Kind kind, int32_t edge, int32_t cost) except -1 nogil:
        """Label a road's edge or a spoke that leads out to it. Both are estimated from the junction they reach."""
        cdef int32_t item = KINDS * edge + kind
        if cost >= self.label[item]:
            return 0
        if self.label[item] == NO_WAY:
            self.touched[self.touched_count] = item
            self.touched_count += 1
        self.label[item] = cost
        return self.enqueue(item, cost, self.estimate(self.head[edge] if kind == ROAD else self.tail[edge]))

    cdef inline bint take(self, Entry* entry) noexcept nogil:
        """Take the next item to evaluate, passing over those that were since reached at a lower cost."""
        while self.queue.count:
            entry[0] = pop(&self.queue)
            if entry.partner <= self.label[entry.item]:
                return True
        return False

    cdef inline int32_t crossed_cell(self, int32_t edge) noexcept nogil:
        """The largest cell that an edge enters and that is not open, or NONE if its leaf is open."""
        cdef int32_t cell = self.leaf[self.head[edge]]
        if self.opened[cell]:
            return NONE
        while not self.opened[self.parent[cell]]:
            cell = self.parent[cell]
        return cell

    cdef inline bint in_area(self, int32_t edge) noexcept nogil:
        return not self.stretch or self.stretch * self.reach[edge] >= min(
            self.metres(self.tail[edge], self.start), self.metres(self.head[edge], self.end)
        )

    cdef int follow(self, int32_t edge, int32_t cost) except -1 nogil:
        cdef int32_t spoke, cell = self.crossed_cell(edge)
        cdef int64_t turn
        if cell == NONE:
            for turn in range(self.first_turn[edge], self.first_turn[edge + 1]):
                if self.costs[turn] < NO_WAY and self.in_area(self.turn_onto[turn]):
                    self.offer(ROAD, self.turn_onto[turn], cost + self.costs[turn])
        elif self.route_graph == POINT:
            self.cross(cell, edge, cost, ROAD)
        elif self.route_graph == CLIQUE or self.spokes(cell) < FEWEST_SPOKES:
            self.cross(cell, edge, cost, ROUTE_EDGE)
        else:  # Definition 4.6: the dummy node has no place, so the estimate is the boundary node's less the spoke.
            spoke = self.spoke[cell]
            self.enqueue(KINDS * edge + SPOKE_IN, cost + spoke, self.estimate(self.head[edge]) - spoke)
        return 0

    cdef inline int64_t spokes(self, int32_t cell) noexcept nogil:
        return (
            self.first_entry[cell + 1] - self.first_entry[cell]
            + self.first_exit[cell + 1] - self.first_exit[cell]
        )

    cdef int cross(self, int32_t cell, int32_t edge, int32_t cost, Kind kind) except -1 nogil:
        """Pass through a cell from an entering edge, to items of this kind at each of its leaving edges."""
        cdef int32_t onward, total
        cdef int64_t row = 0, column, columns = self.first_exit[cell + 1] - self.first_exit[cell]
        while self.entries[self.first_entry[cell] + row] != edge:
            row += 1
        cdef const uint32_t* costs = &self.costs[self.first_cost[cell] + row * columns]
        for column in range(columns):
            if costs[column] >= NO_WAY:
                continue
            onward = self.exits[self.first_exit[cell] + column]
            total = cost + costs[column] - (0 if kind == ROAD else self.weight[onward])
            if kind == ROUTE_EDGE:
                self.enqueue(KINDS * onward + kind, total, self.estimate(self.tail[onward]))
            else:
                self.offer(kind, onward, total)
        return 0

    cdef tuple run(self):
        cdef int32_t edge, kind, cell
        cdef int64_t out, evaluated = 0
        cdef Entry entry
        self.reset()
        for out in range(self.first_out[self.start], self.first_out[self.start + 1]):
            self.offer(ROAD, self.out_edge[out], self.weight[self.out_edge[out]])
        while self.take(&entry):
            edge, kind = entry.item // KINDS, entry.item % KINDS
            evaluated += 1
            if kind == ROAD and self.head[edge] == self.end:
                return entry.partner, evaluated
            if kind == ROAD:
                self.follow(edge, entry.partner)
            elif kind == SPOKE_IN:
                cell = self.crossed_cell(edge)
                self.cross(cell, edge, entry.partner - self.spoke[cell], SPOKE_OUT)
            else:
                self.offer(ROAD, edge, entry.partner + self.weight[edge])
        return None, evaluated

    def plan(self, int32_t start, int32_t end, RouteGraph route_graph=POINT, double greed=1, reach=None, stretch=1):
        """Return the cost between two different junctions, or None, and the number of edges evaluated.

        For RP, the estimate is multiplied by `greed`, and an edge is used only within `stretch` times its `reach` in
        metres of the start or the end.
        """
        cdef int32_t cell
        self.start, self.end, self.route_graph, self.greed = start, end, route_graph, greed
        self.reach, self.stretch = reach, 0 if reach is None else stretch
        self.opened[:] = False
        for cell in (self.leaf[start], self.leaf[end]):
            while cell != NONE:
                self.opened[cell] = True
                cell = self.parent[cell]
        return self.run()
