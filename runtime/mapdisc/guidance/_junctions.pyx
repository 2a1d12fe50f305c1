"""What to tell a driver at one junction: nothing where the way on is obvious."""

from libc.math cimport fabs

from mapdisc.guidance._arms cimport MOTORWAY, TERTIARY, TRACK
from mapdisc.guidance._bounds cimport DEGREES, METRES, modifier_for, turn_angle


cdef tuple advise(Course course, Junction junction):
    """A step's type and modifier, or None. Roundabouts, ferries and changes of name are left to the caller."""
    cdef Arm back = junction.back, taken = junction.taken
    cdef double turn = fabs(taken.angle)
    if turn > DEGREES.back_along and is_motorway(back) and is_motorway(taken) and not junction.reverses:
        return None  # a point of the carriageway is drawn out of place
    if junction.reverses or (junction.crosses_over and (junction.others or turn > DEGREES.back_along)):
        return "continue", "uturn"
    if not junction.others:
        return None
    advice = ramp(course, junction) if taken.is_link and not back.is_link else merge(course, junction)
    if advice is not None:
        return advice
    if turn <= DEGREES.ahead and (turn > DEGREES.gentle or back.length < METRES.one_place / 2):
        course.look_further(junction)
    cdef list rivals = rivals_of(course, junction)
    if rivals and fabs(taken.angle) <= DEGREES.ahead:
        return fork(course, junction, rivals)
    if rivals or seems_to_turn(course, junction) or leaves_its_road(course, junction):
        return turning(course, junction)
    return None


cdef inline bint is_motorway(Arm arm) noexcept:
    return arm.road_class == MOTORWAY and not arm.is_link


cdef bint counts(Junction junction, Arm arm) noexcept:
    """Whether an arm is another road, and one that a driver on this one heeds: no driveway or track beside a street."""
    return not arm.is_twin and (not arm.is_minor or junction.taken.is_minor or junction.back.is_minor)


cdef bint has_choice(Junction junction) except -1:
    cdef Arm arm
    for arm in junction.others:
        if arm.leads_away and counts(junction, arm) and not arm.is_ferry:
            return True
    return False


cdef tuple ramp(Course course, Junction junction):
    cdef Arm arm, back = junction.back, taken = junction.taken
    cdef list ahead = [
        arm for arm in junction.others if arm.leads_away and counts(junction, arm) and fabs(arm.angle) <= DEGREES.ahead
    ]
    if back.is_fast and not back.is_open and fabs(taken.angle) <= 90:
        through = [arm for arm in ahead if not arm.is_link]
        if through:
            return "off ramp", keep(course, junction, through[:1])
        for arm in junction.others:
            if arm.leads_away and is_motorway(arm):
                return "off ramp", "slight right" if taken.angle > 0 else "slight left"
        return None
    if taken.is_fast and (not back.is_fast or taken.road_class == MOTORWAY != back.road_class):
        if ahead and fabs(taken.angle) <= DEGREES.slight:
            return "on ramp", keep(course, junction, ahead)
        return "on ramp", modifier_for(taken.angle)
    return None


cdef tuple merge(Course course, Junction junction):
    """The car moves towards the side from which the main carriageway comes."""
    cdef Arm arm, joined = None, back = junction.back, taken = junction.taken
    if taken.is_link or fabs(taken.angle) > (DEGREES.ahead if taken.is_fast else DEGREES.slight):
        return None
    for arm in junction.others:
        if not counts(junction, arm):
            continue
        if arm.leads_away and (fabs(arm.angle) <= DEGREES.ahead or not taken.is_fast):
            return None
        if not arm.leads_away and not arm.is_link and fabs(arm.angle) > DEGREES.plain:
            joined = arm
    if joined is None or not (back.is_link or taken.is_fast):
        return None
    if not back.is_link and (back.is_open or course.continues(back, taken) or not course.continues(taken, joined)):
        return None
    cdef bint is_unclear = fabs(joined.angle) > 177
    return "merge", "slight right" if (junction.keeps_left if is_unclear else joined.angle > 0) else "slight left"


