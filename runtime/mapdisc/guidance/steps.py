"""The steps of a journey, made one by one as they are asked for."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, overload

from mapdisc.guidance import wording
from mapdisc.guidance.course import Course, metres_to_the_right, offset, turn_angle
from mapdisc.guidance.junctions import BACK_ALONG
from mapdisc.guidance.manoeuvres import Manoeuvre, beyond_ramp, departure, following
from mapdisc.guidance.step import Step
from mapdisc.planning.journey import Journey
from mapdisc.roads.model import Point
from mapdisc.roads.places import bearing_to
from mapdisc_formats.disc.roads import Flag

# A stop nearer to the road than this many metres is on neither side of it.
_BESIDE_THE_ROAD = 3


class Span(NamedTuple):
    """The pieces that a step drives: `journey.paths[leg].pieces(first, end)`. An arrival has none."""

    leg: int
    first: int
    end: int


class Steps(Sequence[Step]):
    """Iterating or indexing from the front reads the route only that far; its length reads all of it."""

    def __init__(self, journey: Journey) -> None:
        self._journey = journey
        self._courses = [Course(path, journey.planner.volume.metadata["left_hand"]) for path in journey.paths]
        self._steps: list[Step] = []
        self._spans: list[Span] = []
        self._leg = 0
        self._next: Manoeuvre | None = None  # None at either end of a leg

    def __len__(self) -> int:
        self._reach(math.inf)
        return len(self._steps)

    def __bool__(self) -> bool:
        return True

    @overload
    def __getitem__(self, index: int) -> Step: ...
    @overload
    def __getitem__(self, index: slice) -> list[Step]: ...
    def __getitem__(self, index: int | slice) -> Step | list[Step]:
        if isinstance(index, slice):
            is_from_front = min(index.start or 0, index.stop or 0, index.step or 1) >= 0 and index.stop is not None
            self._reach(index.stop if is_from_front else math.inf)
        else:
            self._reach(index + 1 if index >= 0 else math.inf)
        return self._steps[index]

    def __iter__(self) -> Iterator[Step]:
        index = 0
        while self._reach(index + 1):
            yield self._steps[index]
            index += 1

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return repr(list(self))

    def span(self, index: int) -> Span:
        """For the runtime's own use: the pieces of a step."""
        self._reach(index + 1 if index >= 0 else math.inf)
        return self._spans[index]

    def _reach(self, count: float) -> bool:
        """Make steps until there are `count`. An error leaves those made so far, and the rest to be tried again."""
        if len(self._steps) < count:
            with self._journey.account:
                while len(self._steps) < count and self._leg < len(self._courses):
                    self._advance()
        return len(self._steps) >= count

    def _advance(self) -> None:
        leg, course = self._leg, self._courses[self._leg]
        manoeuvre = self._next or departure(course)
        after = following(course, manoeuvre)
        end = after.first if after else course.path.unpack()
        steps, spans = [self._step(course, manoeuvre, end)], [Span(leg, manoeuvre.first, end)]
        if after is None:
            steps.append(self._arrival(course, end))
            spans.append(Span(leg, end, end))
        self._spans += spans
        self._steps += steps
        self._next, self._leg = after, leg + (after is None)

    def _step(self, course: Course, manoeuvre: Manoeuvre, end: int) -> Step:
        first, label = manoeuvre.first, manoeuvre.label
        pieces = course.path.pieces(first, end)
        is_ferry = bool(pieces[manoeuvre.last - first].flags & Flag.FERRY)
        line = course.path.coordinates(first, manoeuvre.last + 1)
        bearing, modifier = manoeuvre.bearing_after, manoeuvre.modifier
        if manoeuvre.type == "depart":
            bearing = _first_bearing(line)
            heading = self._steps[-1].bearing_before if self._leg else self._journey.stops[0].heading
            is_back = heading is not None and abs(turn_angle(heading, bearing)) > BACK_ALONG and pieces[-1].distance > 0
            sentence = wording.departing(label, bearing, turns_around=is_back)
            modifier = "uturn" if is_back and not self._leg else modifier
        else:
            was_ferry = self._steps[-1].mode == "ferry"
            sentence = wording.instruction(
                manoeuvre, beyond_ramp(course, manoeuvre), leaves_ferry=was_ferry and not is_ferry
            )
        if is_ferry and manoeuvre.type in ("depart", "notification"):
            sentence = wording.by_ferry(label)
        seconds, wait = self._seconds_to(course, first), sum(piece.wait for piece in pieces)
        if wait and (opening := self._journey.time_after(seconds + wait + 30)):
            sentence = wording.after_waiting(f"{opening:%a %H:%M}" if wait > 6 * 3600 else f"{opening:%H:%M}", sentence)
        return Step(
            manoeuvre.type,
            modifier,
            sentence,
            *label,
            exit=manoeuvre.exit,
            location=line[0],
            bearing_before=round(manoeuvre.bearing_before) % 360,
            bearing_after=round(bearing) % 360,
            distance=round(pieces[-1].distance - course.metres_to(first), 1),
            duration=round(pieces[-1].duration - course.seconds_to(first), 6),
            mode="ferry" if is_ferry else "driving",
            time=self._journey.time_after(seconds),
            wait=round(wait, 1),
        )

    def _arrival(self, course: Course, end: int) -> Step:
        pieces = course.path.pieces(max(end - 2, 0), end)
        last = pieces[0] if pieces[-1].start == pieces[-1].end else pieces[-1]
        line = course.path.coordinates(end - len(pieces), end)
        bearing = (_first_bearing(line[::-1]) + 180) % 360
        side = _side_of(self._journey.stops[self._leg + 1].point, line[-1], bearing) if last.distance else None
        arm = course.arm(last)
        name, ref, *_ = course.label(arm)
        stop = self._leg + 1 if self._leg + 1 < len(self._courses) else None
        return Step(
            "arrive",
            side,
            wording.arriving(stop, side),
            name,
            ref,
            destinations="",
            exit_ref="",
            exit=None,
            location=line[-1],
            bearing_before=round(bearing) % 360,
            bearing_after=0,
            distance=0.0,
            duration=0.0,
            mode="ferry" if arm.is_ferry else "driving",
            time=self._journey.time_after(self._seconds_to(course, end)),
            wait=0.0,
        )

    def _seconds_to(self, course: Course, index: int) -> float:
        """Since the journey's departure."""
        return sum(path.duration for path in self._journey.paths[: self._leg]) + course.seconds_to(index)


def _first_bearing(line: Sequence[Point]) -> float:
    """Towards a point that is far enough on for the rounding of positions not to matter."""
    start = line[0]
    return bearing_to(start, next((point for point in line if math.hypot(*offset(start, point)) > 3), line[-1]))


def _side_of(point: Point, on_road: Point, bearing: float) -> str | None:
    to_the_right = metres_to_the_right(point, on_road, bearing)
    return None if abs(to_the_right) < _BESIDE_THE_ROAD else "right" if to_the_right > 0 else "left"
