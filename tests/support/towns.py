"""Seeded road graphs of towns: street grids with gaps, one-way streets, parallel roads and loops."""

import numpy as np

from mapdisc_compiler.geometry import durations, line_lengths
from mapdisc_compiler.graph import CLOSED, RoadGraph
from mapdisc_compiler.vehicle import load_vehicle
from mapdisc_formats.disc.roads import RoadClass, Signs

BLOCK = 1000  # millionths of a degree


def graph_of(points, roads, one_way=None, road_class=None):
    """`points` are (row, column) in blocks, and `roads` pairs of their numbers. Points without a road are left out."""
    used, ends = np.unique(roads, return_inverse=True)
    ends = ends.reshape(-1, 2).astype(np.int32)
    lat, lon = (np.asarray(points)[used] * BLOCK).astype(np.int32).T.copy()
    count, nothing = len(ends), np.zeros(0, np.int32)
    length = line_lengths(lat[ends.ravel()], lon[ends.ravel()], np.arange(count + 1) * 2)
    classes = np.full(count, RoadClass.RESIDENTIAL, np.uint8) if road_class is None else road_class.astype(np.uint8)
    duration = np.repeat(durations(length, 110 - 13 * classes.astype(int)), 2)
    if one_way is not None:
        duration[1::2][one_way] = CLOSED
    return RoadGraph(
        lat=lat,
        lon=lon,
        node_id=used.astype(np.int64),
        tail=ends[:, 0].copy(),
        head=ends[:, 1].copy(),
        length=length,
        road_class=classes,
        sign=np.zeros(count, np.int32),
        way_id=np.arange(count),
        first_shape=np.zeros(count + 1, np.int64),
        shape_lat=nothing,
        shape_lon=nothing,
        shape_node_id=nothing.astype(np.int64),
        duration=duration,
        flags=np.zeros(2 * count, np.uint32),
        turn_costs=load_vehicle().turn_costs(left_hand=False),
        signs=[Signs()],
    )


def grid(rows, columns):
    """The points and the roads of a full street grid."""
    number = np.arange(rows * columns).reshape(rows, columns)
    along = np.column_stack([number[:, :-1].ravel(), number[:, 1:].ravel()])
    across = np.column_stack([number[:-1].ravel(), number[1:].ravel()])
    return np.argwhere(number >= 0), np.concatenate([along, across])


def town(side, seed=0, gaps=0.3):
    """Every eighth street is a primary road. The more gaps the other streets have, the more islands."""
    rng = np.random.default_rng(seed)
    points, roads = grid(side, side)
    main = (points[roads] % 8 == 0).all(axis=1).any(axis=1)
    kept = main | (rng.random(len(roads)) >= gaps)
    roads, main = roads[kept], main[kept]
    extra = rng.choice(roads, (2, side))
    roads = np.concatenate([roads, extra[0], extra[1][:, [0, 0]]])
    main = np.pad(main, (0, 2 * side))
    one_way = ~main & (rng.random(len(roads)) < 0.15)
    return graph_of(points, roads, one_way, np.where(main, RoadClass.PRIMARY, RoadClass.RESIDENTIAL))
