"""The areas that can be reached, under their roads."""

from pathlib import Path

from matplotlib import colormaps
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline

from mapdisc.engine.reaching import Reach
from mapdisc.outputs.areas import minutes_words, polygons_in
from mapdisc.pictures.maps import road_sheet
from mapdisc.pictures.page import save


def draw_areas(disc: str, path: str, found: Reach, *, is_reverse: bool) -> None:
    areas = sorted(dict(zip(found.seconds, found.areas, strict=True)).items())
    corners = [(lat, lon) for polygon in polygons_in(areas[-1][1]) for lon, lat in polygon[0]]
    sheet = road_sheet(disc, corners, f"{Path(disc).name}: driving {'to' if is_reverse else 'from'} the dot")
    for number, (seconds, area) in enumerate(areas):
        rings = [sheet.places((lat, lon) for lon, lat in ring) for polygon in polygons_in(area) for ring in polygon]
        outline = Outline.make_compound_path(*(Outline(ring, closed=True) for ring in rings))
        shade = 0.5 - 0.35 * number / max(len(areas) - 1, 1)
        colours = {"facecolor": colormaps["YlGnBu"](shade), "edgecolor": colormaps["YlGnBu"](shade + 0.35)}
        patch = PathPatch(outline, label=minutes_words(seconds), linewidth=0.6, zorder=0.5 / (number + 1))
        patch.set(**colours)
        sheet.axes.add_artist(patch)
    sheet.axes.plot(*sheet.places([found.stop.point])[0], "o", color="black", markeredgecolor="white", zorder=8)
    sheet.axes.legend(handles=list(sheet.axes.patches), loc="upper right", fontsize=9, framealpha=0.9).set_zorder(10)
    save(sheet.figure, path)
