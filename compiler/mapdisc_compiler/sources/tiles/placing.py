"""The squares that each way and relation touches, and the halos that follow from them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mapdisc_compiler.arrays import distinct, locate, offsets, ranges, run_starts
from mapdisc_compiler.sources.crossings import TERMINAL_METRES
from mapdisc_compiler.sources.osm.objects import Ids
from mapdisc_compiler.sources.osm.versions import LAT, LON, NODE_COUNT
from mapdisc_compiler.sources.tiles.batches import (
    Batch,
    Post,
    bundle,
    joined,
    pack_ids,
    pack_table,
    receive,
    received_table,
    send_by_id,
    unbundle,
    unpack_batch,
    unpack_ids,
    unpack_table,
)
from mapdisc_compiler.sources.tiles.census import Census, take_census
from mapdisc_compiler.sources.tiles.choosing import CORE, FERRY, MISSING, ROAD, USE, is_needed
from mapdisc_compiler.sources.tiles.grid import SQUARE_BITS, SQUARE_MASK, Grid, tiles_near
from mapdisc_compiler.work import Kept, Store
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE

ROUND_FERRIES_METRES = TERMINAL_METRES + 1000  # with enough of the public roads beyond a terminal to tell them

_WAY_WEIGHT, _RELATION_WEIGHT = 3, 10


class Footprints(NamedTuple):
    """Squares in order of their owner's row: all that a road touches, and two corners of anything else."""

    row: Ids
    square: Ids
    use: Ids  # of each row

    def packed(self) -> bytes:
        return bundle(pack_table(np.column_stack([self.row, self.square])), pack_ids(self.use))


def unpack_footprints(packed: bytes) -> Footprints:
    pairs, use = unbundle(packed)
    row, square = np.ascontiguousarray(unpack_table(pairs).T)
    return Footprints(row, square, unpack_ids(use))


class Placed(NamedTuple):
    footprints: Kept[bytes]
    census: Census
    nowhere: int  # the weight of what is needed but has no position


class PlacedWays(NamedTuple):
    placed: Placed
    members: Post  # to the buckets of relations: rows of a relation and a square
    ferries: Kept[Ids]
    degrees: list[int]  # of longitude that have a road


def nodes_of(store: Store, answers: Sequence[Post], asker: int) -> Batch:
    return joined((unpack_batch(part) for _, part in receive(store, answers, asker)), has_nodes=False)


def _points(store: Store, chosen: Batch, answers: Sequence[Post], asker: int) -> tuple[Ids, Ids, Ids]:
    """The row and the node of each point that has a position, and the latitude and longitude of each node."""
    tables = (unpack_table(unbundle(part)[0])[:, [MISSING, LAT, LON]] for _, part in receive(store, answers, asker))
    nodes = np.concatenate([np.empty((0, 3), np.int64), *tables])
    rows, node = np.repeat(np.arange(len(chosen.table)), chosen.table[:, NODE_COUNT]), chosen.nodes
    assert node is not None
    if nodes[:, 0].any():
        rows, node = rows[is_found := nodes[node, 0] == 0], node[is_found]
    return rows, node, nodes[:, 1:]


