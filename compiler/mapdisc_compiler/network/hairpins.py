"""Turning round from one road onto another: at the end of a median or an island, on a slip road, and through a gap."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import Indices
from mapdisc_compiler.graph import Ban
from mapdisc_compiler.network.bearings import far_bearings
from mapdisc_compiler.network.layout import LIMITS, Layout, Mask, Resort, ResortRows, degrees_apart, resort_rows
from mapdisc_formats.disc.roads import METRES_PER_DEGREE, UNITS_PER_DEGREE, Flag, RoadClass
from mapdisc_formats.disc.turning import Turning

# Where one road parts into two carriageways, these may begin this far apart, and it lies this far from both.
_WIDEST_PARTING, _OPPOSITE = 100, 120


class Gaps(NamedTuple):
    """Short roads by which one gets from a one-way road onto another that runs back beside it."""

    before: NDArray[np.int64]
    through: NDArray[np.int64]
    after: NDArray[np.int64]


def hairpins(layout: Layout) -> tuple[list[Ban], ResortRows]:
    """Those between two roads. One that is the only way out of a road, or into one, is at worst a last resort."""
    before, after = _hairpins_of_carriageways(layout)
    is_link, ring = layout.has(Flag.LINK), layout.has(Flag.ROUNDABOUT)
    at = layout.head[before]
    is_banned = _is_fast(layout, before) | _is_fast(layout, after) | layout.touched_by(ring)[at]
    is_banned |= ~layout.touched_by(~is_link & layout.is_street)[at] & is_link[before]
    is_island = np.maximum(layout.metres[before], layout.metres[after]) < LIMITS["island"]
    is_tight = (is_island | is_link[before] | is_link[after] | layout.is_long) & layout.is_street[before]

    off, onto = _hairpins_beside_two_way_roads(layout)
    is_slip = is_link[off] | is_link[onto] | layout.touched_by(ring)[layout.head[off]]
    before, after = np.concatenate([before, off]), np.concatenate([after, onto])
    is_banned, is_tight = np.concatenate([is_banned, is_slip]), np.concatenate([is_tight, ~is_slip])

    ways_on, ways_in = (layout.choices(layout.is_open, backward=backward) for backward in (False, True))
    is_needed = (ways_on[before] == 1) | (ways_in[after] == 1)
    is_resort = np.where(is_needed, is_banned, is_tight & ~is_banned)
    bans = [Ban(tuple(turn)) for turn in np.column_stack([before, after])[is_banned & ~is_needed].tolist()]
    return bans, resort_rows(before[is_resort], after[is_resort], Turning.ON_THE_SPOT)


def _hairpins_of_carriageways(layout: Layout) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """From a one-way road onto another, at a junction that offers something else."""
    edges = np.flatnonzero(layout.is_one_way & ~layout.has(Flag.ROUNDABOUT))
    row, after = layout.turns(edges, edges)
    before = edges[row]
    back, onward = layout.bearings[before ^ 1], layout.bearings[after]
    may_be = degrees_apart(back, onward) <= 180 - LIMITS["hairpin_angle"]
    before, after, back, onward = before[may_be], after[may_be], back[may_be], onward[may_be]

    at, single = layout.head[before], np.zeros(len(layout.graph.lat), np.uint8)
    two_way = layout.is_two_way & layout.is_street
    single[layout.tail[two_way]] = layout.bearings[two_way]
    is_parting = (layout.arms(layout.is_street) == 3)[at] & (layout.arms(two_way) == 1)[at]
    is_parting &= np.minimum(degrees_apart(single[at], back), degrees_apart(single[at], onward)) >= _OPPOSITE
    is_parting &= degrees_apart(back, onward) <= _WIDEST_PARTING
    is_parting &= layout.is_street[before] & layout.is_street[after]
    found = is_parting | _run_back(layout, before, after)
    return before[found], after[found]


def _hairpins_beside_two_way_roads(layout: Layout) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Between a slip road and a two-way street, near a ban; and past a roundabout by its entry."""
    ring = layout.has(Flag.ROUNDABOUT)
    on_ring, is_near = layout.touched_by(ring), layout.metres_to_a_ban <= LIMITS["slip_near_a_ban"]
    is_slip = layout.has(Flag.LINK) | (layout.is_one_way & (layout.metres <= LIMITS["longest_slip"]))
    usable = layout.is_open & layout.is_street & ~ring
    arriving, leaving = (np.flatnonzero(usable & (is_near | on_ring)[end]) for end in (layout.head, layout.tail))
    row, after = layout.turns(arriving, leaving)
    before = arriving[row]
    found = layout.is_two_way[before] | layout.is_two_way[after]
    found &= is_slip[before] | is_slip[after] | on_ring[layout.head[before]]
    found &= degrees_apart(layout.bearings[before ^ 1], layout.bearings[after]) <= LIMITS["hairpin_angle"]
    before, after = before[found], after[found]
    found = _run_back(layout, before, after)
    return before[found], after[found]


