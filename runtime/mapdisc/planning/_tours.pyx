"""The asymmetric travelling salesman: Held and Karp's recursion for a few stops, and iterated local search for more.

The local search swaps two neighbouring runs of stops, which turns none of them round and so suits one-way streets,
and also reverses a run. Only moves that bring a stop next to one of its nearest are tried.
"""

from array import array

cimport cython
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint32_t, uint64_t

cdef enum:
    MOST_EXACT = 13
    NEIGHBOURS = 10
    KICKS_PER_STOP = 60
    MOST_KICKS = 30_000
    LONGEST_KICKED_RUN = 30


cdef list exact_tour(const uint32_t[::1] costs, int count):
    """`least[visited * count + stop]` is the cost from stop 0 through a set of the others, ending at one of them."""
    cdef int visited, stop, before, rest, full = (1 << count - 1) - 1
    cdef int64_t[::1] least = array("q", [INT64_MAX // 2]) * ((full + 1) * count)
    cdef int32_t[::1] parents = array("i", [0]) * ((full + 1) * count)
    cdef int64_t cost
    least[0] = 0
    for visited in range(1, full + 1):
        for stop in range(1, count):
            rest = visited & ~(1 << stop - 1)
            for before in range(count if rest != visited else 0):
                cost = least[rest * count + before] + costs[before * count + stop]
                if cost < least[visited * count + stop]:
                    least[visited * count + stop], parents[visited * count + stop] = cost, before
    stop, visited, tour = count - 1, full, []
    for before in range(1, count):
        if least[full * count + before] + costs[before * count] < least[full * count + stop] + costs[stop * count]:
            stop = before
    while stop:
        tour.append(stop)
        stop, visited = parents[visited * count + stop], visited & ~(1 << stop - 1)
    return [0, *reversed(tour)]


@cython.final
cdef class Round:
    cdef const uint32_t[::1] costs
    cdef int32_t[::1] order, places, best, spare, nearest, waiting, is_waiting
    cdef int64_t[::1] onward, backward  # the cost up to each place, driven either way; twice round
    cdef int64_t[::1] tolls  # what it costs at least to get to each stop; no order can save that
    cdef int count, waiting_count
    cdef uint64_t seed

    def __init__(self, const uint32_t[::1] costs, int count):
        self.costs, self.count, self.seed = costs, count, 1
        self.order, self.places, self.best, self.spare, self.waiting, self.is_waiting = [
            array("i", [0]) * count for _ in range(6)
        ]
        self.onward, self.backward = array("q", [0]) * (2 * count + 1), array("q", [0]) * (2 * count + 1)
        self.tolls = array("q", [INT64_MAX]) * count
        self.find_tolls()
        nearest = array("i")
        for stop in range(count):
            others = sorted([(self.cost(stop, other), other) for other in range(count) if other != stop])
            nearest.extend([other for _, other in others[:NEIGHBOURS]])
        self.nearest = nearest

    cdef inline int64_t cost(self, int start, int end) noexcept nogil:
        return self.costs[<size_t>start * self.count + end] - self.tolls[end]

    cdef void find_tolls(self) noexcept nogil:
        """Without them, a stop at the end of a long road would be among nobody's nearest."""
        cdef const uint32_t *row
        cdef int64_t least
        cdef int start, end
        for start in range(self.count):
            row, least = &self.costs[<size_t>start * self.count], INT64_MAX
            for end in range(self.count):
                least = min(least, row[end]) if end != start else least
            for end in range(self.count):
                self.tolls[end] = min(self.tolls[end], row[end] - least) if end != start else self.tolls[end]

    cdef inline int at(self, int place) noexcept nogil:
        return self.order[place - self.count if place >= self.count else place]

    cdef inline int after(self, int place, int stop) noexcept nogil:
        """How many places a stop lies ahead of a place: from 1 to once round."""
        cdef int steps = self.places[stop] - place
        return steps if steps > 0 else steps + self.count

    cdef inline int draw(self, int choices) noexcept nogil:
        self.seed = self.seed * 6364136223846793005ULL + 1442695040888963407ULL
        return (self.seed >> 33) % choices

    cdef void insert_all(self) noexcept nogil:
        """Put each stop where it adds least."""
        cdef int stop, place, chosen, before, behind
        cdef int64_t added, least
        for stop in range(1, self.count):
            chosen, least = 0, INT64_MAX
            for place in range(stop):
                before, behind = self.order[place], self.order[(place + 1) % stop]
                added = self.cost(before, stop) + self.cost(stop, behind) - self.cost(before, behind)
                if added < least:
                    chosen, least = place + 1, added
            for place in range(stop, chosen, -1):
                self.order[place] = self.order[place - 1]
            self.order[chosen] = stop
        self.measure()
        for stop in range(self.count):
            self.wake(stop)

    cdef void measure(self) noexcept nogil:
        cdef int place, count = self.count
        for place in range(count):
            self.places[self.order[place]] = place
            self.onward[place + 1] = self.onward[place] + self.cost(self.order[place], self.at(place + 1))
            self.backward[place + 1] = self.backward[place] + self.cost(self.at(place + 1), self.order[place])
        for place in range(1, count + 1):
            self.onward[count + place] = self.onward[count] + self.onward[place]
            self.backward[count + place] = self.backward[count] + self.backward[place]

    cdef inline void wake(self, int stop) noexcept nogil:
        if not self.is_waiting[stop]:
            self.waiting[self.waiting_count], self.is_waiting[stop] = stop, True
            self.waiting_count += 1

    cdef int copy_run(self, int filled, int first, int last) noexcept nogil:
        """Add the stops from one place to another, in either direction, to `spare`."""
        cdef int place = first, step = 1 if first <= last else -1
        self.wake(self.at(first))
        self.wake(self.at(last))
        while place != last + step:
            self.spare[filled] = self.at(place)
            filled, place = filled + 1, place + step
        return filled

    cdef void put_back(self, int place, int filled) noexcept nogil:
        """Let `spare` replace the stops behind a place."""
        cdef int index
        for index in range(filled):
            self.order[(place + 1 + index) % self.count] = self.spare[index]
        self.wake(self.order[place])
        self.wake(self.order[(place + 1 + filled) % self.count])
        self.measure()

    cdef void improve_at(self, int stop) noexcept nogil:
        """Make the first move that pays of those that give a stop a nearer successor."""
        cdef int place = self.places[stop], following = self.at(place + 1), index, other, second, third, tail, end
        cdef int64_t gain, more
        for index in range(NEIGHBOURS):
            second = place + self.after(place, self.nearest[stop * NEIGHBOURS + index])
            gain = self.cost(stop, following) - self.cost(stop, self.at(second))
            if gain <= 0:
                return
            tail = self.at(second - 1)
            for other in range(NEIGHBOURS):
                third = place + self.after(place, self.nearest[tail * NEIGHBOURS + other])
                more = gain + self.cost(tail, self.at(second)) - self.cost(tail, self.at(third))
                if more <= 0:
                    break
                end = self.at(third - 1)
                if third > second and more + self.cost(end, self.at(third)) > self.cost(end, following):
                    self.put_back(place, self.copy_run(self.copy_run(0, second, third - 1), place + 1, second - 1))
                    return
            gain += self.onward[second + 1] - self.onward[place + 1] - self.cost(following, self.at(second + 1))
            if gain > self.backward[second] - self.backward[place + 1]:
                self.put_back(place, self.copy_run(0, second, place + 1))
                return

    cdef void kick(self) noexcept nogil:
        """Put three runs in the opposite order, which no single move undoes."""
        cdef int longest = min(<int>LONGEST_KICKED_RUN, (self.count - 1) // 3), place = self.draw(self.count)
        cdef int first = place + 1 + self.draw(longest)
        cdef int second = first + 1 + self.draw(longest)
        cdef int third = second + 1 + self.draw(longest)
        cdef int filled = self.copy_run(self.copy_run(0, second + 1, third), first + 1, second)
        self.put_back(place, self.copy_run(filled, place + 1, first))

    cdef void search(self) noexcept nogil:
        cdef int64_t least = INT64_MAX
        cdef int stop, _
        self.insert_all()
        for _ in range(min(KICKS_PER_STOP * self.count, <int>MOST_KICKS)):
            while self.waiting_count:
                self.waiting_count -= 1
                stop = self.waiting[self.waiting_count]
                self.is_waiting[stop] = False
                self.improve_at(stop)
            if self.onward[self.count] <= least:
                least = self.onward[self.count]
                self.best[:] = self.order
            else:
                self.order[:] = self.best
            self.kick()


def shortest_tour(const uint32_t[::1] costs, int count):
    if count < 1 or costs.shape[0] != <int64_t>count * count:
        raise ValueError("the costs are no square")
    if count <= MOST_EXACT:
        return exact_tour(costs, count)
    cdef Round search = Round(costs, count)
    with nogil:
        search.search()
    tour = list(search.best)
    return tour[tour.index(0):] + tour[:tour.index(0)]
