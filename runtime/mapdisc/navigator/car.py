"""The car as the navigator knows it: where it is, its trip, and what the driver is told."""

from collections.abc import Callable
from datetime import datetime, timedelta
from time import monotonic
from typing import Any

from mapdisc.driving.guided import GuidedTrip
from mapdisc.driving.progress import Progress
from mapdisc.engine.open_map import OpenMap
from mapdisc.engine.plan import Plan
from mapdisc.navigator.memory import Goal, Memory
from mapdisc.navigator.prompts import Ahead, Prompt, Prompter, is_close
from mapdisc.navigator.streets import Street, street_at
from mapdisc.navigator.words import Words
from mapdisc.planning.place import Place
from mapdisc.planning.snapping import metres_between
from mapdisc.roads.model import Point
from mapdisc.roads.places import bearing_to
from mapdisc_formats.errors import Error, InputError, NoRoute, OffMap
from mapdisc_formats.files.nmea import STANDING, Reading

_LEAST_STRIDE = 0.9  # seconds; a receiver that gives ten positions a second is not followed more closely
_BLIND_SECONDS = 20.0  # for which a car is carried on outside a tunnel
_RETRY_METRES = 100.0  # after no route was found
_COURSE_METRES = 10.0
_MOST_ROUTES = 3
_CHOOSING_SECONDS = 60.0  # for which other routes stay on offer when there is a new disc


