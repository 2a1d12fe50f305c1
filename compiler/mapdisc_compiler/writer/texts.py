"""The names, signposts and schedules of roads. A group of neighbouring leaves shares a block of them."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import lru_cache

import msgpack
import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import distinct
from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.like.marks import NOWHERE
from mapdisc_compiler.like.region import TextPlan
from mapdisc_compiler.partition.tree import CellTree
from mapdisc_compiler.writer.draft import Draft
from mapdisc_formats.disc._codec import pack_columns
from mapdisc_formats.disc.container import Ref, encode_block
from mapdisc_formats.disc.roads import Signs
from mapdisc_formats.disc.schedule import Schedule

ROADS_PER_BLOCK = 2048
MOST_UNUSED = 0.25
"""The share of a block's records that may be left over from older discs."""


@dataclass(frozen=True)
class Texts:
    """The texts of one leaf."""

    block: Ref
    road_signs: NDArray[np.int32]  # a record of the block for each road
    schedule_record: dict[Schedule, int]


def write_texts(
    disc: Draft,
    graph: RoadGraph,
    graphs: CellGraphs,
    schedules: dict[int, list[Schedule]],
    plan: TextPlan | None = None,
) -> dict[int, Texts]:
    """Write the section, given the schedules that each leaf uses. `plan` is from `kept_plan`."""
    disc.begin("texts")
    group, planned = plan or _plan(graph, graphs.tree)
    texts = {}
    for number, records in enumerate(planned):
        leaves = np.flatnonzero(group == number).tolist()
        used = {schedule: msgpack.packb(schedule) for leaf in leaves for schedule in schedules.get(leaf, ())}
        records = list(dict.fromkeys([*records, *used.values()]))
        place = {record: at for at, record in enumerate(records)}
        schedule_record = {schedule: place[record] for schedule, record in used.items()}
        lengths = np.array([len(record) for record in records], np.uint32)
        block = disc.add(encode_block(pack_columns([lengths, b"".join(records)])))
        roads = [graphs.slot_edge[graphs.first_slot[leaf] : graphs.first_slot[leaf + 1] : 2] // 2 for leaf in leaves]
        signs = distinct(graph.sign[np.concatenate(roads)])
        sign_record = np.array([place[packed_signs(graph.signs[sign])] for sign in signs.tolist()], np.int32)
        for leaf, its_roads in zip(leaves, roads, strict=True):
            texts[leaf] = Texts(block, sign_record[np.searchsorted(signs, graph.sign[its_roads])], schedule_record)
    return texts


def kept_plan(graph: RoadGraph, tree: CellTree, old: TextPlan) -> TextPlan | None:
    """The plan that keeps an older disc's groups and numbers, or None if a fresh one would.

    For the same roads it is what that disc was written with, so a task that takes it has the name that it had then.
    """
    kept, fresh = _plan(graph, tree, old), _plan(graph, tree)
    return None if np.array_equal(kept.group, fresh.group) and kept.records == fresh.records else kept


@lru_cache(maxsize=4096)
def packed_signs(signs: Signs) -> bytes:
    fields = list(signs)
    while fields and not fields[-1]:
        fields.pop()
    return bytes(msgpack.packb(fields))


def _plan(graph: RoadGraph, tree: CellTree, old: TextPlan | None = None) -> TextPlan:
    old = old or TextPlan(np.full(len(tree.parent), NOWHERE, np.int32), [])
    leaf_of = np.pad(tree.leaf_of(), (0, len(graph.lat) - len(tree.order)), constant_values=NOWHERE)
    is_cut = leaf_of[graph.tail] != leaf_of[graph.head]
    leaf = np.concatenate([leaf_of[graph.tail], leaf_of[graph.head[is_cut]]])
    leaf, sign = leaf[leaf != NOWHERE], np.concatenate([graph.sign, graph.sign[is_cut]])[leaf != NOWHERE]
    group, old_groups = _groups(np.unique(leaf_of[: len(tree.order)]), np.bincount(leaf, minlength=len(old.group)), old)

    wanted: dict[int, list[bytes]] = defaultdict(list)
    for pair in distinct(group[leaf].astype(np.int64) << 32 | sign).tolist():
        wanted[pair >> 32].append(packed_signs(graph.signs[pair & 0xFFFFFFFF]))
    timed = [(ban.edges[1], ban.schedule) for ban in graph.bans if ban.schedule is not None]
    timed += [(edge, schedule) for edge, schedule, _ in (*graph.rules, *graph.timed_limits)]
    for edge, schedule in timed:
        if (home := leaf_of[(graph.head if edge % 2 else graph.tail)[edge // 2]]) != NOWHERE:
            wanted[group[home]].append(msgpack.packb(schedule))
    before = [old.records[number] if number < len(old.records) else [] for number in old_groups]
    return TextPlan(group, [_numbered(wanted[number], records) for number, records in enumerate(before)])


def _groups(leaves: NDArray[np.int32], roads: NDArray[np.int64], old: TextPlan) -> tuple[NDArray[np.int32], list[int]]:
    """The group of each cell, and for each group its number among the old ones, or a higher one."""
    group = np.full(len(old.group), NOWHERE, np.int32)
    numbers: dict[int, int] = {}
    filled: Counter[int] = Counter()
    current = NOWHERE
    for leaf, former in zip(leaves.tolist(), old.group[leaves].tolist(), strict=True):
        if former != NOWHERE and filled[former] < 2 * ROADS_PER_BLOCK:
            current = former
        elif current == NOWHERE or filled[current] >= ROADS_PER_BLOCK:
            current = len(old.records) + len(numbers)
        group[leaf] = numbers.setdefault(current, len(numbers))
        filled[current] += int(roads[leaf])
    return group, list(numbers)


def _numbered(wanted: list[bytes], old: list[bytes]) -> list[bytes]:
    """Old records keep their places. One that is no longer used stays until a new one takes its place."""
    used, had = dict.fromkeys(wanted), dict.fromkeys(old)
    new = [record for record in used if record not in had][::-1]
    records = [record if record in used or not new else new.pop() for record in had] + new[::-1]
    return records if len(used) >= (1 - MOST_UNUSED) * len(records) else list(used)
