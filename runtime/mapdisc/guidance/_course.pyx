"""What a driver sees along a path, read on demand. Junction i is where piece i begins.

The `cdef` methods are for callers that have entered the path's account.
"""

cimport cython
from libc.math cimport INFINITY, M_PI, atan2, fabs
from libc.stdint cimport uint32_t

from mapdisc.guidance._arms cimport arm_of, is_copy, is_plain, junction_of
from mapdisc.guidance._bounds cimport DEGREES, METRES, turn_angle
from mapdisc.guidance._labels cimport NO_LABEL
from mapdisc.roads._cells cimport ARM_HAS_BANS, ARM_SHIFT, arms_of, bearing_of, fetch_leaf, starts_inside, value
from mapdisc.roads._lines cimport squeeze_at, tail_of
from mapdisc.search._weights cimport Stretch
from mapdisc.storage._store cimport let_go
from mapdisc_formats.disc._layout cimport EDGE_DURATION, ROAD_LENGTH

cdef enum:
    MOST_ISLAND_EDGES = 8


@cython.final
cdef class Course:
    def __init__(self, Path path not None, bint left_hand):
        self.path, self.left_hand, self.labels, self.line = path, left_hand, Labels(path.account), Line()

    @property
    def is_unpacked(self):
        return self.path.is_whole

    def junction(self, Py_ssize_t index):
        with self.path.account:
            if index < 1 or not self.has(index):
                raise IndexError(index)
            return self.at(index)

    def label_of(self, Py_ssize_t index):
        with self.path.account:
            if index < 0 or not self.has(index):
                raise IndexError(index)
            return self.label(self.road(index))

    cdef bint has(self, Py_ssize_t index) except -1:
        """Whether there is such a piece. Only those for which this held may be passed to the other methods."""
        return <size_t>index < self.path.count or index < <Py_ssize_t>self.path.unpack(index + 1 + index // 8)

    cdef const Block *leaf(self, Py_ssize_t index) except NULL:
        """It has the piece's edge and the one before, and is good until the next call of any method."""
        cdef const Stretch *stretch = &self.path.driven[index].stretch
        let_go(self.path.account.store)
        return fetch_leaf(self.path.account.store, stretch.leaf, max(stretch.edge, stretch.previous if index else 0))

    cdef double metres(self, Py_ssize_t index) noexcept:
        """Up to a junction."""
        return self.path.driven[index - 1].distance / 10 if index else 0

    cdef Arm road(self, Py_ssize_t index):
        return arm_of(self.leaf(index), self.path.driven[index].stretch.edge)

    cdef Junction at(self, Py_ssize_t index):
        cdef Stretch stretch = self.path.driven[index].stretch
        cdef Junction junction = junction_of(self.leaf(index), stretch.previous ^ 1, stretch.edge, self.left_hand)
        junction.index = index
        junction.pair(self.labels)
        return junction

    cdef Junction after(self, Py_ssize_t index, double limit):
        """The next junction that is not plain, or None if there is none up to `limit` metres from the start."""
        cdef Stretch stretch
        index += 1
        while self.metres(index) <= limit and self.has(index):
            stretch = self.path.driven[index].stretch
            if stretch.end < 1 and self.metres(index + 1) - self.metres(index) <= METRES.at_a_stop:
                break
            if self.path.driven[index].wait or not is_plain(self.leaf(index), stretch.previous ^ 1, stretch.edge):
                return self.at(index)
            index += 1
        return None

    cdef Label label(self, Arm arm):
        return NO_LABEL if arm.is_barred else self.labels.read(&arm.sign)

    cdef bint alike(self, Arm a, Arm b) except -1:
        """Of two arms of one junction: they share their name or a number, or both have neither."""
        return not a.is_barred and not b.is_barred and self.labels.alike(&a.sign, &b.sign)

    cdef bint continues(self, Arm a, Arm b) except -1:
        """They share their name or a number."""
        return self.alike(a, b) and self.label(a).is_named

    cdef Point point(self, Py_ssize_t index, double fraction) except *:
        """At a fraction of a piece's edge."""
        cdef uint32_t edge = self.path.driven[index].stretch.edge
        if fraction <= 0:
            return tail_of(self.leaf(index), edge)
        self.line.count = 0
        self.line.add_part(self.leaf(index), edge, fraction, fraction)
        return self.line.points[0]

    cdef double heading(self, Py_ssize_t index, int direction) except? -1:
        """The bearing of travel some way after (1) or before (-1) a junction, clear of how its mouth is drawn."""
        cdef Point near = along(self, index, direction, METRES.one_place, DEGREES.ahead)
        cdef Point far = along(self, index, direction, METRES.wide_crossing, DEGREES.ahead)
        if not is_apart(near, far):
            near = self.point(index, 0)
        return bearing_to(near, far) if direction > 0 else bearing_to(far, near)

    cdef int look_further(self, Junction junction) except -1:
        """Measure a turn by more of its roads, if that shows it to be a whole corner, or only a kink in the drawing."""
        cdef Arm back = junction.back, taken = junction.taken
        if back.axis != back.bearing or taken.axis != taken.bearing:
            return 0
        cdef Point here = self.point(junction.index, 0)
        cdef Point behind = along(self, junction.index, -1, METRES.sight, DEGREES.straight)
        cdef Point ahead = along(self, junction.index, 1, METRES.sight, DEGREES.straight)
        cdef double before = bearing_to(here, behind) if is_apart(here, behind) else back.bearing
        cdef double after = bearing_to(here, ahead) if is_apart(here, ahead) else taken.bearing
        cdef double angle = turn_angle(before + 180, after)
        cdef bint is_kink = fabs(angle) <= DEGREES.gentle and fabs(taken.angle) <= DEGREES.slight
        cdef bint is_corner = angle / taken.angle > 1 if fabs(taken.angle) > DEGREES.gentle else True
        if is_kink or (is_corner and fabs(angle) <= DEGREES.plain):
            back.axis, taken.axis = before, after
            junction.measure()
        return 0

    cdef bint is_right_of(self, Junction junction, Arm other) except -1:
        """Whether the arm taken lies to the right of another."""
        cdef Arm taken = junction.taken
        cdef double apart = turn_angle(other.bearing, taken.bearing)
        if fabs(apart) > DEGREES.a_little_more or not other.is_open:
            return apart > 0
        cdef double reach = min(METRES.fork_reach, taken.length, other.length)
        cdef Point start = self.point(junction.index, 0)
        cdef double ours = bearing_to(start, self.point(junction.index, reach / max(taken.length, 0.1)))
        self.line.count = 0
        self.line.add_part(self.leaf(junction.index), other.edge, reach / max(other.length, 0.1), 1)
        return turn_angle(bearing_to(start, self.line.points[0]), ours) > 0

    cdef bint rejoins(self, Junction junction, Arm other) except -1:
        """Whether an open arm soon meets the route again, after as long a way and with the same ways on."""
        cdef Py_ssize_t index = junction.index
        cdef double start = self.metres(index), length
        cdef Stretch stretch
        cdef const Block *leaf
        while self.has(index + 1) and self.metres(index + 1) - start <= METRES.island:
            index += 1
            stretch, here = self.path.driven[index].stretch, self.point(index, 0)
            length = metres_to(self.leaf(junction.index), other.edge, here)
            leaf = self.leaf(index)
            if fabs(length - (self.metres(index) - start)) <= METRES.one_place + 0.15 * min(length, METRES.island):
                return not arms_of(leaf)[stretch.edge] & ARM_HAS_BANS
            if bend(leaf, stretch.previous, stretch.edge) > DEGREES.slight and not is_joint(leaf, stretch.edge):
                break
        return False


cdef inline bint is_apart(Point a, Point b) noexcept:
    """By some metres, so that the rounding of positions does not matter to the bearing between them."""
    return fabs(<double>b.lat - a.lat) + fabs(<double>b.lon - a.lon) > 40


cdef double bearing_to(Point a, Point b) noexcept:
    return atan2((<double>b.lon - a.lon) * squeeze_at(a.lat), <double>b.lat - a.lat) * (180 / M_PI)


cdef inline double bend(const Block *leaf, uint32_t previous, uint32_t edge) noexcept:
    return fabs(turn_angle(180, (<int>bearing_of(leaf, edge) - bearing_of(leaf, previous ^ 1)) * (360.0 / 256)))


cdef inline bint is_joint(const Block *leaf, uint32_t edge) noexcept:
    return arms_of(leaf)[arms_of(leaf)[edge] >> ARM_SHIFT] >> ARM_SHIFT == edge


cdef Point along(Course course, Py_ssize_t index, int direction, double metres, double degrees) except *:
    """So far after or before a junction, but not beyond an end of the path or a turn of over so many degrees."""
    cdef double wanted = course.metres(index) + direction * metres, first, last
    cdef Stretch stretch
    index -= direction < 0
    while True:
        first, last = course.metres(index), course.metres(index + 1)
        if first <= wanted <= last or index + direction < 0 or not course.has(index + direction):
            break
        stretch = course.path.driven[index + (direction > 0)].stretch
        leaf = course.leaf(index + (direction > 0))
        if bend(leaf, stretch.previous, stretch.edge) > degrees:
            # A corner of the road just before a junction is part of it.
            if direction > 0 or not is_joint(leaf, stretch.edge) or wanted + metres - first > METRES.one_place / 2:
                break
        index += direction
    stretch = course.path.driven[index].stretch
    cdef double share = min(max((wanted - first) / max(last - first, 0.1), 0), 1)
    return course.point(index, stretch.start + share * (stretch.end - stretch.start))


cdef double metres_to(const Block *leaf, uint32_t edge, Point end) noexcept:
    """From the start of an edge to a junction, by going straight on inside its leaf; infinite if that misses it."""
    cdef double metres = 0, least
    cdef uint32_t arm, onward
    cdef int _
    for _ in range(MOST_ISLAND_EDGES):
        metres += value(leaf, ROAD_LENGTH, edge >> 1) / 10.0
        head = tail_of(leaf, edge ^ 1)
        if head.lat == end.lat and head.lon == end.lon:
            return metres
        least = 180 if is_joint(leaf, edge ^ 1) else DEGREES.slight
        arm, onward = arms_of(leaf)[edge ^ 1] >> ARM_SHIFT, edge
        while arm != edge ^ 1 and starts_inside(leaf, arm):
            if value(leaf, EDGE_DURATION, arm) and not is_copy(leaf, arm) and bend(leaf, edge, arm) <= least:
                onward, least = arm, bend(leaf, edge, arm)
            arm = arms_of(leaf)[arm] >> ARM_SHIFT
        if onward == edge:
            break
        edge = onward
    return INFINITY
