"""The records of a GDF 3.0 ASCII file: lines of 80 characters, continuation lines, and fields of fixed width."""

from collections.abc import Iterator
from pathlib import Path

from mapdisc_compiler.findings import Findings
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.text import open_text, quoted

MAX_RECORD_LINES = 100_000

_LINE = 80
_BODY = 77  # between the record code and the continuation mark
_VOLUME_HEADER, _FIELD_DEFINITION, _RECORD_DEFINITION, _VOLUME_END = "01", "03", "04", "99"

# The leading fields of each record that is read, with their usual widths. A group that repeats is listed once.
_LAYOUTS = {
    "15": "ATT_TYPE:2 ATT_VALUE:10",
    "1607": "REC_CODE:2 XY_CONFAC:2 Z_CONFAC:2 X_OFFSET:10 Y_OFFSET:10",
    "23": "XYZ_ID:10 G_TYPE:1 Q_PLAN:2 DESC_ID:5 NUM_COORD:5 X_COORD:10 Y_COORD:10 Z_COORD:10",
    "24": "EDGE_ID:10 XYZ_ID:10 FKNOT_ID:10 TKNOT_ID:10",
    "25": "KNOT_ID:10 XYZ_ID:10",
    "41": "NAME_ID:10 DESC_ID:5 LAN_CODE:3",
    "44": "SATT_ID:10 FROM:5 TO:5 ABS_REL:1 DIR:1 NUM_ATT:5 ATT_TYPE:2 DESC_ID:5 ATT_VALUE:10",
    "45": "TIME_ID:10 DESC_ID:5",
    "50": "REL_ID:10 REL_CODE:4 DESC_ID:5 NUM_PARTS:2 FEAT_CAT:2 FEAT_ID:10 NUM_ATT:5 SATT_ID:10",
    "51": "POINT_ID:10 DESC_ID:5 FEAT_CODE:4 NUM_KNOT:5 KNOT_ID:10",
    "52": "LIFE_ID:10 DESC_ID:5 FEAT_CODE:4 SPLIT_IND:1 NUM_EDGE:5 EDGE_ID:10 POS_NEG:2 NUM_ATT:5 SATT_ID:10",
}


class Record:
    """One record, whose fields are taken in their order. `code` includes the subcode of a section header."""

    def __init__(self, file: "GdfFile", line: int, code: str, bodies: list[str]) -> None:
        self.place = f"{file.name}:{line}"
        self.code = code + bodies[0][:2] if code == "16" else code
        self.widths = file.widths.get(self.code, {})
        self._file = file
        self._bodies = bodies
        self._row = self._column = 0

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: record {self.code}: {cause}")

    def take(self, width: int) -> str:
        if self._column + width > _BODY:  # a field is never split
            self._row, self._column = self._row + 1, 0
        if self._row >= len(self._bodies):
            raise self.error("ends before its last field")
        self._column += width
        return self._bodies[self._row][self._column - width : self._column].strip()

    def text(self, field: str) -> str:
        return self.take(self.widths[field])

    def number(self, field: str) -> int:
        """A blank field is 0."""
        text = self.take(self.widths[field])
        digits = text[1:] if text[:1] in ("+", "-") else text
        if text and not (digits.isascii() and digits.isdigit() and len(digits) <= 18):
            raise self.error(f"{field} is {quoted(text)}, not a whole number")
        return int(text or 0)

    def count(self, field: str) -> range:
        """The repeats of the group that follows."""
        if (count := self.number(field)) < 0:
            raise self.error(f"{field} is negative")
        return range(count)

    def skip(self, *fields: str) -> None:
        for field in fields:
            if field in self.widths:
                self.take(self.widths[field])

    def free_text(self) -> str:
        """The rest of the record, which may run over line ends."""
        return self._file.decoded("".join(self._bodies[self._row :])[self._column :]).strip()


