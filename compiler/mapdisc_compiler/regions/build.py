"""Takes the roads of all tiles through the regions' tasks, and onto the disc."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from mapdisc_compiler.costs.estimates import squeeze_of
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.like.old_disc import OldDisc
from mapdisc_compiler.like.verdict import judge as judge_like
from mapdisc_compiler.network.cut_off import judge
from mapdisc_compiler.partition import Within
from mapdisc_compiler.regions import tasks
from mapdisc_compiler.regions.bequests import bequeath
from mapdisc_compiler.regions.kept import keep_regions
from mapdisc_compiler.regions.sketch import Plot, load_of, plan_regions
from mapdisc_compiler.regions.tiles import Held
from mapdisc_compiler.work import Task, Workshop
from mapdisc_compiler.writer.disc import link_disc
from mapdisc_compiler.writer.region import Brief
from mapdisc_compiler.writer.timetable import Timetable
from mapdisc_formats.disc.container import ContainerWriter

# What the tasks take, in bytes for each junction of a region's load.
_GATHERING, _DIVIDING, _DRAFTING = 800, 750, 950
_PROFILING = 400  # on top
_READING = 300  # for each of a tile's, of which a gathering holds one at a time


class Built(NamedTuple):
    metadata: dict[str, Any]
    report: dict[str, Any]


def build_roads(
    disc: ContainerWriter,
    workshop: Workshop,
    tiles: Sequence[Held],
    findings: Findings,
    partitioning: dict[str, Any],
    with_ids: bool = False,
    old: OldDisc | None = None,
) -> Built:
    """Write all that routes need. `partitioning` has the options of `partition`."""
    store, junctions = workshop.store, sum(tile.junctions for tile in tiles)
    congestion = next((tile.congestion for tile in tiles if tile.congestion), None)
    # The profiles of a cell are made from the samples of its children, which only their region has.
    is_flat = congestion is not None or partitioning.get("levels") == "single"
    as_before = keep_regions(workshop, tiles, old, is_flat, findings) if old else None
    plan, formers = as_before or (plan_regions(workshop, tiles, partitioning.get("seed", 0), is_flat), [])
    plots, old_cells = plan.plots, [former.cells for former in formers]

    of_a_tile = _READING * max(map(load_of, tiles))
    gathering = [Task((plot.shares, congestion), _GATHERING * plot.load + of_a_tile) for plot in plots]
    gathered, passages = zip(*workshop.run("building turns", tasks.gather, gathering), strict=True)
    verdicts = judge([*map(store.get, passages)])

    def options(plot: Plot) -> dict[str, Any]:
        return {**partitioning, "within": Within(junctions, plot.chance) if len(plots) > 1 else None}

    dividing = [
        Task((network, cells, options(plot)), _DIVIDING * plot.load)
        for plot, network, cells in zip_longest(plots, gathered, old_cells)
    ]
    divided = workshop.run("partitioning", tasks.divide, dividing)

    usages = {number: store.get(region.usage) for number, region in enumerate(divided) if region.usage}
    tallies = [region.tally for region in divided if region.tally]
    timetable = (
        Timetable([*usages.values()], old if any(tally.known for tally in tallies) else None) if usages else None
    )
    bequests, about_tables = bequeath(store, old, formers, [region.claim for region in divided])
    timings = dict(zip(usages, timetable.timings, strict=True)) if timetable else {}
    squeeze = squeeze_of(min(tile.latitudes[0] for tile in tiles), max(tile.latitudes[1] for tile in tiles))
    drafting = []
    for number, (plot, region) in enumerate(zip(plots, divided, strict=True)):
        brief = Brief(squeeze, plot.cells_above, timings.get(number), region.texts, with_ids, bequests[number])
        memory = _DRAFTING * plot.load
        if brief.timing:
            memory += _PROFILING * plot.load + region.samples * 8 * len(brief.timing.timeline.seconds())
        if offer := bequests[number]:
            memory += 4 * offer.size
        drafting.append(Task((gathered[number], verdicts[number], region.tree, brief), memory))
    regions, noted = zip(*workshop.run("costing route edges", tasks.draft, drafting), strict=True)
    del gathered, drafting, dividing, usages
    metadata, report = link_disc(disc, workshop, regions, plan.shape, squeeze, timetable), {"regions": len(plots)}
    metadata |= about_tables
    for kept in noted:
        findings.merge(store.get(kept))
    if not old:
        return Built(metadata, report)
    about_like, wear = judge_like(old, tallies, findings)
    return Built(metadata | wear, {**report, "like": about_like})
