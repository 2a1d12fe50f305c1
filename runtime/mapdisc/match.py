"""A matched trace, as users see it."""

from collections.abc import Iterable
from typing import NamedTuple

from mapdisc.engine.matches import Matched
from mapdisc.roads.model import Point
from mapdisc.route import Route


class Match(NamedTuple):
    routes: list[Route]  # one for each unbroken part, with the duration of free flow
    points: list[Point | None]  # each fix's place on the road; None for an outlier, and off the map


def match_of(parts: Iterable[Matched]) -> Match:
    match = Match([], [])
    for part, plan in parts:
        match.points.extend(place and place.point for place in part.places)
        match.routes.extend([Route(plan)] if plan else [])
    return match