class GdfFile:
    """Iterating gives the records, once the headers and definitions that say how to read them have been applied."""

    def __init__(self, path: Path, encoding: str | None, findings: Findings) -> None:
        self.name = str(path)
        self.navtech = False
        self.widths = {
            code: {name: int(width) for name, width in (field.split(":") for field in layout.split())}
            for code, layout in _LAYOUTS.items()
        }
        self._path = path
        self._encoding = encoding
        self._findings = findings
        self._defined: dict[str, int] = {}  # the widths of the file's own fields; 0 for free text

    def decoded(self, text: str) -> str:
        """Widths count bytes, so the file is read as Latin-1, GDF's own alphabet, and only texts are decoded."""
        try:
            return text.encode("latin-1").decode(self._encoding or "utf-8", "replace" if self._encoding else "strict")
        except UnicodeError:
            return text

    def __iter__(self) -> Iterator[Record]:
        last = None
        for record in self._records():
            if last is None and record.code != _VOLUME_HEADER:
                raise InputError(f"{record.place}: not a GDF file: it does not start with a volume header, record 01")
            last = record
            if record.code == _VOLUME_HEADER:
                self.navtech = "navtech" in record.take(20).lower()
                if self.navtech:
                    self.widths["44"].pop("ABS_REL", None)
            elif record.code == _FIELD_DEFINITION:
                self._define_field(record)
            elif record.code == _RECORD_DEFINITION:
                self._define_record(record)
            else:
                yield record
        if last is None:
            raise InputError(f"{self.name}: the file is empty")
        if last.code != _VOLUME_END:
            self._findings.add("repaired", "GDF file has no volume termination, and may be cut short", [last.place])

    def _records(self) -> Iterator[Record]:
        start, code, bodies = 0, "", list[str]()
        continues = has_marks = False
        with open_text(self._path, "latin-1") as text:
            for number, raw in enumerate(text, 1):
                line = raw.rstrip("\n\x1a")
                if not line.strip():
                    continue
                if not (line[:2].isascii() and line[:2].isdigit()) or len(line.rstrip()) > 4 * _LINE:
                    raise InputError(f"{self.name}:{number}: not a line of GDF 3.0 ASCII: {quoted(line)}")
                is_full = len(line) >= _LINE
                if has_marks and not is_full and not raw.endswith("\n"):
                    raise InputError(f"{self.name}:{number}: the file is cut short in the middle of a line")
                if line.startswith("00") and bodies:
                    if len(bodies) >= MAX_RECORD_LINES:
                        raise InputError(f"{self.name}:{start}: a record has more than {MAX_RECORD_LINES:,} lines")
                elif continues:
                    raise InputError(f"{self.name}:{number}: the record above continues, so this line must start 00")
                else:
                    if bodies:
                        yield Record(self, start, code, bodies)
                    start, code, bodies = number, line[:2], []
                # A writer that counts characters leaves a line of UTF-8 longer than 80 bytes.
                end = max(len(line.rstrip()), _LINE) - 1
                bodies.append(line[2:end].ljust(_BODY))
                continues, has_marks = line[end : end + 1] not in ("0", " ", ""), has_marks or is_full
        if continues:
            raise InputError(f"{self.name}:{start}: the file is cut short in the middle of a record")
        if bodies:
            yield Record(self, start, code, bodies)

    def _define_field(self, record: Record) -> None:
        name, size = record.take(10), record.take(2)
        width = self._defined[name] = int(size) if size.isdecimal() else 0
        for widths in self.widths.values():
            if name in widths and width:
                widths[name] = self._checked(record, name)

    def _define_record(self, record: Record) -> None:
        """Give a record's fields the widths of those that the file lists for it, whatever it calls them."""
        code, subcode, _, count = (record.take(width) for width in (2, 2, 10, 2))
        widths = self.widths.get(code + subcode if code == "16" else code)
        if widths is None:
            return
        try:
            names = [record.take(10) for _ in range(int(count))]
        except ValueError:
            names = []
        names = [name for name in names if name != "REC_DESCR"]  # the record code
        if len(names) < len(widths) or not self._defined.keys() >= set(names[: len(widths)]):
            self._findings.add("ignored", "GDF record definition was not understood", [record.place])
            return
        for field, name in zip(list(widths), names, strict=False):
            if name != field and name in widths:
                raise record.error(f"defines record {code} with {name} in the place of {field}")
            widths[field] = self._checked(record, name)

    def _checked(self, record: Record, name: str) -> int:
        if not 1 <= self._defined[name] <= _BODY:
            raise record.error(f"field {quoted(name)} needs a fixed width from 1 to {_BODY}")
        return self._defined[name]
