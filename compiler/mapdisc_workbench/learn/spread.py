"""How far single passes stray from the fit: by kind of road, by edge, by hour, and together along a trip."""

from collections.abc import Callable, Iterator

import numpy as np

from mapdisc_compiler.speeds import Floats
from mapdisc_compiler.traffic.model import Settings, shrunk
from mapdisc_compiler.traffic.streets import DENSITIES, GROUPS, KINDS, Numbers, Streets
from mapdisc_workbench.learn.spool import Chunk
from mapdisc_workbench.learn.weeks import SLOTS, smoothed

# A stage is given each chunk, and by piece its weight, its slot, and its observed and its expected seconds.
Stage = Callable[[Chunk, Floats, Numbers, Floats, Floats], None]

_FIRST_CV, _DOUBT_PASSES = 0.6, 40
_WILDEST = 8  # times the expected seconds that a pass counts as straying, so that one long stop is not all that counts
_LAGS = (1, 2, 3, 4, 6, 9, 13, 19, 28, 42, 63, 94)  # pieces
_BOUNDS = 25 * 1.5 ** np.arange(16)  # of bins of metres between two pieces
_JAMS = np.round(25 * 1.15 ** np.arange(44), -1)


class Spread:
    def __init__(self, streets: Streets) -> None:
        self._streets, edges = streets, len(streets.head)
        self._by_edge, self._by_slot = np.zeros((3, edges)), np.zeros((2, len(GROUPS) * SLOTS))
        self._by_gap = np.zeros((3, len(_BOUNDS) + 1))
        self.by_kind, self.cv = np.full((len(KINDS), len(DENSITIES)), _FIRST_CV), np.full(edges, _FIRST_CV)
        self.weeks = np.ones((len(GROUPS), SLOTS))

    def stages(self) -> Iterator[Stage]:
        yield self._add_edges
        self._settle_edges()
        yield self._add_pairs
        self.weeks = np.sqrt(smoothed(self._by_slot.reshape(2, len(GROUPS), SLOTS), caution=10))

    def _add_edges(self, chunk: Chunk, say: Floats, _: Numbers, observed: Floats, expected: Floats) -> None:
        """Squares are weighted so that each second of driving counts alike."""
        weight = (say > 0) / np.maximum(expected, 0.1)
        for sums, values in zip(
            self._by_edge, (_strayed(observed, expected) ** 2 * weight, expected**2 * weight, say > 0), strict=True
        ):
            np.add.at(sums, chunk.edge, values)

    def _settle_edges(self) -> None:
        streets, (squares, expected, passes) = self._streets, self._by_edge
        variance = np.full(self.by_kind.shape, _FIRST_CV**2)
        cell = streets.kind * len(DENSITIES) + streets.density
        found, assumed = (
            np.bincount(cell, each, variance.size).reshape(variance.shape) for each in (squares, expected)
        )
        for axis in (0, 1), 1, 0, ():
            variance = variance * shrunk(
                found.sum(axis, keepdims=True), (assumed * variance).sum(axis, keepdims=True), 1000
            )
        own = variance.ravel()[cell]
        ratio = squares / np.maximum(expected * own, 1e-9)
        self.by_kind, self.cv = np.sqrt(variance), np.sqrt(own * shrunk(ratio * passes, passes, _DOUBT_PASSES))

    def _add_pairs(self, chunk: Chunk, say: Floats, slot: Numbers, observed: Floats, expected: Floats) -> None:
        strayed, sigma = _strayed(observed, expected), expected * self.cv[chunk.edge]
        weight, at = say / np.maximum(expected, 0.1), self._streets.group[chunk.edge] * SLOTS + slot
        self._by_slot += [np.bincount(at, each**2 * weight, self._by_slot.shape[1]) for each in (strayed, sigma)]
        metres = self._streets.metres[chunk.edge] * (chunk.end - chunk.start)
        middles = np.cumsum(metres) - metres / 2
        for lag, count in zip(_LAGS, np.gradient(_LAGS), strict=True):
            weight = say[lag:] * (chunk.run[lag:] == chunk.run[:-lag]) * count
            gap, both = middles[lag:] - middles[:-lag], weight * sigma[lag:] * sigma[:-lag]
            products = weight * strayed[lag:] * strayed[:-lag], both, both * gap
            self._by_gap += [np.bincount(np.searchsorted(_BOUNDS, gap), each, len(_BOUNDS) + 1) for each in products]

    def correlations(self) -> tuple[Floats, Floats, Floats]:
        """For each bin of pairs of pieces: the metres between them, their correlation, and their weight."""
        products, weight, metres = self._by_gap[:, self._by_gap[1] > 1e-6]
        return metres / weight, products / weight, weight

    def correlation(self) -> tuple[float, float]:
        """The share and the metres that fit best."""
        metres, found, weight = self.correlations()
        if len(metres) < 4:
            return Settings().shared, Settings().jam_metres
        fits = []
        for jam in _JAMS.tolist():
            near = np.exp(-metres / jam)
            shared = np.clip(
                (weight * (found - near) * (1 - near)).sum() / (weight * (1 - near) ** 2).sum(), 0.005, 0.9
            )
            fits.append(((weight * (found - shared - (1 - shared) * near) ** 2).sum(), round(float(shared), 3), jam))
        return min(fits)[1:]


def _strayed(observed: Floats, expected: Floats) -> Floats:
    return np.minimum(observed - expected, _WILDEST * expected + 30)
