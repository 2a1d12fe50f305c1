"""The cells of an older disc, with enough about their junctions to know them again."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import offsets
from mapdisc_compiler.like.drift import Wear
from mapdisc_compiler.like.marks import Marks, marks_of
from mapdisc_compiler.like.old_disc import Column, OldDisc
from mapdisc_compiler.like.old_tree import Subtree, children_of
from mapdisc_compiler.partition.piece import Ints
from mapdisc_formats.disc._layout import LeafColumn
from mapdisc_formats.disc.container import Ref


@dataclass(frozen=True)
class OldCells:
    """Some subtrees, in post-order, and last a root that holds them. The junctions are listed leaf after leaf."""

    parent: Ints  # -1 for the root
    size: Ints
    junctions: Marks
    text_group: Ints  # of a leaf; -1 for an inner cell
    texts: list[list[bytes]]  # the records of each group
    wear: Wear

    @property
    def leaf_of(self) -> Ints:
        leaves = np.flatnonzero(self.text_group >= 0).astype(np.int32)
        return np.repeat(leaves, self.size[leaves])


def read_cells(old: OldDisc, tops: Sequence[Subtree], region: int = 0) -> OldCells:
    rows: list[list[int]] = []  # parent, size, group of texts
    leaves: list[_Leaf] = []
    groups: dict[Ref, int] = {}

    def close(children: list[int]) -> int:
        for child in children:
            rows[child][0] = len(rows)
        rows.append([-1, sum(rows[child][1] for child in children), -1])
        return len(rows) - 1

    def visit(cell: Subtree) -> int:
        columns = old.columns(cell.ref, LeafColumn.ROAD_LENGTH + 1)
        if columns[0][:1].tolist() != [0]:
            return close([visit(child) for child in children_of(old, cell, columns)])
        leaves.append(leaf := _leaf(old, cell.ref, columns))
        rows.append([-1, leaf.own, groups.setdefault(leaf.texts, len(groups))])
        return len(rows) - 1

    close([visit(top) for top in tops])
    parent, size, text_group = np.array(rows, np.int32).T.copy()
    return OldCells(parent, size, _marks(leaves), text_group, list(map(old.records, groups)), _wear(old, region))


def _wear(old: OldDisc, region: int) -> Wear:
    match old.metadata.get("wear"):
        case None:
            return Wear()
        case [*regions] if region < len(regions):
            match regions[region]:
                case [float(drift), int(changes)] if -1 <= drift < 1e6 and 0 <= changes < 1 << 32:
                    return Wear(drift, changes)
    raise old.damaged("its metadata is malformed")


class _Leaf(NamedTuple):
    own: int
    texts: Ref
    lat: Column
    lon: Column
    edge_tail: Column
    duration: Column
    length: Column


def _leaf(old: OldDisc, ref: Ref, columns: list[Column]) -> _Leaf:
    header, lat, lon, tail = columns[: LeafColumn.EDGE_TAIL + 1]
    duration, length = columns[LeafColumn.EDGE_DURATION], columns[LeafColumn.ROAD_LENGTH]
    if not (
        len(header) >= 4
        and 0 < header[1] <= len(lat) == len(lon)
        and len(tail) == len(duration) == 2 * len(length)
        and tail.max(initial=0) < len(lat)
    ):
        raise old.malformed(ref)
    return _Leaf(int(header[1]), Ref(*header[2:4].tolist()), lat, lon, tail, duration, length)


def _marks(leaves: list[_Leaf]) -> Marks:
    own, _, lats, lons, tails, durations, lengths = zip(*leaves, strict=True)
    counts = np.array([len(lat) for lat in lats])
    first = offsets(counts)[:-1]
    edge_tail = np.concatenate(tails) + np.repeat(first, [len(tail) for tail in tails])
    lat, lon = np.concatenate(lats).view(np.int32), np.concatenate(lons).view(np.int32)
    is_own: NDArray[np.bool_] = np.arange(len(lat)) < np.repeat(first + own, counts)
    return marks_of(lat, lon, edge_tail, np.concatenate(durations), np.concatenate(lengths)).take(is_own)
