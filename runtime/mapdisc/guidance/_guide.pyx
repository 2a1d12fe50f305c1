"""Finds a path's manoeuvres one after another, and measures the drive between them."""

cimport cython
from libc.math cimport INFINITY, rint

from mapdisc.guidance._arms cimport Arm, Junction
from mapdisc.guidance._bounds cimport METRES, modifier_for
from mapdisc.guidance._course cimport Course
from mapdisc.guidance._crossings cimport collapsed
from mapdisc.guidance._labels cimport NO_LABEL, Label
from mapdisc.guidance._manoeuvre cimport Manoeuvre, at, single
from mapdisc.roads._lines cimport Point
from mapdisc.storage._store cimport damaged

from mapdisc.roads.model import wrapped


@cython.final
@cython.no_gc
cdef class Stage:
    cdef readonly Manoeuvre manoeuvre, following
    cdef readonly Py_ssize_t end
    cdef readonly tuple location
    cdef readonly Label beyond
    cdef readonly str mode, lanes
    cdef readonly int bearing_before, bearing_after
    cdef readonly double distance, duration, wait, seconds


def departure(Course course not None, bint is_under_way):
    cdef Manoeuvre found = Manoeuvre.__new__(Manoeuvre)
    cdef Junction junction
    if not course.has(0):
        damaged("a route has no roads")
    while course.metres(found.last + 1) <= METRES.at_a_stop and course.has(found.last + 1):
        junction = course.after(found.last, METRES.at_a_stop) if is_under_way else None
        if junction is not None and junction.index == found.last + 1:
            if at(course, junction, course.label(junction.taken)) is not None:
                break
        found.last += 1
    found.type, found.place, found.label = "depart", "", course.label(course.road(found.last))
    return found


def stage_of(Course course not None, Manoeuvre manoeuvre not None, Py_ssize_t since):
    cdef Stage stage = Stage.__new__(Stage)
    cdef Py_ssize_t index, first = manoeuvre.first
    stage.manoeuvre, stage.following = manoeuvre, following(course, manoeuvre)
    stage.end = course.path.unpack() if stage.following is None else stage.following.first
    cdef Point point = course.point(first, course.path.driven[first].stretch.start)
    stage.location = point.lat / 1e6, point.lon / 1e6 if abs(point.lon) <= 180_000_000 else wrapped(point.lon / 1e6)
    cdef Arm road = course.road(manoeuvre.last)
    stage.mode = "train" if road.is_train else "ferry" if road.is_ferry else "driving"
    stage.beyond = beyond_ramp(course, manoeuvre) if road.is_link else NO_LABEL
    stage.lanes = lanes_before(course, first, since)
    stage.bearing_before = <int>rint(manoeuvre.bearing_before) % 360
    stage.bearing_after = <int>rint(manoeuvre.bearing_after) % 360
    cdef double before = course.path.driven[first - 1].duration if first else 0, wait = 0
    for index in range(first, stage.end):
        wait += course.path.driven[index].wait
    stage.distance = rint(10 * (course.metres(stage.end) - course.metres(first))) / 10
    stage.duration = rint(1e5 * (course.path.driven[stage.end - 1].duration - before)) / 1e6
    stage.seconds, stage.wait = before / 10, wait / 10
    return stage


cdef Manoeuvre following(Course course, Manoeuvre previous):
    """None if nothing but the arrival is left."""
    cdef Junction junction = course.after(previous.last, INFINITY)
    cdef Manoeuvre found
    while junction is not None:
        found = at(course, junction, previous.label)
        if found is not None and not (found.type == "new name" and is_brief(course, found)):
            return as_known(collapsed(course, found, junction), previous.label)
        if course.path.driven[junction.index].wait:
            turn = 0 if junction.back.is_ferry else junction.taken.angle
            return single(course, junction, "notification", modifier_for(turn))
        junction = course.after(junction.index, INFINITY)
    return None


cdef Manoeuvre as_known(Manoeuvre found, Label known):
    """A driver cannot stay on a road that was never named, as is the piece of it inside a crossing."""
    if found.stays and found.modifier != "uturn" and not known.continues(found.label):
        found.stays, found.type = False, "turn" if found.type == "continue" else found.type
    return found


cdef bint is_brief(Course course, Manoeuvre new_name) except -1:
    cdef double limit = course.metres(new_name.first) + METRES.brief_name
    cdef Junction junction = course.after(new_name.first, limit)
    while junction is not None:
        if junction.taken.is_ring or at(course, junction, new_name.label) is not None:
            return True
        junction = course.after(junction.index, limit)
    return False


cdef Label beyond_ramp(Course course, Manoeuvre manoeuvre):
    """The road that a manoeuvre onto a ramp leads to, if the ramp has no signs."""
    cdef Py_ssize_t index = manoeuvre.last + 1
    cdef double limit = course.metres(manoeuvre.last) + METRES.longest_ramp
    cdef Arm road
    if not manoeuvre.label.is_named and not manoeuvre.label.destinations:
        while course.metres(index) <= limit and course.has(index):
            road = course.road(index)
            if not road.is_link and not road.is_ring:
                return course.label(road)
            index += 1
    return NO_LABEL


cdef str lanes_before(Course course, Py_ssize_t first, Py_ssize_t since):
    """The arrows end at the stop line, which in a wide crossing is some way before the junction of the turn."""
    cdef Py_ssize_t index = first - 1
    cdef str lanes = ""
    while not lanes and index >= since and course.metres(first) - course.metres(index + 1) <= METRES.one_crossing:
        lanes = course.label(course.road(index)).lanes
        index -= 1
    return lanes
