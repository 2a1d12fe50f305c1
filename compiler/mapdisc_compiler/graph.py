"""The road graph: what every source produces and every later stage reads.

A road joins two junctions. It has two edges: `2 * road` runs from its tail to its head, `2 * road + 1` back.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple

import msgpack
import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.origin import Origin
from mapdisc_compiler.speeds import RoadProfiles
from mapdisc_formats.disc.roads import Signs
from mapdisc_formats.disc.schedule import Schedule

CLOSED = 0
"""As an edge's duration: it cannot be driven."""
ONLY_FOR_ACCESS = -1
"""As a rule's duration: the edge is only for trips that start or end there."""


class Ban(NamedTuple):
    """Two or more connected edges that must not be driven in a row; always, or while a schedule holds."""

    edges: tuple[int, ...]
    schedule: Schedule | None = None


class Rule(NamedTuple):
    """While the schedule holds, an otherwise open edge has this duration, or is CLOSED or ONLY_FOR_ACCESS."""

    edge: int
    schedule: Schedule
    duration: int


class Mark(IntEnum):
    """What a map says of a junction."""

    TURNING_CIRCLE = 1
    TURNING_LOOP = 2
    MINI_ROUNDABOUT = 3


class ClosedArms(NamedTuple):
    """The roads that a driver sees at junctions but this vehicle can never use, sorted by junction and bearing."""

    junction: NDArray[np.int32] = np.empty(0, np.int32)
    bearing: NDArray[np.uint8] = np.empty(0, np.uint8)  # away from the junction, in 256ths of a circle
    road_class: NDArray[np.uint8] = np.empty(0, np.uint8)
    flags: NDArray[np.uint32] = np.empty(0, np.uint32)
    sign: NDArray[np.int32] = np.empty(0, np.int32)  # index into the graph's `signs`
    leads_away: NDArray[np.bool_] = np.empty(0, np.bool_)  # it is no one-way road that only comes in

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ClosedArms) and all(np.array_equal(self[at], other[at]) for at in range(len(self)))

    def in_order(self) -> "ClosedArms":
        order = np.lexsort((self.bearing, self.junction))
        return ClosedArms._make(column[order] for column in self)


@dataclass
class RoadGraph:
    """Parallel arrays, in millionths of a degree, tenths of a metre and tenths of a second.

    Loops and parallel roads are allowed. Every junction has a road, and every road an open edge.
    """

    # Per junction.
    lat: NDArray[np.int32]
    lon: NDArray[np.int32]
    node_id: NDArray[np.int64]  # in the source
    # Per road.
    tail: NDArray[np.int32]
    head: NDArray[np.int32]
    length: NDArray[np.uint32]
    road_class: NDArray[np.uint8]
    sign: NDArray[np.int32]  # index into `signs`
    way_id: NDArray[np.int64]  # in the source; the road runs in its way's direction
    first_shape: NDArray[np.int64]  # one more than there are roads
    # Per shape point: the points strictly between a road's junctions, from tail to head.
    shape_lat: NDArray[np.int32]
    shape_lon: NDArray[np.int32]
    shape_node_id: NDArray[np.int64]
    # Per edge.
    duration: NDArray[np.uint32]  # in free flow, with the delays of signals and gates; CLOSED against a one-way
    flags: NDArray[np.uint32]
    # Time lost in a turn, by the clockwise angle in 256ths of a circle from the road arrived by (looking back along
    # it) to the road taken: 0 is a U-turn, 64 left, 128 straight on, 192 right.
    turn_costs: NDArray[np.uint16]
    signs: list[Signs]
    bans: list[Ban] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    left_hand: bool = False
    attribution: str = ""
    origin: Origin = field(default_factory=Origin)
    profiles: RoadProfiles | None = None  # the speed patterns that came with the source
    # Per edge, the km/h that the vehicle may do at best, or 0; empty if the source has no limits.
    limit: NDArray[np.uint8] = field(default_factory=lambda: np.empty(0, np.uint8))
    timed_limits: list[tuple[int, Schedule, int]] = field(default_factory=list)  # an edge, when, and its km/h then
    calendar_until: int = 0  # the last year whose holidays the schedules know; 0 for that of an undated map
    # Per edge, whether it has a signal, a stop sign or a gate; empty if the source does not say.
    halts: NDArray[np.bool_] = field(default_factory=lambda: np.empty(0, np.bool_))
    closed_arms: ClosedArms = field(default_factory=ClosedArms)
    marks: dict[int, Mark] = field(default_factory=dict)  # by junction
    yards: list[int] = field(default_factory=list)  # the roads that are parking aisles, drives and the like
    vehicle_length: float = 0  # metres; 0 for an abstract graph, on which one may turn round at every junction

    def __getstate__(self) -> dict[str, Any]:
        """The signs as one value, which takes a fraction of the time to store."""
        return {**vars(self), "signs": msgpack.packb(self.signs, unicode_errors="surrogatepass")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        signs = msgpack.unpackb(state["signs"], unicode_errors="surrogatepass")
        vars(self).update(state, signs=[*map(Signs._make, signs)])

    @property
    def edge_tail(self) -> NDArray[np.int32]:
        """The junction that each edge leaves."""
        return np.column_stack([self.tail, self.head]).ravel()

    @property
    def latitudes(self) -> tuple[int, int]:
        """The lowest and the highest of its junctions."""
        return int(self.lat.min()), int(self.lat.max())

    @property
    def edge_head(self) -> NDArray[np.int32]:
        """The junction that each edge reaches."""
        return np.column_stack([self.head, self.tail]).ravel()
