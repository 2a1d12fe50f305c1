"""The blocks that hold the matrices of an inner cell's children under one metric."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.costs._matrices import BLOCKED_COST, NO_COST
from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.costs.estimates import top_level_estimates
from mapdisc_compiler.costs.metrics import Costs
from mapdisc_formats.disc._codec import pack_columns
from mapdisc_formats.disc._layout import Constant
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
    disc: ContainerWriter, graphs: CellGraphs, costs: Costs, base: Costs | None, jobs: int
) -> dict[int, Ref]:
    """Write a block for each inner cell that needs one."""

    def encode(cell: int) -> bytes:
        columns = matrix_columns(graphs, cell, costs, base)
        if not any(map(len, columns)):
            return b""
        return min(
            encode_block(pack_columns(columns), compress=False),
            encode_block(pack_columns(columns, whole_bytes=True), compress=base is not None),
            key=len,
        )

    cells = np.flatnonzero(~graphs.is_leaf).tolist()
    with ThreadPoolExecutor(jobs) as pool:
        return {cell: disc.add(block) for cell, block in zip(cells, pool.map(encode, cells), strict=True) if block}


def write_estimates(disc: ContainerWriter, graphs: CellGraphs, by_time: Costs, by_length: Costs) -> dict[int, Ref]:
    """Write a block for each child of the root, and one that lists them."""
    tables = zip(top_level_estimates(graphs, by_time), top_level_estimates(graphs, by_length), strict=True)
    refs = [disc.add(encode_block(pack_columns(columns), compress=False)) for columns in tables]
    if not refs:
        return {}
    addresses, sizes = (np.array(values, np.uint32) for values in zip(*refs, strict=True))
    return {graphs.root: disc.add(encode_block(pack_columns([addresses, sizes]), compress=False))}
