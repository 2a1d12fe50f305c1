"""An older disc's tables of route-edge profiles, and which profile each route edge had.

They are only offered: the matching checks each against the new samples before it takes it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.like.marks import NOWHERE, Keys, pair_equal, position_keys
from mapdisc_compiler.like.old_disc import Column, OldDisc, refs_of
from mapdisc_compiler.like.old_tree import Subtree, children_of, is_leaf
from mapdisc_compiler.partition.piece import Ints
from mapdisc_formats.disc._layout import Constant, InnerColumn, Metric
from mapdisc_formats.disc._profile_layout import BundleColumn, DirectoryColumn, Quantity
from mapdisc_formats.disc.container import Ref

MOST_WINDOWS = 7
MOST_SAMPLES = 7 * 97
LARGEST_TABLE = 1 << 26


class Matrix(NamedTuple):
    """The route edges of one cell. An entry or exit is known by the coarse position of its head."""

    district: int
    entries: Keys
    exits: Keys
    codes: Column  # by Quantity, window, PROFILE or FACTOR, entry and exit


@dataclass(frozen=True)
class OldTables:
    matrices: list[Matrix | None]  # per cell in post-order; None if it is always in free flow
    samples: list[list[list[Column]]]  # by district, Quantity, sample of all windows in a row, and profile

    def carried_over(self, graph: RoadGraph, graphs: CellGraphs, old_cell: Ints) -> "OldTables":
        """The same for new cells, given the old cell of each or NOWHERE. A new route edge has profile 0."""
        head = graph.edge_head[graphs.slot_edge]
        keys = _keys(*(of_junctions[head] >> int(Constant.COARSE_BITS) for of_junctions in (graph.lat, graph.lon)))
        matrices: list[Matrix | None] = []
        for cell, former in enumerate(old_cell[:-1].tolist()):
            if former == NOWHERE or (matrix := self.matrices[former]) is None:
                matrices.append(None)
                continue
            slots = keys[graphs.first_slot[cell] :]
            entries = slots[graphs.entry_slot[graphs.first_entry[cell] : graphs.first_entry[cell + 1]]]
            exits = slots[graphs.exit_slot[graphs.first_exit[cell] : graphs.first_exit[cell + 1]]]
            if not (np.array_equal(entries, matrix.entries) and np.array_equal(exits, matrix.exits)):
                padded = np.pad(matrix.codes, [(0, 0)] * 3 + [(0, 1)] * 2)
                codes = padded[..., pair_equal(matrix.entries, entries)[:, None], pair_equal(matrix.exits, exits)]
                matrix = Matrix(matrix.district, entries, exits, np.ascontiguousarray(codes))
            matrices.append(matrix)
        return replace(self, matrices=matrices)

    def district_of(self, cells: range) -> int:
        """That of most of these cells, or NOWHERE."""
        districts = [matrix.district for matrix in self.matrices[cells.start : cells.stop] if matrix]
        return int(np.bincount(districts).argmax()) if districts else NOWHERE


class Bequest(NamedTuple):
    """What a region is offered."""

    tables: OldTables
    old_cell: Ints

    def carried_over(self, graph: RoadGraph, graphs: CellGraphs) -> OldTables:
        return self.tables.carried_over(graph, graphs, self.old_cell)


def read_tables(old: OldDisc, tops: Sequence[Subtree]) -> OldTables | None:
    """Of the same cells as `read_cells` gives; None if the disc has no such tables."""
    match old.metadata.get("timetable"):
        case None:
            return None
        case {"days": [*days]} if days and all(isinstance(day, list) and day[:1] in _WINDOWS for day in days):
            return _Reader(old, int(max(day[0] for day in days)) + 1).read(tops)
    raise old.damaged("its metadata is malformed")


_WINDOWS = [[window] for window in range(MOST_WINDOWS)]


class _Reader:
    def __init__(self, old: OldDisc, windows: int) -> None:
        self._old, self._windows = old, windows
        self._districts: dict[tuple[Ref, ...], int] = {}

    def read(self, tops: Sequence[Subtree]) -> OldTables:
        matrices = self._below(tops)
        samples = [[self._samples(ref) for ref in tables] for tables in self._districts]
        return OldTables(matrices, samples)

    def _below(self, cells: Sequence[Subtree]) -> list[Matrix | None]:
        matrices: list[Matrix | None] = []
        parents = {parent: self._old.columns(parent, InnerColumn.FIRST_MATRIX) for parent in {c.parent for c in cells}}
        bundles: dict[tuple[Ref, ...], Column] = {}
        for cell in cells:
            if not is_leaf(self._old, cell):
                matrices += self._below(children_of(self._old, cell))
            try:
                matrices.append(self._matrix(parents[cell.parent], cell.place, bundles))
            except (IndexError, ValueError):
                raise self._old.damaged("the profiles of its route edges are malformed") from None
        return matrices

    def _matrix(self, parent: list[Column], child: int, bundles: dict[tuple[Ref, ...], Column]) -> Matrix | None:
        """Columns that do not fit each other raise an IndexError or a ValueError."""
        links = refs_of(parent[InnerColumn.LINK_ADDRESS], parent[InnerColumn.LINK_SIZE])
        if len(links) <= Metric.METRICS or not links[Metric.METRICS].size:
            return None
        directory = self._old.columns(links[Metric.METRICS], len(DirectoryColumn))
        if (bundle := int(directory[DirectoryColumn.CHILD_BUNDLE][child]) - 1) < 0:
            return None

        def refs(column: DirectoryColumn, count: int) -> tuple[Ref, ...]:
            at = bundle * count + np.arange(count)
            return tuple(refs_of(directory[column][at], directory[column + 1][at]))

        blocks = refs(DirectoryColumn.BUNDLE_ADDRESS, Quantity.QUANTITIES * self._windows)
        if blocks not in bundles:
            bundles[blocks] = np.array([self._old.columns(ref, BundleColumn.FACTOR + 1) for ref in blocks])
        keys = _keys(parent[InnerColumn.SLOT_LAT], parent[InnerColumn.SLOT_LON])
        entries = keys[parent[InnerColumn.FIRST_ENTRY][child] : parent[InnerColumn.FIRST_ENTRY][child + 1]]
        first_exit = parent[InnerColumn.FIRST_EXIT]
        exits = keys[parent[InnerColumn.EXIT_SLOT][first_exit[child] : first_exit[child + 1]]]
        codes = bundles[blocks][..., directory[DirectoryColumn.CHILD_OFFSET][child] :][..., : len(entries) * len(exits)]
        tables = refs(DirectoryColumn.TABLE_ADDRESS, Quantity.QUANTITIES)
        district = self._districts.setdefault(tables, len(self._districts))
        shape = Quantity.QUANTITIES, self._windows, 2, len(entries), len(exits)
        return Matrix(district, entries.copy(), exits, codes.reshape(shape).copy())

    def _samples(self, table: Ref) -> list[Column]:
        refs, rows, size = self._old.listed(table), [], 0
        for ref in refs[:MOST_SAMPLES]:
            rows += self._old.columns(ref, 1)
            if (size := size + len(rows[-1])) > LARGEST_TABLE:
                return []
        return rows


def _keys(lat: NDArray[np.int32] | Column, lon: NDArray[np.int32] | Column) -> Keys:
    return position_keys(lat.view(np.int32), lon.view(np.int32))
