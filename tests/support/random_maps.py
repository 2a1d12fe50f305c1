"""Seeded random maps, described in plain Python for the reference search, and their discs.

They have one-way, parallel and loop roads, turn costs, bans over two to four edges, islands, and roads that are for
access only or closed at times. Costs are in tenths of a second and of a metre. Edge `2 * r` runs along road r.
"""

import math
import random
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mapdisc_compiler.costs.cell_graphs import build_cell_graphs
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import Ban, Mark, RoadGraph, Rule
from mapdisc_compiler.network.prepare import prepare
from mapdisc_compiler.partition.tree import CellTree
from mapdisc_compiler.stages import Stages
from mapdisc_compiler.writer.disc import write_disc
from mapdisc_formats.disc.roads import Flag, RoadClass, Signs
from mapdisc_formats.disc.schedule import Period

SPACING = 3000  # millionths of a degree
MORNINGS = (Period(start=7 * 60, end=9 * 60),)


class Road(NamedTuple):
    tail: int
    head: int
    points: list  # (lat, lon) in millionths of a degree, both junctions included
    length: int
    durations: tuple  # along and against; 0 is closed
    tags: frozenset  # of toll, tunnel, motorway, ferry, restricted, service and aisle


class Place(NamedTuple):
    road: int
    fraction: float
    point: tuple  # in degrees


