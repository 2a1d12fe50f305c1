"""CSV with WKT, and GeoJSON, as sheets: rows of text cells, each row perhaps with lines."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.profiles.table import note_encoding
from mapdisc_compiler.sources.mapping import Mapping
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.tables import open_table
from mapdisc_formats.files.text import open_text, quoted

Part = tuple[Sequence[float], Sequence[float]]
"""The x and the y of a line's points."""

_WKT = re.compile(r"(?:SRID=(\d{1,9});)?\s*(MULTI)?LINESTRING\s*(?:ZM|Z|M)?\s*(?:EMPTY|\((.*)\))", re.I | re.DOTALL)


class SheetRow(NamedTuple):
    place: str
    cells: list[str]
    parts: Sequence[Part] = ()


@dataclass
class Sheet:
    name: str
    columns: list[str]
    rows: Callable[[Sequence[int]], Iterator[SheetRow]]  # with the cells of these columns, which are in rising order
    has_lines: bool = False  # beside its cells
    crs: str | None = None


def cell_text(value: object) -> str:
    """A typed value as a table would spell it."""
    if isinstance(value, str):
        return value.strip() if value.isascii() else value.encode(errors="replace").decode().strip()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def open_csv(path: Path, mapping: Mapping, findings: Findings) -> Sheet:
    def rows(wanted: Sequence[int]) -> Iterator[SheetRow]:
        with open_table(path, [], mapping.columns, encoding=mapping.encoding) as table:
            for row in table:
                yield SheetRow(row.place, [row.text_at(index) for index in wanted])
        note_encoding(table.warning, findings)

    with open_table(path, [], mapping.columns, encoding=mapping.encoding) as table:
        return Sheet(table.name, [column.strip() for column in table.header], rows)


def parse_wkt(text: str) -> tuple[list[Part], str | None]:
    """The lines of a LINESTRING or MULTILINESTRING, and the coordinate system if it names one."""
    try:
        if not (found := _WKT.fullmatch(text)):
            raise ValueError
        body = (found[3] or "").strip()
        if found[2] and body and not (body.startswith("(") and body.endswith(")")):
            raise ValueError
        lines = re.split(r"\)\s*,\s*\(", body[1:-1]) if found[2] else [body]
        parts = [_part([[float(n) for n in point.split()] for point in line.split(",")]) for line in lines if line]
    except ValueError:
        raise InputError(f"{quoted(text)} is not a LINESTRING or MULTILINESTRING in WKT") from None
    return parts, found[1] and f"EPSG:{found[1]}"


def _part(points: Any) -> Part:
    if not all(2 <= len(point) <= 4 and {type(point[0]), type(point[1])} <= {int, float} for point in points):
        raise ValueError
    return [float(point[0]) for point in points], [float(point[1]) for point in points]


def open_geojson(path: Path, mapping: Mapping, findings: Findings) -> Sheet:
    """A FeatureCollection, or features one after the other. A feature's own id serves as the column `id`."""
    with open_text(path, mapping.encoding) as text:
        documents = list(_documents(text.name, text.read()))
    note_encoding(text.warning, findings)
    try:
        features = [feature for document in documents for feature in document.get("features", [document])]
        records = [_properties(feature) for feature in features]
        crs = (documents[0].get("crs") or {}).get("properties", {}).get("name")
        has_lines = any("LineString" in (feature.get("geometry") or {}).get("type", "") for feature in features)
    except (AttributeError, TypeError, ValueError, IndexError):
        raise InputError(f"{path}: this JSON is no GeoJSON collection of features") from None
    columns = list(dict.fromkeys(column for record in records for column in record))

    def rows(wanted: Sequence[int]) -> Iterator[SheetRow]:
        for number, (feature, record) in enumerate(zip(features, records, strict=True), 1):
            place = f"{path} feature {number}"
            yield SheetRow(place, [cell_text(record.get(columns[index])) for index in wanted], _lines(feature, place))

    return Sheet(str(path), columns, rows, has_lines, crs and str(crs))


def _documents(name: str, text: str) -> Iterator[Any]:
    decoder, at, gap = json.JSONDecoder(), 0, re.compile(r"[^\s\x1e]")
    while start := gap.search(text, at):
        try:
            document, at = decoder.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            raise InputError(f"{name}:{error.lineno}: not valid JSON at column {error.colno}: {error.msg}") from None
        except (ValueError, RecursionError):
            raise InputError(f"{name}: the JSON is nested too deeply, or has too long a number") from None
        yield document


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    if feature.get("type") != "Feature":
        raise ValueError
    properties = {**(feature.get("properties") or {})}
    if "id" in feature and not any(column.lower() in ("id", "link_id") for column in properties):
        properties["id"] = feature["id"]
    return properties


def _lines(feature: dict[str, Any], place: str) -> list[Part]:
    try:
        geometry = feature.get("geometry") or {}
        if geometry.get("type") == "LineString":
            return [_part(geometry["coordinates"])]
        return list(map(_part, geometry["coordinates"])) if geometry.get("type") == "MultiLineString" else []
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
        raise InputError(f"{place}: the coordinates are not lists of two or three numbers") from None
