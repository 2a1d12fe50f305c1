"""The one CSV reader: takes a table as people and spreadsheets save it, a row at a time.

with open_table(path, required=["profile", "day"], optional=["cv"]) as table:
    for row in table:
        days = row.parse("day", parse_days)  # an InputError names file, line, column and cause
"""

import csv
import itertools
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from mapdisc_formats.errors import InputError
from mapdisc_formats.files.spellings import folded
from mapdisc_formats.files.text import MAX_LINE, StrPath, Text, open_text, quoted

T = TypeVar("T")

DELIMITERS = ",;\t|"
MAX_LINES_ABOVE_HEADER = 50


def column_key(name: str) -> str:
    """What is left of a column's name without case, spaces and punctuation: `From Lat` is `from_lat`."""
    return re.sub(r"[\W_]+", "", folded(name).replace("%", "percent"))


class Row:
    """One row. `cells` are as written, one for each column of the header."""

    __slots__ = ("_fault", "_table", "cells", "line")

    def __init__(self, table: "Table", line: int, cells: list[str], fault: str = "") -> None:
        self._table, self._fault, self.line = table, fault, line
        width = len(table.header)
        if len(cells) != width:
            if not fault and any(cell.strip() for cell in cells[width:]):
                hint = "; put texts with a comma, and numbers with a decimal comma, in quotes"
                self._fault = f"the row has {len(cells)} cells and the header {width}{hint * (table.delimiter == ',')}"
            cells = cells[:width] + [""] * (width - len(cells))
        self.cells = cells

    @property
    def place(self) -> str:
        return f"{self._table.name}:{self.line}"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def text(self, column: str) -> str:
        """The trimmed cell; empty if the table has no such column."""
        return self.text_at(self._table.columns.get(column))

    def text_at(self, index: int | None) -> str:
        if self._fault:
            raise self.error(self._fault)
        return "" if index is None else self.cells[index].strip().strip("\0\ufeff\u200b")

    def parse(self, column: str, parser: Callable[[str], T]) -> T:
        """The value of a cell that must be filled. `parser` raises an InputError with the cause."""
        text = self.text(column)
        if not text:
            raise self.error(f"{column} is empty")
        try:
            return parser(text)
        except InputError as error:
            raise self.error(f"{column}: {error}") from None

    def parse_optional(self, column: str, parser: Callable[[str], T]) -> T | None:
        return self.parse(column, parser) if self.text(column) else None


class _Header(NamedTuple):
    """A line that might be the header."""

    known: int  # how many of the columns asked for it names
    cells: list[str]
    delimiter: str
    line: int

    def fit(self) -> tuple[int, int]:
        return self.known, len(self.cells)


class Naming(NamedTuple):
    """More ways to find the columns, for tables that come from anywhere."""

    chosen: Mapping[str, str] = {}  # the heading that a user has named for a column; then no other stands for it
    guesses: Mapping[str, Sequence[str]] = {}  # aliases that count only where a column has no other heading
    advice: str = ""  # ends the message about a header that will not do
    # A column that does for several required ones where none of those is there: they, and its headings.
    instead: Mapping[str, tuple[Sequence[str], Sequence[str]]] = {}


