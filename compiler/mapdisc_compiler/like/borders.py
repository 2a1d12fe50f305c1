"""Small repairs to the division of a piece into cells."""

import math

import numpy as np

from mapdisc_compiler.arrays import Indices, least_of_each, ranges, sums_by
from mapdisc_compiler.like.marks import NOWHERE, Mask
from mapdisc_compiler.partition import _cuts, _graphs
from mapdisc_compiler.partition.piece import Ints, Piece

AT_STAKE = 0.4
CORRIDOR = 600
"""A new cut is sought among that share of each cell, but no more than about this many of its junctions."""


def spread(piece: Piece, cell: Ints) -> Ints:
    """Give each junction that is NOWHERE the cell to which it has most edges, outward from those that have one."""
    cell = cell.copy()
    waiting = np.flatnonzero(cell == NOWHERE)
    while len(waiting):
        junction, link = _links(piece, waiting)
        across = cell[piece.neighbour[link]]
        leads_in = across != NOWHERE
        offers, offer = np.unique(junction[leads_in] << 32 | across[leads_in], return_inverse=True)
        best = offers[least_of_each(offers >> 32, -sums_by(offer, piece.edges[link[leads_in]]))]
        cell[best >> 32] = best & 0xFFFFFFFF
        beyond = piece.neighbour[_links(piece, best >> 32)[1]]
        waiting = np.unique(beyond[cell[beyond] == NOWHERE])
    # What no road joins to any cell goes, in one piece, with a junction that is numbered alike and so lies near.
    if len(lost := np.flatnonzero(cell == NOWHERE)):
        placed, part = np.flatnonzero(cell != NOWHERE), _graphs.connected_parts(piece, cell)
        _, first, number = np.unique(part[lost], return_index=True, return_inverse=True)
        cell[lost] = cell[placed[np.minimum(np.searchsorted(placed, lost[first]), len(placed) - 1)]][number]
    return cell


def mend(piece: Piece, cell: Ints, is_changed: Mask, least: int) -> Ints:
    """Near changed junctions, move a border if few junctions have to move for the edges saved."""
    junction, link = _links(piece, np.flatnonzero(is_changed))
    ends = np.concatenate([junction, piece.neighbour[link]])
    if not len(ends):
        return cell
    count = int(cell.max()) + 1
    mean = len(piece) / count
    better = _cuts.recut(piece, cell, min(AT_STAKE, CORRIDOR / mean), least, len(piece))
    part = _graphs.connected_parts(piece, np.where(better == cell, NOWHERE, better).astype(np.int32))
    # The junctions that may move to save an edge. Where much has changed, the patch is large in any case.
    worth = math.sqrt(mean) * min(1 + 100 * is_changed.mean(), 8)
    cell = cell.copy()
    for number in np.unique(part[ends[better[ends] != cell[ends]]]).tolist():
        moving = np.flatnonzero(part == number)
        before, crossing = cell[moving], _crossing(piece, cell, moving)
        cell[moving] = better[moving]
        if len(moving) > (crossing - _crossing(piece, cell, moving)) * worth:
            cell[moving] = before
    return cell


def _links(piece: Piece, junctions: Indices) -> tuple[Indices, Indices]:
    """All links of some junctions: the junction that each leaves, and its number."""
    counts = piece.first[junctions + 1] - piece.first[junctions]
    return np.repeat(junctions.astype(np.int64), counts), ranges(piece.first[junctions], counts)


def _crossing(piece: Piece, cell: Ints, junctions: Indices) -> int:
    junction, link = _links(piece, junctions)
    return int(piece.edges[link[cell[junction] != cell[piece.neighbour[link]]]].sum())
