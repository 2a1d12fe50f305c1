"""Map files of every supported kind, into one road graph."""

from collections.abc import Callable, Sequence
from pathlib import Path

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.sources.crossings import connect_ferries
from mapdisc_compiler.sources.osm import read_osm
from mapdisc_compiler.sources.osm.files import identify
from mapdisc_compiler.vehicle import Vehicle
from mapdisc_formats.errors import InputError

MAX_INPUTS = 1000


def read_map(
    inputs: Sequence[Path],
    vehicle: Vehicle,
    findings: Findings,
    *,
    mapping: Path | str | None = None,
    progress: Callable[[str], None] = lambda stage: None,
    timezone: str | None = None,
) -> RoadGraph:
    """Read files of one kind as one map. `mapping` names the columns of link tables; `timezone` is the user's."""
    graph = _read(inputs, vehicle, findings, mapping, progress, timezone)
    connect_ferries(graph, findings)
    return graph


def _read(
    inputs: Sequence[Path],
    vehicle: Vehicle,
    findings: Findings,
    mapping: Path | str | None,
    progress: Callable[[str], None],
    timezone: str | None,
) -> RoadGraph:
    paths = list(dict.fromkeys(map(Path, inputs)))
    if not 0 < len(paths) <= MAX_INPUTS:
        raise InputError(f"{len(paths)} map files given; a compile takes from 1 to {MAX_INPUTS}")
    osm_files = {path: identify(path) for path in paths}
    others = [path for path, file in osm_files.items() if file is None]
    if not others:
        if mapping is not None:
            raise InputError("--mapping is for link tables and GDF, not for OpenStreetMap files")
        return read_osm([file for file in osm_files.values() if file], vehicle, findings, progress, timezone)
    if len(others) < len(paths):
        raise InputError(f"{others[0]} is no OpenStreetMap file, and cannot be compiled together with one")
    from mapdisc_compiler.sources.forms import read_other_map  # with its readers and their libraries

    progress("reading the map")
    return read_other_map(others, vehicle, findings, mapping)
