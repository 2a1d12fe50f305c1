"""Finds a path's manoeuvres one after another. One may span several junctions, as a roundabout does."""

from collections.abc import Iterator
from typing import NamedTuple

from mapdisc.guidance._plain import is_plain
from mapdisc.guidance.course import Arm, Course, Junction, Label, turn_angle
from mapdisc.guidance.junctions import (
    AHEAD,
    BACK_ALONG,
    PLAIN,
    SLIGHT,
    STRAIGHT,
    advise,
    is_fast,
    is_minor,
    modifier_for,
)
from mapdisc.search.query import Piece
from mapdisc_formats.disc.roads import Flag

# All in metres.
AT_A_STOP = 1.0  # a junction this near to the start or the end of a path is not announced
ONE_PLACE = 10  # junctions this close are one to a driver
ONE_CROSSING = 35  # the width of a crossing of dual carriageways
SLIP_LANE = 120
BRIEF_NAME = 200  # a name that lasts no longer is not announced
LONGEST_RAMP = 2500
LONG_ROUNDABOUT = 200  # after this far around, the exit is announced again

_TURNS = frozenset({"turn", "end of road", "continue", "fork"})


class Manoeuvre(NamedTuple):
    first: int  # the piece that it turns into
    last: int  # the piece by which it is left
    type: str
    modifier: str | None
    label: Label
    bearing_before: float = 0
    bearing_after: float = 0
    exit: int | None = None
    stays: bool = False  # on the road that it came by


def departure(course: Course) -> Manoeuvre:
    """It names the first piece that is really driven."""
    last = 0
    while (piece := course.piece(last)) and piece.distance <= AT_A_STOP and course.piece(last + 1):
        last += 1
    assert piece
    return Manoeuvre(0, last, "depart", None, course.label(course.arm(piece)))


def following(course: Course, previous: Manoeuvre) -> Manoeuvre | None:
    """The next manoeuvre, or None if nothing but the arrival is left."""
    known = previous.label
    for index, piece, junction in _junctions(course, previous.last):
        found = _at(course, index, junction, known)
        if found and found.type == "new name" and _is_brief(course, found):
            found = None
        if found:
            return _collapsed(course, found) if found.type in _TURNS else found
        if piece.wait:
            return _single(course, index, junction, "notification", modifier_for(junction.taken.angle))
    return None


def beyond_ramp(course: Course, manoeuvre: Manoeuvre) -> Label:
    """The road that a manoeuvre leads to, if it leads onto a ramp that has no signs."""
    piece = course.piece(manoeuvre.last)
    if piece and piece.flags & Flag.LINK and not (manoeuvre.label.is_named or manoeuvre.label.destinations):
        for _, _, (_, taken, _) in _junctions(course, manoeuvre.last, LONGEST_RAMP):
            if not taken.is_link and not taken.is_roundabout:
                return course.label(taken)
    return Label()


def _junctions(course: Course, after: int, metres: float = 1e12) -> Iterator[tuple[int, Piece, Junction]]:
    """Those that follow junction `after` within some distance, apart from the plain ones."""
    limit, index = course.metres_to(after) + metres, after + 1
    before = course.piece(after)
    while before and before.distance <= limit and (piece := course.piece(index)):
        if piece.end < 1 and piece.distance - before.distance <= AT_A_STOP:
            return
        if piece.wait or not is_plain(course.path.account, piece, STRAIGHT, AHEAD):
            yield index, piece, course.junction(piece)
        before, index = piece, index + 1


def _at(course: Course, index: int, junction: Junction, known: Label) -> Manoeuvre | None:
    """`known` is the road that the driver was last told of."""
    back, taken, others = junction
    if back.is_roundabout:
        if taken.is_roundabout:
            return None
        return _single(course, index, junction, "exit roundabout", modifier_for(taken.angle))
    if taken.is_roundabout or (others and any(arm.is_roundabout and arm.is_open for arm in others)):
        return _roundabout(course, index, junction)
    if advice := advise(course, junction):
        return _single(course, index, junction, *advice)
    label = course.label(taken)
    if taken.is_link or taken.is_ferry or not label.is_named or label.continues(known):
        return None
    modifier = modifier_for(taken.angle) if abs(taken.angle) > AHEAD else "straight"
    return _single(course, index, junction, "new name", modifier)


def _single(course: Course, index: int, junction: Junction, kind: str, modifier: str) -> Manoeuvre:
    label = course.label(junction.taken)
    stays = label.continues(course.label(junction.back))
    before, after = junction.bearing_before, junction.taken.facts.bearing
    return Manoeuvre(index, index, kind, modifier, label, before, after, stays=stays)


def _is_brief(course: Course, new_name: Manoeuvre) -> bool:
    return any(
        _at(course, index, junction, new_name.label)
        for index, _, junction in _junctions(course, new_name.first, BRIEF_NAME)
    )


