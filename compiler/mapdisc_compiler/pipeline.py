"""The stages of a compile, from the map's files to its disc."""

import json
import math
import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO
from zoneinfo import ZoneInfo

from mapdisc_compiler import locality
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.like.old_disc import open_old_disc
from mapdisc_compiler.network.prepare import rule, seam_of
from mapdisc_compiler.origin import describe
from mapdisc_compiler.partition import check_choices
from mapdisc_compiler.profiles.congestion import check_congestion_options, load_congestion
from mapdisc_compiler.regions import tiles
from mapdisc_compiler.regions.build import build_roads
from mapdisc_compiler.sections import default_sections, wants, write_sections
from mapdisc_compiler.side_tables import SideTables, read_side_tables
from mapdisc_compiler.sources import Frame, Options, check_map, is_small, split_map
from mapdisc_compiler.sources.tiles.tiling import Box
from mapdisc_compiler.stages import Stages
from mapdisc_compiler.traffic.apply import traffic_folder
from mapdisc_compiler.vehicle import load_vehicle
from mapdisc_compiler.work import Task, Workshop, open_workshop
from mapdisc_compiler.zones import main_zone, put_in_zones
from mapdisc_formats.disc.container import ContainerWriter
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.atomic import replacing
from mapdisc_formats.files.text import StrPath

_SOURCE_SUFFIXES = (
    ".osm",
    ".osc",
    ".pbf",
    ".o5m",
    ".opl",
    ".gz",
    ".bz2",
    ".gdf",
    ".geojson",
    ".shp",
    ".dbf",
    ".csv",
    ".gr",
    ".co",
)
_SUMMARY = ("junctions", "edges", "cells", "levels", "route_edges", "profiles", "timezone")


def compile(
    inputs: StrPath | Iterable[StrPath],
    output: StrPath,
    *,
    profiles: StrPath | None = None,
    links: StrPath | None = None,
    traffic: StrPath | None = None,
    epsilon: float | None = None,
    delay_per_sigma: float | None = None,
    timezone: str | None = None,
    vehicle: StrPath | None = None,
    mapping: StrPath | None = None,
    speeds: StrPath | Iterable[StrPath] | None = None,
    ids: bool = False,
    like: StrPath | None = None,
    memory: int | str | None = None,
    scratch: StrPath | None = None,
    cluster: str | None = None,
    partitioner: str = "merging",
    levels: str = "split",
    objective: str = "clique",
    jobs: int | None = None,
    seed: int = 0,
    report: StrPath | None = None,
    without: str | Iterable[str] = (),
    progress: Callable[[str], None] | None = None,
) -> dict[str, Any]:
    """Compile map files into a disc, which appears whole or not at all, and return the report.

    The options are those of `mapdisc compile`. `progress` is called with the name of each stage as it begins.
    """
    paths = [Path(path) for path in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)]
    speed_files = [speeds] if isinstance(speeds, str | os.PathLike) else list(speeds or ())
    learnt = traffic_folder(traffic, profiles, links)
    tables = [*speed_files, mapping, learnt or profiles, links]
    check_outputs([output, report], [*paths, vehicle, *tables])
    check_outputs([report], [like])
    check_options(timezone, jobs, seed)
    check_congestion_options(epsilon, delay_per_sigma)
    check_choices(partitioner, levels, objective)
    partitioning = {"partitioner": partitioner, "levels": levels, "objective": objective, "seed": seed}
    sections = [name for name in default_sections(without) if name != "zones" or not timezone]
    findings, stages = Findings(), Stages(progress)
    with ExitStack() as files:
        old = None if like is None else files.enter_context(open_old_disc(like))
        # Opened first, so that a path that cannot be written is refused before the work.
        report_file = None if report is None else files.enter_context(replacing(Path(report)))
        disc_file = files.enter_context(replacing(Path(output)))
        stages.begin("reading the map")
        rules, limits = (
            load_vehicle(vehicle),
            dict[str, Any](memory=memory, scratch=scratch, cluster=cluster, jobs=jobs),
        )
        workshop = files.enter_context(
            open_workshop(**limits, inputs=paths, output=Path(output), is_small=is_small(paths), stages=stages)
        )
        workshop.store.progress = stages.begin
        side_tables = read_side_tables(
            workshop.store,
            findings,
            vehicle=rules,
            speeds=speed_files,
            profiles=profiles,
            links=links,
            traffic=traffic,
            epsilon=epsilon,
            delay_per_sigma=delay_per_sigma,
        )
        columns = mapping if mapping is None or isinstance(mapping, str) else Path(mapping)
        options = Options(rules, columns, timezone=timezone, sections=sections, wants=wants(sections))
        frame, held, parts = _read_tiles(workshop, paths, options, side_tables, findings)
        disc = ContainerWriter(disc_file)
        metadata, about_regions = build_roads(disc, workshop, held, findings, partitioning, bool(ids), old)
        metadata["entries"] |= write_sections(disc, workshop, parts, frame, findings, old)
        metadata["timezone"] = timezone or locality.timezone_at(*frame.middle)
        disc.finish(metadata | describe([*paths, *tables], rules, frame.origin))
        result = {
            **{name: metadata[name] for name in _SUMMARY},
            **about_regions,
            "tasks": workshop.tally(),
            "bytes": disc_file.seek(0, os.SEEK_END),
            "seconds": stages.seconds(),
            "findings": findings.as_list(),
        }
        if report_file:
            report_file.writelines(part.encode() for part in json.JSONEncoder(indent=1).iterencode(result))
            report_file.write(b"\n")
            report_file.flush()
    return result


