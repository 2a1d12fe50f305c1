"""Headings, parts of edges, and the edges that stand for one another."""

import math
from typing import NamedTuple

from mapdisc.roads._edges import edges_beside, facts_of, line_of
from mapdisc.roads.model import Edge, Point
from mapdisc.storage._store import Account
from mapdisc_formats.disc.roads import Flag

_COPY = int(Flag.COPY)


class Part(NamedTuple):
    """An edge between two fractions of it, which are equal for a point."""

    edge: Edge
    start: float
    end: float


def bearing_to(a: Point, b: Point) -> float:
    """In degrees from north, for points that are not far apart."""
    east = ((b[1] - a[1] + 180) % 360 - 180) * math.cos(math.radians(a[0]))
    return math.degrees(math.atan2(east, b[0] - a[0])) % 360


def angle_between(a: float, b: float) -> float:
    return abs((a - b + 180) % 360 - 180)


def twins_of(account: Account, edge: Edge) -> list[Edge]:
    """An edge that is no copy, and its copies."""
    twins = [edge]
    for other in edges_beside(account, edge):
        facts = facts_of(account, other)
        if facts.flags & _COPY and facts.duration and line_of(account, other).units == line_of(account, edge).units:
            twins.append(other)
    return twins


def original_of(account: Account, edge: Edge, flags: int) -> Edge:
    """The edge that a copy stands in for; any other is its own original."""
    if flags & _COPY:
        for other in edges_beside(account, edge):
            facts = facts_of(account, other)
            if facts.duration and not facts.flags & _COPY and edge in twins_of(account, other):
                return other
    return edge
