"""Fixes and their match, over the roads."""

import math
from pathlib import Path

from matplotlib.collections import LineCollection

from mapdisc.engine.matches import Matched
from mapdisc.pictures.maps import road_sheet
from mapdisc.pictures.page import COLOURS, save
from mapdisc.roads.model import Coordinates, Point
from mapdisc.roads.survey import simplify
from mapdisc_formats.console import counted

_MOST_FIXES = 50_000  # beyond that, every second is left out, and so on
_MOST_POINTS = 1_000_000  # of lines; beyond that they lose detail


class MatchPicture:
    """It is given the parts as they pass."""

    def __init__(self) -> None:
        self._fixes: list[tuple[Point, Point | None]] = []  # each with its place
        self._lines: list[Coordinates] = []
        self._seen, self._unplaced, self._every = 0, 0, 1
        self._points, self._most_points, self._tolerance = 0, _MOST_POINTS, 0.5

    def add(self, matched: Matched) -> None:
        part, plan = matched
        for fix, place in zip(part.fixes, part.places, strict=True):
            if self._seen % self._every == 0:
                self._fixes.append((fix[:2], place and place.point))
            self._seen, self._unplaced = self._seen + 1, self._unplaced + (place is None)
            if len(self._fixes) > _MOST_FIXES:
                self._fixes, self._every = self._fixes[::2], 2 * self._every
        if plan:
            self._lines.append(simplify(plan.coordinates, self._tolerance))
            self._points += len(self._lines[-1])
        if self._points > self._most_points:
            self._tolerance *= 4
            self._lines = [simplify(line, self._tolerance) for line in self._lines]
            self._points = sum(map(len, self._lines))
            self._most_points = max(_MOST_POINTS, 2 * self._points)

    def draw(self, disc: str, path: str) -> None:
        """The sheet holds the match, and a wild fix may lie beyond it."""
        framed = [point for line in self._lines for point in line] or [fix for fix, _ in self._fixes]
        sheet = road_sheet(disc, framed, f"{Path(disc).name}: {counted(len(self._lines), 'matched part')}")
        size = min(1.0, max(0.15, math.sqrt(500 / (len(self._fixes) + 1))))
        lines = LineCollection([sheet.places(line) for line in self._lines], color=COLOURS[0], label="match", zorder=3)
        lines.set(linewidth=3.5 * max(size, 0.3), capstyle="round")
        ties = [sheet.places((fix, place)) for fix, place in self._fixes if place]
        for collection in lines, LineCollection(ties, color=COLOURS[4], linewidth=0.6 * size, zorder=4):
            sheet.axes.add_collection(collection, autolim=False)
        for is_placed, marker, colour, label in (
            (True, ".", COLOURS[4], f"fixes on the road: {self._seen - self._unplaced:,}"),
            (False, "x", COLOURS[1], f"outliers, or off the map: {self._unplaced:,}"),
        ):
            if places := sheet.places(fix for fix, place in self._fixes if bool(place) == is_placed):
                east, north = zip(*places, strict=True)
                sheet.axes.plot(
                    east, north, marker, color=colour, ms=6 * size, label=label, zorder=5, rasterized=size < 0.2
                )
        sheet.axes.legend(loc="upper right", fontsize=9, framealpha=0.9).set_zorder(10)
        save(sheet.figure, path)
