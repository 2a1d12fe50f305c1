"""What a driver sees along a path: its roads, and the other arms of each junction. All of it is read on demand."""

import math
from typing import NamedTuple

from mapdisc.roads._edges import edges_beside, facts_of, line_of
from mapdisc.roads.model import Edge, EdgeFacts, Point
from mapdisc.roads.places import bearing_to
from mapdisc.roads.texts import Record, read_signs
from mapdisc.search._path import Path
from mapdisc.search.query import Piece
from mapdisc_formats.disc.roads import METRES_PER_DEGREE, Flag

_COPY, _LINK, _FERRY, _ROUNDABOUT = int(Flag.COPY), int(Flag.LINK), int(Flag.FERRY), int(Flag.ROUNDABOUT)
# The arms of a fork may run side by side at first, so which is left is judged this many metres on.
_FORK_REACH = 60


class Label(NamedTuple):
    """What the signs say about an edge."""

    name: str = ""
    ref: str = ""
    destinations: str = ""
    exit_ref: str = ""

    @property
    def is_named(self) -> bool:
        return bool(self.name or self.ref)

    def continues(self, other: "Label") -> bool:
        """Whether the two share their name or a number."""
        if self.name and self.name == other.name:
            return True
        return bool(self.ref and other.ref) and not set(self.ref.split(", ")).isdisjoint(other.ref.split(", "))


class Arm(NamedTuple):
    """An edge that leaves a junction."""

    edge: Edge
    facts: EdgeFacts
    angle: float  # degrees from straight on; positive is right

    @property
    def is_open(self) -> bool:
        return self.facts.duration > 0

    @property
    def road_class(self) -> int:
        return self.facts.road_class

    @property
    def is_link(self) -> bool:
        return bool(self.facts.flags & _LINK)

    @property
    def is_ferry(self) -> bool:
        return bool(self.facts.flags & _FERRY)

    @property
    def is_roundabout(self) -> bool:
        return bool(self.facts.flags & _ROUNDABOUT)


class Junction(NamedTuple):
    back: Arm  # the road arrived by; open unless it is one-way
    taken: Arm
    others: list[Arm]

    @property
    def bearing_before(self) -> float:
        return (self.back.facts.bearing + 180) % 360


class Course:
    """Junction i is where piece i begins."""

    def __init__(self, path: Path, left_hand: bool) -> None:
        self.path, self.left_hand, self._account = path, left_hand, path.account
        self._labels: dict[tuple[Record, int], Label] = {}

    def piece(self, index: int) -> Piece | None:
        """None beyond the path's end."""
        pieces = self.path.pieces(index, index + 1)
        return pieces[0] if pieces else None

    def metres_to(self, index: int) -> float:
        return self.path.pieces(index - 1, index)[0].distance if index else 0.0

    def seconds_to(self, index: int) -> float:
        return self.path.pieces(index - 1, index)[0].duration if index else 0.0

    def junction(self, piece: Piece) -> Junction:
        """At the start of any piece but the first. The copies that stand for long bans are one road to a driver."""
        account, edge = self._account, piece.edge
        back_edge = Edge(edge.address, edge.size, (piece.previous or 0) ^ 1)
        back, taken = facts_of(account, back_edge), facts_of(account, edge)
        straight = back.bearing + 180
        others = []
        for other in edges_beside(account, edge):
            if other == back_edge:
                continue
            facts = facts_of(account, other)
            if facts.flags & _COPY or (taken.flags & _COPY and is_same_road(facts, taken)):
                continue
            if back.flags & _COPY and is_same_road(facts, back):
                back = facts
            else:
                others.append(Arm(other, facts, turn_angle(straight, facts.bearing)))
        return Junction(Arm(back_edge, back, 180), Arm(edge, taken, turn_angle(straight, taken.bearing)), others)

    def arm(self, piece: Piece) -> Arm:
        return Arm(piece.edge, facts_of(self._account, piece.edge), 0)

    def label(self, arm: Arm) -> Label:
        key = record, is_backward = arm.facts.signs, arm.edge.number & 1
        if key not in self._labels:
            signs = read_signs(self._account, record)
            towards = signs.towards_backward if is_backward else signs.towards_forward
            self._labels[key] = Label(signs.name, signs.ref, towards, signs.exit_ref)
        return self._labels[key]

    def is_right_of(self, arm: Arm, other: Arm) -> bool:
        """Of two open arms of one junction."""
        if abs(arm.angle - other.angle) > 15:
            return arm.angle > other.angle
        reach = min(_FORK_REACH, arm.facts.length, other.facts.length)
        lines = [line_of(self._account, one.edge, 0, reach / (one.facts.length or 1)) for one in (other, arm)]
        return turn_angle(*(bearing_to(line[0], line[-1]) for line in lines)) > 0


def is_same_road(a: EdgeFacts, b: EdgeFacts) -> bool:
    """Of two edges that leave one junction: they are the same, or one is a copy of the other."""
    return (a.bearing, a.length, a.signs) == (b.bearing, b.length, b.signs)


def turn_angle(before: float, after: float) -> float:
    """From one bearing to another, between -180 and 180; positive is right."""
    return (after - before + 180) % 360 - 180


def offset(start: Point, end: Point) -> tuple[float, float]:
    """Metres east and north."""
    east = turn_angle(start[1], end[1]) * math.cos(math.radians(start[0]))
    return east * METRES_PER_DEGREE, (end[0] - start[0]) * METRES_PER_DEGREE


def metres_to_the_right(point: Point, on_road: Point, bearing: float) -> float:
    """Of a car at `on_road`; negative on its left."""
    east, north = offset(on_road, point)
    return east * math.cos(math.radians(bearing)) - north * math.sin(math.radians(bearing))