@dataclass
class Map:
    junctions: list
    roads: list
    turn_costs: list
    bans: list = field(default_factory=list)  # (edges, schedule or None)
    rules: list = field(default_factory=list)  # (edge, schedule, duration or 0 for closed)
    vehicle_length: float = 0  # 0 for the rule of the first discs: turning round at any junction
    circles: list = field(default_factory=list)  # the junctions that are turning circles

    def is_open(self, edge):
        return self.roads[edge // 2].durations[edge % 2] > 0

    def ends(self, edge):
        road = self.roads[edge // 2]
        return (road.head, road.tail) if edge % 2 else (road.tail, road.head)

    def place(self, road, fraction):
        points = self.roads[road].points
        squeeze = math.cos(math.radians(points[0][0] / 1e6))
        lengths = [math.hypot(b[0] - a[0], (b[1] - a[1]) * squeeze) for a, b in pairwise(points)]
        left = fraction * sum(lengths)
        for (a, b), length in zip(pairwise(points), lengths, strict=True):
            if left <= length:
                return Place(
                    road, fraction, tuple((p + (q - p) * left / length) / 1e6 for p, q in zip(a, b, strict=True))
                )
            left -= length
        raise ValueError(fraction)

    def random_place(self, rng):
        """Somewhere on a road that is no ferry, clear of its junctions."""
        roads = [number for number, road in enumerate(self.roads) if "ferry" not in road.tags]
        return self.place(rng.choice(roads), rng.uniform(0.05, 0.95))


def random_map(seed, side=7, *, restricted=True, conditional=True):
    """A jittered grid with some roads missing, and an island too far away to be snapped from."""
    rng = random.Random(seed)
    spots = [(row, column) for row in range(side) for column in range(side)] + [(-9, 0), (-9, 1), (-10, 0)]
    junctions = [
        (48_000_000 + row * SPACING + rng.randint(-700, 700), 9_000_000 + column * SPACING + rng.randint(-700, 700))
        for row, column in spots
    ]
    number = {spot: index for index, spot in enumerate(spots)}
    pairs = []
    for (row, column), here in number.items():
        for neighbour, chance in (((row, column + 1), 0.85), ((row + 1, column), 0.85), ((row + 1, column + 2), 0.05)):
            if neighbour in number and (rng.random() < chance or row < 0):
                pairs += [(here, number[neighbour])] * (2 if rng.random() < 0.08 else 1)
        if rng.random() < 0.05 or not any(here in pair for pair in pairs):
            pairs.append((here, here))
    roads = [_road(rng, junctions, pair, pairs.count(pair) > 1, restricted) for pair in pairs]
    turn_costs = [rng.randint(100, 300), *(abs(angle - 128) * rng.randint(3, 6) // 8 for angle in range(1, 256))]
    result = Map(junctions, roads, turn_costs)
    edges = [edge for edge in range(2 * len(roads)) if result.is_open(edge)]
    for _ in range(side * side // 2):
        # Some bans start inside an earlier one, so that they overlap and nest.
        drive = list(rng.choice(result.bans)[0][-2:]) if result.bans and rng.random() < 0.3 else [rng.choice(edges)]
        for _ in range(rng.randint(1, 4 - len(drive))):
            onward = [edge for edge in edges if result.ends(edge)[0] == result.ends(drive[-1])[1]]
            drive += rng.sample(onward, min(1, len(onward)))
        if len(drive) > 1:
            result.bans.append((tuple(drive), MORNINGS if conditional and rng.random() < 0.15 else None))
    if conditional:
        result.rules = [(edge, MORNINGS, rng.choice([0, 0, 50, 2000])) for edge in rng.sample(edges, side)]
    return result


def turning_map(seed, side=7):
    """A random map for a car, a bus or a lorry, with fewer motorways and with yards, zones and turning circles."""
    rng, result = random.Random(seed), random_map(seed, side)
    result.vehicle_length = rng.choice([4.8, 4.8, 12, 16.5])
    result.circles = rng.sample(range(len(result.junctions)), 3)
    for number, road in enumerate(result.roads):
        tags = road.tags - {"motorway"} if rng.random() < 0.7 else road.tags
        more = rng.choices([(), ("service",), ("service", "aisle"), ("restricted",)], [14, 2, 1, 2])[0]
        result.roads[number] = road._replace(tags=tags if "motorway" in tags else tags.union(more))
    return result


def _road(rng, junctions, pair, is_parallel, restricted):
    tail, head = pair if rng.random() < 0.5 else pair[::-1]
    a, b = junctions[tail], junctions[head]
    if tail == head:
        shape = [(a[0] + rng.randint(300, 600), a[1] + east * rng.randint(300, 600)) for east in (-1, 1)]
    else:
        bends = rng.randint(int(is_parallel), 2)
        shape = [
            tuple(p + (q - p) * (bend + 1) // (bends + 1) + rng.randint(-200, 200) for p, q in zip(a, b, strict=True))
            for bend in range(bends)
        ]
    points = [a, *shape, b]
    length = math.ceil(sum(1.112 * math.hypot(q[0] - p[0], (q[1] - p[1]) * 0.669) for p, q in pairwise(points)))
    chances = {"toll": 0.12, "tunnel": 0.08, "motorway": 0.2, "ferry": 0.03, "restricted": 0.06 * restricted}
    tags = frozenset(tag for tag, chance in chances.items() if rng.random() < chance)
    durations = [math.ceil(length * 3.6 / rng.uniform(*((70, 120) if "motorway" in tags else (15, 70)))) for _ in "ab"]
    if rng.random() < 0.25:
        durations[rng.randrange(2)] = 0
    return Road(tail, head, points, length, tuple(durations), tags)


def road_graph(described):
    roads = described.roads
    shapes = np.array([point for road in roads for point in road.points[1:-1]], np.int32).reshape(-1, 2)
    lat, lon = np.array(described.junctions, np.int32).T.copy()
    classes = [RoadClass.MOTORWAY if "motorway" in road.tags else RoadClass.SECONDARY for road in roads]
    classes = [RoadClass.SERVICE if "service" in road.tags else kind for road, kind in zip(roads, classes, strict=True)]
    flags = [sum(Flag[tag.upper()] for tag in road.tags - {"service", "aisle"}) for road in roads]
    return RoadGraph(
        lat=lat,
        lon=lon,
        node_id=np.arange(len(lat)),
        tail=np.array([road.tail for road in roads], np.int32),
        head=np.array([road.head for road in roads], np.int32),
        length=np.array([road.length for road in roads], np.uint32),
        road_class=np.array(classes, np.uint8),
        sign=np.arange(len(roads), dtype=np.int32),
        way_id=np.arange(len(roads)),
        first_shape=np.cumsum([0, *(len(road.points) - 2 for road in roads)]),
        shape_lat=shapes[:, 0].copy(),
        shape_lon=shapes[:, 1].copy(),
        shape_node_id=len(lat) + np.arange(len(shapes)),
        duration=np.array([road.durations for road in roads], np.uint32).ravel(),
        flags=np.repeat(flags, 2).astype(np.uint32),
        turn_costs=np.array(described.turn_costs, np.uint16),
        signs=[Signs(f"Road {number}") for number in range(len(roads))],
        bans=[Ban(*ban) for ban in described.bans],
        rules=[Rule(*rule) for rule in described.rules],
        marks=dict.fromkeys(described.circles, Mark.TURNING_CIRCLE),
        yards=[number for number, road in enumerate(roads) if "aisle" in road.tags],
        vehicle_length=described.vehicle_length,
    )


def random_tree(described, rng):
    """Cells of a few junctions, several levels deep and not all connected: optimality must not depend on them."""
    order, cells = [], []

    def add(junctions, is_root=False):
        first, children = len(order), []
        if is_root or len(junctions) > rng.randint(1, 7):
            axis = rng.randrange(2)
            junctions = sorted(junctions, key=lambda j: described.junctions[j][axis] + rng.gauss(0, SPACING / 2))
            cuts = sorted(rng.sample(range(1, len(junctions)), min(len(junctions) - 1, rng.randint(1, 3))))
            children = [add(junctions[a:b]) for a, b in pairwise([0, *cuts, len(junctions)])]
        else:
            order.extend(junctions)
        for child in children:
            cells[child][2] = len(cells)
        cells.append([first, len(order), -1])
        return len(cells) - 1

    add(list(range(len(described.junctions))), is_root=True)
    return CellTree(np.array(order, np.int32), *np.array(cells, np.int32).T.copy())


def write_map(described, path, seed=0, **options):
    """Compile a map onto a random partition, and return the disc's path."""
    return write_graph(road_graph(described), described, path, seed, **options)


def write_graph(graph, described, path, seed=0, *, timezone="Europe/Berlin", **options):
    network = prepare(graph, Findings())
    graphs = build_cell_graphs(network, random_tree(described, random.Random(seed)))
    with open(path, "wb") as file:
        write_disc(file, network, graphs, timezone=timezone, jobs=1, stages=Stages(), **options)
    return path