cdef list rivals_of(Course course, Junction junction):
    """The arms that a driver who is told nothing might take instead. The other way round an island is none."""
    cdef Arm arm, taken = junction.taken
    cdef list rivals = []
    for arm in junction.others:
        if not arm.leads_away or not counts(junction, arm) or not is_rival(course, junction, arm):
            continue
        arm.is_twin = (
            arm.is_open
            and arm.rank == taken.rank
            and max(fabs(arm.angle), fabs(taken.angle)) <= DEGREES.ahead
            and course.rejoins(junction, arm)
            and (course.alike(taken, arm) or not course.label(taken).is_named or not course.label(arm).is_named)
        )
        if not arm.is_twin:
            rivals.append(arm)
    return rivals


cdef bint is_lesser(Junction junction, Arm arm) noexcept:
    if arm.is_link:
        return not junction.back.is_link and not junction.taken.is_link
    return arm.rank > max(junction.back.rank, junction.taken.rank)


cdef bint is_rival(Course course, Junction junction, Arm arm) except -1:
    cdef Arm back = junction.back, taken = junction.taken
    cdef double turn = fabs(taken.angle), extra_bend = fabs(arm.angle) - turn
    if back.is_link and arm.is_link and fabs(arm.angle) <= DEGREES.ahead:  # a ramp has no main line to follow
        return True
    if extra_bend >= DEGREES.clearly_more or (fabs(arm.angle) > DEGREES.ahead and extra_bend > 0):
        return False
    if arm.is_fast and not arm.is_link:
        return True
    if is_lesser(junction, arm):
        if turn > DEGREES.straight:
            return extra_bend < DEGREES.a_little_more
        if arm.is_link and (turn <= DEGREES.gentle or taken.road_class == MOTORWAY):
            return extra_bend < -DEGREES.gentle
        if turn > DEGREES.gentle:
            return extra_bend < DEGREES.gentle
        return extra_bend < DEGREES.gentle / 2 and arm.rank == taken.rank + 1
    if extra_bend < DEGREES.gentle or arm.is_link or arm.rank < taken.rank or not course.alike(back, taken):
        return True
    if course.alike(back, arm):
        return extra_bend < DEGREES.a_little_more or turn > DEGREES.gentle
    return extra_bend < DEGREES.a_little_more and turn > DEGREES.gentle


cdef tuple fork(Course course, Junction junction, list rivals):
    """Leaving a road that runs straight on is a turn, as is a bend past a lesser one; between equals it is a fork."""
    cdef Arm arm
    cdef double turn = fabs(junction.taken.angle)
    cdef bint has_equal = False
    for arm in rivals:
        if turn > DEGREES.slight and fabs(arm.angle) <= DEGREES.straight:
            return turning(course, junction)
        has_equal |= arm.is_fast or not is_lesser(junction, arm)
    if has_equal or turn <= DEGREES.straight:
        return "fork", keep(course, junction, rivals)
    for arm in rivals:
        if arm.angle * junction.taken.angle > 0 and fabs(arm.angle) > turn:  # bearing that way would lead into it
            return "fork", keep(course, junction, rivals)
    return turning(course, junction)


cdef str keep(Course course, Junction junction, list beside):
    cdef Arm arm
    cdef Py_ssize_t on_the_left = 0
    for arm in beside:
        on_the_left += course.is_right_of(junction, arm)
    return "slight right" if on_the_left == len(beside) else "straight" if on_the_left else "slight left"


cdef bint turns_off(Course course, Junction junction, Arm twin) except -1:
    """Whether the oncoming carriageway is what lies ahead. The turn may begin a few metres before the junction."""
    cdef double turn = fabs(turn_angle(junction.heading, junction.taken.bearing)), approach
    if not DEGREES.slight < turn <= DEGREES.ahead:
        return turn > DEGREES.ahead
    approach = course.heading(junction.index, -1)
    return (
        fabs(turn_angle(approach, junction.taken.bearing)) > DEGREES.ahead
        and fabs(turn_angle(approach, twin.bearing)) <= DEGREES.slight
    )


