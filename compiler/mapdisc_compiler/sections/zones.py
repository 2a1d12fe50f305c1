"""The section `zones`: a tree that tells the time zone of a point. See docs/disc-format-zones.md."""

from typing import Any, NamedTuple

import msgpack
import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler import locality
from mapdisc_compiler.arrays import ranges
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.like.old_disc import OldDisc
from mapdisc_compiler.sections import Reading
from mapdisc_compiler.sources.tiles.tiling import HALF_TURN, Frame
from mapdisc_compiler.work import Kept, Workshop
from mapdisc_compiler.zones import zone_finder
from mapdisc_formats.disc._codec import pack_columns
from mapdisc_formats.disc.container import ContainerWriter, encode_block
from mapdisc_formats.disc.roads import RoadClass

SPLITS_PER_BLOCK = 256

Node = Any
"""A zone's name, or a list of an axis, a cut, and the nodes below and above it."""


class Branch(NamedTuple):
    """The tree of one tile."""

    tree: Kept[Node]
    corners: list[list[int]]  # the least and the greatest latitude and longitude of its points


def of_tile(reading: Reading) -> Branch | None:
    """By the junctions on land, and the points of the roads between two zones."""
    if not (graph := reading.graph):
        return None
    zone_at = zone_finder(locality.timezone_at(*reading.frame.middle))
    names, zone = locality.at_points(zone_at, graph.lat, graph.lon)
    on_land, is_used = graph.road_class != RoadClass.FERRY, np.zeros(len(zone), np.bool_)
    is_used[graph.tail[on_land]] = is_used[graph.head[on_land]] = True
    roads = np.flatnonzero(on_land & (zone[graph.tail] != zone[graph.head]))
    shapes = ranges(graph.first_shape[roads], np.diff(graph.first_shape)[roads])
    lat = np.concatenate([graph.lat[is_used], graph.shape_lat[shapes]])
    lon = np.concatenate([graph.lon[is_used], graph.shape_lon[shapes]])
    names, zone = locality.at_points(zone_at, lat, lon) if len(shapes) else (names, zone[is_used])
    is_held = reading.holds(lat, lon)
    points = np.column_stack([lat, (lon + HALF_TURN) % (2 * HALF_TURN) - HALF_TURN])[is_held]
    if not len(points):
        return None
    tree = _tree(points, zone[is_held], names)
    return Branch(reading.store.put(tree), [points.min(axis=0).tolist(), points.max(axis=0).tolist()])


def write(
    disc: ContainerWriter,
    workshop: Workshop,
    parts: list[Branch | None],
    frame: Frame,
    findings: Findings,
    old: OldDisc | None = None,
) -> list[int] | None:
    """Nothing if all roads have one zone."""

    def block(node: Node) -> list[int]:
        record = msgpack.packb([node])
        return list(disc.add(encode_block(pack_columns([np.array([len(record)], np.uint32), record]))))

    def in_blocks(node: Node) -> tuple[Node, int]:
        """Also returns the number of splits below it that are in no block yet."""
        if isinstance(node, str):
            return node, 0
        (low, below), (high, above) = map(in_blocks, node[2:])
        node, splits = [*node[:2], low, high], below + above + 1
        return (block(node), 0) if splits >= SPLITS_PER_BLOCK else (node, splits)

    branches = [part for part in parts if part]
    trees = [workshop.store.get(branch.tree) for branch in branches]
    if not trees or isinstance(whole := _grafted(np.array([one.corners for one in branches]), trees), str):
        return None
    disc.begin("zones")
    return block(in_blocks(whole)[0])


def _tree(points: NDArray[np.int32], zone: NDArray[np.int32], names: list[str]) -> Node:
    if zone.min() == zone.max() or not (spread := np.ptp(points, axis=0)).any():
        return names[zone[0]]
    axis = int(spread.argmax())
    values = points[:, axis]
    is_low = values <= values.min() + spread[axis] // 2
    cut = (int(values[is_low].max()) + int(values[~is_low].min()) + 1) // 2
    return [axis, cut, *(_tree(points[side], zone[side], names) for side in (is_low, ~is_low))]


def _grafted(corners: NDArray[np.int64], trees: list[Node]) -> Node:
    """Tiles come from cutting the globe in two again and again, so some cut passes between them. Takes the evenest."""
    if len(trees) == 1 or all(isinstance(tree, str) and tree == trees[0] for tree in trees):
        return trees[0]
    cuts = []
    for axis in 0, 1:
        order = np.argsort(corners[:, 0, axis], kind="stable")
        reached, begun = np.maximum.accumulate(corners[order, 1, axis])[:-1], corners[order[1:], 0, axis]
        for at in np.flatnonzero(reached < begun).tolist():
            cuts.append((abs(2 * (at + 1) - len(trees)), axis, int(reached[at] + begun[at] + 1) // 2))
    _, axis, cut = min(cuts)
    sides = np.flatnonzero(corners[:, 0, axis] < cut), np.flatnonzero(corners[:, 0, axis] >= cut)
    return [axis, cut, *(_grafted(corners[side], [trees[at] for at in side]) for side in sides)]
