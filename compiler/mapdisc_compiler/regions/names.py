"""Names for edges and junctions that are the same in every tile that sees them."""

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import locate, mixed, run_starts
from mapdisc_compiler.graph import RoadGraph

Names = NDArray[np.int64]


def edge_names(graph: RoadGraph) -> Names:
    """Hashes of the way, the first two nodes and the direction, which do not depend on where the edge ends."""
    following, curved = graph.node_id[graph.edge_head], np.flatnonzero(np.diff(graph.first_shape))
    following[2 * curved] = graph.shape_node_id[graph.first_shape[curved]]
    following[2 * curved + 1] = graph.shape_node_id[graph.first_shape[curved + 1] - 1]
    side = np.arange(len(following)) % 2
    names = mixed(np.repeat(graph.way_id, 2), graph.node_id[graph.edge_tail], following, side)
    # A way may run along the same two nodes twice.
    ordered, before = np.sort(names), np.zeros(len(names), np.int64)
    order = np.flatnonzero(locate(ordered[1:][ordered[1:] == ordered[:-1]], names) >= 0)
    order = order[np.argsort(names[order], kind="stable")]
    starts = run_starts(names[order])
    before[order] = np.arange(len(order)) - np.repeat(starts, np.diff(starts, append=len(order)))
    return mixed(names, before)


def junction_names(graph: RoadGraph, edge_name: Names) -> Names:
    """That of one of its edges. A node's id will not do, since a barrier makes several junctions of one node."""
    names = np.full(len(graph.lat), np.iinfo(np.int64).max)
    np.minimum.at(names, graph.edge_tail, edge_name)
    return names
