"""Writes what was learnt as the tables that `compile --traffic` reads."""

import csv
import json
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.speeds import DAY, Floats
from mapdisc_compiler.traffic import folder as names
from mapdisc_compiler.traffic.apply import ids_of
from mapdisc_compiler.traffic.folder import RANGES, Roads
from mapdisc_compiler.traffic.model import PERIODS, Seen, Traffic
from mapdisc_compiler.traffic.streets import DENSITIES, JUNCTIONS, KINDS, Streets
from mapdisc_formats.files.escaping import cell_text
from mapdisc_workbench.learn.weeks import A_DAY, DAY_KINDS, SLOT_SECONDS

_DECIMALS = {"kmh": 1, "delay": 1, "cv": 2, "percent": 1}


def _rounded(column: str, values: Floats) -> Floats:
    return values.clip(*RANGES[column]).round(_DECIMALS.get(column, 0))


def road_rows(graph: RoadGraph, streets: Streets, seen: Seen) -> Roads:
    running, delay, periods, cv = seen.times
    metres = streets.metres[seen.edges]
    figures = metres, seen.trips, metres * 3.6 / running, delay, *(100 / periods.T), cv
    return Roads(ids_of(graph, seen.edges), np.column_stack(list(map(_rounded, names.ROAD_FIGURES, figures))))


def write_roads(folder: Path, graph: RoadGraph, streets: Streets, seen: Seen) -> None:
    roads = road_rows(graph, streets, seen)
    signs = (graph.signs[sign] for sign in graph.sign[seen.edges >> 1].tolist())
    rows = (
        [*ids[:3], names.DIRECTIONS[ids[3]], cell_text(sign.name or sign.ref), *figures]
        for ids, figures, sign in zip(roads.ids.tolist(), roads.figures.tolist(), signs, strict=True)
    )
    _write(folder / names.ROADS, [*names.ROAD_IDS, "name", *names.ROAD_FIGURES], rows)


def write_traffic(folder: Path, traffic: Traffic) -> None:
    weeks = (
        [
            week.name,
            days,
            f"{second // 3600:02}:{second // 60 % 60:02}",
            week.values[at],
            1 if week.cv is None else week.cv[at],
        ]
        for week in traffic.weeks
        for days, first in DAY_KINDS.items()
        for at, second in enumerate(range(0, DAY, SLOT_SECONDS), first * A_DAY)
    )
    _write(folder / names.WEEKS, ["profile", "day", "time", "percent", "cv"], weeks)
    columns = {
        "percent": traffic.percent,
        **dict(zip(PERIODS, np.moveaxis(100 / traffic.periods, 2, 0), strict=True)),
        "cv": traffic.cv,
    }
    _write_by_density(folder / names.KIND_TABLE, "highway", KINDS, columns)
    _write_by_density(folder / names.JUNCTION_TABLE, "junction", JUNCTIONS, {"delay": traffic.delay})
    settings = traffic.settings
    (folder / names.SETTINGS).write_text(
        f"format = {names.FORMAT}\n"
        f"credit = {json.dumps(settings.credit, ensure_ascii=False)}\n\n"
        "# On all times and on all deviations, so that trips come out right from their two ends alone.\n"
        f"time_factor = {settings.time_factor}\nspread_factor = {settings.spread_factor}\n\n"
        "# Two roads of a trip, d metres apart, correlate by shared + (1 - shared) * exp(-d / jam_metres).\n"
        f"shared = {settings.shared}\njam_metres = {settings.jam_metres:g}\n",
        "utf-8",
    )


def _write_by_density(path: Path, key: str, kinds: Sequence[str], columns: dict[str, Floats]) -> None:
    figures = np.stack([_rounded(name, values) for name, values in columns.items()], axis=-1).tolist()
    rows = (
        [kind, density, *own]
        for kind, of_kind in zip(kinds, figures, strict=True)
        for density, own in zip(DENSITIES, of_kind, strict=True)
    )
    _write(path, [key, "density", *columns], rows)


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with open(path, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows([f"{cell:.10g}" if isinstance(cell, float) else cell for cell in row] for row in rows)
