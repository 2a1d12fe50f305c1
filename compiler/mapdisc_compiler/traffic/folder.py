"""Reads a folder of learnt traffic. People may have edited its tables, so each figure is checked."""

import tomllib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.profiles.table import note_table, read_profiles
from mapdisc_compiler.speeds import Floats
from mapdisc_compiler.traffic.model import PERIODS, Settings, Traffic
from mapdisc_compiler.traffic.streets import DENSITIES, GROUPS, JUNCTIONS, KINDS, Numbers
from mapdisc_compiler.work import Store
from mapdisc_compiler.work.rows import Records, Rows
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.spellings import keyword, parse_id, parse_number
from mapdisc_formats.files.tables import open_table
from mapdisc_formats.files.text import quoted, read_text

CITY = Path(__file__).with_name("city")
FORMAT = 1
MOST_ROADS = 20_000_000
SETTINGS, WEEKS, KIND_TABLE, JUNCTION_TABLE, ROADS = (
    "traffic.toml",
    "weeks.csv",
    "kinds.csv",
    "junctions.csv",
    "roads.csv",
)
DIRECTIONS = ("forward", "backward")
ROAD_IDS = ("way_id", "from_node", "to_node", "direction")
ROAD_FIGURES = ("metres", "trips", "kmh", "delay", *PERIODS, "cv")

# The least and the most of each column and setting.
RANGES = {
    "percent": (1, 500),
    **dict.fromkeys(PERIODS, (5, 2000)),
    "cv": (0, 10),
    "delay": (0, 3600),
    "kmh": (0.1, 500),
    "metres": (0, 1e9),
    "trips": (0, 1e12),
    "time_factor": (0.1, 10),
    "spread_factor": (0.01, 10),
    "shared": (0, 1),
    "jam_metres": (1, 1e6),
}


class Roads(NamedTuple):
    """The rows of the table of roads."""

    ids: Numbers  # by ROAD_IDS
    figures: Floats  # by ROAD_FIGURES

    @classmethod
    def of(cls, rows: Records) -> "Roads":
        return cls(np.column_stack([rows[name] for name in ("way", "id", "end", "direction")]), rows["figures"])

    def names(self) -> Iterator[str]:
        return (f"way/{way} from node/{start} to node/{end}" for way, start, end, _ in self.ids.tolist())


def read_traffic(store: Store, folder: Path, findings: Findings) -> tuple[Traffic, Rows]:
    """The rows are those of `Roads.of`, each road once, by the node at which it starts."""
    if not (folder / SETTINGS).is_file():
        raise InputError(f"{folder} is no folder from `mapdisc learn`: it has no {SETTINGS}")
    settings, weeks = _settings(folder / SETTINGS), read_profiles(folder / WEEKS, findings)
    if weeks.keys() != set(GROUPS) or not all(week.relative for week in weeks.values()):
        raise InputError(f"{folder / WEEKS}: it needs just the profiles {' and '.join(GROUPS)}, in percent")
    kinds = _by_density(folder / KIND_TABLE, "highway", KINDS, ("percent", *PERIODS, "cv"), findings)
    delay = _by_density(folder / JUNCTION_TABLE, "junction", JUNCTIONS, ("delay",), findings)[..., 0]
    traffic = Traffic(
        [weeks[name] for name in GROUPS], kinds[..., 0], 100 / kinds[..., 1:-1], kinds[..., -1], delay, settings
    )
    fields = ("way", "i8"), ("end", "i8"), ("direction", "i8"), ("figures", np.dtype(("f8", len(ROAD_FIGURES))))
    rows = Rows.of(store, fields, () if folder == CITY else _roads(folder / ROADS, findings))

    def latest() -> Iterator[Records]:
        for kept, earlier, _ in rows.distinct(store, ("way", "end", "direction"), keep_last=True):
            names = Roads.of(earlier[np.argsort(earlier["row"])]).names()
            findings.add("ignored", "learnt road is listed again later", names)
            yield kept

    return traffic, rows.with_only(store, latest())


def _settings(path: Path) -> Settings:
    try:
        given = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
    if given.pop("format", FORMAT) != FORMAT:
        raise InputError(f"{path}: this release reads only format {FORMAT}; learn it again")
    for name, value in given.items():
        if name not in Settings._fields:
            raise InputError(f"{path}: {quoted(name)} is not one of {', '.join(Settings._fields)}")
        if name not in RANGES:
            given[name] = str(value)[:300]
        elif type(value) not in (int, float) or not RANGES[name][0] <= value <= RANGES[name][1]:
            raise InputError(f"{path}: {name} must be a number from {RANGES[name][0]:g} to {RANGES[name][1]:g}")
    return Settings(**given)


def _figure(column: str) -> Callable[[str], float]:
    def parse(text: str) -> float:
        low, high = RANGES[column]
        if not low <= (number := parse_number(text, {"%": 0.01 if column == "cv" else 1})) <= high:
            raise InputError(f"{number:g} is not from {low:g} to {high:g}")
        return number

    return parse


def _one_of(names: Sequence[str]) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if keyword(text) not in names:
            raise InputError(f"{quoted(text)} is not one of {', '.join(names)}")
        return names.index(keyword(text))

    return parse


def _by_density(path: Path, key: str, names: Sequence[str], columns: Sequence[str], findings: Findings) -> Floats:
    """By name, density and column."""
    figures = np.full((len(names), len(DENSITIES), len(columns)), np.nan)
    with open_table(path, [key, "density", *columns]) as table:
        for row in table:
            own = figures[row.parse(key, _one_of(names)), row.parse("density", _one_of(DENSITIES))]
            if not np.isnan(own[0]):
                raise row.error(f"an earlier row has the same {key} and density")
            own[:] = [row.parse(column, _figure(column)) for column in columns]
    note_table(table, findings)
    for name, density, _ in np.argwhere(np.isnan(figures)):
        raise InputError(f"{path}: it lacks a row for {names[name]}, {DENSITIES[density]}")
    return figures


def _roads(path: Path, findings: Findings) -> Iterator[tuple[int, int, int, int, list[float]]]:
    id_parsers = dict(zip(ROAD_IDS, (parse_id, parse_id, parse_id, _one_of(DIRECTIONS)), strict=True))
    figure_parsers = {column: _figure(column) for column in ROAD_FIGURES}
    with open_table(path, [*ROAD_IDS, *ROAD_FIGURES], ["name"]) as table:
        for count, row in enumerate(table):
            if count >= MOST_ROADS:
                raise row.error(f"the table has more than {MOST_ROADS:,} rows")
            way, start, end, direction = (row.parse(column, parser) for column, parser in id_parsers.items())
            yield start, way, end, direction, [row.parse(column, parser) for column, parser in figure_parsers.items()]
    note_table(table, findings)
