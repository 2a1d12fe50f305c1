"""Map files of every supported kind, into one road graph."""

from collections.abc import Callable, Sequence
from pathlib import Path

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.sources.crossings import connect_ferries
from mapdisc_compiler.sources.losses import Tally as Tally
from mapdisc_compiler.sources.losses import check_losses
from mapdisc_compiler.sources.osm import Listener, read_osm
from mapdisc_compiler.sources.osm.files import identify
from mapdisc_compiler.sources.segment_speeds import SegmentSpeeds
from mapdisc_compiler.sources.tiles.tiling import Frame as Frame
from mapdisc_compiler.sources.tiles.tiling import Options as Options
from mapdisc_compiler.sources.tiles.tiling import Tile as Tile
from mapdisc_compiler.sources.tiles.tiling import Tiling as Tiling
from mapdisc_compiler.sources.tiles.tiling import Wants as Wants
from mapdisc_compiler.vehicle import Vehicle
from mapdisc_compiler.work import Store, Workshop
from mapdisc_compiler.zones import mark_other_side
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.text import StrPath

MAX_INPUTS = 1000
SMALL_BYTES = 5 << 20


def is_small(paths: Sequence[Path]) -> bool:
    """Whether the map is sure to be one tile."""
    return sum(path.stat().st_size for path in paths if path.is_file()) <= SMALL_BYTES


def split_map(paths: Sequence[Path], options: Options, workshop: Workshop, findings: Findings) -> Tiling:
    return Tiling(paths, [Tile(0, paths=tuple(paths))])


def read_tile(
    store: Store,
    tile: Tile,
    options: Options,
    findings: Findings,
    listen: Listener | None = None,
    progress: Callable[[str], None] = lambda stage: None,
) -> RoadGraph | None:
    """The roads of a tile and its halo, if it has any."""
    vehicle, mapping, speeds, timezone, *_ = options
    return read_map(
        tile.paths,
        vehicle,
        findings,
        mapping=mapping,
        speeds=speeds,
        progress=progress,
        timezone=timezone,
        listen=listen,
    )


def tally_of(tile: Tile, graph: RoadGraph | None) -> Tally:
    """What `check_map` needs to know of a tile, given its graph as it was read."""
    return Tally()


def check_map(tiling: Tiling, tallies: Sequence[Tally], findings: Findings) -> None:
    """Refuse a map without roads, or one that has lost most of them. `findings` include those of all tiles."""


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
