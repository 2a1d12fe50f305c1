"""Cuts a map into regions along minimum cuts of its *sketch*, a graph of small fragments that always fits in memory."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import find_among, offsets, sums_by
from mapdisc_compiler.partition import _graphs, method_for
from mapdisc_compiler.partition.hierarchy import TOP_LEVEL_SHARE, Cell, cells_of, chance_of, keep_best_levels, pair_up
from mapdisc_compiler.partition.levels import fan_out, fragments
from mapdisc_compiler.partition.piece import Ints, Piece, open_edges, piece_of
from mapdisc_compiler.regions.names import Names
from mapdisc_compiler.regions.parcels import Parcel
from mapdisc_compiler.regions.tiles import Held
from mapdisc_compiler.work import Kept, Store, Task, Workshop
from mapdisc_compiler.writer.upper import Shape

REGION = 100_000
"""The junctions that a region is aimed at."""
LARGEST = 2.0
"""A region's load is at most so many times that."""
POINTS_AS_A_JUNCTION = 20  # shape points that load a task as much as one junction does
MOST_FRAGMENTS = 500_000
UPPER_CELLS_FROM = 30
"""The regions' worth of junctions from which a map has cells between its regions and its root."""
UPPER_LEVELS = "best"
"""Or "all" that the cutting has made."""
_SKETCH_OVER_FRAGMENTS = 8  # in bytes


class Share(NamedTuple):
    """What a region has of a tile."""

    parcel: Kept[Parcel]
    members: Kept[NDArray[np.uint8]] | None  # a bit for each of its own junctions; None for all


class Plot(NamedTuple):
    """A region."""

    shares: list[Share]
    junctions: int
    load: int  # in junctions
    chance: float = TOP_LEVEL_SHARE  # that a search opens the cell above it
    cells_above: int = 0  # between it and the root


class Plan(NamedTuple):
    plots: list[Plot]
    shape: Shape


class _Fragments(NamedTuple):
    """Of one tile. Longitudes may run on past 180."""

    lat: Ints
    lon: Ints
    junctions: NDArray[np.int64]
    loads: NDArray[np.float64]
    links: Ints  # rows of two fragments and the open edges between them
    # A row for each road to another tile: its name, the fragment at this end, its open edges, and whether it is tied.
    crossing: Names


def load_of(tile: Held) -> int:
    return tile.junctions + tile.points // POINTS_AS_A_JUNCTION


def plan_regions(workshop: Workshop, tiles: Sequence[Held], seed: int, is_flat: bool) -> Plan:
    """With `is_flat` there are no upper cells, however large the map."""
    junctions, load = sum(tile.junctions for tile in tiles), sum(map(load_of, tiles))
    if load <= LARGEST * REGION:
        return Plan([Plot([Share(tile.parcel, None) for tile in tiles], junctions, load)], [0])
    size = max(junctions / MOST_FRAGMENTS, 1)
    tasks = [Task((tile.parcel, size, seed), 3 * tile.parcel.size + 400 * tile.junctions) for tile in tiles]
    sketched = workshop.run("sketching the map", sketch_tile, tasks)
    upper_levels = UPPER_LEVELS if not is_flat and junctions >= UPPER_CELLS_FROM * REGION else None
    arguments = [tile.parcel for tile in tiles], sketched, REGION, upper_levels, seed
    memory = _SKETCH_OVER_FRAGMENTS * sum(kept.size for kept, _ in sketched)
    return workshop.run("cutting regions", cut_regions, [Task(arguments, memory)])[0]


def sketch_tile(store: Store, kept: Kept[Parcel], size: float, seed: int) -> tuple[Kept[_Fragments], Kept[Ints]]:
    """The task that merges a tile's junctions into fragments of this mean size. Also returns each junction's."""
    parcel = store.get(kept)
    graph, own, edges = parcel.graph, parcel.own, open_edges(parcel.graph)
    is_inner = (graph.tail < own) & (graph.head < own)
    tail, head = graph.tail[is_inner], graph.head[is_inner]
    merged = fragments(piece_of(graph.lat[:own], graph.lon[:own], graph.tail, graph.head, edges), seed, 1, size)
    # Only roads hold a fragment together: what seems an island here may be joined to the next tile.
    is_within = (merged[tail] == merged[head]) | parcel.is_tied[is_inner]
    fragment = _graphs.connect(own, tail[is_within], head[is_within])[0]
    first = np.unique(fragment, return_index=True)[1]
    near, outward = np.minimum(graph.tail, graph.head), np.flatnonzero(~is_inner)
    ends = np.sort([fragment[tail], fragment[head]], axis=0).astype(np.int64)
    pairs, link = np.unique((ends[0] << 32 | ends[1])[~is_within], return_inverse=True)
    made = _Fragments(
        graph.lat[first],
        graph.lon[first],
        np.bincount(fragment),
        np.bincount(fragment) + sums_by(fragment[near], np.diff(graph.first_shape), len(first)) / POINTS_AS_A_JUNCTION,
        np.column_stack([pairs >> 32, pairs & 0xFFFFFFFF, sums_by(link, edges[is_inner][~is_within])]).astype(np.int32),
        np.column_stack(
            [parcel.edge_name[2 * outward], fragment[near[outward]], edges[outward], parcel.is_tied[outward]]
        ),
    )
    return store.put(made), store.put(fragment)


