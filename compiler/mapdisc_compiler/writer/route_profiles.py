"""The section of route-edge profiles: for each district its tables and bundles, and then each inner cell's directory.

A *bundle* holds the codes of a few children of one cell, in a block for each quantity and window.
"""

from collections import defaultdict
from collections.abc import Iterator, Sized
from typing import NamedTuple

import numpy as np

from mapdisc_compiler.arrays import offsets, ranges
from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.profiles.arcs import Arcs
from mapdisc_compiler.profiles.route_edges import District
from mapdisc_compiler.writer.shelf import Shelf
from mapdisc_formats.disc._profile_layout import DirectoryColumn
from mapdisc_formats.disc.container import ContainerWriter, Ref

_BUNDLE_EDGES = 4096  # route edges; a child with more is a bundle by itself


class _Bundle(NamedTuple):
    children: list[int]
    blocks: list[Ref]  # by quantity and window
    tables: list[Ref]  # by quantity


class RouteProfileWriter:
    def __init__(self, disc: ContainerWriter, graphs: CellGraphs, arcs: Arcs) -> None:
        self._disc, self._graphs, self._arcs = disc, graphs, arcs
        self._sizes = np.diff(graphs.first_cost)
        self._bundles: dict[int, list[_Bundle]] = defaultdict(list)

    def add(self, district: District) -> None:
        bundles = list(self._bundle(district.cells))
        if not bundles:
            return
        shelf, first = Shelf(self._disc), self._graphs.first_cost - self._graphs.first_cost[district.cells.start]
        tables = [
            shelf.add_list(shelf.add([column]) for table in by_window for column in table)
            for by_window in district.tables
        ]
        edges = [ranges(first[children], self._sizes[children]) for _, children in bundles]
        # What one trip reads lies together.
        blocks = [
            [shelf.add([column[at] for column in codes]) for at in edges]
            for by_window in district.codes
            for codes in by_window
        ]
        for (parent, children), refs in zip(bundles, zip(*blocks, strict=True), strict=True):
            self._bundles[parent].append(_Bundle(children, list(refs), tables))

    def finish(self) -> dict[int, Ref]:
        """Return the directory of each cell that needs one."""
        shelf = Shelf(self._disc)
        return {cell: shelf.add(self._directory(cell, bundles)) for cell, bundles in sorted(self._bundles.items())}

    def _bundle(self, cells: range) -> Iterator[tuple[int, list[int]]]:
        """Parents with runs of their children. A child that is always in free flow is left out."""
        arcs, first = self._arcs, self._graphs.first_cost[cells.start : cells.stop + 1]
        here = slice(first[0], first[-1])
        differing = offsets((arcs.low[here] != arcs.free_flow[here]) | (arcs.high[here] != arcs.free_flow[here]))
        runs: dict[int, list[int]] = {}
        totals: dict[int, int] = defaultdict(int)
        for cell in (cells.start + np.flatnonzero(np.diff(differing[first - first[0]]))).tolist():
            parent = int(self._graphs.tree.parent[cell])
            if parent in runs and totals[parent] + self._sizes[cell] > _BUNDLE_EDGES:
                yield parent, runs.pop(parent)
                totals[parent] = 0
            runs.setdefault(parent, []).append(cell)
            totals[parent] += self._sizes[cell]
        yield from runs.items()

    def _directory(self, cell: int, bundles: list[_Bundle]) -> list[Sized]:
        children = self._graphs.children_of(cell)
        child_bundle, child_offset = np.zeros((2, len(children)), np.uint32)
        for number, bundle in enumerate(bundles, 1):
            at = np.searchsorted(children, bundle.children)
            child_bundle[at], child_offset[at] = number, offsets(self._sizes[bundle.children])[:-1]
        blocks = np.array([ref for bundle in bundles for ref in bundle.blocks], np.uint32).T.copy()
        tables = np.array([ref for bundle in bundles for ref in bundle.tables], np.uint32).T.copy()
        columns = {
            DirectoryColumn.BUNDLE_ADDRESS: blocks[0],
            DirectoryColumn.BUNDLE_SIZE: blocks[1],
            DirectoryColumn.TABLE_ADDRESS: tables[0],
            DirectoryColumn.TABLE_SIZE: tables[1],
            DirectoryColumn.CHILD_BUNDLE: child_bundle,
            DirectoryColumn.CHILD_OFFSET: child_offset,
        }
        return [columns[column] for column in sorted(columns)]
