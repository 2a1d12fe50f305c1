"""The section of route-edge profiles: for each district its tables and bundles, and then each inner cell's directory.

A *bundle* holds the codes of a few children of one cell, in a block for each quantity and window.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence, Sized
from typing import NamedTuple

import numpy as np

from mapdisc_compiler.arrays import offsets, ranges
from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.profiles.arcs import Arcs
from mapdisc_compiler.profiles.route_edges import District
from mapdisc_compiler.writer.draft import Draft, Linker, Writer, add_columns, pointers
from mapdisc_compiler.writer.shelf import Shelf
from mapdisc_formats.disc._profile_layout import DirectoryColumn
from mapdisc_formats.disc.container import Ref

_BUNDLE_EDGES = 4096  # route edges; a child with more is a bundle by itself


class Bundle(NamedTuple):
    children: list[int]  # by their place among their siblings
    sizes: list[int]  # of their matrices
    blocks: list[Ref]  # by quantity and window
    tables: list[Ref]  # by quantity

    def linked(self, linker: Linker, siblings_before: int) -> "Bundle":
        children = [siblings_before + child for child in self.children]
        return Bundle(children, self.sizes, [*map(linker.ref, self.blocks)], [*map(linker.ref, self.tables)])


class RouteProfileWriter:
    def __init__(self, disc: Draft, graphs: CellGraphs, arcs: Arcs) -> None:
        self._disc, self._graphs, self._arcs = disc, graphs, arcs
        self._sizes = np.diff(graphs.first_cost)
        self._bundles: dict[int, list[Bundle]] = defaultdict(list)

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
            places = np.searchsorted(self._graphs.children_of(parent), children).tolist()
            self._bundles[parent].append(Bundle(places, self._sizes[children].tolist(), list(refs), tables))

    def finish(self) -> tuple[dict[int, Ref], list[Bundle]]:
        """Return the directory of each inner cell that needs one, and the bundles of the top cells."""
        of_tops, counts = self._bundles.pop(self._graphs.root, []), np.diff(self._graphs.first_child)
        return {
            cell: write_directory(self._disc, counts[cell], its) for cell, its in sorted(self._bundles.items())
        }, of_tops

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


def write_directory(disc: Writer, children: int, bundles: Sequence[Bundle]) -> Ref:
    if not bundles:
        return Ref()
    child_bundle, child_offset = np.zeros((2, children), np.uint32)
    for number, bundle in enumerate(bundles, 1):
        child_bundle[bundle.children], child_offset[bundle.children] = number, offsets(np.array(bundle.sizes))[:-1]
    blocks = pointers(ref for bundle in bundles for ref in bundle.blocks)
    tables = pointers(ref for bundle in bundles for ref in bundle.tables)
    columns: dict[DirectoryColumn, Sized] = {
        DirectoryColumn.BUNDLE_ADDRESS: blocks[0],
        DirectoryColumn.BUNDLE_SIZE: blocks[1],
        DirectoryColumn.TABLE_ADDRESS: tables[0],
        DirectoryColumn.TABLE_SIZE: tables[1],
        DirectoryColumn.CHILD_BUNDLE: child_bundle,
        DirectoryColumn.CHILD_OFFSET: child_offset,
    }
    return add_columns(disc, [columns[column] for column in sorted(columns)])
