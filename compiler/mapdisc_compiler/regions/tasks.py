"""The three tasks of a region: putting its network together, partitioning it, and drafting its blocks."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.costs.cell_graphs import build_cell_graphs
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.like.old_cells import OldCells
from mapdisc_compiler.like.region import Tally, TextPlan, keep_cells
from mapdisc_compiler.network.cut_off import Components, Passage, Verdict
from mapdisc_compiler.network.prepare import Network, connect, with_cut_off
from mapdisc_compiler.partition import CellTree, partition
from mapdisc_compiler.profiles.congestion import Congestion
from mapdisc_compiler.profiles.route_edges import most_samples
from mapdisc_compiler.regions.bequests import Claim, fingerprint
from mapdisc_compiler.regions.joining import join
from mapdisc_compiler.regions.parcels import Parcel
from mapdisc_compiler.regions.sketch import Share
from mapdisc_compiler.work import Kept, Store
from mapdisc_compiler.writer.region import Brief, Region, draft_region
from mapdisc_compiler.writer.road_profiles import Usage, usage_of
from mapdisc_compiler.writer.texts import kept_plan


@dataclass(frozen=True)
class Gathered:
    network: Network  # whose cut-off roads are not known yet
    components: Components
    edge_name: NDArray[np.int64]
    congestion: Congestion | None
    findings: Findings


class Divided(NamedTuple):
    tree: Kept[CellTree]
    usage: Kept[Usage] | None
    samples: int  # the most route edges whose samples are held at a time
    texts: Kept[TextPlan] | None = None
    tally: Tally | None = None
    claim: Claim | None = None


def gather(store: Store, shares: list[Share], options: Congestion | None) -> tuple[Kept[Gathered], Kept[Passage]]:
    def part(share: Share) -> Parcel:
        parcel = store.get(share.parcel)
        if share.members is None:
            return parcel
        return parcel.part(np.unpackbits(store.get(share.members), count=parcel.own).view(np.bool_))

    parcel, findings = join([*map(part, shares)]), Findings()
    network, roads = connect(parcel.ruled(findings), parcel.own), parcel.graph.profiles
    network = replace(network, graph=replace(network.graph, profiles=None))
    components = Components(network.graph, network.turns, network.own, parcel.edge_name[network.source_edge])
    congestion = replace(options, roads=roads) if options and roads else None
    gathered = Gathered(network, components, parcel.edge_name, congestion, findings)
    return store.put(gathered), store.put(components.passage)


def divide(store: Store, kept: Kept[Gathered], old: Kept[OldCells] | None, options: dict[str, Any]) -> Divided:
    """`options` are those of `partition`."""
    gathered = store.get(kept)
    network, graph = gathered.network, gathered.network.graph
    options, texts, tally = {**options, "jobs": store.threads}, None, None
    if old:
        cells = keep_cells(store.get(old), graph, network.own, **options)
        tree, tally = cells.tree, cells.tally
        texts = store.put(plan) if (plan := kept_plan(graph, tree, cells.texts)) else None
    else:
        tree = partition(graph, own=network.own, **options)
    if not gathered.congestion:
        return Divided(store.put(tree), None, 0, texts, tally)
    graphs = build_cell_graphs(network, tree)
    usage = usage_of(gathered.congestion.carried_over(graph, network.source_edge), graph, graphs.leaf_of)
    is_kept = tally and tally.known
    claim = Claim(fingerprint(network, gathered.congestion), store.put(cells.old_cell) if is_kept else None)
    return Divided(store.put(tree), store.put(usage), most_samples(graphs), texts, tally, claim)


def draft(
    store: Store, kept: Kept[Gathered], verdict: Verdict, tree: Kept[CellTree], brief: Brief
) -> tuple[Region, Kept[Findings]]:
    gathered, findings = store.get(kept), Findings()
    findings.merge(gathered.findings)
    network = with_cut_off(gathered.network, gathered.components, verdict, findings)
    names, congestion = gathered.edge_name, gathered.congestion
    del gathered
    region = draft_region(store, network, build_cell_graphs(network, store.get(tree)), names, congestion, brief)
    return region, store.put(findings.packed())