cdef bint seems_to_turn(Course course, Junction junction) except -1:
    """Whether the shape alone needs a word, whatever the names: a road seems to go on, or this is a T or a wide Y."""
    cdef Arm arm, back = junction.back, taken = junction.taken
    cdef double turn = fabs(taken.angle), bend
    cdef bint is_opposite
    for arm in junction.others:
        bend, is_opposite = fabs(arm.angle), arm.angle * taken.angle < 0
        if arm.is_twin:
            if back.axis == back.bearing and not arm.is_open and bend <= DEGREES.slight:
                if turns_off(course, junction, arm):
                    return True
        elif not counts(junction, arm):
            if turn > DEGREES.ahead and bend <= DEGREES.straight and back.rank >= TERTIARY:
                if arm.is_service_road or arm.road_class == TRACK:
                    return True
        elif turn > DEGREES.ahead:
            if is_opposite or bend < turn + DEGREES.clearly_more:
                return True
        elif turn > DEGREES.slight:
            if bend < turn or (is_opposite and bend <= DEGREES.plain + DEGREES.a_little_more):
                return True
        elif turn > DEGREES.clearly_more and bend <= DEGREES.gentle:
            return True
    return False


cdef bint leaves_its_road(Course course, Junction junction) except -1:
    """Whether the names make even a gentle turn need a word: the road goes elsewhere, ends at another, or splits."""
    cdef Arm arm, back = junction.back, taken = junction.taken
    cdef double turn = fabs(taken.angle)
    if course.continues(back, taken):
        return False
    for arm in junction.others:
        if not counts(junction, arm) or (arm.is_minor and not taken.is_minor):
            continue
        if arm.leads_away and fabs(arm.angle) <= DEGREES.ahead and course.continues(back, arm):
            return True
        if turn <= DEGREES.straight:
            continue
        if turn > DEGREES.slight and (not course.alike(back, taken) or back.is_link != taken.is_link):
            return True
        if fabs(turn_angle(taken.angle + 180, arm.angle)) <= DEGREES.slight:
            if arm.rank == taken.rank < back.rank or course.continues(taken, arm):
                return True
        if arm.leads_away and arm.angle * taken.angle < 0 and fabs(arm.angle) <= turn + DEGREES.slight:
            if arm.rank <= taken.rank:
                return True
    return False


cdef bint is_main_road(Junction junction) except -1:
    """Whether it passes only lesser roads, and none that it takes less of a bend to the same side to enter."""
    cdef Arm arm
    for arm in junction.others:
        if counts(junction, arm) and (not is_lesser(junction, arm) or 0.3 < arm.angle / junction.taken.angle < 1):
            return False
    return True


cdef tuple turning(Course course, Junction junction):
    cdef Arm arm, back = junction.back, taken = junction.taken
    cdef bint stays = course.label(back).is_kept_by(course.label(taken)), has_bar = False
    if fabs(taken.angle) > DEGREES.plain and not back.is_open and (stays or not taken.comes_in):
        whole = turn_angle(course.heading(junction.index, -1), course.heading(junction.index, 1))
        if fabs(whole) > DEGREES.back_along or (stays and fabs(taken.angle) > DEGREES.back_along):
            return "continue", "uturn"
    modifier = modifier_for(taken.angle)
    if DEGREES.slight < fabs(taken.angle) <= DEGREES.ahead and course.alike(back, taken) and is_main_road(junction):
        modifier = "slight right" if taken.angle > 0 else "slight left"
    if stays:
        return "continue", modifier
    for arm in junction.others:
        if fabs(arm.angle) <= DEGREES.ahead:
            return "turn", modifier
        if counts(junction, arm):
            if has_bar or arm.angle * taken.angle > 0 or fabs(arm.angle) > DEGREES.plain + DEGREES.a_little_more:
                return "turn", modifier
            has_bar = True
    return "end of road" if has_bar and DEGREES.ahead < fabs(taken.angle) <= DEGREES.plain else "turn", modifier
