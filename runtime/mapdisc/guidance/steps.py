"""The steps of a journey, made one by one as they are asked for."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, overload

from mapdisc.guidance import wording
from mapdisc.guidance._bounds import BACK_ALONG
from mapdisc.guidance._course import Course
from mapdisc.guidance._guide import Stage, departure, stage_of
from mapdisc.guidance.course import metres_to_the_right, offset, turn_angle
from mapdisc.guidance.lanes import lanes_into
from mapdisc.guidance.phrases import phrases_of
from mapdisc.guidance.step import Step, mark_old
from mapdisc.planning.journey import Journey
from mapdisc.roads._edges import line_of
from mapdisc.roads.model import Point
from mapdisc.roads.places import bearing_to
from mapdisc.roads.traffic_rules import keeps_left
from mapdisc.search.query import Piece

# A stop nearer to the road than this many metres is on neither side of it.
_BESIDE_THE_ROAD = 3
_BATCH = 32  # steps


class Span(NamedTuple):
    """The pieces that a step drives: `journey.paths[leg].pieces(first, end)`. An arrival has none."""

    leg: int
    first: int
    end: int


class Steps(Sequence[Step]):
    """Iterating or indexing from the front reads the route only that far; its length reads all of it."""

    def __init__(self, journey: Journey, language: str = "en", units: str = "metric") -> None:
        self._journey, self._phrases = journey, phrases_of(language, units)
        self._is_timed = journey.query.depart is not None
        self._is_old = not journey.planner.volume.metadata.get("guidance")
        self.courses = [Course(path, keeps_left(journey.planner.volume)) for path in journey.paths]
        self._steps: list[Step] = []
        self._spans: list[tuple[int, int, int]] = []
        self._leg, self._seconds = 0, 0.0  # the leg being read, and the time up to its start
        self._stage: Stage | None = None  # the latest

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
        while index < len(self._steps) or self._reach(index + 1):
            yield self._steps[index]
            index += 1
            # Once the roads have been read, steps are cheaper made in one go.
            if index == len(self._steps) and self._leg < len(self.courses) and self.courses[self._leg].is_unpacked:
                self._reach(index + _BATCH)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return repr(list(self))

    def span(self, index: int) -> Span:
        """For the runtime's own use: the pieces of a step."""
        self._reach(index + 1 if index >= 0 else math.inf)
        return Span(*self._spans[index])

    def _reach(self, count: float) -> bool:
        """Make steps until there are `count`. An error leaves those made so far, and the rest to be tried again."""
        if len(self._steps) < count and self._leg < len(self.courses):
            with self._journey.account:
                while len(self._steps) < count and self._leg < len(self.courses):
                    self._advance()
        return len(self._steps) >= count

    def _advance(self) -> None:
        leg, course, before = self._leg, self.courses[self._leg], self._stage
        if before and before.following:
            stage = stage_of(course, before.following, before.manoeuvre.last)
            if stage.mode == before.mode == "driving":
                sentence = wording.driving(self._phrases, stage)
            else:
                sentence = wording.changing_mode(self._phrases, stage, before.mode)
            step = self._step(stage, stage.manoeuvre.modifier, sentence, stage.bearing_after)
        else:
            stage = stage_of(course, departure(course, self._is_under_way()), 0)
            step = self._departure(course, stage)
        arrival = None if stage.following else self._arrival(course, stage)
        if self._is_old:
            for each in filter(None, (step, arrival)):
                mark_old(each, self._journey.planner.volume.path)
        self._steps.append(step)
        self._spans.append((leg, stage.manoeuvre.first, stage.end))
        self._stage = stage
        if arrival:
            self._steps.append(arrival)
            self._spans.append((leg, stage.end, stage.end))
            self._leg, self._seconds = leg + 1, self._seconds + course.path.duration

    def _step(self, stage: Stage, modifier: str | None, sentence: str, bearing: int) -> Step:
        manoeuvre, wait, time = stage.manoeuvre, stage.wait, None
        label = manoeuvre.label
        if self._is_timed:
            time = self._journey.time_after(self._seconds + stage.seconds, stage.location)
            if wait and (
                opening := self._journey.time_after(self._seconds + stage.seconds + wait + 30, stage.location)
            ):
                sentence, wait = wording.after_waiting(self._phrases, opening, wait, sentence), round(wait, 1)
        fields = (
            manoeuvre.type,
            modifier,
            sentence[0].upper() + sentence[1:],
            label.name,
            label.ref,
            label.destinations,
            label.exit_ref,
            manoeuvre.exit or None,
            stage.location,
            stage.bearing_before,
            bearing,
            stage.distance,
            stage.duration,
            stage.mode,
            time,
            wait,
        )
        step = tuple.__new__(Step, fields)
        if stage.lanes:
            step.lanes = lanes_into(stage.lanes, manoeuvre, stage.following, stage.distance)
        return step

    def _is_under_way(self) -> bool:
        """Whether the car is already driving along the leg's first edge, so that a turn off it must be told."""
        if not self._leg:
            return self._journey.stops[0].heading is not None
        before, path = self._journey.paths[self._leg - 1 : self._leg + 1]
        return before.pieces(before.unpack() - 1)[0].edge == path.pieces(0, 1)[0].edge

    def _departure(self, course: Course, stage: Stage) -> Step:
        line, last = course.path.coordinates(0, stage.manoeuvre.last + 1), stage.manoeuvre.last
        if line[0] == line[-1] and stage.following:
            bearing = self._bearing_into(course.path.pieces(last, last + 1)[0])
        else:
            bearing = _bearing_from(line, 0)
        heading = self._steps[-1].bearing_before if self._leg else self._journey.stops[0].heading
        is_back = heading is not None and abs(turn_angle(heading, bearing)) > BACK_ALONG and stage.distance > 0
        sentence = wording.departing(self._phrases, stage, bearing, turns_around=is_back)
        return self._step(stage, "uturn" if is_back and not self._leg else None, sentence, round(bearing) % 360)

    def _arrival(self, course: Course, stage: Stage) -> Step:
        end, stop = stage.end, self._journey.stops[self._leg + 1]
        pieces = course.path.pieces(max(end - 2, 0), end)
        last = end - len(pieces) if pieces[-1].start == pieces[-1].end else end - 1
        line, label = course.path.coordinates(end - len(pieces), end), course.label_of(last)
        bearing = (_bearing_from(line, -1) + 180) % 360
        side = _side_of(stop.point, line[-1], bearing) if pieces[-1].distance else None
        number = self._leg + 1 if self._leg + 1 < len(self.courses) else None
        if stop.is_far:
            sentence = wording.arriving_short(self._phrases, number, stop.gap, bearing_to(line[-1], stop.point))
        else:
            sentence = wording.arriving(self._phrases, number, side)
        return Step(
            "arrive",
            side,
            sentence[0].upper() + sentence[1:],
            label.name,
            label.ref,
            destinations="",
            exit_ref="",
            exit=None,
            location=line[-1],
            bearing_before=round(bearing) % 360,
            bearing_after=0,
            distance=0.0,
            duration=0.0,
            mode=stage.mode,
            time=self._journey.time_after(self._seconds + course.path.duration, line[-1]),
            wait=0.0,
        )

    def _bearing_into(self, piece: Piece) -> float:
        """Of a car that comes along an edge to the end of a piece of it."""
        return (_bearing_from(line_of(self._journey.account, piece.edge, 0, piece.end), -1) + 180) % 360


def _bearing_from(line: Sequence[Point], end: int) -> float:
    """From a line's first (0) or last (-1) point towards one far enough on for rounding not to matter."""
    start = point = line[end]
    for index in range(1, len(line)):
        point = line[~index if end else index]
        if math.hypot(*offset(start, point)) > 3:
            break
    return bearing_to(start, point)


def _side_of(point: Point, on_road: Point, bearing: float) -> str | None:
    to_the_right = metres_to_the_right(point, on_road, bearing)
    return None if abs(to_the_right) < _BESIDE_THE_ROAD else "right" if to_the_right > 0 else "left"
