"""The manoeuvre that begins at a junction. At a roundabout it spans the junctions up to the exit."""

cimport cython
from libc.math cimport INFINITY, fabs

from mapdisc.guidance._arms cimport Arm
from mapdisc.guidance._bounds cimport DEGREES, METRES, modifier_for, turn_angle
from mapdisc.guidance._junctions cimport advise, counts, has_choice
from mapdisc.guidance._roundabouts cimport enters_ring, exits_at, exits_before, is_inside


@cython.final
@cython.no_gc
@cython.freelist(8)
cdef class Manoeuvre:
    pass


cdef Manoeuvre single(Course course, Junction junction, str kind, str modifier):
    cdef Manoeuvre found = Manoeuvre.__new__(Manoeuvre)
    found.first = found.last = junction.index
    found.type, found.modifier, found.place, found.label = kind, modifier, "", course.label(junction.taken)
    found.bearing_before, found.bearing_after = junction.back.bearing + 180, junction.taken.bearing
    found.angle, found.stays = junction.taken.angle, course.label(junction.back).is_kept_by(found.label)
    found.keeps_left = junction.keeps_left
    return found


cdef Manoeuvre at(Course course, Junction junction, Label known):
    """None if there is nothing to say. `known` is the road that the driver was last told of."""
    cdef Arm back = junction.back, taken = junction.taken
    cdef Manoeuvre found
    if back.is_ferry and taken.is_ferry:
        return changing_ship(course, junction)
    if back.is_ring and not taken.is_ferry:
        if taken.is_ring:
            return None
        kind = "turn" if is_inside(junction, taken) else "exit roundabout"
        return single(course, junction, kind, modifier_for(taken.angle))
    if not taken.is_ferry and enters_ring(junction):
        return roundabout(course, junction)
    if back.is_ferry or taken.is_ferry:
        return single(course, junction, "notification", modifier_for(taken.angle if has_choice(junction) else 0))
    if junction.is_mini_roundabout and (junction.others or junction.reverses):
        is_back = junction.reverses or junction.crosses_over
        found = single(course, junction, "roundabout turn", "uturn" if is_back else modifier_for(taken.angle))
        found.exit = exits_before(junction) + 1
        return found
    advice = advise(course, junction)
    if advice is not None:
        found = single(course, junction, advice[0], advice[1])
        if junction.reverses:
            found.place = "circle" if junction.is_turning_circle else "dead end" if is_dead_end(junction) else "spot"
        return found
    if taken.is_link or taken.is_ring:
        return None
    cdef Label label = course.label(taken)
    if not label.is_named or label.continues(known):
        return None
    return single(course, junction, "new name", modifier_for(taken.angle if fabs(taken.angle) > DEGREES.ahead else 0))


cdef bint is_dead_end(Junction junction) except -1:
    cdef Arm arm
    for arm in junction.others:
        if counts(junction, arm):
            return False
    return True


cdef Manoeuvre changing_ship(Course course, Junction junction):
    """Nobody steers on board, so there is a step only where the car is put on another ship or train at a terminal."""
    cdef Arm arm
    cdef bint is_other = junction.reverses or not course.alike(junction.back, junction.taken)
    cdef bint changes = junction.back.is_train != junction.taken.is_train
    for arm in junction.others:
        changes |= is_other and not arm.is_ferry
    return single(course, junction, "notification", "straight") if changes else None


cdef Manoeuvre roundabout(Course course, Junction entry):
    cdef Manoeuvre found = single(course, entry, "roundabout", modifier_for(entry.taken.angle))
    cdef Junction junction = entry
    cdef int passed = 0
    while junction.taken.is_ring:
        passed += exits_before(junction) if junction is entry else exits_at(junction)
        junction = course.after(junction.index, INFINITY)
        if junction is None or junction.taken.is_ferry:
            return found
    if is_inside(junction, junction.taken):
        return found
    found.exit, found.last, found.stays = passed + exits_before(junction) + 1, junction.index, False
    found.label = course.label(junction.taken)
    found.angle = turn_angle(course.heading(entry.index, -1), course.heading(junction.index, 1))
    cdef bint is_back = fabs(found.angle) > DEGREES.back_along and found.exit > 1
    if is_back:  # a few degrees either way do not make it a turn towards the kerb
        found.angle = fabs(found.angle) if entry.keeps_left else -fabs(found.angle)
    if course.metres(junction.index) - course.metres(entry.index) > METRES.long_roundabout:
        found.last -= 1
    else:
        named_onward(course, found)
    found.modifier = modifier_for(found.angle)
    if fabs(found.angle) > DEGREES.back_along and is_way_back(course, entry, junction):
        found.modifier, found.stays = "uturn", True
    return found


cdef bint is_way_back(Course course, Junction entry, Junction leaving) except -1:
    cdef Label came_by = course.label(entry.back), onward = course.label(leaving.taken)
    return came_by.continues(onward) or not (came_by.is_named or onward.is_named)


cdef Manoeuvre named_onward(Course course, Manoeuvre found):
    """Take the name from just beyond a manoeuvre, where its own piece belongs to the junction rather than the road."""
    cdef double reach = METRES.one_crossing if found.label.is_named else METRES.wide_crossing
    cdef double limit = course.metres(found.last) + reach
    cdef Junction junction = course.after(found.last, limit)
    cdef Manoeuvre after
    while junction is not None and not course.path.driven[junction.index].wait:
        if junction.taken.is_ring or enters_ring(junction):
            break
        after = at(course, junction, found.label)
        if after is not None:
            if after.type != "new name" or after.modifier != "straight":
                break
            found.last, found.label = junction.index, after.label.signposted(found.label)
            if found.type != "roundabout":
                found.stays = course.label(course.road(found.first - 1)).is_kept_by(found.label)
        junction = course.after(junction.index, limit)
    return found