def cut_regions(
    store: Store,
    parcels: Sequence[Kept[Parcel]],
    sketched: Sequence[tuple[Kept[_Fragments], Kept[Ints]]],
    aim: int,
    upper_levels: str | None,
    seed: int,
) -> Plan:
    """The task that partitions the sketch."""
    piece, nodes, junctions, loads = _sketch([store.get(kept) for kept, _ in sketched])
    method, finer = method_for(piece, seed=seed), fragments(piece, seed, store.threads)

    def split(parent: Cell, piece: Piece) -> None:
        parent.size, load = int(junctions[piece.junctions].sum()), loads[piece.junctions].sum()
        if load <= LARGEST * aim or len(piece) == 1:
            parent.junctions = piece.junctions
            return
        cell = method.divide_evenly(piece, min(fan_out(max(round(load / aim), 2)), len(piece)), finer)
        parent.children = pair_up(piece, cell, children := cells_of(piece.measure(cell)))
        for child, part in zip(children, piece.divide(cell), strict=True):
            split(child, part)

    def weighed(cell: Cell) -> int:
        cell.size = sum(map(weighed, cell.children)) or cell.size
        return cell.size

    split(root := Cell(0, 0, 0), piece)
    weighed(root)
    if not upper_levels or not root.children:
        root = Cell(root.size, 0, 0, list(_leaves(root)))
    elif upper_levels == "best":
        keep_best_levels(root, largest_leaf=0)
    region, plots = np.empty(len(piece), np.int32), list[Plot]()

    def shaped(cell: Cell, chance: float, depth: int) -> "int | Shape":
        if cell.junctions is None:
            own = chance_of(cell.size / root.size)
            return [shaped(child, own, depth + 1) for child in cell.children]
        region[cell.junctions] = len(plots)
        plots.append(Plot([], cell.size, int(loads[cell.junctions].sum()), chance, depth))
        return len(plots) - 1

    shape = [shaped(child, TOP_LEVEL_SHARE, 0) for child in root.children]
    for parcel, (_, fragment), its_nodes in zip(parcels, sketched, nodes, strict=True):
        for number, share in shares_of(store, parcel, region[its_nodes][store.get(fragment)]).items():
            plots[number].shares.append(share)
    return Plan(plots, shape)


def shares_of(store: Store, parcel: Kept[Parcel], region: Ints) -> dict[int, Share]:
    """By region, given that of each of a parcel's own junctions."""
    masks = {number: np.packbits(region == number) for number in np.unique(region).tolist()}
    return {number: Share(parcel, kept) for number, kept in store.put_parts(masks).items()}


def _sketch(tiles: list[_Fragments]) -> tuple[Piece, list[Ints], NDArray[np.float64], NDArray[np.float64]]:
    """The graph; each tile's fragments as its nodes, since tied ones are one; and each node's junctions and load."""
    first = offsets(np.array([len(tile.lat) for tile in tiles])).tolist()
    for number, (tile, start) in enumerate(zip(tiles, first, strict=False)):
        links, crossing = tile.links + np.array([start, start, 0], np.int32), tile.crossing + np.array([0, start, 0, 0])
        tiles[number] = tile._replace(links=links, crossing=crossing)
    lat, lon, junctions, loads, links, crossing = map(np.concatenate, zip(*tiles, strict=True))
    tiles.clear()
    other = find_among(crossing[:, 0], crossing[:, 0])
    later = np.flatnonzero(other != np.arange(len(other)))
    across = np.column_stack([crossing[other[later], 1], crossing[later, 1:3]]).astype(np.int32)
    is_tied = (crossing[later, 3] | crossing[other[later], 3]) > 0
    node = _graphs.connect(len(lat), across[is_tied, 0], across[is_tied, 1])[0]
    links, own = np.concatenate([links, across]), np.unique(node, return_index=True)[1]
    piece = piece_of(lat[own], lon[own], node[links[:, 0]], node[links[:, 1]], links[:, 2])
    return piece, np.split(node, first[1:-1]), sums_by(node, junctions), sums_by(node, loads)


def _leaves(cell: Cell) -> Iterator[Cell]:
    if not cell.children:
        yield cell
    for child in cell.children:
        yield from _leaves(child)
