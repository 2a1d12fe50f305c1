"""Computes the costs of a partitioned network and writes all sections of its disc."""

import math
from typing import Any, BinaryIO

import numpy as np

from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.costs.estimates import least_rate
from mapdisc_compiler.costs.metrics import Costs, route_costs
from mapdisc_compiler.graph import CLOSED
from mapdisc_compiler.like.region import TextPlan
from mapdisc_compiler.locality import Setting
from mapdisc_compiler.network.prepare import Network
from mapdisc_compiler.profiles.congestion import Congestion
from mapdisc_compiler.sections import Layout, write_sections
from mapdisc_compiler.stages import Stages
from mapdisc_compiler.writer.cells import write_cells
from mapdisc_compiler.writer.leaves import LeafEncoder, Outline
from mapdisc_compiler.writer.matrices import write_estimates, write_matrices
from mapdisc_compiler.writer.texts import write_texts
from mapdisc_compiler.writer.timetable import no_timetable, write_timetable
from mapdisc_compiler.zones import required_features
from mapdisc_formats.disc import turning
from mapdisc_formats.disc._layout import Metric
from mapdisc_formats.disc.container import ContainerWriter, Ref
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE, Flag


def write_disc(
    file: BinaryIO,
    network: Network,
    graphs: CellGraphs,
    congestion: Congestion | None = None,
    *,
    timezone: str,
    jobs: int,
    stages: Stages,
    sections: dict[str, Any] | None = None,
    about: dict[str, Any] | None = None,
    text_plan: TextPlan | None = None,
) -> dict[str, Any]:
    """Write the disc, and return its metadata. `sections` is the result of `gather_sections`, `about` of `describe`."""
    disc, graph = ContainerWriter(file), network.graph
    if network.turning is not None:
        disc.require(turning.FEATURE)
    stages.begin("costing route edges")
    fastest, links = _write_costs(disc, network, graphs, jobs)
    timetable = no_timetable(network)
    if congestion:
        stages.begin("profiling route edges")
        timetable = write_timetable(disc, network, graphs, congestion, fastest, jobs)

    stages.begin("writing cells")
    leaves = LeafEncoder(network, graphs, timetable.edge_profile)
    texts = write_texts(disc, graph, graphs, leaves.schedules(), text_plan)
    cells, outline = write_cells(disc, graph, graphs, leaves, texts, fastest, links + timetable.links, jobs)
    metadata = {**_describe(network, graphs, outline), **timetable.metadata, "timezone": timezone, "root": cells[-1]}
    if sections:
        del leaves, texts, fastest, timetable  # or the sections would raise the peak of memory
        stages.begin(f"writing {', '.join(sections)}")
        metadata["entries"] = write_sections(disc, Layout(network, graphs, cells, jobs), sections)
    for feature in required_features(graph):
        disc.require(feature)
    metadata |= about or {}
    disc.finish(metadata)
    return metadata


def _write_costs(
    disc: ContainerWriter, network: Network, graphs: CellGraphs, jobs: int
) -> tuple[Costs, list[dict[int, Ref]]]:
    """Write a section for each metric but the fastest, whose costs are returned to go into the cells."""
    fastest = route_costs(network, graphs, Metric.FASTEST, jobs)
    shortest = route_costs(network, graphs, Metric.SHORTEST, jobs)
    open_fastest = route_costs(network, graphs, Metric.OPEN_FASTEST, jobs, fastest)
    open_shortest = route_costs(network, graphs, Metric.OPEN_SHORTEST, jobs, shortest)
    disc.begin("estimates")
    links = [write_estimates(disc, graphs, open_fastest, open_shortest)]
    ready = {
        Metric.SHORTEST: (shortest, None),
        Metric.OPEN_FASTEST: (open_fastest, fastest),
        Metric.OPEN_SHORTEST: (open_shortest, shortest),
    }
    for metric in map(Metric, range(Metric.SHORTEST, Metric.METRICS)):
        costs, base = ready.get(metric) or (route_costs(network, graphs, metric, jobs, open_fastest), fastest)
        disc.begin(metric.name.lower().replace("_", "-"))
        links.append(write_matrices(disc, graphs, costs, base, jobs))
    return fastest, links


def _describe(network: Network, graphs: CellGraphs, outline: Outline) -> dict[str, Any]:
    graph = network.graph
    depth = [0] * len(graphs.tree.parent)
    for cell, parent in reversed(list(enumerate(graphs.tree.parent[:-1].tolist()))):
        depth[cell] = depth[parent] + 1
    squeeze = round(math.cos(math.radians((outline.south + outline.north) / 2 / UNITS_PER_DEGREE)), 6)
    rates = [least_rate(graph, metric, squeeze) for metric in (Metric.OPEN_FASTEST, Metric.OPEN_SHORTEST)]
    return {
        "junctions": len(graph.lat),
        "edges": int(np.count_nonzero((graph.duration != CLOSED) & (graph.flags & Flag.COPY.value == 0))),
        "cells": graphs.root,
        "levels": max(depth),
        "route_edges": int(graphs.first_cost[-1] - graphs.first_cost[0]),
        "bounds": outline[:4],
        "calendar_until": graph.calendar_until or Setting().calendar[-1],
        "timed_ferries": any(graph.flags[rule.edge] & Flag.FERRY.value for rule in graph.rules),
        "left_hand": bool(graph.left_hand),
        "guidance": True,
        "attribution": graph.attribution,
        "turn_costs": graph.turn_costs.tolist(),
        "estimate": [squeeze, *rates],
    }
