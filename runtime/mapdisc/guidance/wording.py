"""The English sentences of steps."""

from mapdisc.guidance.course import Label
from mapdisc.guidance.manoeuvres import Manoeuvre

_COMPASS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")


def departing(label: Label, bearing: float, *, turns_around: bool) -> str:
    verb = "Turn around and head" if turns_around else "Head"
    return f"{verb} {_COMPASS[round(bearing / 45) % 8]}{_phrase('on', _road(label))}"


def arriving(stop: int | None, side: str | None) -> str:
    """`stop` numbers a via point from 1."""
    place = "your destination" if stop is None else f"your {_ordinal(stop)} stop"
    return f"Arrive at {place}, on the {side}" if side else f"Arrive at {place}"


def by_ferry(label: Label) -> str:
    return f"Take the ferry {_road(label)}".rstrip()


def after_waiting(until: str, sentence: str) -> str:
    return _in_turn(f"Wait until {until}", sentence)


def instruction(manoeuvre: Manoeuvre, beyond: Label, *, leaves_ferry: bool) -> str:
    """`beyond` is the road to name in place of a signpost."""
    label, modifier = manoeuvre.label, manoeuvre.modifier or "straight"
    side, road = modifier.split()[-1], _road(label)
    towards = _phrase("towards", label.destinations or _road(beyond))
    onto = _phrase("to stay on" if manoeuvre.stays else "onto", road) + towards
    on_side = "ahead" if side == "straight" else f"on the {side}"
    match manoeuvre.type:
        case "notification" if leaves_ferry and side == "straight":
            return f"Leave the ferry and continue{_phrase('on', road)}{towards}"
        case _ if leaves_ferry:
            return _in_turn("Leave the ferry", instruction(manoeuvre, beyond, leaves_ferry=False))
        case _ if modifier == "uturn":
            return f"Make a U-turn{_phrase('on' if manoeuvre.stays else 'onto', road)}{towards}"
        case "roundabout" if manoeuvre.exit:
            return f"At the roundabout, take the {_ordinal(manoeuvre.exit)} exit{_phrase('onto', road)}{towards}"
        case "roundabout":
            return "Enter the roundabout"
        case "exit roundabout":
            return f"Leave the roundabout{_phrase('onto', road)}{towards}"
        case "off ramp":
            which = f"exit {label.exit_ref}" if label.exit_ref else "the exit"
            return f"Take {which} {on_side}{towards or _phrase('onto', road)}"
        case "on ramp":
            return f"Take the ramp {on_side}{_phrase('onto', road)}{towards}"
        case "merge":
            return f"Merge {side}{_phrase('onto', road)}{towards}"
        case "fork":
            keep = "Keep to the middle" if side == "straight" else f"Keep {side}"
            return (
                f"{keep}{_phrase('for exit', label.exit_ref)}{onto}"
                if onto or label.exit_ref
                else f"{keep} at the fork"
            )
        case "end of road":
            return f"At the end of the road, turn {modifier}{onto}"
        case "new name":
            verb = "Continue" if side == "straight" else f"Follow the road {side}"
            return f"{verb} onto {road}{towards}"
        case "notification" if side == "straight":
            return f"Continue{_phrase('on' if manoeuvre.stays else 'onto', road)}{towards}"
    if side == "straight":
        return f"Go straight on{_phrase('along', road)}{towards}"
    return f"Bear {side}{onto}" if modifier.startswith("slight") else f"Turn {modifier}{onto}"


def _in_turn(first: str, second: str) -> str:
    return f"{first}, then {second[0].lower()}{second[1:]}"


def _road(label: Label) -> str:
    return f"{label.name} ({label.ref})" if label.name and label.ref not in label.name else label.name or label.ref


def _phrase(preposition: str, text: str) -> str:
    return f" {preposition} {text}" if text else ""


def _ordinal(number: int) -> str:
    ending = "th" if 11 <= number % 100 <= 13 else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{ending}"
