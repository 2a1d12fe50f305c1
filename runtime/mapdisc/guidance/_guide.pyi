"""The caller of each function has entered the path's account."""

from mapdisc.guidance._course import Course
from mapdisc.guidance._labels import Label
from mapdisc.guidance._manoeuvre import Manoeuvre
from mapdisc.roads.model import Point

class Stage:
    """A manoeuvre and the drive up to the next. The figures are those of its `Step`."""

    manoeuvre: Manoeuvre
    following: Manoeuvre | None  # None if only the arrival is left
    end: int  # the piece after its last
    location: Point
    beyond: Label  # the road to name in place of a signpost
    mode: str
    lanes: str  # on the way to it
    bearing_before: int
    bearing_after: int
    distance: float
    duration: float
    wait: float
    seconds: float  # from the start of the path to the manoeuvre

def departure(course: Course, is_under_way: bool) -> Manoeuvre:
    """It names the first piece that is really driven. A car that is under way is told of a turn at the very start."""

def stage_of(course: Course, manoeuvre: Manoeuvre, since: int) -> Stage:
    """`since` is the last piece of the manoeuvre before."""
