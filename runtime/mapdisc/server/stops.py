"""Puts a request's points on roads under OSRM's options, and keeps a car from turning round at a via point."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

from mapdisc.guidance.course import metres_to_the_right
from mapdisc.planning.journey import Journey, followed, ways_of
from mapdisc.planning.snapping import metres_between, spots_near
from mapdisc.planning.stops import Stop
from mapdisc.roads._edges import facts_of
from mapdisc.roads.model import Point, Spot
from mapdisc.roads.texts import read_signs
from mapdisc.search.query import AVOIDABLE, Piece, avoided_flags
from mapdisc.server.request import Refusal, Request
from mapdisc.storage._store import Account
from mapdisc.storage.volume import Volume
from mapdisc_formats.disc.roads import Flag

_FERRY, _CUT_OFF = int(Flag.FERRY), int(Flag.CUT_OFF)
_FIRST_SLACK, _HALF_THE_EARTH = 25.0, 2e7  # metres


def excluded_flags(request: Request) -> int:
    if not set(request.names("exclude")) <= AVOIDABLE.keys():
        raise Refusal("InvalidValue", f"Exclude flag combination is not supported; choose from {', '.join(AVOIDABLE)}")
    return avoided_flags(request.names("exclude"))


class _Wish(NamedTuple):
    """Where a point may be put."""

    point: Point
    limits: dict[str, Any]  # for `spots_near`
    approach: str


class Snapper:
    def __init__(self, volume: Volume, account: Account, request: Request) -> None:
        self._volume, self._account, self._request = volume, account, request
        skipped = excluded_flags(request) | (0 if request.options.get("snapping") == "any" else _FERRY)
        lists = zip(request.points, *map(request.per_point, ("radiuses", "bearings", "approaches")), strict=True)

        @cache  # the points of a large table share theirs
        def limits(radius: str, bearing: str) -> dict[str, Any]:
            return {"skipped": skipped, "radius": _radius(radius), **_sector(bearing)}

        self._wishes = [_Wish(point, limits(radius, bearing), approach) for point, radius, bearing, approach in lists]

    def stop(self, index: int) -> Stop:
        wish = self._wishes[index]
        spots = spare = self._on_its_side(wish, self._found(index))
        if all(spot.flags & _CUT_OFF for spot in spots):
            connected = self._near(wish, skipped=wish.limits["skipped"] | _CUT_OFF)
            spare = self._on_its_side(wish, connected) or spots
        return Stop(wish.point, spots, spare=spare)

    def nearest(self, index: int, count: int) -> list[Spot]:
        """The nearest place on each of the roads nearest to a point. Roads that meet there count once."""
        spots, slack = self._found(index), _FIRST_SLACK
        while len(places := {spot.point: spot for spot in reversed(spots)}) < count and slack < _HALF_THE_EARTH:
            spots, slack = self._near(self._wishes[index], slack=slack), 2 * slack
        return sorted(places.values())[:count]

    def waypoint(self, point: Point, spot: Spot) -> dict[str, Any]:
        return {
            **({"hint": ""} if self._request.flag("generate_hints", True) else {}),
            "location": spot.point[::-1],
            "name": read_signs(self._account, facts_of(self._account, spot.edge).signs).name,
            "distance": round(metres_between(point, spot.point), 3),
        }

    def _found(self, index: int) -> list[Spot]:
        spots = self._near(self._wishes[index])
        if not spots:
            raise Refusal("NoSegment", f"Could not find a matching segment for coordinate {index}")
        return spots

    def _near(self, wish: _Wish, **limits: Any) -> list[Spot]:
        return spots_near(self._volume, self._account, wish.point, **{**wish.limits, **limits})

    def _on_its_side(self, wish: _Wish, spots: list[Spot]) -> list[Spot]:
        """On a one-way road, and for a point on the road itself, either side will do."""
        if wish.approach not in ("curb", "opposite"):
            return spots
        side = -1 if (wish.approach == "curb") == self._volume.metadata["left_hand"] else 1
        return [
            spot for spot in spots if side * metres_to_the_right(wish.point, spot.point, spot.bearing) > 0.2
        ] or spots


class NetworkStops(Sequence[Stop]):
    """As in OSRM, stops on cut-off roads all go to the network, unless no stop is there: they may share an island.

    A stop is found again whenever it is asked for, since those of a large table would take megabytes.
    """

    def __init__(self, snapper: Snapper, indices: list[int], others: list[int], checkpoint: Callable[[], None]) -> None:
        """`others` are the request's other stops."""
        self._snapper, self._indices, self._checkpoint = snapper, indices, checkpoint
        spots = (spot for index in indices + others for spot in snapper.stop(index).spots)
        self._moves = any(not spot.flags & _CUT_OFF for spot in spots)

    def __len__(self) -> int:
        return len(self._indices)

    def __getitem__(self, index: Any) -> Any:
        self._checkpoint()
        stop = self._snapper.stop(self._indices[index])
        is_moved = self._moves and stop.spare is not stop.spots
        return stop._replace(spots=stop.spare, is_moved=True) if stop.spare and is_moved else stop


def _radius(text: str) -> float:
    """OSRM's own word for no limit is -1."""
    metres = math.inf if text in ("", "unlimited") or float(text) == -1 else float(text)
    if metres < 0:
        raise Refusal("InvalidOptions", "a radius is not negative")
    return metres


def _sector(text: str) -> dict[str, int]:
    heading, spread = map(int, (text or "0,180").split(","))
    if not (0 <= heading <= 360 and 0 <= spread <= 180):
        raise Refusal("InvalidOptions", "a bearing is 0 to 360 degrees, and its range 0 to 180")
    return {"heading": heading, "spread": spread}


def without_stopping(journey: Journey, breaks: Sequence[int]) -> tuple[Journey, list[int]]:
    """The same drive with one path through each stop that is no break, if the car keeps to its edge there.

    With it come the indices of the stops that are left.
    """
    ways: list[list[Piece]] = []
    kept = []
    for index, way in enumerate(ways_of(journey)):
        if index not in breaks and ways[-1][-1].edge == way[0].edge:
            ways[-1][-1:] = [ways[-1][-1]._replace(end=way[0].end), *way[1:]]
        else:
            ways.append(way)
            kept.append(index)
    kept.append(len(journey.paths))
    return followed(journey, journey.query, ways)._replace(stops=[journey.stops[index] for index in kept]), kept


def turns_round(journey: Journey) -> bool:
    """Whether the car leaves some via point on another edge than it came by."""
    return any(
        there.pieces(there.unpack() - 1)[0].edge != onward.pieces(0, 1)[0].edge
        for there, onward in itertools.pairwise(journey.paths)
    )
