"""A figure and its file. pyplot is not used, so no window system is needed and no state is shared."""

import io
import warnings
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mapdisc_formats.errors import InputError
from mapdisc_formats.files.atomic import replacing
from mapdisc_formats.files.escaping import chart_text

DPI = 130
# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")

_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def check_picture_path(path: str) -> None:
    """Refuse before the work what would fail after it."""
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"cannot draw {path}: a picture's name ends in {', '.join(_SUFFIXES)}")
    if not Path(path).parent.is_dir():
        raise InputError(f"cannot write {path}: its folder does not exist")


def new_page(width: float, height: float, title: str, attribution: str) -> tuple[Figure, Axes]:
    """The sides are inches."""
    figure = Figure((width, height), dpi=DPI, layout="constrained")
    figure.supxlabel(chart_text(attribution[:200]), x=0.99, ha="right", fontsize=7, color="0.4")
    axes = figure.add_subplot()
    axes.set_title(chart_text(title), loc="left", fontsize=11)
    return figure, axes


def save(figure: Figure, path: str) -> None:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        # A letter that the font lacks is drawn as a box, which says as much.
        warnings.filterwarnings("ignore", "Glyph |Matplotlib currently does not support")
        figure.savefig(picture, format=Path(path).suffix[1:].lower())
    with replacing(Path(path)) as file:
        file.write(picture.getvalue())
