"""Links the drafts of a map's regions into its disc."""

import math
from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np

from mapdisc_compiler.costs.borders import Upper
from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.costs.estimates import squeeze_of
from mapdisc_compiler.costs.metrics import METRICS, section_name
from mapdisc_compiler.network.prepare import Network
from mapdisc_compiler.profiles.congestion import Congestion
from mapdisc_compiler.sections import ids
from mapdisc_compiler.stages import Stages
from mapdisc_compiler.work import Workshop
from mapdisc_compiler.writer.draft import Linker
from mapdisc_compiler.writer.region import Brief, Facts, Region, draft_region
from mapdisc_compiler.writer.road_profiles import usage_of
from mapdisc_compiler.writer.route_profiles import write_directory
from mapdisc_compiler.writer.timetable import Timetable
from mapdisc_compiler.writer.upper import Shape, UpperCell
from mapdisc_formats.disc._layout import Metric
from mapdisc_formats.disc.container import ContainerWriter


def link_disc(
    disc: ContainerWriter,
    workshop: Workshop,
    regions: Sequence[Region],
    shape: Shape,
    squeeze: float,
    timetable: Timetable | None,
) -> dict[str, Any]:
    """Write all that routes need, and the ids. Returns the metadata about it."""
    store, root = workshop.store, UpperCell(shape, regions)
    root.solve(workshop)
    if len(regions) > 1:
        store.progress("linking regions")
    linkers, cells = [Linker(disc, region.blocks) for region in regions], list(root.cells())
    assert not any(map(len, Upper(root.rims()).border)), "the regions do not agree on their borders"

    def link(section: str) -> None:
        disc.begin(section)
        for region, linker in zip(regions, linkers, strict=True):
            linker.copy(store.get(region.sections[section]) if section in region.sections else ())

    disc.begin("estimates")
    root.write_estimates(disc, workshop)
    for metric in sorted(METRICS)[1:]:
        link(section_name(metric))
        for cell in cells:
            cell.write_matrices(disc, store, metric)
    about_profiles: dict[str, Any] = {"profiles": 0}
    if timetable:
        assert len(cells) == 1, "upper cells have no profiles"
        about_profiles = timetable.write(disc, [region.timed for region in regions if region.timed])
        link("route-profiles")
        counts = np.cumsum([0, *(len(region.tops) for region in regions)]).tolist()
        bundles = [
            bundle.linked(linker, first)
            for region, linker, first in zip(regions, linkers, counts, strict=False)
            for bundle in (region.timed.bundles if region.timed else ())
        ]
        root.links[Metric.METRICS] = write_directory(disc, counts[-1], bundles)
    link("texts")
    disc.begin("cells")
    top = root.write(disc, store, linkers)
    entries = {}
    if any(region.ids for region in regions):
        link("ids")
        rows = ((store.get(each.ids), linker) for each, linker in zip(regions, linkers, strict=True) if each.ids)
        entries["ids"] = ids.write_pages(
            disc, ((linker.ref([leaf]).address, *linker.ref([block])) for its, linker in rows for leaf, block in its)
        )
    facts = [region.facts for region in regions]
    for feature in (feature for each in facts for feature in each.requires):
        disc.require(feature)
    return {
        **_describe(facts, cells, squeeze),
        **about_profiles,
        "bounds": top.outline[:4],
        "regions": _top_counts(shape, regions),
        "root": top.block,
        "entries": entries,
    }


def write_disc(
    file: BinaryIO,
    network: Network,
    graphs: CellGraphs,
    congestion: Congestion | None = None,
    *,
    timezone: str,
    jobs: int,
    stages: Stages,
) -> dict[str, Any]:
    """For a caller with cells of its own: the disc of one region, without optional sections. Returns its metadata."""
    workshop, graph, disc = Workshop(threads=jobs), network.graph, ContainerWriter(file)
    workshop.store.progress = stages.begin
    timetable = timing = None
    if congestion:
        timetable = Timetable([usage_of(congestion.carried_over(graph, network.source_edge), graph, graphs.leaf_of)])
        timing = timetable.timings[0]
    brief = Brief(squeeze_of(*graph.latitudes), timing=timing)
    region = draft_region(workshop.store, network, graphs, np.arange(len(graph.duration)), congestion, brief)
    metadata = link_disc(disc, workshop, [region], [0], brief.squeeze, timetable) | {"timezone": timezone}
    disc.finish(metadata)
    return metadata


def _top_counts(shape: Shape, regions: Sequence[Region]) -> list[Any]:
    return [len(regions[part].tops) if isinstance(part, int) else _top_counts(part, regions) for part in shape]


def _describe(facts: Sequence[Facts], cells: Sequence[UpperCell], squeeze: float) -> dict[str, Any]:
    rates = [min(rate) for rate in zip(*(each.rates for each in facts), strict=True)]
    return {
        "junctions": sum(each.junctions for each in facts),
        "edges": sum(each.edges for each in facts),
        "cells": sum(each.cells for each in facts) + len(cells) - 1,
        "levels": max(each.levels for each in facts),
        "route_edges": sum(each.route_edges for each in facts) + sum(Upper(cell.rims()).route_edges for cell in cells),
        "calendar_until": max(each.calendar_until for each in facts),
        "timed_ferries": any(each.timed_ferries for each in facts),
        "left_hand": facts[0].left_hand,
        "guidance": True,
        "attribution": facts[0].attribution,
        "turn_costs": facts[0].turn_costs,
        "estimate": [squeeze, *(rate if rate < math.inf else 0.0 for rate in rates)],
    }
