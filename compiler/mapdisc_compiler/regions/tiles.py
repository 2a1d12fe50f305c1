"""The task of a tile: it reads its roads with their halo, finds their rules, and keeps what the tile holds."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mapdisc_compiler import locality, sections
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.network.prepare import rule, seam_of
from mapdisc_compiler.network.turning_round import Ruled
from mapdisc_compiler.profiles.congestion import Congestion
from mapdisc_compiler.regions.parcels import Parcel
from mapdisc_compiler.side_tables import Matches, SideTables
from mapdisc_compiler.sources import Frame, Options, Tally, Tile, read_tile, tally_of
from mapdisc_compiler.speeds import RoadProfiles
from mapdisc_compiler.work import Kept, Store
from mapdisc_compiler.zones import put_in_zones


class Held(NamedTuple):
    """The junctions that a tile holds."""

    parcel: Kept[Parcel]
    junctions: int
    points: int  # of their roads' shapes
    latitudes: tuple[int, int]
    congestion: Congestion | None  # only the options; the profiles are in the parcel


class Read(NamedTuple):
    held: Held | None
    frame: Frame | None
    sections: dict[str, Any]
    findings: Kept[Findings]
    tally: Tally
    matches: Matches


def read(store: Store, tile: Tile, frame: Frame | None, options: Options, tables: SideTables) -> Read:
    """Without a `frame`, the tile is the whole map."""
    findings, heard = Findings(), dict[str, Any]()
    own, listen = tables.for_tile(store, findings), sections.listener(options.sections, heard)
    graph = read_tile(store, tile, options, findings, listen, store.progress, speeds=own.speeds)
    tally, held, drawn = tally_of(tile, graph), None, None
    if graph is not None:
        store.progress("building turns")
        frame = frame or frame_of(graph)
        if not options.timezone:
            put_in_zones(graph, locality.timezone_at(*frame.middle))
        graph, congestion = own.timed(
            graph, None if tile.is_whole_map else tile.holds(graph.lat, graph.lon)[graph.tail]
        )
        ruled = rule(graph, frame.west)
        del graph
        held, drawn = hold(store, ruled, congestion, tile.holds), ruled.graph
        del ruled
    if frame is None:  # which `check_map` will refuse
        return Read(None, None, {}, store.put(findings.packed()), tally, own.matches())
    reading = sections.Reading(drawn, findings, heard, tile.holds, frame, store, tile.is_whole_map)
    parts = sections.of_tile(options.sections, reading)
    return Read(held, frame, parts, store.put(findings.packed()), tally, own.matches())


def frame_of(graph: RoadGraph) -> Frame:
    return Frame(locality.middle(graph.lat, graph.lon), seam_of(graph), graph.origin, graph.attribution)


def hold(store: Store, ruled: Ruled, congestion: Congestion | None, holds: Callable[..., Any]) -> Held | None:
    graph = replace(ruled.graph, profiles=congestion.roads if congestion else None)
    if not (is_held := holds(graph.lat, graph.lon)).any():
        return None
    parcel = Parcel.of(ruled._replace(graph=graph)).part(is_held)
    graph, no_roads = parcel.graph, RoadProfiles([], np.empty(0, np.int32))
    options = replace(congestion, roads=no_roads) if congestion and graph.profiles else None
    return Held(store.put(parcel), parcel.own, len(graph.shape_lat), graph.latitudes, options)
