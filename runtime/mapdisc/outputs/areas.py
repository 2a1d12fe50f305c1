"""The areas that can be reached, as GeoJSON and in words."""

import math
from collections.abc import Iterator
from itertools import pairwise

from mapdisc.engine.reaching import Reach
from mapdisc.reach.areas import Geometry
from mapdisc_formats.console import counted
from mapdisc_formats.disc.roads import METRES_PER_DEGREE
from mapdisc_formats.files.escaping import json_text

Ring = list[list[float]]


def polygons_in(area: Geometry) -> list[list[Ring]]:
    polygons: list[list[Ring]] = [area["coordinates"]] if area["type"] == "Polygon" else area["coordinates"]
    return polygons


def square_kilometres(area: Geometry) -> float:
    sides = (side for polygon in polygons_in(area) for ring in polygon for side in pairwise(ring))
    total = sum((a[0] - b[0]) * math.sin(math.radians((a[1] + b[1]) / 2)) for a, b in sides)
    return round(math.degrees(total) * (METRES_PER_DEGREE / 1000) ** 2, 2)


def minutes_words(seconds: float) -> str:
    return f"{seconds / 60:g} min"


def document(found: Reach, attribution: str, *, is_reverse: bool) -> str:
    """A feature for each limit, in the order that they were given."""
    shared = {"reverse": is_reverse, "place": found.stop.spots[0].point[::-1]}
    features = [
        {
            "type": "Feature",
            "properties": {
                "minutes": seconds / 60,
                "seconds": seconds,
                "square_kilometres": square_kilometres(area),
                **shared,
            },
            "geometry": area,
        }
        for seconds, area in zip(found.seconds, found.areas, strict=True)
    ]
    return json_text({"type": "FeatureCollection", "attribution": attribution, "features": features}) + "\n"


def lines(found: Reach, *, is_imperial: bool) -> Iterator[str]:
    unit, factor = ("mi²", 1.609344**2) if is_imperial else ("km²", 1)
    for seconds, area in zip(found.seconds, found.areas, strict=True):
        polygons = polygons_in(area)
        parts, holes = counted(len(polygons), "part"), counted(sum(len(rings) - 1 for rings in polygons), "hole")
        size = f"{square_kilometres(area) / factor:,.2f} {unit}"
        yield f"Within {minutes_words(seconds)}: {size} in {parts}, with {holes}"
