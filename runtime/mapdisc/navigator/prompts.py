"""Decides what to say, and when: each manoeuvre early, again shortly before, and at the turn."""

from typing import NamedTuple

from mapdisc.guidance.step import Step
from mapdisc.navigator.words import Words


class _Stage(NamedTuple):
    seconds: float
    least_metres: float

    def metres(self, speed: float) -> float:
        return max(self.seconds * speed, self.least_metres)


_EARLY, _SOON, _NOW = _STAGES = _Stage(50, 400), _Stage(15, 120), _Stage(5, 30)
_CLOSE = _Stage(10, 100)  # a manoeuvre that follows within this is said and shown with the one before
_SENTENCE_SECONDS = 5  # a stage is left out if the next would cut it short
_FAR = 3  # times the early distance, from which on the driver is told how long nothing will happen


class Ahead(NamedTuple):
    """The next manoeuvre."""

    step: Step
    metres: float
    then: Step | None  # the one after, if it is close


class Prompt(NamedTuple):
    text: str
    is_urgent: bool  # it may cut the one before short


def _lower(sentence: str) -> str:
    return sentence[:1].lower() + sentence[1:]


def is_close(metres: float, speed: float) -> bool:
    return metres <= _CLOSE.metres(speed)


class Prompter:
    def __init__(self, words: Words) -> None:
        self._words = words
        self._said: dict[object, int] = {}  # for each manoeuvre so far, how many of its stages are over
        self._opening = ""

    def begin(self, opening: str = "") -> None:
        """A new route, and what to say before its first manoeuvre."""
        self._said, self._opening = {}, opening

    def prompt(self, ahead: Ahead, speed: float, stride: float = 1) -> Prompt | None:
        """`stride` is the seconds until the next position, by when it may be too late."""
        metres, words = ahead.metres, self._words
        key = ahead.step.location, ahead.step.type, ahead.step.bearing_before
        soon_at = metres - speed * max(stride - 1, 0)
        stage = sum(soon_at <= each.metres(speed) for each in _STAGES)
        if stage < len(_STAGES) and soon_at - _STAGES[stage].metres(speed) < _SENTENCE_SECONDS * speed:
            if key in self._said or (stage < len(_STAGES) - 1 and not self._opening):
                return None
            stage += stage < len(_STAGES) - 1  # said a little early, in place of the next
        if stage <= self._said.get(key, -1):
            return None
        self._said[key], opening, self._opening = stage, self._opening, ""
        text = _lower(ahead.step.instruction)
        if ahead.then and stage > 1:
            text = words.say("then", first=text, second=_lower(ahead.then.instruction))
        if stage == 0:
            is_far = metres > _FAR * _EARLY.metres(speed) or opening
            text = words.say("follow", distance=words.distance(metres)) if is_far else ""
        elif metres > _NOW.metres(speed):
            text = words.say("ahead", distance=words.distance(metres), step=text)
        text = ". ".join(part[:1].upper() + part[1:] for part in (opening, text) if part)
        return Prompt(text, stage > 1 or bool(opening)) if text else None
