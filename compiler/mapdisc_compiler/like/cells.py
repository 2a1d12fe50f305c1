"""The old tree of cells, carried over to a new graph. A cell whose junctions and roads are as they were stays."""

import numpy as np

from mapdisc_compiler.arrays import offsets
from mapdisc_compiler.like.borders import mend, spread
from mapdisc_compiler.like.marks import NOWHERE, Mask
from mapdisc_compiler.like.old_cells import OldCells
from mapdisc_compiler.partition.hierarchy import LARGEST_LEAF, Cell, Divide, cells_of, pair_up
from mapdisc_compiler.partition.piece import Ints, Piece

TINY_LEAF = 16
"""A leaf that shrinks to fewer junctions is shared out among its neighbours."""
SMALL_CELL = 120
"""An inner cell that shrinks to fewer junctions becomes a leaf."""
MOST_CHILDREN = 32
"""An inner cell that gains children beyond these is halved."""
LEAST_KNOWN = 0.75
"""An inner cell in which a lower share of the junctions is old is divided afresh."""
FEW_CELLS = 4
"""If a cell is divided afresh into no more than these, they take its place; more become its children."""


def carry_over(old: OldCells, old_leaf: Ints, is_changed: Mask, piece: Piece, divide: Divide) -> list[Cell]:
    """The top cells of a piece, given the leaf that each junction had, or NOWHERE, and whether its roads changed."""
    leaf = np.empty_like(old_leaf)
    leaf[piece.junctions] = _without_tiny_leaves(old, piece, spread(piece, old_leaf[piece.junctions]))
    return _Repair(old, leaf, old_leaf != NOWHERE, is_changed.copy(), divide).children(len(old.parent) - 1, piece)


def _without_tiny_leaves(old: OldCells, piece: Piece, leaf: Ints) -> Ints:
    is_tiny = (np.bincount(leaf, minlength=len(old.size)) < np.minimum(old.size, TINY_LEAF))[leaf]
    return leaf if is_tiny.all() else spread(piece, np.where(is_tiny, np.int32(NOWHERE), leaf))


class _Repair:
    """Works down from the root, so a junction that crosses a high border then finds its place on each lower level."""

    def __init__(self, old: OldCells, leaf: Ints, is_known: Mask, is_changed: Mask, divide: Divide) -> None:
        self._old, self._leaf, self._is_known, self._is_changed, self._divide = old, leaf, is_known, is_changed, divide
        self._children = np.argsort(old.parent[:-1], kind="stable")
        self._first_child = offsets(np.bincount(old.parent[:-1], minlength=len(old.parent)))

    def children(self, number: int, piece: Piece) -> list[Cell]:
        """What becomes of the children of an old cell, which now has this piece."""
        children, leaf = self._children_of(number), self._leaf[piece.junctions]
        has_come = (leaf < self._first_leaf(number)) | (leaf > number)
        if has_come.all():
            return self._divide(piece)
        child = spread(piece, np.where(has_come, NOWHERE, np.searchsorted(children, leaf)).astype(np.int32))
        self._is_changed[piece.junctions[has_come]] = True
        child = mend(piece, child, self._is_changed[piece.junctions], TINY_LEAF)
        is_left = np.bincount(child, minlength=len(children)) > 0
        child = (np.cumsum(is_left, dtype=np.int32) - 1)[child]
        parts = zip(children[is_left].tolist(), cells_of(piece.measure(child)), piece.divide(child), strict=True)
        return [cell for part in parts for cell in self._repaired(*part)]

    def _repaired(self, number: int, cell: Cell, piece: Piece) -> list[Cell]:
        """The cells that take an old one's place."""
        size, count = self._old.size[number], len(self._children_of(number))
        if len(piece) <= max(size, LARGEST_LEAF) if not count else len(piece) < min(size, SMALL_CELL):
            cell.junctions = piece.junctions
            return [cell]
        if not count or self._is_known[piece.junctions].mean() < LEAST_KNOWN:
            cell.children = self._divide(piece)
            return cell.children if len(cell.children) <= FEW_CELLS else [cell]
        cell.children = self.children(number, piece)
        if len(cell.children) > max(count, MOST_CHILDREN):
            return _halves(piece, cell.children)
        return cell.children if len(cell.children) == 1 < count else [cell]

    def _children_of(self, number: int) -> Ints:
        return self._children[self._first_child[number] : self._first_child[number + 1]].astype(np.int32)

    def _first_leaf(self, number: int) -> int:
        while len(children := self._children_of(number)):
            number = children[0]
        return number


def _halves(piece: Piece, children: list[Cell]) -> list[Cell]:
    """Two cells that share these children, which keep their order."""
    by_number = np.argsort(piece.junctions)
    members = np.concatenate([child.all_junctions() for child in children])
    child_of = np.empty(len(piece), np.int32)
    child_of[by_number[np.searchsorted(piece.junctions[by_number], members)]] = np.repeat(
        np.arange(len(children)), [child.size for child in children]
    )
    place = {child: at for at, child in enumerate(children)}

    def places(cell: Cell) -> list[int]:
        return [place[cell]] if cell in place else [at for child in cell.children for at in places(child)]

    halves = sorted(pair_up(piece, child_of, children), key=lambda half: min(places(half)))
    for half in halves:
        if half not in place:
            half.children = [children[at] for at in sorted(places(half))]
    return halves
