"""Nested cells while they are being made, the choice of those worth a block, and their order on the disc."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.partition import _merging
from mapdisc_compiler.partition.piece import Ints, Piece
from mapdisc_compiler.partition.tree import CellTree

LARGEST_LEAF = 200
TOP_LEVEL_SHARE = 0.35
"""What an edge of the top level counts for: the disc holds tight estimates there, so a search skips most."""
# What the disc's costs are worth, in edges of a query's searchgraph:
READ_PRICE = 120.0  # one more block on the way to each end
SIZE_PRICE = 100.0  # one more stored cost for each junction of the map
BLOCK_SIZE = 40  # a block's own overhead, in stored costs

Floats = NDArray[np.float64]


@dataclass(eq=False)
class Cell:
    size: int
    inner_edges: int
    boundary_edges: int
    children: list["Cell"] = field(default_factory=list)
    junctions: Ints | None = None  # of a leaf

    def all_junctions(self) -> Ints:
        if self.junctions is None:
            return np.concatenate([child.all_junctions() for child in self.children])
        return self.junctions

    def renumber(self, numbers: Ints) -> None:
        if self.junctions is not None:
            self.junctions = numbers[self.junctions]
        for child in self.children:
            child.renumber(numbers)


Divide = Callable[[Piece], list[Cell]]
"""Partitions a piece, and gives its top cells."""


def cells_of(counts: Ints) -> list[Cell]:
    """Cells without content, from rows of `Piece.measure`."""
    return [Cell(size, inner_edges, boundary_edges) for size, inner_edges, _, boundary_edges in counts.tolist()]


def pair_up(piece: Piece, cell: Ints, cells: list[Cell]) -> list[Cell]:
    """Go on merging the cells of a piece down to two, and return those. Each merge offers a level in between."""
    if len(cells) <= 2:
        return cells
    pairs, counts = _merging.merge(piece, cell, piece.measure(cell), 0, 0)
    made = cells + cells_of(counts[len(cells) :])
    for merged, (one, other) in zip(made[len(cells) :], pairs.tolist(), strict=True):
        merged.children = [made[one], made[other]]
    return made[-1].children


def chance_of(share: float) -> float:
    """That one end of a trip lies in a cell with this share of the map."""
    return share * (2 - share)


def keep_best_levels(root: Cell, is_open: float = TOP_LEVEL_SHARE, largest_leaf: int = LARGEST_LEAF) -> None:
    """Dissolve the cells that save fewer evaluated edges than their blocks and stored costs are worth.

    The saving is counted in edges of the searchgraph, as in EE for Point graphs. It depends only on the nearest kept
    cell above, so one pass upward finds the best choice for each such ancestor, and one pass downward applies it.
    The root has the size of the whole map, and `is_open` is what the edges of its children count for.
    """
    worth_keeping: dict[Cell, NDArray[np.bool_]] = {}

    def cost(cell: Cell, ancestors: Floats) -> Floats:
        """The least cost of a cell and all below it, for each ancestor, given by the chance that it is open."""
        chance = chance_of(cell.size / root.size)
        kept: Floats = cell.inner_edges * (chance - ancestors) + (
            READ_PRICE * chance + SIZE_PRICE * (cell.boundary_edges**2 / 4 + BLOCK_SIZE) / root.size
        )
        if cell.children:
            chances = np.append(ancestors, chance)
            below: Floats = np.sum([cost(child, chances) for child in cell.children], axis=0)
            if cell.size > largest_leaf or below[-1] < 0:
                kept += below[-1]
            else:
                leaves.add(cell)
            worth_keeping[cell] = kept <= below[:-1]
            return np.minimum(kept, below[:-1])
        return kept

    def kept_below(cell: Cell, depth: int, ancestor: int) -> Iterator[Cell]:
        for child in cell.children:
            if child.children and not worth_keeping[child][ancestor]:
                yield from kept_below(child, depth + 1, ancestor)
                continue
            if child in leaves:
                child.junctions, child.children = child.all_junctions(), []
            child.children = list(kept_below(child, depth + 1, depth + 1))
            yield child

    leaves: set[Cell] = set()
    for top in root.children:
        cost(top, np.full(1, is_open))
    root.children = list(kept_below(root, 0, 0))


def flatten(root: Cell) -> CellTree:
    rows: list[list[int]] = []

    def add(cell: Cell, first: int) -> int:
        children, end = [], first
        for child in cell.children:
            children.append(add(child, end))
            end += child.size
        for number in children:
            rows[number][2] = len(rows)
        rows.append([first, first + cell.size, -1])
        return len(rows) - 1

    add(root, 0)
    return CellTree(root.all_junctions(), *np.array(rows, np.int32).T.copy())
