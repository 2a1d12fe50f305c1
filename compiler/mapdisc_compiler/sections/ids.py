"""The ids that ways and nodes have in the source: a block for each leaf. See docs/disc-format-ids.md."""

import msgpack
import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import offsets, ranges
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.origin import Origin
from mapdisc_compiler.sections import Layout
from mapdisc_formats.disc._codec import pack_columns
from mapdisc_formats.disc.container import ContainerWriter, Ref, encode_block

_LEAVES_PER_PAGE = 256


def write(disc: ContainerWriter, layout: Layout, origin: Origin) -> Ref:
    disc.begin("ids")
    graphs, rows = layout.graphs, []
    for leaf in np.flatnonzero(graphs.is_leaf).tolist():
        roads = graphs.slot_edge[graphs.first_slot[leaf] : graphs.first_slot[leaf + 1] : 2] // 2
        rows.append((layout.cells[leaf].address, *_add(disc, _records(layout.network.graph, roads, origin))))
    rows.sort()
    pages = (rows[first : first + _LEAVES_PER_PAGE] for first in range(0, len(rows), _LEAVES_PER_PAGE))
    return _add(disc, [[(page[0][0], *_add(disc, [page])) for page in pages]])


def _records(graph: RoadGraph, roads: NDArray[np.int32], origin: Origin) -> list[object]:
    shapes = graph.first_shape[roads + 1] - graph.first_shape[roads]
    first = offsets(shapes + 2)
    nodes = np.empty(first[-1], np.int64)
    nodes[first[:-1]], nodes[first[1:] - 1] = graph.node_id[graph.tail[roads]], graph.node_id[graph.head[roads]]
    nodes[ranges(first[:-1] + 1, shapes)] = graph.shape_node_id[ranges(graph.first_shape[roads], shapes)]
    nodes[nodes < origin.lowest_node_id] = 0
    steps = np.diff(nodes, prepend=0)
    steps[first[:-1]] = nodes[first[:-1]]
    values, bounds = steps.tolist(), first.tolist()
    ways = (origin.link_names.get(way, way) for way in graph.way_id[roads].tolist())
    return [[way, *values[start:end]] for way, start, end in zip(ways, bounds, bounds[1:], strict=False)]


def _add(disc: ContainerWriter, records: list[object]) -> Ref:
    packed = list(map(msgpack.Packer().pack, records))
    return disc.add(encode_block(pack_columns([np.array(list(map(len, packed)), np.uint32), b"".join(packed)])))
