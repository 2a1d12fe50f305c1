"""The section of cells. Children come before their parent, so a cell's subtree is a range of addresses."""

from collections.abc import Iterable, Mapping, Sequence, Sized
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import offsets, ranges
from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.costs.metrics import Costs, slot_reach
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.writer._tiles import TileMarker
from mapdisc_compiler.writer.draft import Draft, add_columns, pointers
from mapdisc_compiler.writer.leaves import LeafEncoder, Outline
from mapdisc_compiler.writer.matrices import matrix_columns
from mapdisc_compiler.writer.texts import Texts
from mapdisc_compiler.writer.ways import WayEncoder
from mapdisc_formats.disc._layout import Constant, InnerColumn, Metric
from mapdisc_formats.disc.container import Ref

Links = Mapping[int, Mapping[int, Ref]]
"""By link number, the block of each inner cell that has one."""


class Child(NamedTuple):
    """What a cell's block says of a child, beside its matrix."""

    block: Ref
    ways: Ref
    outline: Outline
    tiles: NDArray[np.uint32]


def write_cells(
    draft: Draft,
    graph: RoadGraph,
    graphs: CellGraphs,
    leaves: LeafEncoder,
    texts: dict[int, Texts],
    fastest: Costs,
    links: Links,
    cells_above: int,
    jobs: int,
) -> tuple[list[Ref], list[Child]]:
    """Write every cell of a region but its root. Returns their blocks, and the root's children."""
    draft.begin("cells")
    refs: list[Ref] = []
    outlines: list[Outline] = []
    first_cell: list[int] = []  # of each subtree
    head, marker, reach = graph.edge_head, TileMarker(graph), slot_reach(graphs, fastest, cells_above, jobs)
    encoder = WayEncoder(graph, graphs, fastest, reach)

    def described(child: int) -> Child:
        """The children's ways lie together, since a route that needs one often needs the next."""
        ways = encoder.encode(child, first_cell[child], refs) if first_cell[child] < child else None
        tiles = marker.mark(outlines[child].box, leaves.drawn_roads(first_cell[child], child))
        return Child(refs[child], add_columns(draft, ways) if ways else Ref(), outlines[child], tiles)

    for cell, is_leaf in enumerate(graphs.is_leaf[:-1].tolist()):
        slots = slice(graphs.first_slot[cell], graphs.first_slot[cell + 1])
        if is_leaf:
            refs.append(add_columns(draft, leaves.columns(cell, texts[cell], reach[slots].astype(np.uint32))))
            outlines.append(leaves.outline(cell))
            first_cell.append(cell)
            continue
        numbers = graphs.children_of(cell).tolist()
        children, ends = [*map(described, numbers)], head[graphs.slot_edge[slots]]
        own_links = {number: link[cell] for number, link in links.items() if cell in link}
        heads = np.array([graph.lat[ends], graph.lon[ends]])
        refs.append(add_columns(draft, inner_columns(graphs, cell, children, heads, reach[slots], own_links, fastest)))
        outlines.append(around(child.outline for child in children))
        first_cell.append(first_cell[numbers[0]])
    return refs, [*map(described, graphs.children_of(graphs.root).tolist())]


def around(outlines: Iterable[Outline]) -> Outline:
    south, west, north, east, classes = zip(*outlines, strict=True)
    return Outline(min(south), min(west), max(north), max(east), min(classes))


def inner_columns(
    graphs: CellGraphs,
    cell: int,
    children: Sequence[Child],
    heads: NDArray[np.int32],
    reach: NDArray[np.uint8],
    links: Mapping[int, Ref],
    fastest: Costs,
) -> list[Sized]:
    """`heads` has a row of latitudes and one of longitudes, for the end of each slot's edge."""
    boxes = np.array([child.outline.box for child in children], np.int32).T.copy()
    addresses, sizes = pointers(child.block for child in children)
    link_count = max([int(Metric.METRICS) - 1, *links]) + 1
    link_addresses, link_sizes = pointers(links.get(number, Ref()) for number in range(link_count))
    columns: dict[InnerColumn, Sized] = {
        InnerColumn.INNER_HEADER: np.ones(1, np.uint32),
        InnerColumn.CHILD_ADDRESS: addresses,
        InnerColumn.CHILD_SIZE: sizes,
        **{InnerColumn(InnerColumn.CHILD_SOUTH + index): side for index, side in enumerate(boxes)},
        InnerColumn.CHILD_CLASS: np.array([child.outline.road_class for child in children], np.int32),
        InnerColumn.CHILD_TILES: np.concatenate([child.tiles for child in children]),
        InnerColumn.SLOT_LAT: heads[0] >> int(Constant.COARSE_BITS),
        InnerColumn.SLOT_LON: heads[1] >> int(Constant.COARSE_BITS),
        InnerColumn.SLOT_REACH: reach.astype(np.uint32),
        InnerColumn.LINK_ADDRESS: link_addresses,
        InnerColumn.LINK_SIZE: link_sizes,
        **_wiring(graphs, cell),
    }
    ordered = [columns[InnerColumn(index)] for index in range(InnerColumn.FIRST_MATRIX)]
    ordered += matrix_columns(graphs, cell, fastest)
    if any(child.ways.size for child in children):
        ordered += pointers(child.ways for child in children)
    return ordered


def _wiring(graphs: CellGraphs, cell: int) -> dict[InnerColumn, Sized]:
    """How the children's boundary edges join each other and the cell's own."""
    children = graphs.children_of(cell)
    entries = graphs.first_entry[children + 1] - graphs.first_entry[children]
    exits = graphs.first_exit[children + 1] - graphs.first_exit[children]
    return {
        InnerColumn.FIRST_ENTRY: offsets(entries).astype(np.uint32),
        InnerColumn.FIRST_EXIT: offsets(exits).astype(np.uint32),
        InnerColumn.EXIT_SLOT: graphs.targets[graphs.first_cost[0] + ranges(graphs.first_exit[children], exits)],
        InnerColumn.ENTRY_SLOT: graphs.entry_slot[graphs.first_entry[cell] : graphs.first_entry[cell + 1]],
    }
