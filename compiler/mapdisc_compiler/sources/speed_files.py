"""Reads OSRM's segment speed files: `from,to,km/h[,rate[,comment]]` on each line, also as a spreadsheet saves them."""

import csv
import re
from array import array
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.units import MAX_KMH, MIN_KMH
from mapdisc_compiler.work import Store
from mapdisc_compiler.work.rows import Grades, Rows
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.spellings import SPEED_UNITS, parse_id, parse_number
from mapdisc_formats.files.tables import DELIMITERS, MAX_LINES_ABOVE_HEADER
from mapdisc_formats.files.text import StrPath, Text, open_text, quoted

MAX_LINES = 200_000_000
MAX_LINE_CHARACTERS = 10_000

_PLAIN = re.compile(r"(\d{1,18}),(\d{1,18}),(\d{1,3}(?:\.\d{1,20})?)\n?", re.ASCII)
_FORM = "from,to,km/h"
NO_ROAD, CLOSED_THAT_WAY, APPLIED = range(3)  # the grades of a row


class SpeedTable(NamedTuple):
    """The lines of all files. A row's id is the node that is left, `head` the one reached, and 0 `kmh` closes."""

    names: tuple[str, ...]
    rows: Rows

    def report(self, store: Store, of_tiles: Iterator[Grades], findings: Findings) -> None:
        causes = {NO_ROAD: "matches no road", CLOSED_THAT_WAY: "is for a direction in which the road is closed"}
        for cause, rows in zip(causes.values(), self.rows.graded(store, of_tiles, list(causes)), strict=True):
            places = (f"{self.names[row['file']]}:{row['line']} ({row['id']},{row['head']})" for row in rows)
            findings.add("ignored", f"pair of nodes with a speed {cause}", places)


def read_speed_files(store: Store, paths: Sequence[StrPath], findings: Findings) -> SpeedTable:
    names: list[str] = []

    def rows() -> Iterator[tuple[float, ...]]:
        for number, path in enumerate(paths):
            with open_text(path) as text:
                names.append(text.name)
                yield from ((*row, number) for row in _parsed(text, findings))

    kept = Rows.of(store, (("head", "i8"), ("kmh", "f8"), ("line", "i4"), ("file", "i4")), rows())
    return SpeedTable(tuple(names), kept)


def _parsed(text: Text, findings: Findings) -> Iterator[tuple[int, int, float, int]]:
    rated, has_rows = array("i"), False
    headings: list[tuple[int, str]] = []
    for number, line in enumerate(text, 1):
        try:
            if number > MAX_LINES or len(line) > MAX_LINE_CHARACTERS:
                raise InputError(f"past the limit of {MAX_LINES:,} lines of {MAX_LINE_CHARACTERS:,} characters")
            if plain := _PLAIN.fullmatch(line):
                tail, head, kmh = int(plain[1]), int(plain[2]), float(plain[3])
            elif not any(cells := _cells(line)) or cells[0].startswith(("#", "```")):
                continue
            elif not has_rows and number <= MAX_LINES_ABOVE_HEADER and not any(map(_is_figure, cells[:2])):
                _check_heading(cells)
                headings.append((number, line.strip()))
                continue
            elif len(cells) < 3 or not all(cells[:3]):
                raise InputError(f"a line must be {_FORM}, not {quoted(line.strip())}")
            else:
                tail, head, kmh = parse_id(cells[0]), parse_id(cells[1]), parse_number(cells[2], SPEED_UNITS)
                rated.extend([number] * (len(cells) > 3 and _is_figure(cells[3])))
            if kmh and not MIN_KMH <= kmh <= MAX_KMH:
                raise InputError(f"a speed must be 0 or lie between {MIN_KMH} and {MAX_KMH} km/h, not {kmh:g}")
        except (InputError, csv.Error) as error:
            raise InputError(f"{text.name}:{number}: {error}") from None
        has_rows = True
        yield tail, head, kmh, number
    if headings and not has_rows:
        raise InputError(f"{text.name}:{headings[-1][0]}: a line must be {_FORM}, not {quoted(headings[-1][1])}")
    findings.add("ignored", "heading above the speeds", (f"{text.name}:{number}" for number, _ in headings))
    findings.add("ignored", "rate after a speed: routes weigh the speed", (f"{text.name}:{number}" for number in rated))


def _cells(line: str) -> list[str]:
    """The mark after the first id is the delimiter."""
    line = line.strip(" \r\n\0\x1a\ufeff\u200b")
    mark = next(_delimiters(line), ",")
    return [cell.strip() for cell in next(csv.reader([line], delimiter=mark, skipinitialspace=True))]


def _delimiters(line: str) -> Iterator[str]:
    return (character for character in re.sub(r'"[^"]*"', "", line) if character in DELIMITERS)


def _is_figure(cell: str) -> bool:
    return bool(re.match(r"""[-+'="]*\d""", cell)) and not re.search(r"[^\W\d]{2}", cell)


def _check_heading(cells: list[str]) -> None:
    """Columns are taken by position, so a header that says otherwise must not pass."""
    first, second, third = (cell.lower() for cell in [*cells, "", ""][:3])
    if third and (re.search(r"^(to|end|target|dest)|speed", first) or re.search(r"^(from|start|source)|speed", second)):
        raise InputError(f"the columns must be {_FORM} in this order, not {quoted(', '.join(cells))}")
    if re.search(r"mph|m/s|mps", third):
        raise InputError(f"the speeds must be in km/h, not {quoted(cells[2])}")