def _roundabout(course: Course, first: int, entry: Junction) -> Manoeuvre:
    found = _single(course, first, entry, "roundabout", modifier_for(entry.taken.angle))
    count = _exits_before(course, entry)
    if not entry.taken.is_roundabout:
        return found._replace(exit=count + 1)
    for index, _, junction in _junctions(course, first):
        taken = junction.taken
        if taken.is_roundabout:
            count += len(_exits(junction))
            continue
        count += _exits_before(course, junction) + 1
        is_long = course.metres_to(index) - course.metres_to(first) > LONG_ROUNDABOUT
        modifier = modifier_for(turn_angle(entry.bearing_before, taken.facts.bearing))
        left = found._replace(last=index, exit=count, label=course.label(taken), modifier=modifier, stays=False)
        return left._replace(last=index - 1) if is_long else _named_onward(course, left)
    return found


def _exits(junction: Junction) -> list[Arm]:
    """Those not taken. Driveways and roads that only lead in do not count."""
    return [arm for arm in junction.others if arm.is_open and not arm.is_roundabout and not is_minor(arm)]


def _exits_before(course: Course, junction: Junction) -> int:
    """How many a driver passes at a junction before the arm taken: those nearer to the kerb."""
    outward = -1 if course.left_hand else 1
    return sum(outward * (arm.angle - junction.taken.angle) > 0 for arm in _exits(junction))


def _named_onward(course: Course, found: Manoeuvre) -> Manoeuvre:
    """Take the name from just beyond a manoeuvre, where its own piece belongs to the junction rather than the road."""
    for index, piece, junction in _junctions(course, found.last, ONE_CROSSING):
        after = _at(course, index, junction, found.label)
        if piece.wait or (after and after.type != "new name"):
            break
        if after:
            found = found._replace(last=index, label=_with_signposts(after.label, found.label), stays=False)
    return found


def _collapsed(course: Course, found: Manoeuvre) -> Manoeuvre:
    """Join a turn with what follows at once, where a driver would see a single turn."""
    first = course.piece(found.first)
    assert first
    entry = course.junction(first)
    is_slip = entry.taken.is_link and not entry.back.is_link and not is_fast(entry.back)
    for index, piece, junction in _junctions(course, found.first, SLIP_LANE if is_slip else ONE_CROSSING):
        after = _at(course, index, junction, found.label)
        if piece.wait or (after and after.type not in _TURNS and after.type != "new name"):
            break
        ends_slip = is_slip and not junction.taken.is_link
        if ends_slip or (after and after.type != "new name"):
            joined = _joined(course, found, entry, index, junction, ends_slip)
            if joined is None:
                break
            found = joined
            if ends_slip:
                break
    return _named_onward(course, found)


def _joined(
    course: Course, found: Manoeuvre, entry: Junction, index: int, junction: Junction, ends_slip: bool
) -> Manoeuvre | None:
    """One manoeuvre from `entry` through a later junction, if that would not mislead."""
    if found.modifier == "uturn":
        return None
    label, came_by, taken = course.label(junction.taken), course.label(entry.back), junction.taken
    angle, stays = turn_angle(entry.bearing_before, taken.facts.bearing), label.continues(came_by)
    joined = found._replace(
        last=index, label=_with_signposts(label, found.label), bearing_after=taken.facts.bearing, stays=stays
    )
    if abs(angle) > BACK_ALONG and not entry.back.is_open and (stays or not (label.is_named or came_by.is_named)):
        return joined._replace(type="continue", modifier="uturn")
    side = 1 if "right" in (found.modifier or "") else -1 if "left" in (found.modifier or "") else 0
    is_one_way_round = side * angle > SLIGHT and side * taken.angle >= -SLIGHT
    has_choice = any(arm.is_open and not is_minor(arm) for arm in junction.others)
    is_one_place = course.metres_to(index) - course.metres_to(found.first) <= ONE_PLACE
    is_gentle = min(abs(entry.taken.angle), abs(taken.angle)) <= SLIGHT and abs(angle) <= PLAIN
    if not (is_one_place or (is_one_way_round and (ends_slip or (is_gentle and not has_choice)))):
        return None
    if abs(angle) <= SLIGHT and found.type == "fork":
        return joined if side * taken.angle >= 0 and not has_choice else None
    kind = "continue" if stays else "end of road" if found.type == "end of road" and abs(angle) > SLIGHT else "turn"
    return joined._replace(type=kind, modifier=modifier_for(angle))


def _with_signposts(label: Label, earlier: Label) -> Label:
    """The signposts that count are those where the manoeuvre begins."""
    return label._replace(destinations=earlier.destinations or label.destinations, exit_ref=earlier.exit_ref)
