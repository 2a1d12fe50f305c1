"""Tells the forms of map files apart, other than OpenStreetMap's, and hands them to their reader."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.locality import Setting
from mapdisc_compiler.sources.dimacs import read_dimacs
from mapdisc_compiler.sources.gdf import read_gdf
from mapdisc_compiler.sources.links import OPENERS, read_link_tables
from mapdisc_compiler.sources.mapping import load_mapping
from mapdisc_compiler.vehicle import Vehicle
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.text import open_bytes, reading

_SHAPEFILE = (".shp", ".dbf")
_BESIDE_A_SHAPEFILE = (".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qmd", ".shp.xml")
_BY_SUFFIX = {
    ".gr": "gr",
    ".co": "co",
    ".gdf": "gdf",
    ".csv": "csv",
    ".tsv": "csv",
    ".geojson": "geojson",
    ".json": "geojson",
}
_BY_CONTENT = {
    "gr": rb"(\s*c.*\n)*?\s*p\s+sp\s",
    "co": rb"(\s*c.*\n)*?\s*p\s+aux\s+sp\s+co\s",
    "gdf": rb"01[^\r\n]{77}[01][\r\n]",
    "geojson": rb"[\s\x1e]*\{",
}
_CONVERT = "convert it to GeoJSON or a shapefile, for example with ogr2ogr"
_REFUSED = {
    b"SQLite format 3": f"is a GeoPackage or another database; {_CONVERT}",
    b"<": f"is XML, but no OpenStreetMap file; {_CONVERT}",
    b"PK\x03\x04": "is a zip archive or a workbook; unpack it, or save it as CSV",
    b"BZh": "is packed with bzip2, and no OpenStreetMap file; unpack it",
}


def read_other_map(
    paths: Sequence[Path], vehicle: Vehicle, findings: Findings, mapping: Path | str | None, timezone: str | None
) -> RoadGraph:
    files = [(path, form) for path in paths if (form := _form_of(path))]
    if not files:
        raise InputError(f"{paths[0]} only goes with a shapefile; name its .shp file")
    forms = [form for _, form in files]
    if {"gr", "co"} & set(forms):
        if sorted(forms) != ["co", "gr"]:
            raise InputError(f"{files[0][0]}: a DIMACS graph is given as one .gr and one .co file, and nothing else")
        if mapping is not None:
            raise InputError("--mapping is for link tables and GDF, not for a DIMACS graph")
        return read_dimacs(files[forms.index("gr")][0], files[forms.index("co")][0], vehicle, findings)
    columns = replace(load_mapping(mapping, vehicle), setting=Setting(timezone=timezone))
    if set(forms) == {"gdf"}:
        return read_gdf([path for path, _ in files], vehicle, findings, columns)
    if not set(forms) <= OPENERS.keys():
        raise InputError(f"{files[forms.index('gdf')][0]} is GDF, and cannot be compiled together with tables")
    return read_link_tables(files, vehicle, findings, columns)


def _form_of(path: Path) -> str | None:
    """By content, else by suffix. None for a file that is read along with its shapefile."""
    name = path.name.lower()
    if name.endswith(_SHAPEFILE + _BESIDE_A_SHAPEFILE):
        return "shapefile" if name.endswith(_SHAPEFILE) else None
    with open_bytes(path) as file, reading(str(path)):
        start = file.read(1 << 14)
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")  # without the marks of Unicode's forms
    for magic, complaint in _REFUSED.items():
        if text.startswith(magic):
            raise InputError(f"{path} {complaint}")
    if not text.strip():
        raise InputError(f"{path} is empty")
    form = next((form for form, pattern in _BY_CONTENT.items() if re.match(pattern, text)), None)
    if form := form or _BY_SUFFIX.get(Path(name.removesuffix(".gz")).suffix):
        return form
    if re.search(rb"[,;\t|]", text) and not re.search(rb"[\x01-\x08]", text):
        return "csv"
    raise InputError(f"{path} is no map file of a known kind: OpenStreetMap, GDF, DIMACS, GeoJSON, CSV or shapefile")
