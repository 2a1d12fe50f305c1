"""Reads a sheet by the fields of a mapping, and the words that those fields hold."""

import hashlib
import re
from collections.abc import Callable, Iterator
from typing import TypeVar

from mapdisc_compiler.sources.links.sheets import Sheet, SheetRow
from mapdisc_compiler.sources.mapping import SPEED_FIELDS, Layout, Source, code_key
from mapdisc_compiler.units import MAX_KMH, MIN_KMH
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.spellings import SPEED_UNITS, folded, parse_id, parse_number
from mapdisc_formats.files.tables import column_key
from mapdisc_formats.files.text import quoted

T = TypeVar("T")
U = TypeVar("U")

YES_NO = {**dict.fromkeys(("yes", "y", "true", "1"), True), **dict.fromkeys(("no", "n", "false", "0"), False)}
SECONDS = {"s": 1.0, "sec": 1.0, "min": 60.0, "h": 3600.0}
FIRST_HASHED_KEY = 1 << 62

_PLACEHOLDER = re.compile(r"n/?a|nan|null|none|-?inf(inity)?|[-?]+|#.*[!?]|#n/a", re.IGNORECASE)
_DIRECTIONS = {"both": (True, True), "forward": (True, False), "backward": (False, True)}


class MappedTable:
    """A sheet, taken as one kind of table."""

    def __init__(self, sheet: Sheet, layout: Layout, speed_unit: str) -> None:
        self.sheet = sheet
        self.speed_unit = speed_unit
        at = {column_key(column): index for index, column in reversed(list(enumerate(sheet.columns)))}
        self.missing = [column for column in dict.fromkeys(layout.required) if column_key(column) not in at]
        slot = re.compile(re.escape(layout.slots).replace("hh", r"(\d\d)", 1).replace("mm", r"(\d\d)", 1), re.I)
        times = [slot.fullmatch(column) if layout.slots else None for column in sheet.columns]

        named = (source.column for sources in layout.fields.values() for source in sources)
        found = {at[key] for key in map(column_key, filter(None, named)) if key in at}
        self.wanted = sorted(found | {index for index, time in enumerate(times) if time})
        position = {index: position for position, index in enumerate(self.wanted)}
        self.slots = {position[index]: 3600 * int(t[1]) + 60 * int(t[2]) for index, t in enumerate(times) if t}
        self.sources: dict[str, list[tuple[int | None, Source]]] = {}
        for name, sources in layout.fields.items():
            for source in sources:
                if source.column is None or column_key(source.column) in at:
                    cell = None if source.column is None else position[at[column_key(source.column)]]
                    self.sources.setdefault(name, []).append((cell, source))

    def has(self, *fields: str) -> bool:
        return all(name in self.sources for name in fields)

    def __iter__(self) -> Iterator["Entry"]:
        return (Entry(self, row) for row in self.sheet.rows(self.wanted))


class Entry:
    """One row of a mapped table."""

    def __init__(self, table: MappedTable, row: SheetRow) -> None:
        self.table = table
        self.place, self.cells, self.parts = row

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def get(self, name: str, parser: Callable[[str], T], otherwise: U) -> T | U:
        """The value from the first of the field's sources that has one."""
        for cell, source in self.table.sources.get(name, ()):
            text = "" if cell is None else self.cells[cell]
            if source.values or source.default is not None:
                overridden = source.default is not None and (source.values or not text)
                text = source.values.get(code_key(text), (source.default or "") if overridden else text)
            if text:
                is_speed = name in SPEED_FIELDS or name == "free_flow"
                return self.parsed(source.column or name, text, parser, source.unit or is_speed * self.table.speed_unit)
        return otherwise

    def need(self, name: str, parser: Callable[[str], T]) -> T:
        if (value := self.get(name, parser, None)) is None:
            raise self.error(f"{self.table.sources[name][0][1].column or name} is empty")
        return value

    def parsed(self, column: str, text: str, parser: Callable[[str], T], unit: str) -> T:
        try:
            return parser(f"{text} {unit}" if unit and text[-1].isdigit() else text)
        except InputError as error:
            raise self.error(f"{column}: {error}") from None


def one_of(words: dict[str, T], shown: str) -> Callable[[str], T]:
    """A parser for these words."""

    def parse(text: str) -> T:
        if (key := code_key(text)) not in words:
            raise InputError(f"{quoted(text)} is not {shown}; say what it means in the values of a --mapping file")
        return words[key]

    return parse


parse_yes = one_of(YES_NO, "yes or no")
parse_direction = one_of(_DIRECTIONS | {"closed": (False, False)}, "both, forward, backward or closed")
parse_sides = one_of(_DIRECTIONS | {word: (yes, yes) for word, yes in YES_NO.items()}, "yes, no, forward or backward")


def parse_key(text: str) -> int:
    """An id. One that is no number, such as a UUID, stands as a hash of its text."""
    if (len(text) <= 18 and text.isdecimal()) or re.fullmatch(r"-?\d{1,18}([.,]\d+)?(e\+?\d+)?", folded(text)[:40]):
        return parse_id(text)
    if _PLACEHOLDER.fullmatch(text):
        raise InputError(f"{quoted(text)} is not an id")
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest()) >> 2 | FIRST_HASHED_KEY


def parse_speed(text: str) -> float:
    """Suppliers write 0 for a speed that they do not know."""
    speed = parse_number(text, SPEED_UNITS)
    if speed and not MIN_KMH <= speed <= MAX_KMH:
        raise InputError(f"a speed must lie between {MIN_KMH} and {MAX_KMH} km/h, not {speed:g}")
    return speed
