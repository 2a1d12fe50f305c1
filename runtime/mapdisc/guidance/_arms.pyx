"""A junction as a driver sees it: all its arms, the closed ones included."""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport uint8_t, uint32_t
from libc.stdlib cimport abs

from mapdisc.guidance._bounds cimport DEGREES, METRES, turn_angle
from mapdisc.guidance._labels cimport sign_of
from mapdisc.roads._cells cimport ARM_SHIFT, arms_of, bearing_of, class_in, flags_of, value
from mapdisc.storage._store cimport column_of
from mapdisc_formats.disc._codec cimport count_up_to, get
from mapdisc_formats.disc._guide_layout cimport (
    BARRED_BEARING, BARRED_CLASS, BARRED_JUNCTION, BARRED_KIND, BARRED_LINK, BARRED_NO_ENTRY, BARRED_ROUNDABOUT,
    BARRED_SERVICE_ROAD,
)
from mapdisc_formats.disc._layout cimport EDGE_DURATION, EDGE_TAIL, ROAD_LENGTH, ROAD_SIGNS

from mapdisc_formats.disc.guidance import Look
from mapdisc_formats.disc.roads import Flag

cdef uint32_t COPY = Flag.COPY, FERRY = Flag.FERRY, LINK = Flag.LINK, RING = Flag.ROUNDABOUT, TRAIN = Flag.TRAIN
cdef uint32_t LEFT_HAND = Flag.LEFT_HAND, SERVICE_ROAD = Flag.SERVICE_ROAD, BARRED = Look.BARRED
cdef uint32_t MINI_ROUNDABOUT = Look.MINI_ROUNDABOUT, TURNING_CIRCLE = Look.TURNING_CIRCLE
cdef double STEP = 360.0 / 256  # of a stored bearing


@cython.final
@cython.no_gc
@cython.freelist(32)
cdef class Arm:
    pass


@cython.final
@cython.no_gc
@cython.freelist(8)
cdef class Junction:
    cdef int pair(self, Labels labels) except -1:
        """Find the other carriageways of the roads arrived by and taken, and measure angles between whole roads."""
        cdef Arm back = self.back, taken = self.taken
        if not self.reverses:
            self.crosses_over = are_twins(labels, back, taken, DEGREES.twins)
            if not self.crosses_over:
                pair_with_twin(labels, self, back, taken)
                pair_with_twin(labels, self, taken, back)
        return self.measure()

    cdef int measure(self) except -1:
        cdef Arm arm, back = self.back, taken = self.taken
        self.heading = turn_angle(0, back.axis) + 180
        taken.angle, back.angle = turn_angle(self.heading, taken.axis), 180
        for arm in self.others:
            arm.angle = turn_angle(self.heading, arm.axis)
        return 0


cdef bint are_twins(Labels labels, Arm a, Arm b, double apart) except -1:
    """One leads in and one out, side by side, and they are the same road. The ends of a turning loop are not."""
    return (
        a.is_open != a.comes_in == b.is_open != b.comes_in
        and a.rank == b.rank
        and not (a.is_ring or b.is_ring or a.is_barred or b.is_barred)
        and a.edge != b.edge ^ 1
        and fabs(turn_angle(a.bearing, b.bearing)) <= apart
        and labels.alike(&a.sign, &b.sign)
    )


cdef int pair_with_twin(Labels labels, Junction junction, Arm arm, Arm opposite) except -1:
    cdef Arm other, twin = None
    cdef bint only_parts = len(junction.others) == 1 and opposite.is_open and opposite.comes_in
    cdef double apart = DEGREES.flare if only_parts else DEGREES.twins
    for other in junction.others:
        if not other.is_twin and are_twins(labels, arm, other, apart):
            twin, apart = other, fabs(turn_angle(arm.bearing, other.bearing))
    if twin is None:
        return 0
    cdef double axis = arm.bearing + turn_angle(arm.bearing, twin.bearing) / 2
    if apart <= DEGREES.twins or fabs(turn_angle(opposite.bearing + 180, axis)) <= DEGREES.straight:
        twin.is_twin, arm.axis = True, axis
    return 0


cdef inline double bend(uint8_t back, uint8_t onward) noexcept:
    return abs(<uint8_t>(onward - back) - 128) * STEP


cdef bint is_plain(const Block *leaf, uint32_t back, uint32_t edge) noexcept:
    """Whether there is plainly nothing to say. Most junctions are so, and the rules need not see them."""
    cdef uint32_t flags = flags_of(leaf, edge), before = flags_of(leaf, back)
    cdef uint8_t bearing = bearing_of(leaf, back)
    if (
        value(leaf, ROAD_SIGNS, edge >> 1) != value(leaf, ROAD_SIGNS, back >> 1)
        or class_in(flags) != class_in(before)
        or (flags | before) & (FERRY | RING | LINK | COPY)
        or flags & MINI_ROUNDABOUT
        or value(leaf, ROAD_LENGTH, back >> 1) / 10.0 < METRES.one_place / 2
        or bend(bearing, bearing_of(leaf, edge)) > DEGREES.gentle
    ):
        return False
    cdef uint32_t arm = arms_of(leaf)[edge] >> ARM_SHIFT
    while arm != edge:
        if bend(bearing, bearing_of(leaf, arm)) <= DEGREES.ahead or flags_of(leaf, arm) & RING:
            return False
        arm = arms_of(leaf)[arm] >> ARM_SHIFT
    for arm in range(first_barred(leaf, edge), end_of_barred(leaf, edge)):
        if bend(bearing, get(column_of(leaf, BARRED_BEARING), arm)) <= DEGREES.ahead:
            return False
    return True


