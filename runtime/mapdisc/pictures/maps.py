"""Routes over their roads, and the partition."""

import math
from collections.abc import Sequence
from pathlib import Path

from matplotlib import colormaps
from matplotlib.patheffects import withStroke

from mapdisc.outputs.wording import totals_words
from mapdisc.pictures.page import COLOURS, save
from mapdisc.pictures.sheet import Place, Sheet
from mapdisc.roads.model import Point
from mapdisc.roads.survey import cells_in
from mapdisc.route import Route
from mapdisc.storage._store import Account
from mapdisc.storage.volume import Volume
from mapdisc_formats.console import counted
from mapdisc_formats.disc.roads import RoadClass
from mapdisc_formats.files.escaping import chart_text

# A picture opens the disc anew, so that it counts against neither the budget nor the statistics of a query.
_MEMORY = 64 << 20
_MOST_NAMED_ROUTES = len(COLOURS)


def draw_routes(disc: str, path: str, routes: Sequence[tuple[str, Route]], stops: Sequence[Point] = ()) -> None:
    """Named routes, the first on top. `stops` are marked as they were given."""
    points = [*stops, *(point for _, route in routes for point in route.coordinates)]
    sheet = road_sheet(disc, points, Path(disc).name)
    is_named = 0 < len(routes) <= _MOST_NAMED_ROUTES
    for number, (name, route) in enumerate(routes):
        sheet.axes.plot(
            *zip(*sheet.places(route.coordinates), strict=True),
            label=chart_text(f"{name}: {totals_words(route)}"),
            color=COLOURS[number if is_named else 0],
            linewidth=3 if is_named else 1.2,
            alpha=1 if is_named else 0.35,
            path_effects=[withStroke(linewidth=5, foreground="white")] if is_named else [],
            zorder=3 + 1 / (number + 1),
        )
    for number, place in enumerate(sheet.places(stops)):
        mark = "A" if number == 0 else "B" if number == len(stops) - 1 else str(number)
        disc_style = {"boxstyle": "circle,pad=0.25", "facecolor": "black", "edgecolor": "white"}
        sheet.axes.annotate(mark, place, ha="center", va="center", color="white", size=8, bbox=disc_style, zorder=8)
    if is_named:
        sheet.axes.legend(loc="best", fontsize=9, framealpha=0.9).set_zorder(10)
    save(sheet.figure, path)


def road_sheet(disc: str, points: Sequence[Point], title: str) -> Sheet:
    """The roads around some points, or without any the whole map."""
    volume = Volume(disc, _MEMORY)
    middle = (volume.bounds[1] + volume.bounds[3]) / 2
    lats, lons = [lat for lat, _ in points], [middle + math.remainder(lon - middle, 360) for _, lon in points]
    sheet = Sheet(volume, (min(lats), min(lons), max(lats), max(lons)) if points else volume.bounds, title)
    with Account(volume.store, None) as account:
        roads = sheet.roads(account)
    sheet.add_roads(roads, [_road_colour(road.road_class) for road in roads])
    return sheet


def _road_colour(road_class: int) -> str:
    if road_class == RoadClass.FERRY:
        return "#a9cfe8"
    return "0.55" if road_class <= RoadClass.TRUNK else "0.68" if road_class <= RoadClass.SECONDARY else "0.8"


def draw_partition(disc: str, path: str, level: int) -> None:
    """Each road in the colour of its cell on a level, 1 being the top."""
    volume = Volume(disc, _MEMORY)
    with Account(volume.store, None) as account:
        cells = list(cells_in(volume, account, volume.bounds, level))
        title = f"{Path(disc).name}: {counted(len(cells), 'cell')} on level {level} of {volume.metadata['levels']}"
        sheet = Sheet(volume, volume.bounds, title)
        roads = sheet.roads(account, level)
    outlines = [sheet.places(cell.outline) for cell in cells]
    palette = [*map(colormaps["tab10"], (0, 1, 2, 3, 4, 5, 6, 8, 9)), *map(colormaps["Dark2"], (0, 3, 5))]
    colours = [palette[number] for number in _colour_numbers(outlines, len(palette))]
    by_id = {cell.id: colour for cell, colour in zip(cells, colours, strict=True)}
    sheet.add_roads(roads, [by_id.get(road.cell, "0.6") for road in roads])
    save(sheet.figure, path)


def _colour_numbers(outlines: Sequence[Sequence[Place]], count: int) -> list[int]:
    """Give each cell the colour whose nearest use so far is farthest away.

    Cells come in the order of the tree, so the last few hundred are the ones nearby.
    """
    middles = [complex(*map(sum, zip(*each, strict=True))) / max(len(each), 1) for each in outlines]
    uses: list[list[complex]] = [[] for _ in range(count)]
    numbers = []
    for middle in middles:
        gaps = [min((abs(middle - other) for other in used[-40:]), default=math.inf) for used in uses]
        numbers.append(gaps.index(max(gaps)))
        uses[numbers[-1]].append(middle)
    return numbers
