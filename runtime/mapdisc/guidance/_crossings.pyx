"""Joins a turn with those that follow at once, where a driver sees one: a wide crossing, a median or a slip lane."""

from libc.math cimport fabs

from mapdisc.guidance._arms cimport MOTORWAY, Arm
from mapdisc.guidance._bounds cimport DEGREES, METRES, modifier_for, turn_angle
from mapdisc.guidance._junctions cimport counts
from mapdisc.guidance._labels cimport Label
from mapdisc.guidance._manoeuvre cimport at, named_onward

cdef frozenset TURNS = frozenset({"turn", "end of road", "continue", "fork"})
cdef frozenset RAMPS = frozenset({"on ramp", "off ramp"})


cdef Manoeuvre collapsed(Course course, Manoeuvre found, Junction entry):
    if found.place or entry.crosses_over or not (found.type in TURNS or found.type in RAMPS):
        return found
    cdef bint is_slip = may_be_slip_lane(entry), ends_slip
    cdef double start = course.metres(found.first), gap
    cdef double limit = start + (METRES.slip_lane if is_slip else METRES.wide_crossing)
    cdef Junction junction = course.after(found.first, limit)
    cdef Manoeuvre after
    while junction is not None and not (found.modifier == "uturn" and found.last > found.first):
        if course.path.driven[junction.index].wait or junction.taken.is_ring:
            break
        after, gap = at(course, junction, found.label), course.metres(junction.index) - start
        if after is not None and after.type == "new name":
            after = None
        if after is not None and (after.place or not (after.type in TURNS or after.type == "merge")):
            break
        ends_slip = is_slip and is_end_of_slip_lane(course, entry, junction)
        if ends_slip or after is not None:
            if not join(course, found, entry, junction, gap, ends_slip):
                break
            is_slip &= not ends_slip
        junction = course.after(junction.index, limit if is_slip else start + METRES.wide_crossing)
    return found if found.type in RAMPS else named_onward(course, found)


cdef bint may_be_slip_lane(Junction entry) noexcept:
    if entry.back.is_link or entry.back.road_class == MOTORWAY or entry.taken.road_class == MOTORWAY:
        return False
    return entry.taken.is_link or (not entry.taken.comes_in and fabs(entry.taken.angle) <= DEGREES.ahead)


cdef bint is_end_of_slip_lane(Course course, Junction entry, Junction junction) except -1:
    """One that is not mapped as a link has no name of its own, and runs into the other road at a gentle angle."""
    cdef Arm arm, lane = junction.back
    if entry.taken.is_link:
        return lane.is_link and not junction.taken.is_link
    if lane.is_open or fabs(junction.taken.angle) > DEGREES.ahead:
        return False
    cdef Label label = course.label(lane)
    if label.is_named and not label.continues(course.label(entry.back)) and not course.continues(lane, junction.taken):
        return False
    for arm in junction.others:
        if counts(junction, arm) and fabs(arm.angle) > DEGREES.plain:
            return True
    return False


cdef bint join(Course course, Manoeuvre found, Junction entry, Junction junction, double gap, bint ends_slip) except -1:
    """Extend a manoeuvre through a later junction, unless that would mislead."""
    cdef Label label = course.label(junction.taken), came_by = course.label(entry.back)
    cdef double angle = turn_angle(entry.heading, junction.taken.axis)
    cdef bint stays = came_by.is_kept_by(label)
    if is_u_turn(entry, junction, angle, gap, came_by.continues(label), ends_slip):
        found.type, found.modifier = "continue", "uturn"
    elif found.modifier == "uturn" or not is_one_turn(found, entry, junction, angle, gap, ends_slip):
        return False
    elif is_ambiguous(entry, entry, angle) or is_ambiguous(entry, junction, angle):
        return False
    elif found.type == "on ramp" and junction.taken.is_link:
        found.modifier = modifier_for(angle) if fabs(angle) > DEGREES.slight else found.modifier
    elif fabs(angle) > DEGREES.slight or found.type != "fork":
        is_t = found.type == "end of road" and fabs(angle) > DEGREES.slight
        found.type, found.modifier = "continue" if stays else "end of road" if is_t else "turn", modifier_for(angle)
    found.last, found.label, found.stays = junction.index, label.signposted(found.label), stays
    found.angle, found.bearing_after = angle, junction.taken.bearing
    return True


cdef bint is_u_turn(Junction entry, Junction junction, double angle, double gap, bint stays, bint ends_slip) noexcept:
    if entry.back.is_open or entry.back.is_link or (gap > METRES.wide_crossing and not ends_slip):
        return False
    if stays:
        return fabs(angle) > DEGREES.back_along - DEGREES.a_little_more
    return fabs(angle) > DEGREES.back_along and not junction.taken.comes_in and gap <= METRES.one_crossing


cdef bint is_one_turn(
    Manoeuvre found, Junction entry, Junction junction, double angle, double gap, bint ends_slip
) except -1:
    cdef double first = entry.taken.angle, second = junction.taken.angle
    cdef double side = 1 if "right" in found.modifier else -1 if "left" in found.modifier else 0
    if fabs(angle) > (DEGREES.back_along if gap <= METRES.one_crossing else DEGREES.plain):
        return False
    if found.type == "off ramp" or (found.type == "on ramp" and ends_slip):
        return ends_slip and side * angle > DEGREES.ahead and fabs(second) <= DEGREES.ahead
    if gap <= METRES.one_place:
        return True
    if ends_slip and side * angle > DEGREES.slight and side * second >= -DEGREES.slight:
        return True
    if gap > (METRES.one_crossing if junction.back.is_open and entry.back.is_open else METRES.wide_crossing):
        return False
    if fabs(angle) <= DEGREES.straight:  # across a crossing that is drawn askew
        if gap > METRES.one_crossing or max(fabs(first), fabs(second)) > DEGREES.ahead or found.type == "fork":
            return False
        return has_one_way_arm(entry) and has_one_way_arm(junction)
    if side * angle < 0 or (side and side * second < -DEGREES.slight) or fabs(angle) <= DEGREES.slight:
        return False
    return fabs(first) <= DEGREES.ahead or (fabs(second) <= DEGREES.ahead and not has_straighter_arm(junction))


cdef bint has_one_way_arm(Junction junction) except -1:
    cdef Arm arm
    for arm in junction.others:
        if counts(junction, arm) and not arm.leads_away:
            return True
    return False


cdef bint has_straighter_arm(Junction junction) except -1:
    cdef Arm arm
    for arm in junction.others:
        if arm.leads_away and counts(junction, arm):
            if fabs(arm.angle) < fabs(junction.taken.angle) + DEGREES.a_little_more:
                return True
    return False


cdef bint is_ambiguous(Junction entry, Junction junction, double angle) except -1:
    """Whether the words for a turn by this angle from the entry would fit another arm of a junction as well."""
    cdef Arm arm
    for arm in junction.others:
        if arm.leads_away and counts(junction, arm):
            if fabs(turn_angle(entry.heading + angle, arm.axis)) <= DEGREES.clearly_more:
                return True
    return False
