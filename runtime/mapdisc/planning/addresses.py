"""Puts an address on a street from which it can be reached, though a tunnel, a motorway or a bridge may be nearer."""

from mapdisc.planning.snapping import snap, spots_near
from mapdisc.roads._edges import facts_of
from mapdisc.roads.model import Point, Spot
from mapdisc.storage._store import Account
from mapdisc.storage.volume import Volume
from mapdisc_formats.disc.roads import Flag, RoadClass, class_in

# A point within so many metres of a road's line is meant to be on that road. Houses stand over tunnels and under
# bridges, but on no motorway.
_ON_THE_LINE, _ON_THE_CARRIAGEWAY = 0.5, 4.0
# How far a street is sought. The nearer a point is to a road in the open, the likelier it is meant to be on it.
_MOST_METRES, _LEAST_METRES, _PER_METRE_AWAY = 1000.0, 50.0, 25.0
_FIRST_SLACK = 25.0
_EXPRESSWAY_KMH = 75.0  # in free flow, on a one-way trunk road

_TUNNEL, _LINK, _TRUNK = int(Flag.TUNNEL), int(Flag.LINK), int(RoadClass.TRUNK)
_OFF_THE_GROUND = int(Flag.TUNNEL | Flag.BRIDGE)
_NO_DOORS = _OFF_THE_GROUND | int(Flag.MOTORWAY)
_NO_STREET = _NO_DOORS | int(Flag.FERRY | Flag.CUT_OFF)


def snap_address(volume: Volume, account: Account, point: Point) -> list[Spot]:
    """As `snap`, but on the nearest street, unless the point lies right on another road or no street is near."""
    nearest = snap(volume, account, point)
    distance, flags = nearest[0].distance, nearest[0].flags
    if distance <= (_ON_THE_LINE if flags & _OFF_THE_GROUND else _ON_THE_CARRIAGEWAY) or _is_street(account, nearest):
        return nearest
    radius = _MOST_METRES if flags & _TUNNEL else min(_LEAST_METRES + _PER_METRE_AWAY * distance, _MOST_METRES)
    radius, slack = distance + radius, _FIRST_SLACK
    while True:
        places: dict[Point, list[Spot]] = {}
        for spot in spots_near(volume, account, point, skipped=_NO_STREET, radius=radius, slack=slack):
            places.setdefault(spot.point, []).append(spot)
        if street := next((spots for spots in places.values() if _is_street(account, spots)), None):
            return street
        if not places or slack >= radius:
            return nearest
        slack *= 4


def _is_street(account: Account, spots: list[Spot]) -> bool:
    """Whether a car can stop at a place, on any of the edges that pass it."""
    return any(not spot.flags & _NO_DOORS and not _is_expressway(account, spot) for spot in spots)


def _is_expressway(account: Account, spot: Spot) -> bool:
    if class_in(spot.flags) != _TRUNK:
        return False
    facts, back = facts_of(account, spot.edge), facts_of(account, spot.edge._replace(number=spot.edge.number ^ 1))
    return bool(spot.flags & _LINK) or (not back.duration and 3.6 * facts.length >= _EXPRESSWAY_KMH * facts.duration)
