"""The names, signposts and schedules of roads. Neighbouring leaves share a block of them."""

from collections.abc import Iterator
from dataclasses import dataclass

import msgpack
import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import offsets
from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.graph import RoadGraph
from mapdisc_formats.disc._codec import pack_columns
from mapdisc_formats.disc.container import ContainerWriter, Ref, encode_block
from mapdisc_formats.disc.roads import Signs
from mapdisc_formats.disc.schedule import Schedule

ROADS_PER_BLOCK = 2048


@dataclass(frozen=True)
class Texts:
    """The texts of one leaf."""

    block: Ref
    road_signs: NDArray[np.int32]  # a record of the block for each road
    schedule_record: dict[Schedule, int]


def write_texts(
    disc: ContainerWriter, graph: RoadGraph, graphs: CellGraphs, schedules: dict[int, list[Schedule]]
) -> dict[int, Texts]:
    """Write the section, given the schedules that each leaf uses."""
    disc.begin("texts")
    texts = {}
    for leaves in _groups(graphs):
        roads = [graphs.slot_edge[graphs.first_slot[leaf] : graphs.first_slot[leaf + 1] : 2] // 2 for leaf in leaves]
        signs, road_signs = np.unique(graph.sign[np.concatenate(roads)], return_inverse=True)
        used = dict.fromkeys(schedule for leaf in leaves for schedule in schedules.get(leaf, ()))
        records = [packed_signs(graph.signs[sign]) for sign in signs.tolist()]
        schedule_record = {schedule: len(records) + index for index, schedule in enumerate(used)}
        packed = [*records, *map(msgpack.packb, used)]
        lengths = np.array([len(record) for record in packed], np.uint32)
        block = disc.add(encode_block(pack_columns([lengths, b"".join(packed)])))
        first = offsets(np.array([len(part) for part in roads]))
        for index, leaf in enumerate(leaves):
            texts[leaf] = Texts(block, road_signs[first[index] : first[index + 1]].astype(np.int32), schedule_record)
    return texts


def _groups(graphs: CellGraphs) -> Iterator[list[int]]:
    group: list[int] = []
    roads, slots = 0, np.diff(graphs.first_slot).tolist()
    for leaf in np.flatnonzero(graphs.is_leaf).tolist():
        group.append(leaf)
        roads += slots[leaf] // 2
        if roads >= ROADS_PER_BLOCK:
            yield group
            group, roads = [], 0
    if group:
        yield group


def packed_signs(signs: Signs) -> bytes:
    fields = list(signs)
    while fields and not fields[-1]:
        fields.pop()
    return bytes(msgpack.packb(fields))
