"""Random incidents on the maps of random_maps.py, each with what it means for the reference search."""

import math
from itertools import pairwise
from typing import NamedTuple


class Report(NamedTuple):
    feature: dict
    edges: list  # whole edges
    properties: dict


def feature(kind, points, **properties):
    """GeoJSON from (lat, lon) points."""
    positions = [[lon, lat] for lat, lon in points]
    coordinates = {"Point": positions[0], "LineString": positions, "Polygon": [positions + positions[:1]]}[kind]
    return {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}


def line_of(described, edge):
    return [(lat / 1e6, lon / 1e6) for lat, lon in described.roads[edge // 2].points[:: -1 if edge % 2 else 1]]


def is_distinct(described, road):
    """Whether a line along the road can mean no other: parallel roads of a random map may all but coincide."""
    ends = {described.roads[road].tail, described.roads[road].head}
    return len(ends) == 2 and sum({other.tail, other.head} == ends for other in described.roads) == 1


def random_report(described, rng, edges=None):
    """A closure, slow traffic or a delay along one of `edges`, or along any edge."""
    edges = edges or range(2 * len(described.roads))
    fitting = [edge for edge in edges if described.is_open(edge) and is_distinct(described, edge // 2)]
    if not fitting:
        return random_report(described, rng)
    edge = rng.choice(fitting)
    properties = rng.choice([{"closed": True}, {"kmh": rng.uniform(3, 60)}, {"delay": rng.uniform(5, 300)}])
    properties = {name: value if name == "closed" else round(value, 1) for name, value in properties.items()}
    return Report(feature("LineString", line_of(described, edge), **properties), [edge], properties)


def changes(described, reports):
    """For `Reference(changed=...)`: of several reports about an edge, the worst holds."""

    def changed(edge, start, end, duration):
        said = [report.properties for report in reports if edge in report.edges and start < end]
        if any("closed" in properties for properties in said):
            return None
        length, share = described.roads[edge // 2].length, end - start
        lost = [
            share * 10 * properties["delay"]
            if "delay" in properties
            else share * length * 3.6 / properties["kmh"] - duration
            for properties in said
        ]
        return duration + round(max([0, *lost]))

    return changed


def heading_of(a, b):
    return math.degrees(math.atan2((b[1] - a[1]) * math.cos(math.radians(a[0])), b[0] - a[0])) % 360


def metres_apart(a, b):
    return math.hypot(b[0] - a[0], (b[1] - a[1]) * math.cos(math.radians(a[0]))) * 111_195


def moved(point, north=0.0, east=0.0):
    return point[0] + north / 111_195, point[1] + east / 111_195 / math.cos(math.radians(point[0]))


def drive_along(line, spacing=15.0):
    """(position, heading) at even distances along a line, and at its end."""
    ahead = 0.0
    for a, b in pairwise(line):
        length = metres_apart(a, b)
        while ahead < length:
            yield tuple(p + (q - p) * ahead / length for p, q in zip(a, b, strict=True)), heading_of(a, b)
            ahead += spacing
        ahead -= length
    yield line[-1], heading_of(*line[-2:])
