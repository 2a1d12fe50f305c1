"""The blocks that hold the matrices of an inner cell's children under one metric."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.costs._matrices import BLOCKED_COST, NO_COST
from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.costs.estimates import top_level_estimates
from mapdisc_compiler.costs.metrics import METRICS, Costs
from mapdisc_compiler.writer.draft import Writer, add_columns, pointers
from mapdisc_formats.disc._codec import pack_columns
from mapdisc_formats.disc._layout import Constant, Metric
from mapdisc_formats.disc.container import ContainerWriter, Ref, encode_block


def matrix_columns(graphs: CellGraphs, cell: int, costs: Costs, base: Costs | None = None) -> list[NDArray[np.uint32]]:
    """A column for each child: its costs, or how they differ from `base`, and then empty if they do not."""
    columns = []
    for child in graphs.children_of(cell).tolist():
        here = slice(graphs.first_cost[child], graphs.first_cost[child + 1])
        matrix = costs[here]
        if base is None:
            values = matrix + np.uint32(Constant.FIRST_COST)
            values[matrix == BLOCKED_COST], values[matrix == NO_COST] = Constant.BLOCKED, Constant.NO_PATH
        elif (same := matrix == base[here]).all():
            values = matrix[:0]
        else:
            change = (matrix - base[here] * (base[here] < BLOCKED_COST)).view(np.int32)
            values = ((change << 1) ^ (change >> 31)).view(np.uint32) + np.uint32(Constant.FIRST_COST)
            values[matrix == BLOCKED_COST], values[same] = Constant.BLOCKED, 0
        columns.append(values)
    return columns


def write_matrices(
    disc: Writer, graphs: CellGraphs, cells: Iterable[int], metric: Metric, costs_of: Callable[[Metric], Costs]
) -> dict[int, Ref]:
    """Write a block for each of these inner cells that needs one."""
    stored, costs, refs = METRICS[metric], costs_of(metric), {}
    base = None if stored.base is None else costs_of(stored.base)
    other = costs_of(stored.similar) if stored.falls_back and stored.similar is not None else None
    for cell in cells if other is not costs else ():
        if other is not None and not any(map(len, matrix_columns(graphs, cell, costs, other))):
            continue
        if any(map(len, columns := matrix_columns(graphs, cell, costs, base))):
            plain = encode_block(pack_columns(columns), compress=False)
            whole = encode_block(pack_columns(columns, whole_bytes=True), compress=base is not None)
            refs[cell] = disc.add(min(plain, whole, key=len))
    return refs


def write_estimates(disc: ContainerWriter, graphs: CellGraphs, by_time: Costs, by_length: Costs) -> Ref:
    """Write a block for each child of the root, and one that lists them."""
    tables = zip(top_level_estimates(graphs, by_time), top_level_estimates(graphs, by_length), strict=True)
    refs = [add_columns(disc, columns) for columns in tables]
    return add_columns(disc, pointers(refs)) if refs else Ref()
