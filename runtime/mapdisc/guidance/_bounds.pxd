# The figures of bounds.toml, which says what each means.

cdef struct Degrees:
    double gentle, straight, slight, plain, ahead, back_along, a_little_more, clearly_more, twins, flare

cdef struct Metres:
    double at_a_stop, one_place, sight, one_crossing, wide_crossing, slip_lane, island, fork_reach, brief_name
    double long_roundabout, longest_ramp

cdef Degrees DEGREES
cdef Metres METRES


cdef inline double turn_angle(double before, double after) noexcept nogil:
    """From one bearing to another, between -180 and 180; positive is right."""
    cdef double angle = after - before
    while angle >= 180:
        angle -= 360
    while angle < -180:
        angle += 360
    return angle


cpdef str modifier_for(double angle)
