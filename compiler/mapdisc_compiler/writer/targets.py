"""The estimates of a disc with banded cells: from all their slots to each *target*, a run of the regions' top cells."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import Indices, find_among
from mapdisc_compiler.costs.borders import Rim, Upper
from mapdisc_compiler.costs.crossings import costs_to_targets
from mapdisc_compiler.work import Kept, Store, Task, Workshop
from mapdisc_compiler.writer.draft import add_columns, packed, pointers
from mapdisc_formats.disc._layout import Metric
from mapdisc_formats.disc.container import ContainerWriter, Ref

# The tables grow with the square of the map. Beyond so many values for each junction, top cells share a target.
VALUES_PER_JUNCTION = 1.0
LEAST_VALUES = 1 << 20
_UNITS = {Metric.OPEN_FASTEST: 256, Metric.OPEN_SHORTEST: 8192}
_TARGETS_PER_TASK = 128
_BYTES_PER_ROUTE_EDGE, _BYTES_PER_VALUE = 10, 4


def write_targets(
    disc: ContainerWriter, workshop: Workshop, regions: Sequence[Rim], cells: Sequence[Indices], junctions: int
) -> tuple[Ref, Indices]:
    """`cells` has the names of each banded cell's slots. Returns the list of targets, and each top cell's target."""
    whole = Upper(regions)
    slots = [find_among(whole.names, names) for names in cells]
    tops, values = whole.graphs.root, max(sum(map(len, slots)), 1)
    count = max(min(tops, int(max(VALUES_PER_JUNCTION * junctions, LEAST_VALUES) // values)), 1)
    runs = [range(*ends) for ends in pairwise(tops * index // count for index in range(count + 1))]
    memory = int(whole.graphs.first_cost[-1]) * _BYTES_PER_ROUTE_EDGE + _TARGETS_PER_TASK * values * _BYTES_PER_VALUE
    shared = workshop.store.put((regions, slots))
    tasks = [
        Task((shared, metric, runs[first : first + _TARGETS_PER_TASK]), memory)
        for first in range(0, count, _TARGETS_PER_TASK)
        for metric in _UNITS
    ]
    done, targets = workshop.run("estimating between regions", encode_tables, tasks), []
    for pair in zip(done[::2], done[1::2], strict=True):
        for tables in zip(*map(workshop.store.get, pair), strict=True):
            by_time, by_length = (pointers([*map(disc.add, blocks)]) for blocks in tables)
            targets.append(add_columns(disc, [*by_time, *by_length]))
    listed = add_columns(disc, [*pointers(targets), np.array([*_UNITS.values()], np.uint32)])
    return listed, np.repeat(np.arange(count), [*map(len, runs)])


def encode_tables(
    store: Store, shared: Kept[tuple[Sequence[Rim], list[NDArray[np.int32]]]], metric: Metric, runs: Sequence[range]
) -> Kept[list[list[bytes]]]:
    """The task for some targets: for each, a block for each banded cell."""
    regions, slots = store.get(shared)
    whole, unit = Upper(regions), np.uint32(_UNITS[metric])
    tables = costs_to_targets(whole.graphs, whole.costs(store, metric), runs)
    return store.put([[packed([table[own] // unit]) for own in slots] for table in tables])
