"""Chooses the sentence of a step. The words are those of a language's file, and begin in lower case."""

from datetime import datetime

from mapdisc.guidance._guide import Stage
from mapdisc.guidance._labels import Label
from mapdisc.guidance.phrases import Phrases

# After a wait of this many seconds, the time of day alone does not say when it ends.
_LONG_WAIT = 6 * 3600
_SENTENCES = {
    "end of road": "end_of_road",
    "on ramp": "on_ramp",
    "merge": "merge",
    "exit roundabout": "exit_roundabout",
    "roundabout turn": "mini_roundabout",
}
_U_TURNS = {"": "uturn", "dead end": "uturn_dead_end", "circle": "uturn_circle", "spot": "uturn_spot"}


def departing(phrases: Phrases, stage: Stage, bearing: float, *, turns_around: bool) -> str:
    road = _road(stage.manoeuvre.label)
    if stage.mode != "driving":
        return phrases.say(f"take_{stage.mode}", road=road)
    return phrases.say("depart_back" if turns_around else "depart", compass=phrases.compass(bearing), road=road)


def arriving(phrases: Phrases, stop: int | None, side: str | None) -> str:
    """`stop` numbers a via point from 1."""
    if stop is None:
        return phrases.say("arrive", on_side=phrases.on_side(side))
    return phrases.say("arrive_stop", on_side=phrases.on_side(side), nth=phrases.ordinal(stop))


def arriving_short(phrases: Phrases, stop: int | None, metres: float, bearing: float) -> str:
    """Where the point itself lies so far from the road, in that direction."""
    key = "arrive_short" if stop is None else "arrive_stop_short"
    return phrases.say(
        key, nth=phrases.ordinal(stop or 0), distance=phrases.distance(metres), compass=phrases.compass(bearing)
    )


def after_waiting(phrases: Phrases, until: datetime, seconds: float, sentence: str) -> str:
    day = f"{phrases.weekday(until.weekday())} " if seconds > _LONG_WAIT else ""
    return phrases.say("then", first=phrases.say("wait", time=f"{day}{until:%H:%M}"), second=sentence)


def changing_mode(phrases: Phrases, stage: Stage, before: str) -> str:
    """Boarding or leaving a ferry or a train. `before` is the mode of the step before."""
    manoeuvre = stage.manoeuvre
    road, modifier = _road(manoeuvre.label), manoeuvre.modifier or "straight"
    is_plain = manoeuvre.type == "notification" and modifier == "straight"
    if stage.mode == "driving":
        leaving = phrases.say(f"leave_{before}")
        if is_plain:
            return phrases.say("land", first=leaving, road=road, towards=manoeuvre.label.destinations)
        return phrases.say("then", first=leaving, second=driving(phrases, stage))
    boarding = phrases.say(f"take_{stage.mode}", road=road)
    if is_plain:
        return boarding
    return phrases.say("then", first=phrases.direct("turn", modifier, 0, "", "", "", ""), second=boarding)


def driving(phrases: Phrases, stage: Stage) -> str:
    manoeuvre = stage.manoeuvre
    kind, modifier, label = manoeuvre.type, manoeuvre.modifier or "straight", manoeuvre.label
    road, towards, stays = _road(label), label.destinations or _road(stage.beyond), manoeuvre.stays
    if kind == "roundabout":
        key = "enter_roundabout" if not manoeuvre.exit else "roundabout_back" if modifier == "uturn" else "roundabout"
    elif kind == "fork":
        key = "fork" if road or towards or label.exit_ref else "fork_unsigned"
    elif kind == "off ramp":
        key, road = "off_ramp_numbered" if label.exit_ref else "off_ramp", "" if towards else road
    elif kind == "new name":
        key, stays = "continue" if modifier == "straight" else "follow", False
    elif kind in _SENTENCES:
        key = _SENTENCES[kind]
    elif modifier == "uturn":
        key = _U_TURNS[manoeuvre.place]
    else:
        key = "turn" if modifier != "straight" else "continue" if kind == "notification" else "straight"
    road, same = ("", road) if stays else (road, "")
    return phrases.direct(key, modifier, manoeuvre.exit, road, same, towards, label.exit_ref)


def _road(label: Label) -> str:
    name, ref = label.name, label.ref
    return f"{name} ({ref})" if name and ref not in name else name or ref
