"""What a banded cell has beside its own block, so that a route reads only the rows that it needs.

See docs/disc-format-bands.md.
"""

from collections.abc import Callable, Sequence, Sized
from typing import NamedTuple

import numpy as np

from mapdisc_compiler.arrays import Indices
from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.costs.crossings import way_trees
from mapdisc_compiler.costs.metrics import METRICS, Costs
from mapdisc_compiler.writer.draft import add_columns, packed, pointers
from mapdisc_compiler.writer.matrices import matrix_columns
from mapdisc_formats.disc._codec import pack_columns
from mapdisc_formats.disc._layout import InnerColumn, Metric
from mapdisc_formats.disc.container import ContainerWriter, Ref, encode_block

# Longer bands take fewer reads, and shorter ones fewer bytes.
BAND_VALUES = 2048


class Banding(NamedTuple):
    number: int  # among the banded cells
    targets: Indices  # of its children


def write_bands(disc: ContainerWriter, graphs: CellGraphs, metric: Metric, costs_of: Callable[[Metric], Costs]) -> Ref:
    """Write the matrices of the children of `graphs.root`, and the block that lists their bands, if any is needed."""
    stored, costs = METRICS[metric], costs_of(metric)
    if stored.falls_back and stored.similar is not None and np.array_equal(costs, costs_of(stored.similar)):
        return Ref()
    base = None if stored.base is None else costs_of(stored.base)

    def add(band: Costs) -> Ref:
        if base is None:
            return add_columns(disc, [band])
        if not band.any():
            return Ref()
        return disc.add(min(packed([band]), encode_block(pack_columns([band], whole_bytes=True)), key=len))

    listed: list[Sized] = []
    exits = np.maximum(np.diff(graphs.first_exit), 1).tolist()
    for matrix, width in zip(matrix_columns(graphs, graphs.root, costs, base), exits, strict=False):
        step = max(BAND_VALUES // width, 1) * width
        listed += pointers([add(matrix[first : first + step]) for first in range(0, len(matrix), step)])
    return add_columns(disc, listed) if any(map(len, listed)) else Ref()


def write_trees(disc: ContainerWriter, graphs: CellGraphs, fastest: Costs) -> Ref:
    """Write a block for each entry of `graphs.root`, and one that lists them."""
    trees = [add_columns(disc, columns) for columns in way_trees(graphs, fastest)]
    return add_columns(disc, pointers(trees)) if trees else Ref()


def banded(columns: Sequence[Sized], banding: Banding) -> list[Sized]:
    """An inner cell's columns, with each child's target in place of its matrix."""
    first = int(InnerColumn.FIRST_MATRIX)
    header, targets = np.array([1, BAND_VALUES, banding.number], np.uint32), banding.targets.astype(np.uint32)
    return [header, *columns[1:first], *targets[:, None], *columns[first + len(targets) :]]
