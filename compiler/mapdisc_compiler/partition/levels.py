"""From one level to many (thesis 3.5): Level-Splitting works down from the map, Level-Merging up from the leaves."""

from dataclasses import dataclass, replace

import numpy as np

from mapdisc_compiler.partition._objective import Objective
from mapdisc_compiler.partition.algorithms import Algorithm, Task, least_size, merge_down, merging, refine
from mapdisc_compiler.partition.hierarchy import Cell, cells_of, pair_up
from mapdisc_compiler.partition.piece import Ints, Piece
from mapdisc_compiler.threads import in_threads

LEAF = 90
"""The junctions that a leaf on a disc is aimed at."""
UNDIVIDED = 160
"""Level-Splitting leaves a cell of up to this many junctions as it is."""
THESIS_LEAF = 8
"""Where EE alone decides, no cell is divided into smaller ones than this, on average."""
FAN_OUT = 12
FRAGMENT = 10
"""Merging makes much the same cells of this size for every level, so they are made once."""
FINER = 4
"""Merging pauses at this many times the cells wanted, to refine their borders and go on from true minimum cuts."""
WORTH_REFINING = 15
"""The mean junctions from which those finer cells have borders worth moving."""
ROUNDS = 2
TILE = 8192


@dataclass(frozen=True)
class Method:
    """How to make one level. Unless `refined`, as the thesis does; if so, sized for a disc and along minimum cuts."""

    algorithm: Algorithm
    objective: Objective
    refined: bool
    runs: int
    seed: int

    @property
    def leaf(self) -> int:
        return LEAF if self.refined else THESIS_LEAF

    def best_run(self, task: Task) -> Ints:
        divisions = (self.algorithm(task, self.seed + (run << 32)) for run in range(self.runs))
        return min(divisions, key=lambda division: division.score).cell

    def divide(self, piece: Piece, fewest: int, most: int, fragment: Ints | None = None) -> Ints:
        """Each junction's cell. `fragment` may give a head start, for every junction of the map."""
        task = Task(piece, np.arange(len(piece), dtype=np.int32), self.objective, fewest, most)
        if not self.refined:
            return self.best_run(task)
        task = replace(task, least=least_size(len(piece) / most))
        if self.algorithm is merging:
            unit = task.unit if fragment is None else fragment[piece.junctions]
            unit = merge_down(piece, unit, FINER * most, self.seed)
            if len(piece) > WORTH_REFINING * FINER * most:
                unit = refine(piece, unit, 1, self.seed)
            task = replace(task, unit=unit)
        return refine(piece, self.best_run(task), ROUNDS, self.seed)

    def divide_evenly(self, piece: Piece, most: int, fragment: Ints | None) -> Ints:
        """Into two cells or more, and into not many fewer than `most`."""
        return _evened(self.divide(piece, max(2 * most // 3, 2), most, fragment), most)


def single_level(piece: Piece, method: Method, jobs: int) -> list[Cell]:
    return _leaves(piece, method.divide(piece, 1, max(len(piece) // method.leaf, 1)))


def level_splitting(piece: Piece, method: Method, jobs: int) -> list[Cell]:
    fragment = fragments(piece, method.seed, jobs) if method.refined and method.algorithm is merging else None

    def split(parent: Cell, piece: Piece) -> list[tuple[Cell, Piece]]:
        most = round(len(piece) / method.leaf)
        if most < 2 or (method.refined and len(piece) <= UNDIVIDED):
            cell = np.zeros(len(piece), np.int32)
        elif method.refined:
            cell = method.divide_evenly(piece, fan_out(most), fragment)
        else:
            cell = method.divide(piece, 1, most)
        if not cell.any():
            parent.junctions = piece.junctions.copy()
            return []
        children = cells_of(piece.measure(cell))
        parent.children = pair_up(piece, cell, children) if method.refined else children
        return list(zip(children, piece.divide(cell), strict=True))

    root = Cell(len(piece), 0, 0)
    waiting = [(root, piece)]
    while waiting:
        waiting = [child for children in in_threads(jobs, lambda pair: split(*pair), waiting) for child in children]
    return root.children or [root]


def level_merging(piece: Piece, method: Method, jobs: int) -> list[Cell]:
    most = max(len(piece) // method.leaf, 1)
    if method.refined:
        cell = method.divide(piece, most, most)
    else:  # the lowest level minimises AE, which is EE with alpha 1
        cell = replace(method, objective=method.objective.with_alpha(1)).divide(piece, 1, most)
    cells = _leaves(piece, cell)
    while len(cells) > (FAN_OUT if method.refined else 2):
        fewest = -(-len(cells) // FAN_OUT) if method.refined else 1
        above = method.best_run(Task(piece, cell, method.objective, fewest, len(cells) // 2, nested=True))
        if not above.any() or not (method.refined or _pays(piece, cell, above, method.objective)):
            break
        groups = cells_of(piece.measure(above))
        for child, group in zip(cells, _holders(cell, above).tolist(), strict=True):
            groups[group].children.append(child)
        cells, cell = [group if len(group.children) > 1 else group.children[0] for group in groups], above
    return cells


def fragments(piece: Piece, seed: int, jobs: int, size: float = FRAGMENT) -> Ints:
    """The fragment of each junction of the map. They are made a tile at a time, which fits a processor's cache."""
    fragment = np.empty_like(piece.junctions)

    def make(number: int, tile: Piece) -> None:
        singles = np.arange(len(tile), dtype=np.int32)
        fragment[tile.junctions] = number * TILE + merge_down(tile, singles, int(len(tile) / size) + 1, seed)

    tiles = piece.divide(np.arange(len(piece), dtype=np.int32) // TILE)
    list(in_threads(jobs, lambda pair: make(*pair), enumerate(tiles)))
    return fragment


def _holders(cell: Ints, above: Ints) -> Ints:
    holder = np.empty(cell.max() + 1, np.int32)
    holder[cell] = above
    return holder


def _pays(piece: Piece, cell: Ints, above: Ints, objective: Objective) -> bool:
    """Whether a new top level lowers EE."""
    cells, groups = piece.measure(cell), piece.measure(above)
    nested = objective.terms(cells, groups[_holders(cell, above), 0]).sum() + objective.terms(groups, len(piece)).sum()
    return bool(nested < objective.terms(cells, len(piece)).sum())


def _leaves(piece: Piece, cell: Ints) -> list[Cell]:
    leaves = cells_of(piece.measure(cell))
    for leaf, part in zip(leaves, piece.divide(cell), strict=True):
        leaf.junctions = part.junctions
    return leaves


def fan_out(leaves: int) -> int:
    """The fan-out that reaches this many leaves in the fewest equal steps of no more than FAN_OUT."""
    steps = next(steps for steps in range(1, 32) if FAN_OUT**steps >= leaves)
    return next(count for count in range(2, FAN_OUT + 1) if count**steps >= leaves)


def _evened(cell: Ints, parts: int) -> Ints:
    """Where no cut divides a piece, as around a junction of very many dead ends, divide it by position."""
    if np.bincount(cell).max() <= 0.95 * len(cell):
        return cell
    return (np.arange(len(cell)) * parts // len(cell)).astype(np.int32)
