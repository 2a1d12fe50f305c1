"""The tables that go with a map: `--speeds`, `--profiles` with `--links`, and `--traffic`.

Each is parsed once. A tile takes the rows about its own ways and nodes, and says how they fit, so that what is
reported as matching no road does so on the whole map.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.profiles.congestion import Congestion, load_congestion
from mapdisc_compiler.profiles.load import ProfileTable, read_profile_table
from mapdisc_compiler.sources.segment_speeds import SegmentSpeeds
from mapdisc_compiler.sources.speed_files import SpeedTable, read_speed_files
from mapdisc_compiler.speeds import NO_PROFILE
from mapdisc_compiler.traffic import apply
from mapdisc_compiler.traffic.folder import Roads, read_traffic
from mapdisc_compiler.traffic.model import Traffic
from mapdisc_compiler.traffic.profiles import Shared, shared_by_tiles
from mapdisc_compiler.vehicle import Vehicle, load_vehicle
from mapdisc_compiler.work import Kept, Store
from mapdisc_compiler.work.rows import Grades, Rows
from mapdisc_formats.files.text import StrPath


class Matches(NamedTuple):
    """What one tile made of the tables."""

    speeds: Kept[Grades] | None = None
    roads: Kept[Grades] | None = None  # of the links, or of the learnt roads
    profiles: Kept[NDArray[np.int32]] | None = None  # the numbers of those that it uses
    is_timed: bool = False  # one of its roads has a profile


class _Learnt(NamedTuple):
    traffic: Kept[Traffic]
    roads: Rows
    shared: Kept[Shared]


class SideTables(NamedTuple):
    """Small enough to be an argument of each tile's task."""

    speeds: SpeedTable | None
    profiles: ProfileTable | None
    learnt: _Learnt | None
    epsilon: float | None
    delay_per_sigma: float | None
    top_speed: float
    is_slow: bool  # Measured speeds are those of cars, and only a slower vehicle cannot keep up with them.

    def for_tile(self, store: Store, findings: Findings) -> "TileTables":
        return TileTables(self, store, findings)

    def report(self, store: Store, matches: Sequence[Matches], findings: Findings) -> None:
        """Once all tiles are done."""

        def grades(field: str) -> Iterator[Grades]:
            return (store.get(kept) for own in matches if (kept := getattr(own, field)))

        if self.speeds:
            self.speeds.report(store, grades("speeds"), findings)
        if self.profiles:
            used = {number for own in matches if own.profiles for number in store.get(own.profiles).tolist()}
            self.profiles.report(store, used, grades("roads"), findings)
        if self.learnt:
            found_again, lost = self.learnt.roads.graded(store, grades("roads"), (apply.FOUND_AGAIN, apply.LOST))
            findings.add("repaired", "learnt road has been split, joined or renumbered", Roads.of(found_again).names())
            findings.add("ignored", "learnt road is no longer on the map, or not open that way", Roads.of(lost).names())
        if not any(own.is_timed for own in matches):
            options = {"--epsilon": self.epsilon, "--delay-per-sigma": self.delay_per_sigma}
            findings.add("ignored", "option has no effect, since no road has a profile", filter(options.get, options))


class TileTables:
    """Give `speeds` to the tile's reader, and its graph to `timed`. Then return `matches()` from the task."""

    def __init__(self, tables: SideTables, store: Store, findings: Findings) -> None:
        self._tables, self._store, self._findings, self._matches = tables, store, findings, Matches()
        self.speeds = SegmentSpeeds(store, tables.speeds, tables.top_speed, findings) if tables.speeds else None

    def timed(self, graph: RoadGraph, held: NDArray[np.bool_] | None = None) -> tuple[RoadGraph, Congestion | None]:
        """`held` tells the roads that the tile keeps, unless it is the whole map. None if no road has a profile."""
        tables, store, findings = self._tables, self._store, self._findings
        held_edges = np.ones(len(graph.duration), np.bool_) if held is None else np.repeat(held, 2)
        if tables.learnt:
            rows = tables.learnt.roads.about(store, np.concatenate([graph.node_id, graph.shape_node_id]))
            traffic, shared = (
                store.get(tables.learnt.traffic),
                None if held is None else store.get(tables.learnt.shared),
            )
            graph, grades = apply.tile_with_traffic(
                graph, traffic, Roads.of(rows), findings, tables.is_slow, held_edges, shared
            )
            self._matches = Matches(roads=store.put(Grades.of(rows, grades)))
        roads = graph.profiles
        if tables.profiles:
            roads, used, of_links = tables.profiles.of_roads(store, graph, held_edges)
            self._matches = Matches(roads=store.put(of_links), profiles=store.put(used))
        if not roads or not roads.profiles:
            return graph, None
        self._matches = self._matches._replace(is_timed=bool((roads.of_edge[held_edges] != NO_PROFILE).any()))
        options = tables.epsilon, tables.delay_per_sigma, findings, tables.top_speed if tables.is_slow else math.inf
        return graph, load_congestion(replace(graph, profiles=roads), None, None, *options)

    def matches(self) -> Matches:
        return self._matches._replace(speeds=self._store.put(self.speeds.grades) if self.speeds else None)


def read_side_tables(
    store: Store,
    findings: Findings,
    *,
    vehicle: Vehicle,
    speeds: Sequence[StrPath] = (),
    profiles: StrPath | None = None,
    links: StrPath | None = None,
    traffic: StrPath | None = None,
    epsilon: float | None = None,
    delay_per_sigma: float | None = None,
) -> SideTables:
    """From the options of a compile."""
    learnt = None
    if folder := apply.traffic_folder(traffic, profiles, links):
        model, rows = read_traffic(store, folder, findings)
        shared = shared_by_tiles(model, (Roads.of(store.get(chunk)) for chunk in rows.chunks))
        learnt = _Learnt(store.put(model), rows, store.put(shared))
    return SideTables(
        read_speed_files(store, speeds, findings) if speeds else None,
        None if learnt else read_profile_table(store, profiles, links, findings),
        learnt,
        epsilon,
        delay_per_sigma,
        vehicle.top_speed,
        vehicle.top_speed < load_vehicle().top_speed,
    )