def gaps_of(layout: Layout) -> Gaps:
    ring = layout.has(Flag.ROUNDABOUT)
    carriageways = layout.is_one_way & layout.is_street & ~ring
    edges, is_met = np.flatnonzero(carriageways), layout.touched_by(carriageways)
    is_short = layout.is_open & ~ring & (layout.metres <= LIMITS["longest_gap"])
    row, through = layout.turns(edges, np.flatnonzero(is_short & is_met[layout.tail] & is_met[layout.head]))
    second, after = layout.turns(through, edges)
    before, through = edges[row][second], through[second]
    found = degrees_apart(layout.bearings[before ^ 1], layout.bearings[after]) <= 90
    # A road that only bends round is no gap, and nor is one carriageway's own last piece.
    found &= (layout.choices(layout.is_open)[before] > 1) | (layout.choices(layout.is_open, backward=True)[after] > 1)
    before, through, after = before[found], through[found], after[found]
    found = _run_back(layout, before, after)
    return Gaps(before[found], through[found], after[found])


def turns_through_gaps(layout: Layout, gaps: Gaps) -> tuple[list[Ban], list[Resort]]:
    """A motorway's median is not to be crossed, and a long vehicle needs a wide one."""
    graph, (before, through, after) = layout.graph, gaps
    is_motorway = layout.road_class == RoadClass.MOTORWAY
    is_main = is_motorway & ~layout.has(Flag.LINK)
    on_motorway = is_main[before] & is_main[after]
    a, b = layout.tail[through], layout.head[through]
    east = (graph.lon[a] - graph.lon[b]) * np.cos(np.radians(graph.lat[a] / UNITS_PER_DEGREE))
    width = np.hypot(graph.lat[a] - graph.lat[b], east) * (METRES_PER_DEGREE / UNITS_PER_DEGREE)
    is_narrow = layout.is_long & (width < graph.vehicle_length * LIMITS["median_per_length"])
    is_banned = on_motorway & ~is_motorway[through]
    drives, is_resort = np.column_stack(gaps), (on_motorway | is_narrow) & ~is_banned
    bans = [Ban(tuple(edges)) for edges in drives[is_banned].tolist()]
    return bans, [Resort(tuple(edges), Turning.ON_THE_SPOT) for edges in drives[is_resort].tolist()]


def _run_back(layout: Layout, before: Indices, after: Indices) -> Mask:
    back, onward = (far_bearings(layout.graph, edges, LIMITS["hairpin_reach"]) for edges in (before ^ 1, after))
    return degrees_apart(back, onward) <= LIMITS["hairpin_angle"]


def _is_fast(layout: Layout, edges: Indices) -> Mask:
    road_class, is_link = layout.road_class[edges], layout.has(Flag.LINK)[edges]
    kmh = 3.6 * layout.graph.length[edges // 2] / layout.graph.duration[edges]
    is_fast: Mask = kmh >= np.where(road_class == RoadClass.TRUNK, LIMITS["fast_trunk"], LIMITS["fast"])
    is_fast |= (road_class == RoadClass.MOTORWAY) & ~is_link
    return is_fast
