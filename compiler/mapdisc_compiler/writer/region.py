"""Computes the costs of one partitioned region, and drafts its blocks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.costs.borders import Border, Rim, borders_of
from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.costs.estimates import least_rate
from mapdisc_compiler.costs.metrics import METRICS, Costs, route_costs, section_name, solved_in_turn
from mapdisc_compiler.graph import CLOSED
from mapdisc_compiler.like.region import TextPlan
from mapdisc_compiler.like.tables import Bequest
from mapdisc_compiler.locality import Setting
from mapdisc_compiler.network.prepare import Network
from mapdisc_compiler.profiles.congestion import Congestion
from mapdisc_compiler.sections import ids
from mapdisc_compiler.work import Kept, Store
from mapdisc_compiler.writer.cells import Child, write_cells
from mapdisc_compiler.writer.draft import Block, Draft
from mapdisc_compiler.writer.leaves import LeafEncoder
from mapdisc_compiler.writer.matrices import write_matrices
from mapdisc_compiler.writer.texts import write_texts
from mapdisc_compiler.writer.timetable import Timed, Timing, write_route_profiles
from mapdisc_compiler.zones import required_features
from mapdisc_formats.disc import turning
from mapdisc_formats.disc._layout import Metric
from mapdisc_formats.disc.container import Ref
from mapdisc_formats.disc.roads import Flag


class Brief(NamedTuple):
    """What a region's writer must know beside its roads and cells."""

    squeeze: float  # of the map's longitudes
    cells_above: int = 0  # between its top cells and the root
    timing: Timing | None = None
    texts: Kept[TextPlan] | None = None
    with_ids: bool = False
    bequest: Kept[Bequest] | None = None


class Facts(NamedTuple):
    """A region's share of the metadata."""

    junctions: int
    edges: int
    cells: int
    levels: int  # up to the root
    route_edges: int
    rates: tuple[float, ...]  # of the estimate, by time and by length
    requires: tuple[str, ...]
    timed_ferries: bool
    calendar_until: int
    left_hand: bool
    turn_costs: list[int]
    attribution: str


class Region(NamedTuple):
    """Its references are those of its draft."""

    blocks: int
    sections: dict[str, Kept[list[Block]]]
    tops: list[Child]
    rim: Rim
    facts: Facts
    timed: Timed | None
    ids: Kept[NDArray[np.uint32]] | None  # rows of a leaf and the block of its ids


def draft_region(
    store: Store,
    network: Network,
    graphs: CellGraphs,
    edge_name: NDArray[np.int64],
    congestion: Congestion | None,
    brief: Brief,
) -> Region:
    """`congestion` is about the edges of the source's graph, and `edge_name` is how other regions know those."""
    draft, graph, jobs = Draft(), network.graph, store.threads
    links, matrices, fastest = _write_costs(draft, network, graphs, jobs)
    edge_profile, timed = np.zeros(len(graph.duration), np.int32), None
    if congestion and brief.timing:
        store.progress("profiling route edges")
        old = store.get(brief.bequest).carried_over(graph, graphs) if brief.bequest else None
        edge_profile, links[Metric.METRICS], timed = write_route_profiles(
            draft, network, graphs, congestion, brief.timing, fastest, jobs, old
        )
    store.progress("writing cells")
    leaves = LeafEncoder(network, graphs, edge_profile)
    texts = write_texts(draft, graph, graphs, leaves.schedules(), store.get(brief.texts) if brief.texts else None)
    cells, tops = write_cells(draft, graph, graphs, leaves, texts, fastest, links, brief.cells_above, jobs)
    del leaves, texts, fastest
    of_leaves = store.put(ids.write_leaves(draft, graph, graphs, cells)) if brief.with_ids else None
    borders: list[Border] = borders_of(graph, graphs, edge_name[network.source_edge])
    rim = Rim(borders, store.put_parts(matrices))
    facts = _facts(network, graphs, brief)
    return Region(draft.count, store.put_parts(draft.sections), tops, rim, facts, timed, of_leaves)


def _write_costs(
    draft: Draft, network: Network, graphs: CellGraphs, jobs: int
) -> tuple[dict[int, dict[int, Ref]], dict[Metric, Costs], Costs]:
    """The links of each metric, its matrices of the top cells, and all costs of the one that goes into the cells."""
    links: dict[int, dict[int, Ref]] = {}
    matrices, tops = {}, graphs.children_of(graphs.root).tolist()
    inner = np.flatnonzero(~graphs.is_leaf[:-1]).tolist()
    graph = network.graph
    is_plain = not (graph.rules or network.turns.sometimes_banned.any() or (graph.flags & Flag.TOLL.value).any())

    def solve(metric: Metric, similar: Costs | None) -> Costs:
        if METRICS[metric].falls_back and similar is not None and is_plain:
            return similar
        return route_costs(network, graphs, metric, jobs, similar)

    for metric, known in solved_in_turn(solve):
        costs = known[metric]
        matrices[metric] = np.concatenate([costs[graphs.first_cost[top] : graphs.first_cost[top + 1]] for top in tops])
        if metric != Metric.FASTEST:
            draft.begin(section_name(metric))
            links[metric] = write_matrices(draft, graphs, inner, metric, known.__getitem__)
    return links, matrices, known[Metric.FASTEST]


def _facts(network: Network, graphs: CellGraphs, brief: Brief) -> Facts:
    graph = network.graph
    is_counted = (graph.duration != CLOSED) & (graph.flags & Flag.COPY.value == 0) & (graph.edge_tail < network.own)
    return Facts(
        junctions=network.own,
        edges=int(np.count_nonzero(is_counted)),
        cells=graphs.root,
        levels=int(graphs.tree.depths().max()) + brief.cells_above,
        route_edges=int(graphs.first_cost[-1] - graphs.first_cost[0]),
        rates=tuple(least_rate(graph, metric, brief.squeeze) for metric in (Metric.OPEN_FASTEST, Metric.OPEN_SHORTEST)),
        requires=(*required_features(graph), *[turning.FEATURE] * (network.turning is not None)),
        timed_ferries=any(graph.flags[rule.edge] & Flag.FERRY.value for rule in graph.rules),
        calendar_until=graph.calendar_until or Setting().calendar[-1],
        left_hand=bool(graph.left_hand),
        turn_costs=graph.turn_costs.tolist(),
        attribution=graph.attribution,
    )
