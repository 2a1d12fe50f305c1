"""What to tell a driver at one junction: nothing where the way on is obvious."""

from mapdisc.guidance.course import Arm, Course, Junction, is_same_road, turn_angle
from mapdisc_formats.disc.roads import RoadClass

# Degrees from straight on. The first three are OSRM's bounds of the modifiers.
STRAIGHT, SLIGHT, PLAIN = 20, 40, 120
# Up to this, a road still leads ahead rather than to the side.
AHEAD = 55
# Beyond this, the car goes back the way it came.
BACK_ALONG = 150
# An arm that bends this much more than another is not mistaken for it.
CLEARLY_MORE = 30

Advice = tuple[str, str]
"""A step's type and modifier."""


def advise(course: Course, junction: Junction) -> Advice | None:
    """Roundabouts and changes of name are left to the caller."""
    back, taken, others = junction
    if back.is_ferry != taken.is_ferry:
        has_choice = any(arm.is_open and not arm.is_ferry for arm in others)
        return "notification", modifier_for(taken.angle) if has_choice else "straight"
    if is_same_road(back.facts, taken.facts):
        return "continue", "uturn"
    if not others:
        return None
    choices = [arm for arm in others if arm.is_open]
    if taken.is_link and not back.is_link and (ramp := _ramp(course, junction, choices)):
        return ramp
    if not taken.is_link and (merge := _merge(course, junction)):
        return merge
    rivals = [arm for arm in choices if _is_rival(course, junction, arm)]
    if abs(taken.angle) <= AHEAD and rivals:
        return _fork(course, junction, rivals)
    if _leaves_its_road(course, junction):
        return _turn(course, junction)
    if abs(taken.angle) <= SLIGHT or (not rivals and _only_bends(course, junction)):
        return None
    return _turn(course, junction)


def modifier_for(angle: float) -> str:
    size, side = abs(angle), "right" if angle > 0 else "left"
    if size <= STRAIGHT:
        return "straight"
    return f"slight {side}" if size <= SLIGHT else side if size <= PLAIN else f"sharp {side}"


def is_fast(arm: Arm) -> bool:
    return arm.road_class <= RoadClass.TRUNK


def is_minor(arm: Arm) -> bool:
    """A driveway, a parking aisle or a track."""
    return arm.road_class >= RoadClass.SERVICE


def _ramp(course: Course, junction: Junction, choices: list[Arm]) -> Advice | None:
    back, taken, _ = junction
    ahead = [arm for arm in choices if abs(arm.angle) <= AHEAD]
    if is_fast(back) and not back.is_open and abs(taken.angle) <= 90:
        through = [arm for arm in ahead if not arm.is_link]
        return ("off ramp", _keep(course, taken, through[:1])) if through else None
    if is_fast(taken) and not is_fast(back):
        is_beside = ahead and abs(taken.angle) <= SLIGHT
        return "on ramp", _keep(course, taken, ahead) if is_beside else modifier_for(taken.angle)
    return None


def _merge(course: Course, junction: Junction) -> Advice | None:
    """The car moves towards the side from which the main carriageway comes."""
    back, taken, others = junction
    joined = [arm for arm in others if not arm.is_open and not arm.is_link and abs(arm.angle) > PLAIN]
    if not joined or not is_fast(taken) or abs(taken.angle) > AHEAD:
        return None
    came_by, onward = course.label(back), course.label(taken)
    if not back.is_link and (
        back.is_open or came_by.continues(onward) or not onward.continues(course.label(joined[0]))
    ):
        return None
    is_unclear = abs(joined[0].angle) > 177
    return "merge", "slight right" if (course.left_hand if is_unclear else joined[0].angle > 0) else "slight left"


