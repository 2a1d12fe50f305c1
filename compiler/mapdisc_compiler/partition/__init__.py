"""Divides the road graph into a tree of cells."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.partition._objective import ROUTE_GRAPHS, Objective
from mapdisc_compiler.partition.algorithms import merging, splitting
from mapdisc_compiler.partition.alpha import alpha_of_map
from mapdisc_compiler.partition.hierarchy import Cell, Divide, cells_of, flatten, keep_best_levels
from mapdisc_compiler.partition.levels import Method, level_merging, level_splitting, single_level
from mapdisc_compiler.partition.piece import Piece, whole_map
from mapdisc_compiler.partition.tree import CellTree
from mapdisc_formats.errors import InputError

__all__ = ["CellTree", "Within", "check_choices", "method_for", "partition"]

PARTITIONERS = {"merging": merging, "splitting": splitting}
LEVELS = {"split": level_splitting, "merge": level_merging, "single": single_level}


class Within(NamedTuple):
    """The map of which a graph is one region."""

    junctions: int
    chance: float  # that a search opens the cell above the region


def method_for(
    piece: Piece,
    partitioner: str = "merging",
    objective: str = "clique",
    refined: bool = True,
    runs: int = 3,
    seed: int = 0,
) -> Method:
    aim = Objective(len(piece), alpha_of_map(piece.position), objective)
    return Method(PARTITIONERS[partitioner], aim, refined, runs, seed % 2**63)


def partition(
    graph: RoadGraph,
    *,
    own: int | None = None,
    within: Within | None = None,
    partitioner: str = "merging",
    levels: str = "split",
    objective: str = "clique",
    refined: bool = True,
    runs: int = 3,
    seed: int = 0,
    jobs: int = 1,
    keep: Callable[[Piece, Divide], list[Cell]] | None = None,
) -> CellTree:
    """Partition a map, or the first `own` junctions of a region. The same graph and options give the same tree,
    whatever `jobs`.

    `objective` names the route graph whose edges EE counts, and each level is the best of `runs` by EE. Without
    `refined` that is all, as in the thesis. With it, borders are moved to minimum cuts, cells are sized for a disc's
    blocks, and of all the levels found only those stay that are worth their reads and their space.

    `keep` makes the top cells from an older partition instead, and is given the means to divide any part afresh.
    """
    check_choices(partitioner, levels, objective)

    def divide(piece: Piece) -> list[Cell]:
        method = method_for(piece, partitioner, objective, refined, runs, seed)
        alone = replace(piece, junctions=np.arange(len(piece), dtype=np.int32))
        root = Cell(len(piece), 0, 0, LEVELS[levels](alone, method, jobs))
        root.renumber(piece.junctions)
        if refined and within and levels != "single" and len(piece) == len(whole):
            (region,) = cells_of(piece.measure(np.zeros(len(piece), np.int32)))
            region.children = root.children
            keep_best_levels(root := Cell(within.junctions, 0, 0, [region]), within.chance)
        elif refined:
            keep_best_levels(root)
        return root.children

    whole = whole_map(graph, own)
    root = Cell(len(whole), 0, 0, keep(whole, divide) if keep else divide(whole))
    return flatten(root).by_position(graph.lat, graph.lon)


def check_choices(partitioner: str, levels: str, objective: str) -> None:
    _check("partitioner", partitioner, PARTITIONERS)
    _check("levels", levels, LEVELS)
    _check("objective", objective, ROUTE_GRAPHS)


def _check(option: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"{option} must be one of {', '.join(choices)}, not {value!r}")
