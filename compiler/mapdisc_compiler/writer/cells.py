"""The section of cells. Children come before their parent, so a cell's subtree is a range of addresses."""

from collections.abc import Sequence, Sized

import numpy as np

from mapdisc_compiler.arrays import offsets, ranges
from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.costs.metrics import Costs, slot_reach
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.writer._tiles import TileMarker
from mapdisc_compiler.writer.leaves import LeafEncoder, Outline
from mapdisc_compiler.writer.matrices import matrix_columns
from mapdisc_compiler.writer.texts import Texts
from mapdisc_compiler.writer.ways import WayEncoder
from mapdisc_formats.disc._codec import pack_columns
from mapdisc_formats.disc._layout import Constant, InnerColumn
from mapdisc_formats.disc.container import ContainerWriter, Ref, encode_block

Links = Sequence[dict[int, Ref]]
"""For each link number, the block of each inner cell that has one."""


def write_cells(
    disc: ContainerWriter,
    graph: RoadGraph,
    graphs: CellGraphs,
    leaves: LeafEncoder,
    texts: dict[int, Texts],
    fastest: Costs,
    links: Links,
    jobs: int,
) -> tuple[list[Ref], Outline]:
    """Write every cell, and return their blocks and the outline of the last, the root."""
    disc.begin("cells")
    refs: list[Ref] = []
    outlines: list[Outline] = []
    first_cell: list[int] = []  # of each subtree
    head, marker, reach = graph.edge_head, TileMarker(graph), slot_reach(graphs, fastest, jobs)
    encoder, ways = WayEncoder(graph, graphs, fastest, reach), dict[int, Ref]()
    for cell, is_leaf in enumerate(graphs.is_leaf.tolist()):
        slots = slice(graphs.first_slot[cell], graphs.first_slot[cell + 1])
        if is_leaf:
            refs.append(disc.add(leaves.encode(cell, texts[cell], reach[slots].astype(np.uint32))))
            outlines.append(leaves.outline(cell))
            first_cell.append(cell)
            continue
        children = graphs.children_of(cell).tolist()
        south, west, north, east, classes = np.array([outlines[child] for child in children], np.int32).T.copy()
        addresses, sizes = np.array([refs[child] for child in children], np.uint32).T.copy()
        link_addresses, link_sizes = np.array([link.get(cell, Ref()) for link in links], np.uint32).T.copy()
        ends = head[graphs.slot_edge[slots]]
        coarse = int(Constant.COARSE_BITS)
        box = [south >> coarse, west >> coarse, (north >> coarse) + 1, (east >> coarse) + 1]
        tiles = [
            marker.mark(sides, leaves.drawn_roads(first_cell[child], child))
            for child, sides in zip(children, np.transpose(box).tolist(), strict=True)
        ]
        first_cell.append(first_cell[children[0]])
        # The children's ways lie together, since a route that needs one often needs the next.
        for child in children:
            if first_cell[child] < child and (block := encoder.encode(child, first_cell[child], refs)):
                ways[child] = disc.add(block)
        columns: dict[InnerColumn, Sized] = {
            InnerColumn.INNER_HEADER: np.ones(1, np.uint32),
            InnerColumn.CHILD_ADDRESS: addresses,
            InnerColumn.CHILD_SIZE: sizes,
            **{InnerColumn(InnerColumn.CHILD_SOUTH + index): side for index, side in enumerate(box)},
            InnerColumn.CHILD_CLASS: classes,
            InnerColumn.CHILD_TILES: np.concatenate(tiles),
            InnerColumn.SLOT_LAT: graph.lat[ends] >> coarse,
            InnerColumn.SLOT_LON: graph.lon[ends] >> coarse,
            InnerColumn.SLOT_REACH: reach[slots].astype(np.uint32),
            InnerColumn.LINK_ADDRESS: link_addresses,
            InnerColumn.LINK_SIZE: link_sizes,
            **_wiring(graphs, cell),
        }
        ordered = [columns[InnerColumn(index)] for index in range(InnerColumn.FIRST_MATRIX)]
        ordered += matrix_columns(graphs, cell, fastest)
        if any(child in ways for child in children):
            ordered += list(np.array([ways.pop(child, Ref()) for child in children], np.uint32).T.copy())
        refs.append(disc.add(encode_block(pack_columns(ordered), compress=False)))
        outlines.append(Outline(*map(int, (south.min(), west.min(), north.max(), east.max(), classes.min()))))
    return refs, outlines[-1]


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
