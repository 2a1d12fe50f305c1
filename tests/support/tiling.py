"""Maps cut into tiny tiles, and what those hold between them."""

from collections import Counter, defaultdict

import numpy as np

from mapdisc_compiler import sources
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.sources import sizes
from mapdisc_compiler.sources.tiles.grid import Grid
from mapdisc_compiler.vehicle import load_vehicle
from mapdisc_compiler.work import Workshop


def tiny_tiles(monkeypatch, tile_weight, **grid):
    """No map is small any more. A point weighs 1, and a way 3 more. See `Grid` for the rest."""
    monkeypatch.setattr(sizes, "SMALL_MEMORY", 0)
    grid = {"side": 1000, "block": 1, "bucket_weight": max(4 * tile_weight, 64), **grid}
    monkeypatch.setattr(sources, "GRID", Grid(tile_weight=tile_weight, **grid))


def facts(graph, holds=lambda lat, lon: np.ones(len(lat), bool)):
    """All that a graph says of the junctions that are held and of the roads from them, by the ids of the source."""
    is_held, node, way = holds(graph.lat, graph.lon).tolist(), graph.node_id.tolist(), graph.way_id.tolist()
    tail, first, shape = graph.edge_tail.tolist(), graph.first_shape.tolist(), graph.shape_node_id.tolist()
    points = list(zip(shape, graph.shape_lat.tolist(), graph.shape_lon.tolist(), strict=True))
    timed, yards = defaultdict(list), set(graph.yards)
    for edge, *rest in [*graph.rules, *graph.timed_limits]:
        timed[edge].append(tuple(rest))

    def name(edge):
        return (
            way[edge // 2],
            edge % 2,
            node[tail[edge]],
            node[tail[edge ^ 1]],
            *points[first[edge // 2] : first[edge // 2 + 1]],
        )

    of_roads = (graph.length, graph.road_class, graph.sign)
    columns = (graph.duration, graph.flags, graph.limit, graph.halts, *(column.repeat(2) for column in of_roads))
    found = Counter(
        ("edge", name(edge), *values, graph.signs[sign], edge // 2 in yards, *timed[edge])
        for edge, (*values, sign) in enumerate(zip(*(column.tolist() for column in columns), strict=True))
        if is_held[tail[edge & ~1]]
    )
    junctions = enumerate(zip(node, graph.lat.tolist(), graph.lon.tolist(), strict=True))
    found.update(("junction", *place, graph.marks.get(at)) for at, place in junctions if is_held[at])
    for edges, schedule in graph.bans:  # once for each junction on it, as the tile of each has to know it
        found.update(("ban", node[tail[edge]], *map(name, edges), schedule) for edge in edges if is_held[tail[edge]])
    for at, bearing, kind, flags, sign, leads_away in zip(
        *(column.tolist() for column in graph.closed_arms), strict=True
    ):
        found["arm", node[at], bearing, kind, flags, graph.signs[sign], leads_away] += is_held[at]
    return +found


def listed(findings):
    return {(each["action"], each["cause"]): sorted(set(each["sources"])) for each in findings.as_list()}


def read_whole(*paths, vehicle=None):
    """The facts and the findings."""
    findings = Findings()
    return facts(sources.read_map(paths, vehicle or load_vehicle(), findings)), listed(findings)


def read_in_tiles(*paths, vehicle=None, workshop=None):
    """The tiling, and the same."""
    findings, found, tallies = Findings(), Counter(), []
    options, workshop = sources.Options(vehicle or load_vehicle()), workshop or Workshop()
    tiling = sources.split_map(paths, options, workshop, findings)
    for tile in tiling.tiles:
        graph = sources.read_tile(workshop.store, tile, options, own := Findings())
        findings.merge(own)
        tallies.append(sources.tally_of(tile, graph))
        found.update(facts(graph, tile.holds) if graph else ())
    sources.check_map(tiling, tallies, findings)
    return tiling, (found, listed(findings))
