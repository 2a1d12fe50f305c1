"""The study's tables and plots, written as one page that needs no other file, and as JSON."""

import base64
import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from importlib.util import find_spec
from itertools import cycle

import numpy as np
from numpy.typing import ArrayLike

from mapdisc_formats.files.escaping import xml_text

Row = Sequence[str | int | float]

NO_PLOTS = "plots need matplotlib: install mapdisc with the extra 'plot'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem; color: #222 }
table { border-collapse: collapse; margin: 1.5rem 0 }
caption, figcaption { font-weight: 600; text-align: left }
th, td { padding: .2rem .7rem; border-bottom: 1px solid #ccc; text-align: right; font-variant-numeric: tabular-nums }
.text { text-align: left }
figure { margin: 1.5rem 0 }
img { max-width: 100% }
"""


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Row]
    decimals: int = 2

    def html(self) -> str:
        kinds = [' class="text"' * isinstance(value, str) for value in self.rows[0]]
        lines = [f"<table><caption>{xml_text(self.title)}</caption>"]
        for tag, row in [("th", self.columns), *(("td", row) for row in self.rows)]:
            cells = (f"<{tag}{kind}>{self._text(value)}</{tag}>" for kind, value in zip(kinds, row, strict=True))
            lines.append(f"<tr>{''.join(cells)}</tr>")
        return "\n".join([*lines, "</table>"])

    def _text(self, value: str | int | float) -> str:
        if isinstance(value, str):
            return xml_text(value)
        return f"{value:,.{self.decimals}f}" if isinstance(value, float) else f"{value:,}"


@dataclass(frozen=True)
class Plot:
    title: str
    x_label: str
    y_label: str
    series: Mapping[str, tuple[ArrayLike, ArrayLike]]
    markers: bool = False
    logarithmic: bool = False

    def html(self) -> str:
        picture = f"<p>Not drawn: {xml_text(NO_PLOTS)}</p>"
        if can_plot():
            data = base64.b64encode(self.png()).decode()
            picture = f'<img width="700" alt="{xml_text(self.title)}" src="data:image/png;base64,{data}">'
        return f"<figure><figcaption>{xml_text(self.title)}</figcaption>{picture}</figure>"

    def png(self) -> bytes:
        from matplotlib.figure import Figure

        figure = Figure((7, 3.8), layout="constrained")
        axes = figure.add_subplot(xlabel=self.x_label, ylabel=self.y_label)
        for (name, (x, y)), line in zip(self.series.items(), cycle(["-", "--", "-.", ":"]), strict=False):
            axes.plot(x, y, line, marker="o" if self.markers else "", label=name)
        if self.logarithmic:
            axes.set(xscale="log", yscale="log")
        axes.grid(alpha=0.3)
        axes.legend()
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png", dpi=150)
        return buffer.getvalue()


@dataclass(frozen=True)
class Section:
    title: str
    text: str
    parts: Sequence[Table | Plot] = ()


def can_plot() -> bool:
    return find_spec("matplotlib") is not None


def as_html(sections: Sequence[Section]) -> str:
    """The first section gives the page its title."""
    lines = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        f"<title>{xml_text(sections[0].title)}</title>",
    ]
    lines += ['<meta name="viewport" content="width=device-width">', f"<style>{_STYLE}</style>"]
    for section in sections:
        tag = "h1" if section is sections[0] else "h2"
        lines += [f"<{tag}>{xml_text(section.title)}</{tag}>", f"<p>{xml_text(section.text)}</p>"]
        lines += [part.html() for part in section.parts]
    return "\n".join([*lines, "</html>", ""])


def as_json(sections: Sequence[Section]) -> str:
    return json.dumps([asdict(section) for section in sections], default=lambda value: np.asarray(value).tolist())
