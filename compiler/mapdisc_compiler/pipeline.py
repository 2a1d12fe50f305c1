"""The stages of a compile, from the map's files to its disc."""

import json
import math
import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO
from zoneinfo import ZoneInfo

from mapdisc_compiler.costs.cell_graphs import build_cell_graphs
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.like.old_cells import children_of, read_cells, root_of
from mapdisc_compiler.like.old_disc import OldDisc, open_old_disc
from mapdisc_compiler.like.region import keep_cells
from mapdisc_compiler.like.verdict import judge
from mapdisc_compiler.network.prepare import prepare
from mapdisc_compiler.origin import describe
from mapdisc_compiler.partition import partition
from mapdisc_compiler.profiles.congestion import check_congestion_options, load_congestion
from mapdisc_compiler.sections import default_sections, gather_sections, listener
from mapdisc_compiler.sources import read_map
from mapdisc_compiler.stages import Stages
from mapdisc_compiler.traffic.apply import traffic_folder, with_traffic
from mapdisc_compiler.traffic.folder import Roads, read_folder
from mapdisc_compiler.traffic.model import Traffic
from mapdisc_compiler.vehicle import load_vehicle
from mapdisc_compiler.writer.disc import write_disc
from mapdisc_compiler.writer.texts import kept_plan
from mapdisc_compiler.zones import main_zone, put_in_zones
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.atomic import replacing
from mapdisc_formats.files.text import StrPath

_SOURCE_SUFFIXES = (
    ".osm",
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
    findings, stages = Findings(), Stages(progress)
    sections = default_sections(without) + ["ids"] * bool(ids)
    sections = [name for name in sections if name != "zones" or not timezone]
    heard: dict[str, Any] = {}
    with ExitStack() as files:
        old = None if like is None else files.enter_context(open_old_disc(like))
        # Opened first, so that a path that cannot be written is refused before the work.
        report_file = None if report is None else files.enter_context(replacing(Path(report)))
        disc_file = files.enter_context(replacing(Path(output)))
        stages.begin("reading the map")
        rules = load_vehicle(vehicle)
        columns = mapping if mapping is None or isinstance(mapping, str) else Path(mapping)
        metadata = compile_graph(
            read_map(
                paths,
                rules,
                findings,
                mapping=columns,
                speeds=speed_files,
                progress=stages.begin,
                timezone=timezone,
                listen=listener(sections, heard),
            ),
            disc_file,
            gather=lambda graph: gather_sections(sections, graph, findings, heard, old),
            about=lambda graph: describe([*paths, *tables], rules, graph.origin),
            profiles=None if learnt else profiles,
            learnt=read_folder(learnt, findings) if learnt else None,
            links=links,
            epsilon=epsilon,
            delay_per_sigma=delay_per_sigma,
            # Measured speeds are those of cars, and only a slower vehicle cannot keep up with them.
            top_speed=rules.top_speed if rules.top_speed < load_vehicle().top_speed else math.inf,
            timezone=timezone,
            partitioner=partitioner,
            levels=levels,
            objective=objective,
            jobs=jobs or cores(),
            seed=seed,
            findings=findings,
            stages=stages,
            old=old,
        )
        result = {
            **{name: metadata[name] for name in _SUMMARY},
            **({"like": metadata["like"]} if old else {}),
            "bytes": disc_file.seek(0, os.SEEK_END),
            "seconds": stages.seconds(),
            "findings": findings.as_list(),
        }
        if report_file:
            report_file.write(json.dumps(result, indent=1).encode() + b"\n")
            report_file.flush()
    return result


def compile_graph(
    graph: RoadGraph,
    file: BinaryIO,
    *,
    gather: Callable[[RoadGraph], dict[str, Any]] = lambda graph: {},
    about: Callable[[RoadGraph], dict[str, Any]] = lambda graph: {},
    profiles: StrPath | None = None,
    links: StrPath | None = None,
    learnt: tuple[Traffic, Roads] | None = None,
    epsilon: float | None = None,
    delay_per_sigma: float | None = None,
    top_speed: float = math.inf,
    timezone: str | None = None,
    jobs: int = 1,
    findings: Findings | None = None,
    stages: Stages | None = None,
    old: OldDisc | None = None,
    **partition_options: Any,
) -> dict[str, Any]:
    """Everything after reading. Returns the disc's metadata."""
    findings, stages = findings or Findings(), stages or Stages()
    described = about(graph)
    stages.begin("building turns")
    if not timezone:
        put_in_zones(graph, timezone := main_zone(graph))
    if learnt:
        graph = with_traffic(graph, *learnt, findings, is_slow=top_speed < math.inf)
    congestion = load_congestion(graph, profiles, links, epsilon, delay_per_sigma, findings, top_speed)
    network = prepare(graph, findings)
    del graph
    sections = gather(network.graph)
    stages.begin("partitioning")
    text_plan, verdict = None, {}
    if old:
        cells = read_cells(old, children_of(old, root_of(old)))
        tree, texts, tally = keep_cells(cells, network.graph, len(network.graph.lat), jobs=jobs, **partition_options)
        text_plan = kept_plan(network.graph, tree, texts)
        verdict["like"], noted = judge(old, [tally], findings)
        described |= noted
        del cells, texts
    else:
        tree = partition(network.graph, jobs=jobs, **partition_options)
    return verdict | write_disc(
        file,
        network,
        build_cell_graphs(network, tree),
        congestion,
        timezone=timezone,
        jobs=jobs,
        stages=stages,
        sections=sections,
        about=described,
        text_plan=text_plan,
    )


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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
