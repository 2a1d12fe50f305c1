"""The ids that ways and nodes have in the source: a block for each leaf. See docs/disc-format-ids.md."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Protocol

import msgpack
import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import offsets, ranges
from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.origin import Origin
from mapdisc_formats.disc._codec import pack_columns
from mapdisc_formats.disc.container import ContainerWriter, Ref, encode_block

_LEAVES_PER_PAGE = 256


class _Writer(Protocol):
    def begin(self, name: str, /) -> None: ...
    def add(self, encoded: bytes, /) -> Ref: ...


def write_leaves(draft: _Writer, graph: RoadGraph, graphs: CellGraphs, cells: Sequence[Ref]) -> NDArray[np.uint32]:
    """Returns a row for each leaf of a region: its own block in the draft, and that of its ids."""
    draft.begin("ids")
    rows = []
    for leaf in np.flatnonzero(graphs.is_leaf).tolist():
        roads = graphs.slot_edge[graphs.first_slot[leaf] : graphs.first_slot[leaf + 1] : 2] // 2
        rows.append((cells[leaf].address, _add(draft, _records(graph, roads, graph.origin)).address))
    return np.array(rows, np.uint32)


def write_pages(disc: ContainerWriter, leaves: Iterable[tuple[int, ...]]) -> Ref:
    """Given each leaf's address, rising, with the block of its ids. Returns the directory."""
    rows = iter(leaves)
    pages = iter(lambda: list(islice(rows, _LEAVES_PER_PAGE)), [])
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


def _add(disc: _Writer, records: list[object]) -> Ref:
    packed = list(map(msgpack.Packer().pack, records))
    return disc.add(encode_block(pack_columns([np.array(list(map(len, packed)), np.uint32), b"".join(packed)])))
