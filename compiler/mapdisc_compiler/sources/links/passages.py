"""Passages at the end of a link that are blocked at some times."""

from collections.abc import Mapping

from mapdisc_compiler.graph import Ban, RoadGraph
from mapdisc_compiler.sources.manoeuvres import Edges
from mapdisc_formats.disc.schedule import Schedule


def passage_bans(graph: RoadGraph, gates: Mapping[int, Schedule]) -> list[Ban]:
    """Every turn through the start of these edges, in both directions. A car may still turn round before it."""
    if not gates:
        return []
    edges = Edges(graph)
    bans = (
        Ban(turn, schedule)
        for edge, schedule in gates.items()
        for other in edges.after(edge ^ 1, closed_too=True)
        for turn in ((edge ^ 1, other), (other ^ 1, edge))
        if other != edge and edges.is_open[list(turn)].all()
    )
    return list(dict.fromkeys(bans))
