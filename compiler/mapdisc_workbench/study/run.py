"""The experiments in order, from a map's files to the report."""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.network.prepare import prepare
from mapdisc_compiler.pipeline import check_options, check_outputs
from mapdisc_compiler.profiles.congestion import Congestion, load_congestion
from mapdisc_compiler.profiles.typical import TYPICAL
from mapdisc_compiler.sources import read_map
from mapdisc_compiler.stages import Stages
from mapdisc_compiler.vehicle import load_vehicle
from mapdisc_compiler.work.opening import cores
from mapdisc_compiler.writer.disc import write_disc
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.atomic import replacing
from mapdisc_formats.files.text import StrPath
from mapdisc_workbench.study.departures import compare_planners, time_section, uncertainty_section
from mapdisc_workbench.study.partitions import PartitionStudy
from mapdisc_workbench.study.report import Section, as_html, as_json
from mapdisc_workbench.study.road_classes import road_class_section
from mapdisc_workbench.study.stored_profiles import fit_section, matching_section
from mapdisc_workbench.study.trips import Batch, Roads

MOST_TRIPS = 100_000
TRIPS_PER_TIMED_TRIP = 4
"""A timed trip is planned three times for each hour, so only some of the batch are."""


def run_study(
    inputs: StrPath | Iterable[StrPath],
    output_dir: StrPath,
    *,
    profiles: StrPath | None = None,
    links: StrPath | None = None,
    mapping: StrPath | None = None,
    trips: int = 200,
    jobs: int | None = None,
    seed: int = 0,
    progress: Callable[[str], None] = lambda stage: None,
) -> Path:
    """Write `report.html`, and its figures as `report.json`, into a folder. Return the page's path.

    Without `profiles`, a map that has no speed patterns of its own gets the typical week.
    """
    paths = [Path(path) for path in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)]
    page, figures = Path(output_dir, "report.html"), Path(output_dir, "report.json")
    check_outputs([page, figures], [*paths, profiles, links, mapping])
    check_options(None, jobs, seed)
    if not isinstance(trips, int) or not 1 <= trips <= MOST_TRIPS:
        raise InputError(f"trips must be from 1 to {MOST_TRIPS:,}, not {trips!r}")

    progress("reading the map")
    findings = Findings()  # `mapdisc compile` is what reports them
    graph = read_map(paths, load_vehicle(), findings, mapping=None if mapping is None else os.fspath(mapping))
    if profiles is None and links is None and not graph.profiles:
        profiles = TYPICAL
    congestion = load_congestion(graph, profiles, links, None, None, findings)
    roads = Roads(prepare(graph, findings), jobs or cores())
    progress("A*")
    batch = Batch.draw(roads, trips, seed)
    try:
        page.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {output_dir}: {error.strerror}") from None

    with replacing(page) as page_file, replacing(figures) as figures_file:
        study = PartitionStudy(batch, seed, progress)
        sections = [_introduction(paths, profiles, batch, seed), study.one_level(), study.estimate()]
        many_levels, default = study.many_levels()
        sections += [many_levels, *_timed_sections(batch, default, congestion, progress)]
        progress("RP")
        sections.append(road_class_section(batch, default))
        progress("writing the report")
        page_file.write(as_html(sections).encode())
        figures_file.write(as_json(sections).encode())
    return page


def _introduction(paths: list[Path], profiles: StrPath | None, batch: Batch, seed: int) -> Section:
    graph = batch.roads.network.graph
    return Section(
        f"Study of {', '.join(path.name for path in paths)}",
        f"{len(graph.lat):,} junctions, {len(graph.tail):,} roads and {len(batch.roads.open_edges):,} edges. "
        f"{len(batch.trips):,} trips between random junctions, with seed {seed}. Speed profiles: "
        f"{'those of the map' if profiles is None else Path(profiles).name}. Tables and figures are numbered as in "
        "I. C. M. Flinsenberg, Route Planning Algorithms for Car Navigation (2004). Edges are counted with its "
        f"straight-line estimate, where the runtime also has stored ones. {graph.attribution}".strip(),
    )


def _timed_sections(
    batch: Batch, graphs: CellGraphs, congestion: Congestion | None, progress: Callable[[str], None]
) -> Iterator[Section]:
    if congestion is None:
        yield Section(
            "T*, X-MATCH and S*",
            "Left out, since no road has a speed profile. The typical week applies to motorways and trunk roads only; "
            "give --profiles and --links for others.",
        )
        return
    network, graph = batch.roads.network, batch.roads.network.graph

    def point(junction: int) -> tuple[float, float]:
        lat, lon = (int(units[junction]) / UNITS_PER_DEGREE for units in (graph.lat, graph.lon))
        return lat, (lon + 180) % 360 - 180

    with tempfile.TemporaryDirectory(prefix="mapdisc-study-") as folder:
        progress("compiling a disc with profiles")
        disc = Path(folder, "study.disc")
        with disc.open("wb") as file:
            jobs = batch.roads.jobs
            metadata = write_disc(file, network, graphs, congestion, timezone="UTC", jobs=jobs, stages=Stages())
        progress("T* and S*")
        trips = [(point(start), point(end)) for start, end in batch.trips[::TRIPS_PER_TIMED_TRIP]]
        by_time, *cautious = compare_planners(disc, trips)
    yield time_section(by_time)
    progress("X-MATCH")
    yield matching_section(network, graphs, congestion)
    yield fit_section(metadata)
    yield uncertainty_section(cautious)
