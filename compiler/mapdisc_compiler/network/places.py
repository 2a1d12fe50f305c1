"""At which junctions a vehicle can turn back along the road that it came by."""

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.graph import Mark
from mapdisc_compiler.network.layout import LIMITS, Layout, Mask
from mapdisc_formats.disc.roads import Flag, RoadClass
from mapdisc_formats.disc.turning import Turning

_LONGEST_STUB = 50  # roads


def junction_turning(layout: Layout) -> NDArray[np.uint8]:
    """The Turning of each junction. Each rule below overrides those above it."""
    graph = layout.graph
    # Inside a zone that is only for access, its own roads are the streets.
    is_street = layout.is_street | ((layout.road_class < RoadClass.SERVICE) & layout.has(Flag.RESTRICTED))
    is_street &= layout.is_street | ~layout.touched_by(layout.is_street)[layout.tail]
    streets, on_slip = layout.arms(is_street), layout.touched_by(layout.has(Flag.LINK))
    on_ring = layout.touched_by(layout.has(Flag.ROUNDABOUT))
    in_junction = layout.metres_to_a_ban <= LIMITS["inside_a_junction"]
    turning = np.full(len(graph.lat), Turning.NEVER, np.uint8)

    has_room = layout.arms(is_street & layout.is_two_way) >= 3
    turning[has_room & ~on_slip & ~on_ring & ~in_junction] = Turning.ON_THE_SPOT

    may_be_held = layout.head[[ban.edges[-2] for ban in graph.bans if ban.schedule is not None]]
    turning[may_be_held[layout.arms(np.ones_like(is_street))[may_be_held] == 2]] = Turning.ON_THE_SPOT

    leads_on = _leads_somewhere(layout)
    ways_on = np.where(layout.is_street, layout.choices(layout.is_street & leads_on), layout.choices(leads_on))
    is_trapped = layout.is_two_way & (ways_on == 0)
    turning[layout.head[is_trapped]] = Turning.ON_THE_SPOT
    turning[(turning != Turning.NEVER) & (streets == 0)] = Turning.IN_A_YARD

    is_dead_end = (streets == 1) & (layout.arms(is_street & layout.is_two_way) == 1) & ~on_ring
    turning[is_dead_end] = Turning.ON_THE_SPOT
    if not layout.is_long:
        is_mouth = is_street & (layout.metres < LIMITS["shortest_dead_end"]) & (streets[layout.head] > 2)
        turning[is_dead_end & ~on_slip & (layout.arms(is_mouth) == 0)] = Turning.PLACE

    fits = {
        Mark.TURNING_LOOP: True,
        Mark.TURNING_CIRCLE: graph.vehicle_length <= LIMITS["longest_in_a_circle"],
        Mark.MINI_ROUNDABOUT: not layout.is_long,
    }
    for junction, mark in graph.marks.items():
        if not on_ring[junction]:
            turning[junction] = Turning.PLACE if fits[mark] else Turning.ON_THE_SPOT

    turning[layout.touched_by((layout.road_class == RoadClass.MOTORWAY) & ~layout.has(Flag.LINK))] = Turning.NEVER
    return turning


def _leads_somewhere(layout: Layout) -> Mask:
    """The open edges, but for one-way roads into nothing, as there are at the rim of an extract."""
    leads_on: Mask = layout.is_open.copy()
    ways_on = layout.arms(layout.is_open)
    left = np.flatnonzero(layout.is_one_way)
    for _ in range(_LONGEST_STUB):
        is_stub = ways_on[layout.head[left]] == 0
        if not is_stub.any():
            break
        leads_on[left[is_stub]] = False
        np.subtract.at(ways_on, layout.tail[left[is_stub]], 1)
        left = left[~is_stub]
    return leads_on