cdef inline uint32_t first_barred(const Block *leaf, uint32_t edge) noexcept:
    cdef uint32_t junction = value(leaf, EDGE_TAIL, edge)
    return count_up_to(column_of(leaf, BARRED_JUNCTION), junction - 1) if junction else 0


cdef inline uint32_t end_of_barred(const Block *leaf, uint32_t edge) noexcept:
    return count_up_to(column_of(leaf, BARRED_JUNCTION), value(leaf, EDGE_TAIL, edge))


cdef bint is_copy(const Block *leaf, uint32_t edge) noexcept:
    return flags_of(leaf, edge) & COPY != 0


cdef Arm classed(uint32_t road_class, uint8_t bearing):
    cdef Arm arm = Arm.__new__(Arm)
    arm.road_class, arm.bearing, arm.axis = road_class, bearing * STEP, bearing * STEP
    arm.rank = UNCLASSIFIED if UNCLASSIFIED <= road_class < SERVICE else min(road_class, <uint32_t>SERVICE)
    arm.is_fast, arm.is_minor = road_class <= TRUNK, road_class >= SERVICE
    return arm


cdef Arm arm_of(const Block *leaf, uint32_t edge):
    cdef uint32_t flags = flags_of(leaf, edge)
    cdef Arm arm = classed(class_in(flags), bearing_of(leaf, edge))
    arm.sign, arm.edge, arm.length = sign_of(leaf, edge), edge, value(leaf, ROAD_LENGTH, edge >> 1) / 10.0
    arm.is_open, arm.comes_in = value(leaf, EDGE_DURATION, edge) != 0, value(leaf, EDGE_DURATION, edge ^ 1) != 0
    arm.leads_away = arm.is_open or flags & BARRED != 0
    arm.is_link, arm.is_ring, arm.is_ferry = flags & LINK != 0, flags & RING != 0, flags & FERRY != 0
    arm.is_train, arm.is_service_road = flags & TRAIN != 0, flags & SERVICE_ROAD != 0
    return arm


cdef Arm barred_arm(const Block *leaf, uint32_t index):
    cdef uint32_t kind = get(column_of(leaf, BARRED_KIND), index)
    cdef Arm arm = classed(kind & BARRED_CLASS, get(column_of(leaf, BARRED_BEARING), index))
    arm.is_barred, arm.leads_away, arm.comes_in = True, not kind & BARRED_NO_ENTRY, kind & BARRED_NO_ENTRY != 0
    arm.is_link, arm.is_ring = kind & BARRED_LINK != 0, kind & BARRED_ROUNDABOUT != 0
    arm.is_service_road = kind & BARRED_SERVICE_ROAD != 0
    return arm


cdef uint32_t original_of(const Block *leaf, uint32_t edge) noexcept:
    """The copies that stand for long bans are one road to a driver."""
    cdef uint32_t other = arms_of(leaf)[edge] >> ARM_SHIFT
    while other != edge and is_copy(leaf, edge):
        if (
            not is_copy(leaf, other)
            and other & 1 == edge & 1
            and bearing_of(leaf, other) == bearing_of(leaf, edge)
            and value(leaf, ROAD_LENGTH, other >> 1) == value(leaf, ROAD_LENGTH, edge >> 1)
        ):
            return other
        other = arms_of(leaf)[other] >> ARM_SHIFT
    return edge


cdef Junction junction_of(const Block *leaf, uint32_t back, uint32_t edge, bint left_hand):
    """Its angles are still to be measured, by `pair`."""
    cdef Junction junction = Junction.__new__(Junction)
    back, edge = original_of(leaf, back), original_of(leaf, edge)
    cdef uint32_t flags = flags_of(leaf, edge), other = arms_of(leaf)[edge] >> ARM_SHIFT
    junction.back, junction.taken, junction.others = arm_of(leaf, back), arm_of(leaf, edge), []
    junction.reverses, junction.keeps_left = back == edge, left_hand or flags & LEFT_HAND != 0
    junction.is_mini_roundabout, junction.is_turning_circle = flags & MINI_ROUNDABOUT != 0, flags & TURNING_CIRCLE != 0
    while other != edge:
        if other != back and not is_copy(leaf, other):
            junction.others.append(arm_of(leaf, other))
        other = arms_of(leaf)[other] >> ARM_SHIFT
    for other in range(first_barred(leaf, edge), end_of_barred(leaf, edge)):
        junction.others.append(barred_arm(leaf, other))
    return junction
