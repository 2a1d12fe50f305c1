"""The section `zones`: a tree that tells the time zone of a point. See docs/disc-format-zones.md."""

from typing import Any, NamedTuple

import msgpack
import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler import locality
from mapdisc_compiler.arrays import ranges
from mapdisc_compiler.sections import Layout, Reading
from mapdisc_compiler.zones import main_zone, zone_finder
from mapdisc_formats.disc._codec import pack_columns
from mapdisc_formats.disc.container import ContainerWriter, encode_block
from mapdisc_formats.disc.roads import RoadClass

SPLITS_PER_BLOCK = 256


class Points(NamedTuple):
    positions: NDArray[np.int32]  # rows of latitude and longitude
    zone: NDArray[np.int32]
    names: list[str]


def gather(reading: Reading) -> Points | None:
    """The junctions on land, and the points of the roads between two zones. None if all have one zone."""
    graph = reading.graph
    zone_at = zone_finder(main_zone(graph))
    names, zone = locality.at_points(zone_at, graph.lat, graph.lon)
    on_land = graph.road_class != RoadClass.FERRY
    junctions = np.union1d(graph.tail[on_land], graph.head[on_land]) if len(names) > 1 else graph.tail[:0]
    if len(np.unique(zone[junctions])) < 2:
        return None
    roads = np.flatnonzero(on_land & (zone[graph.tail] != zone[graph.head]))
    shapes = ranges(graph.first_shape[roads], np.diff(graph.first_shape)[roads])
    lat = np.concatenate([graph.lat[junctions], graph.shape_lat[shapes]])
    lon = np.concatenate([graph.lon[junctions], graph.shape_lon[shapes]])
    names, zone = locality.at_points(zone_at, lat, lon)
    return Points(np.column_stack([lat, lon]), zone, names)


def write(disc: ContainerWriter, layout: Layout, gathered: Points) -> list[int]:
    def block(node: Any) -> list[int]:
        record = msgpack.packb([node])
        return list(disc.add(encode_block(pack_columns([np.array([len(record)], np.uint32), record]))))

    def tree(positions: NDArray[np.int32], zone: NDArray[np.int32]) -> tuple[Any, int]:
        """A node, and the number of splits below it that are in no block yet."""
        if zone.min() == zone.max() or not (spread := np.ptp(positions, axis=0)).any():
            return gathered.names[zone[0]], 0
        axis = int(spread.argmax())
        values = positions[:, axis]
        is_low = values <= values.min() + spread[axis] // 2
        cut = (int(values[is_low].max()) + int(values[~is_low].min()) + 1) // 2
        (low, below), (high, above) = (tree(positions[side], zone[side]) for side in (is_low, ~is_low))
        node, splits = [axis, cut, low, high], below + above + 1
        return (block(node), 0) if splits >= SPLITS_PER_BLOCK else (node, splits)

    return block(tree(gathered.positions, gathered.zone)[0])
