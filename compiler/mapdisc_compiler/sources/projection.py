"""Converts a source's coordinates to latitude and longitude, or refuses their system by name."""

import re
from collections.abc import Sequence
from typing import Any

from mapdisc_compiler.sources.network import Point
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.text import quoted

# WGS 84, and ETRS89 and NAD83, which lie within two metres of it.
_DEGREES = re.compile(
    r"(.*\bEPSG\b.*[:/])?(4326|4258|4269|4979)|(.*[:/])?CRS:?84|WGS ?84"
    r'|GEOG(CS|CRS)\["(GCS_)?(WGS[ _](19)?84|ETRS(89|_1989)|NAD83|North_American_1983)".*',
    re.IGNORECASE | re.DOTALL,
)


class Projection:
    """From x and y in a coordinate system: a name such as EPSG:28992, or WKT. None is longitude and latitude."""

    def __init__(self, crs: str | None, file: str) -> None:
        self._transformer: Any = None
        self._stated = crs is not None
        if crs is None or _DEGREES.fullmatch(crs := crs.strip()):
            return
        name = quoted(named[1] if (named := re.match(r'\w+\["([^"]*)"', crs)) else crs)
        try:
            import pyproj
        except ImportError:
            raise InputError(
                f"{file}: the coordinates are in {name}; to convert them, install mapdisc[projections]"
            ) from None
        try:
            self._transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        except (pyproj.exceptions.ProjError, ValueError):
            raise InputError(f"{file}: the coordinate system {name} is unknown, or cannot be converted") from None

    def points(self, xs: Sequence[float], ys: Sequence[float], place: str) -> list[Point]:
        lons, lats = self._transformer.transform(xs, ys) if self._transformer else (xs, ys)
        points = []
        for x, y, lon, lat in zip(xs, ys, lons, lats, strict=True):
            if not (-180 <= lon <= 180 and -90 <= lat <= 90):
                fix = "if the coordinates are projected, name their system with crs in a --mapping file"
                cause = "outside its coordinate system" if self._stated else f"no longitude and latitude; {fix}"
                raise InputError(f"{place}: the point ({x:.12g}, {y:.12g}) is {cause}")
            points.append((round(lat * UNITS_PER_DEGREE), round(lon * UNITS_PER_DEGREE)))
        return points