class Table:
    """An open table. Iterating gives its rows once, without the blank ones.

    A bad row raises only when a cell is asked for, so a caller can note the reason and go on.
    """

    header: list[str]  # every column's name as written
    columns: dict[str, int]  # the position of each column asked for that is present
    delimiter: str

    def __init__(
        self,
        text: Text,
        required: Sequence[str],
        optional: Sequence[str],
        aliases: Mapping[str, Sequence[str]],
        naming: Naming,
    ) -> None:
        self.name = text.name
        self._text = text
        self._lines: Iterator[str] = iter(text)
        free = [name for name in (*required, *optional) if name not in naming.chosen]
        self._known = {column_key(alias): name for name in free for alias in aliases.get(name, ())}
        self._known |= {column_key(name): name for name in free}
        self._known |= {column_key(heading): name for name, heading in naming.chosen.items()}
        self._guesses = {column_key(alias): name for name in free for alias in naming.guesses.get(name, ())}
        self._naming = naming
        if len({column_key(heading) for heading in naming.chosen.values()}) < len(naming.chosen):
            raise InputError(f"{self.name}: one heading is named for two columns")
        csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))
        self.header_line = self._find_header(required)

    @property
    def warning(self) -> str | None:
        """Once the rows are read: the guess that was made about the encoding, if any."""
        return self._text.warning

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.name}:{self.header_line}: {cause}")

    def __iter__(self) -> Iterator[Row]:
        taken: list[str] = []  # the lines of the row being read, and an empty one if the file ended in it
        again: deque[str] = deque()

        def lines() -> Iterator[str]:
            while True:
                taken.append(again.popleft() if again else next(self._lines, ""))
                if not taken[-1]:
                    return
                yield taken[-1]

        reader, line = _reader(lines(), self.delimiter), self.header_line + 1
        try:
            while (cells := next(reader, None)) is not None:
                if len(taken) > 1 and self._has_stray_quote(taken):
                    # It would swallow the rows after it, so those are read again.
                    again.extendleft(reversed([text for text in taken[1:] if text]))
                    del taken[1:]
                    reader, cells = _reader(lines(), self.delimiter), taken[0].rstrip("\r\n").split(self.delimiter)
                    yield Row(self, line, cells, "a quote opens here and is never closed")
                elif not self._is_filler(cells):
                    yield Row(self, line, cells)
                line += len(taken)
                taken.clear()
        except csv.Error as error:
            raise InputError(f"{self.name}:{line}: {error}") from None

    def _has_stray_quote(self, lines: list[str]) -> bool:
        """Whether a row runs over several lines only because a quote is not closed at the end of its cell."""
        trimmed = (re.sub(rf'" +(?={re.escape(self.delimiter)}|$)', '"', line) for line in lines)
        try:
            next(_reader(trimmed, self.delimiter, strict=True))
        except csv.Error:
            return True
        return False

    @property
    def unread(self) -> list[str]:
        """The named columns that were not asked for."""
        return [name for index, name in enumerate(self.header) if name.strip() and index not in self.columns.values()]

    def _is_filler(self, cells: list[str]) -> bool:
        """A blank row, a code fence, or the header again where two files were joined."""
        content = "".join(cells).strip()
        return content in ("", "```", "\x1a") or [cells[0].lstrip("\ufeff"), *cells[1:]] == self.header

    def _find_header(self, required: Sequence[str]) -> int:
        """Read up to the first line that names every required column, and return its number.

        Where none is required, the header is the first line that names the most columns.
        """
        seen: list[str] = []
        candidates = []
        for line in itertools.islice(self._lines, MAX_LINES_ABOVE_HEADER):
            seen.append(line)
            if line.strip():
                splits = ((_split(line, delimiter), delimiter) for delimiter in DELIMITERS)
                found = [_Header(self._count_known(cells), cells, mark, len(seen)) for cells, mark in splits]
                candidates.append(header := max(found, key=_Header.fit))
                # A word alone on its line is a title, unless one column is all that is asked for.
                is_title = len(header.cells) < min(2, len(set(self._known.values())))
                if required and not is_title and self._covered(header.cells) >= set(required):
                    self._take_header(header)
                    return header.line
        if not candidates:
            raise InputError(f"{self.name}: the file is empty")
        best = max(candidates, key=lambda header: header.known)
        if not required:
            self._lines = itertools.chain(seen[best.line :], self._lines)
            self._take_header(best)
            return best.line
        names = self._covered(best.cells)
        chosen = {name: quoted(heading) for name, heading in self._naming.chosen.items()}
        if missing := [chosen.get(name, name) for name in required if name not in names]:
            lack = f"lacks the column{'s' * (len(missing) > 1)} {', '.join(missing)}"
        else:
            others = (name for name in dict.fromkeys(self._known.values()) if name not in names)
            lack = f"needs more of the columns {', '.join(others)}"
        raise self._refusal(best, f"the header {lack}")

    def _refusal(self, header: _Header, cause: str) -> InputError:
        advice = self._naming.advice and f"; {self._naming.advice}"
        return InputError(
            f"{self.name}:{header.line}: {cause}; it reads {quoted(', '.join(header.cells), 600)}{advice}"
        )

    def _count_known(self, cells: list[str]) -> int:
        return len(set(self._names(cells)) - {None})

    def _names(self, cells: list[str]) -> list[str | None]:
        """The column that each cell of a header stands for. A unit in brackets may follow its name."""
        keys = [(column_key(cell[:200]), column_key(re.split(r"[(\[]", cell[:200])[0])) for cell in cells]
        names = [self._known.get(whole) or self._known.get(bare) for whole, bare in keys]
        guesses, taken = (self._guesses.get(whole) or self._guesses.get(bare) for whole, bare in keys), set(names)
        names = [name or (None if guess in taken else guess) for name, guess in zip(names, guesses, strict=True)]
        for name, (replaced, headings) in self._naming.instead.items():
            free = [at for heading in headings for at, key in enumerate(keys) if column_key(heading) in key]
            if free and not names[free[0]] and not {*names, *self._naming.chosen} & set(replaced):
                names[free[0]] = name
        return names

    def _covered(self, cells: list[str]) -> set[str | None]:
        names = set(self._names(cells))
        return names.union(*(replaced for name, (replaced, _) in self._naming.instead.items() if name in names))

    def _take_header(self, header: _Header) -> None:
        _, cells, self.delimiter, _ = header
        self.header = cells
        self.columns = {}
        for index, name in enumerate(self._names(cells)):
            if name is None:
                continue
            if name in self.columns:
                both = f"{quoted(cells[self.columns[name]])} and {quoted(cells[index])}"
                raise self._refusal(header, f"in the header, the columns {both} both stand for {name}")
            self.columns[name] = index


def _reader(lines: Iterable[str], delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _split(line: str, delimiter: str) -> list[str]:
    return next(_reader([line.rstrip("\n")], delimiter))


@contextmanager
def open_table(
    path: StrPath,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    aliases: Mapping[str, Sequence[str]] | None = None,
    naming: Naming | None = None,
    encoding: str | None = None,
) -> Iterator[Table]:
    """Open a table and find its header and delimiter. `aliases` gives other names that a column may have."""
    with open_text(path, encoding) as text:
        yield Table(text, required, optional, aliases or {}, naming or Naming())
