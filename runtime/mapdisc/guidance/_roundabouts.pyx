"""The arms of a junction on a roundabout: which are exits, and which run through the middle."""

from libc.math cimport fabs, fmod

from mapdisc.guidance._bounds cimport DEGREES, turn_angle


cdef bint enters_ring(Junction junction) except -1:
    """Whether a car that is not on a ring gets onto one from outside, if only to leave it at the same junction."""
    if junction.taken.is_ring:
        return not is_inside(junction, junction.back)
    cdef Arm onward = ring_arm(junction, True), behind = ring_arm(junction, False)
    if onward is None or junction.reverses:
        return False
    if behind is None:
        return True
    if is_left_of_ring(onward, behind, junction.back) != is_left_of_ring(onward, behind, junction.taken):
        return False
    return not is_inside(junction, junction.back)


cdef Arm ring_arm(Junction junction, bint leads_away):
    cdef Arm arm
    if junction.taken.is_ring and junction.taken.leads_away == leads_away:
        return junction.taken
    if junction.back.is_ring and junction.back.leads_away == leads_away:
        return junction.back
    for arm in junction.others:
        if arm.is_ring and arm.leads_away == leads_away:
            return arm
    return None


cdef inline bint is_left_of_ring(Arm onward, Arm behind, Arm arm) noexcept:
    return fmod(onward.bearing - arm.bearing + 360, 360) < fmod(onward.bearing - behind.bearing + 360, 360)


cdef bint is_inside(Junction junction, Arm arm) except -1:
    """The side on which traffic keeps says where the middle is, if the ring's bend or a road that crosses it agrees."""
    cdef Arm other, onward = ring_arm(junction, True), behind = ring_arm(junction, False)
    if onward is None or behind is None or is_left_of_ring(onward, behind, arm) == junction.keeps_left:
        return False
    cdef double bend = turn_angle(behind.bearing + 180, onward.bearing) * (1 if junction.keeps_left else -1)
    if fabs(bend) > DEGREES.gentle:
        # An arm that all but follows the ring is an entry or an exit that was drawn badly.
        return bend > 0 and DEGREES.straight < min(
            fabs(turn_angle(arm.bearing, onward.bearing)), fabs(turn_angle(arm.bearing, behind.bearing))
        )
    for other in (junction.taken, junction.back, *junction.others):
        if not other.is_ring and fabs(turn_angle(arm.bearing + 180, other.bearing)) <= DEGREES.slight:
            return is_left_of_ring(onward, behind, other) == junction.keeps_left
    return False


cdef bint is_exit(Junction junction, Arm arm) except -1:
    """Roads closed to this vehicle count. Service roads, tracks and roads that only lead in do not."""
    return arm.leads_away and not arm.is_minor and not arm.is_ring and not is_inside(junction, arm)


cdef int exits_at(Junction junction) except -1:
    cdef Arm arm
    cdef int count = 0
    for arm in junction.others:
        count += is_exit(junction, arm)
    return count


cdef int exits_before(Junction junction) except -1:
    """How many a driver passes at a junction before the arm taken: those nearer to the kerb."""
    cdef Arm arm
    cdef int count = 0
    cdef double taken = 360 if junction.reverses else round_from_back(junction, junction.taken)
    for arm in junction.others:
        count += round_from_back(junction, arm) < taken and is_exit(junction, arm)
    return count


cdef inline double round_from_back(Junction junction, Arm arm) noexcept:
    return fmod((arm.bearing - junction.back.bearing) * (1 if junction.keeps_left else -1) + 360, 360)
