"""Tables that go on from an older disc's. Each is matched beside a fresh one, and wins unless it grows too large."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.like.marks import NOWHERE
from mapdisc_compiler.like.tables import OldTables
from mapdisc_compiler.profiles._matching import Table
from mapdisc_compiler.profiles.arcs import Arcs
from mapdisc_compiler.profiles.precision import Precision
from mapdisc_formats.disc._profile_layout import Quantity

# An inherited table may have so many times the profiles of a fresh one, and so many more.
MOST_GROWTH, SPARE_PROFILES = 1.25, 16


class Heirs:
    """Those of one district. `days` are the departures of the disc's windows, `windows` those of each table."""

    def __init__(
        self,
        old: OldTables,
        cells: range,
        precisions: Sequence[Precision],
        days: list[slice],
        windows: Sequence[list[slice]],
        codes: NDArray[np.uint32],
    ) -> None:
        self._old, self._windows, self._district = old, windows, old.district_of(cells)
        self._codes = np.empty_like(codes)
        self._tables: dict[tuple[int, int], Table] = {}
        for quantity, rows in enumerate(old.samples[self._district] if self._district != NOWHERE else ()):
            if len(rows) != sum(at.stop - at.start for at in days):
                continue
            for window, at in enumerate(windows[quantity]):
                # On the disc, the midnight between two windows stands in both.
                samples = {
                    sample: rows[sample + number]
                    for number, day in enumerate(days)
                    if at.start <= day.start and day.stop <= at.stop
                    for sample in range(day.start, day.stop)
                }.values()
                if len(counts := set(map(len, samples))) == 1 and min(counts) > 0:
                    self._tables[quantity, window] = table = Table(at.stop - at.start, precisions[quantity])
                    table.begin_with(np.array(list(samples)))

    def match(
        self,
        graphs: CellGraphs,
        arcs: Arcs,
        cell: int,
        samples: NDArray[np.float32],
        fresh: list[list[Table]],
        at: slice,
    ) -> None:
        """Match a cell that the fresh tables just have. `at` are its route edges among the district's."""
        matrix, exits = self._old.matrices[cell], graphs.first_exit[cell + 1] - graphs.first_exit[cell]
        for (quantity, window), table in self._tables.items():
            old = None
            if matrix and matrix.district == self._district and window < matrix.codes.shape[1]:
                old = matrix.codes[quantity, window].reshape(2, -1)
            table.slack = fresh[quantity][window].slack
            rows, codes = samples[..., self._windows[quantity][window]], self._codes[quantity, window, :, at]
            table.match(arcs, graphs.first_cost[cell], exits, rows, quantity == Quantity.DEVIATION, codes, old)

    def succeed(self, fresh: list[list[Table]], codes: NDArray[np.uint32]) -> None:
        """Put the winners, and their codes, in the place of the fresh ones."""
        for (quantity, window), table in self._tables.items():
            if table.count <= MOST_GROWTH * fresh[quantity][window].count + SPARE_PROFILES:
                fresh[quantity][window], codes[quantity, window] = table, self._codes[quantity, window]
