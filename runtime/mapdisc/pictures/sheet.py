"""A map sheet: a box of the disc in kilometres east and north of its middle."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.collections import LineCollection

from mapdisc.outputs.wording import distance_words
from mapdisc.pictures.page import DPI, new_page
from mapdisc.roads.model import Point
from mapdisc.roads.survey import Box, Road, roads_in
from mapdisc.storage._store import Account
from mapdisc.storage.volume import Volume
from mapdisc_formats.disc.roads import METRES_PER_DEGREE, RoadClass

Place = tuple[float, float]

_KM_PER_DEGREE = METRES_PER_DEGREE / 1000
_INCHES = 10  # of the longer side
_MOST_ROAD_BYTES = 6 << 20  # some 120,000 roads; beyond that the least important classes are left out
_WIDTHS = {RoadClass.MOTORWAY: 1.5, RoadClass.TRUNK: 1.3, RoadClass.PRIMARY: 1.0, RoadClass.SECONDARY: 0.8}


class Sheet:
    def __init__(self, volume: Volume, box: Box, title: str) -> None:
        """The box gets a margin, and is widened if it is very narrow."""
        south, west, north, east = box
        self._volume = volume
        self._middle = lat, lon = (south + north) / 2, (west + east) / 2
        self._km_per_lon = _KM_PER_DEGREE * max(math.cos(math.radians(lat)), 0.01)
        sides = (east - west) * self._km_per_lon, (north - south) * _KM_PER_DEGREE
        self.km = 1.12 * max(*sides, 0.3)  # the longer side
        width, height = (max(side + 0.107 * self.km, 0.55 * self.km) for side in sides)
        up, right = height / 2 / _KM_PER_DEGREE, width / 2 / self._km_per_lon
        self.box = lat - up, lon - right, lat + up, lon + right
        inches = _INCHES / self.km
        self.figure, self.axes = new_page(width * inches, height * inches + 0.5, title, volume.metadata["attribution"])
        self.axes.set(xlim=(-width / 2, width / 2), ylim=(-height / 2, height / 2), aspect=1, xticks=[], yticks=[])
        self.axes.spines[:].set_color("0.7")
        self._add_scale(-0.47 * width, -0.47 * height)

    def places(self, points: Iterable[Point]) -> list[Place]:
        middle_lat, middle_lon = self._middle
        return [
            (math.remainder(lon - middle_lon, 360) * self._km_per_lon, (lat - middle_lat) * _KM_PER_DEGREE)
            for lat, lon in points
        ]

    def roads(self, account: Account, level: int = 1) -> list[Road]:
        """The sheet's roads, as exact as its pixels, with the most important last."""
        pixel = 1000 * self.km / _INCHES / DPI
        survey = roads_in(
            self._volume, account, self.box, tolerance=pixel / 2, level=level, most_bytes=_MOST_ROAD_BYTES
        )
        return sorted(survey.roads(), key=lambda road: -road.road_class)

    def add_roads(self, roads: Sequence[Road], colours: Sequence[Any]) -> None:
        lines = LineCollection(
            [self.places(road.line) for road in roads],
            colors=colours,
            linewidths=[_WIDTHS.get(RoadClass(road.road_class), 0.45) * self._boldness(len(roads)) for road in roads],
            capstyle="round",
            rasterized=len(roads) > 10_000,
        )
        self.axes.add_collection(lines, autolim=False)

    @staticmethod
    def _boldness(roads: int) -> float:
        return 1.8 if roads < 3000 else 1.0 if roads < 40_000 else 0.7

    def _add_scale(self, x: float, y: float) -> None:
        decade = 10 ** math.floor(math.log10(self.km / 8))
        km = max(step * decade for step in (1, 2, 5) if step * decade <= self.km / 7.9)
        self.axes.plot([x, x + km], [y, y], color="black", linewidth=2, solid_capstyle="butt", zorder=9)
        label = distance_words(km * 1000).replace(".0", "")
        self.axes.annotate(label, (x, y), xytext=(0, 4), textcoords="offset points", fontsize=8, zorder=9)
