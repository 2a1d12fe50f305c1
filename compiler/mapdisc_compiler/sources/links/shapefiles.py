"""A shapefile, or a dBASE table alone, as a sheet. pyshp reads the files."""

import itertools
import re
import struct
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import shapefile

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.profiles.table import note_encoding
from mapdisc_compiler.sources.links.sheets import Part, Sheet, SheetRow, cell_text
from mapdisc_compiler.sources.mapping import Mapping
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.text import quoted, read_text

_LINE_TYPES = (shapefile.POLYLINE, shapefile.POLYLINEZ, shapefile.POLYLINEM)
_BATCH = 4096


def sibling(path: Path, suffix: str) -> Path | None:
    """The file of the same name with this suffix, in either letter case."""
    return next((other for form in (suffix, suffix.upper()) if (other := path.with_suffix(form)).is_file()), None)


def open_shapefile(path: Path, mapping: Mapping, findings: Findings) -> Sheet:
    """`path` is any one of the shapefile's files."""
    shp, dbf, prj = (sibling(path, suffix) for suffix in (".shp", ".dbf", ".prj"))
    if dbf is None:
        raise InputError(f"{path}: its table {path.with_suffix('.dbf').name} is missing")
    name = str(shp or dbf)
    encoding = mapping.encoding or _stated_encoding(path)
    guesses: list[str] = []

    def decoded(value: object, place: str) -> str:
        if not isinstance(value, str) or value.isascii():
            return cell_text(value)
        try:
            return value.encode("latin-1").decode(encoding or "utf-8", "replace" if encoding else "strict").strip()
        except UnicodeError:
            guesses[:] = guesses or [f"{place}: not UTF-8, so read as Windows-1252"]
            return value.encode("latin-1").decode("cp1252", "replace").strip()

    with _reader(name, shp, dbf) as reader:
        fields = [field[0] for field in reader.fields[1:]]
        has_lines = shp is not None and reader.shapeType in _LINE_TYPES

    def rows(wanted: Sequence[int]) -> Iterator[SheetRow]:
        with _reader(name, shp if has_lines else None, dbf) as reader:
            records = reader.iterRecords([fields[index] for index in wanted], deleted_as_None=True)
            shapes = reader.iterShapes() if has_lines else itertools.repeat(None, len(reader))
            numbered = enumerate(zip(records, shapes, strict=True), 1)
            while batch := _next_batch(name, numbered):
                for number, (record, shape) in batch:
                    if record is not None:  # else it is marked as deleted
                        place = f"{name} record {number}"
                        yield SheetRow(place, [decoded(value, place) for value in record], _parts(shape))
        note_encoding(guesses[0] if guesses else None, findings)

    if len(set(fields)) < len(fields):
        raise InputError(f"{dbf}: two columns have the same name")
    crs = read_text(prj).strip() or None if prj else None
    return Sheet(name, [decoded(field, name) for field in fields], rows, has_lines, crs)


@contextmanager
def _guarded(name: str) -> Iterator[None]:
    """pyshp warns of damage that it can read past, and raises errors of many kinds for the rest."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except OSError as error:
        raise InputError(f"{name}: {error.strerror or error}") from None
    except (shapefile.ShapefileException, struct.error, ValueError, LookupError, ArithmeticError, MemoryError):
        raise InputError(
            f"{name}: the shapefile is damaged or cut short, or its files do not belong together"
        ) from None


@contextmanager
def _reader(name: str, shp: Path | None, dbf: Path) -> Iterator[Any]:
    # Open files rather than names, which pyshp would also take as addresses to download.
    with ExitStack() as stack:
        with _guarded(name):
            files: dict[str, Any] = {"shp": shp, "dbf": dbf}
            files = {kind: stack.enter_context(path.open("rb")) for kind, path in files.items() if path}
            reader = shapefile.Reader(**files, encoding="latin-1")
        yield reader


def _next_batch(name: str, items: Iterator[Any]) -> list[Any]:
    with _guarded(name):
        return list(itertools.islice(items, _BATCH))


def _parts(shape: Any) -> list[Part]:
    if shape is None or shape.shapeType not in _LINE_TYPES:
        return []
    lines = (shape.points[start:end] for start, end in itertools.pairwise([*shape.parts, len(shape.points)]))
    return [([point[0] for point in line], [point[1] for point in line]) for line in lines]


def _stated_encoding(path: Path) -> str | None:
    """From the .cpg file, which has a name, or a number such as 1252 or 88591."""
    cpg = sibling(path, ".cpg")
    if cpg is None or not (stated := read_text(cpg).strip()):
        return None
    encoding = re.sub(r"^(?:ANSI |OEM )?(\d+)$", r"cp\1", re.sub(r"^8859-?(\d+)$", r"iso8859-\1", stated))
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise InputError(f"{cpg}: unknown encoding {quoted(stated)}; name it with encoding in --mapping") from None
    return encoding
