"""Refuses a map that has lost most of its roads on the way in, and names the cause.

A road that the map itself closes to the vehicle is no loss, and neither is what lies outside a clipped extract.
"""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import offsets
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.network._components import strong_components
from mapdisc_formats.errors import InputError

# A map of this many roads has fallen apart if most of them lie in pieces of fewer than that many.
_JUDGED_ROADS, _PIECE_ROADS = 50, 20

_NO_NODES = "way without two neighbouring nodes in the file"
_SOME_NODES = "way with missing nodes: the parts that exist are kept"
_NO_POSITION = "node without a valid position"
_NODES_MISSING = "the nodes of their ways are missing; export the map with its nodes (in Overpass, with `out geom`)"
# By the start of the finding that reports such a road.
_CAUSES = {
    _NO_NODES: _NODES_MISSING,
    "unknown kind of highway": "their `highway` tag has no known value",
    "link has no line": "their links have no line",
    "road element refers to an edge": "the edges, nodes or coordinates that they refer to are missing",
    "road element's edges do not": "their edges do not follow each other",
    "speed of 0 closes": "a file of --speeds gives them a speed of 0",
}
_TELLING = (*_CAUSES, _SOME_NODES, _NO_POSITION)


class Tally(NamedTuple):
    ways: int = 0  # that can be driven
    roads: int = 0
    scattered: int = 0  # roads that join no network


def count_roads(graph: RoadGraph, is_held: NDArray[np.bool_]) -> Tally:
    """Of the roads whose tail is held, which is given for each junction. A way counts with its first open road."""
    is_beyond, is_held = ~is_held[graph.tail] & ~is_held[graph.head], is_held[graph.tail]
    is_open = graph.duration.reshape(-1, 2).any(axis=1)
    _, firsts = np.unique(graph.way_id[is_open], return_index=True)
    tails = graph.edge_tail
    first = offsets(np.bincount(tails, minlength=len(graph.lat)))
    piece = strong_components(first, graph.edge_head[np.argsort(tails)])[graph.tail]
    # A piece that runs on through the halo may join a network further out.
    is_scattered = ((np.bincount(piece) < _PIECE_ROADS) & (np.bincount(piece, is_beyond) == 0))[piece]
    return Tally(int(is_held[is_open][firsts].sum()), int(is_held.sum()), int((is_held & is_scattered).sum()))


def check_losses(tally: Tally, findings: Findings, paths: Sequence[Path]) -> None:
    kept, roads, scattered = tally
    found = {cause: findings.sources(action, cause) for action, cause in findings.kinds() if cause.startswith(_TELLING)}
    if not roads:
        reason = ": the nodes of its ways are missing" if _NO_NODES in found else ""
        raise InputError(f"no roads for this vehicle in {', '.join(map(str, paths))}{reason}")
    name = str(paths[0]) if len(paths) == 1 else f"the map of {paths[0]}"
    lost: Counter[str] = Counter()
    examples = {}
    for cause, sources in found.items():
        for explanation in (text for start, text in _CAUSES.items() if cause.startswith(start)):
            lost[explanation] += len(sources)
            examples[explanation] = sources[0]
    without_position = found.get(_NO_POSITION, [])
    if lost.total() > kept:
        ((cause, _),) = lost.most_common(1)
        example = examples[cause]
        if cause == _NODES_MISSING and 2 * len(without_position) > lost[cause]:
            cause, example = "their nodes have no valid position", without_position[0]
        counts = f"{lost.total():,} of its {lost.total() + kept:,} roads"
        raise InputError(f"{name}: {counts} would be lost, such as {ascii(example)[1:-1][:100]}: {cause}")
    if roads >= _JUDGED_ROADS and 2 * scattered > roads:
        cause = "they do not share their nodes or end points; join the lines where they meet"
        if 4 * (len(found.get(_NO_NODES, ())) + len(found.get(_SOME_NODES, ()))) > kept:
            cause = "their nodes have no valid position" if 4 * len(without_position) > kept else _NODES_MISSING
        raise InputError(f"{name}: {scattered:,} of its {roads:,} roads join no network: {cause}")