class Car:
    """Used by one thread at a time. `tell` gets each prompt, and None when what is being said no longer holds."""

    def __init__(
        self, open_map: OpenMap, memory: Memory, words: Words, by: str, tell: Callable[[Prompt | None], None]
    ) -> None:
        self._map, self.memory, self.words, self._by, self._tell = open_map, memory, words, by, tell
        self._prompter = Prompter(words)
        self.signal = "no_receiver"  # or no_fix, estimate, fix
        self.position: Point | None = None  # as shown
        self.heading: float | None = None
        self.speed = 0.0
        self.time: datetime | None = None
        self.street: Street | None = None
        self.trip: GuidedTrip | None = None
        self.progress: Progress | None = None
        self.ahead: Ahead | None = None
        self.others: list[Plan] = []  # the routes that the driver is choosing from
        self._offered_at = 0.0
        self.routes = 0  # counts them, so that a page knows when to ask for the line
        self.has_arrived, self.problem = False, ""
        self._fix: Reading | None = None
        self._blind = self._carried = 0.0  # seconds without a fix, and metres guessed in them
        self._cover: float | None = None
        self._failed_at: Point | None = None

    def see(self, reading: Reading) -> None:
        """A reading that has a position."""
        assert reading.position
        last = self._fix
        stride = (reading.time - last.time).total_seconds() if reading.time and last and last.time else 1.0
        if 0 <= stride < _LEAST_STRIDE and self.signal == "fix":
            return
        moved = metres_between(last.position, reading.position) if last and last.position else 0
        self.speed = moved / max(stride, 1) if reading.speed is None else reading.speed
        if reading.heading is not None:
            self.heading = reading.heading
        elif last and last.position and moved > _COURSE_METRES and self.speed >= STANDING:
            self.heading = bearing_to(last.position, reading.position)
        self._fix, self.position, self.time, self.signal = reading, reading.position, reading.time, "fix"
        self._blind = self._carried = 0
        try:
            self._follow(reading, min(max(stride, 1), 30))
            with self._map.request() as request:
                self.street = street_at(request, self.position, self.heading, self.time)
        except Error as error:  # a damaged block or too small a budget; the next position may do better
            self.problem = str(error)
        if self.street and self.trip is None:
            self.position = self.street.point

    def go_blind(self, seconds: float, signal: str) -> None:
        """So much more time has passed without a position. A car on its route is carried on along that."""
        trip, is_first = self.trip, not self._blind
        self.time = self.time and self.time + timedelta(seconds=seconds)
        self.signal, self._blind = signal, self._blind + seconds
        if trip is None or not trip.progress.on_route or self.speed < STANDING:
            return
        try:
            self._cover = trip.end_of_cover() if is_first else self._cover
            room = self.speed * _BLIND_SECONDS if self._cover is None else self._cover - trip.metres
            if self._carried < room:
                self._carried = min(self._carried + self.speed * seconds, room)
                self.progress, self.heading = trip.estimate(trip.metres + self._carried, self.time)
                self.position, self.signal = self.progress.position, "estimate"
                self._guide(1)
        except Error as error:
            self.problem = str(error)

    def go_to(self, goal: Goal) -> None:
        """Without a position yet, the trip is planned at the first. One that fails leaves the old trip as it was."""
        if self._fix:
            self._start(goal, self.memory.avoid)
        self.has_arrived = False
        self.memory.aim_at(goal)

    def stop(self) -> None:
        self._end_trip()
        self._tell(None)
        self.has_arrived = False

    def avoid(self, names: list[str]) -> None:
        if self.trip:
            self._take(self.trip.change(avoid=names))
        self.memory.avoid = names
        self.memory.save()

    def detour(self, metres: float) -> None:
        self._take(self._on_a_trip().detour(metres))

    def find_others(self) -> None:
        trip = self._on_a_trip()
        others = trip.alternatives(_MOST_ROUTES)
        self.routes, self.progress, self.others = self.routes + 1, trip.progress, others
        self._offered_at = monotonic()
        self._prompter.begin()

    def choose(self, number: int) -> None:
        if not 0 <= number < len(self.others):
            raise InputError("the route has changed meanwhile; ask for other routes again")
        self._take(self._on_a_trip().take(self.others[number], is_optimum=not number))

    def take_up(self, open_map: OpenMap) -> bool:
        """Go on with another disc. False if this is a bad moment, and an Error if the trip cannot go on there."""
        open_map.wishes(by=self._by, avoid=self.memory.avoid)
        if self.others and monotonic() < self._offered_at + _CHOOSING_SECONDS:
            return False
        if self.trip:
            assert self.position
            if self._is_busy():
                return False
            progress = self.trip.move_to(open_map, self.position, self.heading)
            self._map, self._cover, self.others = open_map, 0.0, []
            if self._keeps_course(progress):
                self.progress, self.routes = progress, self.routes + 1
                self._guide(1)
            else:
                self._take(progress)
        self._map, self._failed_at = open_map, None
        return True

    def _is_busy(self) -> bool:
        """Whether the car's place is a guess, or it is in a manoeuvre, or another route would come too late for one."""
        assert self.trip and self.progress
        if self.signal != "fix":
            return self.signal == "estimate"
        return self.progress.on_route and (self.trip.is_turning or is_close(self.progress.step_distance, self.speed))

    def _on_a_trip(self) -> GuidedTrip:
        if self.trip is None:
            raise InputError("there is no trip")
        return self.trip

    def _start(self, goal: Goal, avoid: list[str]) -> None:
        assert self._fix and self.position
        place = Place(goal.label, goal.label, "point", goal.point, goal.street, entrance=goal.entrance)
        wording = {"language": self.words.language, "units": self.words.units}
        options: dict[str, Any] = {"by": self._by, "avoid": avoid, "depart": self.time, **wording}
        heading = self.heading if self.speed >= STANDING or self.street else None
        self.trip = GuidedTrip(self._map, [self.position, place], heading, options)
        self._failed_at = None
        self._take(self.trip.progress, self.trip.route.steps[0].instruction)

    def _follow(self, reading: Reading, stride: float) -> None:
        assert reading.position
        if self.trip is None:
            has_moved = not self._failed_at or metres_between(self._failed_at, reading.position) > _RETRY_METRES
            if self.memory.goal and has_moved:
                try:
                    self._start(self.memory.goal, self.memory.avoid)
                except (NoRoute, OffMap) as error:
                    self._failed_at, self.problem = reading.position, str(error)
            return
        was_blocked, progress = (
            self.trip.progress.blocked,
            self.trip.update(reading.position, reading.heading, reading.time),
        )
        if progress.on_route:
            self.position, self.heading = progress.position, self.trip.heading
        if progress.arrived:
            self._end_trip()
            self.has_arrived = True
            self._tell(Prompt(self.words.say("arrived"), False))
        elif progress.replanned and not self._keeps_course(progress):
            self._take(progress)
        else:
            self.progress, self.problem = progress, ""
            self.routes += bool(progress.replanned)
            if progress.blocked and not was_blocked:
                self._tell(Prompt(self.words.say("blocked"), True))
            self._guide(stride)

    def _keeps_course(self, progress: Progress) -> bool:
        """Whether a route that was planned anew for the clock or a new disc has the same next manoeuvre."""
        step, known = progress.step, self.ahead and self.ahead.step
        return (
            progress.replanned != "wrong turn"
            and known is not None
            and step[:3] == known[:3]
            and step.location == known.location
        )

    def _take(self, progress: Progress, opening: str | None = None) -> None:
        """Go on by a new route."""
        self.progress, self.routes, self.others, self.problem = progress, self.routes + 1, [], ""
        self._carried = self._blind = 0
        self._prompter.begin(self.words.say("rerouted") if opening is None else opening)
        self._guide(1)

    def _guide(self, stride: float) -> None:
        assert self.trip and self.progress
        steps, step = self.trip.route.steps, self.progress.step
        number = next(number for number, each in enumerate(steps) if each is step)
        after = steps[number + 1 : number + 2] if is_close(step.distance, self.speed) else []
        self.ahead = Ahead(step, self.progress.step_distance, after[0] if after else None)
        if self.progress.on_route and (prompt := self._prompter.prompt(self.ahead, self.speed, stride)):
            self._tell(prompt)

    def _end_trip(self) -> None:
        self.trip = self.progress = self.ahead = self._failed_at = None
        self.routes, self.others, self.problem = self.routes + 1, [], ""
        self.memory.aim_at(None)
