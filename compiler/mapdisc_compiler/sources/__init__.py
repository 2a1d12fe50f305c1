"""Map files of every supported kind, into tiles, and each of those into a road graph."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.sources.crossings import connect_ferries
from mapdisc_compiler.sources.losses import Tally as Tally
from mapdisc_compiler.sources.losses import check_losses, count_roads
from mapdisc_compiler.sources.osm import Listener, read_osm
from mapdisc_compiler.sources.osm.file_extracts import FileExtracts
from mapdisc_compiler.sources.osm.files import OsmFile, attribution_of, glance, identify
from mapdisc_compiler.sources.segment_speeds import SegmentSpeeds
from mapdisc_compiler.sources.sizes import is_small as is_small
from mapdisc_compiler.sources.sizes import memory_for
from mapdisc_compiler.sources.tiles.content import TileExtracts
from mapdisc_compiler.sources.tiles.grid import Grid
from mapdisc_compiler.sources.tiles.split import split_osm
from mapdisc_compiler.sources.tiles.tiling import Frame as Frame
from mapdisc_compiler.sources.tiles.tiling import Options as Options
from mapdisc_compiler.sources.tiles.tiling import Tile as Tile
from mapdisc_compiler.sources.tiles.tiling import Tiling as Tiling
from mapdisc_compiler.sources.tiles.tiling import Wants as Wants
from mapdisc_compiler.vehicle import Vehicle
from mapdisc_compiler.work import Store, Workshop
from mapdisc_compiler.zones import mark_other_side
from mapdisc_formats.errors import InputError

MAX_INPUTS = 1000
GRID = Grid()


def split_map(inputs: Sequence[Path], options: Options, workshop: Workshop, findings: Findings) -> Tiling:
    """Take files of one kind as one map. Only one of OpenStreetMap can have more than one tile."""
    paths, files = _identified(inputs, options)
    if files and (not is_small(paths) or files[-1].is_change):
        return split_osm(files, options, workshop, findings, GRID)
    return Tiling(paths, [Tile(memory_for(paths), paths=tuple(paths))])


def read_tile(
    store: Store,
    tile: Tile,
    options: Options,
    findings: Findings,
    listen: Listener | None = None,
    progress: Callable[[str], None] = lambda stage: None,
    speeds: SegmentSpeeds | None = None,
) -> RoadGraph | None:
    """The roads of a tile and its halo, if it has any. The findings are about the tile's own objects."""
    if tile.content is None:
        return _completed(_read_files(tile.paths, options, findings, listen, progress, speeds), findings)
    found = Findings()
    extracts = TileExtracts(store, tile, found)
    is_own = extracts.owner()
    graph = read_osm(extracts, options.vehicle, found, progress, options.timezone, speeds, listen, tile.left_hand)
    if graph := _completed(graph, found):
        graph.attribution = tile.attribution
    findings.merge(found.only(is_own))
    return graph


def tally_of(tile: Tile, graph: RoadGraph | None) -> Tally:
    """What `check_map` needs to know of a tile, given its graph as it was read."""
    if graph is None:
        return Tally()
    return count_roads(
        graph, np.ones(len(graph.lat), np.bool_) if tile.is_whole_map else tile.holds(graph.lat, graph.lon)
    )


def check_map(tiling: Tiling, tallies: Sequence[Tally], findings: Findings) -> None:
    """Refuse a map without roads, or one that has lost most of them. `findings` include those of all tiles."""
    check_losses(Tally(*map(sum, zip(*tallies, strict=True))), findings, tiling.paths)


def read_map(
    inputs: Sequence[Path],
    vehicle: Vehicle,
    findings: Findings,
    *,
    mapping: Path | str | None = None,
    progress: Callable[[str], None] = lambda stage: None,
    timezone: str | None = None,
) -> RoadGraph:
    """The roads of a whole map, in memory whatever its size.

    `mapping` names the columns of link tables, and `timezone` is the user's.
    """
    options, workshop = Options(vehicle, mapping, timezone), Workshop()
    paths, files = _identified(inputs, options)
    tiling = Tiling(paths, [Tile(0, paths=tuple(paths))])
    if files and files[-1].is_change:
        tiling = split_osm(files, options, workshop, findings, GRID._replace(tile_weight=1 << 50))
    graph = read_tile(workshop.store, tiling.tiles[0], options, findings, None, progress)
    check_map(tiling, [tally_of(tiling.tiles[0], graph)], findings)
    assert graph is not None
    return graph


def _identified(inputs: Sequence[Path], options: Options) -> tuple[list[Path], list[OsmFile]]:
    """Each path once; and their forms, if they are OpenStreetMap's."""
    paths = list(dict.fromkeys(map(Path, inputs)))
    if not 0 < len(paths) <= MAX_INPUTS:
        raise InputError(f"{len(paths)} map files given; a compile takes from 1 to {MAX_INPUTS}")
    forms = {path: glance(path) for path in paths}
    files, others = [file for file in forms.values() if file], [path for path in paths if not forms[path]]
    if files and others:
        raise InputError(f"{others[0]} is no OpenStreetMap file, and cannot be compiled together with one")
    if files and options.mapping is not None:
        raise InputError("--mapping is for link tables and GDF, not for OpenStreetMap files")
    if files and all(file.is_change for file in files):
        raise InputError(f"{paths[0]} is an OSM change file; name the map that it changes before it")
    for change, later in pairwise(files):
        if change.is_change and not later.is_change:
            raise InputError(f"{change.path} is an OSM change file; name it after the map {later.path}")
    return paths, files


def _read_files(
    paths: Sequence[Path],
    options: Options,
    findings: Findings,
    listen: Listener | None,
    progress: Callable[[str], None],
    speeds: SegmentSpeeds | None,
) -> RoadGraph | None:
    if files := [file for path in paths if (file := identify(path))]:
        extracts = FileExtracts(files, findings)
        if graph := read_osm(extracts, options.vehicle, findings, progress, options.timezone, speeds, listen):
            graph.attribution = attribution_of(files)
        return graph
    from mapdisc_compiler.sources.forms import read_other_map  # with its readers and their libraries

    progress("reading the map")
    graph = read_other_map(paths, options.vehicle, findings, options.mapping, options.timezone)
    if speeds:
        speeds.apply_to_links(graph)
    return graph


def _completed(graph: RoadGraph | None, findings: Findings) -> RoadGraph | None:
    if graph:
        connect_ferries(graph, findings)
        mark_other_side(graph)
    return graph
