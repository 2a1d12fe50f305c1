"""Joins a receiver, the car and the voice, and takes the driver's controls in turn with the positions."""

import queue
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from time import monotonic
from typing import Any

from mapdisc.engine.open_map import OpenMap
from mapdisc.navigator.car import Car
from mapdisc.navigator.memory import Memory, checked_avoid, checked_goal
from mapdisc.navigator.prompts import Prompt
from mapdisc.navigator.receivers import Lost, Receiver
from mapdisc.navigator.screen import Json, route_of, state_of
from mapdisc.navigator.voice import Voice
from mapdisc.navigator.words import Words
from mapdisc_formats.console import say, show
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.nmea import Reading

_SILENT_SECONDS = 2.5  # without a position from a live receiver, before it counts as having no fix
_MOST_WAITING = 64  # readings


class HeadUnit:
    def __init__(
        self, open_map: OpenMap, receiver: Receiver, memory: Memory, words: Words, by: str, voice: Voice | None
    ) -> None:
        self._car = Car(open_map, memory, words, by, self._tell)
        self._receiver, self._voice = receiver, voice
        self._turn, self._stopping = threading.Lock(), threading.Event()
        self._heard: queue.Queue[Reading | Lost | None] = queue.Queue(_MOST_WAITING)
        self._threads = [threading.Thread(target=work, daemon=True) for work in (self._listen, self._follow)]
        self._cause = ""  # why the receiver was last lost
        self._known_until = self._last_fix = monotonic()
        self.state = state_of(self._car)
        self.on_change: Callable[[], None] = lambda: None

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def close(self) -> None:
        """A receiver that is silent is not waited for."""
        self._stopping.set()
        with self._turn:
            self.on_change = lambda: None
        if self._voice:
            self._voice.close()

    def control(self, name: str, asked: Mapping[str, Any]) -> Json:
        """Does what the driver has asked for, and answers it."""
        car = self._car
        with self._turn:
            match name:
                case "about":
                    words = car.words
                    return {
                        "words": words.screen,
                        "language": words.language,
                        "units": words.units,
                        "has_voice": bool(self._voice),
                    }
                case "route":
                    return {"number": car.routes, "route": car.trip and route_of(car.trip.itinerary.plan)}
                case "recent":
                    return {"places": [goal._asdict() for goal in car.memory.recent]}
                case "go":
                    car.go_to(checked_goal(dict(asked)))
                case "stop":
                    car.stop()
                case "avoid":
                    car.avoid(checked_avoid(asked.get("avoid")))
                case "detour":
                    car.detour(asked.get("metres", 0))
                case "alternatives":
                    car.find_others()
                case "choose":
                    car.choose(number if isinstance(number := asked.get("number"), int) else -1)
                case "mute":
                    car.memory.is_muted = bool(asked.get("muted"))
                    car.memory.save()
                    self._tell(None)
                case _:
                    raise InputError(f"there is no control {name!r:.60}")
            self._publish()
            return {"routes": [*map(route_of, car.others)]} if name == "alternatives" else {}

    def take_up(self, open_map: OpenMap) -> bool:
        """Between two positions, go on with another disc; see `Car.take_up`."""
        with self._turn:
            if self._stopping.is_set() or not self._car.take_up(open_map):
                return False
            self._publish()
            return True

    def _tell(self, prompt: Prompt | None) -> None:
        if prompt:
            with suppress(OSError):
                show([prompt.text], flush=True)
        if self._voice and prompt is None:
            self._voice.hush()
        elif self._voice and prompt and not self._car.memory.is_muted:
            self._voice.speak(prompt)

    def _publish(self) -> None:
        self.state = state_of(self._car)
        self.on_change()

    def _listen(self) -> None:
        for heard in self._receiver.listen(self._stopping):
            self._heard.put(heard)
        self._heard.put(None)

    def _follow(self) -> None:
        while True:
            try:
                heard = self._heard.get(timeout=1 if self._receiver.is_live else None)
            except queue.Empty:
                heard = Reading(None) if self._car.signal != "no_receiver" and not self._cause else Lost(self._cause)
            with self._turn:
                if self._stopping.is_set():
                    return
                if heard is None:
                    self._car.signal = "log_ended"
                    self._publish()
                    return say("The log has ended.")
                self._take(heard)
                self._publish()

    def _take(self, heard: Reading | Lost) -> None:
        car, now, cause = self._car, monotonic(), heard.cause if isinstance(heard, Lost) else ""
        if cause != self._cause:
            say(f"Waiting for the receiver ({cause})" if cause else "The receiver is back.")
            self._cause = cause
        if isinstance(heard, Reading) and heard.position:
            car.see(heard)
            self._known_until = self._last_fix = now
        elif isinstance(heard, Reading) and not self._receiver.is_live:
            car.go_blind(max((heard.time - car.time).total_seconds(), 0) if heard.time and car.time else 1, "no_fix")
        elif now - self._last_fix >= _SILENT_SECONDS or car.signal != "fix":
            # A Pi has no date of its own, but it can count seconds.
            car.go_blind(now - self._known_until, "no_receiver" if isinstance(heard, Lost) else "no_fix")
            self._known_until = now
