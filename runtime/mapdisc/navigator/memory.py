"""What the navigator keeps over a power cut: the destination, the driver's wishes and recent places."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from mapdisc.engine.open_map import OpenMap
from mapdisc.planning.given import Where
from mapdisc.planning.snapping import checked_point
from mapdisc.roads.model import Point
from mapdisc.search.query import avoided_flags
from mapdisc_formats.console import say
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.atomic import replacing

MOST_RECENT = 20
_MOST_BYTES, _LONGEST_LABEL = 1 << 16, 200


class Goal(NamedTuple):
    label: str
    point: Point
    street: str = ""  # from which it is reached
    entrance: Point | None = None


def goal_at(open_map: OpenMap, where: Where) -> Goal:
    with open_map.request() as request:
        (stop,) = request.stops([where])
    if place := stop.place:
        return Goal(place.label, place.point, place.street, place.entrance)
    return Goal("{},{}".format(*stop.point), stop.point)


def checked_goal(fields: Any) -> Goal:
    """From the JSON of `Goal._asdict`."""
    if not isinstance(fields, dict) or not all(isinstance(fields.get(key, ""), str) for key in ("label", "street")):
        raise InputError("a destination has a point, and may have a label")
    point, entrance = checked_point(fields.get("point")), fields.get("entrance")
    label, street = fields.get("label") or "{},{}".format(*point), fields.get("street", "")
    return Goal(label[:_LONGEST_LABEL], point, street[:_LONGEST_LABEL], checked_point(entrance) if entrance else None)


def checked_avoid(names: Any) -> list[str]:
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise InputError("avoid is a list of names")
    avoided_flags(names)
    return sorted({name.strip().lower() for name in names} - {""})


def default_path() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"), "mapdisc", "navigator.json")


@dataclass
class Memory:
    path: Path | None  # None keeps nothing
    goal: Goal | None = None
    avoid: list[str] = field(default_factory=list)
    is_muted: bool = False
    recent: list[Goal] = field(default_factory=list)

    @classmethod
    def read(cls, path: Path | None) -> "Memory":
        """A file that cannot be used is left as it is, and must not keep a car from starting."""
        if path is None or not path.exists():
            return cls(path)
        try:
            with path.open("rb") as file:
                kept = json.loads(file.read(_MOST_BYTES))
            goal, recent = kept["goal"] and checked_goal(kept["goal"]), [*map(checked_goal, kept["recent"])]
            return cls(path, goal or None, checked_avoid(kept["avoid"]), bool(kept["muted"]), recent[:MOST_RECENT])
        except (OSError, ValueError, TypeError, KeyError, RecursionError):
            say(f"{path} is not a navigator's state; nothing is kept until it is removed or --state names another.")
            return cls(None)

    def aim_at(self, goal: Goal | None) -> None:
        self.goal = goal
        if goal:
            self.recent = [goal, *(other for other in self.recent if other.point != goal.point)][:MOST_RECENT]
        self.save()

    def save(self) -> None:
        if self.path is None:
            return
        goal, recent = self.goal and self.goal._asdict(), [each._asdict() for each in self.recent]
        try:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with replacing(self.path) as file:
                os.fchmod(file.fileno(), 0o600)
                file.write(
                    json.dumps({"goal": goal, "avoid": self.avoid, "muted": self.is_muted, "recent": recent}).encode()
                )
        except (OSError, InputError) as error:
            say(f"The trip will not outlast a restart: {error}")
