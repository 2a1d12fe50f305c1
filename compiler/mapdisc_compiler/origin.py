"""Where a map came from, and what a disc says of that."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from mapdisc_compiler.vehicle import Vehicle
from mapdisc_formats import __version__
from mapdisc_formats.files.text import StrPath, reading

_SHAPEFILE = (".shp", ".dbf", ".prj", ".cpg")  # the parts that are read


class Origin(NamedTuple):
    date: datetime | None = None  # in UTC; never the day of the compile
    lowest_node_id: int = 0  # a lower one was made up for a point that has none
    link_names: Mapping[int, str] = {}  # the ids that are no numbers, by the number that stands for each


def describe(files: Iterable[StrPath | None], vehicle: Vehicle, origin: Origin) -> dict[str, Any]:
    """For the metadata. Nothing in it depends on the machine, the folder or the order of the files."""
    paths = {Path(os.path.abspath(part)) for file in files if file is not None for part in _parts(Path(file))}
    sources = sorted({(_text(path.name), _sha256(path)) for path in paths if path.is_file()})
    return {
        "vehicle": {"name": _text(vehicle.name), "class": vehicle.access, "dimensions": dict(vehicle.dimensions)},
        "sources": [{"name": name, "sha256": digest} for name, digest in sources],
        "map_date": origin.date and f"{origin.date:%Y-%m-%dT%H:%M:%SZ}",
        "compiler": f"mapdisc {__version__}",
    }


def _parts(path: Path) -> list[Path]:
    if path.is_dir():
        return list(path.glob("*.csv"))
    if path.suffix.lower() not in _SHAPEFILE:
        return [path]
    return [other for other in path.parent.iterdir() if other.stem == path.stem and other.suffix.lower() in _SHAPEFILE]


def _text(name: str) -> str:
    """A file's name need not be Unicode."""
    return os.fsencode(name).decode(errors="replace")


def _sha256(path: Path) -> str:
    with reading(str(path)), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
