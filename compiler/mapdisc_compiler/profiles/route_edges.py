"""The profiles of route edges: timed bottom-up from their children's unapproximated samples, and then matched.

The work falls into *districts*: runs of top-level cells, whose route edges share their tables of profiles. So threads
need nothing of each other, and a trip reads only the tables along its way.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import offsets
from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.like.marks import NOWHERE
from mapdisc_compiler.like.tables import OldTables
from mapdisc_compiler.profiles._matching import Table
from mapdisc_compiler.profiles._sampling import CHUNK_LANES, REPEATED_SAMPLES, Sampler
from mapdisc_compiler.profiles.arcs import Arcs
from mapdisc_compiler.profiles.congestion import Congestion
from mapdisc_compiler.profiles.heirs import Heirs
from mapdisc_compiler.profiles.precision import precisions
from mapdisc_compiler.profiles.timeline import Timeline
from mapdisc_compiler.speeds import NO_PROFILE
from mapdisc_compiler.threads import in_threads
from mapdisc_formats.disc._profile_layout import BundleColumn, Quantity

Samples = NDArray[np.float32]
"""By row, then means or variances, then departure."""

# A district has at least this many route edges. The fewer profiles the roads have, the more its parts have in common.
_DISTRICT_EDGES = 30_000
_DISTRICT_EDGES_OF_ONE_PROFILE = 300_000
# Fewer threads are used if their samples could take more bytes than this.
_SAMPLE_MEMORY = 3 << 30
# Unless an epsilon is given, the tables of means and of deviations keep to these samples for each edge of the map.
_SAMPLES_PER_EDGE = np.array([6.0, 2.0])
_LEAST_COUNTED_EDGES = 50_000


class District(NamedTuple):
    cells: range
    codes: NDArray[np.uint32]  # by Quantity, window, BundleColumn, and route edge from its first cell's on
    tables: list[list[NDArray[np.uint32]]]  # by Quantity, window, sample and profile
    counts: list[int]  # of profiles by Quantity, without the constant ones
    steepest: float
    slack: float  # of the means; see `_matching`


class _Rules(NamedTuple):
    epsilon: float
    samples: NDArray[np.float64]  # by Quantity, the tables' room for each route edge; 0 for any
    windows: tuple[list[slice], list[slice]]  # by Quantity, the departures that are matched as one profile


def match_districts(
    graphs: CellGraphs, arcs: Arcs, congestion: Congestion, timeline: Timeline, jobs: int, old: OldTables | None = None
) -> Iterator[District]:
    """In the order of their cells. The result does not depend on `jobs`."""
    least = max(_DISTRICT_EDGES, _DISTRICT_EDGES_OF_ONE_PROFILE // len(set(arcs.weeks.names)))
    districts = _districts(graphs, least, old)
    threads = max(1, min(jobs, _SAMPLE_MEMORY // (most_samples(graphs) * 8 * len(timeline.seconds()))))
    rules = _rules(graphs, congestion, timeline)
    yield from in_threads(threads, lambda cells: _match(graphs, arcs, timeline, rules, cells, old), districts)


def most_samples(graphs: CellGraphs) -> int:
    """About the most route edges whose samples a thread holds at a time."""
    return max(sum(_rows_by_depth(graphs, cells)[1]) for cells in graphs.subtrees())


def sample_cells(
    graphs: CellGraphs, arcs: Arcs, timeline: Timeline, cells: range, use: Callable[[int, Samples], None]
) -> float:
    """Time the route edges of whole top-level cells, hand each cell's samples to `use`, and return the steepest slope.

    Samples are kept only until their cell's parent is solved: there is an array for the siblings at each depth.
    """
    seconds = timeline.seconds()
    first_slot = graphs.first_slot[cells.start : cells.stop + 1]
    arc_counts = np.diff(offsets(graphs.slot_arcs[first_slot[0] : first_slot[-1]])[first_slot - first_slot[0]])
    sampler = Sampler(graphs, arcs, seconds[::CHUNK_LANES].copy(), np.diff(first_slot).max(), arc_counts.max())
    depths, rows = _rows_by_depth(graphs, cells)
    samples = [np.empty((count, 2, len(seconds) + REPEATED_SAMPLES), np.float32) for count in rows]
    used = [0] * len(rows)
    for cell, depth in zip(cells, depths, strict=True):
        used[depth] = sampler.solve(cell, samples[depth + 1], samples[depth], used[depth])
        use(cell, samples[depth])
        used[0] = used[depth + 1] = 0
    return sampler.steepest


def match_cell(
    graphs: CellGraphs,
    arcs: Arcs,
    cell: int,
    table: Table,
    rows: Samples,
    quantity: Quantity,
    codes: NDArray[np.uint32],
) -> None:
    """`rows` are cut to the table's window, and `codes` is as long as the cell's matrix."""
    exits = graphs.first_exit[cell + 1] - graphs.first_exit[cell]
    table.match(arcs, graphs.first_cost[cell], exits, rows, quantity == Quantity.DEVIATION, codes)


def _rules(graphs: CellGraphs, congestion: Congestion, timeline: Timeline) -> _Rules:
    """Where most roads have a profile, one code of a deviation serves the whole week, to save those of each window."""
    windows, of_edge = timeline.samples(), congestion.roads.of_edge
    if congestion.is_exacting:
        return _Rules(congestion.epsilon, np.zeros(2), (windows, windows))
    route_edges = max(graphs.first_cost[-1] - graphs.first_cost[0], 1)
    samples = _SAMPLES_PER_EDGE * max(len(of_edge), _LEAST_COUNTED_EDGES) / route_edges
    is_dense = 2 * np.count_nonzero(of_edge != NO_PROFILE) > max(len(of_edge), _LEAST_COUNTED_EDGES)
    return _Rules(congestion.epsilon, samples, (windows, [slice(0, windows[-1].stop)] if is_dense else windows))


def _match(
    graphs: CellGraphs, arcs: Arcs, timeline: Timeline, rules: _Rules, cells: range, old: OldTables | None
) -> District:
    first = graphs.first_cost - graphs.first_cost[cells.start]
    edges, days = first[cells.stop], timeline.samples()
    tables = [
        [Table(at.stop - at.start, precision, room=samples * edges / days[-1].stop, expected=edges) for at in windows]
        for precision, samples, windows in zip(precisions(rules.epsilon), rules.samples, rules.windows, strict=True)
    ]
    codes = np.empty((len(tables), len(days), BundleColumn.BUNDLE_COLUMNS, edges), np.uint32)
    heirs = old and Heirs(old, cells, precisions(rules.epsilon), days, rules.windows, codes)

    def use(cell: int, samples: Samples) -> None:
        for quantity in (Quantity.MEAN, Quantity.DEVIATION):
            for table, at, out in zip(tables[quantity], rules.windows[quantity], codes[quantity], strict=False):
                match_cell(graphs, arcs, cell, table, samples[..., at], quantity, out[:, first[cell] : first[cell + 1]])
        if heirs:
            heirs.match(graphs, arcs, cell, samples, tables, slice(first[cell], first[cell + 1]))

    steepest = sample_cells(graphs, arcs, timeline, cells, use)
    if heirs:
        heirs.succeed(tables, codes)
    means, deviations = ([table.samples() for table in by_window] for by_window in tables)
    if len(deviations) < len(days):
        deviations, codes[Quantity.DEVIATION, 1:] = [deviations[0][at] for at in days], codes[Quantity.DEVIATION, 0]
    counts = [sum(table.count - 1 for table in by_window) for by_window in tables]
    return District(cells, codes, [means, deviations], counts, steepest, max(table.slack for table in tables[0]))


def _districts(graphs: CellGraphs, least_edges: int, old: OldTables | None = None) -> Sequence[range]:
    districts: list[range] = []
    for cells in graphs.subtrees():
        joins = districts and graphs.first_cost[cells.start] - graphs.first_cost[districts[-1].start] < least_edges
        if old and districts and NOWHERE not in (former := {old.district_of(cells), old.district_of(districts[-1])}):
            joins = len(former) == 1
        if joins:
            districts[-1] = range(districts[-1].start, cells.stop)
        else:
            districts.append(cells)
    return districts


def _rows_by_depth(graphs: CellGraphs, cells: range) -> tuple[list[int], list[int]]:
    """Each cell's depth below the top level, and for each depth and one more, room for the route edges of siblings."""
    parents = graphs.tree.parent[cells.start : cells.stop].tolist()
    sizes = np.diff(graphs.first_cost[cells.start : cells.stop + 1]).tolist()
    depth, siblings, rows = {graphs.root: -1}, dict.fromkeys(parents, 0), [1]
    for cell, parent, size in zip(cells[::-1], parents[::-1], sizes[::-1], strict=True):
        depth[cell] = depth[parent] + 1
        siblings[parent] = size + (siblings[parent] if depth[cell] else 0)
        rows += [1] * (depth[cell] + 2 - len(rows))
        rows[depth[cell]] = max(rows[depth[cell]], siblings[parent] + 1)
    return [depth[cell] for cell in cells], rows
