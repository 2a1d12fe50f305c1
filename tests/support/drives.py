"""Simulated GPS fixes."""

import math
import random
from itertools import pairwise

from mapdisc_formats.disc.roads import METRES_PER_DEGREE


def moved(point, north=0.0, east=0.0):
    return point[0] + north / METRES_PER_DEGREE, point[1] + east / METRES_PER_DEGREE / math.cos(math.radians(point[0]))


def apart(a, b):
    return METRES_PER_DEGREE * math.hypot(a[0] - b[0], (a[1] - b[1]) * math.cos(math.radians(a[0])))


def length(line):
    return sum(apart(a, b) for a, b in pairwise(line))


def along(line, every):
    """Points so many metres apart on a line, with both its ends."""
    points, due = [], 0.0
    for a, b in pairwise(line):
        while due < (metres := apart(a, b)):
            points.append(tuple(one + (other - one) * due / metres for one, other in zip(a, b, strict=True)))
            due += every
        due -= metres
    return [*points, line[-1]]


def noisy(points, metres, seed=0):
    chance = random.Random(seed)
    return [moved(point, chance.gauss(0, metres), chance.gauss(0, metres)) for point in points]


def gpx_of(points, times=None, name="drive"):
    stamps = [f"<time>{time.isoformat()}</time>" for time in times] if times else [""] * len(points)
    body = "".join(f'<trkpt lat="{p[0]:.6f}" lon="{p[1]:.6f}">{t}</trkpt>' for p, t in zip(points, stamps, strict=True))
    return f"<gpx><trk><name>{name}</name><trkseg>{body}</trkseg></trk></gpx>"
