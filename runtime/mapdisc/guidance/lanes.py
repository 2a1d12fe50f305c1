"""Which of a road's lanes lead into a manoeuvre, going by their arrows."""

from functools import lru_cache

from mapdisc.guidance._manoeuvre import Manoeuvre
from mapdisc.guidance.step import Lane
from mapdisc_formats.disc.guidance import ARROWS, MOST_LANES, RESERVED_LANE

# A manoeuvre that follows within this many metres decides which of several lanes is best.
_SOON = 200
# For each modifier, the arrows that stand for it. The first group that the road has is the one that counts.
_AHEAD = "t-"
_CHOICES = {
    "straight": (_AHEAD, "a", "b"),
    "slight left": ("a", "l", _AHEAD),
    "slight right": ("b", "r", _AHEAD),
    "left": ("l", "a", "L"),
    "right": ("r", "b", "R"),
    "sharp left": ("L", "l", "a"),
    "sharp right": ("R", "r", "b"),
}
# Where a road forks, or bends past a lesser one, full turns may be for a junction beyond.
_KEEPING = {"slight left": ("a", _AHEAD, "l"), "slight right": ("b", _AHEAD, "r")}


def lanes_into(arrows: str, manoeuvre: Manoeuvre, then: Manoeuvre | None, metres: float) -> tuple[Lane, ...]:
    """`then` follows after so many metres. There are none if the arrows are for some other junction."""
    modifier, kind = manoeuvre.modifier or "straight", manoeuvre.type
    if modifier == "uturn":
        choices: tuple[str, ...] = ("U", "R", "r") if manoeuvre.keeps_left else ("U", "L", "l")
    elif kind == "merge":
        return ()
    elif kind in ("new name", "notification"):
        choices = _CHOICES["straight"]
    elif modifier in _KEEPING and (kind == "continue" or (kind == "fork" and _is_through(arrows, manoeuvre))):
        choices = _KEEPING[modifier]
    else:
        choices = _CHOICES[modifier]
    if then and then.modifier and metres <= _SOON and then.type not in ("merge", "new name"):
        return _lanes(arrows, choices, then.modifier.split()[-1])
    return _lanes(arrows, choices, "")


def lanes_past(arrows: str) -> tuple[Lane, ...]:
    """At a junction without a step."""
    return _lanes(arrows, _CHOICES["straight"], "") if arrows else ()


def _is_through(arrows: str, fork: Manoeuvre) -> bool:
    """Whether the other arm of a fork is the one that turns off."""
    return not set(arrows).isdisjoint("rb" if fork.modifier == "slight left" else "la")


@lru_cache(maxsize=512)
def _lanes(arrows: str, choices: tuple[str, ...], next_side: str) -> tuple[Lane, ...]:
    lanes = [set(lane) for lane in arrows.split("|", MOST_LANES)[:MOST_LANES]]
    usable = [index for index, lane in enumerate(lanes) if RESERVED_LANE not in lane]
    groups = ([index for index in usable if not lanes[index].isdisjoint(choice)] for choice in choices)
    valid = next(filter(None, groups), [])
    if not valid and usable and choices[0] != _AHEAD:  # a turn may be made from the outer lane if that is unmarked
        outer = usable[0] if set("".join(choices)) & set("alL") else usable[-1]
        valid = [outer] if "-" in lanes[outer] else []
    if next_side in ("left", "right"):
        half = (len(valid) + 1) // 2
        valid = valid[:half] if next_side == "left" else valid[len(valid) - half :]
    shown = [tuple(word for letter, word in ARROWS.items() if letter in lane) for lane in lanes]
    return tuple(Lane(words or ("none",), index in valid) for index, words in enumerate(shown)) if valid else ()