def _is_rival(course: Course, junction: Junction, arm: Arm) -> bool:
    """Whether a driver who is told nothing might take this open arm instead."""
    back, taken, _ = junction
    extra_bend = abs(arm.angle) - abs(taken.angle)
    if extra_bend >= CLEARLY_MORE or (abs(arm.angle) > AHEAD and extra_bend > 0):
        return False
    if is_minor(arm) and not is_minor(taken) and not is_minor(back):
        return False
    if arm.is_link and not taken.is_link and not back.is_link and (is_fast(taken) or extra_bend > -STRAIGHT):
        return False
    came_by = course.label(back)
    keeps_name = came_by.continues(course.label(taken)) and not came_by.continues(course.label(arm))
    is_lesser = arm.road_class > max(back.road_class, taken.road_class)
    if keeps_name and is_lesser:
        return extra_bend < -CLEARLY_MORE
    if is_lesser or (keeps_name and arm.road_class >= taken.road_class and not is_fast(arm)):
        return extra_bend < 10 and not (is_lesser and abs(taken.angle) <= 10)
    return True


def _fork(course: Course, junction: Junction, rivals: list[Arm]) -> Advice:
    """Leaving a road that runs straight on is a turn; between arms that are alike it is a fork."""
    taken = junction.taken
    if abs(taken.angle) > SLIGHT and any(abs(arm.angle) <= STRAIGHT for arm in rivals):
        return _turn(course, junction)
    return "fork", _keep(course, taken, rivals)


def _keep(course: Course, taken: Arm, beside: list[Arm]) -> str:
    sides = {course.is_right_of(taken, arm) for arm in beside}
    return "straight" if len(sides) > 1 else "slight right" if True in sides else "slight left"


def _leaves_its_road(course: Course, junction: Junction) -> bool:
    """Whether even a gentle turn needs a word: the road goes elsewhere, ends at a through road, or splits."""
    back, taken, others = junction
    came_by, onward = course.label(back), course.label(taken)
    if came_by.continues(onward):
        return False
    for arm in others:
        if is_minor(arm) and not is_minor(taken):
            continue
        if arm.is_open and abs(arm.angle) <= AHEAD and came_by.continues(course.label(arm)):
            return True
        if abs(taken.angle) <= STRAIGHT:
            continue
        is_in_line = abs(turn_angle(taken.angle + 180, arm.angle)) <= SLIGHT
        if is_in_line and (onward.continues(course.label(arm)) or arm.road_class == taken.road_class < back.road_class):
            return True
        is_other_way = arm.angle * taken.angle < 0 and abs(arm.angle) <= abs(taken.angle) + SLIGHT
        if (
            arm.is_open
            and is_other_way
            and (arm.road_class <= taken.road_class or taken.road_class > RoadClass.TERTIARY)
        ):
            return True
    return False


def _only_bends(course: Course, junction: Junction) -> bool:
    """Whether the road itself makes this corner, with nothing but lesser roads beside it."""
    back, taken, others = junction
    if not is_minor(taken) and not is_minor(back) and all(is_minor(arm) for arm in others):
        return True
    came_by, onward = course.label(back), course.label(taken)
    if not came_by.continues(onward) and (came_by.is_named or onward.is_named or back.is_link != taken.is_link):
        return False
    if abs(taken.angle) <= AHEAD:
        return True
    if came_by.is_named and abs(taken.angle) <= PLAIN and not any(arm.is_open for arm in others):
        return not any(came_by.continues(course.label(arm)) for arm in others)
    rank = max(back.road_class, taken.road_class)
    return rank <= RoadClass.TERTIARY and all(
        arm.road_class > rank and not (arm.is_open and abs(arm.angle) <= AHEAD) for arm in others
    )


def _turn(course: Course, junction: Junction) -> Advice:
    back, taken, others = junction
    modifier = modifier_for(taken.angle)
    if course.label(back).continues(course.label(taken)):
        is_back_along = abs(taken.angle) > BACK_ALONG and not back.is_open
        return "continue", "uturn" if is_back_along else modifier
    arms = [taken, *others]
    is_t = len(arms) == 2 and all(AHEAD < abs(arm.angle) <= 135 for arm in arms) and arms[0].angle * arms[1].angle < 0
    return "end of road" if is_t else "turn", modifier
