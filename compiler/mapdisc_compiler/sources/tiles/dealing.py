"""Sends each object to the tiles that need it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mapdisc_compiler.arrays import distinct, locate, ranges, run_starts
from mapdisc_compiler.sources.osm.objects import Ids, parse_relation
from mapdisc_compiler.sources.osm.versions import LAT, LON, NODE_COUNT, TAGS, VERSION
from mapdisc_compiler.sources.tiles.batches import (
    Batch,
    Post,
    bundle,
    groups,
    received_table,
    send,
    send_by_id,
    unpack_batch,
    unpack_table,
)
from mapdisc_compiler.sources.tiles.choosing import METRES, ROAD, USE, Choice, is_needed, members_of, reaches
from mapdisc_compiler.sources.tiles.grid import Grid, tiles_near
from mapdisc_compiler.sources.tiles.placing import nodes_of, unpack_footprints
from mapdisc_compiler.work import Kept, Store

IS_OWN = VERSION  # of a way or relation in a tile: its findings are that tile's to report

_TILE_BITS = 20


class Deal(NamedTuple):
    grid: Grid
    cuts: Ids
    halos: Kept[bytes]


class Hand(NamedTuple):
    """One bucket of ways or relations."""

    number: int
    batch: Kept[bytes]
    footprints: Kept[bytes]
    spare_tile: int  # for those without a position


def deal_relations(store: Store, deal: Deal, hand: Hand, way_bounds: Ids) -> tuple[Post, Post]:
    """To the tiles; and to the buckets of ways, rows of a member and a tile."""
    relations = unpack_batch(store.get(hand.batch))
    rows, tiles, owners = _addressees(store, deal, hand, relations, np.empty(0, np.int64))
    texts = (relations.texts[number] for number in relations.table[:, TAGS].tolist())
    counts, members = members_of([*map(parse_relation, texts)], "w")
    pulled = members[ranges((np.cumsum(counts) - counts)[rows], counts[rows])]
    relations.table[:, NODE_COUNT] = 0
    parts = {tile: _for_tile(relations, rows[at], owners, tile).packed() for tile, at in groups(tiles)}
    return send(store, parts), send_by_id(store, np.column_stack([pulled, np.repeat(tiles, counts[rows])]), way_bounds)


def deal_ways(store: Store, deal: Deal, hand: Hand, answers: Sequence[Post], members: Sequence[Post]) -> Post:
    """Each tile gets a batch of ways, and one of their nodes."""
    ways, named = unpack_batch(store.get(hand.batch)), received_table(store, members, hand.number, 2)
    member = locate(ways.ids, named[:, 0])
    rows, tiles, owners = _addressees(store, deal, hand, ways, (member << _TILE_BITS | named[:, 1])[member >= 0])
    nodes, parts = nodes_of(store, answers, hand.number), {}
    node_ids = nodes.ids
    for tile, at in groups(tiles):
        share = _for_tile(ways, rows[at], owners, tile)
        assert share.nodes is not None
        parts[tile] = bundle(
            share._replace(nodes=node_ids[share.nodes]).packed(), nodes.take(distinct(share.nodes)).packed()
        )
    return send(store, parts)


def deal_nodes(store: Store, cuts: Ids, batch: Kept[bytes], choice: Choice) -> Post:
    nodes = unpack_batch(store.get(batch))
    metres = reaches(nodes.texts, [(wants.nodes, wants.metres) for wants in choice.wants])[nodes.table[:, TAGS]]
    rows, tiles = tiles_near(cuts, nodes.table[:, [LAT, LON, LAT, LON]], metres)
    return send(store, {tile: nodes.take(distinct(rows[at])).packed() for tile, at in groups(tiles)})


def _for_tile(batch: Batch, rows: Ids, owners: Ids, tile: int) -> Batch:
    share = batch.take(rows)
    share.table[:, IS_OWN] = owners[rows] == tile
    share.table[:, [USE, METRES]] = 0
    return share


def _addressees(store: Store, deal: Deal, hand: Hand, batch: Batch, more: Ids) -> tuple[Ids, Ids, Ids]:
    """Pairs of a row and a tile, in order; and the tile that each row belongs to."""
    (grid, cuts, _), (row, square, use) = deal, unpack_footprints(store.get(hand.footprints))
    home, starts = grid.tiles(cuts, square), run_starts(row)
    owners = np.full(len(use), hand.spare_tile)
    owners[row[starts]] = home[starts]
    needed, is_road = np.flatnonzero(is_needed(batch)), (use & ROAD > 0)[row]
    pairs = [more, needed << _TILE_BITS | owners[needed], (row << _TILE_BITS | home)[is_road & (home != owners[row])]]

    halo_square, halo_tile = np.ascontiguousarray(unpack_table(store.get(deal.halos)).T)
    first = run_starts(halo_square)
    found = locate(halo_square[first], grid.wrapped(square[is_road]))
    counts = np.diff(first, append=len(halo_square))[found[found >= 0]]
    in_halo = np.repeat(row[is_road][found >= 0], counts)
    pairs.append(in_halo << _TILE_BITS | halo_tile[ranges(first[found[found >= 0]], counts)])

    metres = batch.table[row[starts], METRES]
    wanted, tiles = tiles_near(cuts, grid.boxes(square, starts)[metres >= 0], metres[metres >= 0])
    pairs.append(row[starts[metres >= 0][wanted]] << _TILE_BITS | tiles)
    every = distinct(np.concatenate(pairs))
    return every >> _TILE_BITS, every % (1 << _TILE_BITS), owners