def place_ways(
    store: Store,
    bucket: int,
    batch: Kept[bytes],
    answers: Sequence[Post],
    members: Sequence[Post],
    relation_bounds: Ids,
    grid: Grid,
) -> PlacedWays:
    ways = unpack_batch(store.get(batch))
    rows, node, positions = _points(store, ways, answers, bucket)
    prints = _footprints(grid, ways, rows, grid.squares(*positions.T)[node])
    use, weights = prints.use, ways.table[:, NODE_COUNT] + ways.text_weights + _WAY_WEIGHT
    counts = np.bincount(prints.row, minlength=len(use))
    starts = run_starts(rows)
    road_starts = positions[node[starts[use[rows[starts]] & (ROAD | FERRY) == ROAD]]]
    census = take_census(store, grid, prints.square, _shares(weights, counts, prints.row), road_starts)
    named = received_table(store, members, bucket, 3)
    member = locate(ways.ids, named[:, 0])
    member, relation = member[member >= 0], named[member >= 0, 1]
    squares = prints.square[ranges(offsets(counts)[member], counts[member])]
    on_road = np.zeros(len(positions), np.bool_)
    on_road[node[(use & ROAD > 0)[rows]]] = True
    return PlacedWays(
        Placed(store.put(prints.packed()), census, int(weights[(counts == 0) & is_needed(ways)].sum())),
        send_by_id(store, np.column_stack([np.repeat(relation, counts[member]), squares]), relation_bounds),
        store.put(distinct(grid.wrapped(prints.square[use[prints.row] & FERRY > 0]))),
        (np.flatnonzero(np.bincount(positions[on_road, 1] // UNITS_PER_DEGREE + 180)) - 180).tolist(),
    )


def place_relations(
    store: Store,
    bucket: int,
    batch: Kept[bytes],
    answers: Sequence[Post],
    asker: int,
    members: Sequence[Post],
    grid: Grid,
) -> Placed:
    relations = unpack_batch(store.get(batch))
    rows, node, positions = _points(store, relations, answers, asker)
    touched = received_table(store, members, bucket, 2)
    rows = np.concatenate([rows, np.searchsorted(relations.ids, touched[:, 0])])
    squares = np.concatenate([grid.squares(*positions.T)[node], touched[:, 1]])
    order = np.lexsort((squares, rows))
    prints = _footprints(grid, relations, rows[order], squares[order])
    counts, weights = np.bincount(prints.row, minlength=len(prints.use)), relations.text_weights + _RELATION_WEIGHT
    census = take_census(store, grid, prints.square, _shares(weights, counts, prints.row))
    return Placed(store.put(prints.packed()), census, int(weights[(counts == 0) & is_needed(relations)].sum()))


def _shares(weights: Ids, counts: Ids, rows: Ids) -> Ids:
    return np.asarray(-(-weights // counts.clip(1)))[rows]


def _footprints(grid: Grid, batch: Batch, rows: Ids, squares: Ids) -> Footprints:
    use, is_new = batch.table[:, USE], np.ones(len(rows), np.bool_)
    is_new[1:] = (squares[1:] != squares[:-1]) | (rows[1:] != rows[:-1])
    rows, squares = rows[is_new], squares[is_new]
    is_boxed = ((use & ROAD == 0) & (np.bincount(rows, minlength=len(use)) > 2))[rows]
    if is_boxed.any():
        starts = run_starts(rows[is_boxed])
        corners = grid.squares(*grid.boxes(squares[is_boxed], starts).reshape(-1, 2).T)
        rows = np.concatenate([rows[~is_boxed], np.repeat(rows[is_boxed][starts], 2)])
        order = np.argsort(rows, kind="stable")
        rows, squares = rows[order], np.concatenate([squares[~is_boxed], corners])[order]
    return Footprints(rows, squares, use)


def find_halos(store: Store, footprints: Kept[bytes], cuts: Ids, ferries: Kept[Ids], grid: Grid) -> Kept[bytes]:
    """The squares that one bucket's objects add to the halos, each under the number of the tile."""
    row, square, use = unpack_footprints(store.get(footprints))
    row, square = row[is_core := (use & CORE > 0)[row]], grid.wrapped(square[is_core])
    tile, first = grid.tiles(cuts, square), offsets(np.bincount(row))
    is_crossing = (tile[1:] != tile[:-1]) & (row[1:] == row[:-1])
    pairs = distinct(np.concatenate([(row << 32 | tile)[side][is_crossing] for side in (slice(1, None), slice(-1))]))
    counts = np.diff(first)[pairs >> 32]
    abroad = np.repeat(pairs % (1 << 32), counts) << SQUARE_BITS | square[ranges(first[pairs >> 32], counts)]
    at_home = distinct(tile << SQUARE_BITS | square)
    reach = np.full(len(at_home), TERMINAL_METRES + ROUND_FERRIES_METRES + 3 * grid.halo_metres + grid.side // 3)
    near, _ = tiles_near(cuts, grid.boxes(at_home, np.arange(len(at_home))), reach)
    touched = distinct(np.concatenate([at_home[np.bincount(near, minlength=len(at_home)) > 1], abroad]))
    halo = grid.dilated(touched, grid.halo_metres)
    if len(at_sea := store.get(ferries)):
        ramps = grid.dilated(touched, TERMINAL_METRES)
        ramps = ramps[locate(at_sea, ramps & SQUARE_MASK) >= 0]
        halo = distinct(np.concatenate([halo, grid.dilated(ramps, ROUND_FERRIES_METRES)]))
    return store.put(pack_ids(halo[grid.tiles(cuts, halo) != halo >> SQUARE_BITS]))


def join_halos(store: Store, parts: Sequence[Kept[bytes]]) -> Kept[bytes]:
    """Rows of a square and a tile in whose halo it lies, in order."""
    found = [np.empty(0, np.int64)]
    for part in parts:
        found.append(unpack_ids(store.get(part)))
        if 2 * sum(map(len, found[1:])) > len(found[0]):
            found = [distinct(np.concatenate(found))]
    halos = distinct(np.concatenate(found))
    halos = halos[np.argsort(halos & SQUARE_MASK, kind="stable")]
    return store.put(pack_table(np.column_stack([halos & SQUARE_MASK, halos >> SQUARE_BITS])))
