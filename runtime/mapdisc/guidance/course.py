"""Angles and sides along a route."""

import math

from mapdisc.roads.model import Point
from mapdisc_formats.disc.roads import METRES_PER_DEGREE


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