def _read_tiles(
    workshop: Workshop, paths: list[Path], options: Options, tables: SideTables, findings: Findings
) -> tuple[Frame, list[tiles.Held], list[dict[str, Any]]]:
    """The map's frame, the roads of the tiles that have any, and each tile's parts of the sections."""
    store, tiling = workshop.store, split_map(paths, options, workshop, findings)
    # Without the date, which would give every task a new name with each update.
    frame = tiling.frame and tiling.frame._replace(origin=tiling.frame.origin._replace(date=None))
    tasks = [Task((tile, frame, options, tables), tile.memory) for tile in tiling.tiles]
    read = workshop.run("reading tiles" if frame else "reading the map", tiles.read, tasks)
    for tile in read:
        findings.merge(store.get(tile.findings))
    check_map(tiling, [tile.tally for tile in read], findings)
    tables.report(store, [tile.matches for tile in read], findings)
    frame = tiling.frame or read[0].frame
    assert frame
    return frame, [tile.held for tile in read if tile.held], [tile.sections for tile in read]


def compile_graph(
    graph: RoadGraph,
    file: BinaryIO,
    *,
    profiles: StrPath | None = None,
    links: StrPath | None = None,
    epsilon: float | None = None,
    delay_per_sigma: float | None = None,
    top_speed: float = math.inf,
    timezone: str | None = None,
    jobs: int = 1,
    findings: Findings | None = None,
    **partitioning: Any,
) -> dict[str, Any]:
    """The disc of a graph that is at hand, without optional sections. Returns its metadata."""
    findings, workshop, disc = findings or Findings(), Workshop(threads=jobs), ContainerWriter(file)
    if not timezone:
        put_in_zones(graph, timezone := main_zone(graph))
    congestion = load_congestion(graph, profiles, links, epsilon, delay_per_sigma, findings, top_speed)
    held = tiles.hold(workshop.store, rule(graph, seam_of(graph)), congestion, Box().holds)
    assert held
    metadata = build_roads(disc, workshop, [held], findings, partitioning).metadata | {"timezone": timezone}
    disc.finish(metadata)
    return metadata


def check_outputs(outputs: list[StrPath | None], inputs: list[StrPath | None]) -> None:
    taken = {os.path.realpath(path) for path in inputs if path is not None}
    for path in (path for path in outputs if path is not None):
        if os.path.realpath(path) in taken:
            raise InputError(f"cannot write {path}: this compile also uses that file for something else")
        if os.fspath(path).lower().endswith(_SOURCE_SUFFIXES) and os.path.isfile(path):
            raise InputError(f"cannot write {path}: it looks like a map or a table, and would be overwritten")
        taken.add(os.path.realpath(path))


def check_options(timezone: str | None, jobs: int | None, seed: int) -> None:
    if jobs is not None and not (isinstance(jobs, int) and 1 <= jobs <= 1024):
        raise InputError(f"jobs must be from 1 to 1024, not {jobs!r}")
    if not isinstance(seed, int) or not 0 <= seed < 1 << 32:
        raise InputError(f"the seed must be a whole number from 0 to 4294967295, not {seed!r}")
    try:
        ZoneInfo(timezone or "UTC")
    except (KeyError, TypeError, ValueError, OSError):
        raise InputError(f"unknown time zone {timezone!r}; use an IANA name such as Europe/Lisbon") from None
