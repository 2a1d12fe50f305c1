"""The block of a leaf cell: its junctions and roads, with their geometry, bans and rules."""

from collections import defaultdict
from collections.abc import Sized
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import offsets
from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.graph import CLOSED, Ban, Rule
from mapdisc_compiler.network.prepare import Network
from mapdisc_compiler.writer._shapes import pack_shapes
from mapdisc_compiler.writer.draft import Pointing
from mapdisc_compiler.writer.guidance import GuideEncoder, guide_flags
from mapdisc_compiler.writer.limits import LimitEncoder
from mapdisc_compiler.writer.texts import Texts
from mapdisc_compiler.writer.turning import TurningColumns
from mapdisc_formats.disc._layout import Constant, LeafColumn
from mapdisc_formats.disc.schedule import Schedule


class Outline(NamedTuple):
    """What a cell's parent knows of its roads: a box around them, and the most important class."""

    south: int
    west: int
    north: int
    east: int
    road_class: int

    @property
    def box(self) -> list[int]:
        """In the coarse units of a cell's block."""
        return [(side >> int(Constant.COARSE_BITS)) + (at >= 2) for at, side in enumerate(self[:4])]


class LeafEncoder:
    def __init__(self, network: Network, graphs: CellGraphs, edge_profile: NDArray[np.int32]) -> None:
        """`edge_profile` numbers the speed profile of each edge from 1; 0 is none."""
        graph = self._graph = network.graph
        self._graphs, self._bearings, self._tail = graphs, network.bearings, graph.edge_tail
        self._bans: dict[int, list[Ban]] = defaultdict(list)
        self._rules: dict[int, list[Rule]] = defaultdict(list)
        for ban in graph.bans:
            self._bans[int(graphs.leaf_of[self._tail[ban.edges[1]]])].append(ban)
        flags = graph.flags | np.repeat(graph.road_class, 2).astype(np.uint32) << np.uint32(Constant.CLASS_SHIFT)
        self._turning = TurningColumns(network, graphs.leaf_of)
        flags |= guide_flags(network)
        self._guide = GuideEncoder(graph, graphs.leaf_of, len(graphs.is_leaf))
        self._limits = LimitEncoder(network, graphs.leaf_of)
        for rule in graph.rules:
            self._rules[int(graphs.leaf_of[self._tail[rule.edge]])].append(rule)
            flags[rule.edge] |= int(Constant.RULED)
        edge_kinds, edge_kind = np.unique(edge_profile.astype(np.int64) << 32 | flags, return_inverse=True)
        pairs, self._road_kind = np.unique(edge_kind[::2] * len(edge_kinds) + edge_kind[1::2], return_inverse=True)
        self._kinds = edge_kinds[np.column_stack(np.divmod(pairs, len(edge_kinds)))]

        slots = np.diff(graphs.first_slot)
        edges = graphs.slot_edge[np.repeat(graphs.is_leaf, slots)]
        self._first_road = offsets(slots * graphs.is_leaf // 2)
        self._roads = edges[::2] // 2
        leaf = np.repeat(np.arange(len(slots), dtype=np.int32), slots * graphs.is_leaf)
        # A road that only enters a leaf has its geometry in the leaf that it comes from.
        leaves_here = (graphs.leaf_of[self._tail[edges]] == leaf) & (graph.duration[edges] != CLOSED)
        self._is_drawn = leaves_here[::2] | leaves_here[1::2]
        self._shape_count = (np.diff(graph.first_shape)[self._roads] * self._is_drawn).astype(np.int32)
        self._shape_width, self._shape_bits, self._first_shape_byte = pack_shapes(
            graph, self._roads, self._shape_count, self._first_road
        )
        self._lat_range = self._range_per_road(graph.lat, graph.shape_lat)
        self._lon_range = self._range_per_road(graph.lon, graph.shape_lon)

    def schedules(self) -> dict[int, list[Schedule]]:
        """The schedules that each leaf refers to."""
        found: dict[int, list[Schedule]] = defaultdict(list)
        for leaf, bans in self._bans.items():
            found[leaf] += [ban.schedule for ban in bans if ban.schedule is not None]
        for leaf, rules in self._rules.items():
            found[leaf] += [rule.schedule for rule in rules]
        for leaf, limits in self._limits.timed.items():
            found[leaf] += [schedule for _, schedule, _ in limits]
        return found

    def drawn_roads(self, first_cell: int, last_cell: int) -> NDArray[np.int32]:
        """The roads whose geometry is in a range of cells."""
        here = slice(self._first_road[first_cell], self._first_road[last_cell + 1])
        roads = self._roads[here]
        return roads[self._is_drawn[here]] if self._is_drawn[here].any() else roads

    def outline(self, leaf: int) -> Outline:
        roads = self.drawn_roads(leaf, leaf)
        (south, north), (west, east) = self._lat_range, self._lon_range
        best = self._graph.road_class[roads].min()
        sides = south[roads].min(), west[roads].min(), north[roads].max(), east[roads].max()
        return Outline(int(sides[0]), int(sides[1]), int(sides[2]), int(sides[3]), int(best))

    def columns(self, leaf: int, texts: Texts, reach: NDArray[np.uint32]) -> list[Sized]:
        graph, graphs = self._graph, self._graphs
        here = slice(self._first_road[leaf], self._first_road[leaf + 1])
        roads, edges = self._roads[here], graphs.slot_edge[graphs.first_slot[leaf] : graphs.first_slot[leaf + 1]]
        tails = self._tail[edges]
        # The leaf's own junctions come first, then the far ends of its boundary edges.
        keys, edge_tail = np.unique(tails + len(graph.lat) * (graphs.leaf_of[tails] != leaf), return_inverse=True)
        junctions = keys % len(graph.lat)
        kinds, road_kind = np.unique(self._road_kind[roads], return_inverse=True)
        kind_values = self._kinds[kinds].ravel()
        own = graphs.tree.end[leaf] - graphs.tree.first[leaf]
        columns: dict[int, Sized] = {
            LeafColumn.LEAF_HEADER: Pointing(np.array([0, own, *texts.block], np.uint32), slice(2, 3), slice(3, 4)),
            LeafColumn.JUNCTION_LAT: graph.lat[junctions],
            LeafColumn.JUNCTION_LON: graph.lon[junctions],
            LeafColumn.EDGE_TAIL: edge_tail.astype(np.int32),
            LeafColumn.EDGE_BEARING: self._bearings[edges].tobytes(),
            LeafColumn.EDGE_DURATION: graph.duration[edges],
            LeafColumn.EDGE_REACH: reach,
            LeafColumn.ROAD_KIND: road_kind.astype(np.int32),
            LeafColumn.KIND_FLAGS: (kind_values & 0xFFFFFFFF).astype(np.uint32),
            LeafColumn.KIND_PROFILE: (kind_values >> 32).astype(np.int32),
            LeafColumn.ROAD_LENGTH: graph.length[roads],
            LeafColumn.ROAD_SIGNS: texts.road_signs,
            LeafColumn.SHAPE_COUNT: self._shape_count[here],
            LeafColumn.SHAPE_WIDTH: self._shape_width[here],
            LeafColumn.SHAPE_BITS: self._shape_bits[self._first_shape_byte[leaf] : self._first_shape_byte[leaf + 1]],
            LeafColumn.ENTRY_EDGE: graphs.entry_slot[graphs.first_entry[leaf] : graphs.first_entry[leaf + 1]],
            LeafColumn.EXIT_EDGE: graphs.exit_slot[graphs.first_exit[leaf] : graphs.first_exit[leaf + 1]],
            **self._bans_and_rules(leaf, edges, texts),
            **self._turning.of_leaf(leaf, junctions[:own], edges),
            **self._guide.columns(leaf, junctions[:own], roads, texts, reach),
            **self._limits.columns(leaf, edges, texts),
        }
        return [columns.get(index, b"") for index in range(max(LeafColumn.LEAF_COLUMNS, max(columns) + 1))]

    def _bans_and_rules(self, leaf: int, edges: NDArray[np.int32], texts: Texts) -> dict[int, Sized]:
        if leaf not in self._bans and leaf not in self._rules:
            return {}
        local, record = {edge: index for index, edge in enumerate(edges.tolist())}, texts.schedule_record
        bans = [
            (local[before], local[after], 0 if schedule is None else record[schedule] + 1)
            for (before, after), schedule in self._bans.get(leaf, ())
        ]
        rules = [
            (local[edge], record[schedule], duration + 1) for edge, schedule, duration in self._rules.get(leaf, ())
        ]
        return {
            LeafColumn(first + index): np.array([row[index] for row in sorted(rows)], np.uint32)
            for first, rows in ((LeafColumn.BAN_FROM, bans), (LeafColumn.RULE_EDGE, rules))
            for index in range(3)
        }

    def _range_per_road(
        self, of_junctions: NDArray[np.int32], of_shapes: NDArray[np.int32]
    ) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        graph = self._graph
        curved = np.flatnonzero(np.diff(graph.first_shape))
        extremes = []
        for extreme in (np.minimum, np.maximum):
            values = extreme(of_junctions[graph.tail], of_junctions[graph.head])
            if len(curved):
                values[curved] = extreme(values[curved], extreme.reduceat(of_shapes, graph.first_shape[curved]))
            extremes.append(values)
        return extremes[0], extremes[1]
