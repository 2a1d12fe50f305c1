"""One step of a route, as users see it."""

import warnings
from datetime import datetime
from typing import Any, NamedTuple, Self, cast

from mapdisc.roads.model import Point


class Lane(NamedTuple):
    indications: tuple[str, ...]  # its arrows, in OSRM's vocabulary
    valid: bool  # it is one to take


class _Fields(NamedTuple):
    type: str
    modifier: str | None
    instruction: str  # a sentence, without a full stop
    name: str  # of the road that it leads onto; any of these four may be empty
    ref: str
    destinations: str  # as signposted
    exit_ref: str  # the number of a motorway exit
    exit: int | None  # which exit of a roundabout to take, from 1
    location: Point
    bearing_before: int  # degrees clockwise from north; 0 on departing
    bearing_after: int  # 0 on arriving
    distance: float
    duration: float  # with the wait
    mode: str  # "driving", "ferry" or "train"
    time: datetime | None  # when the car gets to the manoeuvre, on a route with a departure
    wait: float  # seconds until the road or turn opens


class _NoLanes:
    """Stands for the lanes of a step that has none of its own, and warns if its disc cannot know any."""

    def __get__(self, step: "Step | None", _: type) -> tuple[Lane, ...]:
        if step is not None and (path := vars(step).get("_old_disc")):
            warnings.warn(f"{path} has no speed limits or lanes; compile it again", stacklevel=2)
        return ()


class Step(_Fields):
    """A manoeuvre and the drive up to the next one. `type`, `modifier` and `mode` are in OSRM's vocabulary."""

    # No field of the tuple, whose length programs rely on.
    lanes = cast(tuple[Lane, ...], _NoLanes())  # on the way to the manoeuvre, from left to right

    def _replace(self, /, **changes: Any) -> Self:
        step = super()._replace(**changes)
        vars(step).update(vars(self))
        return step


def mark_old(step: Step, path: str) -> None:
    """The step comes from a disc that was compiled before there were lanes."""
    vars(step)["_old_disc"] = path


def known_lanes(step: Step) -> tuple[Lane, ...]:
    """Without a warning, for outputs that have lanes whether or not the user cares for them."""
    lanes: tuple[Lane, ...] = vars(step).get("lanes", ())
    return lanes
