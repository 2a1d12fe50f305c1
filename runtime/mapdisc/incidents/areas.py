"""Finds the parts of edges that lie inside a polygon."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from mapdisc.incidents.shapes import Area
from mapdisc.planning.snapping import spots_near
from mapdisc.roads._edges import line_of
from mapdisc.roads.model import Edge, Point
from mapdisc.roads.places import Part
from mapdisc.storage._store import Account
from mapdisc.storage.volume import Volume
from mapdisc_formats.disc.roads import METRES_PER_DEGREE, Flag
from mapdisc_formats.errors import InputError

MOST_EDGES = 100_000
_TILE_DEGREES = 0.01

_Side = tuple[Point, Point]


class _Box(NamedTuple):
    south: float
    west: float
    north: float
    east: float

    @property
    def middle(self) -> Point:
        return (self.south + self.north) / 2, (self.west + self.east) / 2

    def halves(self) -> "tuple[_Box, _Box]":
        lat, lon = self.middle
        if self.north - self.south > self.east - self.west:
            return self._replace(north=lat), self._replace(south=lat)
        return self._replace(east=lon), self._replace(west=lon)

    def is_near(self, side: _Side) -> bool:
        (y0, x0), (y1, x1) = side
        in_rows = min(y0, y1) <= self.north and max(y0, y1) >= self.south
        return in_rows and min(x0, x1) <= self.east and max(x0, x1) >= self.west


class _Outline:
    """A polygon's sides, filed by bands of latitude. Longitudes are taken round the globe to lie near its own."""

    def __init__(self, area: Area, lon: float) -> None:
        self._lon = area[0][0][1] + 360 * round((lon - area[0][0][1]) / 360)
        rings = [[self.unwrapped(point) for point in ring] for ring in area]
        self.sides = [side for ring in rings for side in itertools.pairwise([*ring, ring[0]])]
        lats, lons = zip(*itertools.chain(*rings), strict=True)
        self.box = _Box(min(lats), min(lons), max(lats), max(lons))
        self._bands: list[list[_Side]] = [[] for _ in range(math.isqrt(len(self.sides)))]
        for side in self.sides:
            for band in self._bands_of(*side):
                band.append(side)

    def unwrapped(self, point: Point) -> Point:
        return point[0], point[1] + 360 * round((self._lon - point[1]) / 360)

    def _bands_of(self, a: Point, b: Point) -> list[list[_Side]]:
        scale = len(self._bands) / (self.box.north - self.box.south + 1e-9)
        low, high = sorted((int((a[0] - self.box.south) * scale), int((b[0] - self.box.south) * scale)))
        return self._bands[max(low, 0) : max(high + 1, 0)]

    def holds(self, point: Point) -> bool:
        """By the number of sides to its east."""
        y, x = point
        crossed = sum(
            (y0 > y) != (y1 > y) and x < x0 + (y - y0) * (x1 - x0) / (y1 - y0)
            for band in self._bands_of(point, point)
            for (y0, x0), (y1, x1) in band
        )
        return crossed % 2 == 1

    def crossings(self, a: Point, b: Point) -> set[float]:
        """The shares of the way from a to b at which it meets a side."""
        shares, north, east = set(), b[0] - a[0], b[1] - a[1]
        for band in self._bands_of(a, b):
            for (y0, x0), (y1, x1) in band:
                if across := east * (y1 - y0) - north * (x1 - x0):
                    share = ((x0 - a[1]) * (y1 - y0) - (y0 - a[0]) * (x1 - x0)) / across
                    if 0 < share < 1 and 0 <= ((x0 - a[1]) * north - (y0 - a[0]) * east) / across <= 1:
                        shares.add(share)
        return shares


def match_area(volume: Volume, account: Account, area: Area) -> tuple[list[Part], list[Part]]:
    """The parts of edges inside an area, and the places where edges enter it."""
    south, west, north, east = volume.bounds
    outline = _Outline(area, (west + east) / 2)
    own = outline.box
    box = _Box(max(south, own.south), max(west, own.west), min(north, own.north), min(east, own.east))
    inside: list[Part] = []
    seen: set[Edge] = set()
    for tile in _tiles(outline, box, outline.sides) if box.south <= box.north and box.west <= box.east else ():
        width = (tile.east - tile.west) * math.cos(math.radians(tile.middle[0]))
        radius = math.hypot(tile.north - tile.south, width) / 2 * METRES_PER_DEGREE + 1
        for spot in spots_near(volume, account, tile.middle, radius=radius, slack=radius, skipped=Flag.COPY):
            if spot.edge not in seen:
                seen.add(spot.edge)
                inside += _clipped(account, outline, spot.edge)
        if len(inside) > MOST_EDGES:
            raise InputError(f"its area holds more than {MOST_EDGES:,} edges; draw a smaller one")
    return inside, [Part(edge, start, start) for edge, start, _ in inside if start > 0]


def _tiles(outline: _Outline, box: _Box, sides: list[_Side]) -> Iterator[_Box]:
    """Small boxes that cover the area, so that few roads are held at a time."""
    sides = [side for side in sides if box.is_near(side)]
    if not sides and not outline.holds(box.middle):
        return
    if max(box.north - box.south, box.east - box.west) <= _TILE_DEGREES:
        yield box
        return
    for half in box.halves():
        yield from _tiles(outline, half, sides)


def _clipped(account: Account, outline: _Outline, edge: Edge) -> list[Part]:
    # Moved by a hair, so that no junction lies right on a side: every entry is then within an edge.
    points = [outline.unwrapped((lat + 1.3e-9, lon + 0.7e-9)) for lat, lon in line_of(account, edge)]
    squeeze = math.cos(math.radians(points[0][0]))
    spans: list[list[float]] = []
    passed = 0.0
    for a, b in itertools.pairwise(points):
        north, east = b[0] - a[0], b[1] - a[1]
        length = math.hypot(north, east * squeeze)
        for first, last in itertools.pairwise([0.0, *sorted(outline.crossings(a, b)), 1.0]):
            middle = (first + last) / 2
            if length and outline.holds((a[0] + middle * north, a[1] + middle * east)):
                if not spans or spans[-1][1] != passed + first * length:
                    spans.append([passed + first * length, 0])
                spans[-1][1] = passed + last * length
        passed += length
    return [Part(edge, start / passed, end / passed) for start, end in spans]
