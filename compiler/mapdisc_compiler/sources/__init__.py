"""Map files of every supported kind, into one road graph."""

from collections.abc import Callable, Sequence
from pathlib import Path

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.sources.crossings import connect_ferries
from mapdisc_compiler.sources.losses import check_losses
from mapdisc_compiler.sources.osm import Listener, read_osm
from mapdisc_compiler.sources.osm.files import identify
from mapdisc_compiler.sources.segment_speeds import SegmentSpeeds
from mapdisc_compiler.vehicle import Vehicle
from mapdisc_compiler.zones import mark_other_side
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.text import StrPath

MAX_INPUTS = 1000


def read_map(
    inputs: Sequence[Path],
    vehicle: Vehicle,
    findings: Findings,
    *,
    mapping: Path | str | None = None,
    speeds: Sequence[StrPath] = (),
    progress: Callable[[str], None] = lambda stage: None,
    timezone: str | None = None,
    listen: Listener | None = None,
) -> RoadGraph:
    """Read files of one kind as one map.

    `mapping` names the columns of link tables, `speeds` are OSRM's segment speed files, and `timezone` is the user's.
    """
    paths = list(dict.fromkeys(map(Path, inputs)))
    if not 0 < len(paths) <= MAX_INPUTS:
        raise InputError(f"{len(paths)} map files given; a compile takes from 1 to {MAX_INPUTS}")
    given = SegmentSpeeds(speeds, vehicle.top_speed, findings) if speeds else None
    osm_files = {path: identify(path) for path in paths}
    others = [path for path, file in osm_files.items() if file is None]
    if not others:
        if mapping is not None:
            raise InputError("--mapping is for link tables and GDF, not for OpenStreetMap files")
        graph = read_osm(
            [file for file in osm_files.values() if file], vehicle, findings, progress, timezone, given, listen
        )
    elif len(others) < len(paths):
        raise InputError(f"{others[0]} is no OpenStreetMap file, and cannot be compiled together with one")
    else:
        from mapdisc_compiler.sources.forms import read_other_map  # with its readers and their libraries

        progress("reading the map")
        graph = read_other_map(others, vehicle, findings, mapping, timezone)
        if given:
            given.apply_to_links(graph)
    check_losses(graph, findings, str(paths[0]) if len(paths) == 1 else f"the map of {paths[0]}")
    connect_ferries(graph, findings)
    mark_other_side(graph)
    return graph
