"""Divides the road graph into a tree of cells."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.partition._objective import ROUTE_GRAPHS, Objective
from mapdisc_compiler.partition.algorithms import merging, splitting
from mapdisc_compiler.partition.alpha import alpha_of_map
from mapdisc_compiler.partition.hierarchy import Cell, Divide, flatten, keep_best_levels
from mapdisc_compiler.partition.levels import Method, level_merging, level_splitting, single_level
from mapdisc_compiler.partition.piece import Piece, whole_map
from mapdisc_compiler.partition.tree import CellTree
from mapdisc_formats.errors import InputError

__all__ = ["CellTree", "partition"]

PARTITIONERS = {"merging": merging, "splitting": splitting}
LEVELS = {"split": level_splitting, "merge": level_merging, "single": single_level}


def partition(
    graph: RoadGraph,
    *,
    partitioner: str = "merging",
    levels: str = "split",
    objective: str = "clique",
    refined: bool = True,
    runs: int = 3,
    seed: int = 0,
    jobs: int = 1,
    keep: Callable[[Piece, Divide], list[Cell]] | None = None,
) -> CellTree:
    """Partition a map. The same graph and options give the same tree, whatever `jobs`.

    `objective` names the route graph whose edges EE counts, and each level is the best of `runs` by EE. Without
    `refined` that is all, as in the thesis. With it, borders are moved to minimum cuts, cells are sized for a disc's
    blocks, and of all the levels found only those stay that are worth their reads and their space.

    `keep` makes the top cells from an older partition instead, and is given the means to divide any part afresh.
    """
    _check("partitioner", partitioner, PARTITIONERS)
    _check("levels", levels, LEVELS)
    _check("objective", objective, ROUTE_GRAPHS)

    def divide(piece: Piece) -> list[Cell]:
        alpha = alpha_of_map(piece.position)
        method = Method(PARTITIONERS[partitioner], Objective(len(piece), alpha, objective), refined, runs, seed % 2**63)
        alone = replace(piece, junctions=np.arange(len(piece), dtype=np.int32))
        root = Cell(len(piece), 0, 0, LEVELS[levels](alone, method, jobs))
        root.renumber(piece.junctions)
        if refined:
            keep_best_levels(root)
        return root.children

    whole = whole_map(graph)
    root = Cell(len(whole), 0, 0, keep(whole, divide) if keep else divide(whole))
    return flatten(root).by_position(graph.lat, graph.lon)


def _check(option: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"{option} must be one of {', '.join(choices)}, not {value!r}")
